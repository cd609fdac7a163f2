"""The gate's fidelity against the width of the filters, for a CW type-II source with assumed values."""

from dataclasses import replace

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.common.aliases import Reals
from photonsim.optics.components import BS
from photonsim.plots.style import COLOURS, GREY, MARKERS, PAGE, new_figure, styled
from photonsim.retrieval.experiment import bundled
from photonsim.retrieval.figures.base import Plot, Sampling, Series
from photonsim.retrieval.plausible import GATE_FIDELITY, VISIBILITY
from photonsim.studies.simulation.run import run

SWEEP = {"filter_width": "1nm:20nm:9:log"}
SOURCES = {
    "aligned": {"walk_off": "0 fs"},
    "40 fs of walk-off left": {"walk_off": "40 fs"},
    "photons 1 nm apart": {"walk_off": "0 fs", "detuning": "1 nm"},
}
PANELS = {
    "hom_visibility": ("(a)  the source", "HOM visibility (depth)", VISIBILITY),
    "fidelity": ("(b)  the gate", "process fidelity", GATE_FIDELITY),
    "coincidence_rate": ("(c)  the price", "coincidences (Hz)", None),
}


@styled()
def make(sampling: Sampling) -> Plot:
    """Exact rates, so nothing is sampled."""
    figure, series = new_figure(PAGE, 2.9), Series("series", "filter_width", *PANELS)
    panels = figure.subplots(1, 3, sharex=True)
    for colour, marker, (name, values) in zip(COLOURS, MARKERS, SOURCES.items(), strict=False):
        bench = bundled("cnot-filtered").vary(values, SWEEP)
        gate = run(bench, exact=True, seed=0)
        found = {"hom_visibility": dip_depth(bench), **{key: gate[key] for key in list(PANELS)[1:]}}
        for axes, quantity in zip(panels, found.values(), strict=True):
            axes.semilogx(gate["filter_width"] * 1e9, quantity, color=colour, marker=marker, label=name)
        series.add(series=name, filter_width=gate["filter_width"], **found)
    for axes, (title, label, paper) in zip(panels, PANELS.values(), strict=True):
        if paper:
            axes.axhline(paper, color=GREY, linestyle=":", label="the paper")
        axes.set_xticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
        axes.set(xlabel="filter width (nm)", ylabel=label)
        axes.set_title(title, loc="left")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, columnspacing=1
    )
    return Plot(figure, series.numbers)


def dip_depth(gate: Bench) -> Reals:
    """With a balanced splitter in place of the gate: 1 − coincidences / those of distinguishable photons."""
    optics = (*(part for part in gate.optics if part.group == "source"), BS(paths=("control", "target")))
    parameters = {name: value for name, value in gate.parameters.items() if name != "ppbs_transmission_h"}
    dip = replace(gate, parameters=parameters, optics=optics, tomography=None, ideal={})
    rates = run(dip.vary(sweep={"visibility": [0, 1]}), exact=True, seed=0)["rates"][..., 0]
    return np.asarray(1 - rates[..., 1] / rates[..., 0])
