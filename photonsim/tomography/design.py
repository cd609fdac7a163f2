"""Which states a tomogram prepares and projects onto, and whether they are enough."""

from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Flags, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.tomography.effects import DenseEffects, ProductEffects, split_kets
from photonsim.tomography.named_targets import Kind, describe
from photonsim.tomography.states import MAX_QUBITS, all_labels, kets, qubit_count

LARGEST_DENSE = 16  # the side of the largest matrix whose effects are written out


class IncompleteSettings(PhotonsimError):
    """The settings leave the matrix undetermined."""


class Design:
    """The K settings of a tomogram of a state of up to six qubits, or of a process of up to three.

    Row k measures E = |project⟩⟨project| on a state, or E = |prepare⟩⟨prepare|ᵀ ⊗ |project⟩⟨project| on a
    Choi matrix. The arrays hold kets (K, d_out) and (K, d_in), which are normalised here. With
    `trace_preserving`, fits keep the Choi matrix's partial trace over the output equal to the identity.

    >>> design = Design(kets("HVDR"))
    >>> design.kind, design.qubits, design.rows, design.parameters
    ('state', 1, 4, 4)
    """

    def __init__(
        self, project: ArrayLike, prepare: ArrayLike | None = None, trace_preserving: bool = False
    ) -> None:
        self.kind: Kind = "state" if prepare is None else "process"
        self.project = _unit_kets(project, "projections", self.kind)
        self.prepare = None if prepare is None else _unit_kets(prepare, "preparations", self.kind)
        self.trace_preserving = trace_preserving
        self.rows, outputs = self.project.shape
        if self.prepare is None and trace_preserving:
            raise PhotonsimError(
                "trace preservation applies to a process, but this is a tomogram of a state.",
                "Leave the option out, or give the prepared states.",
            )
        if self.prepare is not None and len(self.prepare) != self.rows:
            raise PhotonsimError(
                f"there are {len(self.prepare)} preparations and {self.rows} projections.",
                "Give one of each for every row.",
            )
        self.trace = 1 if self.prepare is None else self.prepare.shape[1]
        self.qubits, self.input_qubits = qubit_count(outputs), qubit_count(self.trace)
        self.size = self.trace * outputs
        # The real unknowns, with the intensity among them.
        self.parameters = self.size**2 - (self.trace**2 - 1) * bool(trace_preserving)
        effects: DenseEffects | ProductEffects | None = (
            DenseEffects(self.kets, outputs if trace_preserving else None)
            if self.size <= LARGEST_DENSE
            else self.product_effects
        )
        if effects is None:
            raise PhotonsimError(
                f"some projections on these {self.qubits} qubits are entangled states.",
                "Beyond four qubits, give products of one state for each qubit.",
            )
        self.effects = effects
        self.require_complete(np.ones(self.rows, dtype=bool))

    @staticmethod
    @cache
    def standard(
        kind: Kind, qubits: int, trace_preserving: bool = False, input_qubits: int | None = None
    ) -> "Design":
        """Every product of H, V, D, A, R, L in the order of `all_labels`; projections change fastest."""
        inputs = input_qubits or qubits
        if not 1 <= min(inputs, qubits) <= max(inputs, qubits) <= MAX_QUBITS.get(kind, 0):
            raise PhotonsimError(
                f"there is no tomography of {describe(kind, qubits, input_qubits)}.",
                "Choose a state of one to six qubits, or a process of one to three.",
            )
        project = kets(all_labels(qubits))
        if kind == "state":
            return Design(project, None, trace_preserving)
        prepare = kets(all_labels(inputs))
        return Design(
            np.tile(project, (len(prepare), 1)), np.repeat(prepare, len(project), axis=0), trace_preserving
        )

    @property
    def kets(self) -> Complexes:
        """(K, D): each row's E is the projector on its ket."""
        if self.prepare is None:
            return self.project
        return np.einsum("ki,kj->kij", self.prepare.conj(), self.project).reshape(self.rows, -1)

    @cached_property
    def product_effects(self) -> ProductEffects | None:
        """The rows as products of input and output, or of a state's two halves, if they are such."""
        if self.prepare is not None:
            return ProductEffects(self.prepare.conj(), self.project, self.trace_preserving)
        halves = split_kets(self.project, 2 ** (self.qubits // 2))
        return None if halves is None else ProductEffects(halves[0], halves[1], trace_preserving=False)

    def probabilities(self, matrix: ArrayLike) -> Reals:
        """Tr(E M) of each row, for matrices (..., D, D): shape (..., K)."""
        if isinstance(self.effects, ProductEffects):
            return np.maximum(self.effects.probabilities(np.asarray(matrix, dtype=complex)), 0)
        vectors = self.kets
        applied = np.einsum("...ij,kj->...ki", np.asarray(matrix), vectors)
        return np.maximum(np.einsum("ki,...ki->...k", vectors.conj(), applied).real, 0)

    def require_complete(self, used: Flags) -> None:
        """Refuse unless the rows marked in `used` (K,) determine the matrix, and say what they lack."""
        if self.effects.is_complete(used):
            return
        whole = (
            f"the {self.parameters} numbers that describe "
            f"{describe(self.kind, self.qubits, self.input_qubits)} and its intensity."
        )
        if isinstance(self.effects, ProductEffects):
            raise IncompleteSettings(
                f"the settings are informationally incomplete: these {used.sum()} do not fix {whole}",
                f"Measure every combination of at least four states for each qubit, such as H, V, D and R: "
                f"{self.size**2} settings.",
            )
        null_space = self.effects.null_space(used)
        missing = self._missing_settings(null_space)
        shown = ", ".join(missing[:12]) + (f" and {len(missing) - 12} more" if len(missing) > 12 else "")
        raise IncompleteSettings(
            "the settings are informationally incomplete: "
            f"they fix {self.parameters - null_space.shape[1]} of {whole}",
            f"Also measure {'(prepare→project) ' if self.kind == 'process' else ''}{shown}.",
        )

    def _missing_settings(self, null_space: Reals) -> list[str]:
        """A shortest list of standard settings that measures all of the null space."""
        names = all_labels(self.qubits)
        if self.kind == "process":
            names = [f"{prepare}→{project}" for prepare in all_labels(self.input_qubits) for project in names]
        standard = Design.standard(self.kind, self.qubits, self.trace_preserving, self.input_qubits)
        seen = standard.effects.apply(null_space.T).T
        missing = []
        for _ in range(null_space.shape[1]):
            strengths = np.linalg.norm(seen, axis=1)
            best = int(np.argmax(strengths.round(9)))
            missing.append(best)
            seen = seen - np.outer(seen @ seen[best], seen[best]) / strengths[best] ** 2
        return [names[index] for index in sorted(missing)]


def is_complete(project: ArrayLike, prepare: ArrayLike | None = None, trace_preserving: bool = False) -> bool:
    """Whether these settings, as `Design` takes them, determine the matrix."""
    try:
        Design(project, prepare, trace_preserving)
    except IncompleteSettings:
        return False
    return True


def _unit_kets(given: ArrayLike, what: str, kind: Kind) -> Complexes:
    vectors, most = np.ascontiguousarray(given, dtype=complex), MAX_QUBITS[kind]
    if vectors.ndim != 2 or vectors.shape[1] not in 2 ** np.arange(1, most + 1) or not len(vectors):
        raise PhotonsimError(
            f"the {what} have shape {vectors.shape}.",
            f"Give a ket for each row: 2 amplitudes for one qubit, and so on up to {most} qubits.",
        )
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    if not np.all(np.isfinite(norms) & (norms > 0)):
        raise PhotonsimError(f"one of the {what} is zero or not finite.", "Give a valid ket for each row.")
    return vectors / norms
