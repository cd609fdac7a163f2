"""The global search: sample widely, descend from the best distinct points, then try each parameter alone."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Flags, Indices, Reals
from photonsim.studies.optimization.lagrangian import Solutions, solve
from photonsim.studies.optimization.problem import TOLERANCE, Problem
from photonsim.studies.search.candidates import along_axes, scattered

_MOST_STARTS = 16
_WEIGHTS = (1.0, 10.0, 100.0)  # of a missed condition against the objective, by turns
_NEIGHBOURS = 0.25  # in sizes: a candidate this near to a chosen start would add nothing
_ROUNDS = 3
_FAR_AWAY = 100.0  # a factor on the weights, which are exact only near the optimum
_IMPROVEMENT = 1e-5
_TIED = 1e-9
_GREATEST_PRICE = 1e6  # a multiplier grows without end where a condition can only just be met
_TYPICAL_ITERATIONS = 12


class Best(NamedTuple):
    """Arrays (points of the sweep, ...)."""

    points: Reals
    values: Reals
    multipliers: Reals
    converged: Flags


def search(problem: Problem) -> Best:
    space, numbers = problem.space, np.arange(problem.count)
    free = len(space.free)
    spread = scattered(space)
    sample = np.concatenate(
        [
            problem.centres[:, None],
            along_axes(space, problem.centres),
            np.broadcast_to(spread, (problem.count, *spread.shape)),
        ],
        axis=1,
    )
    count = min(2 + 2 * free, _MOST_STARTS)
    stencil = (free + 1) * (free + 2) // 2
    expected = problem.count * (sample.shape[1] + _TYPICAL_ITERATIONS * count * (stencil + 2))
    problem.effort.stage(1, expected)
    starts = _promising(problem, sample, problem.calibrate(sample), count)
    best = _choose(problem, solve(problem, starts, numbers), numbers)
    for _ in range(_ROUNDS):
        lines = along_axes(space, best.points[numbers])
        weights = _FAR_AWAY * _exact_weights(best.multipliers[numbers])
        scores = _score(problem, problem.values(lines, numbers), weights[:, None])
        to_beat = _score(problem, best.values[numbers], weights) - _IMPROVEMENT
        better = scores.min(axis=1) < to_beat
        if not better.any():
            break
        starts = np.take_along_axis(lines, scores.argsort(axis=1)[:, :2, None], axis=1)[better]
        numbers = numbers[better]
        earlier = [part[numbers, None] for part in (*best, np.zeros(problem.count, bool))]
        pairs = zip(earlier, solve(problem, starts, numbers), strict=True)
        for part, chosen in zip(
            best, _choose(problem, Solutions(*map(_joined, pairs)), numbers), strict=True
        ):
            part[numbers] = chosen
        numbers = numbers[_score(problem, best.values[numbers], weights[better]) < to_beat[better]]
        if not numbers.size:
            break
    return best


def _joined(pair: tuple[NDArray[Any], NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(pair, axis=1)


def _exact_weights(multipliers: Reals) -> Reals:
    """With a weight above the multipliers, no miss of a condition pays: the penalty is exact."""
    return np.asarray(1 + 2 * np.minimum(np.abs(multipliers).sum(axis=-1), _GREATEST_PRICE))


def _score(problem: Problem, values: Reals, weights: Reals | float) -> Reals:
    return np.nan_to_num(values[..., 0]) + weights * problem.violation(values)


def _promising(problem: Problem, sample: Reals, values: Reals, count: int) -> Reals:
    """(points of the sweep, count, free): the user's start, and the best candidates that lie apart."""
    each, chosen = np.arange(len(sample)), [sample[:, 0]]
    crowded = np.zeros(sample.shape[:2])
    for turn in range(count - 1):
        last = chosen[-1][:, None]
        apart = np.abs(problem.space.wrap(sample, last) - last) / problem.space.sizes(last)
        crowded += apart.max(axis=-1) < _NEIGHBOURS if turn else 0
        scores = _score(problem, values, _WEIGHTS[turn % len(_WEIGHTS)])
        chosen.append(sample[each, np.lexsort((scores, crowded, np.isinf(scores)))[:, 0]])
    return np.stack(chosen, axis=1)


def _choose(problem: Problem, found: Solutions, numbers: Indices) -> Best:
    """The best that meets the conditions, or else the nearest miss. Of equals, the nearest to the start."""
    violation = problem.violation(found.values)
    met = violation <= TOLERANCE
    weights = _exact_weights(found.multipliers)
    rank = np.where(
        met.any(axis=1, keepdims=True),
        np.where(met, _score(problem, found.values, weights), np.inf),
        violation,
    )
    tied = rank <= rank.min(axis=1, keepdims=True) + _TIED * np.where(met, weights, 1)
    wrapped = problem.space.wrap(found.points, problem.starts[numbers, None])
    pick = (
        np.arange(len(numbers)),
        np.lexsort((problem.distance(wrapped, numbers), ~found.converged, ~tied))[:, 0],
    )
    best = Best(
        found.points[pick],
        found.values[pick],
        found.multipliers[pick],
        (found.converged | found.dropped)[pick],
    )
    if (wrapped[pick] != best.points).any():
        # The period was found at a few points of the sweep only.
        same = (np.abs(problem.values(wrapped[pick], numbers) - best.values) < _TIED / 10).all(axis=1)
        best.points[same] = wrapped[pick][same]
    return best
