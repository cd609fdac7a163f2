"""CSV rows by the million. Numbers get 15 significant digits, and NaN an empty cell."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsim.numerics.compiling import kernel, routine, uncompiled_if

Bytes = NDArray[np.uint8]

_WIDEST_NUMBER = 24
_FEW_NUMBERS = 1000
_BUFFER = 2**22
_LOWEST_POWER = -295
_POWERS = np.array([float(f"1e{power}") for power in range(_LOWEST_POWER, 309)])
_ZERO, _POINT, _MINUS, _COMMA, _NEWLINE, _E = b"0.-,\ne"


class Pieces(NamedTuple):
    """Piece i is ``text[edges[i]:edges[i + 1]]``."""

    text: Bytes
    edges: NDArray[np.int64]


def text_pieces(texts: Sequence[str]) -> Pieces:
    encoded = [text.encode() for text in texts]
    return Pieces(np.frombuffer(bytearray(b"".join(encoded)), np.uint8), np.cumsum([0, *map(len, encoded)]))


def number_pieces(rows: NDArray[np.float64], ending: str = ",") -> Pieces:
    """Each row of a matrix as cells with commas between them, and `ending` after the last."""
    text, edges = np.empty(rows.size * _WIDEST_NUMBER, np.uint8), np.zeros(len(rows) + 1, np.int64)
    write = uncompiled_if(rows.size <= _FEW_NUMBERS, _number_rows)
    write(np.array(rows, float, order="C"), ord(ending), text, edges)
    return Pieces(text[: edges[-1]], edges)


def count_rows(
    points: Pieces,
    settings: Pieces,
    channels: Pieces,
    seconds: NDArray[np.float64],
    counts: NDArray[np.float64],
) -> Iterator[Bytes]:
    """A row for each of the counts (points, settings, channels), in buffers that are reused."""
    widest = (
        sum(int(np.diff(pieces.edges).max()) for pieces in (points, settings, channels)) + 2 * _WIDEST_NUMBER
    )
    step = _BUFFER // (widest * counts.shape[2]) + 1
    buffer = np.empty(step * widest * counts.shape[2], np.uint8)
    seconds, counts = (
        np.array(seconds).ravel(),
        np.require(counts.reshape(seconds.size, -1), requirements=["C", "W"]),
    )
    write = uncompiled_if(counts.size <= _FEW_NUMBERS, _count_rows)
    for start in range(0, len(counts), step):
        stop = min(start + step, len(counts))
        yield buffer[: write(start, stop, points, settings, channels, seconds, counts, buffer)]


@kernel
def _number_rows(rows: NDArray[np.float64], ending: int, out: Bytes, edges: NDArray[np.int64]) -> None:
    at = 0
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            at = _put_number(rows[row, column], out, at)
            out[at] = _COMMA if column < rows.shape[1] - 1 else ending
            at += 1
        edges[row + 1] = at


@kernel
def _count_rows(
    start: int,
    stop: int,
    points: Pieces,
    settings: Pieces,
    channels: Pieces,
    seconds: NDArray,
    counts: NDArray,
    out: Bytes,
) -> int:
    at, per_point = 0, len(settings.edges) - 1
    time, time_length = np.empty(_WIDEST_NUMBER, np.uint8), 0
    for index in range(start, stop):
        point, setting = index // per_point, index % per_point
        if index == start or seconds[index] != seconds[index - 1]:
            time_length = _put_number(seconds[index], time, 0)
        for channel in range(counts.shape[1]):
            at = _put_text(points.text, points.edges[point], points.edges[point + 1], out, at)
            at = _put_text(settings.text, settings.edges[setting], settings.edges[setting + 1], out, at)
            at = _put_text(channels.text, channels.edges[channel], channels.edges[channel + 1], out, at)
            at = _put_text(time, 0, time_length, out, at)
            out[at] = _COMMA
            at = _put_number(counts[index, channel], out, at + 1)
            out[at] = _NEWLINE
            at += 1
    return at


@routine
def _put_text(text: Bytes, first: int, last: int, out: Bytes, at: int) -> int:
    # Unsigned indices spare the check for negative ones, which lets the loop become a block copy.
    source, target = np.uint64(first), np.uint64(at)
    for offset in range(np.uint64(last - first)):
        out[target + np.uint64(offset)] = text[source + np.uint64(offset)]
    return at + last - first


@routine
def _put_digits(digits: int, count: int, point_after: int, out: Bytes, at: int) -> int:
    """`count` digits, with a point after the first `point_after` if any follow."""
    end = at + count + (point_after < count)
    rest, ten = np.uint64(digits), np.uint64(10)
    for place in range(end - 1, at - 1, -1):
        if place == at + point_after:
            out[np.uint64(place)] = _POINT
        else:
            out[np.uint64(place)] = np.uint64(_ZERO) + rest % ten
            rest //= ten
    return end


@routine
def _put_number(value: float, out: Bytes, at: int) -> int:
    if math.isnan(value):
        return at
    if abs(value) < 1e-290:
        out[at] = _ZERO
        return at + 1
    if value < 0:
        out[at] = _MINUS
        at, value = at + 1, -value
    if math.isinf(value):
        out[at], out[at + 1], out[at + 2] = ord("i"), ord("n"), ord("f")
        return at + 3
    exponent = math.floor(math.log10(value))
    if value < _POWERS[exponent - _LOWEST_POWER]:
        exponent -= 1
    digits, count = int(value * _POWERS[14 - exponent - _LOWEST_POWER] + 0.5), 15
    if digits >= 10**15:
        digits, exponent = digits // 10, exponent + 1
    plain = -5 < exponent < 15
    fewest = max(exponent + 1, 1) if plain else 1
    while count > fewest and digits % 10 == 0:
        digits, count = digits // 10, count - 1
    if plain:
        return _put_digits(digits, count + max(-exponent, 0), fewest, out, at)
    at = _put_digits(digits, count, 1, out, at)
    out[at], out[at + 1] = _E, _MINUS
    count = 2 if abs(exponent) < 100 else 3
    return _put_digits(abs(exponent), count, count, out, at + 1 + (exponent < 0))
