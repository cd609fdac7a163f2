"""Long text files of numbers in columns, read a block of lines at a time."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Progress
from photonsim.common.errors import PhotonsimError, Place
from photonsim.labdata.headings import is_unit
from photonsim.timetags.reading.columns import ColumnFile, Rows
from photonsim.timetags.reading.roles import (
    NUMBERED_CHANNEL,
    ColumnOptions,
    channel_columns,
    common_time_step,
    detector_name,
    fine_time_remarks,
    tag_columns,
    time_step,
)
from photonsim.timetags.reading.source import MAX_CHANNELS

_CHARACTERS_AT_ONCE = 2**21
_LONGEST_LINE = 2**16
_MOST_LINES_ABOVE = 1000
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,' ]*|\.\d+)(?:[eE][-+]?\d+)?")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's error, such as #DIV/0!
_EMPTY = re.compile(rf'[\s,;|"\x1a]*(?:{_COMMENT.pattern})?')
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})?")
_SEPARATORS = ("\t", ";", "|", ",", None)  # a comma may be the decimal mark; None stands for spaces
_SIGNS = str.maketrans({"−": "-", "\ufeff": None})


class Lines(NamedTuple):
    columns: list[NDArray]
    first: int  # the number of its first line
    lines: list[str]
    done: float


class TextColumns:
    """The first line of numbers sets the separator. The headings are the line of words above it, if any."""

    def __init__(self, path: Path) -> None:
        self.path, self.dropped_line = path, 0
        self.origins: dict[int, int] = {}  # by column: what is subtracted before digits can be lost
        self.named_column: int | None = None  # one that holds detectors' names, read as indices into `names`
        self.names: list[str] = []
        with path.open("rb") as file:
            self._encoding = _encoding_of(file.read(_LONGEST_LINE))
        lines = next(self._lines(), (0, [], 0.0, False))[1][:_MOST_LINES_ABOVE]
        filled = [index for index, line in enumerate(lines) if not _EMPTY.fullmatch(line)]
        # Unlike the key of a line such as "duration 10", a detector's name recurs or is a letter.
        words = Counter(word for line in lines for word in re.findall(r"[A-Za-z]\w*(?: [A-Z]\b)?", line))
        recurring = {word for word, count in words.items() if count > 1 or len(word) == 1}
        # A title may hold numbers too, but the line after it does not.
        for needed, names in product((2, 1), (set[str](), recurring)):
            for position in range(len(filled)):
                for self._separator in _SEPARATORS:
                    if all(self._is_numbers(lines[i], names) for i in filled[position : position + needed]):
                        self._find_headings(lines, filled[position])
                        return
        raise PhotonsimError(
            "is not a file of time tags or a histogram: it has no two columns of numbers.",
            "Give a tagger's file, or text with a channel's number and a time on each line.",
            Place(str(path)),
        )

    def _cells(self, line: str) -> list[str]:
        cells = next(csv.reader([line], delimiter=self._separator)) if self._separator else line.split()
        cells = [cell.strip().strip('"') for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _is_numbers(self, line: str, names: Collection[str]) -> bool:
        cells = self._cells(line)
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        named = sum(bool(NUMBERED_CHANNEL.fullmatch(cell)) for cell in cells) or any(
            c in names for c in cells
        )
        return numbers > 0 and numbers + named >= max(2, sum(map(bool, cells)) - 1)

    def _find_headings(self, lines: Sequence[str], first: int) -> None:
        """A row of units below them joins them. Faulty rows below them are data, to be refused by line."""
        self.first_cells = self._cells(lines[first])
        count = len(self.first_cells)
        texts = (re.sub(r" (?=[(\[])", "", line.lstrip("#% ")) for line in lines[:first])
        rows = {index: self._cells(text) for index, text in enumerate(texts) if not _EMPTY.fullmatch(text)}
        titles, units, self._start = [""] * count, [""] * count, first
        names = set(self._names_from(lines[first:]))
        faulty = [i for i, cells in rows.items() if any(_NUMBER.fullmatch(c) or c in names for c in cells)]
        for index, cells in reversed(rows.items()):
            if len(cells) > count or index in faulty:
                continue
            if all(map(is_unit, cells)):
                units[: len(cells)] = (cell.strip("()[]-–— ") for cell in cells)
            elif len(cells) == count:
                titles = cells
                self._start = next((i for i in faulty if i > index), first)
                break
        self.titles = [
            (title or str(index + 1)) + f" ({unit})" * bool(unit)
            for index, (title, unit) in enumerate(zip(titles, units, strict=True))
        ]

    def _names_from(self, lines: Sequence[str]) -> Iterator[str]:
        """The detectors' names in rows of data."""
        for cells in map(self._cells, lines):
            if any(map(_NUMBER.fullmatch, cells)):
                yield from filter(detector_name, cells)

    def _lines(self) -> Iterator[tuple[int, list[str], float, bool]]:
        """Blocks of lines, with the index of the first, the share read, and whether the last has no end."""
        size, first = self.path.stat().st_size, 0
        with self.path.open("rb") as raw, io.TextIOWrapper(raw, self._encoding, "replace") as file:
            while text := file.read(_CHARACTERS_AT_ONCE):
                text += (rest := file.readline(_LONGEST_LINE))
                lines = (
                    (text if text.isascii() else normalize("NFKC", text).translate(_SIGNS))
                    .removesuffix("\n")
                    .split("\n")
                )
                if len(rest) == _LONGEST_LINE or max(map(len, lines)) >= _LONGEST_LINE:
                    problem = f"is not a file of time tags: a line has over {_LONGEST_LINE:,} characters."
                    raise PhotonsimError(problem, "Put each tag on its own line.", Place(str(self.path)))
                yield first, lines, raw.tell() / size, not text.endswith("\n")
                first += len(lines)

    def blocks(self, wanted: Sequence[int], is_ragged: bool = False) -> Iterator[Lines]:
        """The wanted columns. A last line that was cut short is left out, and noted in `dropped_line`.

        If the file `is_ragged`, one column is wanted, which may end before the others.
        """
        for first, lines, done, unended in self._lines():
            skipped = max(self._start - first, 0)
            first, lines = first + skipped + 1, lines[skipped:]
            if is_ragged:
                lines = [line if any(self._cells(line)[wanted[0] :][:1]) else "" for line in lines]
            elif unended and len(lines) > 1 and self._is_cut(lines[-2], lines[-1], wanted):
                self.dropped_line, lines = first + len(lines) - 1, lines[:-1]
            try:
                columns = self._quickly(lines, wanted)
            except (ValueError, OverflowError):
                columns = self._carefully(first, lines, wanted)
            yield Lines(columns, first, lines, done)

    def _is_cut(self, before: str, last: str, wanted: Sequence[int]) -> bool:
        """Whether cells are missing, or the last cell has lost digits of a time that should have risen."""
        old, new = self._cells(before), self._cells(last)
        if _EMPTY.fullmatch(last) or not old:
            return False
        if len(new) < len(old):
            return True
        digits = [len(re.split("[.,eE]", cells[-1])[0]) for cells in (old, new)]
        return wanted[-1] == len(old) - 1 and digits[1] < digits[0] and digits[0] > 3

    def _quickly(self, lines: list[str], wanted: Sequence[int]) -> list[NDArray]:
        """Plain numbers, with the same count on each line. Whole ones keep all their digits."""
        if self.origins:
            raise ValueError("a double would lose digits")
        named: dict[int | str, Callable[[str], int]] = {}
        if self.named_column is not None:
            named[self.named_column] = cache(self._index_of)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # a block may hold only empty lines
            warnings.simplefilter("error", DeprecationWarning)  # older NumPy reads 1.5 as the integer 1
            try:
                numbers = np.loadtxt(lines, np.int64, None, self._separator, named, ndmin=2)
            except (ValueError, DeprecationWarning):
                numbers = np.loadtxt(lines, float, None, self._separator, named, ndmin=2)
                largest = np.abs(numbers).max()
                if not largest < 2**53 or (largest < 1000 and (numbers.round(3) == numbers).all()):
                    raise ValueError("digits may be grouped, or lost in a double") from None
        if numbers.shape[1] != len(self.titles):
            raise ValueError("the number of columns has changed")
        return [numbers[:, index] for index in wanted]

    def _index_of(self, cell: str) -> int:
        if not (name := detector_name(cell.strip())):
            raise ValueError(cell)
        if name not in self.names and len(self.names) <= MAX_CHANNELS:  # one too many is enough to refuse
            self.names.append(name)
        return self.names.index(name) if name in self.names else MAX_CHANNELS

    def _carefully(self, first: int, lines: list[str], wanted: Sequence[int]) -> list[NDArray]:
        """Quotes, decimal commas and empty rows; and the line of whatever is wrong."""
        columns: list[list[str]] = [[] for _ in wanted]
        for number, line in enumerate(lines, first):
            if _EMPTY.fullmatch(line):
                continue
            cells = self._cells(_COMMENT.sub("", line))
            if not max(wanted) < len(cells) <= len(self.titles):
                problem = f"this line has {len(cells)} cell(s), and others have {len(self.titles)}."
                raise PhotonsimError(problem, "Correct or remove it.", Place(str(self.path), number, line))
            for column, index in zip(columns, wanted, strict=True):
                if index == self.named_column:
                    if not detector_name(cells[index]):
                        problem = f"'{cells[index][:40]}' is no name, and other channels have one."
                        raise PhotonsimError(
                            problem, "Correct or remove the line.", Place(str(self.path), number, line)
                        )
                    column.append(str(self._index_of(cells[index])))
                    continue
                named = NUMBERED_CHANNEL.fullmatch(cells[index])
                column.append(named[1] if named else cells[index].replace(",", "."))
                if not re.fullmatch(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", column[-1]):
                    raise PhotonsimError(
                        f"'{cells[index][:40]}' in the column '{self.titles[index]}' is not a plain number.",
                        "Correct or remove the line. Write numbers without units or separators of thousands.",
                        Place(str(self.path), number, line),
                    )
        return [self._numbers(column, index) for column, index in zip(columns, wanted, strict=True)]

    def _numbers(self, cells: list[str], index: int) -> NDArray:
        title = self.titles[index]
        if index in self.origins:
            cells = [str(Decimal(cell) - self.origins[index]) for cell in cells]
        try:
            return np.array([int(cell) for cell in cells], np.int64)
        except (ValueError, OverflowError):
            if all(map(_GROUPED.fullmatch, cells)) and len({"." in cell for cell in cells}) == 2:
                example = next(cell for cell in cells if "." in cell)
                raise PhotonsimError(
                    f"the mark in {example}, in the column '{title}', may separate thousands or decimals.",
                    "Save the numbers without separators of thousands.",
                    Place(str(self.path)),
                ) from None
            return np.array(cells, float)

    def place(self, block: Lines, row: int) -> Place:
        filled = [item for item in enumerate(block.lines, block.first) if not _EMPTY.fullmatch(item[1])]
        return Place(str(self.path), *filled[row])


def _encoding_of(start: bytes) -> str:
    """Numbers are ASCII, so a wrong guess can spoil only a heading."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "cp1252" if "\ufffd" in start.decode(errors="replace")[:-1] else "utf-8"


def read_text_tags(path: Path, options: ColumnOptions, progress: Progress | None) -> ColumnFile:
    text, place = TextColumns(path), Place(str(path))
    rows: Iterator[Rows]
    if own := channel_columns(text.titles, options):
        times = list(range(len(own)))
        rows = (
            Rows(
                np.full(len(block.columns[0]), index),
                block.columns[0],
                partial(text.place, block),
                block.done,
            )
            for index in times
            for block in text.blocks([index], is_ragged=True)
        )
    else:
        chosen = _channels_and_times(text, options, place)
        if name := detector_name(text.first_cells[chosen[0]]):
            text.named_column, text.names = chosen[0], [name]
        times = [chosen[1]]
        rows = (
            Rows(block.columns[0], block.columns[1], partial(text.place, block), block.done)
            for block in text.blocks(chosen)
        )
    step = common_time_step([time_step(text.titles[index], options, place) for index in times], place)
    # A time since 1970 has more digits than a double or a 64-bit integer.
    first = re.fullmatch(r"(\d{1,26})([.,]\d*)?", text.first_cells[times[0]])
    if first and int(first[1]) * step > (2**52 if first[2] else 2**62 * step):
        text.origins = dict.fromkeys(times, int(first[1]))
    file = ColumnFile(path, rows, step, progress, own or text.names)
    for remark in fine_time_remarks(title for i, title in enumerate(text.titles) if i not in times):
        file.remark(remark)
    if text.dropped_line:
        file.remark(f"is truncated within line {text.dropped_line:,}. The lines before it are read.")
        file.end_at_cut()
    file.remark_on_early_ends()
    return file


def _channels_and_times(text: TextColumns, options: ColumnOptions, place: Place) -> tuple[int, int]:
    named = [bool(detector_name(cell)) for cell in text.first_cells]
    if text.titles == ["1", "2"] and any(named) and not options.columns:
        return named.index(True), named.index(False)
    return tag_columns(text.titles, lambda index: next(text.blocks([index])).columns[0], options, place)
