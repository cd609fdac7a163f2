"""Error bars by parametric bootstrap."""

import math

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.common.progress import tracked
from photonsim.numerics.compiling import kernel
from photonsim.numerics.poisson import child_key, poisson_draw
from photonsim.numerics.random_streams import Keys, derive, normal
from photonsim.numerics.threads import in_parallel
from photonsim.tomography.design import LARGEST_DENSE, Design
from photonsim.tomography.estimate import TOLERANCE, Estimate, conditions
from photonsim.tomography.solver.fitting import fit, fits_at_once
from photonsim.tomography.solver.tomograms import Tomograms

QUANTILES = (0.159, 0.841)

# A refit this close to the best log-likelihood is within 1.5% of a standard deviation of the best fit.
REFIT_GAP = 1e-4
LARGE_REFIT_GAIN = 1e-2  # beyond four qubits, a refit stops when five steps gain less than this


def default_resamples(size: int) -> int:
    """As many as take a few seconds for matrices of this side, and at most 200."""
    return {32: 50, 64: 20}.get(size, 200)


def resample(
    design: Design,
    estimate: Estimate,
    keys: Keys,
    resamples: int,
    exposure: ArrayLike | None = None,
    background: ArrayLike | None = None,
    exposure_errors: Reals | None = None,
) -> Complexes:
    """Refit Poisson draws about `estimate.expected` (..., K): matrices (..., resamples, D, D).

    Give the exposure and background that the estimate had. Each tomogram has its own key, and resample r
    depends only on that key and on r. A draw without any signal gives the maximally mixed matrix.

    `exposure_errors` (J, K) are J independent errors of ln(exposure), each of one standard deviation. Every
    refit then gets its own normal draw of them.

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
    flat_keys = np.array(keys, dtype=np.uint64).reshape(-1)
    gap = REFIT_GAP if design.size <= LARGEST_DENSE else LARGE_REFIT_GAIN
    tolerance = np.maximum(gap / np.maximum(means.sum(axis=1), 100), TOLERANCE)
    count, step = len(means) * resamples, fits_at_once(design)
    matrices = np.empty((count, design.size, design.size), dtype=complex)
    for start in tracked(range(0, count, step), "Bootstrap"):
        tomogram, repeat = np.divmod(np.arange(start, min(start + step, count)), resamples)
        runs = tomogram[:: math.gcd(resamples, start, len(tomogram)) if exposure_errors is None else 1]
        own_keys, own_exposures = derive(flat_keys[tomogram], repeat), exposures[runs]
        counts = np.empty((len(tomogram), design.rows))
        in_parallel(_draw, len(counts), own_keys, tomogram, means, counts, grain=1 + 50_000 // design.rows)
        if exposure_errors is not None:
            deviations = normal(derive(own_keys[:, None], design.rows + np.arange(len(exposure_errors))))
            own_exposures *= np.exp(np.einsum("bj,jk->bk", deviations, exposure_errors))
        drawn = Tomograms(counts, own_exposures, backgrounds[runs], tolerance[runs])
        matrices[start : start + step] = fit(design, drawn, many=True).matrix
    return matrices.reshape(*shape[:-1], resamples, design.size, design.size)


def element_errors(samples: Complexes) -> tuple[Reals, Reals]:
    """The standard deviations of the real and the imaginary parts of matrices (..., resamples, D, D)."""
    ddof = min(samples.shape[-3] - 1, 1)
    return samples.real.std(axis=-3, ddof=ddof), samples.imag.std(axis=-3, ddof=ddof)


def interval(samples: ArrayLike, axis: int = -1) -> tuple[Reals, Reals]:
    """The 0.159 and 0.841 quantiles along `axis`: one standard deviation each way, if normal.

    >>> [float(end) for end in interval(np.arange(1001))]
    [159.0, 841.0]
    """
    low, high = np.quantile(np.asarray(samples, dtype=float), QUANTILES, axis=axis)
    return low, high


@kernel
def _draw(start: int, stop: int, keys: Keys, tomogram: Indices, means: Reals, counts: Reals) -> None:
    for index in range(start, stop):
        for row in range(means.shape[1]):
            counts[index, row] = poisson_draw(child_key(keys[index], row), means[tomogram[index], row])
