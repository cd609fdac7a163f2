"""States and gates by name, and the vector that a fidelity is measured against."""

import itertools
import re
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.tomography.states import LABELS, MAX_QUBITS, PAULIS, ket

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
_THREE_QUBIT_GATES = {
    "Toffoli": np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]],
    "Fredkin": np.eye(8)[[0, 1, 2, 3, 4, 6, 5, 7]],
    "CCZ": np.diag([1, 1, 1, 1, 1, 1, 1, -1]),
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
    "ghz+": "ghz",
    "ccx": "toffoli",
    "ccnot": "toffoli",
    "cswap": "fredkin",
}


def named_target(name: str, kind: Kind, qubits: int, input_qubits: int | None = None) -> Complexes:
    """The ket (d,) or the operator (d_out, d_in) that has this name, in any letter case.

    States are label products such as ``DR``, the Bell states ``phi+``, ``phi-``, ``psi+``, ``psi-``, and
    ``GHZ``, ``GHZ-`` and ``W``. Gates are I, X, Y, Z, H, S, T, their products such as ``HI``, and CZ, CNOT,
    SWAP, iSWAP, Toffoli, Fredkin and CCZ, in which the first qubits control. Between unequal numbers of
    qubits, COPY takes H…H to H…H and V…V to V…V.

    >>> named_target("Ψ-", "state", 2).real.round(3)
    array([ 0.   ,  0.707, -0.707,  0.   ])
    """
    inputs, shape = input_qubits or qubits, describe(kind, qubits, input_qubits)
    if not 1 <= min(inputs, qubits) <= max(inputs, qubits) <= MAX_QUBITS[kind]:
        cure = "Use a state of one to six qubits, or a process of one to three."
        raise PhotonsimError(f"there are no named targets for {shape}.", cure)
    wanted = _plain_spelling(name)
    if (target := _find(wanted, kind, qubits, inputs)) is not None:
        return np.array(target, dtype=complex)
    known = list(_catalogue(kind, qubits, inputs))
    if inputs == qubits or kind == "state":
        letters = LABELS if kind == "state" else _ONE_QUBIT_GATES
        products = map("".join, itertools.product(letters, repeat=qubits))
        known += itertools.islice(products, 49 if qubits <= 2 else 3)
    problem = f"'{name}' is not the name of {shape}"
    kinds: tuple[Kind, ...] = ("state", "process")
    for other_kind in kinds:
        for other in range(1, MAX_QUBITS[other_kind] + 1):
            if _find(wanted, other_kind, other, other) is not None:
                raise PhotonsimError(f"{problem}, but of {describe(other_kind, other)}.", suggest("", known))
    raise PhotonsimError(f"{problem}.", suggest(wanted, [*known, *_long_names(known)]))


def describe(kind: Kind, qubits: int, input_qubits: int | None = None) -> str:
    """Such as ``a 2-qubit state``, or ``a process from 1 to 2 qubits``."""
    if kind == "process" and (input_qubits or qubits) != qubits:
        return f"a process from {input_qubits} to {qubits} qubit{'s' * (qubits > 1)}"
    return f"a {qubits}-qubit {kind}"


def is_isometry(operator: ArrayLike, atol: float = 1e-6) -> bool:
    """Whether U†U = I for all operators (..., d_out, d_in), or U U† = I if the output is the smaller."""
    matrix = np.asarray(operator, dtype=complex)
    adjoint = matrix.conj().swapaxes(-1, -2)
    gram = adjoint @ matrix if matrix.shape[-2] > matrix.shape[-1] else matrix @ adjoint
    return bool(np.allclose(gram, np.eye(gram.shape[-1]), atol=atol))


def target_vector(target: ArrayLike, kind: Kind) -> Complexes:
    """The unit vector t for which the fidelity of a matrix M is ⟨t|M|t⟩ / Tr M.

    Kets (..., d) are normalised. Operators U (..., d_out, d_in) give Σ |i⟩ ⊗ U|i⟩, normalised.

    >>> target_vector([[0, 1], [1, 0]], "process").real.round(3)
    array([0.   , 0.707, 0.707, 0.   ])
    """
    vector = np.asarray(target, dtype=complex)
    if kind == "process":
        if vector.ndim < 2:
            raise PhotonsimError(f"the target has shape {vector.shape}.", "A process needs a matrix.")
        vector = vector.swapaxes(-1, -2).reshape(*vector.shape[:-2], vector.shape[-2] * vector.shape[-1])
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


def _long_names(known: list[str]) -> list[str]:
    return [long for long, short in _SYNONYMS.items() if len(long) > 5 and short in map(str.lower, known)]


def _find(wanted: str, kind: Kind, qubits: int, inputs: int) -> np.ndarray | None:
    for name, target in _catalogue(kind, qubits, inputs).items():
        if wanted in (name.lower(), f"{name.lower()}{qubits}"):  # such as GHZ4
            return target
    letters = wanted.upper()
    if len(letters) != qubits:
        return None
    if kind == "state":
        return ket(letters) if set(letters) <= set(LABELS) else None
    if inputs != qubits or not set(letters) <= set(_ONE_QUBIT_GATES):
        return None
    return reduce(np.kron, (_ONE_QUBIT_GATES[letter] for letter in letters))


def _catalogue(kind: Kind, qubits: int, inputs: int) -> dict[str, np.ndarray]:
    """The targets that are not products with a letter for each qubit."""
    basis = np.eye(2**qubits)
    if kind == "process" and inputs != qubits:
        return {"COPY": basis[:, [0, -1]] @ np.eye(2**inputs)[[0, -1]]}
    if qubits == 1:
        return {}
    if kind == "process":
        return (_TWO_QUBIT_GATES if qubits == 2 else _THREE_QUBIT_GATES) | {"I": basis}
    states = {name: np.array(amplitudes) for name, amplitudes in _BELL_STATES.items() if qubits == 2}
    states |= {"GHZ": basis[0] + basis[-1], "GHZ-": basis[0] - basis[-1]}
    states |= {"W": basis[2 ** np.arange(qubits)].sum(axis=0)}
    return {name: amplitudes / np.linalg.norm(amplitudes) for name, amplitudes in states.items()}
