"""What is left of a ZIP archive or an HDF5 file whose end is missing. No byte is ever made up."""

import io
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

ZIP_MAGIC = b"PK\x03\x04"

_LOCAL_HEADER = struct.Struct("<6xHH4xII4xHH")
_SIZES_FOLLOW = 0x08  # the flag of a member that was written to a pipe
_IN_ZIP64_FIELD = 0xFFFFFFFF
_FAR = 2**62
_PACKED_AT_ONCE = 2**14  # bytes, which may unpack to a thousand times as many


def zip_members(path: Path) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each one's name and content, by the header in front of it, for want of the directory at the end."""
    size = path.stat().st_size
    with path.open("rb") as file, suppress(struct.error):
        while (header := file.read(_LOCAL_HEADER.size)).startswith(ZIP_MAGIC):
            flags, method, checksum, packed, *lengths = _LOCAL_HEADER.unpack(header)
            if flags & _SIZES_FOLLOW or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            name, extra = map(file.read, lengths)
            if packed == _IN_ZIP64_FIELD:
                (packed,) = struct.unpack_from("<12xQ", extra)
            is_whole = 0 < packed <= size - file.tell()  # a writer that was killed leaves the size at 0
            end = file.tell() + packed if is_whole else size
            yield name.decode(errors="replace"), _unpacked(file, end, method, checksum if is_whole else None)
            file.seek(end)


def _unpacked(file: IO[bytes], end: int, method: int, checksum: int | None) -> Iterator[bytes]:
    inflater, found = zlib.decompressobj(-zlib.MAX_WBITS), 0
    while packed := file.read(min(_PACKED_AT_ONCE, end - file.tell())):
        yield (block := inflater.decompress(packed) if method == zipfile.ZIP_DEFLATED else packed)
        found = zlib.crc32(block, found)
    if checksum not in (None, found):
        raise zipfile.BadZipFile


def is_cut_hdf5(start: bytes, size: int) -> bool:
    """Whether the superblock, in the file's `start`, gives a larger size. That is its third address."""
    version = start[8:9]
    width_at, first = (9, 12) if version > b"\1" else (13, 28 if version == b"\1" else 24)
    width = int.from_bytes(start[width_at : width_at + 1])
    return int.from_bytes(start[first + 2 * width : first + 3 * width], "little") > size


class CutFile(io.BufferedReader):
    """Claims to be long enough for HDF5 to open it, and fails where the library would read past its end."""

    _at_end = False

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._at_end = whence == os.SEEK_END
        return super().seek(offset, whence)

    def tell(self) -> int:
        return _FAR if self._at_end else super().tell()

    def readinto(self, buffer: Any, /) -> int:
        if (count := super().readinto(buffer)) < len(buffer):
            raise EOFError
        return count


def readable_rows(column: Any, at_once: int) -> int:
    """How many rows from the start can be read from a `CutFile`."""
    rows = 0
    while at_once and rows < len(column):
        try:
            rows += len(column[rows : rows + at_once])
        except EOFError:
            at_once //= 2
    return rows
