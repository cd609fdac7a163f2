"""A measured or simulated two-qubit gate, checked and brought to the form of the circuit's CNOT."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Reals
from photonsim.common.errors import PhotonsimError, suggest, warn

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)

# The qubits are in the order (storage, input). The input qubit controls, and the storage qubit flips.
_IDEAL = {"cz": np.diag([1.0, 1, 1, -1]), "cnot": np.eye(4)[[0, 3, 2, 1]]}
_REVERSED_CNOT = np.eye(4)[[0, 1, 3, 2]]
_PRECISION = 1e-15  # of the trace: a negative eigenvalue this small is the error of floating point
_ROUNDING = 1e-2  # of the trace: what a matrix printed with few decimals may lack in being a Choi matrix


def cnot_choi(gate: ArrayLike | None, form: str) -> Complexes:
    """The Choi matrix (..., 16, 16), with trace 4, of `gate` used as the circuit's CNOT."""
    if form not in _IDEAL:
        raise PhotonsimError(f"'{form}' is not a form of the gate.", suggest(str(form), _IDEAL))
    if gate is None:
        return np.outer(*[_IDEAL["cnot"].T.ravel()] * 2).astype(complex)
    choi = _positive(_sixteen_square(gate))
    _refuse_other_form(choi, form)
    if form == "cnot":
        return choi
    on_storage = np.kron(HADAMARD, np.eye(2))
    both_sides = np.kron(on_storage, on_storage)
    return both_sides @ choi @ both_sides


def cnot_fidelity(choi: Complexes) -> Reals:
    """The process fidelity of a matrix from `cnot_choi`."""
    return _fidelity(choi, _IDEAL["cnot"])


def _fidelity(choi: Complexes, unitary: Reals) -> Reals:
    vector = unitary.T.ravel()
    return (choi @ vector @ vector).real / 16


def _sixteen_square(gate: ArrayLike) -> Complexes:
    try:
        choi = np.asarray(gate, dtype=complex)
    except (TypeError, ValueError):
        raise PhotonsimError("the gate is not a matrix of numbers.") from None
    if choi.shape[-2:] != (16, 16):
        cure = "For a 4×4 operator G, that is outer(v, v.conj()) with v = G.T.ravel()."
        raise PhotonsimError(
            f"the gate has shape {choi.shape}, but a two-qubit Choi matrix is 16×16.",
            cure if choi.shape == (4, 4) else "Give the Choi matrix, in the order input ⊗ output.",
        )
    if not np.isfinite(choi).all():
        raise PhotonsimError("the gate holds a number that is not finite.")
    return choi


def _positive(choi: Complexes) -> Complexes:
    """Scaled to trace 4, and freed of the small faults that rounding leaves."""
    trace = np.einsum("...ii", choi).real[..., None, None]
    if (trace <= 0).any():
        raise PhotonsimError("the gate's trace is not positive, so it is not a Choi matrix.")
    scaled = choi / trace
    adjoint = scaled.conj().swapaxes(-1, -2)
    if (skew := np.abs(scaled - adjoint).max()) > _ROUNDING:
        raise PhotonsimError(
            f"the gate is not Hermitian (by {skew:.2g} of its trace), so it is not a Choi matrix.",
            "If it is a superoperator or a Pauli transfer matrix, convert it first.",
        )
    hermitian = (scaled + adjoint) / 2
    with suppress(np.linalg.LinAlgError):  # a positive matrix needs no eigenvalues
        np.linalg.cholesky(hermitian + _PRECISION * np.eye(16))
        return 4 * hermitian
    values, vectors = np.linalg.eigh(hermitian)
    if values.min() < -_ROUNDING:
        raise PhotonsimError(
            f"the gate has a negative eigenvalue ({values.min():.2g} of its trace), so it is not physical.",
            "Give a maximum-likelihood Choi matrix, not a linear inversion or a superoperator.",
        )
    if values.min() < -1e-6:
        warn(f"The gate's negative eigenvalues, down to {values.min():.2g} of its trace, were set to zero.")
    values = np.maximum(values, 0)
    values *= 4 / values.sum(axis=-1, keepdims=True)
    return (vectors * values[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def _refuse_other_form(choi: Complexes, form: str) -> None:
    other = "cnot" if form == "cz" else "cz"
    stated = _fidelity(choi, _IDEAL[form])
    for unitary, name, cure in (
        (_IDEAL[other], other.upper(), f"Give --gate-form {other}, or gate_form='{other}' in Python."),
        (
            _REVERSED_CNOT,
            "CNOT controlled by the first qubit",
            "The order is (storage, input) and the input qubit controls. Exchange the qubits with "
            "choi.reshape([2] * 8).transpose(1, 0, 3, 2, 5, 4, 7, 6).reshape(16, 16), and give the form "
            "as 'cnot'.",
        ),
    ):
        fidelity = _fidelity(choi, unitary)
        if (plain := fidelity > np.maximum(stated, 0.5)).any():
            raise PhotonsimError(
                f"the gate is taken as a {form.upper()}, with fidelity {np.extract(plain, stated)[0]:.3f}, "
                f"but it is a {name}, with fidelity {np.extract(plain, fidelity)[0]:.3f}.",
                cure,
            )
