"""One look for every figure: legible at journal column width, and to colour-blind readers."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import AutoLocator

from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import atomic
from photonsim.common.text import printable

COLUMN, PAGE = 3.4, 7.0  # widths in inches

# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#666666"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000", GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

# Without dates, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.2,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "photonsim",
    "text.usetex": False,
    "text.parse_math": True,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw inside this (it is also a decorator); the user's own matplotlib settings stay as they were."""
    with mpl.rc_context(_STYLE):
        yield


class _NotebookFigure(Figure):
    """Jupyter shows a plain Figure only after pyplot has been used."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return figure_bytes(self, "png"), {"width": round(110 * self.get_figwidth())}


def new_figure(width: float, height: float) -> Figure:
    return _NotebookFigure(figsize=(width, height), layout="constrained")


class _RoomyLocator(AutoLocator):
    """matplotlib takes every label to be three times as wide as it is high, which 0.0025 is not."""

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self.axes = axes

    def tick_values(self, vmin: float, vmax: float) -> Any:
        letters = self.axes.bbox.width / self.axes.figure.dpi * 72 / (0.64 * _STYLE["font.size"])
        for bins in ("auto", 6, 5, 4, 3, 2):
            self.set_params(nbins=bins)
            ticks = super().tick_values(vmin, vmax)
            widest = max(map(len, self.axes.xaxis.get_major_formatter().format_ticks(list(ticks))))
            if abs(ticks[1] - ticks[0]) * letters >= (widest + 1.5) * abs(vmax - vmin):
                break
        return ticks


def space_ticks(axes: Axes) -> None:
    """Keep the numbers along x apart, unless their places are set already."""
    if isinstance(axes.xaxis.get_major_locator(), AutoLocator):
        axes.xaxis.set_major_locator(_RoomyLocator(axes))


def series_look(index: int) -> dict[str, Any]:
    """When the colours come round again, they meet other markers."""
    turn, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "marker": MARKERS[(place + turn) % len(MARKERS)]}


def plain(text: object, limit: int = 60) -> str:
    """A user's text as a label that matplotlib does not read as mathematics."""
    return printable(text, limit).replace("$", r"\$")


def figure_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise PhotonsimError(
            "is not a kind of picture known here.", "End it in .svg, .png or .pdf.", Place(str(path))
        )
    return kind


def figure_bytes(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with styled():
        figure.savefig(stream, format=kind, metadata=_METADATA[kind])
    return stream.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    picture = figure_bytes(figure, figure_format(path))
    with atomic(path) as temporary:
        temporary.write_bytes(picture)
