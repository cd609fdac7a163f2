"""Figures of merit across the settings of a point: CHSH, the visibility of a fringe, and truth tables.

They come from the counts as the counter shows them, accidentals included. Their errors are Poisson errors,
propagated to first order. That of a share is at least the effect of one count, so a zero does not look exact.
"""

import itertools

import numpy as np

from photonsim.bench.across_settings import AcrossSettings, BellTest, Fringe, TruthTable
from photonsim.bench.dependencies import reached_from
from photonsim.bench.figure_settings import channels_of, right_outputs, truth_table_labels
from photonsim.bench.sweep.grid import Grid
from photonsim.common.aliases import Indices, Reals
from photonsim.studies.simulation.point_counts import PointCounts, Record
from photonsim.units.dimensions import ANGLE

# An rms departure from the model gets a remark beyond this share and these sigmas.
_MISFIT, _NOISE = 0.05, 2.5
_ANALYSER_PERIODS = np.pi / 2, np.pi, 2 * np.pi  # of a half-wave plate, a polarizer and a phase
_PAIRINGS = np.array([[0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 1, 3]])


def record_across_settings(record: Record, points: PointCounts) -> None:
    analysis = points.bench.analysis
    with np.errstate(divide="ignore", invalid="ignore"):  # no counts give NaN, and a remark
        if analysis.chsh:
            _bell_test(record, points, analysis.chsh)
        if analysis.fringe:
            _fringe(record, points, analysis.fringe)
        if analysis.truth_table:
            _truth_table(record, points, analysis.truth_table)


def _rates(points: PointCounts, figure: AcrossSettings) -> Reals:
    """The rates and their variances: (2, point, build, other cases, *the figure's settings, channel)."""
    bench, seconds = points.bench, points.common_time[..., None]
    rates = np.stack([points.total([label]) for label in channels_of(bench, figure)], axis=-1) / seconds
    sizes = [points.plan.grid.sizes[name] for name in bench.average_over]
    both = np.stack([rates, rates / seconds]).reshape(2, *points.batch[:2], *sizes, -1)
    own = [3 + list(bench.average_over).index(name) for name in figure.stepped]
    both = np.moveaxis(both, own, range(-len(own) - 1, -1))
    return both.reshape(*both.shape[:3], -1, *both.shape[-len(own) - 1 :])


def _weighted_share(weights: Reals, rates: Reals, variances: Reals) -> tuple[Reals, Reals]:
    """Σ w r / Σ r along the last axis, and its variance."""
    total = rates.sum(axis=-1)
    share = (weights * rates).sum(axis=-1) / total
    squares, one_count = (weights - share[..., None]) ** 2, variances.sum(axis=-1) / total**2
    return share, np.maximum(
        (squares * variances).sum(axis=-1) / total**2, squares.max(axis=-1) * one_count**2
    )


def _departs(values: Reals, model: Reals, variances: Reals) -> bool:
    """Whether the values along the last axis stray from the model by more than noise explains."""
    allowed = (_MISFIT * values.mean(axis=-1)) ** 2 + _NOISE**2 * variances.mean(axis=-1)
    return bool((((values - model) ** 2).mean(axis=-1) > allowed).any())


def _bell_test(record: Record, points: PointCounts, test: BellTest) -> None:
    """S = |E₁ + E₂ + E₃ − E₄| with E = (r₊₊ − r₊₋ − r₋₊ + r₋₋)/Σ r, and the minus where S is largest."""
    both = _rates(points, test)
    if both.shape[-1] == 1:  # each setting's axis is (outcome, angle)
        first, second = (_outcome_order(points.plan.grid, name) for name in test.settings)
        both = both[..., first[:, None], second, :]
        both = np.einsum("...sauk->...aksu", both.reshape(*both.shape[:4], 2, 2, 2, 2))
    rates, variances = both.reshape(*both.shape[:4], 4, 4)
    correlations, own_variances = _weighted_share(np.array([1.0, -1, -1, 1]), rates, variances)
    values = abs(correlations.sum(axis=-1, keepdims=True) - 2 * correlations).max(axis=-1)
    record.with_errors("measured_chsh", values, np.sqrt(own_variances.sum(axis=-1)))
    # Summed over one analyser's outcomes, the other's rates must not depend on its setting.
    by_side = both.reshape(*both.shape[:4], 2, 2, 2, 2)  # (first setting, second, first outcome, second)
    for marginals in (by_side.sum(axis=-2), by_side.sum(axis=-1).swapaxes(-2, -3)):
        sums, sum_variances = marginals.reshape(*both.shape[:4], 8)
        if _departs(sums, np.tile((sums[..., :4] + sums[..., 4:]) / 2, 2), sum_variances):
            record.remarks.append(
                "an analyser's two outcomes add up to different rates at its two settings, so "
                "'measured_chsh' is not that of a fair sample. Check the detectors' efficiencies, and with "
                "one channel that the third and fourth values are orthogonal to the first and second."
            )
            return


