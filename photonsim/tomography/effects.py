"""The linear map from a matrix M to the probabilities Tr(Eₖ M) of a tomogram's K rows.

With M = Σ xₐ Pₐ over the Pauli strings, the probabilities are A x, where Aₖₐ = Tr(Eₖ Pₐ). Both classes keep
the identity first among their P coefficients. Under trace preservation, those of the strings P ⊗ I are
left out or kept at zero.
"""

from functools import cached_property

import numpy as np

from photonsim.common.aliases import Complexes, Flags, Indices, Reals
from photonsim.numerics.blas import one_blas_thread
from photonsim.tomography.paulis import SparseRows, expectations, pauli_basis, sparse_rows
from photonsim.tomography.representations import pauli_strings, pauli_sum, pauli_traces

# A direction that is measured 1e5 times more weakly than the best one counts as not measured.
WEAKEST_EIGENVALUE = 1e-10
_NUMBERS_AT_ONCE = 2**22
_MOST_ITERATIONS = 5000


class DenseEffects:
    """Any kets (K, D) of up to four qubits, with A written out."""

    def __init__(self, kets: Complexes, traced_out: int | None) -> None:
        self.size = kets.shape[1]
        self.basis = pauli_basis(self.size, traced_out)
        self._all_strings = expectations(self.basis, kets)
        self.response = self._all_strings[:, : self.basis.free]

    @cached_property
    def sparse(self) -> SparseRows:
        return sparse_rows(self._all_strings)

    def apply(self, coefficients: Reals) -> Reals:
        """A x: (..., P) → (..., K). Unlike a matrix product, its rounding does not depend on the batch."""
        return np.einsum("...a,ka->...k", coefficients, self.response)

    def transposed(self, weights: Reals) -> Reals:
        """Aᵀ w: (..., K) → (..., P)."""
        return np.einsum("...k,ka->...a", weights, self.response)

    def expectations(self, kets: Complexes) -> Reals:
        """⟨t|Pₐ|t⟩: (G, D) → (G, P)."""
        return expectations(self.basis, kets)[:, : self.basis.free]

    @one_blas_thread()
    def solve(self, weights: Reals, right: Reals) -> Reals:
        """(Aᵀ W A)⁻¹ b, for weights (G, K) and R right-hand sides (G, R, P)."""
        solution, step = np.empty(right.shape), 1 + _NUMBERS_AT_ONCE // self.response.size
        for start in range(0, len(weights), step):
            part = slice(start, start + step)
            gram = (self.response.T * weights[part, None, :]) @ self.response
            solution[part] = np.linalg.solve(gram, right[part].swapaxes(1, 2)).swapaxes(1, 2)
        return solution

    def null_space(self, used: Flags) -> Reals:
        """Columns (P, n) that span what the used rows do not measure."""
        return null_space(self.response[used])

    def is_complete(self, used: Flags) -> bool:
        return not self.null_space(used).size


