"""An error budget as ranked bars."""

import numpy as np
from matplotlib.figure import Figure

from photonsim.plots.style import BLUE, GREY, ORANGE, PAGE, new_figure, plain, styled
from photonsim.studies.budget.budget import Budget, Cause

MOST_CAUSES = 25


@styled()
def draw_budget(budget: Budget) -> Figure:
    causes = budget.causes[:MOST_CAUSES]
    rows = [*causes, *budget.rows()[-3:-1]]
    figure = new_figure(0.75 * PAGE, 1.2 + 0.3 * len(rows))
    axes = figure.add_subplot()
    places = np.arange(len(rows)) + 0.4 * (np.arange(len(rows)) >= len(causes))
    series = (
        ("gain", "gain if only this is fixed", BLUE, -0.2),
        ("alone", "alone on a perfect bench", ORANGE, 0.2),
    )
    for column, label, colour, shift in series:
        percent = [100 * getattr(row, column) for row in rows]
        bars = axes.barh(places + shift, percent, height=0.38, color=colour, label=label)
        axes.bar_label(bars, [_number(value) for value in percent], padding=2, fontsize=6.5)
    axes.set_yticks(places, [_label(row) for row in rows])
    axes.tick_params(axis="y", length=0)
    axes.axvline(0, color="black", linewidth=0.7)
    axes.axhline(len(causes) - 0.3, color=GREY, linewidth=0.5, linestyle=":")
    sizes = [100 * size for row in rows for size in (row.alone, row.gain)]
    low, high = min(0, *sizes), max(1e-3, *sizes)
    room = 0.17 * (high - low)
    axes.set(
        xlim=(low - room * (low < 0), high + room), ylim=(places[-1] + 0.6, -0.6), xlabel="infidelity (%)"
    )
    axes.spines[["left", "top", "right"]].set_visible(False)
    shown = f"; the first {len(causes)} of {len(budget.causes)} causes" * (len(causes) < len(budget.causes))
    figure.suptitle(f"{plain(budget.name, 30)}: infidelity {100 * (1 - budget.fidelity):.3g}%{shown}")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _label(row: Cause) -> str:
    name, value = plain(row.name, 32), plain(row.value, 26)
    gap = " " if len(name + value) < 30 else "\n"
    return f"{name}{gap}({value})" if value else name


def _number(percent: float) -> str:
    return f"{percent:.3f}".replace("-", "−") if abs(percent) >= 5e-4 else "0"
