"""Running the coincidence counter over tags, and what it found."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Progress, Reals
from photonsim.common.errors import PhotonsimError, Place, warn
from photonsim.numerics.deviance import deviance_residuals
from photonsim.optics.detectors import Channel
from photonsim.timetags.coincidences import CoincidenceCounter, DelayHistogram
from photonsim.timetags.recording import PICOSECONDS, Chunk
from photonsim.timetags.tag_file import Header

_COARSE_WINDOW = 200e-12


@dataclass(frozen=True, eq=False)
class TagCounts:
    """What the counter found. Each array has an entry for each of `rows`."""

    seed: int
    setting: Mapping[str, str]  # which of the setup's settings was recorded
    window: float
    rows: tuple[tuple[str, str], ...]  # a channel's label, and "coincidences", "accidentals" or "singles"
    counts: NDArray[np.int64]
    seconds: Reals
    model: Reals | None = None  # the rate model's hertz; a recount has none

    @property
    def tags(self) -> int:
        return int(self.counts[[kind == "singles" for _, kind in self.rows]].sum())

    @property
    def rates(self) -> Reals:
        return self.counts / self.seconds

    @property
    def deviations(self) -> Reals | None:
        """Counted minus expected, in Poisson standard deviations."""
        return None if self.model is None else deviance_residuals(self.counts, self.model * self.seconds)

    def rate(self, channel: str, accidentals: bool = False) -> float:
        """The counted rate of a channel such as ``D0-D1``, in hertz."""
        for (label, kind), rate in zip(self.rows, self.rates, strict=True):
            if label == channel and (kind == "accidentals") == accidentals:
                return float(rate)
        counted = ", ".join(label for label, kind in self.rows if (kind == "accidentals") == accidentals)
        what = "accidentals" if accidentals else "counts"
        raise PhotonsimError(
            f"there are no {what} of '{channel}'.", f"There are some of: {counted or 'none'}."
        )

    def as_columns(self) -> dict[str, NDArray]:
        """The columns of rates.csv."""
        channel, kind = np.array(self.rows).T
        found = {"channel": channel, "kind": kind, "seconds": self.seconds, "counts": self.counts}
        compared = {"rate": self.rates, "model_rate": self.model, "deviation": self.deviations}
        return found | {name: values for name, values in compared.items() if values is not None}


def make_counter(
    header: Header, channels: Sequence[Channel], window: float, place: Place | None
) -> CoincidenceCounter:
    try:
        counter = CoincidenceCounter(header.recording, channels, window)
    except PhotonsimError as error:
        raise error.at(place) from None
    if any(len(channel.required) > 1 for channel in channels):
        if counter.too_short:
            warn("the recording is too short to delay a detector far, so accidentals are not counted.")
        if 0 < window < _COARSE_WINDOW:
            warn("tags are whole picoseconds, which changes the window by up to 1 ps: 0.5% or more of it.")
    return counter


def feeding(
    reader: CoincidenceCounter | DelayHistogram,
    chunks: Iterable[Chunk],
    header: Header,
    progress: Progress | None,
) -> Iterator[Chunk]:
    """Passes each chunk on, so that tags can be counted and written without being kept."""
    for chunk in chunks:
        reader.add(chunk)
        if progress:
            progress(chunk.end, header.recording.duration)
        yield chunk


def tally(header: Header, window: float, counter: CoincidenceCounter) -> TagCounts:
    duration, found = header.recording.duration, {}
    for channel, counts, accidentals in zip(
        counter.channels, counter.counts, counter.accidentals, strict=True
    ):
        found[channel.label, "coincidences" if len(channel.detectors) > 1 else "singles"] = counts, duration
        if accidentals >= 0:
            found[channel.label, "accidentals"] = accidentals, duration - counter.delay
    totals, times = np.array(list(found.values())).T
    return TagCounts(header.seed, header.setting, window, tuple(found), totals, times / PICOSECONDS)
