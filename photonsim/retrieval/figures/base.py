"""What each figure's ``make`` function takes and gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from photonsim.common.records import record


@record
class Sampling:
    """How Monte Carlo points are drawn."""

    seed: int
    resamples: int


@record
class Plot:
    """A figure, and its plotted numbers as columns of equal length (none for a drawing)."""

    figure: Figure
    numbers: Mapping[str, ArrayLike] | None = None


class Series:
    """Collects the plotted numbers in long form: a row for each point of each named series."""

    def __init__(self, *columns: str) -> None:
        self.numbers: dict[str, list[Any]] = {name: [] for name in columns}

    def add(self, **values: ArrayLike) -> None:
        """Values broadcast together, and a column that is left out stays empty."""
        columns = np.broadcast_arrays(*(np.asarray(values.get(name, np.nan)) for name in self.numbers))
        for numbers, column in zip(self.numbers.values(), columns, strict=True):
            numbers += column.ravel().tolist()
