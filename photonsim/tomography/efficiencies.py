"""Relative detector efficiencies, fitted together with the state or process."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import checked, conditions, estimate

_WIDEST_RATIO = 100
_LARGEST_ERROR = 0.2  # relative


class Efficiencies(NamedTuple):
    values: Reals  # (J,)
    errors: Reals  # (J,), one standard deviation
    exposure: Reals  # (K,), the given one times the efficiencies
    exposure_errors: Reals  # (J, K), for `resample` and `unbiased_fidelity`


def fit_efficiencies(
    design: Design,
    counts: ArrayLike,
    detectors: ArrayLike,
    exposure: ArrayLike | None = None,
    background: ArrayLike | None = None,
) -> Efficiencies:
    """Maximise the profile likelihood of μₖ = exposureₖ · Πⱼ ηⱼ^uₖⱼ · Tr(Eₖ M) + backgroundₖ over η.

    `counts` (K,) are one tomogram. In `detectors` (K, J), uₖⱼ says whether row k used detector j, whose
    efficiency ηⱼ is relative to that of the detector in its place in the other rows. The errors come from the
    Fisher information that is left when M is free.
    """
    counts, used = checked(counts, "counts"), np.asarray(detectors, dtype=float)
    if counts.ndim != 1 or used.ndim != 2 or len(used) != len(counts) or not used.size:
        raise PhotonsimError(
            f"the counts have shape {counts.shape}, and the detectors {used.shape}.",
            "Give one tomogram, and for each row the detectors that it used.",
        )
    (given,), (accidentals,) = conditions(design, counts.shape, exposure, background)
    total = max(counts.sum(), 1e-100)

    def cost(logarithms: Reals) -> tuple[float, Reals]:
        """M is at its maximum, so its own change adds nothing to the gradient."""
        fitted = estimate(design, counts, given * np.exp(used @ logarithms), accidentals)
        surplus = 1 - counts / np.maximum(fitted.expected, 1e-100)
        gradient = (surplus * (fitted.expected - accidentals)) @ used
        return float(fitted.deviance) / 2 / total, gradient / total

    limit, unknowns = np.log(_WIDEST_RATIO), used.shape[1]
    options = {"ftol": 1e-13, "gtol": 1e-3 / max(total, 1e4) ** 0.5}
    best = minimize(
        cost, np.zeros(unknowns), jac=True, bounds=[(-limit, limit)] * unknowns, options=options
    ).x
    found = given * np.exp(used @ best)
    means = estimate(design, counts, found, accidentals).expected
    strengths, directions = np.linalg.eigh(_information(design, used, found, means, accidentals))
    # The noise in the fitted matrix imitates information, up to a quarter of its number of parameters.
    if strengths[0] < _LARGEST_ERROR**-2 + design.parameters / 2 or abs(best).max() >= limit:
        raise PhotonsimError(
            "these counts do not determine the detectors' efficiencies, as another state fits as well.",
            "Give the efficiencies, or also measure with the plates turned so that the two ports swap roles.",
        )
    deviations = directions / np.sqrt(strengths)
    return Efficiencies(
        np.exp(best), np.exp(best) * np.linalg.norm(deviations, axis=1), found, (used @ deviations).T
    )


def _information(design: Design, used: Reals, exposure: Reals, means: Reals, background: Reals) -> Reals:
    """(J, J), about ln η: the part of ∂μ/∂ln η that no change of M can imitate, weighted by 1/μ."""
    effects, precision = design.effects, 1 / np.maximum(means, 1)
    jacobian = used.T * (means - background)
    right = effects.transposed(jacobian * precision * exposure)
    imitated = exposure * effects.apply(effects.solve((precision * exposure**2)[None], right[None])[0])
    return (jacobian - imitated) * precision @ (jacobian - imitated).T
