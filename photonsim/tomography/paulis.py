"""Hermitian matrices as real vectors of Pauli coefficients, in which tomography is sparse.

The Pauli string with bit masks (flip, sign) is i^|flip & sign| · X^flip · Z^sign. Its column j has one
entry, in row j ^ flip.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Complexes, Reals


class PauliBasis(NamedTuple):
    position: NDArray[np.uint32]  # (flip, sign) → place in a vector of coefficients
    entries: Complexes  # (flip, sign, column) → that column's entry
    free: int  # how many leading coefficients may differ from zero


class SparseRows(NamedTuple):
    """A matrix without its zeros: row k is the stretch from starts[k] to starts[k + 1] of the other two."""

    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Reals


def pauli_basis(size: int, traced_out: int | None = None) -> PauliBasis:
    """The identity comes first.

    For a trace-preserving map, `traced_out` is the dimension of its output. The strings P ⊗ I, which such a
    map must lack, then come last.
    """
    flip, sign, column = np.ogrid[:size, :size, :size]
    quarter_turns = np.bitwise_count(flip & sign) + 2 * np.bitwise_count(sign & column)
    acted_on = (flip | sign).ravel()
    forbidden = (acted_on > 0) & (acted_on % (traced_out or size) == 0)
    position = np.argsort(np.argsort(forbidden, kind="stable")).reshape(size, size).astype(np.uint32)
    return PauliBasis(position, np.array([1, 1j, -1, -1j])[quarter_turns % 4], int((~forbidden).sum()))


def expectations(basis: PauliBasis, kets: Complexes) -> Reals:
    """⟨v|P|v⟩ for kets (K, D) and each string P: shape (K, D²)."""
    columns = np.arange(kets.shape[1])
    pairs = np.einsum("kfj,kj->kfj", kets.conj()[:, columns[:, None] ^ columns], kets)
    values = np.empty((len(kets), basis.position.size))
    values[:, basis.position] = np.einsum("kfj,fsj->kfs", pairs, basis.entries).real
    return np.where(abs(values) > 1e-15, values, 0)


def sparse_rows(matrix: Reals) -> SparseRows:
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return SparseRows(starts.astype(np.uint32), columns.astype(np.uint32), matrix[rows, columns])
