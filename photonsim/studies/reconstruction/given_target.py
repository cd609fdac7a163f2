"""The target of a reconstruction, however the user gave it, as a way to compute fidelities."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Reals
from photonsim.common.errors import PhotonsimError, Place
from photonsim.labdata.grouping import Value, group_values, same_value
from photonsim.labdata.matrices import read_matrix
from photonsim.labdata.table import Table, read_table
from photonsim.tomography.measures import fidelity, mixed_fidelity
from photonsim.tomography.named_targets import Kind, named_target, target_vector

Target = str | os.PathLike[str] | ArrayLike
TargetOfGroup = Callable[[Mapping[str, Value]], Target | None]


def fidelity_with(
    target: Target, kind: Kind, qubits: int, flip_circular: bool
) -> Callable[[Complexes], Reals]:
    """A name, a file or an array: a ket or a density matrix, or a gate or a Choi matrix."""
    if isinstance(target, str):
        try:
            named = named_target(target, kind, qubits)
        except PhotonsimError:
            if not ("." in target or "/" in target or os.path.isfile(target)):
                raise
            target = Path(target)
        else:
            # R and L in a target's name mean what they mean in the table.
            target = named.conj() if flip_circular and kind == "state" else named
    if not isinstance(target, os.PathLike):
        return _measure(_array(target), kind, qubits)
    try:
        return _measure(read_matrix(Path(target)), kind, qubits)
    except PhotonsimError as error:
        raise error.at(Place(str(target))) from None


def _array(target: ArrayLike) -> Complexes:
    try:
        return np.asarray(target, dtype=complex)
    except (TypeError, ValueError):
        cure = "Give a name, a file, or numbers in rows of one length."
        raise PhotonsimError("the target is not an array of numbers.", cure) from None


def _measure(target: Complexes, kind: Kind, qubits: int) -> Callable[[Complexes], Reals]:
    dimension = 2**qubits
    size = dimension if kind == "state" else dimension**2
    pure, mixed = ("a ket", "a density matrix") if kind == "state" else ("a gate", "a Choi matrix")
    shape = (dimension,) if kind == "state" else (dimension, dimension)
    forms = f"Give {pure} of shape {shape}, or {mixed} of shape {(size, size)}."
    if target.shape not in (shape, (size, size)):
        raise PhotonsimError(f"a target of shape {target.shape} does not fit a {qubits}-qubit {kind}.", forms)
    largest = max(np.abs(target.real).max(), np.abs(target.imag).max())
    if not 1e-300 < largest < np.inf:
        raise PhotonsimError("the target is zero or not finite.", forms)
    target = target / largest
    if target.shape == shape:
        return partial(fidelity, target_vector=target_vector(target, kind))
    values = np.linalg.eigvalsh(target)
    # Matrices copied from a paper are rounded, so they are only nearly positive.
    if np.abs(target - target.conj().T).max() > 0.01 or values[0] < -0.02 * values[-1]:
        raise PhotonsimError(f"the target is not {mixed}, as it is not Hermitian and positive.", forms)
    return partial(mixed_fidelity, target=target)


def read_targets(path: Path) -> TargetOfGroup:
    """A table with a target for each tomogram.

    Its columns are some of those that identify the tomograms, and then either ``target``, with a name or
    a file beside the table, or the amplitudes of a ket under ``H, V`` or ``HH, HV, VH, VV``.
    """
    bases = (["H", "V"], ["HH", "HV", "VH", "VV"])
    table = read_table(path, names=["target", *bases[0], *bases[1]])
    columns = {column.title.upper(): column for column in table.columns}
    basis = next((basis for basis in (["TARGET"], *bases) if set(basis) <= set(columns)), None)
    if basis is None:
        cure = "Add a column 'target', or columns of amplitudes: H, V or HH, HV, VH, VV."
        raise PhotonsimError("is not a table of targets.", cure, table.place())
    keys = {column: group_values(table, column) for title, column in columns.items() if title not in basis}

    def target_of(group: Mapping[str, Value]) -> Target | None:
        rows = list(range(len(table.lines)))
        for column, values in keys.items():
            title = next((title for title in group if title.casefold() == column.title.casefold()), None)
            if title is None:
                known = ", ".join(group) or "nothing, as there is only one"
                problem = f"has a column '{column.title}', but the tomograms are told apart by {known}."
                raise PhotonsimError(problem, "Use the same headings.", table.place())
            rows = [row for row in rows if values[row] == group[title]] or [
                row for row in rows if same_value(group[title], values[row])
            ]
        if len(rows) > 1:
            raise PhotonsimError("gives a tomogram a second target.", "Keep one.", table.place(rows[1]))
        if not rows:
            return None
        if basis != ["TARGET"]:
            return [_amplitude(table, title, rows[0]) for title in basis]
        name = columns["TARGET"].cells[rows[0]]
        return path.parent / name if "." in name else name

    return target_of


def _amplitude(table: Table, title: str, row: int) -> complex:
    column = table.named(title)
    cell = column.cells[row]
    try:
        return complex(cell.lower().translate(str.maketrans("i,−", "j.-", " ")))
    except ValueError:
        raise table.fault(column, cell, f"is '{cell}'", "Give a number such as 0.5 or 0.5-0.5j.") from None
