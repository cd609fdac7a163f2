"""The compiled loops over tags."""

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Flags
from photonsim.numerics.compiling import kernel
from photonsim.timetags.recording import Times


@kernel
def demultiplex(
    channels: NDArray[np.uint8], times: Times, rows: NDArray[np.int64], out: Times, filled: NDArray[np.int64]
) -> None:
    """Append each time to the row ``rows[channel]`` of `out`. One row takes all that is not wanted."""
    for index in range(len(times)):
        row = rows[channels[index]]
        out[row, filled[row]] = times[index]
        filled[row] += 1


@kernel
def disorder(times: Times, latest: int) -> tuple[int, int]:
    """The latest time so far, and by how much at most a time lies before an earlier record's."""
    worst = 0
    for time in times:
        latest = max(latest, time)
        worst = max(worst, latest - max(time, -1))
    return latest, worst


@kernel
def any_between(triggers: Times, others: Times, low: int, high: int) -> Flags:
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
def bin_delays(starts: Times, stops: Times, lowest: int, width: int, counts: NDArray[np.int64]) -> None:
    """Add each pair's delay, stop − start, to bins of this `width` from `lowest` on."""
    reach = width * len(counts)
    i = first = 0
    while i < len(starts) and first < len(stops):
        # Most tags have no partner in reach, so only that rare case is a branch.
        begin = starts[i] + lowest
        late = stops[first] - begin
        if np.uint64(late) < np.uint64(reach):
            j = first
            while j < len(stops) and stops[j] - begin < reach:
                counts[(stops[j] - begin) // width] += 1
                j += 1
        i += late >= 0
        first += late < 0
