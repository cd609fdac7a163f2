"""Clicks from pulses that hold single photons, alone or beside squeezed light.

With M = 1 − ΣG over a set of detectors, single photons leave the set dark with chance perm(M). Beside
squeezed light, eliminating the squeezed modes leaves their determinant times a hafnian.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray
from thewalrus._permanent import perm_bbfg

from photonsim.common.aliases import Reals
from photonsim.engine.emission import patterns_from_dark
from photonsim.engine.light import Light
from photonsim.numerics.batches import line_up
from photonsim.numerics.compiling import kernel
from photonsim.numerics.threads import in_parallel

_TRUSTED = 1e-8  # a smaller chance, for each term summed, has too few digits left and is redone with 50
_ENTRIES_AT_ONCE = 2**21


def photon_patterns(
    light: Light, grams: NDArray[np.complex128], group: Sequence[int], required: int
) -> Reals:
    """One array of `Emission.pulses`, for a group of detectors whose first `required` must click."""
    modes = [mode for pair in light.squeezed for mode in pair.modes] + light.singles
    means, repeats = light.schmidt_layers()
    chosen = grams[..., group, :, :][..., modes, :][..., modes]
    shape, batched = line_up((chosen, 3), (np.sqrt(means / (1 + means)), 2), (repeats.astype(int), 1))
    patterns = np.empty((len(batched[0].row_of), 2 ** len(group)))
    step = _ENTRIES_AT_ONCE // (2 ** len(group) * 4 * len(modes) ** 2) + 1
    for start in range(0, len(patterns), step):
        gram, squeezing, times = (item.rows[item.row_of[start : start + step]] for item in batched)
        block = patterns[start : start + step]
        block[:] = patterns_from_dark(_dark_chances(gram, squeezing, times)).real
        doubtful = block[:, 2**required - 1] < _TRUSTED * 2 ** len(group) * times.sum(axis=-1)
        if doubtful.any():
            context = mpmath.mp.clone()
            context.dps = 50
            precise = np.frompyfunc(context.mpmathify, 1, 1)
            dark = _dark_chances(
                precise(gram[doubtful]), precise(squeezing[doubtful]), times[doubtful].astype(object)
            )
            block[doubtful] = patterns_from_dark(dark).astype(complex).real
    return np.maximum(patterns, 0).reshape(*shape, -1)


def _dark_chances(grams: NDArray[Any], squeezing: NDArray[Any], repeats: NDArray[Any]) -> NDArray[Any]:
    """(settings, 2**m), in the arithmetic of the arguments: doubles, or mpmath's numbers."""
    settings, detectors, modes, _ = grams.shape
    missed = np.broadcast_to(np.eye(modes, dtype=int), (settings, 1, modes, modes)).astype(grams.dtype)
    for detector in range(detectors):
        missed = np.concatenate([missed, missed - grams[:, None, detector]], axis=1)
    paired = 2 * squeezing.shape[-1]
    if not paired and grams.dtype != object:
        permanents = np.empty(missed.shape[:2], complex)
        in_parallel(_permanents, permanents.size, missed.reshape(-1, modes, modes), permanents.reshape(-1))
        return permanents
    if not paired:
        return _permanent(missed)
    chances: Any = 1
    for layer in range(squeezing.shape[1]):
        t = squeezing[:, None, layer]
        determinant, remainder = _eliminate_pairs(missed if layer == 0 else missed[..., :paired, :paired], t)
        vacuum = np.prod(1 - t * t, axis=-1) * determinant**-0.5
        chances = chances * vacuum ** repeats[:, None, layer] * _hafnian(remainder)
    return chances


@kernel
def _permanents(start: int, stop: int, matrices: NDArray[np.complex128], out: NDArray[np.complex128]) -> None:
    for index in range(start, stop):
        out[index] = perm_bbfg(matrices[index])


def _eliminate_pairs(missed: NDArray[Any], t: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    """det(1 − B·X) over the squeezed modes, and the Schur complement that is left for the single photons.

    X = [[0, M], [Mᵀ, 0]] with the two copies of each mode side by side, and B couples the modes of a pair.
    """
    size, paired = 2 * missed.shape[-1], 4 * t.shape[-1]
    matrix = np.zeros((*missed.shape[:-2], size, size), missed.dtype)
    matrix[..., 0::2, 1::2], matrix[..., 1::2, 0::2] = missed, missed.swapaxes(-1, -2)
    rows = np.arange(paired)
    matrix[..., rows, :] = -np.repeat(t, 4, axis=-1)[..., None] * matrix[..., rows ^ 2, :]
    matrix[..., rows, rows] += 1
    determinant: Any = 1
    for _ in range(paired):
        pivot = matrix[..., :1, :1]
        determinant = determinant * pivot[..., 0, 0]
        matrix = matrix[..., 1:, 1:] - matrix[..., 1:, :1] / pivot * matrix[..., :1, 1:]
    return determinant, matrix


def _permanent(matrices: NDArray[Any]) -> Any:
    """Expanded along rows, in any arithmetic."""
    size = matrices.shape[-1]
    by_columns_used: dict[int, Any] = {0: 1}
    for row in range(size):
        extended: dict[int, Any] = {}
        for used, partial in by_columns_used.items():
            for column in (column for column in range(size) if not used >> column & 1):
                extended[used | 1 << column] = (
                    extended.get(used | 1 << column, 0) + partial * matrices[..., row, column]
                )
        by_columns_used = extended
    return by_columns_used[2**size - 1]


def _hafnian(matrices: NDArray[Any]) -> Any:
    """Expanded along rows for a whole batch, in any arithmetic; The Walrus takes one matrix of doubles."""

    @cache
    def over(indices: tuple[int, ...]) -> Any:
        if not indices:
            return 1
        first, rest = indices[0], indices[1:]
        return sum(
            matrices[..., first, other] * over(rest[:at] + rest[at + 1 :]) for at, other in enumerate(rest)
        )

    result = over(tuple(range(matrices.shape[-1])))
    over.cache_clear()
    return result
