"""What every benchmark shares: the record of one comparison, a timer and the check that answers agree."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock


@dataclass(frozen=True)
class Comparison:
    """The same work done by photonsim and by a peer."""

    work: str
    peer: str
    ours_seconds: float
    peer_seconds: float
    agreement: str  # how closely the answers agreed, in words and figures
    target: float | None = None  # the least ratio that is promised

    @property
    def ratio(self) -> float:
        """How many times faster photonsim is."""
        return self.peer_seconds / self.ours_seconds


@dataclass(frozen=True)
class Throughput:
    """Work that no peer does, as items a second."""

    work: str
    items: int
    unit: str  # what an item is, in the plural
    seconds: float
    agreement: str  # how the answer was checked, in words and figures
    target: float | None = None  # the least rate that is promised

    @property
    def rate(self) -> float:
        return self.items / self.seconds


@dataclass(frozen=True)
class Budget:
    """Time, memory or a ratio of times, where less is better."""

    work: str
    used: float
    unit: str
    limit: float | None = None


class Disagreement(Exception):
    """The two answers differ, so their times must not be compared."""


def require_agreement(what: str, difference: float, allowed: float) -> str:
    """The text for `Comparison.agreement`. Raises `Disagreement` if the difference is too large or NaN."""
    if not difference <= allowed:
        raise Disagreement(
            f"{what}: the difference is {difference:.2g}, and at most {allowed:.2g} is allowed"
        )
    return f"{what} within {difference:.1e}"


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several wall times, in seconds. Compilation falls in the first and is thus left out."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep photonsim's kernels on one core."""
    with mock.patch.dict(os.environ, PHOTONSIM_THREADS="1"):
        yield
