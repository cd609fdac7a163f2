"""Finding the delays between a tagger's channels, and the offsets that make up for them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from photonsim.common.aliases import Progress
from photonsim.common.records import record
from photonsim.optics.channels import CLOCK, Channel
from photonsim.timetags.coincidences import DelayHistogram
from photonsim.timetags.histogram import (
    MAX_BINS,
    MAX_WINDOW,
    Histogram,
    make_histogram,
    recording_of,
    usual_width,
)
from photonsim.timetags.peaks import Feature, find_period, find_zero, pulse_phase
from photonsim.timetags.reading.source import TagSource
from photonsim.timetags.recording import PICOSECONDS

SEARCH_SIDE_BINS = 10_000

_LEAST_PEAKS = 7  # among which one can stand out
_ENOUGH_PAIRS = 20_000_000  # in one histogram; the rest of the file would add nothing

Pair = tuple[str, str]


@record
class Alignment:
    """Times are in picoseconds, and a pair's delay is the time of its second minus that of its first."""

    features: Mapping[Pair, Feature | None]
    period: float | None

    def offsets(self, given: Mapping[str, int]) -> dict[str, int]:
        """Those `given`, and others along the clearest delays: a maximum spanning tree (Prim's method)."""
        clear = {pair: one for pair, one in self.features.items() if one and not one.has_rival}
        # The clock fixes a delay only up to whole periods, so it comes last.
        waiting = sorted(clear, key=lambda pair: (clear[pair].kind == "pulse", -clear[pair].significance))
        offsets = dict(given)
        while waiting:
            is_pulse = clear[waiting[0]].kind == "pulse"
            joined = (p for p in waiting if offsets.keys() & p and (clear[p].kind == "pulse") == is_pulse)
            first, second = pair = next(joined, waiting[0])
            waiting.remove(pair)
            delay = round(clear[pair].delay)
            if first not in offsets:
                offsets[first] = offsets[second] - delay if second in offsets else 0
            offsets.setdefault(second, offsets[first] + delay)
        if CLOCK not in given:
            zero = offsets.get(CLOCK, 0)
            offsets = {name: offset - zero * (not given) for name, offset in offsets.items()}
        return offsets


def find_delays(
    source: TagSource,
    channels: Iterable[Channel],
    reach: float,
    period: float | None,
    progress: Progress | None,
    may_widen: bool,
) -> Alignment:
    """Between the trigger of each channel and its other detectors, up to ± `reach` or several slow pulses."""
    pairs: dict[Pair, bool] = {}  # whether the first is the pulse clock
    for channel in channels:
        first, *others = channel.detectors
        pairs |= {(first, other): False for other in others if (other, first) not in pairs}
        pairs |= {(CLOCK, first): True} if channel.gated and source.period else {}
    if not pairs:
        return Alignment({}, period)
    names = list(dict.fromkeys(name for pair, is_clock in pairs.items() for name in pair[is_clock:]))
    recording, counters = recording_of(source, names), {}
    for (first, second), is_clock in pairs.items():
        span = source.period if is_clock else reach
        width = usual_width(source, span / (250 if is_clock else SEARCH_SIDE_BINS))
        bins = math.ceil(span / width)
        counters[first, second] = DelayHistogram(recording, None if is_clock else first, second, width, bins)
    for chunk in source.stream(names, progress):
        hungry = [counter for counter in counters.values() if counter.counts.sum() < _ENOUGH_PAIRS]
        for counter in hungry:
            counter.add(chunk)
        if not hungry:
            break
    features: dict[Pair, Feature | None] = {}
    periods = []
    for pair, counter in counters.items():
        histogram = Histogram(counter.delays.astype(float), counter.counts)
        if pairs[pair]:
            delay = pulse_phase(histogram, source.period) % source.period
            features[pair] = (
                Feature(delay, "pulse", source.period, 0, has_rival=False) if counter.counts.any() else None
            )
        else:
            pulses = period or period_of(histogram, source.period)
            if may_widen and (slow := slow_pulses(source, pair, histogram, pulses, {})):
                pulses = period or slow[1]
                features[pair] = _sharpened(find_zero(slow[0], pulses), histogram, slow[0].width)
            else:
                features[pair] = find_zero(histogram, pulses)
            periods.append(pulses)
            if features[pair] is None and pulses:
                features[pair] = Feature(pulse_phase(histogram, pulses), "peak", pulses, 0, has_rival=True)
    found = [one for one in periods if one]
    return Alignment(features, float(np.sort(found)[len(found) // 2]) if found else period)


def _sharpened(peak: Feature | None, fine: Histogram, within: float) -> Feature | None:
    """A peak among pulses that is known to `within` a coarse bin, placed by a histogram with finer ones."""
    if peak is None:
        return None
    shift = math.remainder(pulse_phase(fine, peak.width) - peak.delay, peak.width)
    return replace(peak, delay=peak.delay + shift) if abs(shift) < within and fine.counts.any() else peak


def independent_pairs(source: TagSource, pair: Pair, histogram: Histogram) -> float:
    """N₁ N₂ · range / duration: the pairs that the histogram of two independent detectors would hold."""
    census = source.census()
    return math.prod(census.sizes[name] for name in pair) * float(np.ptp(histogram.edges)) / census.duration


def slow_pulses(
    source: TagSource, pair: Pair, histogram: Histogram, period: float | None, offsets: Mapping[str, int]
) -> tuple[Histogram, float] | None:
    """A longer histogram and its period, if this one is too short to show the pulses.

    The sign of them is that, away from its few peaks, it holds fewer pairs than independent detectors give.
    """
    if period and np.ptp(histogram.delays) > _LEAST_PEAKS * period:
        return None
    while True:
        parts = np.sort([part.sum() for part in np.array_split(histogram.counts, 50)])
        expected, span = 0.8 * independent_pairs(source, pair, histogram), histogram.delays[-1] / PICOSECONDS
        if span > 0.9 * MAX_WINDOW or not (period or parts[:40].sum() < 0.85 * expected - 3 * expected**0.5):
            return None
        span = min(10 * span, MAX_WINDOW)
        histogram = make_histogram(source, pair, span, None, offsets, None, MAX_BINS // 4)
        period = period_of(histogram, source.period) or period
        if period and (np.ptp(histogram.delays) > _LEAST_PEAKS * period or span == MAX_WINDOW):
            return histogram, period


def period_of(histogram: Histogram, stated: float, shortest: float = 0) -> float | None:
    """The histogram's own. A `stated` one only makes it exact: it may be of a divided or unrelated clock."""
    found = find_period(histogram, shortest)
    if found and stated:
        exact = stated / round(stated / found) if stated > found else stated * round(found / stated)
        return exact if math.isclose(exact, found, rel_tol=2e-3) else found
    return found
