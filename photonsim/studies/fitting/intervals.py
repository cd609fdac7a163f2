"""What the data say about each parameter: profile-likelihood intervals, correlations and blind directions."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from photonsim.common.aliases import Flags, Reals
from photonsim.studies.fitting.descent import descend
from photonsim.studies.fitting.model import Model
from photonsim.studies.fitting.search import Minima

_BLIND = 1e-6  # a singular value of the slopes, once each parameter's have unit length
_SLIGHT = 0.02  # a parameter with less of a share in a blind direction gets an interval all the same
_FARTHEST = 1e3  # sizes of a parameter, beyond which its interval counts as open
RIVAL = 4.0  # another minimum this close in deviance, two sigma, is a solution too


@dataclass(frozen=True, eq=False)
class Curvature:
    covariance: Reals  # for unit noise, and without the blind directions
    blind: Reals  # (directions, free): changes of several parameters that leave every reading alone
    rank: int
    alone: Reals  # the error of each parameter if the others were known

    @property
    def tangled(self) -> Flags:
        """The parameters that take part in a blind direction."""
        return np.asarray(self.blind.any(axis=0))


def curvature(model: Model, best: Reals) -> Curvature:
    """Blind directions are sought beside the minimum too, where no slope vanishes by a symmetry."""
    (slopes, lengths), (beside, beside_lengths) = (
        _slopes(model, best),
        _slopes(model, model.nudged(best, 1e-2)),
    )
    values, vectors = _singular(slopes)
    values_beside, _ = _singular(beside)
    hidden = min((values < _BLIND).sum(), (values_beside < _BLIND).sum())
    kept = vectors[values >= _BLIND] / values[values >= _BLIND, None] / lengths
    blind = _sparse(vectors[len(values) - hidden :]) / lengths
    rank = np.isfinite(beside_lengths).sum() - (values_beside < _BLIND).sum()
    return Curvature(kept.T @ kept, blind, int(rank), np.where(np.isfinite(lengths), 1 / lengths, np.inf))


def _slopes(model: Model, point: Reals) -> tuple[Reals, Reals]:
    """(free, residuals) with unit length, and the lengths. One without a slope has an infinite length."""
    sizes = model.sizes(point)
    step = 1e-5 * sizes
    centre = np.clip(point, model.low + step, model.high - step)
    ahead, behind = model.residuals(centre + np.array([1, -1])[:, None, None] * np.diag(step))
    slopes = (ahead - behind) / (2 * step[:, None])
    lengths = np.linalg.norm(slopes, axis=1)
    rounding = 1e-9 * np.sqrt(model.likelihood.cells.sum() + 1e6)
    lengths[lengths * sizes < rounding] = np.inf
    return slopes / lengths[:, None], lengths


def _singular(slopes: Reals) -> tuple[Reals, Reals]:
    """Singular values and their vectors. A parameter without a slope is kept apart, with the value 1."""
    padded = np.hstack([slopes, np.diag(~slopes.any(axis=1))])
    vectors, values, _ = np.linalg.svd(padded, full_matrices=False)
    return values, vectors.T


def _sparse(directions: Reals) -> Reals:
    """The same space in reduced row echelon form, so that unrelated combinations stand apart."""
    rows = directions.copy()
    for index, row in enumerate(rows):
        pivot = np.abs(row).argmax()
        row /= row[pivot]
        others = np.arange(len(rows)) != index
        rows[others] -= np.outer(rows[others, pivot], row)
    return np.where(np.abs(rows) > _SLIGHT, rows, 0)


@dataclass(frozen=True, eq=False)
class Profile:
    ends: Reals  # (2, free): low and high, infinite where the interval has no end
    open: Flags  # (2, free): the data set no limit on this side
    lower: Reals | None  # a better point than the minimum, if the walk came upon one


def profile(model: Model, best: Reals, cost: float, local: Curvature, variance: float) -> Profile:
    """Move each parameter both ways, refitting the others, until the cost has risen by `variance`."""
    count = len(best)
    model = copy(model)
    model.stiffness = np.maximum(model.stiffness, 10 / local.alone)
    index, sign = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    held, sizes = np.eye(count, dtype=bool)[index], model.sizes(best)[index]
    to_edge = np.concatenate([best - model.low, model.high - best])
    # Just short of the edge, where a rate of exactly zero would exclude what any other rate allows.
    limit = np.minimum(to_edge * (1 - 1e-6), np.minimum(model.period[index] / 2, _FARTHEST * sizes))
    own = np.diag(local.covariance)[index]
    ridge = sign[:, None] * local.covariance[index] / np.where(own > 0, own, np.inf)[:, None]
    distance = np.minimum(np.where(own > 0, np.minimum(np.sqrt(own * variance), sizes), sizes / 10), limit)

    # The last point inside the interval and the first outside: distance, and height in sigmas.
    inner, outer = np.zeros((2, 2 * count)), np.full((2, 2 * count), np.inf)
    reached = np.tile(best, (2 * count, 1))
    unlimited = (limit == 0) | local.tangled[index]
    running, lower, lowest = ~unlimited, None, cost - 0.01 * variance
    for attempt in range(60):
        if not (live := np.flatnonzero(running)).size:
            break
        step, each = distance[live], np.arange(len(live))
        guesses = (
            reached[live] + np.array([0, 1])[:, None, None] * ridge[live] * (step - inner[0, live])[:, None]
        )
        guesses = model.clip(np.where(held[live], best + (sign[live] * step)[:, None], guesses))
        starts = guesses[model.cost(guesses).argmin(axis=0), each]
        points, costs, _ = descend(model, starts, held[live], 1e-3 * variance, 60)
        if costs.min() < lowest:
            lower, lowest = points[costs.argmin()], costs.min()
        height = np.sqrt(np.maximum(costs - cost, 0) / variance)
        inside, found = height < 1, np.abs(height - 1) < 0.005
        inner[:, live[inside]], outer[:, live[~inside]] = (
            np.array([step, height])[:, side] for side in (inside, ~inside)
        )
        reached[live[inside | found]] = points[inside | found]
        ridge[live[inside]] = (points[inside] - best) / step[inside, None]
        unlimited[live] = inside & (step >= limit[live])

        (near, below), (far, above) = inner[:, live], outer[:, live]
        bracketed = np.isfinite(far)
        gap, share = np.where(bracketed, far - near, 0), (1 - below) / np.maximum(above - below, 1e-9)
        share = np.clip(share, 0.02, np.where(np.abs(height - 1) < 0.1, 0.999, 0.9))
        if attempt > 3 and attempt % 2:  # interpolation crawls towards a cliff
            share[:] = 0.5
        onward = step * np.clip(1 / np.maximum(height, 1e-9), 1.004, 4)
        distance[live] = np.minimum(np.where(bracketed, near + gap * share, onward), limit[live])
        running[live] = ~(found | unlimited[live] | (bracketed & (gap < 2e-3 * near)))
    unlimited |= running & ~np.isfinite(outer[0])
    ends = model.allowed(reached)[held]
    ends[unlimited] = np.concatenate([model.low, model.high])[unlimited]
    return Profile(ends.reshape(2, count), unlimited.reshape(2, count), lower)


def rivals(model: Model, minima: Minima, ends: Reals, blind: Flags, variance: float) -> list[int]:
    """The other minima that fit about as well, lie outside the intervals and have a ridge before them."""
    points, costs, kept = minima.points, minima.costs, [0]
    for index in np.flatnonzero(costs < costs[0] + RIVAL * variance)[1:]:
        if not ((points[index] < ends[0]) | (points[index] > ends[1])).any():
            continue
        between = (points[kept] + points[index]) / 2
        held = np.tile(~blind, (len(kept), 1))
        if (descend(model, between, held)[1] > costs[index] + 0.05 * variance).all():
            kept.append(int(index))
    return kept[1:]
