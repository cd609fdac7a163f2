"""A coincidence counter and a delay histogram, fed chunk by chunk."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from photonsim.common.aliases import Flags
from photonsim.common.errors import PhotonsimError
from photonsim.optics.channels import Channel
from photonsim.timetags.kernels import any_between, bin_delays
from photonsim.timetags.pulse_clock import PulseClock
from photonsim.timetags.recording import NEVER, PICOSECONDS, Chunk, Recording, Times

MOST_PERIODS = 100  # in the window of a gated channel, or in a histogram against the clock


class _Backlog:
    """Holds a tag until all tags up to `ahead` after it are known, with those up to `behind` before it."""

    def __init__(self, recording: Recording, behind: int, ahead: int) -> None:
        self._duration, self._behind, self._ahead = recording.duration, behind, ahead
        self.start = self.done = 0  # the stretch of time that has just become ready
        self.times = [np.empty(0, np.int64) for _ in recording.detectors]

    def add(self, chunk: Chunk) -> list[Times]:
        """Each detector's tags that have become ready. Their surroundings are then in `times`."""
        self.times = [
            np.concatenate([old[old.searchsorted(self.done - self._behind) :], new])
            for old, new in zip(self.times, chunk.times, strict=True)
        ]
        self.start, self.done = self.done, NEVER if chunk.end >= self._duration else chunk.end - self._ahead
        return [times[times.searchsorted(self.start) : times.searchsorted(self.done)] for times in self.times]


class CoincidenceCounter:
    """Counts each trigger of a channel with all its other detectors, and no veto, within ±window/2.

    A trigger is a tag of the first detector, or for a gated channel a tick of the clock, whose first tick is
    at `clock_start`. The accidentals are counted with the last required detector delayed by `delay`, from
    that time on. They are −1 where there are none to count.
    """

    def __init__(
        self, recording: Recording, channels: Sequence[Channel], window: float, clock_start: int = 0
    ) -> None:
        self.recording, self.channels = recording, list(channels)
        self._half = math.floor(window * PICOSECONDS / 2 * (1 + 1e-12))
        self._index = {name: index for index, name in enumerate(recording.detectors)}
        if window == 0:
            self._refuse_jitter()
        if any(channel.gated for channel in channels):
            self._clock = pulse_clock(recording, 2 * self._half, clock_start)
        far, cycle = recording.memory + 4 * self._half + 1, recording.cycle or 1
        delay = -(-far // cycle) * cycle
        self.too_short = 2 * delay > recording.duration
        has_accidentals = (window > 0 or recording.cycle > 0) and not self.too_short
        self.delay = delay if has_accidentals else 0
        self.counts = np.zeros(len(channels), np.int64)
        self.accidentals = np.array([0 if has_accidentals and c.has_accidentals else -1 for c in channels])
        self._backlog = _Backlog(recording, self._half + self.delay, self._half)

    def add(self, chunk: Chunk) -> None:
        ready = self._backlog.add(chunk)

        @cache
        def triggers_of(first: str, gated: bool) -> Times:
            return self._ticks_near(first) if gated else ready[self._index[first]]

        @cache
        def near(trigger: tuple[str, bool], other: str, delay: int) -> Flags:
            others = self._backlog.times[self._index[other]]
            return any_between(triggers_of(*trigger), others, -delay - self._half, -delay + self._half)

        for row, channel in enumerate(self.channels):
            if not channel.required:
                vetoed = np.unique(np.concatenate([triggers_of(name, gated=True) for name in channel.veto]))
                self.counts[row] += len(self._ready_ticks()) - len(vetoed)
                continue
            trigger, others = (channel.required[0], channel.gated), channel.required[1:]
            triggers = triggers_of(*trigger)
            passed = np.ones(len(triggers), bool)
            for name in others[:-1]:
                passed &= near(trigger, name, 0)
            for name in channel.veto:
                passed &= ~near(trigger, name, 0)
            self.counts[row] += np.count_nonzero(passed & near(trigger, others[-1], 0) if others else passed)
            if self.accidentals[row] >= 0:
                passed &= near(trigger, others[-1], self.delay)
                self.accidentals[row] += np.count_nonzero(passed[np.searchsorted(triggers, self.delay) :])

    def _ready_ticks(self) -> range:
        start, end = self._clock.start, self._clock.start + self.recording.duration
        return range(*self._clock.first_from(np.clip([self._backlog.start, self._backlog.done], start, end)))

    def _ticks_near(self, detector: str) -> Times:
        """The times of the ready ticks that have a tag of this detector within the window."""
        ticks = self._clock.ticks_near(self._backlog.times[self._index[detector]], self._half)
        ready = self._ready_ticks()
        return self._clock.times(ticks[ticks.searchsorted(ready.start) : ticks.searchsorted(ready.stop)])

    def _refuse_jitter(self) -> None:
        for channel in self.channels:
            jitter = max(self.recording.jitter[self._index[name]] for name in channel.detectors)
            if jitter and not channel.is_singles:
                raise PhotonsimError(
                    f"a zero window counts equal tags, but those of {channel.label} have jitter.",
                    f"Give a window, such as {math.ceil(12 * jitter)} ps, or record without jitter.",
                )


class DelayHistogram:
    """Counts every pair of tags by its delay, second minus first, in bins centred on multiples of `width`.

    `centre` is subtracted from each delay. A `first` of None is the pulse clock.
    """

    def __init__(
        self,
        recording: Recording,
        first: str | None,
        second: str,
        width: int,
        side_bins: int,
        centre: int = 0,
    ) -> None:
        self.first, self.second, self.width = first, second, width
        self.delays = width * np.arange(-side_bins, side_bins + 1)
        self.counts = np.zeros(len(self.delays), np.int64)
        self._reach = side_bins * width + width // 2
        self._centre, self._names = centre, recording.detectors
        self._backlog = _Backlog(recording, self._reach + abs(centre), self._reach + abs(centre))
        if first is None:
            self._clock = pulse_clock(recording, 2 * self._reach)

    def add(self, chunk: Chunk) -> None:
        second = self._names.index(self.second)
        if self.first is None:
            stops = chunk.times[second]
            starts = self._clock.times(self._clock.ticks_near(stops - self._centre, self._reach))
        else:
            starts = self._backlog.add(chunk)[self._names.index(self.first)]
            stops = self._backlog.times[second]
        bin_delays(starts, stops, self._centre - self._reach, self.width, self.counts)
        if self.first == self.second:  # a tag is no pair with itself
            self.counts[len(self.counts) // 2] -= len(starts)


def pulse_clock(recording: Recording, width: int, start: int = 0) -> PulseClock:
    """The clock of a recording, for a window or histogram of this full width."""
    if not recording.period:
        raise PhotonsimError(
            "there is no pulse clock: only tags of pulsed sources and PTU files in T3 mode have one.",
            "If the clock was recorded on an input, give that channel's name in its place.",
        )
    if width > MOST_PERIODS * recording.period:
        cure = "Give a shorter --window or --span."
        raise PhotonsimError(f"this covers more than the limit of {MOST_PERIODS} periods of the clock.", cure)
    return PulseClock(recording.period, recording.cycle, start)
