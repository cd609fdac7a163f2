"""Files with a column of channels and a column of times: which is which, in what unit, and their tags."""

import math
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.arguments import Time, as_seconds
from photonsim.common.aliases import Progress
from photonsim.common.errors import PhotonsimError, Place, suggest
from photonsim.common.located import place_of
from photonsim.labdata.headings import Heading, parse_heading, squeezed
from photonsim.timetags.reading.source import MAX_CHANNELS, Census, TagSource, channel_name
from photonsim.timetags.reading.stored import StoredColumn
from photonsim.timetags.recording import MAX_SECONDS, NEVER, PICOSECONDS, Chunk, Times
from photonsim.timetags.streams import merged
from photonsim.units.symbols import TIME, find_unit, show

_CHANNEL = re.compile(r"(?:ch|chan|chn|channel|det|detector|input)s?(?:no|nr|number|id|index)?")
_TIME = re.compile(r"(?:abs|absolute|arrival|event|photon)?(?:t|ts|time|timestamp|timetag|tag|stamp)s?")
_KEPT_IN_MEMORY = 2**20  # bytes of each channel; more go to a temporary file
_TAG = np.dtype(np.int64)


@dataclass(frozen=True)
class ColumnOptions:
    """The user's answers, where a file does not say what its columns are."""

    columns: Mapping[str, str] = field(default_factory=dict)  # a role, and its heading or number from 1
    time_unit: Time | None = None

    def __bool__(self) -> bool:
        return bool(self.columns) or self.time_unit is not None


class Rows(NamedTuple):
    channels: NDArray
    times: NDArray
    place: Callable[[int], Place]  # of one of these rows
    done: float  # the share of the file that has been read


def choose_columns(
    titles: Sequence[str], patterns: Mapping[str, re.Pattern[str]], options: ColumnOptions, place: Place
) -> dict[str, int]:
    """The index of each role's column, as given or by its heading. A role that stays unclear is left out."""
    found = {}
    for role, title in options.columns.items():
        if role not in patterns:
            raise PhotonsimError(f"has no role '{role}' for a column.", suggest(role, patterns), place)
        named = [
            index
            for index, other in enumerate(titles)
            if other == title or _heading(other).answers_to(str(title))
        ]
        numbered = [index for index in range(len(titles)) if str(index + 1) == str(title)]
        if not named + numbered:
            raise PhotonsimError(f"has no column '{title}'.", suggest(str(title), titles), place)
        found[role] = (named + numbered)[0]
    words = [squeezed(_heading(title).name) for title in titles]
    for role, pattern in patterns.items():
        fitting = [i for i, word in enumerate(words) if pattern.fullmatch(word) and i not in found.values()]
        if role not in found and len(fitting) == 1:
            found[role] = fitting[0]
    if len(titles) == len(patterns) == len(options.columns) + 1:  # the only column that is left
        found |= dict.fromkeys(patterns.keys() - found.keys(), 1 - next(iter(found.values())))
    if len(set(found.values())) < len(found):
        raise PhotonsimError("has one column in two roles.", "Give each role its own column.", place)
    return found


def tag_columns(
    titles: Sequence[str], samples: Callable[[int], NDArray], options: ColumnOptions, place: Place
) -> tuple[int, int]:
    """The columns of the channels and of the times. Without headings, the channels are the small numbers."""
    found = choose_columns(titles, {"channel": _CHANNEL, "time": _TIME}, options, place)
    if not found and list(titles) == ["1", "2"]:
        small = [bool((np.abs(samples(index)) < 1000).all()) for index in (0, 1)]
        if sum(small) == 1:
            found = {"channel": small.index(True), "time": small.index(False)}
    if len(found) < 2:
        raise PhotonsimError(
            f"is not a file of time tags, or its columns are unclear. They are: {', '.join(titles)}.",
            "Name them with --column channel=NAME --column time=NAME. For a histogram, add --g2 or --hom.",
            place,
        )
    return found["channel"], found["time"]


def time_step(title: str, options: ColumnOptions, place: Place, stated: str = "") -> float:
    """The picoseconds in one unit of a column. Its heading, the file's `stated` unit or the user gives it."""
    unit = find_unit(stated) or _heading(title).unit
    own = unit.factor if unit and unit.dimension == TIME else None
    if options.time_unit is None:
        if own is None:
            cure = "Add --time-unit ps, or ns, s, or the length of a tick, such as 81ps."
            raise PhotonsimError(f"does not give the unit of the times in its column '{title}'.", cure, place)
        return own * PICOSECONDS
    given, where = options.time_unit, place_of(options.time_unit)
    named = find_unit(given) if isinstance(given, str) else None
    seconds = named.factor if named and named.dimension == TIME else as_seconds(given, "time_unit")
    if not 1e-15 * (1 - 1e-9) <= seconds <= 1:
        raise PhotonsimError(
            f"the time unit is {seconds:g} s.", "Give one from 1fs to 1s, such as 81ps.", where
        )
    if own is not None and not math.isclose(own, seconds):
        problem = f"gives its times in units of {show(own, TIME)}, but --time-unit is {show(seconds, TIME)}."
        raise PhotonsimError(problem, "Leave out --time-unit, or correct the file.", place)
    return seconds * PICOSECONDS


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
        self._earliest = self._common_step = 0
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
        for number in np.unique(numbers).tolist():
            if number not in self._spools:
                if len(self._spools) == MAX_CHANNELS:
                    cure = "Check which column holds the channels; --column channel=NAME names it."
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


@dataclass(frozen=True)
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


def _heading(title: str) -> Heading:
    """Of an array in HDF5, the last part of its path."""
    return parse_heading(title.rpartition("/")[2] if title.startswith("/") else title)


def is_channel_heading(title: str) -> bool:
    return bool(_CHANNEL.fullmatch(squeezed(_heading(title).name)))
