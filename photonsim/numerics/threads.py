"""Running a kernel over a batch on all cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from photonsim.common.errors import PhotonsimError


def thread_count() -> int:
    """PHOTONSIM_THREADS, or else the cores that this process may use."""
    chosen = os.environ.get("PHOTONSIM_THREADS")
    if chosen is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not chosen.isdecimal() or int(chosen) < 1:
        raise PhotonsimError(f"PHOTONSIM_THREADS is '{chosen}'.", "Set it to a whole number from 1 up.")
    return int(chosen)


def in_parallel(work: Callable[..., None], count: int, *arguments: Any, grain: int = 2048) -> None:
    """Call ``work(start, stop, *arguments)`` on slices of ``range(count)``, each at least `grain` long.

    Plain threads, unlike numba's own pool, are safe inside Dask workers and after a fork.
    """
    slices = min(thread_count(), count // grain)
    if slices <= 1:
        work(0, count, *arguments)
        return
    edges = [count * index // slices for index in range(slices + 1)]
    with ThreadPoolExecutor(slices - 1) as pool:
        others = [pool.submit(work, edges[i], edges[i + 1], *arguments) for i in range(1, slices)]
        work(0, edges[1], *arguments)
        for other in others:
            other.result()
