"""Which parameters and conditions matter at an optimum."""

from typing import NamedTuple

import numpy as np

from photonsim.common.aliases import Flags, Reals
from photonsim.studies.optimization.problem import AT_BOUND, TOLERANCE, Problem
from photonsim.studies.optimization.quadratic import Quadratic, expand
from photonsim.studies.optimization.search import Best
from photonsim.studies.search.candidates import along_axes

# In the problem's scales and the parameters' sizes.
_UNCHANGED = 1e-7
_LEAST_PRICE = 1e-6  # a multiplier
_LEAST_FORCE, _ROUNDING = 1e-4, 1e-10  # of λ∇c: as a share of the objective, and in any case
_SPACING = 3e-4
_FLAT = 1e-4  # a curvature of the Lagrangian
_SHARE = 0.05  # of a parameter in a flat direction


class Sensitivity(NamedTuple):
    """Arrays (points of the sweep, free), and for `binding` (points, constraints)."""

    idle: Flags  # no value of it makes a difference
    flat: Flags  # it can move a little, perhaps with others, at no cost
    on_bound: Flags
    runaway: Flags  # it has reached the end of the search, which is no bound of the setup's or the user's
    binding: Flags


def examine(problem: Problem, best: Best) -> Sensitivity:
    """It also puts the parameters that do not matter back to their starts, in `best`."""
    numbers, idle = np.arange(problem.count), np.zeros(best.points.shape, bool)
    for index in range(best.points.shape[1]):
        line = along_axes(problem.space, best.points, [index])
        line = np.concatenate([best.points[:, None], line], axis=1)
        line[:, 0, index] = problem.starts[:, index]
        values = problem.values(line, numbers)
        same = np.abs(values[..., 0] - best.values[:, :1]) <= _UNCHANGED
        same &= problem.violation(values) <= np.maximum(problem.violation(best.values), 0)[:, None] + 1e-12
        best.points[same[:, 0], index] = problem.starts[same[:, 0], index]
        idle[:, index] = same[:, 0] & (same | np.isnan(values[..., 0])).all(axis=1)
        if not problem.goals.objective:  # the objective is the distance, so only the conditions count
            change = np.abs(values - best.values[:, None])[..., 1:]
            idle[:, index] = ~(change > _UNCHANGED).any(axis=(1, 2))

    at_end, runaway = problem.at_ends(best.points)
    held = idle | at_end
    # The errors of the mixed differences cancel between a stencil and its mirror image.
    spacings = (np.full(problem.count, sign * _SPACING) for sign in (1, -1))
    ahead, behind = (expand(problem, best.points, numbers, spacing) for spacing in spacings)
    model = Quadratic(*((first + second) / 2 for first, second in zip(ahead, behind, strict=True)))
    active = problem.equalities | (best.values[:, 1:] > -np.where(problem.walls, AT_BOUND, _UNCHANGED))
    multipliers = _multipliers(model, held, active)
    # A steep condition has a small multiplier, and so has an objective that is far below its scale.
    forces = np.abs(multipliers) * np.linalg.norm(np.nan_to_num(model.gradient[:, 1:]), axis=-1)
    least = np.maximum(_LEAST_FORCE * np.abs(best.values[:, :1]), _ROUNDING)
    binding = (np.abs(multipliers) > _LEAST_PRICE) | (forces > least)
    flat = _flat(model, multipliers, held, binding | problem.equalities)
    flat &= (problem.violation(best.values) <= TOLERANCE)[:, None]
    return Sensitivity(idle, flat, at_end & ~runaway & ~idle, runaway, binding)


def _multipliers(model: Quadratic, held: Flags, active: Flags) -> Reals:
    """The least-squares solution of ∇f + Σ λ∇c = 0. The solver's own are rounding noise at a high penalty."""
    gradient = np.nan_to_num(model.gradient) * ~held[:, None]
    return np.asarray(
        -np.einsum("ni,nic->nc", gradient[:, 0], np.linalg.pinv(gradient[:, 1:] * active[..., None]))
    )


def _flat(model: Quadratic, multipliers: Reals, held: Flags, active: Flags) -> Flags:
    """The parameters in the null space of the Lagrangian's Hessian, along the active constraints."""
    hessian = np.einsum("nf,nfij->nij", np.insert(multipliers, 0, 1, axis=1), model.hessian)
    normals = model.gradient[:, 1:] * active[..., None]
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True) + 1e-300
    stiff = 1e4 * (1 + np.abs(hessian).max(axis=(1, 2), keepdims=True))
    hessian += stiff * (normals.swapaxes(1, 2) @ normals + held[..., None] * np.eye(held.shape[1]))
    known = np.isfinite(hessian).all(axis=(1, 2), keepdims=True)
    curvatures, axes = np.linalg.eigh(np.where(known, hessian, np.eye(held.shape[1])))
    return np.asarray(((np.abs(axes) > _SHARE) & (np.abs(curvatures) < _FLAT)[:, None]).any(axis=2))
