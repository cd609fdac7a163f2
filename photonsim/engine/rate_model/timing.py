"""What falls in a coincidence window. `spread` is the standard deviation of the delay between two tags."""

import math
from typing import Any

import numpy as np

from photonsim.numerics.compiling import routine

_TAILS = 6.0  # standard deviations, beyond which jitter moves no click


@routine
def pulses_within(time: float, repetition: float) -> float:
    """How many pulses follow a pulse within `time`."""
    return np.floor(time * repetition * (1 + 1e-12))


@routine
def spread_between(first: Any, second: Any) -> float:
    """For two detectors' records."""
    return math.sqrt(first.jitter**2 + second.jitter**2)


@routine
def captured(window: float, spread: float) -> float:
    """The chance that two clicks of one event lie within half a window. A zero window takes them all."""
    if window == 0 or window > 2 * _TAILS * spread:
        return 1.0
    return math.erf(window / (math.sqrt(8.0) * spread))


@routine
def shared_window(window: float, spread: float) -> float:
    """The length of time in which an event must fall for both its clicks to land in a given window."""
    if window == 0 or spread == 0:
        return window
    x = window / (math.sqrt(2.0) * spread)
    return window * math.erf(x) + spread * math.sqrt(2 / math.pi) * math.expm1(-x * x)


@routine
def neighbours(window: float, spread: float, repetition: float) -> float:
    """The mean number of other pulses whose clicks would lie in the window of a pulse's click."""
    if window == 0:
        return 0.0
    if spread * repetition > 1:  # jitter has washed out the pulse train, to 1e-8
        return max(window * repetition - captured(window, spread), 0.0)
    half = window / 2
    certain = pulses_within(max(half - _TAILS * spread, 0.0), repetition)
    doubtful = 0.0
    for pulse in range(int(certain) + 1, int(pulses_within(half + _TAILS * spread, repetition)) + 1):
        delay, scale = pulse / repetition, math.sqrt(2.0) * spread
        doubtful += math.erfc((delay - half) / scale) - math.erfc((delay + half) / scale)
    return 2 * certain + doubtful
