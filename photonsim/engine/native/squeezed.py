"""Clicks from squeezed pulses, to all orders in the number of pairs.

With tᵢ² = μᵢ/(1 + μᵢ) for each squeezer, and M = 1 − ΣG over a set of detectors, the set stays dark with
chance Π(1 − t²) / √det(1 − Z·M̂). M̂ is M as a real matrix, and Z swaps the modes of each pair, weighs
them by t and conjugates. ‖Z·M̂‖ < 1, so elimination needs no pivoting and many settings run in step.

Inclusion–exclusion takes differences of numbers near 1, and a four-fold at low brightness can be 1e-20,
so all of it is done with 32 digits.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsim.common.threads import in_parallel, kernel
from photonsim.engine.batches import Batched, line_up
from photonsim.engine.light import Light
from photonsim.engine.native.double_double import add, multiply, power, reciprocal, square_root, subtract

Reals = NDArray[np.float64]

_LANES = 32


def squeezed_patterns(
    light: Light, grams: NDArray[np.complex128], groups: Sequence[Sequence[int]]
) -> list[Reals]:
    """`Emission.pulses`, for groups of detectors."""
    means, repeats = light.schmidt_layers()
    shape, batched = line_up((grams, 3), (np.sqrt(means / (1 + means)), 2), (repeats.astype(np.int64), 1))
    modes = np.array([mode for pair in light.squeezed for mode in pair.modes])
    # A set of detectors that several groups share is worked out once.
    wanted = [
        sum(1 << detector for bit, detector in enumerate(group) if not pattern >> bit & 1)
        for group in groups
        for pattern in range(2 ** len(group))
    ]
    sets, set_of = np.unique(wanted, return_inverse=True)
    starts = np.cumsum([0] + [2 ** len(group) for group in groups])
    patterns = np.empty((math.prod(shape), len(wanted)))
    in_parallel(_patterns, len(patterns), *batched, modes, sets, set_of, starts, patterns, grain=512)
    return np.split(patterns.reshape(*shape, -1), starts[1:-1], axis=-1)


@kernel
def _patterns(
    start: int,
    stop: int,
    grams: Batched,
    squeezing: Batched,
    repeats: Batched,
    modes: NDArray,
    sets: NDArray,
    set_of: NDArray,
    starts: NDArray,
    patterns: Reals,
) -> None:
    count, detectors = len(modes), grams.rows.shape[1]
    # The last axis is the lane. Where there is a first axis of 2, it parts the high and low doubles.
    g = np.zeros((detectors, 2 * count, 2 * count, _LANES))
    t = np.zeros((count // 2, _LANES))
    matrix = np.zeros((2, 2 * count, 2 * count, _LANES))
    vacuum, dark = np.zeros((2, _LANES)), np.zeros((2, len(sets), _LANES))
    work = np.zeros((2, len(set_of), _LANES))
    for first in range(start, stop, _LANES):
        for lane in range(_LANES):
            row = grams.row_of[min(first + lane, stop - 1)]
            for d in range(detectors):
                for i in range(count):
                    for j in range(count):
                        entry = grams.rows[row, d, modes[i], modes[j]]
                        g[d, i, j, lane] = g[d, count + i, count + j, lane] = entry.real
                        g[d, count + i, j, lane], g[d, i, count + j, lane] = entry.imag, -entry.imag
            for index in range(len(sets)):
                dark[0, index, lane], dark[1, index, lane] = 1.0, 0.0
        for layer in range(squeezing.rows.shape[1]):
            for lane in range(_LANES):
                for pair in range(count // 2):
                    t[pair, lane] = squeezing.rows[squeezing.row_of[min(first + lane, stop - 1)], layer, pair]
            for index in range(1, len(sets)):  # the first set is the empty one
                _fill(g, t, sets[index], matrix)
                _dark_chance(matrix, t, vacuum)
                for lane in range(_LANES):
                    times = repeats.rows[repeats.row_of[min(first + lane, stop - 1)], layer]
                    chance = (vacuum[0, lane], vacuum[1, lane])
                    if times != 1:
                        chance = power(chance, times)
                    if layer:
                        chance = multiply(chance, (dark[0, index, lane], dark[1, index, lane]))
                    dark[0, index, lane], dark[1, index, lane] = chance
        _include_and_exclude(dark, set_of, starts, work)
        for lane in range(min(_LANES, stop - first)):
            for index in range(len(set_of)):
                patterns[first + lane, index] = max(work[0, index, lane], 0.0)


@kernel
def _fill(g: Reals, t: Reals, dark_set: int, matrix: Reals) -> None:
    """1 − Z·M̂."""
    size = matrix.shape[1]
    high, low = matrix[0], matrix[1]
    for i in range(size):
        sign = -1.0 if i < size // 2 else 1.0
        partner, pair = i ^ 1, i % (size // 2) // 2
        for j in range(size):
            for lane in range(_LANES):
                high[i, j, lane], low[i, j, lane] = 1.0 * (partner == j), 0.0
            for d in range(len(g)):
                if dark_set >> d & 1:
                    for lane in range(_LANES):
                        entry = subtract((high[i, j, lane], low[i, j, lane]), (g[d, partner, j, lane], 0.0))
                        high[i, j, lane], low[i, j, lane] = entry
            for lane in range(_LANES):
                entry = multiply((high[i, j, lane], low[i, j, lane]), (sign * t[pair, lane], 0.0))
                high[i, j, lane], low[i, j, lane] = add(entry, (1.0 * (i == j), 0.0))


@kernel
def _dark_chance(matrix: Reals, t: Reals, out: Reals) -> None:
    size = matrix.shape[1]
    high, low = matrix[0], matrix[1]
    for lane in range(_LANES):
        out[0, lane], out[1, lane] = 1.0, 0.0
    for k in range(size):
        for lane in range(_LANES):
            inverse = reciprocal((high[k, k, lane], low[k, k, lane]))
            high[k, k, lane], low[k, k, lane] = inverse
            out[0, lane], out[1, lane] = multiply((out[0, lane], out[1, lane]), inverse)
        for i in range(k + 1, size):
            for lane in range(_LANES):
                factor = multiply((high[i, k, lane], low[i, k, lane]), (high[k, k, lane], low[k, k, lane]))
                high[i, k, lane], low[i, k, lane] = factor
            for j in range(k + 1, size):
                for lane in range(_LANES):
                    step = multiply((high[i, k, lane], low[i, k, lane]), (high[k, j, lane], low[k, j, lane]))
                    high[i, j, lane], low[i, j, lane] = subtract((high[i, j, lane], low[i, j, lane]), step)
    for lane in range(_LANES):
        out[0, lane], out[1, lane] = square_root((out[0, lane], out[1, lane]))
    for pair in range(len(t)):
        for lane in range(_LANES):
            empty = subtract((1.0, 0.0), multiply((t[pair, lane], 0.0), (t[pair, lane], 0.0)))
            out[0, lane], out[1, lane] = multiply((out[0, lane], out[1, lane]), empty)


@kernel
def _include_and_exclude(dark: Reals, set_of: NDArray, starts: NDArray, work: Reals) -> None:
    for index in range(len(set_of)):
        for lane in range(_LANES):
            work[0, index, lane], work[1, index, lane] = (
                dark[0, set_of[index], lane],
                dark[1, set_of[index], lane],
            )
    for group in range(len(starts) - 1):
        bit = 1
        while bit < starts[group + 1] - starts[group]:
            for pattern in range(starts[group + 1] - starts[group]):
                if pattern & bit:
                    i, j = starts[group] + pattern, starts[group] + pattern - bit
                    for lane in range(_LANES):
                        difference = subtract(
                            (work[0, i, lane], work[1, i, lane]), (work[0, j, lane], work[1, j, lane])
                        )
                        work[0, i, lane], work[1, i, lane] = difference
            bit *= 2
