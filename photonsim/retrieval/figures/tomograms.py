"""The three coincidence tomograms and the reconstructed Choi matrix, at one point of `retrieval-lab`."""

import numpy as np

from photonsim.plots.point import draw_point
from photonsim.plots.style import styled
from photonsim.retrieval.experiment import OUTCOMES, bundled
from photonsim.retrieval.figures.base import Plot, Sampling, Series
from photonsim.studies.simulation.run import run

USES, DEGREES = 1, 36  # above the regime change, so that all three outcomes occur


@styled()
def make(sampling: Sampling) -> Plot:
    bench = bundled("retrieval-lab").vary({"n": USES, "alpha": f"{DEGREES} deg", "sign": 1})
    result = run(bench, seed=sampling.seed, resamples=sampling.resamples)
    figure = draw_point(result)
    fidelity, low, high = (float(result[f"fidelity{end}"]) for end in ("", "_low", "_high"))
    figure.suptitle(
        f"Simulated at n = {USES}, α = +{DEGREES}°: fidelity {fidelity:.4f} [{low:.4f}, {high:.4f}]"
    )
    series = Series("panel", "row", "column", "value")
    for label in OUTCOMES:
        counts = result["counts"][..., list(result["channel"]).index(label)]
        series.add(panel=label, row=result["prepare"][:, None], column=result["project"], value=counts)
    basis = np.array(["HH", "HV", "VH", "VV"])
    for name in ("choi_real", "choi_imag"):
        series.add(panel=name, row=basis[:, None], column=basis, value=result[name])
    return Plot(figure, series.numbers)
