"""Writing HDF5 files safely. Both result.nc and tags.h5 are such files.

The library gets an open file, so that it takes no lock of its own, which some drives refuse. It crashes
after a failed write, so the room on the disk is taken before each write, where a failure is harmless.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from photonsim.common.files import atomic_file

_SPARE_BYTES = 2**18  # for attributes, indices and chunks that are not yet full
_SPARE_SHARE = 0.02
_ZEROS = bytes(2**20)


@contextmanager
def new_hdf5(path: Path, opener: Callable[..., Any]) -> Iterator[tuple[Any, Callable[[int], None]]]:
    """Yield ``opener(file, "w")``, and ``reserve(size)`` to call before writing `size` more bytes.

    `opener` is `h5py.File` or `h5netcdf.File`. The file appears only when it is whole.
    """
    with atomic_file(path) as raw:
        wanted = 0

        def reserve(size: int) -> None:
            nonlocal wanted
            wanted += size
            _extend(raw, int(wanted * (1 + _SPARE_SHARE)) + _SPARE_BYTES)

        reserve(0)
        raw.truncate(0)  # the library begins only in an empty file
        with opener(raw, "w") as file:
            reserve(0)
            yield file, reserve


def _extend(raw: BinaryIO, size: int) -> None:
    end = raw.seek(0, os.SEEK_END)
    if size > end and hasattr(os, "posix_fallocate"):
        os.posix_fallocate(raw.fileno(), end, size - end)
        return
    while end < size:
        end += os.write(raw.fileno(), _ZEROS[: size - end])