def _outcome_order(grid: Grid, name: str) -> Indices:
    """Where a, a′, a⊥ and a′⊥ are among an analyser's four values: as listed, unless fixed angles show it.

    Orthogonal angles are half a period apart. With four different ones, at most one of the periods fits.
    """
    angles = grid.case_values()[name]
    if angles.dimension == ANGLE and not reached_from(grid.bench, grid.cases[name]) & set(grid.sizes):
        for period, order in itertools.product(_ANALYSER_PERIODS, _PAIRINGS):
            phases = np.exp(2j * np.pi * angles.value[order] / period)
            if np.allclose(phases[2:], -phases[:2], atol=0.02) and abs((phases[0] / phases[1]).imag) > 0.1:
                return order
    return _PAIRINGS[0]


def _fringe(record: Record, points: PointCounts, fringe: Fringe) -> None:
    """V = √(c² + s²)/m from the least-squares fit of m + c·cos φ + s·sin φ, or else from the extremes."""
    rates, variances = _rates(points, fringe)[..., 0]
    sinusoid = points.plan.grid.fringe_sinusoid
    if sinusoid is None:
        ends = np.stack([rates.argmax(axis=-1), rates.argmin(axis=-1)], axis=-1)
        extremes = (np.take_along_axis(values, ends, axis=-1) for values in (rates, variances))
        visibility, variance = _weighted_share(np.array([1.0, -1]), *extremes)
    else:
        inverse = np.linalg.pinv(sinusoid)
        fitted = np.einsum("jn,...n->...j", inverse, rates)
        mean, phase = fitted[..., 0], np.arctan2(fitted[..., 2], fitted[..., 1])
        visibility = np.hypot(fitted[..., 1], fitted[..., 2]) / mean
        gradient = np.stack([-visibility, np.cos(phase), np.sin(phase)], axis=-1) / mean[..., None]
        variance = (np.einsum("...j,jn->...n", gradient, inverse) ** 2 * variances).sum(axis=-1)
        if _departs(rates, np.einsum("nj,...j->...n", sinusoid, fitted), variances):
            record.remarks.append(
                f"the fringe is not a sinusoid with the period {fringe.period}, so 'fringe_visibility' "
                "does not describe it. Check the period."
            )
    record.with_errors("fringe_visibility", visibility, np.sqrt(variance))


def _truth_table(record: Record, points: PointCounts, table: TruthTable) -> None:
    """Each input's rates, divided by their sum. The fidelity is the mean probability of the right output."""
    inputs, outputs = map(len, truth_table_labels(points.bench, table).values())
    both = _rates(points, table)
    rates, variances = both.reshape(*both.shape[:4], inputs, outputs)
    totals, total_variances = (values.sum(axis=-1, keepdims=True) for values in (rates, variances))
    shares = rates / totals
    share_variances = ((1 - 2 * shares) * variances + shares**2 * total_variances) / totals**2
    one_count = total_variances / totals**2
    if table.target is not None:
        right = ..., np.arange(inputs), right_outputs(points.bench, table)
        variance = np.maximum(share_variances[right].sum(axis=-1), one_count.max(axis=(-1, -2)) ** 2)
        errors = np.sqrt(variance) / inputs
        record.with_errors("truth_table_fidelity", shares[right].mean(axis=-1), errors)
    record.with_errors("truth_table", shares, np.sqrt(np.maximum(share_variances, one_count**2)))
