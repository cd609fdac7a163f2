"""The tracks from top to bottom, and the one that each path is on."""

from collections.abc import Sequence

from photonsim.plots.drawing.model import DOWN, UP, Track


class Tracks:
    def __init__(self) -> None:
        self.order: list[Track] = []
        self.of: dict[str, Track] = {}

    def add(self, beside: Track | None = None, side: int = DOWN) -> Track:
        """A new track next to another, or else at the bottom."""
        if beside is None:
            track = Track(max((other.level + 1 for other in self.of.values()), default=0), side)
            self.order.append(track)
        else:
            track = Track(beside.level + side, side)
            self.order.insert(self.order.index(beside) + (side == DOWN), track)
        return track

    def side(self, track: Track, of: Track) -> int:
        return DOWN if self.order.index(track) > self.order.index(of) else UP

    def beyond(self, track: Track, side: int) -> list[Track]:
        """The tracks in use on one side of it, from the nearest."""
        used = set(self.of.values())
        return [other for other in self.order[self.order.index(track) :: side][1:] if other in used]

    def outward(self, track: Track) -> int:
        """The side with fewer beams."""
        return min((UP, DOWN), key=lambda side: len(self.beyond(track, side)))

    def side_by_side(self, paths: Sequence[str]) -> tuple[int, list[Track]]:
        """Neighbouring tracks for these paths, in their order, upwards or downwards. Few paths must move."""
        anchors = [index for index, path in enumerate(paths) if path in self.of]
        if not anchors:
            self.of[paths[0]], anchors = self.add(), [0]
        side, anchor = max(
            ((side, anchor) for side in (UP, DOWN) for anchor in anchors),
            key=lambda choice: len(self._in_place(paths, *choice)),
        )
        found = self._in_place(paths, side, anchor)
        for direction in (1, -1):
            for index in range(anchor + direction, len(paths) if direction > 0 else -1, direction):
                if index not in found:
                    found[index] = self.add(found[index - direction], side * direction)
        return side, [found[index] for index in range(len(paths))]

    def _in_place(self, paths: Sequence[str], side: int, anchor: int) -> dict[int, Track]:
        kept = {anchor: self.of[paths[anchor]]}
        for direction in (1, -1):
            neighbours = self.beyond(kept[anchor], side * direction)
            for index in range(anchor + direction, len(paths) if direction > 0 else -1, direction):
                if neighbours and self.of.get(paths[index]) is neighbours[0]:
                    kept[index] = neighbours.pop(0)
        return kept
