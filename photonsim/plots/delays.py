"""The histogram of delays between two detectors' tags."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from photonsim.common.aliases import Reals
from photonsim.plots.style import BLUE, COLUMN, ORANGE, new_figure, plain, styled
from photonsim.units.symbols import TIME, display_unit, show


@styled()
def draw_delays(delays: Reals, counts: NDArray[np.int64], pair: str, window: float) -> Figure:
    """The scale turns logarithmic above one pair, so that peak, floor and empty bins all show."""
    first, second = (plain(name.strip(), 20) for name in pair.split("-"))
    unit, width = display_unit(delays[-1], TIME), delays[1] - delays[0]
    edges = np.append(delays - width / 2, delays[-1] + width / 2) / unit.factor
    figure = new_figure(COLUMN, 2.4)
    axes = figure.subplots()
    axes.stairs(counts, edges, fill=True, facecolor=BLUE, edgecolor=BLUE, linewidth=0.5)
    if window > 0 and first != second:
        half = window / 2 / unit.factor
        axes.axvspan(
            -half, half, color=ORANGE, alpha=0.3, lw=0, zorder=0, label=f"{show(window, TIME)} window"
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    axes.set_yscale("symlog", linthresh=1, linscale=0.4)
    axes.set(
        xlim=(edges[0], edges[-1]),
        ylim=(0, 2 * max(counts.max(), 5)),
        xlabel=f"Time of {second} − time of {first} ({unit.name})",
        ylabel=f"Pairs of tags in {show(width, TIME)}",
    )
    return figure
