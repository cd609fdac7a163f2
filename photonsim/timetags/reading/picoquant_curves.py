"""PicoQuant's histograms as text: ``#ns/bin`` above the bin widths, and ``#counts`` above the curves."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import read_text
from photonsim.timetags.reading.roles import ColumnOptions

_MAX_BYTES = 32_000_000
_HEADER = re.compile(r"^#ns/(?:bin|channel)\s+([0-9.,\s]+?)^#counts[ \t]*\n", re.M)


def is_curve_export(start: bytes) -> bool:
    return b"#channels per curve" in start.replace(b"\0", b"")


def read_curve(path: Path, options: ColumnOptions) -> tuple[Reals, NDArray[np.int64]]:
    """The delays in picoseconds and the counts: of the only curve with any, or the one that is named."""
    text, place = read_text(path, _MAX_BYTES), Place(str(path))
    if options.time_unit is not None or options.columns.keys() - {"counts"}:
        raise PhotonsimError("says itself what its delays are.", "Give only --column counts=NUMBER.", place)
    try:
        _, header, body = _HEADER.split(text)
        widths = np.array(header.replace(",", ".").split(), float)
        curves = np.array([line.split() for line in body.split("\n") if line.strip()], np.int64).T
        if not (
            len(curves) == len(widths) > 0
            and curves.shape[1] > 2
            and 0 <= curves.min() <= curves.max() < 1e12
        ):
            raise ValueError("the curves do not fit the header")
    except (ValueError, OverflowError):
        problem = "is a PicoQuant histogram, but lacks a bin width or whole counts for each curve."
        raise PhotonsimError(problem, "Export it again.", place) from None
    filled = [str(n + 1) for n, curve in enumerate(curves) if curve.any() and 1e-4 < widths[n] < 1e9]
    if not filled:
        raise PhotonsimError(
            "has no curve with counts and a bin width.", "Check that it is the right file.", place
        )
    chosen = str(options.columns.get("counts", filled[0] if len(filled) == 1 else ""))
    if chosen not in filled:
        problem = f"has counts in the column(s) {', '.join(filled)}."
        raise PhotonsimError(problem, f"Choose one, as in --column counts={filled[0]}.", place)
    counts = curves[int(chosen) - 1]
    return (np.arange(len(counts)) + 0.5) * widths[int(chosen) - 1] * 1000, counts
