"""Distributions over which detectors have clicked: arrays with a bit of the index for each detector.

The first `size` entries are used. Outcomes in which a veto clicks have higher bits, and are dropped.
Only positive terms are summed, so that no rate is negative and a tiny one keeps its digits.
"""

import math

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.numerics.compiling import routine


@routine
def add_stream(distribution: Reals, size: int, hits: int, mean: float) -> None:
    """Let a Poisson number of events make the detectors `hits` click."""
    if mean <= 0:
        return
    some = -math.expm1(-mean)
    none = 1 - some if mean < 1 else math.exp(-mean)
    for clicked in range(size - 1, -1, -1):
        before = distribution[clicked]
        distribution[clicked] = before * none
        if hits < size:
            distribution[clicked | hits] += before * some


@routine
def unite(first: Reals, second: Reals, size: int, spare: Reals) -> None:
    """Replace `first` by the distribution of its union with the independent `second`."""
    for clicked in range(size):
        spare[clicked] = 0.0
    for a in range(size):
        for b in range(size):
            spare[a | b] += first[a] * second[b]
    for clicked in range(size):
        first[clicked] = spare[clicked]


@routine
def add_pulses(distribution: Reals, pulse: Reals, pulses: float, size: int, spares: Reals) -> None:
    """Unite with this mean number of pulses, of which the last comes only sometimes. Spoils `pulse`."""
    left, last = int(pulses), pulses - np.floor(pulses)
    if last > 0:
        for clicked in range(size):
            spares[0, clicked] = last * pulse[clicked]
        spares[0, 0] += 1 - last
        unite(distribution, spares[0], size, spares[1])
    while left:
        if left & 1:
            unite(distribution, pulse, size, spares[1])
        left >>= 1
        if left:
            unite(pulse, pulse, size, spares[1])


@routine
def thin(patterns: Reals, detectors: int, bit: int, kept: float) -> None:
    """Keep one detector's click with the chance `kept`."""
    if kept < 1:
        for pattern in range(1 << detectors):
            if pattern >> bit & 1:
                patterns[pattern ^ (1 << bit)] += patterns[pattern] * (1 - kept)
                patterns[pattern] *= kept
