"""A column of numbers in an open binary file, read a slice at a time."""

from typing import IO

import numpy as np
from numpy.typing import NDArray

from photonsim.common.records import record


@record
class StoredColumn:
    """Unlike a memory map, it leaves nothing in memory, and it also reads from within an archive."""

    file: IO[bytes]
    offset: int  # of the first row, in bytes
    row: np.dtype
    length: int
    field: str | int | None = None  # which part of each row, if that has several

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, rows: slice) -> NDArray:
        start, stop, _ = rows.indices(self.length)
        self.file.seek(self.offset + start * self.row.itemsize)
        found = np.frombuffer(self.file.read((stop - start) * self.row.itemsize), self.row, stop - start)
        if self.field is None:
            return found
        return found[self.field] if isinstance(self.field, str) else found[:, self.field]
