"""What more pairs a second cost in fidelity on the bench of `retrieval-lab`, for CW and pulsed pumps."""

from photonsim.plots.style import COLOURS, GREY, MARKERS, PAGE, new_figure, styled
from photonsim.retrieval.experiment import bundled, parameter, with_source
from photonsim.retrieval.figures.base import Plot, Sampling, Series
from photonsim.studies.simulation.run import run

SWEEP = {"pair_rate": "10kHz:10MHz:19:log"}
PANELS = {"cnot-lab": "(a)  the gate", "retrieval-lab": "(b)  the retrieved unitary, n = 1, α = 27°"}


@styled()
def make(sampling: Sampling) -> Plot:
    """Exact rates, so nothing is sampled."""
    figure, series = new_figure(PAGE, 3.1), Series("setup", "pump", "pair_rate", "fidelity")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (setup, title) in zip(panels, PANELS.items(), strict=True):
        bench = bundled(setup)
        pumps = {
            "CW, 2 ns window": bench.vary({"window": "2 ns"}),
            "CW, 1 ns window": bench.vary({"window": "1 ns"}),
            "80 MHz pulses, one Schmidt mode": with_source(bench, repetition_rate="80 MHz"),
            "80 MHz pulses, ten Schmidt modes": with_source(
                bench, repetition_rate="80 MHz", schmidt_modes=10
            ),
        }
        for colour, marker, (pump, variant) in zip(COLOURS, MARKERS, pumps.items(), strict=False):
            result = run(variant.vary(sweep=SWEEP), exact=True, seed=0)
            rate, fidelity = result["pair_rate"], result["fidelity"]
            axes.semilogx(rate, fidelity, color=colour, marker=marker, markevery=3, label=pump)
            series.add(setup=setup, pump=pump, pair_rate=rate, fidelity=fidelity)
        axes.axvline(
            parameter(bench, "pair_rate"), color=GREY, linestyle=":", label="the rate of retrieval-lab"
        )
        axes.set_xticks([1e4, 1e5, 1e6, 1e7], ["10 kHz", "100 kHz", "1 MHz", "10 MHz"])
        axes.set_xlabel("pair rate")
        axes.set_title(title, loc="left")
    panels[0].set_ylabel("process fidelity")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Plot(figure, series.numbers)
