"""The plot of a result: curves or maps for a sweep, and tomograms or rates for a single point."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from photonsim.bench.arguments import File
from photonsim.bench.plans import Range
from photonsim.common.aliases import Reals
from photonsim.plots.excerpt import Excerpt, as_result
from photonsim.plots.point import assignment, draw_point, set_title
from photonsim.plots.rates import WIDE_RANGE, above_zero, draw_cells, set_log_scale, spans_decades
from photonsim.plots.style import COLOURS, GREY, MARKERS, PAGE, new_figure, plain, space_ticks, styled
from photonsim.plots.tables import is_truth_table
from photonsim.results.result import Result, plan_of
from photonsim.studies.simulation.headline import (
    SummaryColumn,
    main_rate_columns,
    merit_columns,
    swept_columns,
)
from photonsim.units.dimensions import BASE_UNITS
from photonsim.units.symbols import UNITS

_MOST_PANELS = 6
_MOST_MARKERS = 200
_MOST_VERTICES = 4000
_MOST_CELLS = 500  # along a side of a map
_LONGEST_LABEL = 26


@styled()
def plot(result: Result | File) -> Figure:
    """The picture that `photonsim run` and `photonsim sweep` save."""
    result = as_result(result)
    if plan_of(result).grid.points == 1:
        return draw_point(result)
    return Sweep(result).overview()


class Sweep:
    """As much of a sweep as one picture can show. Its longest axis runs along x."""

    def __init__(self, result: Result) -> None:
        shape = plan_of(result).grid.sweep_shape
        order = sorted(range(len(shape)), key=lambda axis: (-shape[axis], -axis))
        self.is_truth_table = is_truth_table(result)
        self.is_map = math.prod(shape) // shape[order[0]] > len(COLOURS) and not self.is_truth_table
        most = _MOST_CELLS if self.is_map or len(result.bench.channels) > _MOST_CELLS else _MOST_VERTICES
        pieces = [slice(0, size, -(-size // most)) for size in shape]
        for axis in order[2:] if self.is_map else ():
            pieces[axis] = slice(shape[axis] // 2, shape[axis] // 2 + 1)
        self.excerpt = Excerpt(result, tuple(pieces))
        self.points = np.arange(math.prod(self.excerpt.shape)).reshape(self.excerpt.shape).transpose(order)
        columns = swept_columns(self.excerpt)
        self.logarithmic = {column.name for column in columns if self._is_logarithmic(column)}
        self.x, *self.others = (self._on_axis(columns[axis]) for axis in order)
        self.exact = plan_of(result).exact

    def _is_logarithmic(self, column: SummaryColumn) -> bool:
        axis = self.excerpt.bench.sweep[column.name]
        return isinstance(axis, Range) and axis.spacing == "log" and column.values.min() > 0

    def _on_axis(self, column: SummaryColumn) -> SummaryColumn:
        """Powers of ten need no prefix: 10² Hz reads better than 10⁻⁴ MHz."""
        unit = UNITS.get(column.unit)
        if unit is None or unit.name == "deg" or column.name not in self.logarithmic:
            return column
        return replace(column, unit=BASE_UNITS[unit.dimension], values=column.values * unit.factor)

    def overview_columns(self) -> list[SummaryColumn]:
        """A truth table shows its rates, unless it has a quantity for each output."""
        merits = merit_columns(self.excerpt)
        shows_rates = self.is_truth_table and len(merits) != self.points.size
        return main_rate_columns(self.excerpt) if shows_rates else merits

    def overview(self) -> Figure:
        return self.figure(self.overview_columns())

    @styled()
    def figure(self, merits: list[SummaryColumn]) -> Figure:
        single = self.points.size == len(self.points)
        are_rates = all(merit.is_rate for merit in merits)
        if self.is_truth_table or (single and are_rates and len(merits) > len(COLOURS)):
            return self._matrix(merits, "rate (Hz)" if are_rates else "value")
        together = single and are_rates and len(merits) > 1
        panels = 1 if together else min(len(merits), _MOST_PANELS)
        across = min(panels, 2 if panels == 4 else 3)
        down = -(-panels // across)
        figure = new_figure(PAGE if across > 1 or len(self.others) > 1 else 4.6, 2.5 * down + 0.6)
        for index, merit in enumerate(merits if together else merits[:panels]):
            axes = figure.axes[0] if together and index else figure.add_subplot(down, across, index + 1)
            if self.is_map:
                self._map(axes, merit)
            else:
                self._curves(axes, merit, index if together else None)
            space_ticks(axes)
            if not np.isfinite(merit.values).any():
                axes.text(0.5, 0.5, "no counts", ha="center", color=GREY, transform=axes.transAxes)
                axes.set_yticks([])
        if together:
            self._scale(figure.axes[0], np.array([merit.values for merit in merits]), is_rate=True)
        if not self.is_map and (together or not single):
            _legend(figure)
        set_title(
            figure,
            self.excerpt.bench.name,
            self._notes(merits, len(merits) if together else panels, not self.is_map),
        )
        return figure

    def _matrix(self, merits: list[SummaryColumn], title: str) -> Figure:
        """A row for each point, and a column for each channel."""
        swept = swept_columns(self.excerpt)
        rows = [", ".join(f"{column.values[row]:.4g}" for column in swept) for row in range(self.points.size)]
        values, names = np.array([merit.values for merit in merits]).T, [merit.name for merit in merits]
        figure = draw_cells(values, rows, names, (", ".join(map(_title, swept)), "channel", title))
        set_title(figure, self.excerpt.bench.name, self._notes(merits, len(merits), shaded=False))
        return figure

    def _notes(self, merits: list[SummaryColumn], shown: int, shaded: bool) -> list[str]:
        grid = plan_of(self.excerpt).grid
        notes = [_setting(column, self.points) for column in self.others[1:] if self.is_map]
        if self.points.size < grid.points:
            notes.append(f"{self.points.size:,} of {grid.points:,} points")
        if shown < len(merits):
            notes.append(f"the first {shown} of {len(merits)} columns")
        if grid.builds > 1:
            notes.append(f"mean of {grid.builds} builds" + ", with their spread shaded" * shaded)
        return notes

    def _curves(self, axes: Axes, merit: SummaryColumn, style: int | None) -> None:
        x = self.x if np.isfinite(self.x.values).all() else _by_rank(self.x, axes, "x")
        for index, along in enumerate(self.points.reshape(len(self.points), -1).T):
            along = along[np.argsort(x.values[along])]
            look, across, values = index if style is None else style, x.values[along], merit.values[along]
            colour, bars = COLOURS[look], len(along) <= _MOST_MARKERS and not self.exact
            label = merit.name if style is not None else ", ".join(_setting(c, along) for c in self.others)
            axes.plot(
                across,
                values,
                color=colour,
                marker=MARKERS[look],
                markevery=1 if bars or len(along) <= 50 else len(along) // 10,
                linewidth=0.5 if bars else 1.2,
                label=f" {plain(label, 70)}",  # a legend skips a label that begins with an underscore
            )
            if bars:
                axes.vlines(across, merit.low[along], merit.high[along], color=colour, linewidth=0.9)
            if merit.spread is not None:
                low, high = values - merit.spread[along], values + merit.spread[along]
                axes.fill_between(across, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.update_datalim([(x.values.min(), 0), (x.values.max(), 0)], updatey=False)  # also blank points
        axes.set(xlabel=_title(x), ylabel=_title(merit) if style is None else "rate (Hz)")
        if x.name in self.logarithmic:
            axes.set_xscale("log")
        if style is None:
            self._scale(axes, merit.values[self.points.reshape(len(self.points), -1).T], merit.is_rate)

    def _scale(self, axes: Axes, values: Reals, is_rate: bool) -> None:
        """`values` has a row for each curve."""
        finite = values[np.isfinite(values)]
        if self._spans_decades(values):
            set_log_scale(axes, "y", finite)
        elif is_rate:  # from zero, so that the depth of a dip can be seen
            axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * finite.max(initial=0)) if finite.any() else 1)
        elif finite.any() and np.ptp(finite) < 1e-7 * np.abs(finite).max():  # not a zoom on rounding
            axes.set_ylim(finite[0] - 0.05 * abs(finite[0]), finite[0] + 0.05 * abs(finite[0]))

    def _spans_decades(self, values: Reals) -> bool:
        """Whether curves lie decades apart, or one runs over decades. A dip or a fringe does not."""
        finite = values[np.isfinite(values)]
        if not finite.size or finite.min() < 0 or finite.max() == 0:
            return False
        if self.logarithmic and 0 < WIDE_RANGE * finite.min() < finite.max():
            return True
        tops = np.nan_to_num(values).max(axis=1)
        lower_quartile = np.quantile(above_zero(values[np.argmax(tops)]), 0.25, method="higher")
        return spans_decades(np.append(tops, lower_quartile))

    def _map(self, axes: Axes, merit: SummaryColumn) -> None:
        points = self.points.reshape(self.points.shape[:2])
        x, y = (
            column if np.isfinite(column.values).all() else _by_rank(column, axes, name)
            for column, name in ((self.x, "x"), (self.others[0], "y"))
        )
        points = points[np.argsort(x.values[points[:, 0]])][:, np.argsort(y.values[points[0]])]
        values = merit.values[points]
        xs, ys = (
            _corners(column.values[points], own_axis, column.name in self.logarithmic)
            for own_axis, column in enumerate((x, y))
        )
        norm = LogNorm() if self._spans_decades(values.reshape(1, -1)) and np.nanmin(values) > 0 else None
        mesh = axes.pcolormesh(xs, ys, values, cmap="viridis", norm=norm, rasterized=True)
        axes.set(xlabel=_title(x), ylabel=_title(y), title=_title(merit))
        for column, set_scale in ((x, axes.set_xscale), (y, axes.set_yscale)):
            if column.name in self.logarithmic:
                set_scale("log")
        if np.isfinite(values).any():
            axes.figure.colorbar(mesh, ax=axes)


def _title(column: SummaryColumn) -> str:
    return replace(column, name=plain(column.name, _LONGEST_LABEL)).title


def _setting(column: SummaryColumn, points: NDArray[np.int64]) -> str:
    """Its value over these points, or its range where it follows another axis."""
    values = column.values[points]
    first, last = (assignment(column, value) for value in (values.min(), values.max()))
    return first if first == last else f"{first} to {last.rpartition(' = ')[2]}"


def _legend(figure: Figure) -> None:
    lines, labels = figure.axes[0].get_legend_handles_labels()
    fitting = int(figure.get_figwidth() / (0.55 + 0.065 * max(map(len, labels))))
    columns = max(min(len(lines), fitting, 4), 1)
    figure.set_figheight(figure.get_figheight() + 0.16 * -(-len(lines) // columns))
    figure.legend(lines, labels, loc="outside lower center", ncols=columns)


def _by_rank(column: SummaryColumn, axes: Axes, name: str) -> SummaryColumn:
    """`inf` has no place on an axis, so the values stand at equal distances."""
    values, ranks = np.unique(column.values, return_inverse=True)
    ticks = np.arange(len(values))[:: -(-len(values) // 6)]
    getattr(axes, f"set_{name}ticks")(ticks, [f"{value:.4g}" for value in values[ticks]])
    return replace(column, values=ranks.astype(float))


def _corners(centres: Reals, own_axis: int, logarithmic: bool) -> Reals:
    """One coordinate of the cells' corners. The cells are no rectangles where one axis follows the other."""
    corners = np.log(centres) if logarithmic else centres
    for axis in (0, 1):
        widths = [(1, 1) if other == axis else (0, 0) for other in (0, 1)]
        padded = (
            np.pad(corners, widths, "reflect", reflect_type="odd")
            if axis == own_axis
            else np.pad(corners, widths, "edge")
        )
        corners = (np.delete(padded, 0, axis) + np.delete(padded, -1, axis)) / 2
    return np.exp(corners) if logarithmic else corners
