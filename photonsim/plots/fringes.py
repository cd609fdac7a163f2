"""The fringes behind a visibility or a CHSH value: a channel's rate over the settings of one point."""

import numpy as np
from matplotlib.figure import Figure

from photonsim.plots.style import new_figure, plain, series_look, space_ticks
from photonsim.results.result import Result, at_point, plan_of
from photonsim.units.symbols import display_unit, show

_MOST_CURVES = 8


def fringe_setting(result: Result) -> str | None:
    """The parameter of `average_over` that scans the fringes, if the analysis names one."""
    analysis = result.bench.analysis
    return next((one.stepped[-1] for one in (analysis.fringe, analysis.chsh) if one and one.stepped), None)


def draw_fringes(result: Result, point: tuple[int, ...], setting: str) -> Figure:
    """A curve for each combination of the other settings. Builds are added up."""
    bench, plan = result.bench, plan_of(result)
    measured = bench.analysis.fringe or bench.analysis.chsh
    label = (*(measured.named_channels if measured else ()), *bench.success_channels)[0]
    channel = [one.label for one in bench.channels].index(label)
    axes_names, cases = list(plan.grid.sizes)[len(point) :], plan.grid.case_values()
    others = [name for name in bench.average_over if name != setting]
    kept = [axes_names.index(name) for name in (*others, setting)]
    shape = [plan.grid.sizes[name] for name in others]

    def by_curve(values: np.ndarray) -> np.ndarray:
        moved = np.moveaxis(values, kept, range(len(kept)))
        return moved.reshape(int(np.prod(shape)), plan.grid.sizes[setting], -1).sum(axis=-1)

    counts = by_curve(at_point(result, "counts", point)[..., channel])
    seconds = by_curve(at_point(result, "seconds", point))
    across = cases[setting]
    unit, order = display_unit(np.abs(across.value).max(), across.dimension), np.argsort(across.value)
    figure = new_figure(4.6, 3.2)
    axes = figure.subplots()
    for curve in range(min(len(counts), _MOST_CURVES)):
        words = ", ".join(
            f"{name} = {show(cases[name].value[index], cases[name].dimension, 4)}"
            for name, index in zip(others, np.unravel_index(curve, shape), strict=True)
        )
        rates, errors = (
            part[order] / seconds[curve, order] for part in (counts[curve], counts[curve] ** 0.5)
        )
        look = {"label": f" {plain(words, 34)}", "linewidth": 0.8, **series_look(curve)}
        axes.errorbar(across.value[order] / unit.factor, rates, None if plan.exact else errors, **look)
    left_out = f"; the first {_MOST_CURVES} of {len(counts)} curves" * (len(counts) > _MOST_CURVES)
    title = plain(setting, 26) + f" ({unit.name})" * bool(unit.name) + left_out
    axes.set(xlabel=title, ylabel=f"{plain(label, 26)} (Hz)", ylim=(0, None))
    space_ticks(axes)
    if others:
        figure.legend(loc="outside lower center", ncols=2)
    return figure
