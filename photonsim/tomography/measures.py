"""Figures of merit of density and Choi matrices (..., D, D), which may have any positive trace."""

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.tomography.states import PAULIS

_SPIN_FLIP = np.kron(PAULIS["Y"], PAULIS["Y"])
_CORRELATORS = np.array([[np.kron(PAULIS[first], PAULIS[second]) for second in "XYZ"] for first in "XYZ"])


def fidelity(matrix: ArrayLike, target_vector: ArrayLike) -> Reals:
    """⟨t|M|t⟩ / Tr M for unit vectors t (..., D), which broadcast against the matrices.

    >>> float(fidelity([[3, 0], [0, 1]], [1, 0]))
    0.75
    """
    matrix, target = np.asarray(matrix, dtype=complex), np.asarray(target_vector, dtype=complex)
    _require_same_size(matrix, target)
    projector = np.einsum("...i,...j->...ij", target, target.conj())
    return np.clip(_overlap(matrix, projector) / _trace(matrix), 0, 1)


def mixed_fidelity(matrix: ArrayLike, target: ArrayLike) -> Reals:
    """Uhlmann's (Tr √(√ρ σ √ρ))², with both matrices scaled to unit trace.

    >>> float(mixed_fidelity([[1, 0], [0, 1]], [[1, 0], [0, 0]]).round(6))
    0.5
    """
    first, second = _factor(matrix), _factor(target)
    _require_same_size(first, second)
    singular_values = np.linalg.svd(first.conj().swapaxes(-1, -2) @ second, compute_uv=False)
    return np.clip(singular_values.sum(axis=-1) ** 2, 0, 1)


def purity(matrix: ArrayLike) -> Reals:
    """Tr M² / (Tr M)².

    >>> float(purity([[1, 0], [0, 1]]))
    0.5
    """
    matrix = np.asarray(matrix, dtype=complex)
    return np.clip(_overlap(matrix, matrix) / _trace(matrix) ** 2, 0, 1)


def concurrence(matrix: ArrayLike) -> Reals:
    """Wootters' max(0, λ₁ − λ₂ − λ₃ − λ₄) of two-qubit states (..., 4, 4).

    >>> float(concurrence(np.outer([1, 0, 0, 1], [1, 0, 0, 1])).round(6))
    1.0
    """
    factor = _factor(_two_qubits(matrix, "concurrence"))
    roots = np.linalg.svd(factor.swapaxes(-1, -2) @ _SPIN_FLIP @ factor, compute_uv=False)
    return np.clip(2 * roots[..., 0] - roots.sum(axis=-1), 0, 1)


def chsh(matrix: ArrayLike) -> Reals:
    """The largest CHSH value of two-qubit states (..., 4, 4), by the Horodecki criterion.

    It is 2√(s₁² + s₂²), from the two largest singular values of Tᵢⱼ = Tr(ρ σᵢ ⊗ σⱼ).

    >>> float(chsh(np.outer([1, 0, 0, 1], [1, 0, 0, 1])).round(3))
    2.828
    """
    matrix = _two_qubits(matrix, "the CHSH value")
    correlations = _overlap(matrix[..., None, None, :, :], _CORRELATORS)
    strengths = np.linalg.svd(correlations, compute_uv=False)
    return np.minimum(2 * np.hypot(strengths[..., 0], strengths[..., 1]) / _trace(matrix), 2 * np.sqrt(2))


def success_probability(successes: ArrayLike, failures: ArrayLike) -> tuple[Reals, Reals]:
    """p = S/(S + F) and its error √(S·F/(S + F)³) for Poisson counts. Both are 0 without any counts.

    >>> [float(value) for value in success_probability(50, 50)]
    [0.5, 0.05]
    """
    good, bad = np.asarray(successes, dtype=float), np.asarray(failures, dtype=float)
    total = np.where(good + bad > 0, good + bad, 1)
    return good / total, np.sqrt((good / total) * (bad / total) / total)


def _trace(matrix: Complexes) -> Reals:
    return np.einsum("...ii->...", matrix.real)


def _overlap(first: Complexes, second: Complexes) -> Reals:
    """Tr(AB) of Hermitian matrices, as one real dot product each, whose rounding ignores the batch."""
    left, right = (
        np.ascontiguousarray(matrix).reshape(*matrix.shape[:-2], matrix.shape[-1] ** 2).view(float)
        for matrix in (first, second)
    )
    return np.einsum("...i,...i->...", left, right)


def _factor(matrix: ArrayLike) -> Complexes:
    """F with F F† = M / Tr M. Rounding noise is dropped, as its square root would reach 1e-8."""
    values, vectors = np.linalg.eigh(np.asarray(matrix, dtype=complex))
    values = np.where(values > 1e-14 * values[..., -1:], values, 0)
    return vectors * np.sqrt(values / values.sum(axis=-1, keepdims=True))[..., None, :]


def _two_qubits(matrix: ArrayLike, measure: str) -> Complexes:
    matrix = np.asarray(matrix, dtype=complex)
    if matrix.shape[-2:] != (4, 4):
        raise PhotonsimError(f"{measure} needs two qubits: 4 × 4 matrices, not shape {matrix.shape}.")
    return matrix


def _require_same_size(matrix: Complexes, target: Complexes) -> None:
    if matrix.shape[-1:] != target.shape[-1:]:
        raise PhotonsimError(
            f"a target of shape {target.shape} does not fit matrices of shape {matrix.shape}.",
            "Give a target of the same kind and number of qubits.",
        )
