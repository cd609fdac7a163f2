"""The goodness of a Poisson fit."""

import numpy as np
from scipy.special import gammaincc, gammaln

from photonsim.common.aliases import Reals
from photonsim.numerics.deviance import deviance_residuals

_SUMMED_BELOW = 25.0


def p_value_of(deviance: float, means: Reals, fitted: int) -> float | None:
    """From a χ² scaled to the exact mean and variance of the deviance, which small counts change."""
    means = np.maximum(means, 1e-12)
    small, weight = np.unique(np.log(means[means < _SUMMED_BELOW]).round(2), return_counts=True)
    large, counts = means[means >= _SUMMED_BELOW], np.arange(100.0)[:, None]
    probabilities = np.exp(counts * small - np.exp(small) - gammaln(counts + 1))
    squares = deviance_residuals(counts, np.exp(small)) ** 2
    first, second = (probabilities * squares).sum(axis=0), (probabilities * squares**2).sum(axis=0)
    mean = weight @ first + (1 + 1 / (6 * large)).sum() - fitted
    variance = weight @ (second - first**2) + (2 + 2 / (3 * large)).sum() - 2 * fitted
    if len(means) <= fitted or min(mean, variance) < 0.5:
        return None
    return float(gammaincc(mean**2 / variance, deviance * mean / variance))
