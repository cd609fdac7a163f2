"""Drawing shapes, beams and text about a point, turned by an angle."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from photonsim.common.aliases import Reals
from photonsim.common.records import record
from photonsim.plots.drawing.lettering import STYLES, Label
from photonsim.plots.drawing.model import Light
from photonsim.plots.style import BLUE, RED

INK = "#222222"
BOXES, GLASS, BEAMS, OPAQUE = 0, 1, 2, 3  # from the back: a beam shows inside glass

POLARIZED = {"H": RED, "V": BLUE, "HV": "#8E3B96"}


@record
class Pen:
    axes: Axes
    polarization: bool = False  # whether beams are coloured by it
    x: float = 0
    y: float = 0
    angle: float = 0
    light: Light = "HV"

    def at(self, x: float, y: float, angle: float = 0, light: Light = "HV") -> "Pen":
        return Pen(self.axes, self.polarization, self.x + x, self.y + y, angle, light)

    @property
    def beam_colour(self) -> str:
        return "#999999" if not self.light else POLARIZED[self.light] if self.polarization else RED

    def _placed(self, points: ArrayLike) -> Reals:
        return Affine2D().rotate_deg(self.angle).translate(self.x, self.y).transform(points)

    def shape(self, points: ArrayLike, fill: str, layer: int = OPAQUE, **style: Any) -> None:
        style = {"edgecolor": INK, "linewidth": 0.6, "joinstyle": "round", **style}
        self.axes.add_artist(Polygon(self._placed(points), facecolor=fill, zorder=layer, **style))

    def block(
        self, half_width: float, half_height: float, fill: str, layer: int = OPAQUE, **style: Any
    ) -> None:
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (half_width, half_height)
        self.shape(corners, fill, layer, **style)

    def stroke(self, points: ArrayLike, colour: str = INK, width: float = 0.6, **style: Any) -> None:
        x, y = self._placed(points).T
        style = {"zorder": OPAQUE, "solid_capstyle": "round", **style}
        self.axes.add_artist(Line2D(x, y, color=colour, linewidth=width, **style))

    def beam(self, points: ArrayLike) -> None:
        if self.light:
            self.stroke(points, self.beam_colour, 1.2, zorder=BEAMS, label="_beam")
        else:
            self.stroke(points, self.beam_colour, 0.6, zorder=BEAMS, linestyle=(0, (1.5, 2.5)))

    def double_arrow(self, half_length: float, colour: str = INK) -> None:
        self.stroke([(-half_length, 0), (half_length, 0)], colour)
        for tip in (-half_length, half_length):
            back = tip - 1.5 * np.sign(tip)
            self.stroke([(back, -1.2), (tip, 0), (back, 1.2)], colour)

    def write(self, labels: Iterable[Label]) -> None:
        for label in labels:
            font, colour = STYLES[label.line.style]
            self.axes.text(
                self.x + label.x + label.line.width / 2,
                self.y + label.baseline,
                label.line.text,
                fontproperties=font,
                color=colour,
                ha="center",
                parse_math=label.line.math,
                zorder=OPAQUE + 1,
            )


def arc(radius: float, start: float, stop: float, x: float = 0, y: float = 0) -> list[tuple[float, float]]:
    turns = np.radians(np.linspace(start, stop, 17))
    return list(zip(x + radius * np.cos(turns), y + radius * np.sin(turns), strict=True))
