"""Telling a Choi matrix from a χ matrix and a Pauli transfer matrix, which all have the same shape."""

import numpy as np

from photonsim.common.aliases import Complexes
from photonsim.common.doubts import Doubt
from photonsim.common.errors import PhotonsimError
from photonsim.tomography.measures import purity
from photonsim.tomography.representations import chi_to_choi, ptm_to_choi

_NAMES = {"choi": "a Choi matrix", "chi": "a χ matrix", "ptm": "a Pauli transfer matrix"}
FORMS = ("gate", "operator", *_NAMES)

_TOLERANCE = 0.1  # of traces, which measured matrices keep only roughly


def is_positive(matrix: Complexes) -> bool:
    """Matrices copied from a paper are rounded, so they are only nearly Hermitian and positive."""
    values = np.linalg.eigvalsh(matrix)
    hermitian = np.abs(matrix - matrix.conj().T).max() <= 0.015 * np.abs(matrix).max()
    return bool(hermitian and values[-1] > 0 and values[0] >= -0.02 * values[-1])


def as_choi(
    matrix: Complexes, inputs: int, outputs: int, form: str | None
) -> tuple[Complexes, tuple[str, ...]]:
    """The Choi matrix, and the remarks on how `matrix` was read. `inputs` and `outputs` are dimensions.

    Without a `form`, it is the one reading that gives a trace-preserving process. A matrix of trace
    d_in, as photonsim writes it, is a Choi matrix. Anything else is a question.
    """
    readings = {}
    if matrix.shape == (inputs * outputs,) * 2:
        readings = {"choi": matrix} | ({"chi": chi_to_choi(matrix)} if inputs == outputs else {})
    if matrix.shape == (outputs**2, inputs**2) and np.abs(matrix.imag).max() < 1e-9:
        readings["ptm"] = ptm_to_choi(matrix.real)
    readings = {name: choi for name, choi in readings.items() if form in (None, name) and is_positive(choi)}
    if not readings:
        what = _NAMES[form] if form else "a Choi matrix, a χ matrix or a Pauli transfer matrix"
        cure = "Check its entries: it must describe a completely positive map."
        raise PhotonsimError(f"the target is not {what}, as it is not Hermitian and positive.", cure)
    if form:
        return readings[form], ()
    # The other two have one customary scale; Choi matrices have two.
    scaled = [name for name, choi in readings.items() if abs(np.trace(choi) / inputs - 1) < _TOLERANCE]
    preserving = [name for name in readings if _preserves_trace(readings[name], inputs)]
    likely = [name for name in preserving if name in (*scaled, "choi")]
    if "choi" in scaled and (not likely or "choi" in likely):
        likely = ["choi"]
    if len(likely) == 1:
        return readings[likely[0]], (f"The target is read as {_NAMES[likely[0]]}; --target-form sets that.",)
    gates = [name for name in likely if purity(readings[name]) > 0.9]
    if len(gates) == 1 and "choi" not in likely:
        remark = (
            f"The target is read as {_NAMES[gates[0]]}, since only so is it a gate; --target-form sets that."
        )
        return readings[gates[0]], (remark,)
    if not likely and "choi" in readings and "chi" not in scaled:
        remark = "The target preserves no trace, and is assumed to be a Choi matrix; --target-form sets that."
        return readings["choi"], (Doubt(remark),)
    possible = likely or list(readings)
    raise PhotonsimError(
        f"the target could be {' or '.join(_NAMES[name] for name in possible)}.",
        f"Say which with --target-form {' or '.join(possible)}.",
    )


def _preserves_trace(choi: Complexes, inputs: int) -> bool:
    """Whether its partial trace over the output is a multiple of the identity."""
    blocks = choi.reshape(inputs, -1, inputs, len(choi) // inputs)
    partial = np.einsum("iaja->ij", blocks) * inputs / np.trace(choi)
    return bool(np.abs(partial - np.eye(inputs)).max() < _TOLERANCE)
