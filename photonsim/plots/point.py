"""The picture of one point of a result. Its panels are placed in inches, which is quicker than a layout."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from photonsim.common.aliases import Complexes, Reals
from photonsim.common.text import printable
from photonsim.plots.excerpt import Excerpt
from photonsim.plots.fringes import draw_fringes, fringe_setting
from photonsim.plots.matrices import draw_matrix, draw_tomogram
from photonsim.plots.rates import MOST_BARS, draw_bars, draw_cells, draw_distribution
from photonsim.plots.style import GREY, PAGE, new_figure, plain, styled
from photonsim.plots.tomograms import case_in_words, input_qubits, matrix_at, tomogram_axes, tomograms_at
from photonsim.results.result import Result, at_point, plan_of
from photonsim.studies.simulation.headline import (
    SummaryColumn,
    main_rate_columns,
    merit_columns,
    rate_column,
    swept_columns,
)

_LINE = 0.15  # of a title, in inches
_LETTERS_AN_INCH = 13
_COLOUR_BAR = 0.85  # its room, with its numbers


def assignment(column: SummaryColumn, value: float) -> str:
    return f"{printable(column.name, 20)} = {value:.4g} {column.unit}".strip()


def set_title(figure: Figure, name: str, notes: Sequence[str]) -> None:
    """The figure grows by the title's lines beyond the first."""
    width = int(_LETTERS_AN_INCH * figure.get_figwidth())
    unbroken = "; ".join(note.replace(" ", "\N{NO-BREAK SPACE}") for note in notes)
    lines = textwrap.wrap(printable(name, 60), width) + textwrap.wrap(unbroken, width)
    lines = [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
    height = figure.get_figheight() + _LINE * (len(lines) - 1)
    figure.set_figheight(height)
    place = {} if figure.get_constrained_layout() else {"y": 1 - 0.06 / height}
    figure.suptitle("\n".join(plain(line, width) for line in lines), fontsize=8.5, **place)


@styled()
def draw_point(result: Result, point: tuple[int, ...] | None = None, case: int = 0) -> Figure:
    """Tomograms and the reconstructed matrix of the first build; or else a truth table, fringes or rates.

    `case` counts the combinations of `average_over`.
    """
    grid, tomography = plan_of(result).grid, result.bench.tomography
    point = (0,) * len(grid.sweep_shape) if point is None else point
    here = Excerpt.at(result, point)
    notes = [assignment(column, column.values[0]) for column in swept_columns(here)]
    merits = [f"{printable(c.title, 30)} {c.text(0)}" for c in merit_columns(here)[:6] if not c.is_rate]
    if tomography is None:
        figure = _without_tomography(here, point)
        set_title(figure, result.bench.name, notes + merits)
        return figure
    notes += [*case_in_words(result, case), *[f"the first of {grid.builds} builds"] * bool(grid.builds)]
    matrix = matrix_at(result, point, case)
    # The figures of merit are means over the cases and builds, so they describe no one of several matrices.
    notes += merits * (not (grid.builds or result.bench.average_over or np.isnan(matrix).any()))
    return _tomography(result, tomograms_at(result, point, case), matrix, notes)


def _tomography(
    result: Result,
    tomograms: dict[str, Reals],
    matrix: Complexes,
    notes: list[str],
) -> Figure:
    tomography, (down_axis, across_axis) = result.bench.tomography, tomogram_axes(result)
    assert tomography is not None
    large, empty = len(matrix) > 4, np.isnan(matrix).any()
    rows, columns = next(iter(tomograms.values())).shape
    across = min(len(tomograms), 2 if large else 4)
    side = min((PAGE - _COLOUR_BAR) / across - 0.5, 3.5 if large else 1.75)
    side = min(side, 3.5 * columns / rows)
    tall, down = side * rows / columns, -(-len(tomograms) // across)
    matrix_side, labels_room = (2.55, 0.55) if large else (1.75, 0.55)
    below = 0.4 if empty else matrix_side + 0.3 + (0.55 if large else 0.25)
    figure = new_figure(PAGE, below + down * (tall + 0.7) + 0.25)
    figure.set_layout_engine("none")
    set_title(figure, result.bench.name, notes)

    bottoms = [below + 0.45 + row * (tall + 0.7) for row in reversed(range(down))]
    lefts = _centred(across, side, 0.5)
    top = max(counts.max() for counts in tomograms.values()) or 1
    for index, (label, counts) in enumerate(tomograms.items()):
        axes = _axes(figure, lefts[index % across], bottoms[index // across], side, tall)
        image = draw_tomogram(axes, counts, down_axis.labels, across_axis.labels, vmax=top)
        axes.set_title(plain(label, int(side * _LETTERS_AN_INCH)))
        axes.set(ylabel=down_axis.title, xlabel=across_axis.title)
    _colour_bar(figure, image, lefts[-1] + side, bottoms[0] - 0.2 * (rows == 1), max(tall, 0.7), "counts")

    if empty:
        figure.text(
            0.5, 0.15 / figure.get_figheight(), "No counts to reconstruct from", ha="center", color=GREY
        )
        return figure
    lefts, bottom = _centred(2, matrix_side, labels_room), below - matrix_side - 0.3
    real, imaginary = (_axes(figure, left, bottom, matrix_side, matrix_side) for left in lefts)
    image = draw_matrix(real, imaginary, matrix, tomography.kind, tomography.qubits, input_qubits(result))
    _colour_bar(figure, image, lefts[-1] + matrix_side, bottom, matrix_side, "")
    return figure


def _centred(count: int, side: float, labels_room: float) -> list[float]:
    """The left edges of panels in a row that ends with a colour bar."""
    start = (PAGE - _COLOUR_BAR - count * (side + labels_room)) / 2
    return [max(start, 0.04) + labels_room + index * (side + labels_room) for index in range(count)]


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def _colour_bar(
    figure: Figure, image: AxesImage, left: float, bottom: float, height: float, label: str
) -> None:
    bar = figure.colorbar(image, cax=_axes(figure, left + 0.08, bottom, 0.1, height), label=label)
    bar.formatter.set_powerlimits((-3, 5))  # type: ignore[attr-defined]


def _without_tomography(here: Excerpt, point: tuple[int, ...]) -> Figure:
    if "truth_table" in here:
        values = at_point(here, "truth_table", point)
        return draw_cells(
            values, list(here["input"]), list(here["output"]), ("input", "output", "probability")
        )
    if setting := fringe_setting(here):
        return draw_fringes(here, point, setting)
    channels = here.bench.channels
    if len(channels) > MOST_BARS:
        return draw_distribution(main_rate_columns(here))
    return draw_bars([rate_column(here, one.label) for one in channels], [one.is_singles for one in channels])
