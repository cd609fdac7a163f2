"""The paper's Fig. 5: the best deterministic process fidelity over (α, β)."""

import numpy as np

from photonsim.plots.style import styled
from photonsim.retrieval.closed_forms import processor_fidelity
from photonsim.retrieval.figures.base import Plot, Sampling
from photonsim.retrieval.figures.processor_map import processor_map


@styled()
def make(sampling: Sampling) -> Plot:
    """A closed form, so nothing is sampled."""
    return processor_map(processor_fidelity, "fidelity", "best process fidelity", np.linspace(0.5, 1, 11))
