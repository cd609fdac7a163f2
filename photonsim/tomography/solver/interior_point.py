"""A primal-dual interior-point method for the Poisson likelihood, on eight tomograms at a time.

With counts n, exposures e and backgrounds b, the means are μ = e·Tr(E X) + b. The optimum satisfies

    y·μ = n,    Z = Σ e·(1 − y)·E,    X Z = 0,    X, Z ⪰ 0.

Every iterate keeps the second and fourth conditions, so it proves how far the likelihood is from its
maximum. Newton steps (HKM directions with Mehrotra's corrector) follow X Z = τ·I as τ falls to zero.
x and z are the Pauli coefficients of X and Z. Under trace preservation the last ones of x stay zero, and
those of z are then free: they are the Lagrange multipliers.
"""

from photonsim.numerics.compiling import routine
from photonsim.numerics.lanes import (
    Lanes,
    LanesArray,
    any_positive,
    everywhere,
    if_positive,
    maximum,
    square_root,
)
from photonsim.tomography.solver import algebra, response
from photonsim.tomography.solver.workspace import Point, Problem, Scratch

MAX_STEPS = 80
ROUNDING = 1e-10  # the relative error that exact counts may have
TINY = 1e-280

# These affect only how many steps a fit takes. The first two are in units of the mean count.
WEIGHT_FLOOR = 0.3  # added to each count's variance in the least-squares start
FIRST_SHIFT = 1e-4  # the least multiple of the identity that is added to that start
START_SPREAD = 0.2  # the largest |1 − y| at the start
FASTEST_FALL = 0.02  # the least factor by which a step aims to shrink τ


@routine
def invert_linearly(problem: Problem, point: Point, change: Point, scratch: Scratch) -> Lanes:
    """Start X by weighted least squares. Returns 1 where that is not already the answer, else 0."""
    counts, background, rows = problem.counts, problem.background, len(problem.counts)
    algebra.clear(scratch.flat_system)
    algebra.clear(point.x)
    algebra.clear(point.signal)
    for k in range(rows):
        scratch.weights[k] = 1.0 / (counts[k] + WEIGHT_FLOOR / rows)
    response.add_gram(problem.rows, problem.exposure, scratch.weights, scratch.system)
    algebra.factorise(problem.basis.free, scratch.system)
    for _ in range(2):  # the second pass removes the rounding error of the normal equations
        for k in range(rows):
            change.y[k] = (maximum(counts[k] - background[k], 0.0) - point.signal[k]) * scratch.weights[k]
        algebra.clear(change.x)
        response.add_transposed(problem.rows, problem.exposure, change.y, change.x)
        algebra.solve(problem.basis.free, scratch.system, change.x)
        for a in range(problem.basis.free):
            point.x[a] += change.x[a]
        response.apply(problem.rows, problem.exposure, point.x, point.signal)
    misfit = everywhere(0.0)
    for k in range(rows):
        residual = point.signal[k] + background[k] - counts[k]
        misfit += residual * residual
    algebra.to_matrix(problem.basis, point.x, point.X)
    algebra.clear(change.x)
    change.x[0] = 1.0  # the identity, which stays in change.X for `move_inside`
    algebra.to_matrix(problem.basis, change.x, change.X)
    allowed = ROUNDING * point.x[0] + 1e-15 / rows
    positive = algebra.is_positive(point.X, allowed, change.X, scratch.first)
    return 1.0 - if_positive(allowed * allowed * float(rows) - misfit, positive, 0.0)


@routine
def move_inside(problem: Problem, point: Point, change: Point, scratch: Scratch, active: Lanes) -> None:
    """Follow `invert_linearly`: add enough of the identity to X, and choose y so that Z ∝ X⁻¹."""
    counts, rows = problem.counts, len(problem.counts)
    shift = active * (FIRST_SHIFT / rows)
    for _ in range(MAX_STEPS):
        short = active - algebra.is_positive(point.X, shift, change.X, scratch.first)
        if not any_positive(short):
            break
        shift = if_positive(short, 3.0 * shift, shift)
    point.x[0] += 1.5 * shift
    algebra.to_matrix(problem.basis, point.x, point.X)
    algebra.invert(point.X, scratch.inverse)
    algebra.to_coefficients(problem.basis, scratch.inverse, change.x)
    _solve(problem, change, scratch)
    largest = everywhere(TINY)
    for k in range(rows):
        change.y[k] = change.signal[k] * scratch.weights[k]
        largest = maximum(largest, maximum(change.y[k], 0.0 - change.y[k]))
    scale = START_SPREAD / largest
    for k in range(rows):
        change.y[k] = if_positive(counts[k], scale * change.y[k], 1.0)
        point.y[k] = 1.0 - change.y[k]
    for a in range(len(point.z)):
        point.z[a] = scale * change.z[a]
    response.add_transposed(problem.rows, problem.exposure, change.y, point.z)


@routine
def duality_gap(problem: Problem, point: Point) -> Lanes:
    """A bound on the log-likelihood still to be gained: Tr(X Z) + Σ (yμ − n)²/(yμ). Refreshes the signal."""
    response.apply(problem.rows, problem.exposure, point.x, point.signal)
    gap = algebra.dot(point.x, point.z)
    for k in range(len(point.y)):
        product = point.y[k] * (point.signal[k] + problem.background[k])
        excess = product - problem.counts[k]
        gap += excess * excess / maximum(product, TINY)
    return gap


