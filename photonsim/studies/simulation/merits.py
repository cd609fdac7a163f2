"""From the counts of a box to its figures of merit."""

from dataclasses import replace
from functools import cache

import numpy as np

from photonsim.bench.own_quantities import evaluate_quantities
from photonsim.bench.sweep.grid import Box
from photonsim.common.aliases import Reals
from photonsim.results.layout import Plan
from photonsim.studies.simulation.point_counts import PointCounts, Record
from photonsim.studies.simulation.setting_merits import record_across_settings
from photonsim.studies.simulation.tomogram_merits import record_tomography
from photonsim.tomography.measures import success_probability
from photonsim.units.dimensions import RATE
from photonsim.units.expressions import names_in
from photonsim.units.quantities import Quantity

_NUDGE = 1e-3  # of a rate's error, for the derivative of a quantity


class Merits(Record):
    """All the figures of a box, from counts (*shape, channel) and the seconds (*shape) that they took."""

    def __init__(self, plan: Plan, box: Box, counts: Reals, seconds: Reals, accidentals: Reals) -> None:
        super().__init__(plan, box)
        points, bench = PointCounts(plan, box, counts, seconds), plan.bench
        if bench.analysis.failure:
            successes, failures = points.total(bench.success_channels), points.total(bench.analysis.failure)
            found = np.where(successes + failures > 0, success_probability(successes, failures), np.nan)
            self.with_errors("p_success", *found)
        if bench.tomography:
            record_tomography(self, points, bench.tomography)
        record_across_settings(self, points)
        totals = np.einsum("pbasc->pbac", points.counts.reshape(*points.batch, -1, len(points.index)))
        times = points.seconds.sum(axis=(3, 4, 5))[..., None]
        rates, errors = totals / times, np.sqrt(totals) / times
        if bench.analysis.quantities:
            for name, (values, own_errors) in _quantities(points, rates, errors).items():
                self.with_errors(name, values, own_errors)
        self.with_errors("mean_rate", rates, errors)
        by_point = accidentals.reshape(len(totals), -1, len(points.index))
        self.store("mean_accidentals", np.einsum("psc->pc", by_point) / by_point.shape[1])


def _quantities(points: PointCounts, rates: Reals, errors: Reals) -> dict[str, tuple[Reals, Reals]]:
    """Values (point, build, case), and errors that treat the channels' counts as independent."""
    bench, drawn = points.bench, points.plan.grid.scope(points.box, points.plan.seed)

    @cache
    def parameter(name: str) -> Quantity:
        values = np.broadcast_to(drawn(name).value, points.shape).reshape(points.axes)
        return replace(drawn(name), value=values.mean(axis=(3, 4, 5)))

    def evaluated(nudged: str = "") -> Reals:
        def look_up(name: str) -> Quantity:
            if not name.startswith("rate("):
                return parameter(name)
            channel = points.index[name[5:-1]]
            return Quantity(rates[..., channel] + _NUDGE * errors[..., channel] * (name == nudged), RATE)

        found = evaluate_quantities(bench, look_up).values()
        values = np.array([np.broadcast_to(quantity.value, points.batch) for quantity in found])
        return np.where(np.isfinite(values), values, np.nan)

    central = evaluated()
    variance = np.zeros(central.shape)
    for name in dict.fromkeys(name for text in bench.analysis.quantities.values() for name in names_in(text)):
        if name.startswith("rate("):
            variance += ((evaluated(name) - central) / _NUDGE) ** 2
    return dict(zip(bench.analysis.quantities, zip(central, np.sqrt(variance), strict=True), strict=True))
