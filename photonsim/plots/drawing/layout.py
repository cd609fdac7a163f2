"""From steps on tracks to coordinates: columns that parts share, rows that fit the page, and heights."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

from photonsim.plots.drawing.lettering import LEADING, Line, wrapped
from photonsim.plots.drawing.model import UP, Run, Step, Track

MARK = 24  # the room for a continuation mark
BOX_PAD = 4
_TRACK_GAP = 5
_BEAM_ROOM = 4  # above and below a bare beam
_NARROWEST = 7  # half a column
_ROW_GAP = 14


@dataclass
class Box:
    """A group's frame, or as much of it as lies in one row."""

    group: str
    title: list[Line]
    columns: range
    steps: list[Step]
    left: float = 0
    right: float = 0
    top: float = 0
    bottom: float = 0


@dataclass
class Row:
    columns: range
    width: float
    x: dict[int, float]  # of each column's axis
    boxes: list[Box]
    y: dict[Track, float] = field(default_factory=dict)
    top: float = 0
    bottom: float = 0


class Layout:
    def __init__(self, order: list[Track], runs: list[Run], width: float, gap: float) -> None:
        self.order, self.gap = order, gap
        self.rank = {track: rank for rank, track in enumerate(order)}
        self.columns: list[list[Step]] = []
        self.groups: dict[int, list[Box]] = defaultdict(list)  # by each column that they cover
        self._schedule(runs)
        self.lives: dict[Track, range] = {}
        self.reach = []  # of each column, to the left and to the right
        for column, steps in enumerate(self.columns):
            bounds = [item.bounds() for step in steps for item in step.items]
            self.reach.append([max(_NARROWEST, *(bound[side] for bound in bounds)) for side in (0, 1)])
            for track in (track for step in steps for track in step.tracks):
                self.lives[track] = range(self.lives.get(track, [column])[0], column + 1)
        self.rows = self._wrap(width)
        for above, row in zip([None, *self.rows], self.rows, strict=False):
            self._stack(row, above.bottom + _ROW_GAP if above else 0)

    def _span(self, steps: list[Step]) -> range:
        ranks = [self.rank[track] for step in steps for track in step.tracks]
        return range(min(ranks), max(ranks) + 1)

    def _schedule(self, runs: list[Run]) -> None:
        """Each step takes the first column that is free on all the tracks that it spans. So does a box."""
        free = [0] * len(self.order)

        def align(span: range, extra: int = 0) -> int:
            column = max(free[span.start : span.stop])
            free[span.start : span.stop] = [column + extra] * len(span)
            return column

        for group, steps in runs:
            first = align(self._span(steps)) if group else 0
            for step in steps:
                column = align(self._span([step]), 1)
                self.columns += [[] for _ in range(column + 1 - len(self.columns))]
                self.columns[column].append(step)
            if group:
                box = Box(group, [], range(first, align(self._span(steps))), steps)
                for column in box.columns:
                    self.groups[column].append(box)

    def _wrap(self, width: float) -> list[Row]:
        """The cheapest breaks: few rows of even length, which cut few boxes and beams."""
        count = len(self.columns)
        best: list[tuple[float, list[Row]]] = [(0, [])] + [(math.inf, [])] * count
        for start in range(count):
            cut = 0.6 * sum(box.columns.start < start for box in self.groups[start])
            cut += 0.05 * sum(life.start < start < life.stop for life in self.lives.values())
            for stop in range(start + 1, count + 1):
                row = self._spread(range(start, stop))
                if row.width > width + MARK and stop > start + 1:
                    break
                cost = best[start][0] + 1 + cut + 0.5 * (1 - row.width / width) ** 2
                if cost < best[stop][0] and (row.width <= width or stop == start + 1):
                    best[stop] = cost, [*best[start][1], row]
        return best[-1][1]

    def _spread(self, columns: range) -> Row:
        edge = float(MARK if columns.start else 0)
        x: dict[int, float] = {}
        boxes: list[Box] = []
        for column in columns:
            for whole in self.groups[column]:
                if column in (whole.columns.start, columns.start):
                    title = whole.group + " (continued)" * (column > whole.columns.start)
                    covered = range(column, min(whole.columns.stop, columns.stop))
                    boxes.append(Box(whole.group, wrapped(title, "title", 24), covered, whole.steps, edge))
            edge += BOX_PAD * any(box.columns.start == column for box in boxes)
            left, right = self.reach[column]
            x[column], edge = edge + left, edge + left + right
            closing = [box for box in boxes if box.columns.stop == column + 1]
            titled = [box.left + BOX_PAD + line.width for box in closing for line in box.title]
            edge = max([edge, *titled]) + BOX_PAD * bool(closing)
            for box in closing:
                box.right = edge
            edge += self.gap
        return Row(columns, edge + (MARK if columns.stop < len(self.columns) else -self.gap), x, boxes)

    def _room(self, row: Row) -> tuple[dict[int, dict[Track, list[float]]], list[tuple[Track, Track]]]:
        """In each column, what each track needs above and below it; and each box's outer tracks."""
        room: dict[int, dict[Track, list[float]]] = {column: {} for column in row.columns}

        def need(column: int, track: Track, up: float, down: float) -> None:
            old = room[column].get(track, (0.0, 0.0))
            room[column][track] = [max(old[0], up), max(old[1], down)]

        for track, life in self.lives.items():
            for column in range(max(life.start, row.columns.start), min(life.stop, row.columns.stop)):
                need(column, track, _BEAM_ROOM, _BEAM_ROOM)
        for column in row.columns:
            for item in (item for step in self.columns[column] for item in step.items):
                if item.spot.track:
                    need(column, item.spot.track, *item.bounds()[2:])
        outer = []
        for box in row.boxes:
            span = self._span([s for column in box.columns for s in self.columns[column] if s in box.steps])
            top, bottom = self.order[span.start], self.order[span[-1]]
            # Until the tracks have heights, these are distances from the outer tracks.
            box.top = max(room[column].get(top, (0, 0))[0] for column in box.columns)
            box.top += LEADING * len(box.title) + BOX_PAD + 1
            box.bottom = max(room[column].get(bottom, (0, 0))[1] for column in box.columns) + BOX_PAD - 1
            outer.append((top, bottom))
            for column in box.columns:
                need(column, top, box.top, 0)
                need(column, bottom, 0, box.bottom)
        return room, outer

    def _stack(self, row: Row, top: float) -> None:
        """Tracks are only as far apart as the columns that they share demand."""
        room, outer = self._room(row)
        below: dict[Track, list[tuple[Track, float]]] = defaultdict(list)
        y = row.y
        for needs in room.values():
            for track, (up, _) in needs.items():
                y[track] = max(y.get(track, top), top + up)
            for upper, lower in itertools.pairwise(sorted(needs, key=self.rank.__getitem__)):
                below[upper].append((lower, needs[upper][1] + _TRACK_GAP + needs[lower][0]))
        tracks = sorted(y, key=self.rank.__getitem__)
        for track in tracks:
            for lower, distance in below[track]:
                y[lower] = max(y[lower], y[track] + distance)
        for track in reversed(tracks):
            if track.side == UP and below[track]:  # it stays near the track that it branches from
                y[track] = min(y[lower] - distance for lower, distance in below[track])
        row.top = top
        row.bottom = max(y[track] + down for needs in room.values() for track, (_, down) in needs.items())
        for box, (first, last) in zip(row.boxes, outer, strict=True):
            box.top, box.bottom = y[first] - box.top, y[last] + box.bottom
