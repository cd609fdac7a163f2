"""Checking a whole run before any of its work is done. This needs no compiled code."""

import numpy as np

from photonsim.bench.sweep.evaluated import EvaluatedBench, evaluate_bench
from photonsim.bench.sweep.fidelity_target import evaluate_target
from photonsim.bench.sweep.grid import Grid
from photonsim.common.errors import PhotonsimError
from photonsim.engine.light import Light
from photonsim.units.dimensions import RATE
from photonsim.units.expressions import evaluate
from photonsim.units.quantities import Quantity

MAX_BYTES_PER_POINT = 4_000_000_000
MAX_MIXED_WORK = 2**20
_SETTINGS_CHECKED_AT_ONCE = 2_000_000


def first_point(grid: Grid) -> EvaluatedBench:
    box = next(grid.boxes(1))
    return evaluate_bench(grid.scope(box), grid.shape(box))


def check_grid(grid: Grid, seed: int | None = None) -> None:
    """Refuse a value out of range at any point, also as `seed` draws it, and a table too large to compute."""
    _refuse_large_point(grid, 100 * len(grid.bench.channels) * grid.settings_per_point)
    _refuse_large_point(grid, bytes_per_point(grid))
    _refuse_mixed_light(grid)
    for box in grid.boxes(_SETTINGS_CHECKED_AT_ONCE // grid.settings_per_point):
        scope = grid.scope(box)
        Light(evaluate_bench(scope, grid.shape(box)))
        evaluate_target(scope)
        grid.coordinates(box)
        if grid.builds and seed is not None:
            evaluate_bench(grid.scope(box, seed), grid.shape(box))
    for text in grid.bench.analysis.quantities.values():
        evaluate(
            text, lambda name: Quantity(np.array(1.0), RATE) if name.startswith("rate(") else scope(name)
        )


def bytes_per_point(grid: Grid) -> int:
    """About the most that one point can need while it is computed."""
    bench, light = grid.bench, Light(first_point(grid))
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


def _refuse_mixed_light(grid: Grid) -> None:
    """Single photons beside squeezed light may need 50 digits, at about a second for each 2**17 of this."""
    light, widest = Light(first_point(grid)), max(len(channel.detectors) for channel in grid.bench.channels)
    photons, modes = len(light.singles), len(light.singles) + 2 * len(light.squeezed)
    if photons and light.squeezed and 2**widest * max(4 * modes**3, 3**photons) > MAX_MIXED_WORK:
        raise PhotonsimError(
            f"{photons} single photon(s) beside squeezed light, in {modes} modes, with a channel of {widest} "
            f"detectors: the limit is 2^detectors × max(4 modes³, 3^photons) ≤ {MAX_MIXED_WORK:,}.",
            "Use shorter channels or fewer sources, or herald the photons from pulsed spdc sources.",
            grid.bench.counting.place,
        )
