"""Reading a file of time tags again: with another window or other channels, or as a histogram."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.arguments import File, Names, Time, as_names, as_seconds
from photonsim.common.aliases import Progress, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.optics.detectors import Channel
from photonsim.timetags.coincidences import DelayHistogram
from photonsim.timetags.recording import PICOSECONDS
from photonsim.timetags.tag_counts import TagCounts, feeding, make_counter, tally
from photonsim.timetags.tag_file import TagFile
from photonsim.units.symbols import TIME, show

MAX_WINDOW = 1e-3
MAX_BINS = 100_001
MAX_HISTOGRAM_PAIRS = 10_000_000_000

_DEFAULT_SIDE_BINS = 250


def count_tags(
    file: File,
    *,
    window: Time | None = None,
    channels: Names = (),
    progress: Progress | None = None,
) -> TagCounts:
    """Count a file of tags again, with its own window and channels or with others.

    A channel is written as ``D0-D1``, or with a veto as ``D0-D1-!D2``. Singles are always counted.
    """
    tags = TagFile(file)
    header = tags.header
    width = _time(header.window if window is None else window, "window", 0.0)
    named = (_channel(tags, label) for label in as_names(channels) or header.channels)
    listed = dict.fromkeys(channel for channel in named if len(channel.detectors) > 1)
    singles = [Channel((name,)) for name in tags.sizes]
    counter = make_counter(header, [*listed, *singles], width, place_of(window))
    for _ in feeding(counter, tags.chunks(), header, progress):
        pass
    return tally(header, width, counter)


def delay_histogram(
    file: File,
    pair: str,
    *,
    span: Time | None = None,
    bin_width: Time | None = None,
    progress: Progress | None = None,
) -> tuple[Reals, NDArray[np.int64]]:
    """The delays in seconds, from −span to span, and how many pairs of tags lie in the bin about each.

    For the `pair` ``D0-D1`` a delay is the time of D1 minus that of D0. ``D0-D0`` shows one detector's
    dead time and afterpulses.
    """
    tags, names = TagFile(file), [name.strip() for name in pair.split("-")]
    if len(names) != 2:
        raise PhotonsimError(f"'{pair}' is not a pair of detectors.", "Write it as D0-D1.", place_of(pair))
    for name in names:
        tags.index(name)
    recording = tags.header.recording
    reach = _default_span(tags, names) if span is None else _time(span, "span", 1e-12) * PICOSECONDS
    if bin_width is None:
        width = _round_up(reach / _DEFAULT_SIDE_BINS)
    else:
        width = round(_time(bin_width, "bin width", 1e-12) * PICOSECONDS)
    side_bins = math.ceil(reach / width * (1 - 1e-9))
    pairs = tags.sizes[names[0]] * tags.sizes[names[1]] * min(2 * side_bins * width / recording.duration, 1)
    if 2 * side_bins + 1 > MAX_BINS or pairs > MAX_HISTOGRAM_PAIRS:
        raise PhotonsimError(
            f"the histogram has {2 * side_bins + 1:,} bins and about {pairs:,.0f} pairs of tags; "
            f"the limits are {MAX_BINS:,} bins and {MAX_HISTOGRAM_PAIRS:,} pairs.",
            "Give a shorter --span, or a wider --bin-width.",
            place_of(span, bin_width),
        )
    histogram = DelayHistogram(recording, names[0], names[1], width, side_bins)
    for _ in feeding(histogram, tags.chunks(), tags.header, progress):
        pass
    return histogram.delays / PICOSECONDS, histogram.counts


def _default_span(tags: TagFile, names: Sequence[str]) -> float:
    """In picoseconds: enough for the window, the jitter, three pulses, or one detector's recovery."""
    recording = tags.header.recording
    jitter = max(recording.jitter[tags.index(name)] for name in names)
    recovery = recording.memory / 5 if names[0] == names[1] else 0
    wanted = (2.5 * tags.header.window * PICOSECONDS, 10 * jitter, 3.5 * recording.period, recovery, 1000)
    return min(max(wanted), MAX_WINDOW * PICOSECONDS)


def _round_up(width: float) -> int:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10 ** math.floor(math.log10(max(width, 1)))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= width * (1 - 1e-9))


def _time(given: Time, name: str, least: float) -> float:
    seconds = as_seconds(given, name)
    if not least * (1 - 1e-9) <= seconds <= MAX_WINDOW:
        raise PhotonsimError(
            f"the {name} is {seconds:g} s, which is out of range.",
            f"Give a time from {show(least, TIME)} to {show(MAX_WINDOW, TIME)} with its unit, such as 2ns.",
            place_of(given),
        )
    return seconds


def _channel(tags: TagFile, label: str) -> Channel:
    names = [name.strip() for name in label.split("-")]
    channel = Channel(
        tuple(name for name in names if not name.startswith("!")),
        tuple(name[1:].strip() for name in names if name.startswith("!")),
    )
    if not channel.required or len({tags.index(name) for name in channel.detectors}) < len(names):
        raise PhotonsimError(
            f"the channel '{label}' names a detector twice, or has only vetoes.",
            "Write it as D0-D1, or with a veto as D0-D1-!D2.",
            place_of(label),
        )
    return channel
