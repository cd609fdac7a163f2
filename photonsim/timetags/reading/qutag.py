"""qutools' binary quTAG files: 40 bytes of header, then an int64 in picoseconds and a uint16 channel."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from photonsim.timetags.reading.interleaved import (
    DAMAGED,
    MAX_DISORDER,
    RECORDS_AT_ONCE,
    InterleavedFile,
    Records,
)
from photonsim.timetags.reading.source import channel_name
from photonsim.timetags.recording import MAX_SECONDS, PICOSECONDS

MAGIC = b"\x87\xb3\x91\xfa"

_HEADER_BYTES = 40
_RECORD = np.dtype([("time", "<i8"), ("channel", "<u2")])
_CHANNELS = 128
_EXPORT = "It is damaged, or in the compressed format. Save the tags as uncompressed binary or as ASCII."


class QutagFile(InterleavedFile):
    """The tagger's clock runs from when it was switched on. Times here are from the first tag."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.codes = {channel_name(number): number for number in range(_CHANNELS)}
        self.count, spare = divmod(path.stat().st_size - _HEADER_BYTES, _RECORD.itemsize)
        if self.count > 0:
            self.drop_padding(_HEADER_BYTES, _RECORD.itemsize)
        if self.count <= 0:
            raise self.error("is a quTAG file that ends before its first tag.", "Record it again.")
        first = next(self._blocks())["time"]
        self._start = max(int(first.min()), int(first[0]) - MAX_DISORDER)
        if spare:
            self.remark(f"is truncated within a record. Its {self.count:,} whole records are read.")

    def _blocks(self) -> Iterator[np.ndarray]:
        for block in self.raw_blocks(_HEADER_BYTES, np.empty(RECORDS_AT_ONCE, _RECORD)):
            if (highest := block["channel"].max()) >= _CHANNELS:
                raise self.error(f"is a quTAG file with a record of channel {highest}.", _EXPORT)
            yield block

    def records(self) -> Iterator[Records]:
        latest = 0
        for block in self._blocks():
            times = block["time"] - self._start
            so_far = np.maximum(np.maximum.accumulate(times), latest)
            if (latest := int(so_far[-1])) >= MAX_SECONDS * PICOSECONDS:
                raise self.error(f"has a tag over {MAX_SECONDS:,} s after the start.", DAMAGED)
            if (times < so_far - MAX_DISORDER).any():
                self.refuse_late()
            yield Records(block["channel"].astype(np.uint8), times, latest)
