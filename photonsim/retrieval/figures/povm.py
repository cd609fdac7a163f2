"""The paper's Fig. 10: the POVM block of the setup `retrieval`, with the polarization of each beam."""

from dataclasses import replace

from photonsim.bench.bench import Bench
from photonsim.optics.sources import SinglePhoton
from photonsim.plots.drawing.model import Look
from photonsim.plots.drawing.painting import draw_with
from photonsim.retrieval.experiment import bundled
from photonsim.retrieval.figures.base import Plot, Sampling
from photonsim.retrieval.figures.table import POVM_ANGLES


class _StorageQubit(SinglePhoton):
    """Light of both polarizations, which comes from the gate."""

    symbol = "arrow"


def make(sampling: Sampling) -> Plot:
    """A drawing, so nothing is sampled."""
    bench = bundled("retrieval")
    block = [part for part in bench.optics if part.group == "isometry M" and part.name != "arm_phase"]
    paths = {path for part in block for path in part.ports}
    bench = Bench(
        parameters=bench.parameters,
        sources=(_StorageQubit(path="storage", repetition_rate=1.0, polarization="D", name="qubit"),),
        optics=tuple(replace(part, group=None) for part in block),
        detectors={name: detector for name, detector in bench.detectors.items() if detector.path in paths},
    )
    values = {"qubit": "storage\nqubit", **POVM_ANGLES}
    return Plot(draw_with(bench, Look(names=False, polarization=True, values=values, gap=18)))
