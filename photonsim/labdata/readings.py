"""What the detectors showed in each row of a table: counts, the time they took, and singles."""

import re
from dataclasses import dataclass

import numpy as np

from photonsim.bench.arguments import Time, as_seconds
from photonsim.common.aliases import Reals
from photonsim.common.doubts import Doubt
from photonsim.common.errors import PhotonsimError
from photonsim.labdata.numerals import parse_numeral
from photonsim.labdata.table import READINGS, Column, Table, line_list
from photonsim.units.symbols import RATE, TIME

MAX_READING = 1e18
SHORTEST, LONGEST = 1e-12, 1e9  # seconds

# Brackets may hold a remark, as in "counts (raw)", but not a scale that would be overlooked.
_SCALED = re.compile(r"/|hz|cps|per|10|^k", re.I)


@dataclass(frozen=True, eq=False)
class Readings:
    """One entry for each row of `table`, which has lost its padding."""

    table: Table
    ports: dict[str, Reals]  # "transmitted" and "reflected"; a lone column of counts is the former
    seconds: Reals | None  # None where the file gives no time, or the readings do not build up over it
    is_rate: bool  # the file gave rates; `ports` holds counts all the same, wherever there are `seconds`
    analog: bool

    @property
    def not_poisson(self) -> str:
        """Why these readings do not have Poisson errors, or an empty text if they do."""
        if self.analog:
            return "the readings are intensities, not counts, so Poisson statistics do not apply"
        if self.is_rate and self.seconds is None:
            return "rates without a counting time have no known noise; give it with --duration"
        return ""

    def rates(self, values: Reals, is_rate: bool) -> Reals:
        """A column in hertz."""
        if is_rate:
            return values
        if self.seconds is None:
            raise PhotonsimError(
                "gives no counting time, so counts cannot become rates.",
                "Give it with --duration, or name its column with --column seconds=NAME.",
                self.table.place(),
            )
        return values / self.seconds

    def singles(self) -> list[Reals]:
        """The columns of singles, in hertz."""
        return [self.hertz(c) for c in self.table.columns if (c.role or "").startswith("singles")]

    def hertz(self, column: Column) -> Reals:
        """A further column of readings. Without a unit of its own it is like the main column."""
        values, is_rate = _reading(self.table, column)
        return self.rates(values, is_rate or (self.is_rate and "count" not in column.title.lower()))


def take_readings(table: Table, duration: Time | None = None) -> Readings:
    """`duration` is the counting time of every row, for a table without such a column."""
    seconds = None if duration is None else as_seconds(duration, "duration")
    columns = _reading_columns(table)
    table = _without_padding(table, columns)
    columns = _reading_columns(table)
    read = [_reading(table, column) for column in columns]
    is_rate = read[0][1]
    if any(other != is_rate for _, other in read):
        raise PhotonsimError("one port holds rates and the other counts.", "Give both alike.", table.place())
    whole = all((values == values.round()).all() for values, _ in read)
    analog = not is_rate and any(column.role == "intensity" or column.heading.analog for column in columns)
    analog |= not is_rate and not whole and all(map(_is_unnamed_port, columns))
    if analog and seconds is not None:
        raise PhotonsimError(
            "holds intensities, which have no counting time.", "Leave out --duration.", table.place()
        )
    times = None if analog else _times(table, seconds)
    if not (whole or analog or is_rate or table.own):
        table.remarks.append(
            Doubt("Some counts are not whole numbers. Error bars take them for raw counts all the same.")
        )
    ports = {
        "reflected" if column.role == "reflected" else "transmitted": values * times
        if is_rate and times is not None
        else values
        for column, (values, _) in zip(columns, read, strict=True)
    }
    return Readings(table, ports, times, is_rate, analog)


def _is_unnamed_port(column: Column) -> bool:
    """A port whose heading does not say that it counts."""
    return column.role in ("transmitted", "reflected") and not any(
        word in column.title.lower() for word in ("count", "coinc", "cc")
    )


def _reading_columns(table: Table) -> list[Column]:
    for roles in (("counts",), ("transmitted", "reflected"), ("rate",), ("intensity",)):
        if columns := [column for role in roles if (column := table.role(role))]:
            return columns
    raise missing_column(table, "counts", "counts")


