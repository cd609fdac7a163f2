"""A coincidence counter and a delay histogram, fed chunk by chunk."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Flags
from photonsim.common.errors import PhotonsimError
from photonsim.numerics.compiling import kernel
from photonsim.optics.detectors import Channel
from photonsim.timetags.recording import NEVER, PICOSECONDS, Chunk, Recording, Times


class _Backlog:
    """Holds a tag until all tags up to `ahead` after it are known, with those up to `behind` before it."""

    def __init__(self, recording: Recording, behind: int, ahead: int) -> None:
        self._duration, self._behind, self._ahead = recording.duration, behind, ahead
        self._done = 0
        self.times = [np.empty(0, np.int64) for _ in recording.detectors]

    def add(self, chunk: Chunk) -> list[Times]:
        """Each detector's tags that have become ready. Their surroundings are then in `times`."""
        self.times = [
            np.concatenate([old[np.searchsorted(old, self._done - self._behind) :], new])
            for old, new in zip(self.times, chunk.times, strict=True)
        ]
        start, self._done = self._done, NEVER if chunk.end >= self._duration else chunk.end - self._ahead
        return [times[slice(*np.searchsorted(times, (start, self._done)))] for times in self.times]


class CoincidenceCounter:
    """Counts each tag of a channel's first detector with all the others, and no veto, within ±window/2.

    The accidentals are counted with the last required detector delayed by `delay`, from that time on.
    They are −1 where there are none to count.
    """

    def __init__(self, recording: Recording, channels: Sequence[Channel], window: float) -> None:
        self.recording, self.channels = recording, list(channels)
        self._half = math.floor(window * PICOSECONDS / 2 * (1 + 1e-12))
        self._index = {name: index for index, name in enumerate(recording.detectors)}
        if window == 0:
            self._refuse_jitter()
        far, cycle = recording.memory + 4 * self._half + 1, recording.cycle or 1
        delay = -(-far // cycle) * cycle
        self.too_short = 2 * delay > recording.duration
        by_chance = (window > 0 or recording.cycle > 0) and not self.too_short
        self.delay = delay if by_chance else 0
        self.counts = np.zeros(len(channels), np.int64)
        self.accidentals = np.array([0 if by_chance and len(c.required) > 1 else -1 for c in channels])
        self._backlog = _Backlog(recording, self._half + self.delay, self._half)

    def add(self, chunk: Chunk) -> None:
        ready = self._backlog.add(chunk)

        @cache
        def near(trigger: str, other: str, delay: int) -> Flags:
            triggers, others = ready[self._index[trigger]], self._backlog.times[self._index[other]]
            return _any_between(triggers, others, -delay - self._half, -delay + self._half)

        for row, channel in enumerate(self.channels):
            trigger, *others = channel.required
            triggers = ready[self._index[trigger]]
            passed = np.ones(len(triggers), bool)
            for name in others[:-1]:
                passed &= near(trigger, name, 0)
            for name in channel.veto:
                passed &= ~near(trigger, name, 0)
            self.counts[row] += np.count_nonzero(passed & near(trigger, others[-1], 0) if others else passed)
            if self.accidentals[row] >= 0:
                passed &= near(trigger, others[-1], self.delay)
                self.accidentals[row] += np.count_nonzero(passed[np.searchsorted(triggers, self.delay) :])

    def _refuse_jitter(self) -> None:
        for channel in self.channels:
            jitter = max(self.recording.jitter[self._index[name]] for name in channel.detectors)
            if jitter and len(channel.detectors) > 1:
                raise PhotonsimError(
                    f"a zero window counts equal tags, but those of {channel.label} have jitter.",
                    f"Give a window, such as {math.ceil(12 * jitter)} ps, or record without jitter.",
                )


class DelayHistogram:
    """Counts every pair of tags by its delay, second minus first, in bins centred on multiples of `width`."""

    def __init__(self, recording: Recording, first: str, second: str, width: int, side_bins: int) -> None:
        self.first, self.second, self.width = first, second, width
        self.delays = width * np.arange(-side_bins, side_bins + 1)
        self.counts = np.zeros(len(self.delays), np.int64)
        self._lowest = -side_bins * width - width // 2
        self._indices = recording.detectors.index(first), recording.detectors.index(second)
        self._backlog = _Backlog(recording, -self._lowest, -self._lowest)

    def add(self, chunk: Chunk) -> None:
        first, second = self._indices
        starts = self._backlog.add(chunk)[first]
        _bin(starts, self._backlog.times[second], self._lowest, self.width, first == second, self.counts)


@kernel
def _any_between(triggers: Times, others: Times, low: int, high: int) -> Flags:
    """For each trigger, whether another tag lies from `low` to `high` after it."""
    found = np.zeros(len(triggers), np.bool_)
    i = j = 0
    while i < len(triggers) and j < len(others):  # a merge without branches, which random tags would defeat
        delay = others[j] - triggers[i]
        found[i] = low <= delay <= high
        i += delay >= low
        j += delay < low
    return found


@kernel
def _bin(starts: Times, stops: Times, lowest: int, width: int, same: bool, counts: NDArray[np.int64]) -> None:
    first = 0
    for start in starts:
        while first < len(stops) and stops[first] < start + lowest:
            first += 1
        for j in range(first, len(stops)):
            index = (stops[j] - start - lowest) // width
            if index >= len(counts):
                break
            counts[index] += 1
    if same:  # a tag is no pair with itself
        counts[len(counts) // 2] -= len(starts)
