"""Turning tags, as they are stored or delayed, into consecutive chunks of time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from photonsim.timetags.recording import NEVER, Chunk, Times

READ_TOGETHER = 2**16


def merged(
    arrays: Sequence[Any], duration: int, refuse: Callable[[], None], size: int = READ_TOGETHER
) -> Iterator[Chunk]:
    """From a sorted array on disk for each detector. A chunk holds about `size` tags of each at most."""
    sizes = [len(array) for array in arrays]
    held, read, end = [np.empty(0, np.int64) for _ in sizes], [0] * len(sizes), 0
    while end < duration:
        for index, array in enumerate(arrays):
            # Equal tags can fill the buffer, and time must still move on.
            if read[index] < sizes[index] and (len(held[index]) < size or held[index][-1] <= end):
                times = np.concatenate([held[index], array[read[index] : read[index] + size]])
                if times[0] < 0 or times[-1] >= duration or not _ascends(times):
                    refuse()
                held[index], read[index] = times, read[index] + size
        unfinished = (int(held[i][-1]) for i in range(len(sizes)) if read[i] < sizes[i])
        end = min(unfinished, default=duration)
        earlier, held = _split(held, end)
        yield Chunk(end, earlier)


def hold_back(blocks: Iterable[Chunk], refuse: Callable[[], None] | None = None) -> Iterator[Chunk]:
    """From blocks that hold all tags before their `end`, and some later ones too, in any order."""
    held: list[Times] = []
    done = 0
    for block in blocks:
        old = held or [times[:0] for times in block.times]
        held = [np.concatenate(pair) for pair in zip(old, block.times, strict=True)]
        for times in held:
            if not _ascends(times):
                times.sort(kind="stable")
            if refuse and len(times) and times[0] < done:
                refuse()
        done = block.end
        earlier, held = _split(held, done)
        yield Chunk(done, earlier)


def delayed(chunks: Iterable[Chunk], delays: Sequence[int], duration: int) -> Iterator[Chunk]:
    """Each detector's tags, later by its delay, which is not negative. None is lost at the end."""
    return hold_back(
        Chunk(
            NEVER if chunk.end >= duration else chunk.end,
            tuple(times + delay for times, delay in zip(chunk.times, delays, strict=True)),
        )
        for chunk in chunks
    )


def _ascends(times: Times) -> bool:
    return not (times[1:] < times[:-1]).any()


def _split(held: Sequence[Times], end: int) -> tuple[tuple[Times, ...], list[Times]]:
    cuts = [(times, times.searchsorted(end)) for times in held]
    return tuple(times[:cut] for times, cut in cuts), [times[cut:] for times, cut in cuts]
