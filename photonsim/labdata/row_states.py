"""The state that each row of a table prepares or projects onto, from labels or from plate angles."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from photonsim.common.aliases import Complexes, Indices, Reals
from photonsim.common.doubts import Doubt
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.labdata.headings import label_letters
from photonsim.labdata.table import Column, Table
from photonsim.optics.jones import waveplate
from photonsim.tomography.states import LABELS, ket
from photonsim.units.symbols import ANGLE

ORDERS = ("hwp-qwp", "qwp-hwp")  # as light meets them
USUAL_ORDER = {"prepare": "hwp-qwp", "project": "qwp-hwp"}

_RETARDANCES = {"hwp": np.pi, "qwp": np.pi / 2}
_CARDINAL = np.array([ket(label) for label in LABELS])
_AGREEMENT = 0.95  # the overlap above which plates count as set to a label, leaving room for calibration
_SIDES = {"prepare": "preparation", "project": "analysis"}


@dataclass(frozen=True, eq=False)
class RowStates:
    """One side of the experiment. `spare` are angle columns that labels made unnecessary."""

    factors: Complexes  # (rows, qubits, 2)
    spare: list[Column]

    @property
    def qubits(self) -> int:
        return self.factors.shape[1]


def read_settings(table: Table, side: str, order: str | None, flip_circular: bool) -> RowStates | None:
    """The kets of `side`, "prepare" or "project". Labels decide, and angles beside them are checked."""
    option = f"--{side}-plates"
    if order is not None:
        order = re.sub(r"[\W_]+", "-", order.lower())
        if order not in ORDERS:
            raise PhotonsimError(f"{option} is '{order}'.", suggest("", ORDERS))
    labelled = _from_labels(table, side)
    columns = [column for column in table.columns if (column.role or "").startswith(f"{side}_")]
    if not columns:
        if order is not None:
            raise PhotonsimError(f"has no {_SIDES[side]} angles.", f"Leave out {option}.", table.place())
        factors = labelled
    else:
        angles = _angles(table, columns)
        plates = {
            each: _from_angles(angles, side, each) for each in ([order] if order else _usual_first(side))
        }
        if labelled is None:
            factors = plates[order or _likely_order(table, side, plates)]
        else:
            factors = labelled
            _compare(table, side, labelled, plates, flip_circular)
    if factors is None:
        return None
    return RowStates(factors.conj() if flip_circular else factors, [] if labelled is None else columns)


def read_plates(table: Table, side: str) -> tuple[Indices | None, list[dict[str, Reals]]]:
    """As the file gives them: the labels (rows, qubits) as places in LABELS, and each qubit's angles."""
    labelled = _from_labels(table, side)
    columns = [column for column in table.columns if (column.role or "").startswith(f"{side}_")]
    labels = None if labelled is None else _overlaps(labelled[..., None, :], _CARDINAL).argmax(axis=-1)
    return labels, _angles(table, columns) if columns else []


def orders_giving(labels: Indices, angles: list[dict[str, Reals]], side: str) -> set[str]:
    """The orders of the plates in which the angles give the labels, with either sign of R."""
    return {
        order
        for order in ORDERS
        for kets in (_CARDINAL[labels], _CARDINAL[labels].conj())
        if _overlaps(kets, _from_angles(angles, side, order)).min() > _AGREEMENT
    }


def product_kets(factors: Complexes) -> Complexes:
    """(rows, qubits, 2) → (rows, 2**qubits)."""
    return (
        factors[:, 0]
        if factors.shape[1] == 1
        else (factors[:, 0, :, None] * factors[:, 1, None]).reshape(-1, 4)
    )


def orthogonal(factors: Complexes) -> Complexes:
    """What the other port of the polarizing beam splitter projects onto."""
    return factors[..., ::-1].conj() * [-1, 1]


def setting_numbers(factors: Complexes) -> Indices:
    """A number for each row, the same where the states are the same up to a phase."""
    coherence = factors[..., 0].conj() * factors[..., 1]
    bloch = np.concatenate([np.abs(factors[..., 0]) ** 2, coherence.real, coherence.imag], axis=1)
    return np.unique(bloch.round(6) + 0.0, axis=0, return_inverse=True)[1].ravel()


def bare_angle_unit(table: Table, angles: Mapping[Column, Reals]) -> tuple[float, str]:
    noted = table.noting()
    return bare_angle_factor(noted, angles), noted.remarks[-1]


def plate_settings(table: Table, side: str) -> tuple[Indices | None, list[dict[str, Reals]], list[str]]:
    noted = table.noting()
    return *read_plates(noted, side), noted.remarks[len(table.remarks) :]


def bare_angle_factor(table: Table, angles: Mapping[Column, Reals]) -> float:
    """What turns columns of angles without a unit into radians. A remark says how they were read."""
    # No measurement keeps all its angles within 6.3°, and none turns a plate by more than 2π radians.
    degrees = max(np.abs(values).max() for values in angles.values()) > 6.3
    titles = ", ".join(f"'{column.title}'" for column in angles)
    table.remarks.append(f"No unit in {titles}: read as {'degrees' if degrees else 'radians'}.")
    return np.pi / 180 if degrees else 1.0


def _numbered(table: Table, columns: list[Column]) -> list[str]:
    """The qubit numbers in these columns' roles, in order."""
    numbers = sorted({re.sub(r"\D", "", column.role or "") for column in columns})
    if numbers not in ([""], ["0"], ["1"], ["0", "1"], ["1", "2"]):
        titles = ", ".join(f"'{column.title}'" for column in columns)
        raise PhotonsimError(
            f"the columns {titles} are not those of a first qubit, or of a first and a second.",
            "Name the right ones with --column, as in project1=NAME, and leave out others with --ignore.",
            table.place(),
        )
    return numbers


