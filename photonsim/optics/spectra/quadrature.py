"""Composite Gauss–Legendre quadrature for functions of frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Reals
from photonsim.optics.frequencies import Band

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_PHASE_IN_A_PANEL = 60.0  # 32 nodes integrate exp(iωt) to about 1e-13 while ωt changes by this much


def node_count(band: Band, time: float) -> int:
    return len(_NODES) * max(math.ceil((band[1] - band[0]) * time / _PHASE_IN_A_PANEL), 1)


def nodes_for(band: Band, time: float) -> tuple[Reals, Reals]:
    """Nodes and weights over a band, for a function whose Fourier transform ends at ±`time`."""
    panels = node_count(band, time) // len(_NODES)
    half = (band[1] - band[0]) / (2 * panels)
    centres = band[0] + half * (2 * np.arange(panels) + 1)
    return (centres[:, None] + half * _NODES).ravel(), np.tile(half * _WEIGHTS, panels)


def panel_edges(band: Band, time: float, breaks: ArrayLike) -> Reals:
    """Those of the panels of `nodes_for`, and the `breaks` inside the band."""
    even, breaks = np.linspace(*band, node_count(band, time) // len(_NODES) + 1), np.asarray(breaks)
    return np.union1d(even, breaks[(band[0] < breaks) & (breaks < band[1])])


def nodes_between(edges: Reals, time: float) -> tuple[Reals, Reals]:
    """Nodes and weights on panels of any lengths. A short panel gets fewer, and fewest if there are many."""
    half = np.diff(edges) / 2
    least = 12 if np.sum(half * time < 10) < 400 else 3
    counts = np.minimum(np.ceil(half * time).astype(int) + least, len(_NODES))
    rules = {count: np.polynomial.legendre.leggauss(count) for count in set(counts.tolist())}
    nodes, weights = (np.concatenate([rules[count][side] for count in counts]) for side in (0, 1))
    return np.repeat(edges[:-1] + half, counts) + np.repeat(half, counts) * nodes, np.repeat(
        half, counts
    ) * weights
