"""The counts of a box, arranged for its figures of merit, and the record of those figures."""

import math
from collections.abc import Iterable

import numpy as np

from photonsim.bench.sweep.grid import Box
from photonsim.common.aliases import Reals
from photonsim.results.layout import Plan


class PointCounts:
    """`counts` has the axes (point, build, case, fed-forward value, prepare, project, channel)."""

    def __init__(self, plan: Plan, box: Box, counts: Reals, seconds: Reals) -> None:
        self.plan, self.box, self.bench, grid = plan, box, plan.bench, plan.grid
        self.shape = grid.shape(box)
        groups = (
            ["build"],
            self.bench.average_over,
            self.bench.analysis.feed_forward,
            ["prepare"],
            ["project"],
        )
        self.axes = (-1, *(math.prod(grid.sizes.get(name, 1) for name in group) for group in groups))
        self.index = {channel.label: index for index, channel in enumerate(self.bench.channels)}
        self.counts, self.seconds = counts.reshape(*self.axes, len(self.index)), seconds.reshape(self.axes)
        self.batch = self.counts.shape[:3]

        # Scales the counts of a drifting duration to one common time. Otherwise it is exactly 1.
        longest = self.seconds.max(axis=(3, 4, 5), keepdims=True)
        self.common_time, self._evening = longest[..., 0, 0, 0], longest / self.seconds

    def channel(self, label: str) -> Reals:
        """(point, build, case, prepare, project), from the run whose feed-forward suits the channel."""
        run = 0
        for name, values in self.bench.analysis.feed_forward.items():
            run = self.plan.grid.cases[name].index(values[label]) if label in values else 0  # type: ignore[union-attr]
        return self.counts[:, :, :, run, :, :, self.index[label]] * self._evening[:, :, :, run]

    def total(self, labels: Iterable[str]) -> Reals:
        """(point, build, case), summed over these channels and the tomography's settings."""
        return sum((self.channel(label).sum(axis=(3, 4)) for label in labels), np.zeros(self.batch))


class Record:
    """`variables` has each figure at each point, averaged over the cases and builds."""

    def __init__(self, plan: Plan, box: Box) -> None:
        self._exact, self._points = plan.exact, plan.grid.shape(box)[: len(box)]
        self.variables: dict[str, Reals] = {}
        self.remarks: list[str] = []

    def store(self, name: str, values: Reals) -> None:
        """Values (point, ...) as they are."""
        self.variables[name] = values.reshape((*self._points, *values.shape[1:]))

    def with_errors(self, name: str, values: Reals, errors: Reals) -> None:
        """Values (point, build, case, ...) with independent errors."""
        errors = np.sqrt((errors**2).sum(axis=2)) / errors.shape[2]
        error = np.sqrt((errors**2).sum(axis=1)) / errors.shape[1] * (not self._exact)
        self._add(name, values, {"error": error})

    def with_interval(self, name: str, values: Reals, ends: tuple[Reals, Reals] | None) -> None:
        """Values (point, build, case), and the ends (point,) of the interval of their mean, if it has one."""
        mean = values.mean(axis=2).mean(axis=1)
        ends = (mean, mean) if self._exact else ends
        bars = dict(zip(("low", "high"), np.where(np.isnan(mean), np.nan, ends), strict=True)) if ends else {}
        self._add(name, values, bars)

    def _add(self, name: str, values: Reals, bars: dict[str, Reals]) -> None:
        by_build = values.mean(axis=2)
        self.store(name, by_build.mean(axis=1))
        for ending, bar in bars.items():
            self.store(f"{name}_{ending}", bar)
        if by_build.shape[1] > 1:
            self.store(f"{name}_spread", by_build.std(axis=1, ddof=1))
        if np.isnan(self.variables[name]).any():
            self.remarks.append(f"'{name}' is left blank where there are no counts to compute it from.")
