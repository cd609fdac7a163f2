"""Which states a tomogram prepares and projects onto, and whether they are enough."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Flags, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.tomography.named_targets import Kind
from photonsim.tomography.paulis import expectations, pauli_basis, sparse_rows
from photonsim.tomography.states import all_labels, ket

# A direction that is measured 1e5 times more weakly than the best one counts as not measured.
_WEAKEST_EIGENVALUE = 1e-10


class Design:
    """The K settings of a tomogram of one or two qubits.

    Row k measures E = |project⟩⟨project| on a state, or E = |prepare⟩⟨prepare|ᵀ ⊗ |project⟩⟨project| on a
    Choi matrix. Both arrays hold kets (K, d), which are normalised here. With `trace_preserving`, fits
    keep the Choi matrix's partial trace over the output equal to the identity.

    >>> design = Design([ket(label) for label in "HVDR"])
    >>> design.kind, design.qubits, design.rows, design.parameters
    ('state', 1, 4, 4)
    """

    def __init__(
        self, project: ArrayLike, prepare: ArrayLike | None = None, trace_preserving: bool = False
    ) -> None:
        self.project = _unit_kets(project, "projections")
        self.prepare = None if prepare is None else _unit_kets(prepare, "preparations")
        self.trace_preserving = trace_preserving
        self.kind: Kind = "state" if prepare is None else "process"
        self.rows, dimension = self.project.shape
        self.qubits = dimension // 2
        if self.prepare is None:
            if trace_preserving:
                raise PhotonsimError(
                    "trace preservation applies to a process, but this is a tomogram of a state.",
                    "Leave the option out, or give the prepared states.",
                )
            self.kets, self.trace = self.project, 1
        elif self.prepare.shape == self.project.shape:
            self.kets = np.einsum("ki,kj->kij", self.prepare.conj(), self.project).reshape(self.rows, -1)
            self.trace = dimension
        else:
            raise PhotonsimError(
                f"the preparations have shape {self.prepare.shape} and the projections {self.project.shape}.",
                "Give one of each for every row, on the same number of qubits.",
            )
        self.size = self.kets.shape[1]
        self.basis = pauli_basis(self.size, trace_preserving)
        self.parameters = self.basis.free  # real unknowns, the intensity among them
        response = expectations(self.basis, self.kets)
        self.sparse = sparse_rows(response)
        self._response = response[:, : self.parameters]
        self.require_complete(np.ones(self.rows, dtype=bool))

    @staticmethod
    @cache
    def standard(kind: Kind, qubits: int, trace_preserving: bool = False) -> "Design":
        """Every product of H, V, D, A, R, L in the order of `all_labels`; projections change fastest."""
        if kind not in ("state", "process") or qubits not in (1, 2):
            raise PhotonsimError(
                f"there is no tomography of a {qubits}-qubit {kind}.",
                "Choose a state or a process, of one or two qubits.",
            )
        kets = np.array([ket(labels) for labels in all_labels(qubits)])
        if kind == "state":
            return Design(kets, None, trace_preserving)
        return Design(np.tile(kets, (len(kets), 1)), np.repeat(kets, len(kets), axis=0), trace_preserving)

    def probabilities(self, matrix: ArrayLike) -> Reals:
        """Tr(E M) of each row, for matrices (..., D, D): shape (..., K)."""
        applied = np.einsum("...ij,kj->...ki", np.asarray(matrix), self.kets)
        return np.maximum(np.einsum("ki,...ki->...k", self.kets.conj(), applied).real, 0)

    def require_complete(self, used: Flags) -> None:
        """Refuse unless the rows marked in `used` (K,) determine the matrix, and say what they lack."""
        blind = _blind_directions(self._response[used])
        if not blind.size:
            return
        missing = self._missing_settings(blind)
        shown = ", ".join(missing[:12]) + (f" and {len(missing) - 12} more" if len(missing) > 12 else "")
        raise PhotonsimError(
            f"the settings are informationally incomplete: they fix {self.parameters - blind.shape[1]} "
            f"of the {self.parameters} numbers that describe a {self.qubits}-qubit {self.kind} "
            "and its intensity.",
            f"Also measure {'(prepare→project) ' if self.kind == 'process' else ''}{shown}.",
        )

    def _missing_settings(self, blind: Reals) -> list[str]:
        """A shortest list of standard settings that sees all the blind directions."""
        names = all_labels(self.qubits)
        if self.kind == "process":
            names = [f"{prepare}→{project}" for prepare in names for project in names]
        seen = Design.standard(self.kind, self.qubits, self.trace_preserving)._response @ blind
        missing = []
        for _ in range(blind.shape[1]):
            strengths = np.linalg.norm(seen, axis=1)
            best = int(np.argmax(strengths.round(9)))
            missing.append(best)
            seen = seen - np.outer(seen @ seen[best], seen[best]) / strengths[best] ** 2
        return [names[index] for index in sorted(missing)]


def _unit_kets(kets: ArrayLike, what: str) -> Complexes:
    kets = np.asarray(kets, dtype=complex)
    if kets.ndim != 2 or kets.shape[1] not in (2, 4) or not len(kets):
        raise PhotonsimError(
            f"the {what} have shape {kets.shape}.",
            "Give a ket for each row: 2 amplitudes for one qubit, or 4 for two.",
        )
    norms = np.linalg.norm(kets, axis=1, keepdims=True)
    if not np.all(np.isfinite(norms) & (norms > 0)):
        raise PhotonsimError(f"one of the {what} is zero or not finite.", "Give a valid ket for each row.")
    return kets / norms


def _blind_directions(response: Reals) -> Reals:
    values, vectors = np.linalg.eigh(response.T @ response)
    return vectors[:, values <= _WEAKEST_EIGENVALUE * values[-1]]
