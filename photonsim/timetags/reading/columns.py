"""The tags of a file that holds them in columns, of text or of numbers."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Progress
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.records import record
from photonsim.timetags.reading.source import MAX_CHANNELS, Census, TagSource, channel_name
from photonsim.timetags.reading.stored import StoredColumn
from photonsim.timetags.recording import MAX_SECONDS, NEVER, PICOSECONDS, Chunk, Times
from photonsim.timetags.streams import merged
from photonsim.units.symbols import TIME, show

_KEPT_IN_MEMORY = 2**20  # bytes of each channel; more go to a temporary file
_SAMPLE = 100  # tags, whose common step is not one by accident
_TAG = np.dtype(np.int64)


class Rows(NamedTuple):
    channels: NDArray
    times: NDArray
    place: Callable[[int], Place]  # of one of these rows
    done: float  # the share of the file that has been read


class ColumnFile(TagSource):
    """The channels may come in any order, so one pass sorts the tags into a temporary file for each.

    Times are from the earliest tag.
    """

    def __init__(self, path: Path, rows: Iterable[Rows], step: float, progress: Progress | None) -> None:
        super().__init__(path)
        self._step = round(step) if math.isclose(step, round(step), rel_tol=1e-12) else step
        self._spools: dict[int, IO[bytes]] = {}
        self._last: dict[int, int] = {}
        self._origin: int | float | None = None  # the first time, as the file gives it
        self._earliest = self._common_step = self._coarsest_step = 0
        try:
            for block in rows:
                self._add(block)
                if progress:
                    progress(round(1000 * block.done), 1000)
            if not self._spools:
                raise self.error("holds no tags.", "Check that it is the right file.")
        except BaseException:
            self.resources.close()
            raise
        self.resolution = self._common_step or 1
        if self._coarsest_step >= 10 * self.resolution and self._coarsest_step > 10:
            self.resolution, step_text = self._coarsest_step, show(self._coarsest_step / PICOSECONDS, TIME)
            self.remark(
                f"has times that are rounded more and more, up to {step_text}. Save all their digits."
            )
        self._sizes = {
            number: self._spools[number].tell() // _TAG.itemsize for number in sorted(self._spools)
        }

    def census(self, progress: Progress | None = None) -> Census:
        sizes = {channel_name(number): size for number, size in self._sizes.items()}
        return Census(sizes, max(self._last.values()) - self._earliest + 1)

    def stream(self, names: Sequence[str], progress: Progress | None = None) -> Iterator[Chunk]:
        stored = {
            channel_name(number): _Later(StoredColumn(self._spools[number], 0, _TAG, size), -self._earliest)
            for number, size in self._sizes.items()
        }
        duration = self.census().duration
        for end, times in merged([stored.get(name, ()) for name in names], duration, lambda: None):
            if progress:
                progress(end, duration)
            yield Chunk(NEVER if end >= duration else end, times)

    def _add(self, rows: Rows) -> None:
        if not len(rows.times):
            return
        numbers = np.nan_to_num(rows.channels, nan=0.5)
        _refuse(
            rows, (np.abs(numbers) > 1e6) | (numbers % 1 != 0), "the channel is not a small whole number."
        )
        times, numbers = self._picoseconds(rows), numbers.astype(np.int64)
        self._earliest = min(self._earliest, int(times.min()))
        if self._common_step != 1:
            self._common_step = math.gcd(self._common_step, int(np.gcd.reduce(times)))
        if len(last := np.unique(times[-_SAMPLE:])) > _SAMPLE // 2:  # such as from the format %.6e
            step = int(np.gcd.reduce(np.diff(last)))
            if step > self._coarsest_step and ((times - last[0]) % step).any():  # and not a clock's channel
                self._coarsest_step = step
        for number in np.unique(numbers).tolist():
            if number not in self._spools:
                if len(self._spools) == MAX_CHANNELS:
                    cure = "Name the column of channels with --column channel=NAME. Save a histogram as text."
                    raise self.error(f"has more than the limit of {MAX_CHANNELS} channels.", cure)
                spool = tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY)  # noqa: SIM115 (closed with this file)
                self._spools[number] = self.resources.enter_context(spool)
            where = np.flatnonzero(numbers == number)
            own = times[where]
            for row in where[np.diff(own, prepend=self._last.get(number, own[0])) < 0][:1]:
                cure = "Sort the rows by time. If the tagger's clock was reset here, split the file."
                raise PhotonsimError(f"the time of channel {number} goes backwards.", cure, rows.place(row))
            self._last[number] = int(own[-1])
            try:
                self._spools[number].write(own.data)
                self._spools[number].flush()
            except OSError as error:
                cure = "It needs 8 bytes a tag. Free some space, or set TMPDIR to a larger drive."
                raise self.error(
                    f"cannot be sorted in the temporary folder: {error.strerror}.", cure
                ) from None

    def _picoseconds(self, rows: Rows) -> Times:
        """From the first tag. Whole numbers are subtracted as such, since a double has only 16 digits."""
        times = rows.times
        _refuse(rows, ~np.isfinite(times), "the time is not a number.")
        if self._origin is None:
            self._origin = times[0].item()
        roughly = (times.astype(float) - self._origin) * self._step
        far = np.abs(roughly) >= MAX_SECONDS * PICOSECONDS
        _refuse(rows, far, f"the time is over {MAX_SECONDS:,} s from the first. Is its unit right?")
        if times.dtype.kind == "f" or isinstance(self._origin, float):
            if (error := float(np.spacing(np.abs(times).max())) * self._step) > 10:
                size = show(10 ** math.floor(math.log10(error)) / PICOSECONDS, TIME)
                self.remark(f"has floating-point times whose rounding reaches {size}. Save whole numbers.")
            return np.rint(roughly).astype(np.int64)
        ticks = times.astype(np.int64) - np.array(self._origin).astype(np.int64)
        whole = int(self._step)
        return ticks * whole + np.rint(ticks * (self._step - whole)).astype(np.int64)


@record
class _Later:
    column: StoredColumn
    delay: int

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, rows: slice) -> Times:
        return self.column[rows] + self.delay


def _refuse(rows: Rows, wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        raise PhotonsimError(problem, "Correct or remove the row.", rows.place(int(wrong.argmax())))