@routine
def newton_step(
    problem: Problem,
    point: Point,
    change: Point,
    scratch: Scratch,
    active: Lanes,
    gap: Lanes,
    tolerance: Lanes,
) -> None:
    """One predictor-corrector step in the active lanes, from a point with this duality gap."""
    basis, rows = problem.basis, len(problem.counts)
    algebra.to_matrix(basis, point.x, point.X)
    algebra.to_matrix(basis, point.z, point.Z)
    algebra.invert(point.X, scratch.inverse)
    algebra.sandwich(basis, scratch.inverse, point.Z, scratch.transform, scratch.system)
    for k in range(rows):
        mean = point.signal[k] + problem.background[k]
        scratch.inverse_mean[k] = if_positive(mean - TINY, 1.0 / mean, 0.0)
        scratch.weights[k] = point.y[k] * scratch.inverse_mean[k]
    response.add_gram(problem.rows, problem.exposure, scratch.weights, scratch.system)
    algebra.factorise(basis.free, scratch.system)

    # The predictor aims straight at τ = 0.
    for k in range(rows):
        change.y[k] = problem.counts[k] * scratch.inverse_mean[k] - point.y[k]
    for a in range(len(point.z)):
        change.x[a] = 0.0 - point.z[a]
    step = _direction(problem, point, change, scratch)
    now, predicted = algebra.dot(point.x, point.z), everywhere(0.0)
    for a in range(basis.free):
        predicted += (point.x[a] + step * change.x[a]) * (point.z[a] + step * change.z[a])

    # The corrector: the shorter the predicted step, the more it centres and the less it extrapolates.
    ratio = if_positive(now - predicted, predicted / now, 1.0)
    aim = maximum(now * maximum(ratio * ratio, FASTEST_FALL), 0.3 * tolerance)
    # If Tr(X Z) ran ahead of y·μ = n, the iterates would jam against the boundary.
    behind = (gap - now) * (1.0 - step) * (1.0 - step)
    aim = maximum(aim, if_positive(behind - 3.0 * now, 3.0 * now, behind))
    for k in range(rows):
        # Counts far below τ would pin y to its boundary too early.
        counts = if_positive(problem.counts[k], maximum(problem.counts[k], aim * (1 / rows)), 0.0)
        change.y[k] = (counts - step * change.y[k] * change.signal[k]) * scratch.inverse_mean[k] - point.y[k]
    algebra.multiply(change.X, change.Z, scratch.first)
    algebra.scale_and_shift(step, 0.0 - aim, scratch.first)
    algebra.multiply(scratch.inverse, scratch.first, scratch.second)
    algebra.to_coefficients(basis, scratch.second, change.x)
    for a in range(len(point.z)):
        change.x[a] = 0.0 - point.z[a] - change.x[a]
    step = active * _direction(problem, point, change, scratch)

    _advance(point.x, step, change.x)
    _advance(point.z, step, change.z)
    _advance(point.y, step, change.y)


@routine
def _direction(problem: Problem, point: Point, change: Point, scratch: Scratch) -> Lanes:
    """Turn the right-hand sides in `change.x` and `change.y` into a direction, and return a safe step."""
    response.add_transposed(problem.rows, problem.exposure, change.y, change.x)
    _solve(problem, change, scratch)
    steepest = everywhere(0.0)
    for k in range(len(change.y)):
        change.y[k] -= scratch.weights[k] * change.signal[k]
        scratch.fall[k] = 0.0 - change.y[k]
        steepest = maximum(scratch.fall[k] / maximum(point.y[k], TINY), steepest)
    response.add_transposed(problem.rows, problem.exposure, scratch.fall, change.z)
    algebra.to_matrix(problem.basis, change.x, change.X)
    algebra.to_matrix(problem.basis, change.z, change.Z)

    # Bisect the odds (1 − step)/step, which resolves steps near 1 as well as steps near 0.
    refused, accepted, found = everywhere(1e-3), everywhere(1e4), everywhere(0.0)
    for _ in range(5):
        odds = square_root(refused * accepted)
        step = 1.0 / (1.0 + odds)
        inside = algebra.is_positive(point.X, step, change.X, scratch.first)
        inside *= algebra.is_positive(point.Z, step, change.Z, scratch.first)
        inside = if_positive(1.0 - step * steepest, inside, 0.0)
        refused, accepted = if_positive(inside, refused, odds), if_positive(inside, odds, accepted)
        found += inside
    return if_positive(found, 1.0 / (1.0 + 1.3 * accepted), 0.0)


@routine
def _solve(problem: Problem, change: Point, scratch: Scratch) -> None:
    """Solve for `change.x` in place, with its signal, and start `change.z` from the multipliers."""
    algebra.solve(problem.basis.free, scratch.system, change.x)
    algebra.clear(change.z)
    for a in range(problem.basis.free, len(change.x)):
        change.z[a], change.x[a] = change.x[a], change.z[a]
    response.apply(problem.rows, problem.exposure, change.x, change.signal)


@routine
def _advance(values: LanesArray, step: Lanes, change: LanesArray) -> None:
    for index in range(len(values)):
        values[index] = if_positive(step, values[index] + step * change[index], values[index])
