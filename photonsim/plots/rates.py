"""Rates as bars, and as a matrix of settings and channels."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from photonsim.common.aliases import Reals
from photonsim.plots.matrices import label_cells, write_cells
from photonsim.plots.style import BLUE, ORANGE, PAGE, new_figure, plain, space_ticks
from photonsim.plots.tables import extremes
from photonsim.studies.simulation.headline import SummaryColumn

WIDE_RANGE = 100  # the ratio of values that calls for a log scale

MOST_BARS = 40
_MOST_NAMED = 70
_MOST_NUMBERED = 16  # cells along a side
_ROUNDING = 1e-14  # of the greatest rate; anything less is zero


def spans_decades(values: Reals) -> bool:
    """Whether the values that are not zero do."""
    lit = above_zero(values)
    return bool(lit.size and lit.max() > WIDE_RANGE * lit.min())


def above_zero(values: Reals) -> Reals:
    finite = values[np.isfinite(values)]
    return finite[finite > _ROUNDING * finite.max(initial=0)]


def set_log_scale(axes: Axes, axis: str, values: Reals) -> None:
    """Where there are zeros, the scale is linear below the least other value, so that they show."""
    least = 10 ** np.floor(np.log10(above_zero(values).min()))
    if above_zero(values).size == np.isfinite(values).sum():
        getattr(axes, f"set_{axis}scale")("log")
    else:
        getattr(axes, f"set_{axis}scale")("symlog", linthresh=least, linscale=0.5)
        getattr(axes, f"set_{axis}lim")(0, 2 * above_zero(values).max())


def draw_bars(columns: Sequence[SummaryColumn], is_singles: Sequence[bool]) -> Figure:
    """The first value of each column, with its error bar."""
    everything = np.array([column.values[0] for column in columns])
    shown = extremes(everything, MOST_BARS)
    rates, highs = everything[shown], np.array([columns[index].high[0] for index in shown])
    figure = new_figure(4.6, 0.9 + 0.25 * len(rates))
    axes, places = figure.subplots(), np.arange(len(rates))
    axes.barh(places, rates, color=[ORANGE if is_singles[index] else BLUE for index in shown])
    axes.hlines(places, np.maximum(2 * rates - highs, 0), highs, color="black", linewidth=0.9)
    start = 0.0
    if spans_decades(rates):
        start = 10 ** np.floor(np.log10(above_zero(rates).min() / 1.5))
        axes.set_xscale("log")
    for place, index in enumerate(shown):
        end = max(highs[place], start), place
        axes.annotate(columns[index].text(0), end, (3, 0), textcoords="offset points", va="center")
    axes.set_yticks(places, [plain(columns[index].name, 34) for index in shown])
    left_out = f"; the highest and lowest {len(shown)} of {len(columns):,}" * (len(shown) < len(columns))
    axes.set(
        xlabel=f"rate (Hz){left_out}", xlim=(start, 1.1 * highs.max() or 1), ylim=(len(rates) - 0.4, -0.6)
    )
    space_ticks(axes)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def draw_distribution(columns: Sequence[SummaryColumn]) -> Figure:
    """The first value of each of many columns, such as click patterns, side by side."""
    rates = np.array([column.values[0] for column in columns])
    figure = new_figure(PAGE, 3.4)
    axes = figure.subplots()
    axes.stairs(rates, np.arange(len(rates) + 1) - 0.5, fill=True, color=BLUE, linewidth=0, rasterized=True)
    if spans_decades(rates):
        set_log_scale(axes, "y", rates)
    named = range(0, len(rates), -(-len(rates) // _MOST_NAMED))
    axes.set_xticks(named, [plain(columns[index].name, 30) for index in named], rotation=90, fontsize=5)
    axes.set(xlabel=f"{len(rates):,} channels", ylabel="rate (Hz)", xlim=(-0.5, len(rates) - 0.5))
    return figure


def draw_cells(
    values: Reals, rows: Sequence[str], columns: Sequence[str], titles: tuple[str, str, str]
) -> Figure:
    """A matrix such as a truth table. The `titles` are those of its rows, its columns and its values."""
    is_small = max(values.shape) <= _MOST_NUMBERED
    cell = min(0.5, 5 / len(columns)), min(0.36, 4.5 / len(rows))
    figure = new_figure(
        float(np.clip(2 + cell[0] * len(columns), 4.2, PAGE)), 1.5 + max(cell[1] * len(rows), 0.8)
    )
    axes = figure.subplots()
    top = float(np.nan_to_num(values).max()) or 1
    norm = Normalize(0, top)
    # A small matrix has its numbers written, and a truth table's errors should look as small as they are.
    if not is_small and spans_decades(values) and np.median(above_zero(values)) < top / WIDE_RANGE:
        norm = LogNorm(above_zero(values).min(), top, clip=True)
    image = axes.imshow(values, cmap="Blues", norm=norm, aspect="auto", interpolation="nearest")
    label_cells(axes, rows, columns, longest=24)
    if is_small:
        texts = np.vectorize(_short)(np.where(values > _ROUNDING * top, values, 0 * values))
        write_cells(axes, texts, values > 0.6 * top, 7 if len(columns) <= 10 else 4.8)
    axes.set(ylabel=plain(titles[0], 40), xlabel=plain(titles[1], 40))
    figure.colorbar(image, ax=axes, label=titles[2])
    return figure


def _short(value: float) -> str:
    if np.isnan(value):
        return ""
    text = f"{value:.0f}" if 100 <= value < 1e5 else f"{value:.3g}" if 0.1 <= value < 100 else f"{value:.2g}"
    return text.replace("e+0", "e").replace("e-0", "e-")