def missing_column(table: Table, what: str, role: str) -> PhotonsimError:
    titles = ", ".join(column.title[:40] for column in table.columns[:12])
    if not all(column.title.isdecimal() for column in table.columns):
        problem = f"has no column of {what} among: {titles}."
        return PhotonsimError(problem, f"Name it with --column {role}=NAME.", table.place())
    cure = f"Add one, or give each column's role by its number, as in --column {role}=1."
    return PhotonsimError(f"has no header row to say which column holds the {what}.", cure, table.place(0))


def _reading(table: Table, column: Column) -> tuple[Reals, bool]:
    """The values, and whether they are rates."""
    values, unit = table.numbers(column)
    is_rate = unit.dimension == RATE if unit else "rate" in f"{column.role} {column.title.lower()}"
    known = (unit.dimension == RATE) if unit else not _SCALED.search(column.heading.unit_text)
    if not (known or column.role == "intensity" or column.heading.analog):
        raise PhotonsimError(
            f"the unit of the column '{column.title}' is neither counts nor a rate.",
            "Head it with (counts), (Hz) or (kHz), or name it with --column intensity=NAME.",
            table.place(),
        )
    for row in np.flatnonzero((values < 0) | (values > MAX_READING))[:1]:
        cell = column.cells[row]
        if values[row] > 0:
            raise table.fault(column, cell, f"is {cell}, above the limit of {MAX_READING:g}", "Correct it.")
        cure = "Give the raw readings. Accidentals are not subtracted, but enter the model through --window."
        raise table.fault(column, cell, f"is negative: {cell}", cure)
    return np.where(values < 1e-100, 0, values), is_rate  # dividing by less would overflow


def _times(table: Table, seconds: float | None) -> Reals | None:
    column = table.role("seconds")
    if column is None:
        if seconds is not None and not SHORTEST <= seconds <= LONGEST:
            raise PhotonsimError(f"the counting time is {seconds:g} s.", "Give a positive time, such as 10s.")
        return None if seconds is None else np.full(len(table.lines), seconds)
    if seconds is not None:
        problem = f"has its own counting times, in the column '{column.title}'."
        raise PhotonsimError(problem, "Leave out --duration, or that column with --ignore.", table.place())
    clock = PhotonsimError(
        f"the column '{column.title}' looks like a clock, not like the counting time of each row.",
        f"Leave it out with --ignore '{column.title}', or confirm it with --column seconds='{column.title}'.",
        table.place(),
    )
    if not column.assigned and all(":" in cell for cell in column.cells):
        raise clock
    times = table.quantities(column, TIME, "s")
    vague = not column.assigned and not table.own and column.heading.name.lower() in ("time", "t", "seconds")
    if vague and len(times) > 3 and (np.diff(times) > 0).all():
        raise clock
    for row in np.flatnonzero((times < SHORTEST) | (times > LONGEST))[:1]:
        cell = column.cells[row]
        raise table.fault(column, cell, f"is {cell}, which is no counting time", "Correct or remove the row.")
    return times


def _without_padding(table: Table, readings: list[Column]) -> Table:
    """Some instruments fill a scan up with rows of zeros, at positions read from unset memory."""

    def size(cell: str) -> float | None:
        numeral = parse_numeral(cell)
        return abs(next(iter(numeral.values.values()))) if numeral else None

    padding = set()
    for column in table.columns:
        if column.role in READINGS:
            continue
        sizes = {cell: size(cell) for cell in set(column.cells) if "e" in cell.lower()}
        if absurd := {cell for cell, value in sizes.items() if value and not 1e-100 < value < 1e100}:
            rows = (row for row, cell in enumerate(column.cells) if cell in absurd)
            padding |= {row for row in rows if all(size(reading.cells[row]) == 0 for reading in readings)}
    if not padding:
        return table
    if len(padding) == len(table.lines):
        raise PhotonsimError(
            "holds only an instrument's padding.", "Check that it is the right file.", table.place()
        )
    lines = line_list(table.lines[row] for row in padding)
    table.remarks.append(
        f"Left out {lines}: zero readings at absurd positions, which is an instrument's padding."
    )
    return table.take(row for row in range(len(table.lines)) if row not in padding)
