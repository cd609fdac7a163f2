"""Averaging over the phases of sources that are not locked to each other.

A probability is a smooth periodic function of the phases, so the trapezoidal rule converges exponentially.
The grid is refined, setting by setting, until two grids agree.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from photonsim.common.aliases import Flags, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.common.progress import tracked
from photonsim.engine.backends.native.pulse_batch import PulseBatch, connected_labels
from photonsim.engine.pulse import Coherent

MAX_PHASE_POINTS = 300_000

# Primes, so that no harmonic below their product is aliased by two grids alike.
_GRIDS = (3, 5, 7, 11, 17, 29, 47, 83, 157, 307, 601, 1201, 2399, 4801, 9601, 19207, 38431, 76801, 153607)
_TOLERANCE = 1e-9  # between two grids; the error of the finer one is far smaller
_ROUNDING = 1e-15  # of a probability that interference cancels, relative to that of any click
_NUMBERS_AT_ONCE = 2**20


def phase_average(
    batch: PulseBatch, probabilities: Callable[[PulseBatch], Reals], size: int, photons: int
) -> Reals:
    """(settings, size): the mean of ``probabilities(batch)``, of outcomes that need up to `photons`."""
    turning = random_phase_modes(batch)
    mean = np.zeros((len(batch), size))
    if not len(turning):
        for part, some in batch.slices(_NUMBERS_AT_ONCE // (size + batch.entries)):
            mean[part] = probabilities(some)
        return mean
    # The dark fringe of bright lasers is narrow, and coarse grids would agree by both missing it.
    fewest = 3 * np.sqrt(batch.detected_means(Coherent).sum(axis=-1))
    any_click = np.minimum(batch.detected_means().sum(axis=-1), 1)
    open_settings = np.ones(len(batch), bool)
    for coarser, points in itertools.pairwise((0, *_GRIDS)):
        if points ** len(turning) > MAX_PHASE_POINTS:
            break
        due = np.flatnonzero(open_settings & (points >= fewest))
        if len(due):
            finer = _on_grid(batch.take(due), probabilities, size, turning, points)
            noise = _ROUNDING * 2 ** (photons / 2) * any_click[due, None] * (coarser > photons) + 1e-30
            agreed = (np.abs(finer - mean[due]) <= _TOLERANCE * finer + noise).all(axis=-1)
            open_settings[due], mean[due] = ~agreed | (coarser < fewest[due]) | (coarser == 0), finer
        if not open_settings.any():
            return mean
    raise PhotonsimError(
        f"the mean over {len(turning)} random phase(s) between the sources needs more than "
        f"{MAX_PHASE_POINTS:,} points.",
        "Lock sources to each other with the same `pump`, or use fewer or fainter ones.",
    )


def random_phase_modes(batch: PulseBatch) -> Flags:
    """(phases, modes): the modes that each random phase turns, for only those phases that can matter.

    Turning all the modes that the Gram matrices link changes no probability. A group's phase is left out if
    such turns, and the phases already kept, can make up for it.
    """
    linked = batch.nonzero.any(axis=(0, 3))
    members = [member for member in batch.members if member.phase_group is not None]
    groups = list(dict.fromkeys(member.phase_group for member in members))
    turning = np.zeros((len(groups), len(linked)), bool)
    if len(groups) < 2:
        return turning[:0]
    free = []
    for layer in dict.fromkeys(member.layer for member in members):
        inside = np.zeros(len(linked), bool)
        inside[[mode for member in batch.members if member.layer == layer for mode in member.modes]] = True
        labels = connected_labels(linked & inside & inside[:, None])
        free += [
            [(member.layer == layer) * np.mean(labels[list(member.modes)] == label) for member in members]
            for label in np.unique(labels[inside])
        ]
    rank, kept = np.linalg.matrix_rank(free), []
    for index, group in enumerate(groups):
        free.append([member.phase_group == group for member in members])
        turning[
            index, [mode for member in members if member.phase_group == group for mode in member.modes]
        ] = 1
        if np.linalg.matrix_rank(free) > rank:
            rank += 1
            kept.append(index)
    return turning[kept]


def _on_grid(
    batch: PulseBatch, probabilities: Callable[[PulseBatch], Reals], size: int, turning: Flags, points: int
) -> Reals:
    grid = np.indices((points,) * len(turning)).reshape(len(turning), -1).T * (2 * math.pi / points)
    at_once = max(_NUMBERS_AT_ONCE // (size + batch.entries), 1)
    total = np.zeros((len(batch), size))
    for part, some in batch.slices(at_once // len(grid)):
        for start in tracked(range(0, len(grid), at_once), "Averaging over phases"):
            turned = some.turned(grid[start : start + at_once] @ turning)
            total[part] += probabilities(turned).reshape(len(some), -1, size).sum(axis=1)
    return total / len(grid)
