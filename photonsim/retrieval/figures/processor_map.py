"""A figure of merit of the programmable processor, as a contour map over (α, β)."""

from collections.abc import Callable

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.plots.style import COLUMN, new_figure
from photonsim.retrieval.figures.base import Plot

POINTS = 91  # steps of 0.5° in α and 1° in β


def processor_map(merit: Callable[[Reals, Reals], Reals], column: str, label: str, levels: Reals) -> Plot:
    """Call inside `styled`. The main axes, in degrees, are the figure's first."""
    alpha, beta = np.meshgrid(np.linspace(0, np.pi / 4, POINTS), np.linspace(0, np.pi / 2, POINTS))
    values = merit(alpha, beta)
    figure = new_figure(COLUMN, 2.9)
    axes = figure.add_subplot()
    grid = np.degrees(alpha), np.degrees(beta), np.clip(values, levels[0], levels[-1])
    bands = axes.contourf(*grid, levels=levels, cmap="viridis")
    axes.contour(*grid, levels=levels[1:-1], colors="black", linewidths=0.3)
    figure.colorbar(bands, label=label)
    axes.set(xlabel="α (degrees)", ylabel="angle between program states β (degrees)")
    axes.set(xticks=np.arange(0, 46, 15), yticks=np.arange(0, 91, 15))
    return Plot(figure, {"alpha": alpha.ravel(), "beta": beta.ravel(), column: values.ravel()})
