"""Keys that hold a table of numbers: a file, the file's text, rows, or an array.

A part keeps the table as text in one standard form, and never the file's name. So a bench stands alone: in
`to_yaml`, in a result file and on a worker.
"""

import cmath
import io
import os
import re
from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import read_bytes, read_text
from photonsim.common.located import place_of
from photonsim.common.records import record
from photonsim.optics.declaring.kinds import is_list
from photonsim.optics.declaring.sections import Kind, mismatch

MAX_FILE_BYTES = 20_000_000
MAX_NUMBERS = 300_000

Cells = list[list[str]]


@record
class SetupPlace(Place):
    """A line of a setup file. The files that it names are looked for in `folder`."""

    folder: Path = Path()


def beside(name: str | os.PathLike[str]) -> Path:
    """The file of this name, as seen from the setup file that names it."""
    return getattr(place_of(name), "folder", Path()) / os.path.expanduser(name)


class StandardText(str):
    """Text that is in its standard form already."""


class DataFile(Kind):
    @abstractmethod
    def standard_text(self, cells: Cells) -> str:
        """Two or more lines, which give the same text when they are read again."""

    def clean(self, value: Any, key: str) -> str:
        if isinstance(value, StandardText):
            return value
        in_file = isinstance(value, os.PathLike) or (isinstance(value, str) and "\n" not in value)
        try:
            cells = _read(beside(value)) if in_file else _given(value, key)
            if not cells:
                raise PhotonsimError(f"'{key}' holds no numbers.", "Check that it is the right file.")
            if (count := sum(map(len, cells))) > MAX_NUMBERS:
                problem = f"'{key}' has {count:,} cells; the limit is {MAX_NUMBERS:,}."
                raise PhotonsimError(problem, "Keep only the range that matters, or bin the data.")
            return StandardText(self.standard_text(cells))
        except PhotonsimError as error:
            problem = error.problem
            if in_file:
                problem = (
                    f"'{beside(value)}' {problem}" if error.place else f"in '{beside(value)}', {problem}"
                )
            raise PhotonsimError(problem, error.cure, place_of(value)) from None


def _given(value: Any, key: str) -> Cells:
    if isinstance(value, str):
        return split_cells(value)
    if not is_list(value) or not all(map(is_list, value)):
        raise mismatch(key, "the name of a file, or a list of rows", value)
    rows = np.asarray(value).tolist() if isinstance(value, np.ndarray) else value
    return [[str(cell) for cell in row] for row in rows]


def _read(path: Path) -> Cells:
    ending = path.suffix.lower()
    if ending not in (".npy", ".xlsx"):
        return split_cells(read_text(path, MAX_FILE_BYTES))
    stream = io.BytesIO(read_bytes(path, MAX_FILE_BYTES))
    try:
        rows = np.load(stream, allow_pickle=False).tolist() if ending == ".npy" else _first_sheet(stream)
        return [["" if cell is None else str(cell).strip() for cell in row] for row in rows]
    except Exception:  # both libraries raise many kinds of error for a damaged file
        cure = "Save it again, or as CSV."
        raise PhotonsimError(
            f"cannot be read as a table in a {ending} file.", cure, Place(str(path))
        ) from None


def _first_sheet(stream: io.BytesIO) -> list[Any]:
    import openpyxl

    rows, count = [], 0
    for row in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets[0].values:
        count += len(row) or 1
        if any(cell is not None for cell in row):
            rows.append(row)
        if count > 20 * MAX_NUMBERS:
            raise ValueError
    return rows


def split_cells(text: str) -> Cells:
    """Tabs, semicolons, commas or spaces separate the cells. A line that begins with # is a comment.

    >>> split_cells("nm, T\\n800;0,5\\n# a remark\\n810,5 0,25")
    [['nm', 'T'], ['800', '0.5'], ['810.5', '0.25']]
    """
    rows = []
    for line in text.splitlines():
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        spaced = len(line.split()) > 1 and all(
            re.fullmatch(r"[-+]?\d+(,\d+)?", word) for word in line.split()
        )
        separator = next((mark for mark in "\t;" + "," * (not spaced) if mark in line), None)
        cells = [
            cell.strip().strip('"') for cell in line.rstrip().removesuffix(separator or "").split(separator)
        ]
        rows.append(cells if separator == "," else [re.sub(r"(?<=\d),(?=\d)", ".", cell) for cell in cells])
    return rows


def number_in(cell: str) -> complex | None:
    """
    >>> number_in("0.5 - 2i"), number_in("(1+0j)"), number_in("nm"), number_in("nan")
    ((0.5-2j), (1+0j), None, None)
    """
    try:
        number = complex(re.sub(r"[iI](?=\)?$)", "j", cell.replace(" ", "").replace("−", "-")))
    except ValueError:
        return None
    return number if cmath.isfinite(number) else None


def as_text(heading: str, rows: Iterable[Iterable[Any]]) -> str:
    """With all the digits, so that reading it changes nothing."""

    def written(number: complex) -> str:
        return f"{number.real + 0.0!r}{number.imag:+}j" if number.imag else repr(number.real + 0.0)

    return "\n".join([heading, *(" ".join(written(complex(x)) for x in row) for row in rows)])
