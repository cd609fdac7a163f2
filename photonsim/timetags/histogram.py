"""The histogram of the delays between two channels, and making one from a file of tags."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsim.bench.arguments import Time, as_seconds
from photonsim.common.aliases import Progress, Reals
from photonsim.common.errors import PhotonsimError, warn
from photonsim.common.located import place_of
from photonsim.optics.channels import CLOCK, Channel
from photonsim.timetags.coincidences import DelayHistogram
from photonsim.timetags.reading.source import TagSource
from photonsim.timetags.recording import NEVER, PICOSECONDS, Recording
from photonsim.units.symbols import TIME, show

MAX_WINDOW = 1e-3
MAX_BINS = 100_001
MAX_HISTOGRAM_PAIRS = 10_000_000_000

_DEFAULT_SIDE_BINS = 250
_TAGGER_SPAN = 100_000  # picoseconds
_EVEN_STEPS = 50  # with so many of the tagger's steps in a bin, one more or less makes only 2%


@dataclass(frozen=True, eq=False)
class Histogram:
    delays: Reals  # the bins' centres in picoseconds, ascending in equal steps
    counts: NDArray[np.int64]

    @property
    def width(self) -> float:
        return float(self.delays[1] - self.delays[0])

    @cached_property
    def edges(self) -> Reals:
        return np.append(self.delays - self.width / 2, self.delays[-1] + self.width / 2)

    def areas(self, centres: ArrayLike, window: float) -> Reals:
        """The counts within ± window/2. A bin on the edge counts by the share of it that is inside."""
        sums, at = np.append(0, np.cumsum(self.counts)), np.asarray(centres)
        return np.interp(at + window / 2, self.edges, sums) - np.interp(at - window / 2, self.edges, sums)


def checked_time(given: Time, name: str, least: float) -> float:
    """In seconds."""
    seconds = as_seconds(given, name)
    if not least - 1e-9 * abs(least) <= seconds <= MAX_WINDOW:
        raise PhotonsimError(
            f"the {name} is {seconds:g} s, which is out of range.",
            f"Give a time from {show(least, TIME)} to {show(MAX_WINDOW, TIME)} with its unit, such as 2ns.",
            place_of(given),
        )
    return seconds


def show_picoseconds(time: float, digits: int = 6) -> str:
    return show(time / PICOSECONDS, TIME, digits)


def checked_offsets(offsets: Mapping[str, Time]) -> dict[str, int]:
    """In picoseconds."""
    return {
        name: round(checked_time(time, f"offset of {name}", -MAX_WINDOW) * PICOSECONDS)
        for name, time in offsets.items()
    }


def pair_of(source: TagSource, label: str) -> tuple[str | None, str]:
    """The two detectors of a label such as ``D0-D1``. None stands for the clock."""
    names = Channel.split(label)
    if len(names) != 2:
        raise PhotonsimError(f"'{label}' is not a pair of detectors.", "Write it as D0-D1.", place_of(label))
    is_clock = names[0] == CLOCK and not _has_detector_named_clock(source)
    return None if is_clock else names[0], names[1]


def _has_detector_named_clock(source: TagSource) -> bool:
    if source.header:
        return CLOCK in source.header.recording.detectors
    return not source.period and CLOCK in source.census().sizes


def recording_of(source: TagSource, names: list[str]) -> Recording:
    """Enough for a histogram, without a pass through the file."""
    cycle = source.header.recording.cycle if source.header else 0
    return Recording(tuple(names), NEVER, source.period, cycle, 0, (0.0,) * len(names))


def make_histogram(
    source: TagSource,
    pair: tuple[str | None, str],
    span: Time | None,
    bin_width: Time | None,
    offsets: Mapping[str, int],
    progress: Progress | None,
    usual_side_bins: int = _DEFAULT_SIDE_BINS,
) -> Histogram:
    """One pass through the file. Each detector's offset is subtracted from its tags."""
    (first, second), place = pair, place_of(span, bin_width)
    names = list(dict.fromkeys(name for name in pair if name is not None))
    if source.header or offsets.keys() - {*names, CLOCK}:
        source.require([*names, *(offsets.keys() - {CLOCK})])
    reach = _default_span(source, pair) if span is None else checked_time(span, "span", 1e-12) * PICOSECONDS
    width = _bin_width(source, bin_width, reach / usual_side_bins)
    # The last bin is centred on the span, or where the tagger's step forbids that, it contains it.
    side_bins = max(math.ceil(reach / width * (1 - 1e-9) - 0.5 * (source.resolution > 1)), 1)
    if 2 * side_bins + 1 > MAX_BINS:
        problem = f"the histogram has {2 * side_bins + 1:,} bins; the limit is {MAX_BINS:,} bins."
        raise PhotonsimError(problem, "Give a shorter --span, or a wider --bin-width.", place)
    centre = offsets.get(second, 0) - offsets.get(first or CLOCK, 0)
    histogram = DelayHistogram(recording_of(source, names), first, second, width, side_bins, centre)
    share_read, seen = 1.0, np.zeros(len(names), np.int64)

    def report(done: int, total: int) -> None:
        nonlocal share_read
        share_read = max(done, 1) / total
        if progress:
            progress(done, total)

    for chunk in source.stream(names, report):
        histogram.add(chunk)
        seen += [len(times) for times in chunk.times]
        if (pairs := histogram.counts.sum()) > 1e6 and pairs / share_read > MAX_HISTOGRAM_PAIRS:
            problem = f"this has about {pairs / share_read:.0e} pairs; the limit is {MAX_HISTOGRAM_PAIRS:,}."
            raise PhotonsimError(problem, "Give a shorter --span.", place)
    if not seen.all():
        source.require(names)
    return Histogram(histogram.delays.astype(float), histogram.counts)


def _default_span(source: TagSource, pair: tuple[str | None, str]) -> float:
    """In picoseconds: enough for the window, the jitter, every peak, three pulses, or a recovery."""
    if pair[0] is None:
        return min(source.period, MAX_WINDOW * PICOSECONDS) or 1
    wanted = [3.5 * source.period, 1000 if source.header else _TAGGER_SPAN]
    if source.header:
        recording = source.header.recording
        jitter = max(recording.jitter[recording.detectors.index(name or "")] for name in pair)
        recovery = recording.memory / 5 if pair[0] == pair[1] else 0
        wanted += [
            2.5 * source.header.window * PICOSECONDS,
            1.3 * recording.longest_delay + 10 * jitter,
            recovery,
        ]
    return min(max(wanted), MAX_WINDOW * PICOSECONDS)


def usual_width(source: TagSource, least: float) -> int:
    """1, 2 or 5 times a power of ten, to the nearest multiple of the tagger's step."""
    decade = 10 ** math.floor(math.log10(max(least, 1)))
    width = next(n * decade for n in (1, 2, 5, 10) if n * decade >= least * (1 - 1e-9))
    return source.resolution * max(round(width / source.resolution), 1)


def _bin_width(source: TagSource, given: Time | None, usual: float) -> int:
    if given is None:
        return usual_width(source, usual)
    asked = checked_time(given, "bin width", 1e-12) * PICOSECONDS
    width = round(asked)
    if not math.isclose(width, asked):
        warn(f"tags are whole picoseconds, so the bins are {width} ps wide, not {asked:.6g} ps.")
    if width % source.resolution and width < _EVEN_STEPS * source.resolution and not source.period:
        warn(
            f"the tags come in steps of {show_picoseconds(source.resolution)}, so bins of {width} ps fill "
            "unevenly. Give a multiple of the step as the bin width."
        )
    return width
