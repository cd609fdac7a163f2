"""The paper's Fig. 4: the optimal success probability against α, beside two weaker strategies."""

import numpy as np
from matplotlib.lines import Line2D

from photonsim.plots.style import COLOURS, COLUMN, GREY, new_figure, styled
from photonsim.retrieval.closed_forms import (
    discrimination_probability,
    phase_gate_probability,
    regime_boundary,
    success_probability,
)
from photonsim.retrieval.figures.base import Plot, Sampling

USES = (1, 2, 3, 5)
POINTS = 101


@styled()
def make(sampling: Sampling) -> Plot:
    """Closed forms only, so nothing is sampled."""
    figure = new_figure(COLUMN, 3.2)
    axes = figure.add_subplot()
    curves = []
    for n, colour in zip(USES, COLOURS, strict=False):
        boundary, end = regime_boundary(n), np.pi / (4 * n)
        alpha = np.sort(np.append(np.linspace(0, end, POINTS), boundary))
        curve = {
            "n": np.full(alpha.shape, n),
            "alpha": alpha,
            "p_success": success_probability(n, alpha),
            "p_discrimination": discrimination_probability(n, alpha),
            "p_phase_gate": np.full(alpha.shape, phase_gate_probability(n)),
            "regime_boundary": np.full(alpha.shape, boundary),
        }
        curves.append(curve)
        degrees = np.degrees(alpha)
        axes.plot(degrees, curve["p_success"], color=colour, linewidth=1.5, zorder=3)
        axes.plot(degrees, curve["p_discrimination"], "--", color=colour, linewidth=0.9)
        axes.plot(degrees, curve["p_phase_gate"], ":", color=colour, linewidth=1.1)
        axes.plot(
            np.degrees(boundary), success_probability(n, boundary), "o", color=colour, mfc="w", zorder=4
        )
        axes.text(degrees[-1], 1.015, f"$n={n}$", ha="center", va="bottom", fontsize=7)
    axes.set(xlim=(0, 48), ylim=(0, 1.09), xlabel="α (degrees)", ylabel="success probability")
    axes.set_xticks(np.arange(0, 46, 7.5), [f"{tick:g}" for tick in np.arange(0, 46, 7.5)])
    figure.legend(
        handles=[
            Line2D([], [], color=GREY, linewidth=1.5, label="optimal"),
            Line2D([], [], color=GREY, marker="o", mfc="w", linestyle="", label=r"regime change $\chi_n$"),
            Line2D([], [], color=GREY, linestyle="--", label="unambiguous discrimination"),
            Line2D([], [], color=GREY, linestyle=":", label="arbitrary phase gate"),
        ],
        loc="outside lower center",
        ncols=2,
        columnspacing=1.2,
    )
    return Plot(figure, {name: np.concatenate([curve[name] for curve in curves]) for name in curves[0]})
