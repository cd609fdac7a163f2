"""What each figure's ``make`` function takes and gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Sampling:
    """How Monte Carlo points are drawn."""

    seed: int
    resamples: int


@dataclass(frozen=True)
class Plot:
    """A figure, and its plotted numbers as columns of equal length (none for a drawing)."""

    figure: Figure
    numbers: Mapping[str, ArrayLike] | None = None
