"""The paper's Fig. 8: the optical table, drawn from the setup `retrieval`."""

from dataclasses import replace

from photonsim.plots.drawing.model import Look
from photonsim.plots.drawing.painting import draw_with
from photonsim.retrieval.experiment import bundled
from photonsim.retrieval.figures.base import Plot, Sampling

POVM_ANGLES = {"B": "B", "Gamma": "Γ", "Delta": "Δ"}
_TOMOGRAPHY_PLATES = ("prepare_hwp", "prepare_qwp", "project_hwp", "project_qwp")


def make(sampling: Sampling) -> Plot:
    """A drawing, so nothing is sampled. It holds for any n and α, and leaves out the model's phase error."""
    bench = bundled("retrieval")
    bench = replace(bench, optics=tuple(part for part in bench.optics if part.name != "arm_phase"))
    values = {"source": "", "store2": "±nα/2\n− 45°", **POVM_ANGLES, **dict.fromkeys(_TOMOGRAPHY_PLATES, "")}
    return Plot(draw_with(bench, Look(names=False, values=values, gap=2, highlight="storage")))