class ProductEffects:
    """Rows Eₖ = Lᵢ ⊗ Rⱼ, from kets (K, d_left) and (K, d_right) of up to three qubits each.

    With x as a matrix X (d_left², d_right²), the probabilities of all pairs (i, j) are A_left X A_rightᵀ. For
    six qubits that takes 4 million multiplications, where A would have 191 million entries.
    """

    def __init__(self, left: Complexes, right: Complexes, trace_preserving: bool) -> None:
        self.sides, self.rows = (left.shape[1], right.shape[1]), len(left)
        self.size, self.trace_preserving = left.shape[1] * right.shape[1], trace_preserving
        (self.left, self._left_of), (self.right, self._right_of) = _distinct(left), _distinct(right)
        self._shape = self.left.shape[1], self.right.shape[1]
        self._pairs = len(self.left) * len(self.right)
        self._pair_of = self._left_of * len(self.right) + self._right_of
        self._in_order = self._pairs == self.rows and bool((np.diff(self._pair_of) == 1).all())
        # If few rows share a state, as with plate angles read back from motors, rows are taken one by one.
        self._on_grid = self._pairs <= 32 * self.rows
        free = np.ones(self._shape, dtype=bool)
        free[1:, 0] = not trace_preserving
        self.free = free.ravel()

    def apply(self, coefficients: Reals) -> Reals:
        """A x: (..., P) → (..., K)."""
        batch = coefficients.shape[:-1]
        half = self.left @ coefficients.reshape(*batch, *self._shape)
        if not self._on_grid:
            return np.einsum("...kb,kb->...k", half[..., self._left_of, :], self.right[self._right_of])
        grid = (half @ self.right.T).reshape(*batch, self._pairs)
        return grid if self._in_order else grid[..., self._pair_of]

    def transposed(self, weights: Reals) -> Reals:
        """Aᵀ w: (..., K) → (..., P)."""
        sums = [self._transposed(one).ravel() for one in weights.reshape(-1, self.rows)]
        return np.reshape(sums, (*weights.shape[:-1], self.size**2))

    def _transposed(self, weights: Reals) -> Reals:
        if not self._on_grid:
            return self.left[self._left_of].T @ (weights[:, None] * self.right[self._right_of])
        grid = weights if self._in_order else np.bincount(self._pair_of, weights, self._pairs)
        return self.left.T @ grid.reshape(len(self.left), len(self.right)) @ self.right

    def to_matrix(self, coefficients: Reals) -> Complexes:
        """Σ xₐ Pₐ: (..., P) → (..., D, D)."""
        return pauli_sum(coefficients.reshape(*coefficients.shape[:-1], *self._shape), *self.sides)

    def probabilities(self, matrix: Complexes) -> Reals:
        """Tr(Eₖ M): (..., D, D) → (..., K)."""
        return self.apply(pauli_traces(matrix, *self.sides).reshape(*matrix.shape[:-2], -1) / self.size)

    def weighted_sum(self, weights: Reals) -> Complexes:
        """Σ wₖ Eₖ: (..., K) → (..., D, D)."""
        return self.to_matrix(self.transposed(weights) / self.size)

    def expectations(self, kets: Complexes) -> Reals:
        """⟨t|Pₐ|t⟩: (G, D) → (G, P)."""
        traces = pauli_traces(kets[:, :, None] * kets[:, None, :].conj(), *self.sides)
        return traces.reshape(len(kets), -1) * self.free

    @one_blas_thread()
    def solve(self, weights: Reals, right: Reals) -> Reals:
        """(Aᵀ W A)⁻¹ b, for weights (G, K) and R right-hand sides (G, R, P)."""
        return np.array(
            [
                [self._conjugate_gradients(own, side) for side in sides]
                for own, sides in zip(weights, right, strict=True)
            ]
        )

    def sides_are_complete(self, used: Flags) -> tuple[bool, bool]:
        """Whether the used rows' states would determine a matrix on each side alone."""
        left, right = self.left[np.unique(self._left_of[used])], self.right[np.unique(self._right_of[used])]
        return not null_space(left).size, not null_space(right).size

    @one_blas_thread()
    def is_complete(self, used: Flags) -> bool:
        """Whether least squares recovers a matrix with no special structure from its exact probabilities."""
        pairs = len(np.unique(self._pair_of[used]))
        if pairs < self.free.sum() or not all(self.sides_are_complete(used)):
            return False
        if pairs == self._pairs:
            return True
        probe = np.sin(np.arange(1.0, len(self.free) + 1) ** 2) * self.free
        found = self._conjugate_gradients(used.astype(float), self.transposed(used * self.apply(probe)))
        return bool(abs(found - probe).max() < 1e-5)

    @cached_property
    def _inverse_grams(self) -> tuple[Reals, Reals]:
        left, right = (np.linalg.inv(side.T @ side).astype(float) for side in (self.left, self.right))
        return left, right

    def _conjugate_gradients(self, weights: Reals, right: Reals) -> Reals:
        """Preconditioned by the inverse that all pairs of states, with equal weights, would have."""
        first, second = self._inverse_grams
        solution, residual = np.zeros(len(right)), right * self.free
        direction, previous, enough = np.zeros(len(right)), 1.0, None
        for _ in range(_MOST_ITERATIONS):
            scaled = (first @ residual.reshape(self._shape) @ second).ravel() * self.free
            size = float(residual @ scaled)
            enough = 1e-24 * size if enough is None else enough
            if size <= enough:
                break
            direction, previous = scaled + size / previous * direction, size
            image = self.transposed(weights * self.apply(direction)) * self.free
            step = size / (direction @ image)
            solution, residual = solution + step * direction, residual - step * image
        return solution


def null_space(response: Reals) -> Reals:
    values, vectors = np.linalg.eigh(response.T @ response)
    return vectors[:, values <= WEAKEST_EIGENVALUE * values[-1]]


def split_kets(kets: Complexes, left: int) -> tuple[Complexes, Complexes] | None:
    """Unit kets (K, left · right) as two factors, or None if some are entangled across that cut."""
    blocks = kets.reshape(len(kets), left, -1)
    right = blocks[np.arange(len(kets)), np.einsum("kij,kij->ki", *[blocks.view(float)] * 2).argmax(axis=1)]
    right = right / np.linalg.norm(right, axis=1, keepdims=True)
    first = np.einsum("kij,kj->ki", blocks, right.conj())
    return (first, right) if np.linalg.norm(first, axis=1).min() > 1 - 1e-12 else None


def _distinct(kets: Complexes) -> tuple[Reals, Indices]:
    """⟨v|Pₐ|v⟩ of the distinct states, in the order in which they first appear, and each row's among them."""
    leading = kets[np.arange(len(kets)), np.argmax(abs(kets) > 1e-3, axis=1)]
    rounded = (kets * (abs(leading) / leading)[:, None]).round(12) + 0.0  # without phase, and without −0
    keys = np.ascontiguousarray(rounded).view(f"V{rounded.itemsize * kets.shape[1]}").ravel()
    _, first, state_of = np.unique(keys, return_index=True, return_inverse=True)
    states = kets[np.sort(first)]
    strings = pauli_strings(kets.shape[1]).reshape(kets.shape[1] ** 2, -1)
    response = (states.conj()[:, :, None] * states[:, None, :]).reshape(len(states), -1) @ strings.T
    return np.ascontiguousarray(response.real), np.argsort(np.argsort(first))[state_of]
