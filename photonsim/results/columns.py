"""Small CSV files, from named columns."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.files import write_text
from photonsim.common.text import csv_cell


def write_columns(path: Path, columns: Mapping[str, ArrayLike]) -> None:
    """Numbers get 12 significant digits, NaN an empty cell, and text stays text."""
    rows = zip(*(np.asarray(column).ravel().tolist() for column in columns.values()), strict=True)
    lines = [",".join(map(_cell, row)) for row in (columns, *rows)]
    write_text(path, "\n".join(lines) + "\n")


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return csv_cell(value)
    return "" if math.isnan(value) else f"{value:.12g}"
