"""From the counts of a box to its figures of merit."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.sweep.fidelity_target import evaluate_target
from photonsim.bench.sweep.grid import Box
from photonsim.common.aliases import Reals
from photonsim.numerics.random_streams import derive, root_key
from photonsim.results.layout import Plan
from photonsim.tomography import measures
from photonsim.tomography.bootstrap import interval, resample
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import Estimate, estimate
from photonsim.tomography.named_targets import target_vector
from photonsim.tomography.states import PAULIS, all_labels, ket
from photonsim.units.dimensions import RATE
from photonsim.units.expressions import evaluate, names_in
from photonsim.units.quantities import Quantity

_RESAMPLED_COUNTS_AT_ONCE = 2**21
_ROUNDING = 1e-15
_MISFIT, _NOISE = 0.02, 3  # of the deviance, for each count and for each row


class Merits:
    """`variables` has each figure at each point, averaged over the cases and builds.

    Inside, counts have the axes (point, build, case, fed-forward value, prepare, project, channel).
    """

    def __init__(self, plan: Plan, box: Box, counts: Reals, seconds: Reals, accidentals: Reals) -> None:
        self.plan, self.box, self.bench, grid = plan, box, plan.bench, plan.grid
        self.variables: dict[str, Reals] = {}
        self.remarks: list[str] = []
        self.scope, self.shape = grid.scope(box), grid.shape(box)
        groups = (
            ["build"],
            self.bench.average_over,
            self.bench.analysis.feed_forward,
            ["prepare"],
            ["project"],
        )
        self.axes = (-1, *(math.prod(grid.sizes.get(name, 1) for name in group) for group in groups))
        self.labels = [channel.label for channel in self.bench.channels]
        self.counts, self.seconds = counts.reshape(*self.axes, len(self.labels)), seconds.reshape(self.axes)

        # Scales the counts of a drifting duration to one common time. Otherwise it is exactly 1.
        self.common_time = self.seconds.max(axis=(3, 4, 5), keepdims=True)
        self.evening = self.common_time / self.seconds

        if self.bench.analysis.failure:
            self._success_probability()
        if self.bench.tomography:
            self._tomography()
        totals = np.einsum("pbasc->pbac", self.counts.reshape(*self.counts.shape[:3], -1, len(self.labels)))
        times = self.seconds.sum(axis=(3, 4, 5))[..., None]
        rates, errors = totals / times, np.sqrt(totals) / times
        for name, text in self.bench.analysis.quantities.items():
            self._record_cases(name, *self._quantity(text, rates, errors))
        self._record_cases("mean_rate", rates, errors)
        by_point = accidentals.reshape(len(totals), -1, len(self.labels))
        self._store("mean_accidentals", np.einsum("psc->pc", by_point) / by_point.shape[1])

    def _store(self, name: str, values: Reals) -> None:
        self.variables[name] = values.reshape((*self.shape[: len(self.box)], *values.shape[1:]))

    def _record(
        self, name: str, values: Reals, errors: Reals | None = None, samples: Reals | None = None
    ) -> None:
        """Values and errors (point, build, ...), or bootstrap samples (point, resample) of their mean."""
        mean, builds = values.mean(axis=1), values.shape[1]
        self._store(name, mean)
        if errors is not None:
            self._store(f"{name}_error", np.sqrt((errors**2).sum(axis=1)) / builds * (not self.plan.exact))
        elif samples is not None or self.plan.exact:
            low, high = (
                (mean, mean) if samples is None else np.where(np.isnan(mean), np.nan, interval(samples, 1))
            )
            self._store(f"{name}_low", low)
            self._store(f"{name}_high", high)
        if builds > 1:
            self._store(f"{name}_spread", values.std(axis=1, ddof=1))
        if np.isnan(mean).any():
            self.remarks.append(f"'{name}' is left blank where there are no counts to compute it from.")

    def _record_cases(self, name: str, values: Reals, errors: Reals) -> None:
        self._record(name, values.mean(axis=2), np.sqrt((errors**2).sum(axis=2)) / errors.shape[2])

    def _channel(self, label: str) -> Reals:
        """(point, build, case, prepare, project), from the run whose feed-forward suits the channel."""
        run = 0
        for name, values in self.bench.analysis.feed_forward.items():
            run = self.plan.grid.cases[name].index(values[label]) if label in values else 0  # type: ignore[union-attr]
        return self.counts[:, :, :, run, :, :, self.labels.index(label)] * self.evening[:, :, :, run]

    def _total(self, labels: tuple[str, ...]) -> Reals:
        return sum(
            (self._channel(label).sum(axis=(3, 4)) for label in labels), np.zeros(self.counts.shape[:3])
        )

    def _success_probability(self) -> None:
        successes, failures = (
            self._total(self.bench.success_channels),
            self._total(self.bench.analysis.failure),
        )
        chance, error = np.where(
            successes + failures > 0, measures.success_probability(successes, failures), np.nan
        )
        self._record_cases("p_success", chance, error)

    def _tomography(self) -> None:
        tomography, analysis = self.bench.tomography, self.bench.analysis
        assert tomography is not None
        design = Design.standard(tomography.kind, tomography.qubits, tomography.trace_preserving)
        tomograms = sum(
            self._channel(label)[..., corrected_order(analysis.correct.get(label, "I" * tomography.qubits))]
            for label in self.bench.success_channels
        )
        batch = self.counts.shape[:3]
        # Exact counts of a strategy that never succeeds are rounding errors, not a tomogram.
        real = self._total(self.bench.success_channels) > _ROUNDING * self._total(analysis.failure)
        fitted = estimate(design, np.reshape(tomograms, (real.size, -1)) * real.reshape(-1, 1))
        if not fitted.converged.all():
            self.remarks.append("a likelihood fit stopped before it met its convergence test.")
        if (fitted.deviance > _MISFIT * fitted.counts.sum(axis=-1) + _NOISE * design.rows).any():
            self.remarks.append(
                f"no {tomography.kind} fits the counts well. Check that the preparation plates get H light "
                "and that each analyser passes H; large plate errors, drift or dead time also do this."
            )
        figures = self._figures(batch)
        samples = self._bootstrap(design, fitted, figures, batch) if self.plan.resamples else {}
        for name, figure in figures.items():
            values = np.where(fitted.empty, np.nan, figure(fitted.matrix[:, None], slice(None))[:, 0])
            self._record(name, values.reshape(batch).mean(axis=2), samples=samples.get(name))

        counted = (*self.bench.success_channels, *analysis.failure)
        if all("-" in label for label in counted):
            # One detector sees one outcome of a basis at a time.
            times, total = (
                self.common_time[..., 0, 0, 0] * design.rows / 2**tomography.qubits,
                self._total(counted),
            )
            self._record_cases("coincidence_rate", total / times, np.sqrt(total) / times)
        kind = "choi" if tomography.kind == "process" else "density"
        kept = [self.plan.grid.sizes[axis] for axis in self.plan.dims(f"{kind}_real")[len(self.box) : -2]]
        matrices = np.where(fitted.empty[:, None, None], complex(np.nan, np.nan), fitted.matrix)
        for part, values in (("real", matrices.real), ("imag", matrices.imag)):
            self._store(f"{kind}_{part}", values.reshape(-1, *kept, *matrices.shape[1:]))

    def _figures(self, batch: tuple[int, ...]) -> dict[str, Callable[..., Reals]]:
        """Functions of matrices (tomogram, resample, D, D) and of which tomograms those are."""
        tomography, target = self.bench.tomography, evaluate_target(self.scope)
        assert tomography is not None
        figures: dict[str, Callable[..., Reals]] = {}
        if target is not None:
            vector = target_vector(target, tomography.kind)
            varying = len(self.shape) - len(self.plan.grid.labels) - len(self.bench.analysis.feed_forward)
            shape = (*self.shape[:varying], *(1,) * (len(self.shape) - varying), vector.shape[-1])
            vectors = np.broadcast_to(vector, shape).reshape(math.prod(batch), 1, -1)
            figures["fidelity"] = lambda matrices, which: measures.fidelity(matrices, vectors[which])
        figures["purity"] = lambda matrices, _: measures.purity(matrices)
        if (tomography.kind, tomography.qubits) == ("state", 2):
            figures["concurrence"] = lambda matrices, _: measures.concurrence(matrices)
            figures["chsh"] = lambda matrices, _: measures.chsh(matrices)
        return figures

    def _bootstrap(
        self,
        design: Design,
        fitted: Estimate,
        figures: dict[str, Callable[..., Reals]],
        batch: tuple[int, ...],
    ) -> dict[str, Reals]:
        resamples = self.plan.resamples
        points = derive(root_key(self.plan.seed, "bootstrap"), self.plan.grid.point_numbers(self.box))
        keys = derive(points[:, None], np.arange(batch[1] * batch[2])).ravel()
        samples = {name: np.empty((len(keys), resamples)) for name in figures}
        step = _RESAMPLED_COUNTS_AT_ONCE // (resamples * design.rows) + 1
        for start in range(0, len(keys), step):
            which = slice(start, start + step)
            part = replace(
                fitted, **{item.name: getattr(fitted, item.name)[which] for item in fields(fitted)}
            )
            matrices = resample(design, part, keys[which], resamples)
            for name, figure in figures.items():
                samples[name][which] = figure(matrices, which)
        return {
            name: values.reshape(batch[0], -1, resamples).mean(axis=1) for name, values in samples.items()
        }

    def _quantity(self, text: str, rates: Reals, errors: Reals) -> tuple[Reals, Reals]:
        """(point, build, case): its values, and errors that treat the channels' counts as independent."""
        drawn = self.plan.grid.scope(self.box, self.plan.seed)

        def value(rates: Reals) -> Reals:
            def look_up(name: str) -> Quantity:
                if name.startswith("rate("):
                    return Quantity(rates[..., self.labels.index(name[5:-1])], RATE)
                values = np.broadcast_to(drawn(name).value, self.shape).reshape(self.axes)
                return replace(drawn(name), value=values.mean(axis=(3, 4, 5)))

            result = np.broadcast_to(evaluate(text, look_up).value, rates.shape[:3])
            return np.where(np.isfinite(result), result, np.nan)

        central, variance, nudge = value(rates), np.zeros(rates.shape[:3]), 1e-3
        for name in names_in(text):
            if name.startswith("rate("):
                moved = rates + nudge * errors * (np.array(self.labels) == name[5:-1])
                variance += ((value(moved) - central) / nudge) ** 2
        return central, np.sqrt(variance)


@cache
def corrected_order(gates: str) -> NDArray[np.int64]:
    """For each projection, the one that gives its counts when Pauli gates act before the analyser."""
    kets = np.array([ket(label) for label in all_labels(len(gates))])
    unitary = reduce(
        lambda first, second: np.kron(first, second).astype(complex), map(PAULIS.__getitem__, gates.upper())
    )
    return np.argmax(np.abs(kets.conj() @ unitary @ kets.T), axis=1)
