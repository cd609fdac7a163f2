"""Error bars by parametric bootstrap."""

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.errors import PhotonsimError
from photonsim.common.keys import Keys, derive
from photonsim.common.poisson import poisson
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import Estimate, conditions
from photonsim.tomography.fitting import fit
from photonsim.tomography.states import Complex, Real

QUANTILES = (0.159, 0.841)


def resample(
    design: Design,
    estimate: Estimate,
    keys: Keys,
    resamples: int,
    exposure: ArrayLike | None = None,
    background: ArrayLike | None = None,
) -> Complex:
    """Refit Poisson draws about `estimate.expected`: matrices (..., resamples, D, D)."""
    shape = estimate.expected.shape
    exposures, backgrounds = conditions(design, shape, exposure, background)
    draws = derive(derive(np.broadcast_to(keys, shape[:-1])[..., None], np.arange(resamples))[..., None], np.arange(design.rows))
    counts = poisson(draws, np.broadcast_to(estimate.expected[..., None, :], draws.shape))
    matrix = fit(design, counts.reshape(-1, design.rows), np.repeat(exposures, resamples, 0), np.repeat(backgrounds, resamples, 0), 1e-9)[0]
    return matrix.reshape(*shape[:-1], resamples, design.size, design.size)


def interval(samples: ArrayLike, axis: int = -1) -> tuple[Real, Real]:
    """The 0.159 and 0.841 quantiles along `axis`: one standard deviation each way, if normal.

    >>> [float(end) for end in interval(np.arange(1001))]
    [159.0, 841.0]
    """
    low, high = np.quantile(np.asarray(samples, dtype=float), QUANTILES, axis=axis)
    return low, high
