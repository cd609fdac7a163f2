"""A text file or an Excel workbook as rows of cells, each with its line number."""

import csv
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from photonsim.common.errors import PhotonsimError, Place, suggest
from photonsim.common.files import read_bytes, read_text
from photonsim.common.text import from_csv_cell
from photonsim.labdata.numerals import looks_numeric, unmistakable
from photonsim.units.symbols import find_unit

MAX_BYTES = 32_000_000  # also of a workbook once unpacked
MAX_ROWS = 500_000
MAX_COLUMNS = 256
MAX_CELLS = 4_000_000
MAX_LINE = 20_000

WIDE_GAPS, SPACES = "  ", " "
SEPARATORS = ("\t", ";", ",", "|", SPACES, WIDE_GAPS)  # of those that fit equally well, the first wins

_COMMENT = re.compile(r"(?!#(N/A|[A-Z/0]+[!?]))(#+|%+|//)\s*")  # not a spreadsheet's #N/A or #DIV/0!


class Row(NamedTuple):
    """Trimmed cells, without the empty ones at the end and without a comment's mark."""

    line: int
    cells: tuple[str, ...]
    comment: bool = False


def read_source(path: Path, sheet: str | None, remarks: list[str]) -> str | list[Row]:
    """The rows of a workbook, or the text of any other file. The content decides, not the name."""
    raw = read_bytes(path, MAX_BYTES)
    place = Place(str(path))
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(raw, sheet, place, remarks)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise PhotonsimError("is an old or encrypted Excel file.", "Save it as .xlsx or CSV.", place)
    if sheet is not None:
        raise PhotonsimError("is not a workbook, so it has no sheets.", "Leave out --sheet.", place)
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > MAX_ROWS:
        raise _too_large(f"{MAX_ROWS} rows", place)
    if max(map(len, text.split("\n"))) > MAX_LINE:
        raise _too_large(f"{MAX_LINE} characters in a line", place)
    return text


def split_rows(text: str, separator: str, source: str, limit: int | None = None) -> list[Row]:
    """The first `limit` rows that are not empty."""
    lines = text.split("\n")
    spaced = separator in (SPACES, WIDE_GAPS)
    cells = sum(len(line.split()) for line in lines) if spaced else text.count(separator)
    if cells > MAX_CELLS:
        raise _too_large(f"{MAX_CELLS} cells", Place(source))
    records = _split_spaces(lines, separator) if spaced else _split_csv(lines, separator, source)
    return list(islice(_rows(records, source), limit))


def _rows(records: Iterable[tuple[int, list[str]]], source: str) -> Iterator[Row]:
    total = 0
    for line, record in records:
        total += len(record)
        cells = [sys.intern(from_csv_cell(cell.strip().strip("\ufeff\u200b"))) for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise _too_large(f"{MAX_COLUMNS} columns", Place(source, line))
        if total > MAX_CELLS:
            raise _too_large(f"{MAX_CELLS} cells", Place(source))
        if not cells or cells[0].startswith("```"):
            continue
        if mark := _COMMENT.match(cells[0]):
            cells[0] = cells[0][mark.end() :]
        yield Row(line, tuple(cells), bool(mark))


def _split_csv(lines: list[str], separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    # A stray quotation mark in a comment must not swallow the lines below it.
    guarded = (line.replace('"', "") if line[:1] == "#" and line.count('"') % 2 else line for line in lines)
    reader = csv.reader((line + "\n" for line in guarded), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            if reader.line_num > start and any("\n" in cell and separator in cell for cell in record):
                raise csv.Error
            yield start, record
            start = reader.line_num + 1
    except csv.Error:
        place = Place(source, start, lines[start - 1])
        raise PhotonsimError("a quotation mark is not closed.", "Close it or remove it.", place) from None


def _split_spaces(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines, 1):
        text = re.sub(r"^(#+|%+|//)\s+", r"\1", line.strip())
        if separator == WIDE_GAPS:
            yield number, re.split(r"\s{2,}|\t", text)
            continue
        cells: list[str] = []
        for word in re.findall(r'"[^"]*"|[^ \t]+', text):
            if cells and _is_unit_of(word, cells[-1]):
                cells[-1] += " " + word
            else:
                cells.append(word.strip('"'))
        yield number, cells


def _is_unit_of(word: str, before: str) -> bool:
    """Whether a space parts a unit from its name or number, as in ``delay (fs)`` and ``22.5 deg``."""
    if word[0] in "([":
        return not before.endswith((")", "]"))
    maybe_label = len(word) == 1 and word.isalpha() and word != "s"
    return before[-1:].isdigit() and not maybe_label and bool(find_unit(word)) and looks_numeric(before)


def _read_workbook(raw: bytes, sheet: str | None, place: Place, remarks: list[str]) -> list[Row]:
    import openpyxl

    try:
        # zipfile never unpacks more than a member declares, so the declared sizes are a true bound.
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise _too_large(f"{MAX_BYTES / 1e6:g} MB once unpacked", place)
            for member in archive.infolist():
                if b"<!ENTITY" in archive.read(member).replace(b"\0", b""):
                    raise PhotonsimError("holds XML entities, as no workbook does.", "Save it as CSV.", place)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            chosen = [title for title in pages if sheet is None or title.casefold() == sheet.casefold()]
            if sheet is not None and not chosen:
                raise PhotonsimError(f"has no sheet '{sheet}'.", suggest(sheet, pages), place)
            best: tuple[int, str, list[Row]] = (-1, "", [])
            for title in chosen[:20]:
                rows = list(_rows(_page_records(pages[title], place), place.source))
                # The first sheet with a few rows of numbers wins over a cover page or notes.
                data = min(
                    4, sum(len(row.cells) > 1 and any(map(looks_numeric, row.cells)) for row in rows[:400])
                )
                best = max(best, (data, title, rows), key=lambda entry: entry[0])
                if data == 4:
                    break
            if len(chosen) > 1:
                remarks.append(f"Read the sheet '{best[1]}' of {len(pages)}; --sheet chooses another.")
            return best[2]
    except PhotonsimError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged part happens to raise
        raise PhotonsimError(
            "is not a readable .xlsx workbook.", "Save it again, or as CSV.", place
        ) from None


def _page_records(page: Any, place: Place) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # some programs declare a wrong size, and openpyxl would cut the data to it
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        if line > MAX_ROWS:
            raise _too_large(f"{MAX_ROWS} rows", place)
        yield line, [_cell_text(value) for value in values]


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    return unmistakable(value) if isinstance(value, float) else str(value)


def _too_large(limit: str, place: Place) -> PhotonsimError:
    return PhotonsimError(
        f"is larger than the limit of {limit}.", "Check that it is the right file, or split it.", place
    )
