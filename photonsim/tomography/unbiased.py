"""A fidelity that positivity does not bias, with an interval that needs no resampling."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Flags, Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import checked, conditions

# The weights suit the target mixed with a share 4^−level of white noise. Few levels let tomograms share them.
_FIRST_LEVEL, _LAST_LEVEL = 2, 5


@dataclass(frozen=True, eq=False)
class UnbiasedFidelity:
    """For a batch (...) of tomograms. All are NaN where there is no signal above the background."""

    value: Reals  # may exceed 1
    variance: Reals
    rise: Reals  # the most by which one more count could raise the value
    fall: Reals  # the most by which it could lower it

    @property
    def low(self) -> Reals:
        return self.value - self._width(self.fall)

    @property
    def high(self) -> Reals:
        return self.value + self._width(self.rise)

    def _width(self, step: Reals) -> Reals:
        """Rows without counts show no variance, so one pseudo-count goes where it matters most.

        For a single Poisson count n, the upper end is then n + ½ + √(n + 1), and the lower end n − √n.
        """
        return step / 2 + np.sqrt(self.variance + step**2)

    def mean(self) -> "UnbiasedFidelity":
        """Of independent tomograms along the last axis."""
        count = self.value.shape[-1]
        return UnbiasedFidelity(
            self.value.mean(axis=-1),
            self.variance.sum(axis=-1) / count**2,
            self.rise.max(axis=-1) / count,
            self.fall.max(axis=-1) / count,
        )


def unbiased_fidelity(
    design: Design,
    counts: ArrayLike,
    target_vector: ArrayLike,
    exposure: ArrayLike | None = None,
    background: ArrayLike | None = None,
    exposure_errors: Reals | None = None,
) -> UnbiasedFidelity:
    """F = Σ aₖ (nₖ − backgroundₖ) / Σ bₖ (nₖ − backgroundₖ), a ratio of two linear estimators.

    The weights satisfy Σ aₖ exposureₖ Eₖ = |t⟩⟨t| and Σ bₖ exposureₖ Eₖ = I, so the sums have the means
    ⟨t|M|t⟩ and Tr M for any M. Among such weights, generalised least squares picks those of least variance
    for the target with as much white noise as a first estimate shows. The variance is Σ (∂F/∂nₖ)² nₖ.

    `counts` are (..., K), and the unit vectors t (..., D) broadcast against them. The other arguments are
    those of `estimate` and `resample`.

    >>> found = unbiased_fidelity(Design.standard("state", 1), [1000, 0, 500, 500, 500, 500], [1, 0])
    >>> [round(float(end), 4) for end in (found.low, found.value, found.high)]
    [0.9985, 1.0, 1.0]
    """
    counts, targets = checked(counts, "counts"), np.asarray(target_vector, dtype=complex)
    batch, (exposures, backgrounds) = (
        counts.shape[:-1],
        conditions(design, counts.shape, exposure, background),
    )
    if targets.shape[-1:] != (design.size,):
        raise PhotonsimError(
            f"a target of shape {targets.shape} does not fit matrices of side {design.size}.",
            "Give a target of the same kind and number of qubits.",
        )
    counts, target_of = counts.reshape(-1, design.rows), _sources(targets.shape[:-1], batch)
    alike = target_of * len(counts) + _sources(np.asarray(exposure).shape[:-1], batch)
    targets, excess = targets.reshape(-1, design.size), counts - backgrounds

    def linear(levels: Indices) -> tuple[Reals, Reals]:
        """The values (B,), and their derivatives with respect to the counts (B, K)."""
        _, one, group = np.unique(alike * (_LAST_LEVEL + 1) + levels, return_index=True, return_inverse=True)
        weights = _weights(design, targets[target_of[one]], exposures[one], np.power(0.25, levels[one]))[
            group
        ]
        overlap, trace = np.einsum("bsk,bk->sb", weights, excess)
        trace = np.where(trace > 0, trace, np.nan)
        value = (overlap / trace).round(12)  # so that rounding cannot put an exact 1 outside the interval
        return value, (weights[:, 0] - value[:, None] * weights[:, 1]) / trace[:, None]

    first, _ = linear(np.full(len(counts), _FIRST_LEVEL))
    share = np.minimum(backgrounds.sum(axis=1) / np.maximum(counts.sum(axis=1), 1e-100), 1)
    noise = share + (1 - share) * (1 - np.nan_to_num(first).clip(0, 1)) / (1 - 1 / design.size)
    value, derivatives = linear(np.round(-np.log2(noise.clip(0.25**_LAST_LEVEL, 1)) / 2).astype(np.intp))
    variance = np.einsum("bk,bk->b", derivatives**2, counts)
    if exposure_errors is not None:
        variance += (np.einsum("bk,jk->bj", derivatives * excess, exposure_errors) ** 2).sum(axis=1)
    rise, fall = np.maximum(derivatives.max(axis=1), 0), np.maximum(-derivatives.min(axis=1), 0)
    return UnbiasedFidelity(*(part.reshape(batch) for part in (value, variance, rise, fall)))


def quantiles_fail(fidelity: ArrayLike, low: ArrayLike, high: ArrayLike, unbiased_value: ArrayLike) -> Flags:
    """Where positivity biases a maximum-likelihood fidelity so much that its bootstrap interval misleads.

    That is within four half-widths of 1, or where the resamples or the unbiased value lie well off it.

    >>> quantiles_fail([0.9, 0.99], [0.89, 0.98], [0.91, 0.992], [0.902, 0.999])
    array([False,  True])
    """
    value, low, high = np.asarray(fidelity), np.asarray(low), np.asarray(high)
    half, middle = (high - low) / 2, (high + low) / 2
    shifted = (abs(middle - value) > 0.7 * half) | (abs(middle - np.asarray(unbiased_value)) > 2 * half)
    return (1 - value < 4 * half) | shifted


def _sources(own: tuple[int, ...], batch: tuple[int, ...]) -> Indices:
    """For each tomogram, the entry that broadcasting gives it of an array with its `own` batch shape."""
    return np.broadcast_to(np.arange(np.prod(own, dtype=int)).reshape(own), batch).ravel()


def _weights(design: Design, targets: Complexes, exposure: Reals, noise: Reals) -> Reals:
    """a and b (G, 2, K), for G targets, exposures and shares of white noise."""
    effects = design.effects
    overlap = effects.expectations(targets)
    trace = np.zeros_like(overlap)
    trace[:, 0] = design.size
    pure = np.maximum(effects.apply(overlap) / design.size, 0)
    probabilities = (1 - noise[:, None]) * pure + noise[:, None] / design.size
    # A tomogram with no exposure at all has no signal either; any weights will do for it.
    precision = np.where(exposure.any(axis=1, keepdims=True), exposure, 1) / probabilities
    solved = effects.solve(precision, np.stack([overlap, trace], axis=1))
    return effects.apply(solved) * ((exposure > 0) / probabilities)[:, None]
