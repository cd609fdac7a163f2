"""The symbols. Each is drawn about the origin, for a beam that comes from the left."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from photonsim.optics.parts import Part
from photonsim.plots.drawing.pen import GLASS, INK, Pen, arc

_CLEAR, _CALCITE, _PUMP, _JACKET = "#DCEEF8", "#FBF3D0", "#5B4BC4", "#C9A100"

CONE = 18  # from a pair source's crystal to its mirrors
PUMP_LENGTH = 33  # from the back of its laser to the crystal


class Symbol(NamedTuple):
    paint: Callable[[Pen], None]
    half_size: tuple[float, float]
    gap: float = 0  # the beam on its track stops this far from its centre


class Body(NamedTuple):
    """A symbol that spans several tracks. It is told half the distance between the outer two."""

    paint: Callable[[Pen, float], None]
    half_width: float
    margin: float  # beyond the outer tracks


def _plate(fill: str, half_width: float, pen: Pen) -> None:
    pen.block(half_width, 9, fill)


def _polarizer(pen: Pen) -> None:
    pen.block(2.5, 9, "white")
    for y in range(-9, 9, 3):
        pen.stroke([(-2.5, y + 3), (2.5, y)], width=0.5)


def _phase(pen: Pen) -> None:
    pen.shape([(-1, -9), (1, -9), (4, 9), (-4, 9)], _CLEAR, GLASS)


def _cube(fill: str, other_half: str, pen: Pen) -> None:
    """It reflects downwards."""
    pen.shape([(-8, -8), (8, 8), (-8, 8)], fill, GLASS)
    pen.shape([(-8, -8), (8, 8), (8, -8)], other_half, GLASS)


def _delay(pen: Pen) -> None:
    """A trombone: two mirrors, and a prism on a stage."""
    pen.shape([(-8, -6), (0, -14), (8, -6)], _CLEAR, GLASS)
    pen.beam([(-4, 0), (-4, -10), (4, -10), (4, 0)])
    pen.shape([(-6.5, 3.5), (0, -3), (6.5, 3.5)], "#888888")
    pen.at(11, -9, 90).double_arrow(4)


def _fold(pen: Pen) -> None:
    """A mirror that the setup lists, as against those that only steer the drawn beams."""
    pen.beam([(-7, 0), (0, -7), (7, 0)])
    pen.shape([(-6, -7.4), (6, -7.4), (6, -9.6), (-6, -9.6)], "#B8B8B8")


def _fibre(pen: Pen) -> None:
    for x in (-2.5, 0, 2.5):
        pen.stroke(arc(5, 0, 360, x, -5), _JACKET, 0.9)
    pen.stroke([(-9, 0), (9, 0)], _JACKET, 1.4)


def _band_pass(pen: Pen) -> None:
    for y, colour in ((-6, "#8C7BD6"), (0, "#5FBF8F"), (6, "#E8896B")):
        pen.at(0, y).block(2.2, 3, colour, linewidth=0)
    pen.block(2.2, 9, "none")


def _crystal(pen: Pen) -> None:
    pen.block(8, 7, _CALCITE, GLASS)
    pen.at(0, 0, -55).double_arrow(6)


def _dichroic(pen: Pen) -> None:
    """It reflects downwards."""
    pen.at(0, 0, pen.angle - 45).block(1.3, 10, "#8C7BD6", GLASS)


def _mirror(pen: Pen) -> None:
    pen.shape([(0.4, -5), (2.2, -5), (2.2, 5), (0.4, 5)], "#555555", linewidth=0.4)


def _dump(pen: Pen) -> None:
    pen.shape([(-2.5, -4), (2.5, -4), (2.5, 4), (-2.5, 4), (0, 0)], INK)


def _detector(pen: Pen) -> None:
    pen.stroke([(3, 0), *arc(1.6, 180, 360, 6.6), *arc(1.6, 180, 0, 9.8)])
    pen.shape([(-6, -6), *arc(6, -90, 90, -2.5), (-6, 6)], "#3A3A3A")
    pen.at(0, 0, pen.angle).stroke([(-6, -4), (-6, 4)], "#F0E442", 1.2)


def _arrow(pen: Pen) -> None:
    pen.shape([(-3, -2.4), (3, 0), (-3, 2.4)], pen.beam_colour, linewidth=0)


def _emitter(pen: Pen) -> None:
    pen.block(11, 7, "#E8E8E8")
    pen.shape(arc(2.8, 0, 360), pen.beam_colour, linewidth=0)


def _laser(pen: Pen) -> None:
    pen.block(11, 6, "#D9D5F2")
    for angle in range(0, 180, 45):
        pen.at(0, 0, angle).stroke([(-3.6, 0), (3.6, 0)], pen.beam_colour, 0.7)


def _lamp(pen: Pen) -> None:
    pen.shape(arc(7, 0, 360), "#FDF0B0")
    for angle in (45, 135):
        pen.at(0, 0, angle).stroke([(-7, 0), (7, 0)])


def _squeezer(pen: Pen) -> None:
    pen.block(11, 7, "#BFE3D5")
    pen.at(0, 0, -30).shape([(x, y / 3) for x, y in arc(6.5, 0, 360)], pen.beam_colour, linewidth=0)


def _network(pen: Pen, half_height: float) -> None:
    pen.block(14, half_height + 8, _CLEAR, GLASS + 2)
    for side in (-1, 1):
        pen.stroke([(-8, 4 * side), (-3, 4 * side), (3, -4 * side), (8, -4 * side)], "#5C7F99")


def _pair_source(pen: Pen, half_height: float) -> None:
    """A pump laser and a crystal, with the mirrors that make the two beams parallel."""
    pen.stroke([(-17, 0), (0, 0)], _PUMP, 2, solid_capstyle="butt")
    pen.at(9 - PUMP_LENGTH, 0).block(9, 5, "#D9D5F2")
    pen.shape([(-5, -5.5), (3, -5.5), (3, 5.5), (-5, 5.5)], "#BFE3D5")
    for side in (-1, 1) if half_height else ():
        slope = math.degrees(math.atan2(half_height, CONE))
        _mirror(pen.at(CONE, side * half_height, side * (90 + slope / 2)))


def _span(half_width: float, margin: float, fill: str, layer: int) -> Body:
    return Body(lambda pen, half: pen.block(half_width, half + margin, fill, layer), half_width, margin)


# By the `symbol` of a part's class. A symbol that is not here is drawn as "box".
SYMBOLS = {
    "half-wave plate": Symbol(partial(_plate, "#3DB88F", 2.4), (2.4, 9)),
    "quarter-wave plate": Symbol(partial(_plate, "#E3A9CB", 1.5), (1.5, 9)),
    "plate": Symbol(partial(_plate, "#F2C866", 2), (2, 9)),
    "filter": Symbol(partial(_plate, "#8A8A8A", 2), (2, 9)),
    "polarizer": Symbol(_polarizer, (2.5, 9)),
    "phase": Symbol(_phase, (4, 9)),
    "delay": Symbol(_delay, (13, 14), gap=4),
    "cube": Symbol(partial(_cube, _CLEAR, _CLEAR), (8, 8)),
    "polarizing cube": Symbol(partial(_cube, "#86C5EC", "#86C5EC"), (8, 8)),
    "partially polarizing cube": Symbol(partial(_cube, _CLEAR, "#86C5EC"), (8, 8)),
    "dichroic mirror": Symbol(_dichroic, (8, 8)),
    "band-pass filter": Symbol(_band_pass, (2.2, 9)),
    "crystal": Symbol(_crystal, (8, 7)),
    "fibre": Symbol(_fibre, (9, 10.5), gap=9),
    "folding mirror": Symbol(_fold, (7, 10), gap=7),
    "laser": Symbol(_laser, (11, 6)),
    "thermal": Symbol(_lamp, (7, 7)),
    "squeezed": Symbol(_squeezer, (11, 7)),
    "dump": Symbol(_dump, (2.5, 4)),
    "source": Symbol(_emitter, (11, 7)),
    "box": Symbol(lambda pen: pen.block(8, 8, "#E8E8E8"), (8, 8)),
    "detector": Symbol(_detector, (12, 6), gap=5),
    "mirror": Symbol(_mirror, (5, 5)),
    "combiner": Symbol(lambda pen: pen.block(0.9, 6, _CLEAR), (5, 5)),
    "arrow": Symbol(_arrow, (3, 3)),
}
CUBES = (*(name for name in SYMBOLS if name.endswith("cube")), "dichroic mirror")
BODIES = {
    "source": Body(_pair_source, CONE, 5),
    "displacer": _span(14, 8, _CALCITE, GLASS),
    "network": Body(_network, 14, 8),
    "box": _span(9, 8, "#E8E8E8", GLASS + 2),
}


def symbol_of(part: Part) -> str:
    """The way back through a part looks like the part."""
    part = getattr(part, "original", part)
    if part.symbol == "source" and part.type in SYMBOLS:
        return part.type
    return "folding mirror" if part.symbol == "mirror" else part.symbol
