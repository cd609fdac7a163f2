"""The paper's Fig. 6: the best success probability over (α, β), with the boundary between the regimes."""

import numpy as np
from matplotlib.patheffects import withStroke

from photonsim.plots.style import styled
from photonsim.retrieval.closed_forms import processor_boundary, processor_success
from photonsim.retrieval.figures.base import Plot, Sampling
from photonsim.retrieval.figures.processor_map import processor_map


@styled()
def make(sampling: Sampling) -> Plot:
    """A closed form, so nothing is sampled."""
    plot = processor_map(processor_success, "p_success", "best success probability", np.linspace(0, 1, 11))
    axes = plot.figure.axes[0]
    alpha = np.pi / 4 * np.sin(np.linspace(0, np.pi / 2, 201)) ** 2  # dense at the steep ends
    outline = [withStroke(linewidth=2, foreground="black")]
    axes.plot(np.degrees(alpha), np.degrees(processor_boundary(alpha)), "w--", path_effects=outline)
    axes.text(22.5, 47, r"$\beta_B$", color="white", ha="center", va="bottom", path_effects=outline)
    return plot
