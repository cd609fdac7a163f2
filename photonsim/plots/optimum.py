"""The picture of `optimize`: the objective about the optimum, or the optimum over a sweep."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from photonsim.plots.rates import WIDE_RANGE
from photonsim.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    PAGE,
    new_figure,
    plain,
    series_look,
    space_ticks,
    styled,
)
from photonsim.studies.optimization.result import Optimum
from photonsim.units.dimensions import ANGLE, Dimension
from photonsim.units.symbols import display_unit, show

_COLUMNS = 3
_MOST_IN_LEGEND = 12
_BEFORE = {"color": GREY, "linestyle": "--", "linewidth": 0.9}


@styled()
def draw_optimum(optimum: Optimum) -> Figure:
    figure = _over_sweep(optimum) if optimum.sweep else _about_optimum(optimum)
    goal = f"{plain(optimum.objective, 40)} {optimum._verb}" if optimum.objective else "conditions met"
    figure.suptitle(f"{plain(optimum.bench.name, 30)}: {goal}")
    return figure


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    rows, columns = math.ceil(count / _COLUMNS), 2 if count == 4 else min(count, _COLUMNS)
    figure = new_figure(PAGE if count > 1 else 0.7 * PAGE, 0.8 + 1.9 * rows)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _unit(name: str, values: ArrayLike, dimension: Dimension) -> tuple[str, float]:
    """An axis label, and the factor to divide by."""
    sizes = np.abs(values)
    unit = display_unit(float(np.max(sizes, where=np.isfinite(sizes), initial=0)), dimension)
    return plain(f"{name} ({unit.name})" if unit.name else name, 30), unit.factor


def _about_optimum(optimum: Optimum) -> Figure:
    """Each parameter moves alone, and the others stay at the optimum."""
    figure, panels = _panels(len(optimum.parameters))
    for axes, (name, one) in zip(panels, optimum.parameters.items(), strict=True):
        if optimum.objective is None:
            label, factor = _unit(name, [one.start, one.value], one._dimension)
            axes.plot(["before", "after"], np.array([one.start, one.value]) / factor, "o-", color=BLUE)
            axes.set(ylabel=label, xmargin=0.3)
            continue
        cut, goal = optimum._cuts[name], optimum.figures[optimum.objective]
        across, x_factor = _unit(name, cut.values, one._dimension)
        up, y_factor = _unit(optimum.objective, cut.objective, goal._dimension)
        x, y = cut.values / x_factor, cut.objective / y_factor
        axes.plot(x, y, color=BLUE, linestyle=":")
        axes.plot(x, np.where(cut.met, y, np.nan), color=BLUE, linewidth=1.6)
        axes.plot(one.value / x_factor, goal.value / y_factor, "o", color=ORANGE, markersize=5, clip_on=False)
        axes.set(xlabel=across, ylabel=up)
        space_ticks(axes)
    if optimum.objective is not None:
        handles = [Line2D([], [], color=ORANGE, marker="o", linestyle="", label="the optimum")]
        handles.append(Line2D([], [], color=BLUE, label="one parameter moved"))
        if optimum.conditions:
            handles.append(Line2D([], [], color=BLUE, linestyle=":", label="a condition is not met"))
        figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure


def _in_equal_ratios(values: np.ndarray) -> bool:
    """Roughly, and over decades: on a linear axis, most of the points would crowd near zero."""
    return bool(0 < WIDE_RANGE * values.min() <= values.max() and np.median(values) < values.max() / 4)


def _over_sweep(optimum: Optimum) -> Figure:
    """Along the longest axis, with a line for each value of the others."""
    shown = {optimum.objective: optimum.figures[optimum.objective]} if optimum.objective else {}
    shown |= optimum.parameters
    shape = np.shape(optimum.feasible)
    longest = max(range(len(shape)), key=lambda axis: (shape[axis], axis))
    along = list(optimum.sweep)[longest]

    def lines(values: ArrayLike) -> np.ndarray:
        return np.moveaxis(np.asarray(values), longest, -1).reshape(-1, shape[longest])

    across, x_factor = _unit(along, optimum.sweep[along], optimum._sweep_dimensions[along])
    x = lines(optimum.sweep[along]) / x_factor
    figure, panels = _panels(len(shown))
    for axes, (name, one) in zip(panels, shown.items(), strict=True):
        up, y_factor = _unit(name, [one.start, one.value], one._dimension)
        axes.plot(x.T, lines(one.start).T / y_factor, **_BEFORE)  # type: ignore[arg-type]
        for index, y in enumerate(lines(np.where(optimum.feasible, one.value, np.nan))):
            axes.plot(x[index], y / y_factor, markersize=2.5, **series_look(index))
        axes.set(xlabel=across, ylabel=up)
        if _in_equal_ratios(x[0]):
            axes.set_xscale("log")
            drawn = np.append(one.start, np.asarray(one.value)[optimum.feasible])
            if one._dimension != ANGLE and 0 < WIDE_RANGE * drawn.min() < drawn.max():
                axes.set_yscale("log")
        space_ticks(axes)
    others = {name: lines(values)[:, 0] for name, values in optimum.sweep.items() if name != along}
    handles = [Line2D([], [], label="before", **_BEFORE)]  # type: ignore[arg-type]
    for index in range(min(len(x), _MOST_IN_LEGEND)):
        values = (
            f"{name} = {show(row[index], optimum._sweep_dimensions[name], 4)}" for name, row in others.items()
        )
        handles.append(
            Line2D([], [], label=f" {plain(', '.join(values), 36) or 'the optimum'}", **series_look(index))
        )
    title = f"the first {_MOST_IN_LEGEND} of {len(x)} lines" if len(x) > _MOST_IN_LEGEND else None
    figure.legend(handles=handles, loc="outside lower center", ncols=4 if len(others) < 2 else 2, title=title)
    return figure
