"""Checking a whole run before any of its work is done. This needs no compiled code."""

from photonsim.bench.grid import Grid
from photonsim.bench.table import Table, evaluate_table
from photonsim.bench.target import evaluate_target
from photonsim.common.errors import PhotonsimError
from photonsim.engine.light import Light

MAX_BYTES_PER_POINT = 4_000_000_000
_SETTINGS_CHECKED_AT_ONCE = 2_000_000


def first_table(grid: Grid) -> Table:
    box = next(grid.boxes(1))
    return evaluate_table(grid.scope(box), grid.shape(box))


def check_grid(grid: Grid) -> None:
    """Refuse a value out of range at any point, and a table too large to compute."""
    _refuse_large_point(grid, 100 * len(grid.bench.channels) * grid.settings_per_point)
    _refuse_large_point(grid, bytes_per_point(grid))
    for box in grid.boxes(_SETTINGS_CHECKED_AT_ONCE // grid.settings_per_point):
        scope = grid.scope(box)
        evaluate_table(scope, grid.shape(box))
        evaluate_target(scope)
        grid.coordinates(box)


def bytes_per_point(grid: Grid) -> int:
    """About the most that one point can need while it is computed."""
    bench, light = grid.bench, Light(first_table(grid))
    detectors, columns = len(bench.detectors), len(light.columns)
    matrices = sum(2 * 16 * (2 * len(part.ports)) ** 2 for part in bench.optics)
    drifting = any(tolerance.drift for tolerance in bench.tolerances)
    pulsed = any(source.pulsed for source in bench.sources)
    patterns = sum(2 ** len(channel.detectors) for channel in bench.channels)
    per_setting = (
        32 * (detectors + 2) * columns**2
        + 8 * detectors**2
        + 100 * len(bench.channels)
        + 24 * patterns * pulsed
    )
    # A part's matrix varies over the settings of one stage of the tomography at most, unless it drifts.
    stage = max(map(len, grid.labels.values()), default=1) ** (not drifting and len(grid.labels) > 1)
    return (per_setting + matrices // stage) * grid.settings_per_point


def _refuse_large_point(grid: Grid, size: int) -> None:
    if size > MAX_BYTES_PER_POINT:
        raise PhotonsimError(
            f"one point has {grid.settings_per_point:,} settings and needs about {size / 1e9:.0f} GB; "
            f"the limit is {MAX_BYTES_PER_POINT / 1e9:.0f} GB.",
            "Use fewer builds, or sweep a parameter in place of averaging over it.",
            grid.bench.place,
        )
