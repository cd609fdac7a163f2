"""The reconstructed matrices of a simulated tomography, and their figures of merit."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache, reduce

import numpy as np

from photonsim.bench.plans import Tomography
from photonsim.bench.plates import projection_efficiencies, setting_values
from photonsim.bench.result_names import is_free
from photonsim.bench.sweep.fidelity_target import evaluate_target
from photonsim.common.aliases import Complexes, Indices, Reals
from photonsim.common.progress import tracked
from photonsim.numerics.random_streams import derive, root_key
from photonsim.studies.simulation.point_counts import PointCounts, Record
from photonsim.tomography import measures
from photonsim.tomography.bootstrap import element_errors, interval, resample
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import Estimate, estimate
from photonsim.tomography.named_targets import target_vector
from photonsim.tomography.states import LABELS, PAULIS, kets
from photonsim.tomography.unbiased import UnbiasedFidelity, unbiased_fidelity

_RESAMPLED_COUNTS_AT_ONCE = 2**21
_ROUNDING = 1e-15
_MISFIT, _NOISE = 0.02, 3  # of the deviance, for each count and for each row

Figures = dict[str, Callable[[Complexes, slice], Reals]]  # of matrices (tomogram, resample, D, D), and which


def record_tomography(record: Record, points: PointCounts, tomography: Tomography) -> None:
    bench, plan = points.bench, points.plan
    design = Design.standard(
        tomography.kind, tomography.qubits, tomography.trace_preserving, tomography.input_qubits
    )
    exposure = np.resize(projection_efficiencies(bench), design.rows)
    fitted = estimate(design, _tomograms(points, tomography.qubits), exposure)
    if not fitted.converged.all():
        record.remarks.append("a likelihood fit stopped before it met its convergence test.")
    if (fitted.deviance > _MISFIT * fitted.counts.sum(axis=-1) + _NOISE * design.rows).any():
        record.remarks.append(
            f"no {tomography.kind} fits the counts well. Check that the preparation plates get H light "
            "and that each analyser passes H; large plate errors, drift or dead time also do this."
            if all("wp" in name for name in setting_values(bench))
            else f"no {tomography.kind} fits the counts well. Check that the optics set the states that "
            "theta, phi and peak stand for; unbalanced splitters, drift or dead time also do this."
        )
    targets = _targets(points, tomography)
    figures = _figures(design, targets, len(fitted.matrix))
    ends, errors = _bootstrap(points, design, fitted, exposure, figures) if plan.resamples else ({}, None)
    values = {
        name: np.where(fitted.empty, np.nan, figure(fitted.matrix[:, None], slice(None))[:, 0])
        for name, figure in figures.items()
    }
    for name, own in values.items():
        record.with_interval(name, own.reshape(points.batch), ends.get(name))

    counted = (*bench.success_channels, *bench.analysis.failure)
    if not any(channel.is_singles for channel in bench.channels if channel.label in counted):
        # One detector sees one outcome of a basis at a time.
        times, total = points.common_time * exposure.sum() / 2**tomography.qubits, points.total(counted)
        record.with_errors("coincidence_rate", total / times, np.sqrt(total) / times)
    _record_matrices(record, points, "choi" if tomography.kind == "process" else "density", fitted, errors)

    if targets is not None and is_free(bench, "unbiased_fidelity"):
        if plan.exact:  # without noise, positivity biases nothing
            record.with_interval("unbiased_fidelity", values["fidelity"].reshape(points.batch), None)
        else:
            _record_unbiased(record, points, unbiased_fidelity(design, fitted.counts, targets, exposure))


def _tomograms(points: PointCounts, qubits: int) -> Reals:
    """(tomogram, K): the sum of the success channels, each after its correction."""
    successes, analysis = points.bench.success_channels, points.bench.analysis
    tomograms = sum(
        points.channel(label)[..., corrected_order(analysis.correct.get(label, "I" * qubits))]
        for label in successes
    )
    # Exact counts of a strategy that never succeeds are rounding errors, not a tomogram.
    real = points.total(successes) > _ROUNDING * points.total(analysis.failure)
    return np.reshape(tomograms, (real.size, -1)) * real.reshape(-1, 1)


def _targets(points: PointCounts, tomography: Tomography) -> Complexes | None:
    """Unit vectors (tomogram, D), or (1, D) if all have the same."""
    grid, shape = points.plan.grid, points.shape
    target = evaluate_target(grid.scope(points.box))
    if target is None:
        return None
    vector = target_vector(target, tomography.kind)
    if math.prod(vector.shape[:-1]) > 1:
        varying = len(shape) - len(grid.labels) - len(points.bench.analysis.feed_forward)
        vector = np.broadcast_to(vector, (*shape[:varying], *(1,) * (len(shape) - varying), vector.shape[-1]))
    return vector.reshape(-1, vector.shape[-1])


def _figures(design: Design, targets: Complexes | None, tomograms: int) -> Figures:
    figures: Figures = {}
    if targets is not None:
        vectors = np.broadcast_to(targets[:, None], (tomograms, 1, design.size))
        figures["fidelity"] = lambda matrices, which: measures.fidelity(matrices, vectors[which])
    figures["purity"] = lambda matrices, _: measures.purity(matrices)
    if (design.kind, design.qubits) == ("state", 2):
        figures["concurrence"] = lambda matrices, _: measures.concurrence(matrices)
        figures["chsh"] = lambda matrices, _: measures.chsh(matrices)
    return figures


def _bootstrap(
    points: PointCounts, design: Design, fitted: Estimate, exposure: Reals, figures: Figures
) -> tuple[dict[str, tuple[Reals, Reals]], Reals]:
    """The ends (point,) of each figure's interval, and the errors (2, tomogram, D, D) of the elements."""
    plan, resamples = points.plan, points.plan.resamples
    point_keys = derive(root_key(plan.seed, "bootstrap"), plan.grid.point_numbers(points.box))
    keys = derive(point_keys[:, None], np.arange(math.prod(points.batch[1:]))).ravel()
    samples = {name: np.empty((len(keys), resamples)) for name in figures}
    errors = np.empty((2, *fitted.matrix.shape))
    step = _RESAMPLED_COUNTS_AT_ONCE // (resamples * design.rows) + 1
    for start in tracked(range(0, len(keys), step), "Error bars"):
        which = slice(start, start + step)
        part = replace(fitted, **{item.name: getattr(fitted, item.name)[which] for item in fields(fitted)})
        matrices = resample(design, part, keys[which], resamples, exposure)
        errors[:, which] = element_errors(matrices)
        for name, figure in figures.items():
            samples[name][which] = figure(matrices, which)
    means = {name: own.reshape(len(point_keys), -1, resamples).mean(axis=1) for name, own in samples.items()}
    return {name: interval(own, 1) for name, own in means.items()}, errors


