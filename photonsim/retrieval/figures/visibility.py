"""Gate and retrieval fidelity against HOM visibility, from the optics."""

import numpy as np

from photonsim.plots.style import COLOURS, MARKERS, PAGE, new_figure, styled
from photonsim.retrieval.experiment import bundled, parameter, with_source
from photonsim.retrieval.figures.base import Plot, Sampling, Series
from photonsim.retrieval.plausible import GATE_ERROR, GATE_FIDELITY, VISIBILITY
from photonsim.studies.simulation.run import run

SWEEP = {"visibility": "0.8:1:21"}


@styled()
def make(sampling: Sampling) -> Plot:
    """Exact rates, so nothing is sampled."""
    gate, retrieval = bundled("cnot"), bundled("retrieval")
    contrast = with_source(gate, visibility_definition="contrast")
    fitted = parameter(bundled("retrieval-lab"), "ppbs_transmission_h")
    benches = {
        "gate": {
            "depth": gate,
            "contrast": contrast,
            f"contrast, PPBS with $T_H$ = {fitted:g}": contrast.vary({"ppbs_transmission_h": fitted}),
        },
        "retrieval": {
            f"n = {n}, α = {degrees:g}°": retrieval.vary({"n": n, "alpha": f"{degrees} deg"})
            for n, degrees in ((1, 9), (3, 9), (1, 27), (1, 45))
        },
    }
    figure, series = new_figure(PAGE, 2.9), Series("panel", "series", "visibility", "fidelity")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (panel, variants) in zip(panels, benches.items(), strict=True):
        for colour, marker, (name, bench) in zip(COLOURS, MARKERS, variants.items(), strict=False):
            result = run(bench.vary(sweep=SWEEP), exact=True, seed=0)
            visibility, fidelity = result["visibility"], result["fidelity"]
            axes.plot(visibility, fidelity, color=colour, marker=marker, markevery=4, label=name)
            series.add(panel=panel, series=name.replace("$", ""), visibility=visibility, fidelity=fidelity)
        axes.set_xticks(np.linspace(0.8, 1, 5))
    paper = {
        "color": "k",
        "marker": "*",
        "markersize": 7,
        "linestyle": "",
        "label": "the paper: 0.929(1) at 95%",
    }
    panels[0].errorbar(VISIBILITY, GATE_FIDELITY, GATE_ERROR, zorder=5, **paper)
    series.add(panel="gate", series="the paper", visibility=VISIBILITY, fidelity=GATE_FIDELITY)
    panels[0].set(xlabel="HOM visibility", ylabel="process fidelity")
    panels[1].set(xlabel="HOM visibility (depth)")
    for axes, title in zip(panels, ("(a)  the gate", "(b)  the retrieved unitary"), strict=True):
        axes.set_title(title, loc="left")
        axes.legend(loc="lower right")
    return Plot(figure, series.numbers)
