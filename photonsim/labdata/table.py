"""A lab's table as named columns with units, roles and line numbers. It knows nothing of tomography."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from photonsim.bench.arguments import Names, as_names
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError, Place, suggest
from photonsim.labdata.headings import ROLES, Heading, usual_role
from photonsim.labdata.numerals import COMMA, POINT, Numeral, decimal_mark, decimal_marks, parse_numeral
from photonsim.labdata.sheets import read_source, split_rows
from photonsim.labdata.table_finding import check_widths, choose_separator, find_layout
from photonsim.units.dimensions import Dimension
from photonsim.units.symbols import Unit

READINGS = ("counts", "rate", "intensity", "transmitted", "reflected")
_OWN_NAMES = ["prepare", "project", "channel", "seconds", "counts"]


@dataclass(frozen=True, eq=False)
class Column:
    heading: Heading
    cells: Sequence[str]
    role: str | None = None
    assigned: bool = False  # the user gave the role, so it is not second-guessed

    @property
    def title(self) -> str:
        return self.heading.title

    @property
    def side(self) -> str | None:
        """For a column of labels or plate angles, "prepare" or "project"."""
        return next((side for side in ("prepare", "project") if (self.role or "").startswith(side)), None)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text, which become numbers on request, so that an unused column is never a fault."""

    source: str
    columns: Sequence[Column]
    lines: Sequence[int]
    own: bool = False  # a counts.csv of ours: every column without a role is a parameter, in SI units
    separator: str | None = None
    decimal: str | None = None
    remarks: list[str] = field(default_factory=list)

    def noting(self, *remarks: str) -> "Table":
        """The table with more remarks on how it was read."""
        return replace(self, remarks=[*self.remarks, *remarks])

    def role(self, role: str) -> Column | None:
        return next((column for column in self.columns if column.role == role), None)

    def named(self, name: str) -> Column:
        return self.columns[_position(self.columns, name, self.source)]

    @property
    def others(self) -> list[Column]:
        """The columns without a role: scanned quantities, names of runs, notes."""
        return [column for column in self.columns if column.role is None]

    def place(self, row: int | None = None) -> Place:
        if row is None:
            return Place(self.source)
        text = (self.separator or " | ").join(column.cells[row] for column in self.columns)
        return Place(self.source, self.lines[row], text)

    def take(self, rows: Iterable[int]) -> "Table":
        """The table with only these rows. Its numbers are read as the whole table's are."""
        kept = list(rows)
        columns = [replace(column, cells=[column.cells[row] for row in kept]) for column in self.columns]
        part = replace(self, columns=columns, lines=[self.lines[row] for row in kept])
        part.__dict__["_marks"] = self._marks
        return part

    def is_numeric(self, column: Column) -> bool:
        return all(map(parse_numeral, set(column.cells)))

    def numbers(self, column: Column) -> tuple[Reals, Unit | None]:
        """The values in SI units, and the unit that the heading or the cells gave, if any."""
        numerals = {cell: parse_numeral(cell) for cell in dict.fromkeys(column.cells)}
        known = {cell: numeral for cell, numeral in numerals.items() if numeral}
        for cell in numerals:
            if cell not in known:
                problem = f"is '{cell}', which is not a finite number" if cell else "is empty"
                raise self.fault(column, cell, problem, "Correct it, or put # in front of the row.")
        unit = column.heading.unit or next((n.unit for n in known.values() if n.unit), None)
        mark = self._mark(known.values())
        values = {cell: self._value(column, cell, numeral, mark, unit) for cell, numeral in known.items()}
        return np.array([values[cell] for cell in column.cells], dtype=float), unit

    def quantities(self, column: Column, dimension: Dimension, example: str) -> Reals:
        """The values in SI units, which bare numbers are taken to be. `example` is a unit to suggest."""
        values, unit = self.numbers(column)
        if (unit.dimension != dimension) if unit else column.heading.unit_text:
            raise PhotonsimError(
                f"the unit of the column '{column.title}' is unknown or of the wrong kind.",
                f"Head it '{column.heading.name} ({example})', or leave it out with --ignore.",
                self.place(),
            )
        return values

    def fault(self, column: Column, cell: str, problem: str, cure: str) -> PhotonsimError:
        """An error placed at the first row where `column` holds `cell`."""
        return PhotonsimError(f"'{column.title}' {problem}.", cure, self.place(column.cells.index(cell)))

    def _value(
        self, column: Column, cell: str, numeral: Numeral, mark: str | None, unit: Unit | None
    ) -> float:
        if self.decimal and self.decimal not in numeral.values:
            raise self.fault(
                column, cell, f"is '{cell}', which contradicts --decimal", "Correct one of them."
            )
        if numeral.ambiguous and mark is None:
            problem = f"is '{cell}', where the mark could part either decimals or thousands"
            raise self.fault(
                column, cell, problem, "Name the decimal mark: --decimal point or --decimal comma."
            )
        value = numeral.values[mark] if mark in numeral.values else next(iter(numeral.values.values()))
        own = numeral.unit or column.heading.unit
        if unit and (own.dimension != unit.dimension if own else value != 0):
            problem = f"is '{cell}', which lacks the kind of unit that the rest of the column has"
            raise self.fault(column, cell, problem, "Give the unit in every cell, or once in the heading.")
        value *= own.factor if own else 1
        if abs(value) == np.inf:
            raise self.fault(column, cell, f"is '{cell}', which is too large", "Correct it.")
        return value

    def _mark(self, numerals: Iterable[Numeral]) -> str | None:
        """The decimal mark for cells such as 1,234: as the column proves, or else the rest of the file."""
        cells = list(numerals)
        if self.decimal or not any(numeral.ambiguous for numeral in cells):
            return self.decimal
        proven = {mark for n in cells if len(n.values) == 1 for mark in n.values} or self._marks
        if proven:
            return next(iter(proven)) if len(proven) == 1 else None
        if any(n.ambiguous and abs(n.values[POINT]) > abs(n.values[COMMA]) for n in cells):
            return None
        # 1.234 is what it seems, unless semicolons or whole numbers beside it hint at a European export.
        whole = any(not n.ambiguous and n.values[POINT] for n in cells)
        return POINT if self.separator == "," or (self.separator != ";" and not whole) else None

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for c in self.columns if self.is_numeric(c) for cell in set(c.cells))


