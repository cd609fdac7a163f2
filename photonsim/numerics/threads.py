"""Running a kernel over a batch on all cores."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from photonsim.common.errors import PhotonsimError
from photonsim.common.progress import task

_SLICE_SECONDS = 0.25  # Python sees Ctrl-C only between two calls of a kernel
_MOST_GROWTH = 64  # of a slice over the one before
_sharers = ContextVar("sharers", default=1)


def thread_count() -> int:
    """PHOTONSIM_THREADS, or else this task's share of the cores that the process may use."""
    chosen = os.environ.get("PHOTONSIM_THREADS")
    if chosen is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return max(min(cores, cpu_quota() or cores) // _sharers.get(), 1)
    if not chosen.isdecimal() or int(chosen) < 1:
        raise PhotonsimError(f"PHOTONSIM_THREADS is '{chosen}'.", "Set it to a whole number from 1 up.")
    return int(chosen)


@contextmanager
def sharing_cores(tasks: int) -> Iterator[None]:
    """For one of several tasks that run at once on this machine."""
    token = _sharers.set(max(tasks, 1))
    try:
        yield
    finally:
        _sharers.reset(token)


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that a container or a batch system allows (Linux cgroups, v1 and v2)."""
    groups = [Path()]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            own = Path(line.split(":", 2)[-1].lstrip("/"))
            groups += [own, *own.parents]
    quotas = []
    for group in groups:
        v2, v1 = root / "sys/fs/cgroup" / group, root / "sys/fs/cgroup/cpu" / group
        for files in ([v2 / "cpu.max"], [v1 / "cpu.cfs_quota_us", v1 / "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is written as "max", or as −1
                allowed, period = map(int, " ".join(file.read_text() for file in files).split())
                if allowed > 0 and period > 0:
                    quotas.append(math.ceil(allowed / period))
    return min(quotas, default=None)


def in_parallel(work: Callable[..., None], count: int, *arguments: Any, grain: int = 2048) -> None:
    """Call ``work(start, stop, *arguments)`` on slices of ``range(count)``.

    `grain` is the least work that is worth a thread. Slices begin at that length, and then take about
    `_SLICE_SECONDS` each. Plain threads, unlike numba's own pool, are safe in Dask workers and after a fork.
    """
    grain = max(grain, 1)
    if count < 2 * grain:
        work(0, count, *arguments)
        return
    threads = min(thread_count(), count // grain)
    edges = [count * index // threads for index in range(threads + 1)]
    done, stopped = [0] * threads, threading.Event()

    def work_through(share: int) -> None:
        start, length = edges[share], grain
        while start < edges[share + 1] and not stopped.is_set():
            stop, began = min(start + length, edges[share + 1]), time.perf_counter()
            work(start, stop, *arguments)
            growth = min(_SLICE_SECONDS / max(time.perf_counter() - began, 1e-9), _MOST_GROWTH)
            start, length = stop, max(int(length * growth) // grain, 1) * grain
            done[share] = stop - edges[share]
            report(sum(done), count)

    with task("Computing") as report, ThreadPoolExecutor(max(threads - 1, 1)) as pool:
        try:
            others = [pool.submit(work_through, share) for share in range(1, threads)]
            work_through(0)
            for other in others:
                other.result()
        finally:
            stopped.set()
