"""How far Poisson counts lie from their means."""

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Reals

POOR_FIT = 1e-3  # a p-value below this is remarked on


def deviance_residuals(counts: NDArray, means: Reals) -> Reals:
    """sign(n − μ) √(2 (μ − n + n ln(n/μ))), without cancellation near n = μ.

    These are standard deviations that suit any n, and their squares add up to the deviance.
    """
    some = counts > 1e-30
    safe = np.where(some, counts, 1.0)
    excess = (means - safe) / safe
    near = np.clip(excess, -1e-3, 1e-3)
    series = near**2 * (1 - near * (2 / 3 - near * (1 / 2 - near * 2 / 5)))
    half = np.where(near == excess, series / 2, excess - np.log(np.maximum(means, 1e-300) / safe))
    return np.sign(counts - means) * np.sqrt(2 * np.where(some, safe * half, means))
