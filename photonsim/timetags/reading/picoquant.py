"""PicoQuant's PTU files in T2 and T3 mode, decoded by `ptufile` one block of records at a time."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import ptufile

from photonsim.timetags.kernels import picoquant_tags
from photonsim.timetags.reading.interleaved import DAMAGED, RECORDS_AT_ONCE, InterleavedFile, Records
from photonsim.timetags.reading.source import channel_name
from photonsim.timetags.recording import MAX_SECONDS, PICOSECONDS

MAGIC = b"PQTTTR\0\0"
SYNC = "sync"

_RECORD = np.dtype("<u4")
_INPUTS = 64
_SYNC_CODE = 0x40  # the top seven bits of a T2 sync record, on every tagger but the PicoHarp 300
_PICOHARP = (ptufile.PtuRecordType.PicoHarpT2, ptufile.PtuRecordType.PicoHarpT3)
_MILLISECOND = 10**9
_FINEST_PERIOD, _COARSEST_STEP = 100, 10**12  # in picoseconds


class PicoQuantFile(InterleavedFile):
    """A T2 tag is ticks · resolution. A T3 tag is syncs · period + bins · resolution."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with self._reading_header():
            self._file = file = ptufile.PtuFile(self.resources.enter_context(path.open("rb")))
            kind, self._is_t3 = file.record_type, file.is_t3
            self._tick = file.global_resolution * PICOSECONDS
            self._step = file.tcspc_resolution * PICOSECONDS if self._is_t3 else self._tick
            stated = int(file.tags.get("TTResult_NumberOfRecords", 0))
            self._stopped = int(file.tags.get("TTResult_StopAfter", 0)) * _MILLISECOND
            if not (
                kind.name.endswith("T3" if self._is_t3 else "T2")
                and file.tags.get("TTResultFormat_BitsPerRecord", 32) in (0, 32)
                and 0.01 <= self._step <= _COARSEST_STEP
                and (not self._is_t3 or _FINEST_PERIOD <= self._tick <= _COARSEST_STEP)
            ):
                raise ValueError("the mode, the record type and the resolutions do not fit together")
            file.filehandle.seek(file.record_offset - 48)
            if not file.filehandle.read(48).startswith(b"Header_End"):
                raise ValueError("the header has no end")
        self.period, self.resolution = self._tick * self._is_t3, max(round(self._step), 1)
        self.codes = {channel_name(number): number for number in range(_INPUTS)}
        # `ptufile` gives the sync and the first input the same number.
        self._has_sync = not self._is_t3 and kind not in _PICOHARP
        if self._has_sync:
            self.codes[SYNC] = _SYNC_CODE
        self._count_records(stated)

    def _count_records(self, stated: int) -> None:
        """A recording that was broken off says that it has no records, so that number proves nothing."""
        whole, spare = divmod(self.path.stat().st_size - self._file.record_offset, _RECORD.itemsize)
        self.count = min(whole, stated) if stated > 0 else whole
        if whole < stated or (stated <= 0 and spare):
            self._stopped = 0
            of = f" of {stated:,}" * (stated > 0)
            self.remark(f"is truncated. Its first {whole:,}{of} records are whole, and are read.")
        elif 0 < stated < whole:
            self.remark(f"has more than the {stated:,} records that its header states. The rest is not read.")
        if self.drop_padding(self._file.record_offset, _RECORD.itemsize):
            self._stopped = 0

    @contextmanager
    def _reading_header(self) -> Iterator[None]:
        """`ptufile` logs what it finds odd, and raises many kinds of error for a damaged header."""
        logger = logging.getLogger("ptufile")
        disabled, logger.disabled = logger.disabled, True
        try:
            yield
        except Exception:
            self.resources.close()
            problem = "is a PicoQuant file whose header is truncated, damaged or of an unknown tagger."
            raise self.error(problem, "Copy it from the tagger again.") from None
        finally:
            logger.disabled = disabled

    def duration(self, last: int) -> int:
        """The header's, if the records bear it out: overflows mark the time even where there is no light."""
        believable = last < self._stopped <= 1.02 * last + _MILLISECOND
        return self._stopped if believable else last + 1

    def records(self) -> Iterator[Records]:
        """`ptufile` counts the overflows from zero in each call, so each block carries their sum on."""
        layout = ptufile.T3_RECORD_DTYPE if self._is_t3 else ptufile.T2_RECORD_DTYPE
        room, carried, sync_code = RECORDS_AT_ONCE + 1, 0, _SYNC_CODE if self._has_sync else -1
        padded, buffer = np.empty(room, _RECORD), np.zeros(room, layout).view(_NeverCleared)
        codes, times = np.empty(room, np.uint8), np.empty(room, np.int64)
        no_bins, lengths = (
            np.ndarray(room, np.int16, bytearray(2), strides=(0,)),
            (_split(self._tick), _split(self._step)),
        )
        for raw in self.raw_blocks(self._file.record_offset, padded[:-1]):
            # A record of zeros is a photon at the last overflow, so its time is the sum to carry.
            size, padded[len(raw)] = len(raw) + 1, 0
            decoded = np.asarray(self._file.decode_records(padded[:size], out=buffer[:size]))
            start, carried = carried, carried + int(decoded["time"][-1])
            reached = int(carried * self._tick)
            if reached >= MAX_SECONDS * PICOSECONDS:
                raise self.error(f"has a tag over {MAX_SECONDS:,} s after the start.", DAMAGED)
            fields = decoded["time"], decoded["dtime"] if self._is_t3 else no_bins, decoded["channel"]
            photons = picoquant_tags(fields, raw, sync_code, start, *lengths, codes, times)
            yield Records(codes[:photons], times[:photons], reached)


class _NeverCleared(np.ndarray):
    """`ptufile` clears its output and then writes all of it. The first takes longer than the second."""

    def fill(self, value: Any) -> None:
        pass


def _split(step: float) -> tuple[int, float]:
    """The whole picoseconds of a step, and the rest."""
    if step < 1000 and math.isclose(step, round(step), rel_tol=1e-7):  # it was stored in single precision
        return round(step), 0.0
    return int(step), step % 1
