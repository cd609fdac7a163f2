"""The compiled loops over tags."""

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from photonsim.common.aliases import Flags
from photonsim.numerics.compiling import kernel
from photonsim.timetags.recording import Times


@kernel
def picoquant_tags(
    decoded: tuple[NDArray[np.uint64], NDArray[np.int16], NDArray[np.int8]],
    raw: NDArray[np.uint32],
    sync_code: int,
    start: int,
    tick: tuple[int, float],
    step: tuple[int, float],
    codes: NDArray[np.uint8],
    times: Times,
) -> int:
    """Fill `codes` and `times` with the photons among `decoded` = (ticks, bins, channels); give their number.

    A time is (start + ticks) · tick + bins · step, rounded. Both lengths come as whole picoseconds and a
    rest, since after some hours a double would round the whole product to many picoseconds. A `raw` record
    whose top seven bits are `sync_code` gets that code.
    """
    (ticks, bins, channels), size = decoded, np.uint64(0)
    is_whole = tick[1] == step[1] == 0
    for index in range(len(raw)):
        coarse, fine, channel = start + np.int64(ticks[index]), np.int64(bins[index]), channels[index]
        rest = 0 if is_whole else np.int64(coarse * tick[1] + fine * step[1] + 0.5)
        times[size] = coarse * tick[0] + fine * step[0] + rest
        codes[size] = sync_code if raw[index] >> 25 == sync_code else channel
        size += np.uint64(channel >= 0)
    return int(size)


@kernel
def select(codes: NDArray[np.uint8], times: Times, wanted: int, out: Times) -> int:
    """Copy the times with this code to `out`, and give their number."""
    size = np.uint64(0)
    for index in range(len(times)):  # always written and kept only on a match, to spare a branch
        out[size] = times[index]
        size += np.uint64(codes[index] == wanted)
    return int(size)


@kernel
def any_between(triggers: Times, others: Times, low: int, high: int) -> Flags:
    """For each trigger, whether another tag lies from `low` to `high` after it."""
    found = np.zeros(len(triggers), np.bool_)
    i = j = 0
    while i < len(triggers) and j < len(others):  # a merge without branches, which random tags would defeat
        delay = others[np.uint64(j)] - triggers[np.uint64(i)]
        found[np.uint64(i)] = (low <= delay) & (delay <= high)
        i += delay >= low
        j += delay < low
    return found


@kernel
def bin_delays(starts: Times, stops: Times, lowest: int, width: int, counts: NDArray[np.int64]) -> None:
    """Add each pair's delay, stop − start, to bins of this `width` from `lowest` on."""
    reach = width * len(counts)
    for i, j in enumerate(_first_not_before(starts, lowest, stops)):
        begin = starts[i] + lowest
        while j < len(stops) and stops[j] - begin < reach:
            counts[(stops[j] - begin) // width] += 1
            j += 1


@register_jitable
def _first_not_before(times: Times, shift: int, others: Times) -> NDArray[np.int64]:
    """`np.searchsorted(others, times + shift)` for sorted times, by a merge without branches.

    Each step of a merge waits for the one before, so one runs from each end at once.
    """
    found = np.empty(len(times), np.int64)
    one = np.uint64(1)  # unsigned indices need no check for being negative
    low, high, first, last = np.uint64(0), np.uint64(len(times)), np.uint64(0), np.uint64(len(others))
    while low + one < high and first < last:
        is_before = np.uint64(others[first] < times[low] + shift)
        is_after = np.uint64(others[last - one] >= times[high - one] + shift)
        found[low], found[high - one] = first, last
        first, low = first + is_before, low + one - is_before
        last, high = last - is_after, high - one + is_after
    for index in range(low, high):
        while first < len(others) and others[first] < times[index] + shift:
            first += one
        found[index] = first
    return found
