"""Fitting a batch of small tomograms by the interior-point method, eight at a time and on all cores."""

import numpy as np

from photonsim.numerics.compiling import kernel, routine
from photonsim.numerics.lanes import (
    COMPLEX,
    REAL,
    WIDTH,
    Lanes,
    any_positive,
    everywhere,
    if_positive,
    lane,
    maximum,
    with_lane,
)
from photonsim.numerics.threads import in_parallel
from photonsim.tomography.effects import DenseEffects
from photonsim.tomography.paulis import PauliBasis, SparseRows
from photonsim.tomography.solver import algebra, interior_point
from photonsim.tomography.solver.interior_point import MAX_STEPS, TINY
from photonsim.tomography.solver.tomograms import Fits, Tomograms
from photonsim.tomography.solver.workspace import Point, Problem, Scratch

# Below this duality gap rounding may stall a fit, which then stops short of its tolerance.
ATTAINABLE_GAP = 1e-9


def fit_in_lanes(effects: DenseEffects, trace: float, tomograms: Tomograms, fits: Fits) -> None:
    groups, grain = -(-len(tomograms.counts) // WIDTH), 4096 // effects.size**3
    in_parallel(_fit_groups, groups, effects.basis, effects.sparse, trace, tomograms, fits, grain=grain)


@kernel
def _fit_groups(
    start: int,
    stop: int,
    basis: PauliBasis,
    rows: SparseRows,
    trace: float,
    tomograms: Tomograms,
    fits: Fits,
) -> None:
    size, settings = len(basis.position), tomograms.counts.shape[1]
    by_row, by_string = np.empty((10, settings), REAL), np.empty((4, size * size), REAL)
    square = np.empty((8, size, size), COMPLEX)
    # Rows whose length is a power of two would clash in the cache.
    system = np.empty((size * size, size * size + 1), REAL)
    problem = Problem(basis, rows, counts=by_row[0], exposure=by_row[1], background=by_row[2])
    point = Point(x=by_string[0], z=by_string[1], X=square[0], Z=square[1], y=by_row[3], signal=by_row[4])
    change = Point(x=by_string[2], z=by_string[3], X=square[2], Z=square[3], y=by_row[5], signal=by_row[6])
    scratch = Scratch(
        system=system,
        flat_system=system.reshape(-1),
        transform=square[4].reshape(-1),
        inverse=square[5],
        first=square[6],
        second=square[7],
        weights=by_row[7],
        inverse_mean=by_row[8],
        fall=by_row[9],
    )
    for first in range(start * WIDTH, stop * WIDTH, WIDTH):
        total, tolerance = _load(tomograms, first, problem)
        active = interior_point.invert_linearly(problem, point, change, scratch)
        if any_positive(active):
            interior_point.move_inside(problem, point, change, scratch, active)
            gap = everywhere(np.inf)
            for steps in range(MAX_STEPS + 1):
                previous, gap = gap, interior_point.duality_gap(problem, point)
                enough = if_positive(gap - 0.5 * previous, maximum(tolerance, ATTAINABLE_GAP), tolerance)
                active = if_positive(enough - gap, 0.0, active)
                if steps == MAX_STEPS or not any_positive(active):
                    break
                interior_point.newton_step(problem, point, change, scratch, active, gap, tolerance)
        _store(basis, point, total, trace, active, first, fits)


@routine
def _load(tomograms: Tomograms, first: int, problem: Problem) -> tuple[Lanes, Lanes]:
    """Fill the lanes, the spare ones with the last tomogram. Returns the total counts and the tolerance."""
    counts, exposure, background = problem.counts, problem.exposure, problem.background
    rows = len(counts)
    tolerance = everywhere(0.0)
    for index in range(WIDTH):
        tomogram = min(first + index, len(tomograms.counts) - 1)
        run = tomogram // (len(tomograms.counts) // len(tomograms.exposure))
        tolerance = with_lane(tolerance, tomograms.tolerance[run], index)
        for k in range(rows):
            counts[k] = with_lane(counts[k], tomograms.counts[tomogram, k], index)
            exposure[k] = with_lane(exposure[k], tomograms.exposure[run, k], index)
            background[k] = with_lane(background[k], tomograms.background[run, k], index)
    total, total_exposure = everywhere(0.0), everywhere(0.0)
    for k in range(rows):
        total += if_positive(exposure[k], counts[k], 0.0)
        total_exposure += exposure[k]
    for k in range(rows):
        scale = if_positive(exposure[k], if_positive(total - TINY, 1.0 / total, 0.0), 0.0)
        counts[k] *= scale
        background[k] *= scale
        exposure[k] *= float(rows) / maximum(total_exposure, TINY)
    return total, tolerance


@routine
def _store(
    basis: PauliBasis, point: Point, total: Lanes, trace: float, active: Lanes, first: int, fits: Fits
) -> None:
    size = len(point.X)
    algebra.to_matrix(basis, point.x, point.X)
    scale = (trace / size) / point.x[0]
    for index in range(min(WIDTH, len(fits.matrix) - first)):
        fits.converged[first + index] = lane(active, index) == 0
        fits.empty[first + index] = not lane(point.x[0], index) > 0
        for k in range(len(point.signal)):
            fits.signal[first + index, k] = lane(maximum(point.signal[k], 0.0) * total, index)
        for row in range(size):
            for column in range(size):
                entry = point.X[row, column]
                value = complex(lane(entry.real * scale, index), lane(entry.imag * scale, index))
                fits.matrix[first + index, row, column] = value