def read_table(
    path: Path,
    *,
    columns: Mapping[str, str | int] | None = None,
    ignore: Names = (),
    sheet: str | None = None,
    decimal: str | None = None,
    names: Sequence[str] = (),
) -> Table:
    """Read a CSV, text or .xlsx table.

    `columns` maps roles to headings or column numbers, where the usual names do not do. `names` are
    headings that the caller uses itself, such as a setup's parameters: they help to find the header, and take
    no role.
    """
    source, separator = str(path), None
    remarks: list[str] = []
    assigned = {_checked_role(role): str(name) for role, name in (columns or {}).items()}
    ignore = as_names(ignore)
    sure = [name for name in (*assigned.values(), *ignore, *names) if not name.isdecimal()]
    rows = read_source(path, sheet, remarks)
    if isinstance(rows, str):
        separator = choose_separator(rows, source, sure)
        rows = split_rows(rows, separator, source)
    layout = find_layout(rows, sure)
    if not layout.body:
        problem = "has a header but no rows of data." if layout.header else "holds no table."
        raise PhotonsimError(problem, "Check that it is the right file.", Place(source))
    check_widths(layout, separator, source)
    if layout.skipped:
        remarks.append(f"Left out {line_list(row.line for row in layout.skipped)}: not rows of the table.")
    own = _is_own(layout.headings)
    found = []
    for index, heading in enumerate(layout.headings):
        if not heading.title or (own and heading.title in names):
            heading = Heading(heading.title or str(index + 1), heading.title)
        found.append(
            Column(heading, [row.cells[index] if index < len(row.cells) else "" for row in layout.body])
        )
    found = _assign(found, assigned, ignore, source)
    reserved = [
        column
        for column in found
        if column.title in names
        or any(map(column.heading.answers_to, names))
        or (own and column.title not in _OWN_NAMES)
    ]
    _recognise(found, reserved, source)
    lines = [row.line for row in layout.body]
    return Table(source, found, lines, own, separator, decimal_mark(decimal), remarks)


