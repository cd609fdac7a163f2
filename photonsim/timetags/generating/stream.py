"""The arrivals of CW light and dark counts: a Poisson process of events with one photon or two.

Bunched photons of different pairs are events of two photons too. This cluster process has the light's g²(τ).
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.engine.arrival_times.clocks import Clocks
from photonsim.engine.arrival_times.pair_delays import PairDelays, bunching_delays, pair_delays
from photonsim.engine.emission import Emission
from photonsim.engine.window import TAILS, captured, normal_cdf
from photonsim.timetags.generating.routing import Routed, Row
from photonsim.timetags.generating.ticks import Ticks
from photonsim.timetags.recording import PICOSECONDS, Times

_POINTS = 6000  # on the grid of delays
_LEAST_POINTS_IN_PEAK = 13
_LEAST_WIDTH = 1e-3  # picoseconds
_ROUNDING = 1e-6  # relative to a rate
_NOTICEABLE = 0.003  # of the accidentals


class _Delays:
    """The delay of detector e after d, drawn by inverting its distribution function on a grid.

    A second photon within `separation` of the first is dropped, since the two give one click.
    """

    def __init__(self, peaks: PairDelays, d: int, e: int, separation: float = -1.0) -> None:
        rate, delay, width = (array[:, d, e, 0] for array in (peaks.rate, peaks.delay, peaks.width))
        used = abs(rate) > _ROUNDING**2 * abs(rate).sum()
        rate, delay = rate[used] / (1 + (d == e)), delay[used] * PICOSECONDS  # the diagonal has both orders
        width = np.maximum(width[used] * PICOSECONDS, _LEAST_WIDTH)
        self.first, self.second, self._separation = d, e, separation * PICOSECONDS
        points = max(_POINTS // max(len(rate), 1), _LEAST_POINTS_IN_PEAK)
        self._grid = np.unique(delay + width * np.linspace(-TAILS, TAILS, points)[:, None])
        below = normal_cdf((self._grid[:, None] - delay) / width) @ rate
        self._below = np.maximum.accumulate(np.maximum(below, 0))
        self.rate = max(float(rate.sum()), 0.0)
        self.is_negative = bool((self._below - below > _ROUNDING * abs(rate).sum()).any())

    def row(self, rng: np.random.Generator) -> Row:
        def scatter(times: Times) -> Times:
            delays = np.interp(rng.random(len(times)) * self._below[-1], self._below, self._grid)
            return (times + np.rint(delays).astype(np.int64))[abs(delays) > self._separation]

        return Row(self.second, self.rate, (math.floor(self._grid[0]), math.ceil(self._grid[-1])), scatter)


def stream_arrivals(
    clocks: Clocks, emission: Emission, rng: np.random.Generator, remarks: list[str]
) -> Routed:
    """`clocks` is for one setting. What cannot be simulated is added to `remarks`."""
    count = len(clocks.offset)
    pairs = np.zeros((count, count)) if emission.stream is None else emission.stream
    alone = np.maximum(2 * pairs.diagonal() - pairs.sum(axis=1), 0) + clocks.of_detectors("dark_rate")[:, 0]
    first, second = np.triu_indices(count, 1)
    at_once, delayed = pairs[first, second], []
    if (clocks.has_peaks | clocks.long_packets).any() and (peaks := pair_delays(clocks, emission)):
        at_once, delayed = 0 * at_once, [_Delays(peaks, d, e) for d, e in zip(first, second, strict=True)]
        if (clocks.routes_differ | clocks.long_packets).any():
            doubles = [_Delays(peaks, d, d, float(clocks.least_separation[0])) for d in range(count)]
            alone, delayed = np.maximum(alone - [both.rate for both in doubles], 0), delayed + doubles
    if bunching := bunching_delays(clocks, emission):
        bunched = [_Delays(bunching, d, e) for d, e in zip(*np.triu_indices(count), strict=True)]
        left = alone - bunching.rate[..., 0].sum(axis=(0, 2))
        if (left >= 0).all() and not any(delays.is_negative for delays in bunched):
            alone, delayed = left, delayed + bunched
        else:
            remarks += _bunching_left_out(clocks, bunching, pairs.diagonal())
    delayed = [delays for delays in delayed if delays.rate > 0]

    # The first rows are the detectors themselves, and each kind of delayed second photon has one more.
    one = np.eye(count + len(delayed), dtype=bool)
    firsts = np.array([delays.first for delays in delayed], int)
    hits = np.concatenate([one[:count], one[first] | one[second], one[firsts] | one[count:]])
    rates = np.concatenate([alone, at_once, [delays.rate for delays in delayed]])
    sharing_rng, *delay_rngs = rng.spawn(1 + len(delayed))
    rows = [Row(detector, float(rate)) for detector, rate in enumerate(rates @ hits[:, :count])]
    rows += [delays.row(own_rng) for delays, own_rng in zip(delayed, delay_rngs, strict=True)]
    # A zero window counts equal tags as one event, so there different events never share a picosecond.
    sharing = sharing_rng if clocks.window.any() else None
    return Routed(Ticks(Fraction(1), rates[None] / PICOSECONDS, hits, rng, sharing), rows)


def _bunching_left_out(clocks: Clocks, bunching: PairDelays, singles: Reals) -> Iterator[str]:
    in_window = (bunching.rate * captured(clocks.window, bunching.width, bunching.delay)).sum(axis=0)[..., 0]
    if (abs(in_window) > _NOTICEABLE * np.outer(singles, singles) * clocks.window).any():
        yield (
            "the tags leave out the correlations between the photons of this CW light: they can show only "
            "bunching, with less than one click in a coherence time. The rate model includes them."
        )
