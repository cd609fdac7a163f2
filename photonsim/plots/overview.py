"""The plot of a result: curves or maps for a sweep, and tomograms or rates for a single point."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from photonsim.bench.plans import Range
from photonsim.plots.point import draw_point
from photonsim.plots.style import COLOURS, MARKERS, PAGE, new_figure, plain, styled
from photonsim.results.result import Result, plan_of
from photonsim.studies.headline import Column, merit_columns, swept_columns

_MOST_PANELS = 6
_MOST_MARKERS = 200
_MOST_VERTICES = 4000
_MOST_CELLS = 400  # along a side of a map


@styled()
def plot(result: Result) -> Figure:
    """The picture that `photonsim run` and `photonsim sweep` save, as a matplotlib figure."""
    shape = plan_of(result).grid.sweep_shape
    if math.prod(shape) == 1:
        return draw_point(result)
    swept, merits = swept_columns(result), merit_columns(result)
    # The longest axis runs along x. The others give curves or, if those would be too many, a map.
    order = sorted(range(len(shape)), key=lambda axis: (-shape[axis], -axis))
    curves = math.prod(shape) // shape[order[0]]
    together = curves == 1 and all(merit.unit for merit in merits) and 1 < len(merits) <= len(COLOURS)
    panels = 1 if together else min(len(merits), _MOST_PANELS)
    across = min(panels, 2 if panels == 4 else 3)
    down = -(-panels // across)
    figure = new_figure(PAGE if across > 1 else 4.6, 2.7 * down + 0.3)
    title = plain(result.bench.name)
    for index, merit in enumerate(merits[: len(merits) if together else panels]):
        axes = figure.axes[0] if together and index else figure.add_subplot(down, across, index + 1)
        if curves <= len(COLOURS):
            _curves(axes, result, swept, merit, order, index if together else None)
        else:
            _map(axes, result, swept, merit, order)
    if curves > len(COLOURS):
        fixed = [swept[axis] for axis in order[2:]]
        title += "".join(f", {_assignment(column, 0)}" for column in fixed)
    elif together or curves > 1:
        lines = figure.axes[0].get_lines()
        labels = (
            [plain(merit.name) for merit in merits] if together else [str(line.get_gid()) for line in lines]
        )
        figure.legend(
            lines, labels, loc="outside lower center", ncols=min(len(lines), 4 if len(shape) < 3 else 2)
        )
    if panels < len(merits) and not together:
        title += f" (the first {panels} of {len(merits)} columns)"
    figure.suptitle(title)
    return figure


def _assignment(column: Column, point: int) -> str:
    return plain(f"{column.name} = {column.values[point]:.4g} {column.unit}".strip())


def _points(result: Result, order: list[int]) -> np.ndarray:
    """The points' numbers, with the sweep's axes in this order."""
    shape = plan_of(result).grid.sweep_shape
    return np.arange(math.prod(shape)).reshape(shape).transpose(order)


def _is_logarithmic(result: Result, column: Column) -> bool:
    axis = result.bench.sweep[column.name]
    return isinstance(axis, Range) and axis.spacing == "log" and column.values.min() > 0


def _curves(
    axes: Axes, result: Result, swept: list[Column], merit: Column, order: list[int], style: int | None
) -> None:
    x, exact = swept[order[0]], plan_of(result).exact
    points = _points(result, order)
    for index, along in enumerate(points.reshape(len(points), -1).T):
        along = along[np.argsort(x.values[along])][:: len(along) // _MOST_VERTICES + 1]
        look = index if style is None else style
        colour, sparse = COLOURS[look], len(along) <= _MOST_MARKERS
        (line,) = axes.plot(
            x.values[along],
            merit.values[along],
            color=colour,
            marker=MARKERS[look],
            markevery=1 if (len(along) <= 50 or (sparse and not exact)) else 0.1,
            linewidth=1.2 if exact or not sparse else 0.4,
        )
        line.set_gid(", ".join(_assignment(swept[axis], along[0]) for axis in order[1:]))
        if sparse and not exact:
            axes.vlines(x.values[along], merit.low[along], merit.high[along], color=colour, linewidth=0.9)
        if merit.spread is not None:
            low, high = (merit.values[along] + sign * merit.spread[along] for sign in (-1, 1))
            axes.fill_between(x.values[along], low, high, color=colour, alpha=0.2, linewidth=0)
    axes.set(xlabel=plain(x.title), ylabel=plain(merit.title) if style is None else "rate (Hz)")
    if _is_logarithmic(result, x):
        axes.set_xscale("log")
    finite = merit.values[np.isfinite(merit.values)]
    if style is None and finite.size and np.ptp(finite) < 1e-7 * max(np.abs(finite).max(), 1e-300):
        axes.set_ylim(finite[0] + 0.05 * abs(finite[0]) * np.array([-1, 1]))  # not a zoom on rounding


def _map(axes: Axes, result: Result, swept: list[Column], merit: Column, order: list[int]) -> None:
    points = _points(result, order)
    points = points.reshape(*points.shape[:2], -1)[..., 0]
    x, y = swept[order[0]], swept[order[1]]
    points = points[np.argsort(x.values[points[:, 0]])][:, np.argsort(y.values[points[0]])]
    points = points[:: len(points) // _MOST_CELLS + 1, :: points.shape[1] // _MOST_CELLS + 1]
    if not (np.isfinite(x.values).all() and np.isfinite(y.values).all()):  # `inf` has no place on an axis
        x, y = (_by_rank(column) for column in (x, y))
    mesh = axes.pcolormesh(
        x.values[points],
        y.values[points],
        merit.values[points],
        shading="gouraud" if _skewed(x, y, points) else "nearest",
        rasterized=True,
    )
    axes.set(xlabel=plain(x.title), ylabel=plain(y.title), title=plain(merit.title))
    for column, set_scale in ((x, axes.set_xscale), (y, axes.set_yscale)):
        if column.name in result.bench.sweep and _is_logarithmic(result, column):
            set_scale("log")
    axes.figure.colorbar(mesh, ax=axes)


def _by_rank(column: Column) -> Column:
    ranks = np.unique(column.values, return_inverse=True)[1].astype(float)
    return Column(f"rank of {column.name}", "", ranks, ranks, ranks)


def _skewed(x: Column, y: Column, points: np.ndarray) -> bool:
    """Whether one axis depends on the other, so that the cells are no rectangles."""
    return bool(np.ptp(x.values[points], axis=1).any() or np.ptp(y.values[points], axis=0).any())
