"""The six polarization states and the Pauli matrices. H is |0⟩, and R = (H + iV)/√2."""

import itertools
from collections.abc import Iterable
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes
from photonsim.common.errors import PhotonsimError

LABELS = ("H", "V", "D", "A", "R", "L")
MAX_QUBITS = {"state": 6, "process": 3}  # of a process, on each side

PAULIS: dict[str, Complexes] = {
    "I": np.array([[1, 0], [0, 1]], dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]], dtype=complex),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}

_AMPLITUDES = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, 1j), "L": (1, -1j)}


def ket(labels: str) -> Complexes:
    """The product state with one letter for each qubit, the most significant first: shape (2**len,).

    >>> ket("HV").real
    array([0., 1., 0., 0.])
    """
    if not labels or not set(labels) <= set(LABELS):
        raise PhotonsimError(
            f"'{labels}' is not a polarization state.", f"Give one of {', '.join(LABELS)} for each qubit."
        )
    amplitudes = reduce(np.kron, (np.array(_AMPLITUDES[label], dtype=complex) for label in labels))
    return amplitudes / np.linalg.norm(amplitudes)


def kets(labels: Iterable[str]) -> Complexes:
    """`ket` of K valid labels of one length, all at once: shape (K, 2**len)."""
    letters = np.array([[LABELS.index(letter) for letter in label] for label in labels])
    amplitudes = product_kets(np.array([_AMPLITUDES[label] for label in LABELS])[letters])
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)


def product_kets(factors: ArrayLike) -> Complexes:
    """The tensor products of one-qubit kets (K, qubits, 2): shape (K, 2**qubits)."""
    first, *others = np.asarray(factors, dtype=complex).swapaxes(0, 1)
    return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), others, first)


def qubit_count(dimension: int) -> int:
    """The number of qubits whose kets have `dimension` amplitudes."""
    return int(dimension).bit_length() - 1


def all_labels(qubits: int) -> list[str]:
    """The 6**qubits product states, with the last qubit changing fastest.

    >>> all_labels(2)[:3]
    ['HH', 'HV', 'HD']
    """
    return ["".join(letters) for letters in itertools.product(LABELS, repeat=qubits)]
