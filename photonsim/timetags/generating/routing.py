"""From events to arrivals: each row of a clock's events reaches one detector, after its own delay."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from photonsim.common.records import record
from photonsim.timetags.generating.ticks import Ticks
from photonsim.timetags.recording import Times


@record
class Row:
    """Times are in picoseconds."""

    detector: int
    rate: float  # in hertz
    delays: tuple[int, int] = (0, 0)  # the least and the greatest; without `scatter` they are equal
    scatter: Callable[[Times], Times] | None = None  # delays or drops times at random


class Routed:
    """`cycle` is a time in picoseconds after which the ticks repeat."""

    def __init__(self, ticks: Ticks, rows: Sequence[Row], cycle: int = 1) -> None:
        self._ticks, self.rows = ticks, rows
        least, greatest = min(row.delays[0] for row in rows), max(row.delays[1] for row in rows)
        self.longest_delay = max(greatest, 0) - min(least, 0)
        # The events begin before the recording does, and are drawn ahead of it.
        self._head_start = math.ceil(max(greatest, 0) / cycle) * cycle
        self._lead = self._head_start - min(least, 0)
        self._held = {row.detector: np.empty(0, np.int64) for row in rows}

    def until(self, end: int) -> dict[int, Times]:
        """Each detector's sorted arrivals, from where the last call stopped."""
        found = self._ticks.until(end + self._lead)
        if not self._lead and len(self.rows) == len(self._held):
            return {row.detector: times for row, times in zip(self.rows, found, strict=True)}
        pieces = {detector: [held] for detector, held in self._held.items()}
        for row, times in zip(self.rows, found, strict=True):
            delayed = row.scatter(times) if row.scatter else times + row.delays[0]
            pieces[row.detector].append(delayed - self._head_start)
        arrivals = {}
        for detector, own in pieces.items():
            times = merged(own)
            first, last = np.searchsorted(times, (0, end))
            arrivals[detector], self._held[detector] = times[first:last], times[last:]
        return arrivals


def merged(pieces: Sequence[Times]) -> Times:
    """The pieces are nearly in order, which this kind of sort exploits."""
    return np.sort(np.concatenate(pieces), kind="stable")