def _record_matrices(
    record: Record, points: PointCounts, kind: str, fitted: Estimate, errors: Reals | None
) -> None:
    parts = {f"{kind}_real": fitted.matrix.real, f"{kind}_imag": fitted.matrix.imag}
    if errors is not None:
        named = zip((f"{name}_error" for name in parts), errors, strict=True)
        parts |= {name: values for name, values in named if is_free(points.bench, name)}
    plan = points.plan
    kept = [plan.grid.sizes[axis] for axis in plan.dims(f"{kind}_real")[len(points.box) : -2]]
    for name, values in parts.items():
        known = np.where(fitted.empty[:, None, None], np.nan, values)
        record.store(name, known.reshape(-1, *kept, *known.shape[1:]))


def _record_unbiased(record: Record, points: PointCounts, found: UnbiasedFidelity) -> None:
    by_point = {item.name: getattr(found, item.name).reshape(points.batch[0], -1) for item in fields(found)}
    mean = UnbiasedFidelity(**by_point).mean()
    record.with_interval("unbiased_fidelity", found.value.reshape(points.batch), (mean.low, mean.high))


@cache
def corrected_order(gates: str) -> Indices:
    """For each projection, the one that gives its counts when Pauli gates act before the analyser."""
    states = kets(LABELS)
    orders = [np.argmax(np.abs(states.conj() @ PAULIS[gate] @ states.T), axis=1) for gate in gates.upper()]
    return reduce(lambda first, last: (len(LABELS) * first[:, None] + last).ravel(), orders)
