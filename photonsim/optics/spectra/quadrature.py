"""Composite Gauss–Legendre quadrature for functions of frequency."""

import math

import numpy as np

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
