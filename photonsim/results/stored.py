"""A result.nc as it was when it was opened, whatever happens to its folder afterwards."""

import io
import math
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from photonsim.common.errors import PhotonsimError, Place

MAX_BYTES_IN_MEMORY = 32_000_000

_NUMBERS_AT_ONCE = 2**22
_NOT_A_COORDINATE = "_nc4_non_coord_"  # netCDF's prefix for a variable that has the name of a dimension
_CURE = "Give the folder that `photonsim run` or `photonsim sweep` wrote."


class StoredFile:
    """A small file is copied to memory. A large one is held open, so it outlives its replacement."""

    def __init__(self, path: Path) -> None:
        self._place, self._reading = Place(str(path)), threading.RLock()
        try:
            self._bytes = _snapshot(path)
        except OSError as error:
            missing = isinstance(error, FileNotFoundError)
            problem = "does not exist." if missing else f"cannot be read: {error.strerror}."
            raise PhotonsimError(problem, _CURE, self._place) from None
        self._version = self._last_change()
        weakref.finalize(self, self._bytes.close)

    @contextmanager
    def opened(self, opener: Callable[..., Any]) -> Iterator[Any]:
        """`opener` is `h5netcdf.File` or `h5py.File`."""
        if self._last_change() != self._version:  # another program wrote into the file itself
            raise PhotonsimError("has changed since it was opened.", "Open it again.", self._place)
        try:
            with self._reading, opener(self._bytes, "r") as file:
                yield file
        except (OSError, KeyError, ValueError):
            raise PhotonsimError("is not a whole result of photonsim.", _CURE, self._place) from None

    def _last_change(self) -> int:
        return 0 if isinstance(self._bytes, io.BytesIO) else os.fstat(self._bytes.fileno()).st_mtime_ns


class StoredVariable:
    """Read when it is used, and only the part that is asked for."""

    def __init__(self, file: StoredFile, name: str) -> None:
        self._file, self._name = file, name

    def __getitem__(self, index: Any) -> Any:
        import h5py  # h5netcdf would read the description of every variable, each time

        pieces: tuple[Any, ...] = index if isinstance(index, tuple) else (index,)
        strided = [
            axis for axis, piece in enumerate(pieces) if isinstance(piece, slice) and (piece.step or 1) > 1
        ]
        with self._file.opened(h5py.File) as file:
            variable = file[hidden if (hidden := _NOT_A_COORDINATE + self._name) in file else self._name]
            if not strided or not all(isinstance(piece, slice) for piece in pieces[: strided[-1]]):
                return variable[index]
            # HDF5 would read each element alone, so the last such axis is read whole, a stretch at a time.
            axis = strided[-1]
            wanted = range(*pieces[axis].indices(variable.shape[axis]))
            others = math.prod(
                len(range(size)[piece]) for size, piece in zip(variable.shape, pieces[:axis], strict=False)
            )
            each = others * math.prod(variable.shape[axis + 1 :]) * wanted.step
            count, found = max(_NUMBERS_AT_ONCE // max(each, 1), 1), []
            for start in range(0, len(wanted), count):
                part = wanted[start : start + count]
                stretch = variable[(*pieces[:axis], slice(part[0], part[-1] + 1), *pieces[axis + 1 :])]
                found.append(stretch[(*[slice(None)] * axis, slice(None, None, wanted.step))].copy())
            return np.concatenate(found, axis) if found else variable[index]

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self[...],)


def _snapshot(path: Path) -> IO[bytes]:
    if path.stat().st_size <= MAX_BYTES_IN_MEMORY:
        return io.BytesIO(path.read_bytes())
    if os.name != "nt":
        return path.open("rb")
    copy = tempfile.TemporaryFile()  # noqa: SIM115  # Windows cannot replace a file that is open
    with path.open("rb") as file:
        shutil.copyfileobj(file, copy)
    copy.flush()
    return copy
