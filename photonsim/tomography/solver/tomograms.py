"""What a solver is given, and what it returns."""

from typing import NamedTuple

from photonsim.common.aliases import Complexes, Flags, Reals


class Tomograms(NamedTuple):
    """B tomograms, in G runs of equal length. Those of one run share their conditions and tolerance."""

    counts: Reals  # (B, K)
    exposure: Reals  # (G, K)
    background: Reals  # (G, K)
    tolerance: Reals  # (G,), of the log-likelihood, for each count


class Fits(NamedTuple):
    matrix: Complexes  # (B, D, D)
    signal: Reals  # (B, K), the fitted means minus the background
    converged: Flags  # (B,)
    empty: Flags  # (B,)
