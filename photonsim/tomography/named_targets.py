"""States and gates by name, and the vector that a fidelity is measured against."""

import itertools
import re
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.tomography.states import PAULIS, all_labels, ket

Kind = Literal["state", "process"]

_BELL_STATES = {"phi+": (1, 0, 0, 1), "phi-": (1, 0, 0, -1), "psi+": (0, 1, 1, 0), "psi-": (0, 1, -1, 0)}
_ONE_QUBIT_GATES = {
    **PAULIS,
    "H": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "S": np.diag([1, 1j]),
    "T": np.diag([1, np.exp(1j * np.pi / 4)]),
}
_TWO_QUBIT_GATES = {
    "CZ": np.diag([1, 1, 1, -1]),
    "CNOT": np.eye(4)[[0, 1, 3, 2]],
    "SWAP": np.eye(4)[[0, 2, 1, 3]],
    "iSWAP": np.diag([1, 1j, 1j, 1])[[0, 2, 1, 3]],
}
_SPELLINGS = {"φ": "phi", "ϕ": "phi", "ψ": "psi", "plus": "+", "minus": "-", "−": "-", "⁺": "+", "⁻": "-"}
_SYNONYMS = {
    "identity": "i",
    "id": "i",
    "hadamard": "h",
    "not": "x",
    "cx": "cnot",
    "csign": "cz",
    "singlet": "psi-",
}


def named_target(name: str, kind: Kind, qubits: int) -> Complexes:
    """The ket (d,) or the unitary (d, d) that has this name, in any letter case.

    States are label products such as ``DR`` and the Bell states ``phi+``, ``phi-``, ``psi+``, ``psi-``.
    Gates are I, X, Y, Z, H, S, T, their products such as ``HI``, and CZ, CNOT, SWAP and iSWAP. The first
    qubit controls a CNOT.

    >>> named_target("Ψ-", "state", 2).real.round(3)
    array([ 0.   ,  0.707, -0.707,  0.   ])
    """
    if qubits not in (1, 2):
        raise PhotonsimError(f"there are no named targets for {qubits} qubits.", "Use one or two qubits.")
    wanted = _plain_spelling(name)
    known = _catalogue(kind, qubits)
    for candidate, target in known.items():
        if candidate.lower() == wanted:
            return np.array(target, dtype=complex)
    problem = f"'{name}' is not the name of a {qubits}-qubit {kind}"
    for other_kind, other_qubits in itertools.product(("state", "process"), (1, 2)):
        if wanted in map(str.lower, _catalogue(other_kind, other_qubits)):
            raise PhotonsimError(
                f"{problem}, but of a {other_qubits}-qubit {other_kind}.", suggest("", known)
            )
    raise PhotonsimError(f"{problem}.", suggest(wanted, [*known, *_long_names(known)]))


def target_vector(target: ArrayLike, kind: Kind) -> Complexes:
    """The unit vector t for which the fidelity of a matrix M is ⟨t|M|t⟩ / Tr M.

    Kets (..., d) are normalised. Operators U (..., d, d) give Σ |i⟩ ⊗ U|i⟩, normalised: (..., d²).

    >>> target_vector([[0, 1], [1, 0]], "process").real.round(3)
    array([0.   , 0.707, 0.707, 0.   ])
    """
    vector = np.asarray(target, dtype=complex)
    if kind == "process":
        if vector.ndim < 2 or vector.shape[-1] != vector.shape[-2]:
            raise PhotonsimError(f"the target has shape {vector.shape}.", "A process needs a square matrix.")
        vector = vector.swapaxes(-1, -2).reshape(*vector.shape[:-2], vector.shape[-1] ** 2)
    norm = np.linalg.norm(vector, axis=-1, keepdims=True)
    if not np.all(np.isfinite(norm) & (norm > 0)):
        raise PhotonsimError("the target is zero or not finite.", "Give finite amplitudes, not all zero.")
    return vector / norm


def _plain_spelling(name: str) -> str:
    plain = name.lower()
    for spelling, replacement in _SPELLINGS.items():
        plain = plain.replace(spelling, replacement)
    plain = re.sub(r"[\s_|>⟩⊗]|-(?=.)", "", plain.strip().rstrip(">⟩"))
    return _SYNONYMS.get(plain, plain)


def _long_names(known: dict[str, np.ndarray]) -> list[str]:
    return [long for long, short in _SYNONYMS.items() if len(long) > 5 and short in map(str.lower, known)]


def _catalogue(kind: str, qubits: int) -> dict[str, np.ndarray]:
    if kind == "state":
        bell = {name: np.array(amplitudes) / np.sqrt(2) for name, amplitudes in _BELL_STATES.items()}
        return (bell if qubits == 2 else {}) | {labels: ket(labels) for labels in all_labels(qubits)}
    products = {
        "".join(names): reduce(np.kron, (_ONE_QUBIT_GATES[name] for name in names))
        for names in itertools.product(_ONE_QUBIT_GATES, repeat=qubits)
    }
    return (_TWO_QUBIT_GATES | {"I": np.eye(4)} if qubits == 2 else {}) | products
