"""Error bars by parametric bootstrap."""

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.numerics.compiling import kernel
from photonsim.numerics.poisson import child_key, poisson_draw
from photonsim.numerics.random_streams import Keys
from photonsim.numerics.threads import in_parallel
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import TOLERANCE, Estimate, conditions
from photonsim.tomography.solver.batch import Tomograms, fit

QUANTILES = (0.159, 0.841)

# A refit this close to the best log-likelihood is within 1.5% of a standard deviation of the best fit.
REFIT_GAP = 1e-4


def resample(
    design: Design,
    estimate: Estimate,
    keys: Keys,
    resamples: int,
    exposure: ArrayLike | None = None,
    background: ArrayLike | None = None,
) -> Complexes:
    """Refit Poisson draws about `estimate.expected` (..., K): matrices (..., resamples, D, D).

    Give the exposure and background that the estimate had. Each tomogram has its own key, and resample r
    depends only on that key and on r. A draw without any signal gives the maximally mixed matrix.

    >>> from photonsim.numerics.random_streams import root_key
    >>> from photonsim.tomography.estimate import estimate
    >>> design = Design.standard("state", 1)
    >>> resample(design, estimate(design, [90, 10, 50, 50, 50, 50]), root_key(1, "demo"), 200).shape
    (200, 2, 2)
    """
    if not isinstance(resamples, int | np.integer) or resamples < 0:
        raise PhotonsimError(f"the number of resamples is {resamples!r}.", "Give a whole number from 0 up.")
    shape = estimate.expected.shape
    exposures, backgrounds = conditions(design, shape, exposure, background)
    if np.shape(keys) != shape[:-1]:
        raise PhotonsimError(
            f"the keys have shape {np.shape(keys)}, and the tomograms {shape[:-1]}.",
            "Give each tomogram its own key.",
        )
    means = np.require(estimate.expected.reshape(-1, design.rows), float, ["C", "W"])
    counts = np.empty((len(means) * resamples, design.rows))
    flat_keys = np.array(keys, dtype=np.uint64).reshape(-1)
    in_parallel(_draw, len(counts), flat_keys, means, counts, grain=1 + 50_000 // design.rows)
    tolerance = np.maximum(REFIT_GAP / np.maximum(means.sum(axis=1), 100), TOLERANCE)
    fits = fit(design, Tomograms(counts, exposures, backgrounds, tolerance))
    return fits.matrix.reshape(*shape[:-1], resamples, design.size, design.size)


def interval(samples: ArrayLike, axis: int = -1) -> tuple[Reals, Reals]:
    """The 0.159 and 0.841 quantiles along `axis`: one standard deviation each way, if normal.

    >>> [float(end) for end in interval(np.arange(1001))]
    [159.0, 841.0]
    """
    low, high = np.quantile(np.asarray(samples, dtype=float), QUANTILES, axis=axis)
    return low, high


@kernel
def _draw(start: int, stop: int, keys: Keys, means: Reals, counts: Reals) -> None:
    for index in range(start, stop):
        tomogram, repeat = divmod(index, len(counts) // len(means))
        key = child_key(keys[tomogram], repeat)
        for row in range(means.shape[1]):
            counts[index, row] = poisson_draw(child_key(key, row), means[tomogram, row])
