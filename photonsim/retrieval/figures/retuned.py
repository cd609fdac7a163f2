"""Beyond the paper: what turning the plates B, Γ and Δ can reach on the imperfect bench."""

import numpy as np
from matplotlib.lines import Line2D

from photonsim.plots.style import COLOURS, GREY, PAGE, new_figure, styled
from photonsim.retrieval.experiment import bundled
from photonsim.retrieval.figures.base import Plot, Sampling, Series
from photonsim.studies.optimization.optimize import optimize

PLATES = ("B", "Gamma", "Delta")
CASES = ((1, 27), (3, 12))  # n, and α in degrees
LEAST_SUCCESS = "0.5:0.98:9"
BEST, PAPER = "best angles", "the paper's angles"


@styled()
def make(sampling: Sampling) -> Plot:
    """Exact rates, so nothing is sampled."""
    figure = new_figure(0.7 * PAGE, 3.6)
    axes, series = figure.add_subplot(), Series("n", "alpha", "series", "p_success", "fidelity", *PLATES)
    for colour, (n, degrees) in zip(COLOURS, CASES, strict=False):
        found = optimize(
            bundled("retrieval-fitted"),
            PLATES,
            maximize="fidelity",
            subject_to="p_success >= least",
            fixed={"n": n, "alpha": f"{degrees} deg"},
            sweep={"least": LEAST_SUCCESS},
        )
        best = {name: found[name].value for name in ("p_success", "fidelity", *PLATES)}
        # Limits below the success probability of the best fidelity all give that same point.
        distinct = np.unique(best["p_success"].round(4), return_index=True)[1]
        best = {name: values[distinct] for name, values in best.items()}
        paper = {name: found[name].start[0] for name in best}
        axes.plot(best["p_success"], best["fidelity"], "o-", color=colour, label=f"n = {n}, α = {degrees}°")
        axes.plot(paper["p_success"], paper["fidelity"], "*", color=colour, markersize=10, mec="k", mew=0.5)
        for name, values in ((BEST, best), (PAPER, paper)):
            series.add(n=n, alpha=np.radians(degrees), series=name, **values)
    handles = [
        *axes.get_legend_handles_labels()[0],
        Line2D([], [], color=GREY, marker="*", markersize=10, mec="k", mew=0.5, linestyle="", label=PAPER),
    ]
    axes.legend(handles=handles, loc="lower left")
    axes.set(xlabel="success probability", ylabel="process fidelity")
    axes.set_title("retrieval-fitted with the best angles B, Γ and Δ", loc="left")
    return Plot(figure, series.numbers)
