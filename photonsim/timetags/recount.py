"""Counting a file of time tags, from a tagger or from `simulate_tags`: in channels, or as a histogram."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.arguments import File, Names, Time, as_names
from photonsim.common.aliases import Progress, Reals
from photonsim.common.displayed import TextTable
from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.common.progress import task
from photonsim.optics.channels import CLOCK, Channel
from photonsim.timetags.alignment import Alignment, find_delays
from photonsim.timetags.histogram import (
    checked_offsets,
    checked_time,
    make_histogram,
    pair_of,
    show_picoseconds,
)
from photonsim.timetags.reading.opening import open_tags
from photonsim.timetags.reading.roles import ColumnOptions
from photonsim.timetags.reading.source import TagSource
from photonsim.timetags.recording import PICOSECONDS, Header, Recording
from photonsim.timetags.streams import delayed
from photonsim.timetags.tag_counts import TagCounts, make_counter, tally

DEFAULT_WINDOW = 1e-9  # for a tagger's file
DEFAULT_MAX_DELAY = 1e-6

_MOST_PAIRED = 8  # with more detectors, their pairs are not all counted unasked
_INDEPENDENT = 10**6  # picoseconds beyond the longest delay, after which a tagger's clicks are unrelated


def count_tags(
    file: File,
    *,
    window: Time | None = None,
    channels: Names = (),
    offsets: Mapping[str, Time] | None = None,
    align: bool = False,
    max_delay: Time | None = None,
    period: Time | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: Time | None = None,
    progress: Progress | None = None,
) -> TagCounts:
    """Count the coincidences in a file of tags: PicoQuant PTU, quTAG, CSV, NumPy, HDF5 or photonsim's own.

    A channel is written as ``ch0-ch1``, with a veto as ``ch0-ch1-!ch2``, and gated by the pulses as
    ``clock-ch0``. Singles are always counted. A tagger's file is counted in all pairs with a window of 1 ns,
    unless `channels` and `window` say otherwise, and the delays between its channels are sought up to
    `max_delay`. Each of `offsets` is subtracted from a detector's tags; `align` takes the rest from the
    delays found. `period` is that of the pulses, where it is not found. `columns` and `time_unit` describe
    a file of columns whose headings do not.
    """
    with open_tags(file, ColumnOptions(columns or {}, time_unit), progress) as source:
        return count_source(source, window, channels, offsets or {}, align, max_delay, period, progress)


def delay_histogram(
    file: File,
    pair: str,
    *,
    span: Time | None = None,
    bin_width: Time | None = None,
    offsets: Mapping[str, Time] | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: Time | None = None,
    progress: Progress | None = None,
) -> tuple[Reals, NDArray[np.int64]]:
    """The delays in seconds, from −span to span, and how many pairs of tags lie in the bin about each.

    For the `pair` ``ch0-ch1`` a delay is the time of ch1 minus that of ch0. ``ch0-ch0`` shows one detector's
    dead time and afterpulses, and ``clock-ch0`` its arrival times. The other arguments are `count_tags`'s.
    """
    with open_tags(file, ColumnOptions(columns or {}, time_unit), progress) as source:
        subtracted = checked_offsets(offsets or {})
        histogram = make_histogram(source, pair_of(source, pair), span, bin_width, subtracted, progress)
    return histogram.delays / PICOSECONDS, histogram.counts


def count_source(
    source: TagSource,
    window: Time | None,
    labels: Names,
    offsets: Mapping[str, Time],
    align: bool,
    max_delay: Time | None,
    period: Time | None,
    progress: Progress | None,
) -> TagCounts:
    with task("Reading") as report:
        names = list(source.census(report).sizes)
    usual_window = source.header.window if source.header else DEFAULT_WINDOW
    width = checked_time(usual_window if window is None else window, "window", 0.0)
    listed = _channels(source, as_names(labels), names)
    subtracted = checked_offsets(offsets)
    source.require(list(subtracted))
    reach = checked_time(DEFAULT_MAX_DELAY if max_delay is None else max_delay, "longest delay", 1e-9)
    pulses = None if period is None else checked_time(period, "period", 1e-10) * PICOSECONDS
    alignment = Alignment({}, None)
    if align or not source.header or (max_delay, period) != (None, None):
        with task("Finding delays") as report:
            alignment = find_delays(source, listed, reach * PICOSECONDS, pulses, report, max_delay is None)
    if align:
        subtracted = alignment.offsets(subtracted)
    _remark_on_timing(source, alignment, subtracted, width * PICOSECONDS, align)

    header = source.header or _tagger_header(source, reach * PICOSECONDS, alignment.period or source.period)
    latest = max([0, *subtracted.values()])
    clock_start = latest - (0 if CLOCK in names else subtracted.get(CLOCK, 0))
    singles = [Channel((name,)) for name in names]
    counter = make_counter(header, [*listed, *singles], width, place_of(window), clock_start)
    chunks = source.stream(names, progress)
    if any(subtracted.values()):
        chunks = delayed(
            chunks, [latest - subtracted.get(name, 0) for name in names], header.recording.duration
        )
    for chunk in chunks:
        counter.add(chunk)
    features = {"-".join(pair): feature for pair, feature in alignment.features.items()}
    return replace(
        tally(header, width, counter),
        delays={
            label: one.delay / PICOSECONDS for label, one in features.items() if one and not one.has_rival
        },
        offsets={name: offset / PICOSECONDS for name, offset in subtracted.items() if offset},
        period=alignment.period and alignment.period / PICOSECONDS,
        remarks=tuple(source.remarks),
        _delay_table=_delay_table(alignment, reach * PICOSECONDS),
    )


def _tagger_header(source: TagSource, reach: float, period: float) -> Header:
    """Accidentals are counted with a delay of whole periods, beyond all delays that were sought."""
    census, memory = source.census(), round(reach) + _INDEPENDENT
    cycle = round(period * math.ceil(1.25 * memory / period)) if period else 0
    names = tuple(census.sizes)
    recording = Recording(names, census.duration, source.period, cycle, memory, (0.0,) * len(names))
    return Header(recording, DEFAULT_WINDOW, (), None, "", "", {})


def _channels(source: TagSource, labels: Sequence[str], names: Sequence[str]) -> list[Channel]:
    """Those named, or else the recorded ones, or else all pairs."""
    if not labels and not source.header:
        if len(names) <= _MOST_PAIRED:
            return [Channel(pair) for pair in combinations(names, 2)]
        source.remark(f"has {len(names)} detectors, so only singles are counted. Name others with --channel.")
    found = []
    for label in labels or (source.header.channels if source.header else ()):
        channel = Channel.parse(label, names)
        source.require(channel.detectors)
        if channel.photons:
            cure = "Count clicks, as in D0-D1."
            raise PhotonsimError(
                f"tags hold no photon numbers, so '{label}' cannot be counted.", cure, place_of(label)
            )
        if not (channel.required or (channel.gated and channel.veto)) or len(set(channel.detectors)) < len(
            channel.detectors
        ):
            raise PhotonsimError(
                f"the channel '{label}' names a detector twice, or has only vetoes or only the clock.",
                "Write it as D0-D1, or with a veto as D0-D1-!D2.",
                place_of(label),
            )
        found.append(channel)
    return [channel for channel in dict.fromkeys(found) if not channel.is_singles]


def _remark_on_timing(
    source: TagSource, alignment: Alignment, offsets: Mapping[str, int], window: float, align: bool
) -> None:
    """Coincidences in the wrong place are only accidentals, and nothing else would show that."""
    missed, unclear = [], []
    for (first, second), feature in alignment.features.items():
        if feature and not feature.has_rival:
            left = feature.delay - offsets.get(second, 0) + offsets.get(first, 0)
            if feature.kind == "pulse":
                left = (left + feature.width / 2) % feature.width - feature.width / 2
            if abs(left) > max(window / 4, 2 * source.resolution, 100):
                missed.append(f"{first}-{second} by {show_picoseconds(left, 4)}")
        elif align and not {first, second} <= offsets.keys():
            unclear.append(f"{first}-{second}")
    if missed:
        cure = "Give each detector's delay with --offset." if align else "Add --align to make up for that."
        source.remark(
            f"has delays that put coincidences off the window's centre: {', '.join(missed)}. {cure}"
        )
    if unclear:
        source.remark(
            f"shows no clear delay for {', '.join(unclear)}. Give it with --offset, or a longer --max-delay."
        )
    if window < source.resolution > 1 and alignment.features:
        source.remark(
            f"has tags in steps of {show_picoseconds(source.resolution)}, which is more than the window."
        )


def _delay_table(alignment: Alignment, reach: float) -> TextTable | None:
    rows = []
    for pair, feature in alignment.features.items():
        if feature is None:
            rows.append(
                ("-".join(pair), "not found", f"nothing stands out within ±{show_picoseconds(reach)}")
            )
            continue
        delay = show_picoseconds(round(feature.delay, -1))
        sign = (
            "the arrival after each tick"
            if feature.kind == "pulse"
            else f"a {feature.kind}, by {feature.significance:.0f} σ"
        )
        rows.append(
            (
                "-".join(pair),
                *(("unclear", f"similar peaks, one at {delay}") if feature.has_rival else (delay, sign)),
            )
        )
    note = "A delay is the second detector's time minus the first's."
    if alignment.period:
        note += f" The pulses are {show_picoseconds(alignment.period, 5)} apart."
    return TextTable("Delays", ("pair", "delay", "seen as"), rows, note) if rows else None
