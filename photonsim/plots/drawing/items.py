"""Symbols with their captions, placed where no beam of theirs runs."""

from collections.abc import Sequence

from photonsim.plots.drawing.captions import Caption
from photonsim.plots.drawing.lettering import LEADING, Label, Line, stacked
from photonsim.plots.drawing.model import DOWN, UP, Item, Light, Spot, Step, Track
from photonsim.plots.drawing.symbols import BODIES, CONE, PUMP_LENGTH, SYMBOLS

SPILL = 12  # how far aside a displacer's lost beam is drawn
_CLEARANCE = 1.5
_HALF_CONE = 14  # the least distance from a pair source's axis to each beam


def inline(track: Track, symbol: str, caption: Caption, light: Light) -> Item:
    half_size = SYMBOLS[symbol].half_size
    above = half_size[1] + _CLEARANCE
    labels = stacked(caption.tag, UP, above) + stacked(caption.details, DOWN, min(above, 10.5))
    return Item(Spot(track), symbol, half_size, 0, labels, light)


def upright(track: Track, symbol: str, side: int, caption: Caption, light: Light) -> Item:
    """The end of a beam that runs up or down."""
    length, width = SYMBOLS[symbol].half_size
    labels = stacked(caption.lines, side, length + _CLEARANCE)
    return Item(Spot(track), symbol, (width, length), 90 * side, labels, light)


def cube(track: Track, symbol: str, side: int, caption: Caption, two_inputs: bool) -> Item:
    """Its second path leaves towards `side`. The caption is opposite, and beside any beam from there."""
    half_size = SYMBOLS[symbol].half_size
    labels = stacked(caption.lines, -side, half_size[1] + _CLEARANCE, 7 if two_inputs else None)
    return Item(Spot(track), symbol, half_size, 0 if side == DOWN else 90, labels)


def turn_off(track: Track, side: int) -> Item:
    """The mirror that sends a beam off its track."""
    return Item(Spot(track), "mirror", SYMBOLS["mirror"].half_size, -45 * side)


def turn_on(track: Track, side: int, symbol: str = "mirror", labels: Sequence[Label] = ()) -> Item:
    """The mirror that sends a beam, on its way towards `side`, along a track."""
    return Item(Spot(track), symbol, SYMBOLS[symbol].half_size, 135 * side, list(labels))


def add_lead_in(step: Step, track: Track, name: list[Line]) -> None:
    """A stub of dark path, with its name, on the left of what the step holds."""
    width = max(10, *(line.width for line in name), 0)
    start = -max(item.bounds()[0] for item in step.items) - width - 3
    step.items.append(Item(Spot(track, start), None, (0, 0), labels=stacked(name, UP, 2, 0)))
    step.links.append((Spot(track, start), Spot(track), ""))


def add_body(
    step: Step, tracks: list[Track], body: str, side: int, caption: Caption, spill: bool = False
) -> None:
    """A body whose tracks follow each other towards `side`, with its tag on top."""
    _, half_width, margin = BODIES[body]
    found = [Item(Spot(track), None, (half_width, margin)) for track in tracks]
    if spill:
        found.append(Item(Spot(tracks[-1], 0, side * SPILL), None, (half_width, margin)))
    ends = [found[0], found[-1]][::side]
    for item, lines, direction in zip(ends, caption, (UP, DOWN), strict=True):
        item.labels += stacked(lines, direction, margin + _CLEARANCE)
    step.items += found
    step.body = body, found[0].spot, found[-1].spot


def pair_source(tracks: list[Track], caption: Caption) -> list[Item]:
    """The caption stands above and below the laser, clear of the cone of light."""
    labels = stacked(caption.tag, UP, 7) + stacked(caption.details, DOWN, 7)
    shift = min(-PUMP_LENGTH / 2, 2 - max((line.width for line in caption.lines), default=0) / 2 - 3)
    text = Item(Spot(None, shift), None, (PUMP_LENGTH / 2, 6), labels=labels)
    half = _HALF_CONE * (len(tracks) - 1)
    _, _, up, down = text.bounds()
    room = [Item(Spot(track, CONE), None, (5, _HALF_CONE - 2)) for track in tracks]
    room.append(Item(Spot(tracks[0], 0, min(half - up, 0)), None, (0, 0)))
    room.append(Item(Spot(tracks[-1], 0, max(down - half, 0)), None, (0, 0)))
    return [text, *room]


def beside(track: Track, step: Step, lines: list[Line], edge: float | None = None) -> Item:
    """Words about a beam as it leaves a step: one line above it, and any others below."""
    if edge is None:
        edge = max(item.bounds()[1] for item in step.items if item.spot.track is track) - 1
    count = max(len(lines) - (lines[-1].style != "path"), 1) if lines else 0
    labels = stacked(lines[:count], UP, 2, edge + 3) + stacked(lines[count:], DOWN, LEADING / 3, edge + 3)
    return Item(Spot(track), None, (0, 0), labels=labels)
