"""The order in which parts are drawn: that of the light, with each group's parts kept together."""

from collections.abc import Iterator, Sequence

from photonsim.optics.parts import Part


def in_runs(parts: Sequence[Part]) -> Iterator[list[int]]:
    """The indices of single parts without a group, and of parts that can share one box.

    Parts change places only if they share no path. A group that another part interrupts comes in pieces.
    """
    waiting = list(range(len(parts)))
    while waiting:
        run = _next_run(parts, waiting)
        yield run
        waiting = [index for index in waiting if index not in run]


def _next_run(parts: Sequence[Part], waiting: list[int]) -> list[int]:
    if parts[waiting[0]].group is None:
        return waiting[:1]
    for group in dict.fromkeys(parts[index].group for index in waiting):
        run = _ready(parts, waiting, group)
        if group is None and run:
            return run[:1]
        if len(run) == sum(parts[index].group == group for index in waiting):
            return run
    return _ready(parts, waiting, parts[waiting[0]].group)


def _ready(parts: Sequence[Part], waiting: list[int], group: str | None) -> list[int]:
    """Those of a group that no waiting part outside it comes before."""
    ready: list[int] = []
    blocked: set[str] = set()
    for index in waiting:
        if parts[index].group == group and blocked.isdisjoint(parts[index].ports):
            ready.append(index)
        else:
            blocked.update(parts[index].ports)
    return ready
