import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from photonsim.common.errors import PhotonsimError
from photonsim.optics.channels import Channel
from photonsim.timetags.coincidences import CoincidenceCounter, DelayHistogram
from photonsim.timetags.recording import Chunk, Recording

DURATION = 200
CHANNELS = [
    Channel(tuple(required), tuple(veto))
    for required, veto in [("A", ""), ("AB", ""), ("BA", ""), ("ABC", ""), ("A", "BC"), ("CA", "B")]
]
instants = st.integers(0, DURATION - 1)
three_detectors = st.tuples(*[st.lists(instants, max_size=30).map(sorted)] * 3)
some_cuts = st.sets(instants, max_size=12).map(sorted)


def recording(cycle=0, jitter=0.0):
    return Recording(("A", "B", "C"), DURATION, float(cycle), cycle, 10, (0.0, 0.0, jitter))


def feed(reader, tags, cuts):
    for start, end in zip([0, *cuts], [*cuts, DURATION], strict=True):
        parts = (np.array([time for time in times if start <= time < end], np.int64) for times in tags)
        reader.add(Chunk(end, tuple(parts)))
    return reader


def brute_force(tags, channel, window, delay=0):
    tags = dict(zip("ABC", tags, strict=True))
    tags[channel.required[-1]] = [time + delay for time in tags[channel.required[-1]]]

    def near(time, name):
        return any(abs(other - time) <= window / 2 for other in tags[name])

    return sum(
        all(near(time, name) for name in channel.required[1:])
        and not any(near(time, v) for v in channel.veto)
        for time in tags[channel.required[0]]
        if time >= delay
    )


@settings(max_examples=100)
@given(three_detectors, some_cuts, st.integers(0, 30), st.sampled_from([0, 7]))
def test_counter_equals_brute_force_for_any_chunks(tags, cuts, window, cycle):
    counter = feed(CoincidenceCounter(recording(cycle), CHANNELS, window * 1e-12), tags, cuts)
    assert list(counter.counts) == [brute_force(tags, channel, window) for channel in CHANNELS]
    assert list(counter.accidentals) == [
        brute_force(tags, channel, window, counter.delay)
        if len(channel.required) > 1 and (window or cycle)
        else -1
        for channel in CHANNELS
    ]
    assert counter.delay % (cycle or 1) == 0
    assert counter.delay > window // 2 * 2 + 10 or not (window or cycle)


@given(three_detectors, some_cuts, st.integers(1, 6), st.integers(1, 9), st.sampled_from("AB"))
def test_histogram_equals_brute_force(tags, cuts, width, side_bins, second):
    histogram = feed(DelayHistogram(recording(), "A", second, width, side_bins), tags, cuts)
    stops = tags["AB".index(second)]
    delays = [b - a for i, a in enumerate(tags[0]) for j, b in enumerate(stops) if second != "A" or i != j]
    expected = [
        sum(-width / 2 <= delay - centre < width / 2 for delay in delays) for centre in histogram.delays
    ]
    assert list(histogram.counts) == expected


def test_a_zero_window_is_refused_only_for_tags_with_jitter():
    assert feed(CoincidenceCounter(recording(jitter=5), CHANNELS[:3], 0), ([4], [4], []), []).counts[1] == 1
    with pytest.raises(PhotonsimError, match="A-B-C have jitter"):
        CoincidenceCounter(recording(jitter=5), CHANNELS, 0)


@settings(max_examples=100)
@given(three_detectors, some_cuts, st.integers(0, 30), st.sampled_from([(7, 1), (22, 3)]), st.integers(0, 5))
def test_gated_channels_count_ticks_for_any_chunks(tags, cuts, window, cycle, start):
    period = Fraction(*cycle)
    pulsed = Recording(("A", "B", "C"), DURATION, float(period), cycle[0], 10, (0.0,) * 3)
    channels = [Channel.parse(label) for label in ("clock-A", "clock-A-B", "clock-B-!C", "clock-!A-!B")]
    counter = feed(CoincidenceCounter(pulsed, channels, window * 1e-12, start), tags, cuts)
    ticks = [start + math.floor(n * period) for n in range(math.ceil(DURATION / period))]

    def near(tick, name):
        return any(abs(time - tick) <= window / 2 for time in tags["ABC".index(name)])

    assert list(counter.counts) == [
        sum(all(near(t, n) for n in one.required) and not any(near(t, n) for n in one.veto) for t in ticks)
        for one in channels
    ]
