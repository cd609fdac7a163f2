"""Channels and times in NumPy's .npy and .npz files, and in HDF5."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from photonsim.common.aliases import Progress
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.records import record
from photonsim.timetags.reading.columns import ColumnFile, Rows
from photonsim.timetags.reading.roles import (
    ColumnOptions,
    channel_columns,
    common_time_step,
    fine_time_remarks,
    tag_columns,
    time_step,
)
from photonsim.timetags.reading.stored import StoredColumn

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\x03\x04"

_ROWS_AT_ONCE = 2**18
_MOST_SIDE_BY_SIDE = 16
_MOST_ARRAYS = 200
_DAMAGE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    RuntimeError,
    OverflowError,
    SyntaxError,
    AttributeError,
)


@record
class _Column:
    values: Any  # has a length, and gives slices
    stated_length: int
    unit: str | float = ""  # a name, or the seconds in a tick


def read_npy(path: Path, options: ColumnOptions, progress: Progress | None) -> ColumnFile:
    with naming_damage(path, "NumPy"), path.open("rb") as file:
        return _read(path, _npy_columns(lambda: file, "", path.stat().st_size), options, progress)


def read_npz(path: Path, options: ColumnOptions, progress: Progress | None) -> ColumnFile:
    with naming_damage(path, "NumPy"), zipfile.ZipFile(path) as archive, ExitStack() as members:
        arrays = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        if not arrays:
            cure = "Unpack it. If it is a workbook, save the sheet as CSV."
            raise PhotonsimError("is a ZIP archive or a workbook.", cure, Place(str(path)))

        def reopen(entry: zipfile.ZipInfo) -> IO[bytes]:
            return members.enter_context(archive.open(entry))

        columns: dict[str, _Column] = {}
        for entry in arrays[:_MOST_ARRAYS]:
            name = entry.filename.removesuffix(".npy")
            columns |= _npy_columns(partial(reopen, entry), name, entry.file_size)
        return _read(path, columns, options, progress)


def read_hdf5(path: Path, file: Any, options: ColumnOptions, progress: Progress | None) -> ColumnFile:
    """`file` is open. Arrays that lie in other files are left alone."""
    columns: dict[str, _Column] = {}

    def visit(name: str, array: Any) -> bool | None:
        if getattr(array, "shape", None) and not (array.external or array.is_virtual):
            places = (array.attrs, "unit"), (array.attrs, "units"), (array.parent.attrs, "time_unit")
            stated = next((attributes[key] for attributes, key in places if key in attributes), "")
            unit: str | float = stated.decode(errors="replace") if isinstance(stated, bytes) else str(stated)
            tick = file.get(f"{name}_specs/timestamps_unit")  # as in Photon-HDF5
            if tick is not None and tick.shape == () and 1e-15 <= tick[()] <= 1:
                unit = float(tick[()])
            for title, length, index in _parts(f"/{name}", array.dtype, array.shape):
                columns[title] = _Column(_Hdf5Column(array, length, index), length, unit)
        return True if len(columns) > _MOST_ARRAYS else None

    file.visititems(visit)
    return _read(path, columns, options, progress)


def _parts(name: str, dtype: np.dtype, shape: tuple[int, ...]) -> list[tuple[str, int, tuple[Any, ...]]]:
    """The numeric columns of an array: a title, a length, and an index with … in place of the rows."""
    if dtype.names and len(shape) == 1:
        return [(field, shape[0], (..., field)) for field in dtype.names if dtype[field].kind in "iuf"]
    if dtype.kind not in "iuf":
        return []
    if len(shape) == 1:
        return [(name or "1", shape[0], (...,))]
    if len(shape) == 2 and shape[1] <= _MOST_SIDE_BY_SIDE and (shape[0] != 2 or shape[1] == 2):
        return [(str(index + 1), shape[0], (..., index)) for index in range(shape[1])]
    if len(shape) == 2 and shape[0] <= _MOST_SIDE_BY_SIDE:
        return [(str(index + 1), shape[1], (index, ...)) for index in range(shape[0])]
    return []


@record
class _Hdf5Column:
    array: Any
    length: int
    index: tuple[Any, ...]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: slice) -> NDArray:
        return self.array[tuple(rows if part is ... else part for part in self.index)]


def _npy_columns(opened: Callable[[], IO[bytes]], name: str, size: int) -> dict[str, _Column]:
    """Only the header is parsed, so nothing is ever unpickled."""
    file = opened()
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    start, found = file.tell(), {}
    for title, length, index in [] if dtype.hasobject else _parts(name, dtype, shape):
        offset, row, field = start, dtype, next((part for part in index if part is not ...), None)
        if isinstance(field, int) and (index[0] is ...) == fortran:  # the column is stored in one piece
            offset, field = start + field * length * dtype.itemsize, None
        elif isinstance(field, int):
            row = np.dtype((dtype, (shape[1] if index[0] is ... else shape[0],)))
        whole = min(length, max(size - offset, 0) // row.itemsize)
        found[title] = _Column(StoredColumn(opened(), offset, row, whole, field), length)
    return found


def _read(
    path: Path, columns: dict[str, _Column], options: ColumnOptions, progress: Progress | None
) -> ColumnFile:
    place, titles, listed = Place(str(path)), list(columns), list(columns.values())
    if not columns:
        raise PhotonsimError(
            "has no arrays of numbers.", "Save the channels and the times as two arrays.", place
        )
    if own := channel_columns(titles, options):
        pairs = [
            (_Column(np.broadcast_to(n, listed[i].stated_length), listed[i].stated_length), i)
            for n, i in own.items()
        ]
    else:
        chosen = tag_columns(titles, lambda index: listed[index].values[:_ROWS_AT_ONCE], options, place)
        pairs = [(listed[chosen[0]], chosen[1])]
    step = common_time_step([time_step(titles[i], options, place, listed[i].unit) for _, i in pairs], place)
    file = ColumnFile(
        path, chain(*(_rows(path, channels, listed[i]) for channels, i in pairs)), step, progress
    )
    whole, stated = sum(file.census().sizes.values()), sum(listed[i].stated_length for _, i in pairs)
    if whole < stated:
        file.remark(f"is truncated. Its first {whole:,} of {stated:,} tags are whole, and are read.")
    for remark in fine_time_remarks(t for i, t in enumerate(titles) if i not in [used for _, used in pairs]):
        file.remark(remark)
    return file


def _rows(path: Path, channels: _Column, times: _Column) -> Iterator[Rows]:
    if channels.stated_length != times.stated_length:
        problem = f"has {channels.stated_length:,} channels but {times.stated_length:,} times."
        raise PhotonsimError(problem, "Save a channel for each time.", Place(str(path)))

    def place(start: int, row: int) -> Place:
        return Place(f"{path}, index {start + row}")

    whole = min(len(channels.values), len(times.values))
    for start in range(0, whole, _ROWS_AT_ONCE):
        part = slice(start, min(start + _ROWS_AT_ONCE, whole))
        yield Rows(channels.values[part], times.values[part], partial(place, start), part.stop / whole)


@contextmanager
def naming_damage(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, TokenError, zipfile.BadZipFile, zlib.error):
        raise PhotonsimError(
            f"is a truncated or damaged {kind} file.", "Save it again.", Place(str(path))
        ) from None