def _from_labels(table: Table, side: str) -> Complexes | None:
    columns = [column for column in table.columns if re.fullmatch(rf"{side}\d?", column.role or "")]
    if not columns:
        return None
    ordered = [table.role(side + number) for number in _numbered(table, columns)]
    factors = np.concatenate([_label_column(table, column) for column in ordered if column], axis=1)
    if factors.shape[1] > 2:
        problem = f"has settings for {factors.shape[1]} qubits."
        raise PhotonsimError(problem, "Tomography here is of one or two.", table.place())
    return factors


def _label_column(table: Table, column: Column) -> Complexes:
    indices: dict[str, list[int]] = {}
    for cell in dict.fromkeys(column.cells):
        if not (letters := label_letters(cell)):
            problem = f"is '{cell}', which is not a polarization" if cell else "is empty"
            cure = f"Give one of {', '.join(LABELS)} for each qubit; or, if it holds no settings, use --by."
            raise table.fault(column, cell, problem, cure)
        indices[cell] = [LABELS.index(letter) for letter in letters]
        if len(letters) != len(indices[column.cells[0]]):
            problem = f"is '{cell}', but '{column.cells[0]}' in the first row"
            raise table.fault(column, cell, problem, "Give as many letters in every row.")
    return _CARDINAL[np.array([indices[cell] for cell in column.cells])]


def _angles(table: Table, columns: list[Column]) -> list[dict[str, Reals]]:
    """For each qubit, the angle in radians of each plate that it has."""
    values = {column: table.quantities(column, ANGLE, "deg") for column in columns}
    bare = [column for column in columns if table.numbers(column)[1] is None and values[column].any()]
    if bare:
        factor = bare_angle_factor(table, {column: values[column] for column in bare})
        values |= {column: values[column] * factor for column in bare}
    return [
        {
            plate: values[column]
            for column in columns
            for plate in (*_RETARDANCES, "polarizer")
            if (column.role or "").endswith(plate + number)
        }
        for number in _numbered(table, columns)
    ]


def _from_angles(angles: list[dict[str, Reals]], side: str, order: str) -> Complexes:
    """Send the polarizer's light through the plates: forwards to prepare, and backwards to project."""
    plates = order.split("-")[:: 1 if side == "prepare" else -1]
    factors = []
    for qubit in angles:
        axis = qubit.get("polarizer", np.zeros_like(next(iter(qubit.values()))))
        state = np.stack([np.cos(axis), np.sin(axis)], axis=-1).astype(complex)
        for plate in (plate for plate in plates if plate in qubit):
            retardance = _RETARDANCES[plate] if side == "prepare" else -_RETARDANCES[plate]
            state = np.einsum("kij,kj->ki", waveplate(qubit[plate], retardance), state)
        factors.append(state)
    return np.stack(factors, axis=1)


def _usual_first(side: str) -> list[str]:
    return sorted(ORDERS, key=lambda order: order != USUAL_ORDER[side])


def _overlaps(first: Complexes, second: Complexes) -> Reals:
    return np.abs((first.conj() * second).sum(axis=-1)) ** 2


def _likely_order(table: Table, side: str, plates: dict[str, Complexes]) -> str:
    usual, other = plates
    if _overlaps(plates[usual], plates[other]).min() > 1 - 1e-9:
        return usual

    def cardinal(order: str) -> bool:
        return bool(_overlaps(plates[order][..., None, :], _CARDINAL).max(axis=-1).min() > _AGREEMENT)

    if assumed := cardinal(usual) == cardinal(other):
        order, reason = usual, "is assumed, and the result depends on it"
    else:
        order, reason = usual if cardinal(usual) else other, f"alone gives the states {', '.join(LABELS)}"
    remark = f"The order {order} of the {_SIDES[side]} plates {reason}. --{side}-plates sets it."
    table.remarks.append(Doubt(remark) if assumed else remark)
    return order


def _compare(
    table: Table, side: str, labelled: Complexes, plates: dict[str, Complexes], flipped: bool
) -> None:
    """Say in which order, and with which sign of R, the plates give the labels."""
    what = f"{_SIDES[side]} angles"
    shape = next(iter(plates.values())).shape
    if shape[1] > labelled.shape[1]:
        problem = f"has {what} for two qubits, but labels for one."
        raise PhotonsimError(problem, "Leave out one kind with --ignore.", table.place())
    wrong = np.zeros(1, dtype=int)
    if shape == labelled.shape:
        misses = {
            (order, minus): np.flatnonzero(
                _overlaps(labelled.conj() if minus else labelled, kets).min(axis=1) < _AGREEMENT
            )
            for minus in (flipped, not flipped)
            for order, kets in plates.items()
        }
        (order, minus), wrong = min(misses.items(), key=lambda item: len(item[1]))
        if not wrong.size:
            remark = f"The {what} agree with the labels, with the plates in the order {order}"
            if minus != flipped:
                sign, cure = ("−", "add") if minus else ("+", "leave out")
                remark += f", but they make R = (H {sign} iV)/√2: if that is meant, {cure} --flip-circular"
            table.remarks.append(Doubt(f"{remark}.") if minus != flipped else f"{remark}.")
            return
    if len(plates) == 1:
        problem = f"the {what} do not give the label with the plates in the order {next(iter(plates))}."
        cure = f"Leave out --{side}-plates, or the labels with --ignore."
        raise PhotonsimError(problem, cure, table.place(wrong[0]))
    table.remarks.append(
        Doubt(
            f"The {what} give the labels in neither order of the plates, first on line "
            f"{table.lines[wrong[0]]}. The labels were used; --ignore their columns to use the angles."
        )
    )
