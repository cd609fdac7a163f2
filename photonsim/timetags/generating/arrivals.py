"""When light and dark counts reach the detectors, before dead time and jitter.

Both kinds of source are a clock whose ticks are independent. A pulsed source ticks with its pulses. The
stream of CW pairs and dark counts ticks every picosecond, so that two of its events never share a tag.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Flags, Reals
from photonsim.numerics.compiling import kernel
from photonsim.timetags.recording import NEVER, PICOSECONDS, Times

_LONGEST_CYCLE = 10**7
_EVENTS_AT_ONCE = 2**18


def pulse_period(repetition_rate: float) -> Fraction:
    """In picoseconds, to 1e-7. As a fraction, so that the tags' rounding repeats after its numerator."""
    period = PICOSECONDS / Fraction(repetition_rate)
    return min(period, Fraction(NEVER // 2)).limit_denominator(max(1, _LONGEST_CYCLE // period))


class Clock:
    """At each tick, outcome k has `chances[k]` and reaches the detectors marked in `hits[k]`."""

    def __init__(self, period: Fraction, chances: Reals, hits: Flags, rng: np.random.Generator):
        self.rates = chances @ hits * float(PICOSECONDS / period)  # at each detector
        possible = np.flatnonzero((chances > 0) & hits.any(axis=1))
        order = possible[np.argsort(-chances[possible], kind="stable")]
        self._cumulative, self._hits = np.cumsum(chances[order]), hits[order].astype(np.int64)
        busy = self._cumulative[-1] if len(order) else 0.0
        self._mean_gap = 0.0 if busy >= 1 else -1 / math.log1p(-max(busy, 1e-300))
        self._period, self._rng = period, rng
        self._last_tick = NEVER // math.ceil(period)
        self._tick = int(min(rng.standard_exponential() * self._mean_gap, self._last_tick))

    def until(self, end: int) -> list[Times]:
        """Each detector's arrivals from where the last call stopped."""
        stop, detectors = math.ceil(end / self._period), self._hits.shape[1]
        pieces: list[list[Times]] = [[np.empty(0, np.int64)] for _ in range(detectors)]
        while self._tick < stop:
            times, filled = np.empty((detectors, _EVENTS_AT_ONCE), np.int64), np.zeros(detectors, np.int64)
            self._tick = _draw(
                self._rng,
                (self._tick, stop, self._last_tick),
                self._period.as_integer_ratio(),
                self._mean_gap,
                self._cumulative,
                self._hits,
                times,
                filled,
            )
            for piece, row, count in zip(pieces, times, filled, strict=True):
                piece.append(row[:count])
        return [np.concatenate(piece) for piece in pieces]


def stream_clock(pairs: Reals, dark_rates: Reals, rng: np.random.Generator) -> Clock:
    """From `Emission.stream`."""
    first, second = np.triu_indices(len(pairs), 1)
    alone = np.maximum(2 * pairs.diagonal() - pairs.sum(axis=1), 0) + dark_rates
    one = np.eye(len(pairs), dtype=bool)
    chances = np.concatenate([alone, pairs[first, second]]) / PICOSECONDS
    return Clock(Fraction(1), chances, np.concatenate([one, one[first] | one[second]]), rng)


def pulse_clock(patterns: Reals, period: Fraction, rng: np.random.Generator) -> Clock:
    """From `Emission.pulses`, for a channel of all the detectors."""
    bits = np.arange(len(patterns).bit_length() - 1)
    return Clock(period, patterns, np.arange(len(patterns))[:, None] >> bits & 1 == 1, rng)


@kernel
def _draw(
    rng: np.random.Generator,
    ticks: tuple[int, int, int],
    period: tuple[int, int],
    mean_gap: float,
    cumulative: Reals,
    hits: NDArray[np.int64],
    times: Times,
    filled: NDArray[np.int64],
) -> int:
    """Fill `times` with events, skipping empty ticks geometrically. Gives the tick of the next event."""
    (tick, stop, last_tick), (cycle, ticks_in_cycle) = ticks, period
    for _ in range(times.shape[1]):
        if tick >= stop:
            break
        if ticks_in_cycle == 1:
            time = tick * cycle
        else:
            time = tick // ticks_in_cycle * cycle + tick % ticks_in_cycle * cycle // ticks_in_cycle
        drawn, outcome = rng.random() * cumulative[-1], 0
        while outcome < len(cumulative) - 1 and drawn >= cumulative[outcome]:
            outcome += 1
        for detector in range(len(filled)):  # always written and kept only on a hit, to spare a branch
            times[detector, filled[detector]] = time
            filled[detector] += hits[outcome, detector]
        tick += 1 + int(min(rng.standard_exponential() * mean_gap, float(last_tick)))
    return tick
