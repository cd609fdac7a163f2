"""A setup and its readings as a function of the free parameters, over a batch of points."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.dependencies import reached_from
from photonsim.bench.parameter_dimension import dimension_of
from photonsim.bench.scope import Scope
from photonsim.bench.sweep.evaluated import EvaluatedBench, evaluate_bench
from photonsim.common.aliases import Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.engine.rates import exact_rates
from photonsim.studies.fitting.domain import Domain
from photonsim.studies.fitting.likelihood import Likelihood
from photonsim.studies.fitting.observations import Observations
from photonsim.units.dimensions import ANGLE, NUMBER

_SETTINGS_AT_ONCE = 40_000
_PERIODS = np.pi * np.array([0.5, 1, 2, 4])


class Model:
    """Points are arrays (..., free parameters), in radians, seconds or hertz."""

    def __init__(self, bench: Bench, free: Sequence[str], seen: Observations) -> None:
        self.bench, self.free, self.seen = bench, free, seen
        self.likelihood, self.domain = Likelihood(seen, bench.channels), Domain(bench, free, seen.bound)
        self.dimensions = [dimension_of(bench, name) for name in free]
        scope = Scope(bench, seen.bound)
        evaluate_bench(scope)
        self.start = np.array([_starting_value(scope, name) for name in free])
        self.low, self.high = (
            np.array([self.domain.edge(self.start, index, sign) for index in range(len(free))])
            for sign in (-1, 1)
        )
        for name, width, start in zip(free, self.high - self.low, self.start, strict=True):
            if width <= 1e-7 * abs(start):
                raise PhotonsimError(
                    f"'{name}' cannot vary smoothly: the setup allows it only separate values.",
                    f"Fit once for each value, with --set {name}=VALUE.",
                )
        self.anchor = self.start  # a point well inside the domain, once the search has found one
        self.scans = [self._scan_shifted_by(index) for index in range(len(free))]
        self._relative = np.array([d != ANGLE for d in self.dimensions]) & [s is None for s in self.scans]
        self.scale = np.array([self._scale(index) for index in range(len(free))])
        self.stiffness = 1 / self.scale  # of the pull back into the domain
        self.period = np.array([self._period(index) for index in range(len(free))])

    def thinned(self, moments: Indices) -> "Model":
        return self.with_readings(self.seen.take(moments))

    def with_readings(self, seen: Observations) -> "Model":
        other = copy(self)
        other.seen, other.likelihood = seen, Likelihood(seen, self.bench.channels)
        return other

    def evaluated(self, points: Reals) -> EvaluatedBench:
        values = dict(zip(self.free, points.T[..., None], strict=True))
        return evaluate_bench(
            Scope(self.bench, {**self.seen.bound, **values}), (len(points), len(self.seen.seconds))
        )

    def rates(self, points: Reals) -> Reals:
        """(points, moments, channels)"""
        return exact_rates(self.evaluated(points)).total

    def allowed(self, points: Reals) -> Reals:
        """Points (n, free), with those that break a rule on several parameters drawn back to its edge."""
        outside, points = ~self.domain.allows(points), points.copy()
        if outside.any():
            points[outside] = self.domain.last_allowed(self.anchor, points[outside])
        return points

    def residuals(self, points: Reals) -> Reals:
        """(..., residuals). The last ones grow with the distance by which a point had to be drawn back."""
        flat, step = points.reshape(-1, len(self.free)), _SETTINGS_AT_ONCE // len(self.seen.seconds) + 1
        parts = []
        for start in range(0, len(flat), step):
            asked = used = flat[start : start + step]
            try:
                rates = self.rates(asked)
            except PhotonsimError:
                used = self.allowed(asked)
                rates = self.rates(used)
            parts.append(np.hstack([self.likelihood.residuals(rates), (asked - used) * self.stiffness]))
        return np.nan_to_num(np.concatenate(parts), nan=1e100).reshape(*points.shape[:-1], -1)

    def cost(self, points: Reals) -> Reals:
        return (self.residuals(points) ** 2).sum(axis=-1)

    def sizes(self, points: Reals) -> Reals:
        """A large change of each parameter, near these points."""
        return np.where(self._relative, np.maximum(np.abs(points), self.scale / 10), self.scale)

    def clip(self, points: Reals) -> Reals:
        return np.clip(points, self.low, self.high)

    def wrap(self, points: Reals) -> Reals:
        """Of the copies of a periodic angle, the one nearest to the start."""
        period = np.where(np.isfinite(self.period), self.period, 0)
        return points - period * np.round((points - self.start) / self.period)

    def _scan_shifted_by(self, index: int) -> Reals | None:
        """The values of a scanned parameter that enters a key together with this one, as with an offset."""
        if self.dimensions[index] in (ANGLE, NUMBER) or self.low[index] >= 0:
            return None
        for *_, value in self.bench.numbers():
            used = reached_from(self.bench, value)
            for name, values in self.seen.bound.items():
                alike = {name, self.free[index]} <= used and np.ptp(values) > 0
                if alike and dimension_of(self.bench, name) == self.dimensions[index]:
                    return np.unique(values)
        return None

    def _scale(self, index: int) -> float:
        width, scan = self.high[index] - self.low[index], self.scans[index]
        if scan is not None:
            return float(np.ptp(scan)) / 10
        if self.dimensions[index] == ANGLE:
            return min(1.0, width)
        if self.start[index] or self.dimensions[index] == NUMBER:
            return min(abs(self.start[index]) or 1.0, width)
        # A time or a rate that starts at zero: the least power of ten that shows in the counts.
        steps = 10.0 ** np.arange(-18, 10)
        points = np.tile(self.start, (len(steps) + 1, 1))
        points[1:, index] += steps if self.high[index] > 0 else -steps
        rates = self._sample().rates(self.allowed(self.clip(points)))
        change = (np.abs(rates[1:] - rates[0]).sum(axis=1) / (rates[0].sum(axis=0) + 1e-300)).max(axis=-1)
        return min(float(steps[np.argmax(change >= min(0.01, change.max() / 2))]), width)

    def _period(self, index: int) -> float:
        if self.dimensions[index] != ANGLE or np.isfinite([self.low[index], self.high[index]]).any():
            return np.inf
        points = np.tile(self.nudged(self.start, 0.3), (len(_PERIODS) + 1, 1))
        points[1:, index] += _PERIODS
        if not self.domain.allows(points).all():
            return np.inf
        rates = self._sample().rates(points)
        repeats = np.abs(rates[1:] - rates[0]).max(axis=(1, 2)) <= 1e-11 * rates[0].max()
        return float(_PERIODS[repeats.argmax()]) if repeats.any() else np.inf

    def nudged(self, point: Reals, share: float) -> Reals:
        """A point nearby at which nothing vanishes or coincides by chance."""
        step = share * self.sizes(point) * (0.5 + 0.5 * np.sin(1.0 + np.arange(len(point))) ** 2)
        return self.allowed(self.clip(point + np.where(point + step < self.high, step, -step))[None])[0]

    def _sample(self) -> "Model":
        count = len(self.seen.seconds)
        return self.thinned(np.unique(np.linspace(0, count - 1, min(count, 2000)).astype(np.intp)))


def _starting_value(scope: Scope, name: str) -> float:
    values = scope(name).value
    if not np.isfinite(values).all() or np.ptp(values) > 0:
        problem = "differs from row to row" if np.isfinite(values).all() else "is not finite"
        raise PhotonsimError(
            f"'{name}' {problem}, so a fit cannot start from it.", f"Give a start with --set {name}=VALUE."
        )
    return float(values.flat[0])
