"""Formulas for a crystal's refractive index at room temperature. λ is in µm."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from photonsim.common.records import record


@cache
def _page(shelf: str, book: str, page: str) -> Any:
    from refractiveindex import RefractiveIndexMaterial  # slow, as it imports SciPy

    return RefractiveIndexMaterial(shelf, book, page)


@record
class DatabaseFormula:
    """From the database of refractiveindex.info, in the package `refractiveindex`."""

    book: str
    page: str  # the database's name for the formula, without its axis
    shelf: str = "main"

    def _of(self, axis: str) -> Any:
        suffix = {"x": "α", "y": "β", "z": "γ"}.get(axis, axis)
        return _page(self.shelf, self.book, f"{self.page}-{suffix}")

    def index(self, axis: str, microns: Any) -> Any:
        return self._of(axis).get_refractive_index(microns, unit="um")

    def valid_range(self, axis: str) -> tuple[float, float]:
        """The shortest and the longest wavelength, in metres."""
        return self._of(axis).get_wl_range(unit="m", quantity="n")


class SellmeierFormula:
    """n² = A + B/(λ² − C) + D/(λ² − E), for a fit that the database lacks."""

    def __init__(self, coefficients: Mapping[str, tuple[float, ...]], metres: tuple[float, float]) -> None:
        self._coefficients, self._metres = coefficients, metres

    def index(self, axis: str, microns: Any) -> Any:
        a, b, c, d, e = self._coefficients[axis]
        return np.sqrt(a + b / (microns**2 - c) + d / (microns**2 - e))

    def valid_range(self, axis: str) -> tuple[float, float]:
        return self._metres


BBO_KATO = SellmeierFormula(
    {"o": (3.63357, 0.01878, 0.01822, 60.9129, 67.8505), "e": (3.33469, 0.01237, 0.01647, 79.0672, 82.2919)},
    (204.8e-9, 3220e-9),
)
