"""What each imperfection of `retrieval-lab` costs."""

from photonsim.plots.budget import draw_budget
from photonsim.retrieval.experiment import bundled
from photonsim.retrieval.figures.base import Plot, Sampling
from photonsim.studies.budget.budget import budget


def make(sampling: Sampling) -> Plot:
    """Exact runs at the setup's own point, n = 1 and α = 27°."""
    found = budget(bundled("retrieval-lab"), seed=sampling.seed)
    return Plot(draw_budget(found), found.as_columns())
