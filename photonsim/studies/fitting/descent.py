"""Levenberg–Marquardt within bounds, for many starts at once.

One call of the engine costs about as much as thousands of settings. SciPy's solvers take one start at a time,
so here all starts, slopes and trial steps share the calls.
"""

import numpy as np

from photonsim.common.aliases import Flags, Reals
from photonsim.studies.fitting.model import Model

_DAMPINGS = np.array([1e-4, 1e-2, 1.0, 1e2])
_SLOPES_AT_ONCE = 10_000_000


def descend(
    model: Model,
    starts: Reals,
    held: Flags | None = None,
    tolerance: float = 1e-6,
    steps: int = 100,
) -> tuple[Reals, Reals, Flags]:
    """The minimum below each start (n, free), its cost and whether it was reached. `held` values stay."""
    held = np.zeros(starts.shape, bool) if held is None else held
    at_once = _SLOPES_AT_ONCE // (model.likelihood.cells.size * (starts.shape[1] + len(_DAMPINGS))) + 1
    parts = [
        _descend(model, starts[first : first + at_once], held[first : first + at_once], tolerance, steps)
        for first in range(0, len(starts), at_once)
    ]
    points, costs, converged = (np.concatenate(part) for part in zip(*parts, strict=True))
    return points, costs, converged


def _descend(
    model: Model, starts: Reals, held: Flags, tolerance: float, steps: int
) -> tuple[Reals, Reals, Flags]:
    points, identity = model.clip(starts), np.eye(starts.shape[1])
    residuals = model.residuals(points)
    costs = (residuals**2).sum(axis=-1)
    damping, idle = np.full(len(points), 1e-4), np.zeros(len(points), int)
    running = np.asarray(~held.all(axis=1))
    for _ in range(steps):
        if not (live := np.flatnonzero(running)).size:
            break
        here, sizes = points[live], model.sizes(points[live])
        nudge = np.where(here + 1e-7 * sizes > model.high, -1e-7, 1e-7)
        moved = model.residuals(here[:, None] + identity * (nudge * sizes)[:, None])
        slopes = (moved - residuals[live, None]) / nudge[..., None]
        gradient = np.einsum("npr,nr->np", slopes, residuals[live])
        free = ~(
            held[live] | ((here <= model.low) & (gradient > 0)) | ((here >= model.high) & (gradient < 0))
        )
        slopes, gradient = slopes * free[..., None], gradient * free
        curvature = slopes @ slopes.swapaxes(1, 2)
        largest = np.maximum(curvature.max(axis=(1, 2)), 1e-12)

        ladder = np.maximum(damping[live, None] * np.append(0, _DAMPINGS), 1e-14)
        damped = curvature[:, None] / largest[:, None, None, None] + ladder[..., None, None] * identity
        moves = -np.linalg.solve(damped, (gradient / largest[:, None])[:, None, :, None])[..., 0]
        promised = -(moves[:, 0] * gradient).sum(axis=-1)
        trials = model.clip(here[:, None] + moves[:, 1:] * sizes[:, None])
        tried = model.residuals(trials)
        tried_costs = (tried**2).sum(axis=-1)

        each, best = np.arange(len(live)), tried_costs.argmin(axis=1)
        gain = costs[live] - tried_costs[each, best]
        better = gain > 0
        improved, pick = live[better], (each[better], best[better])
        points[improved], residuals[improved], costs[improved] = trials[pick], tried[pick], tried_costs[pick]
        damping[live] = np.minimum(np.where(better, ladder[each, 1 + best], damping[live] * 1e5), 1e12)
        enough = tolerance + 1e-10 * costs[live]
        idle[live] = np.where(gain < enough, idle[live] + 1, 0)
        running[live] = (promised > enough) & (idle[live] < 4)
    return points, costs, ~running
