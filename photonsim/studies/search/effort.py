"""The progress of a search, whose length is known only roughly."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from photonsim.common.aliases import Progress
from photonsim.common.progress import task

_WHOLE = 1000


class Effort:
    """Each stage has a share of the whole, which it approaches as its work reaches what was expected."""

    def __init__(self, *listeners: Progress) -> None:
        self._listeners = listeners
        self._begin = self._end = self._share = self._work = 0.0
        self._expected = 1.0

    def stage(self, end: float, expected: float) -> None:
        """The work that follows, about `expected` points, leads to the share `end`."""
        self._begin = self._end if end > self._end else self._share  # a repeated stage shares what is left
        self._end, self._work, self._expected = max(end, self._end), 0, expected
        self.add(0)

    def add(self, points: int) -> None:
        self._work += points
        self._share = self._begin + (self._end - self._begin) * math.tanh(self._work / self._expected)
        for listener in self._listeners:
            listener(int(_WHOLE * self._share), _WHOLE)


@contextmanager
def effort(label: str, progress: Progress | None) -> Iterator[Effort]:
    with task(label) as report:
        yield Effort(report, *([progress] if progress else []))
    if progress:
        progress(_WHOLE, _WHOLE)