def line_list(lines: Iterable[int]) -> str:
    """Such as ``line 7`` or ``lines 3, 40 to 45``."""
    ordered = sorted(set(lines))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:6]]
    return ("lines " if len(ordered) > 1 else "line ") + ", ".join(spans) + (", …" if len(runs) > 6 else "")


def _checked_role(role: str) -> str:
    if role.lower() in ROLES:
        return role.lower()
    usual = usual_role(Heading(role, role))
    if usual is None:
        raise PhotonsimError(f"--column names the unknown role '{role}'.", suggest(role, ROLES))
    return usual[0]


def _position(columns: Sequence[Column], name: str, source: str) -> int:
    matches = [index for index, column in enumerate(columns) if column.title == name]
    matches = matches or [index for index, column in enumerate(columns) if column.heading.answers_to(name)]
    if len(matches) > 1:
        raise PhotonsimError(f"has several columns '{name}'.", "Give them different headings.", Place(source))
    if not matches and name.isdecimal() and len(name) < 4 and 1 <= int(name) <= len(columns):
        return int(name) - 1
    if not matches:
        raise PhotonsimError(
            f"has no column '{name}'.", suggest(name, [c.title for c in columns]), Place(source)
        )
    return matches[0]


def _is_own(headings: Sequence[Heading]) -> bool:
    titles = [heading.title for heading in headings]
    roles = [usual[0] for heading in headings if (usual := usual_role(heading)) and usual[1]]
    # A lab's table may end as ours do, but then it gives its projections in some other way.
    elsewise = {role.rstrip("012") for role in roles if "project" not in titles}
    foreign = "project" in elsewise or {"project_hwp", "project_qwp"} <= elsewise
    return titles[-3:] == _OWN_NAMES[-3:] and not foreign


def _assign(
    columns: list[Column], assigned: Mapping[str, str], ignore: Sequence[str], source: str
) -> list[Column]:
    dropped = {_position(columns, name, source) for name in ignore}
    for role, name in assigned.items():
        index = _position(columns, name, source)
        if columns[index].role or index in dropped:
            raise PhotonsimError(f"the column '{name}' is given two uses.", "Give it one.", Place(source))
        columns[index] = replace(columns[index], role=role, assigned=True)
    kept = [column for index, column in enumerate(columns) if index not in dropped]
    return [column for column in kept if column.role or column.heading.name or any(column.cells)]


def _recognise(columns: list[Column], reserved: Sequence[Column], source: str) -> None:
    """Give out the roles that the user has not: first to usual names, then to possible ones."""
    given = {column.role for column in columns if column.role}
    if given & set(READINGS):
        given |= {"counts", "rate", "intensity"} if given & {"transmitted", "reflected"} else set(READINGS)
    for certain in (True, False):
        taken = set() if certain else {_family(column.role) for column in columns if column.role}
        for index, column in enumerate(columns):
            usual = None if column.role or column in reserved else usual_role(column.heading)
            if usual is None or usual[1] != certain or usual[0] in given or _family(usual[0]) in taken:
                continue
            rival = next((other for other in columns if other.role == usual[0]), None)
            if rival and usual[0] != "singles":
                raise PhotonsimError(
                    f"the columns '{rival.title}' and '{column.title}' could both be '{usual[0]}'.",
                    f"Choose one with --column {usual[0]}=NAME, by its heading or its number.",
                    Place(source),
                )
            columns[index] = replace(column, role=usual[0])


def _family(role: str) -> str:
    return "reading" if role in READINGS else role.split("_")[0].rstrip("012")
