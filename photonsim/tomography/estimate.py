"""Poisson maximum-likelihood estimates of states and processes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsim.common.aliases import Complexes, Flags, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.numerics.deviance import deviance_residuals
from photonsim.tomography.design import Design
from photonsim.tomography.solver.fitting import fit
from photonsim.tomography.solver.tomograms import Tomograms

# The distance from the best log-likelihood, for each count. Being relative, it suits any unit.
TOLERANCE = 1e-12
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Estimate:
    """Fits of a batch (...) of tomograms with K rows each."""

    matrix: Complexes  # (..., D, D), with trace 1 for a state and d for a process
    expected: Reals  # (..., K), the fitted mean counts, background included
    converged: Flags  # (...), whether a bound on the likelihood proves the fit
    empty: Flags  # (...), no signal above the background; the matrix is then maximally mixed
    counts: Reals  # (..., K), what was fitted
    degrees_of_freedom: NDArray[np.int64]  # (...), measured rows minus fitted parameters

    @cached_property
    def deviance(self) -> Reals:
        """2 Σ [n ln(n/μ) − n + μ], shape (...): about χ² distributed if the model holds."""
        return (deviance_residuals(self.counts, self.expected) ** 2).sum(axis=-1)


def estimate(
    design: Design, counts: ArrayLike, exposure: ArrayLike | None = None, background: ArrayLike | None = None
) -> Estimate:
    """Maximise Σ (n ln μ − μ) over positive matrices M, where μ = exposure · Tr(E M) + background.

    `counts` has shape (..., K), and the other two broadcast to it. The trace of M is the intensity: it
    is fitted freely, and divided out afterwards.

    >>> fitted = estimate(Design.standard("state", 1), [90, 10, 50, 50, 50, 50])
    >>> fitted.matrix.real.round(6) + 0
    array([[0.9, 0. ],
           [0. , 0.1]])
    """
    counts = checked(counts, "counts")
    batch = counts.shape[:-1]
    exposures, backgrounds = conditions(design, counts.shape, exposure, background)
    flat_counts, measured = counts.reshape(-1, design.rows), (exposures > 0) | (backgrounds > 0)
    if flat_counts[~measured].any():
        raise PhotonsimError(
            "a setting has counts, but its exposure is zero.", "Give the time for which it was counted."
        )
    tomograms = Tomograms(flat_counts, exposures, backgrounds, np.full(len(exposures), TOLERANCE))
    fits = fit(design, tomograms, many=False)
    return Estimate(
        fits.matrix.reshape(*batch, design.size, design.size),
        (fits.signal + backgrounds).reshape(counts.shape),
        fits.converged.reshape(batch),
        fits.empty.reshape(batch),
        counts,
        np.maximum(measured.sum(axis=1) - design.parameters, 0).reshape(batch),
    )


def conditions(
    design: Design, shape: tuple[int, ...], exposure: ArrayLike | None, background: ArrayLike | None
) -> tuple[Reals, Reals]:
    """The exposure and the background, checked, with one row (K,) for each tomogram."""
    if shape[-1:] != (design.rows,):
        raise PhotonsimError(
            f"the counts have shape {shape}, but there are {design.rows} settings.",
            "Give one count for each setting, along the last axis.",
        )
    exposures = _spread(1.0 if exposure is None else exposure, shape, "exposures")
    backgrounds = _spread(0.0 if background is None else background, shape, "background counts")
    if not exposures.all():
        for used in np.unique(exposures > 0, axis=0):
            if used.any():
                design.require_complete(used)
    return exposures, backgrounds


def _spread(values: ArrayLike, shape: tuple[int, ...], what: str) -> Reals:
    values = checked(values, what)
    try:
        return np.broadcast_to(values, shape).reshape(-1, shape[-1])
    except ValueError:
        raise PhotonsimError(
            f"the {what} have shape {values.shape}, which does not broadcast to the counts' {shape}."
        ) from None


def checked(values: ArrayLike, what: str) -> Reals:
    """A copy as floats, which are finite and not negative."""
    values = np.array(values, dtype=float, order="C")
    if not (abs(values) < _LARGEST).all():
        raise PhotonsimError(f"some {what} are not finite numbers below {_LARGEST:g}.", "Remove those rows.")
    if (values < 0).any():
        cure = "Give the raw counts: a background belongs in the model, and is not subtracted beforehand."
        raise PhotonsimError(
            f"some {what} are negative, down to {values.min():g}.", cure if what == "counts" else ""
        )
    return values
