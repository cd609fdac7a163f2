"""The state or unitary that a bench's fidelity refers to."""

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.plans import Target
from photonsim.bench.scope import Scope
from photonsim.common.errors import PhotonsimError
from photonsim.optics.jones import from_rows
from photonsim.tomography.named_targets import is_isometry, named_target
from photonsim.tomography.states import PAULIS
from photonsim.units.dimensions import ANGLE, NUMBER
from photonsim.units.expressions import evaluate
from photonsim.units.quantities import require


def evaluate_target(scope: Scope) -> NDArray[np.complex128] | None:
    """Kets (..., d) or operators (..., d_out, d_in) over the scope's batch, or None if there is no target."""
    tomography = scope.bench.tomography
    if tomography is None or tomography.target is None:
        return None
    if isinstance(tomography.target, str):
        return named_target(tomography.target, tomography.kind, tomography.qubits, tomography.input_qubits)
    size = 2**tomography.qubits
    shape = (size, 2 ** tomography.qubits_of("prepare")) if tomography.kind == "process" else (1, size)
    try:
        entries = _entries(scope, tomography.target, shape)
        if not np.isfinite(entries).all() or not np.abs(entries).sum(axis=(-1, -2)).all():
            raise PhotonsimError("the target is zero or not finite.", "Check its arithmetic.")
        if tomography.kind == "state":
            return entries[..., 0, :] / np.linalg.norm(entries, axis=-1)
        if not is_isometry(entries):
            problem = f"the target is not {'unitary' if shape[0] == shape[1] else 'an isometry'}."
            raise PhotonsimError(problem, "Give its entries exactly, as in 1 / sqrt(2).")
    except PhotonsimError as error:
        raise error.at(tomography.target.place) from None
    return entries


def _entries(scope: Scope, target: Target, shape: tuple[int, int]) -> NDArray[np.complex128]:
    if target.rotation and target.angle:
        if shape != (2, 2):
            raise PhotonsimError(
                "a rotation is a process on one qubit.", "Give a name, or 'real' and 'imag'."
            )
        half = require(evaluate(target.angle, scope), ANGLE, "'angle'")[..., None, None] / 2
        return np.cos(half) * np.eye(2) - 1j * np.sin(half) * PAULIS[target.rotation]
    entries = np.zeros(shape, complex)
    for rows, factor in ((target.real, 1), (target.imag, 1j)):
        if rows is None:
            continue
        if [len(row) for row in rows] != [shape[1]] * shape[0]:
            raise PhotonsimError(
                "the target has the wrong size.", f"Give {shape[0]} row(s) of {shape[1]} entries."
            )
        part = from_rows(
            [[require(evaluate(text, scope), NUMBER, "an entry") for text in row] for row in rows]
        )
        entries = entries + factor * part
    return entries
