"""A maker's transmission curve."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError, Place, warn
from photonsim.optics.declaring.data_files import Cells, DataFile, as_text, number_in, split_cells
from photonsim.optics.frequencies import SPEED_OF_LIGHT, angular_frequency, in_nanometres

_BLOCKED = 0.01  # a curve that ends below this is taken as opaque beyond its end
_RIPPLE = 1e-4  # of the peak: a smaller kink is finer than a spectrometer measures
_NOISE = 0.02  # by how much a measured transmission may leave the range from 0 to 1
_TWO_COLUMNS = "Give two columns, such as 'Wavelength (nm)' and 'Transmission (%)'."


@dataclass(frozen=True, eq=False)
class Curve:
    """Power transmissions at rising angular frequencies, joined by straight lines."""

    omega: Reals
    passed: Reals

    @cached_property
    def _beyond(self) -> list[float]:
        return [float(end) if end >= _BLOCKED else 0.0 for end in self.passed[[0, -1]]]

    def transmission(self, omega: Reals, place: Place | None) -> Reals:
        ends, outside = self.omega[[0, -1]], (np.any(omega < self.omega[0]), np.any(omega > self.omega[-1]))
        for end, beyond, reached in zip(ends, self._beyond, outside, strict=True):
            if beyond and reached:
                warn(
                    f"{f'{place}: ' * bool(place)}the curve ends at {in_nanometres(end)}, "
                    f"and the light may reach further. The transmission there is taken to stay {beyond:.3g}."
                )
        return np.interp(omega, self.omega, self.passed, *self._beyond)

    @cached_property
    def edges(self) -> Reals:
        """The points between which it is straight but for ripples, by the Ramer–Douglas–Peucker method."""
        corners, stretches = [0, len(self.omega) - 1], [(0, len(self.omega) - 1)]
        while stretches:
            first, last = stretches.pop()
            ends, between = [first, last], slice(first, last + 1)
            chord = np.interp(self.omega[between], self.omega[ends], self.passed[ends])
            distance = np.abs(self.passed[between] - chord)
            if distance.max() > _RIPPLE * self.passed.max():
                corners.append(first + int(distance.argmax()))
                stretches += [(first, corners[-1]), (corners[-1], last)]
        return self.omega[sorted(corners)]

    @cached_property
    def passband(self) -> tuple[Reals, Reals]:
        first, last = np.flatnonzero(self.passed)[[0, -1]]
        low, high = self.omega[np.clip([first - 1, last + 1], 0, len(self.omega) - 1)]
        return np.array(0.0 if self._beyond[0] else low), np.array(np.inf if self._beyond[1] else high)


@lru_cache(maxsize=64)
def read_curve(standard_text: str) -> Curve:
    nanometres, passed = np.array(split_cells(standard_text)[1:], float)[::-1].T
    return Curve(angular_frequency(nanometres * 1e-9), passed)


class CurveFile(DataFile):
    """Columns of wavelength and transmission, with any text above and beside them."""

    def standard_text(self, cells: Cells) -> str:
        headings, columns = _numeric_columns(cells)
        chosen = _transmission_column(headings)
        nanometres = to_nanometres(columns[0], headings[0])
        passed = _to_fraction(columns[chosen], headings[chosen])
        order = np.argsort(nanometres, kind="stable")
        if len(repeated := nanometres[order][1:][np.diff(nanometres[order]) == 0]):
            raise PhotonsimError(
                f"{repeated[0]:g} nm appears twice in the curve.", "Keep one curve in a file."
            )
        return as_text("nm transmission", zip(nanometres[order], passed[order], strict=True))


def _numeric_columns(cells: Cells) -> tuple[list[str], Reals]:
    """The headings and values (columns, rows) of the columns that hold numbers in most rows."""
    numbers = [{i: x.real for i, x in enumerate(map(number_in, row)) if x is not None} for row in cells]
    layouts = Counter(tuple(row) for row in numbers if len(row) > 1)
    if not layouts or layouts.most_common(1)[0][1] < 2:
        raise PhotonsimError("the curve has fewer than two rows of numbers.", _TWO_COLUMNS)
    used = layouts.most_common(1)[0][0]
    rows = [index for index, row in enumerate(numbers) if all(column in row for column in used)]
    above = cells[rows[0] - 1] if rows[0] else []
    # Spaces split a heading such as 'Wavelength (nm)' into more cells than there are columns.
    aligned = len(above) == len(cells[rows[0]]) or any(" " in cell or not cell for cell in above)
    headings = [above[i] if aligned and i < len(above) else " ".join(above) for i in used]
    return headings, np.array([[numbers[row][column] for row in rows] for column in used])


def _transmission_column(headings: list[str]) -> int:
    named = [i for i, text in enumerate(headings) if i and re.search(r"(?i)trans|\bT\b", text)]
    if len(named) == 1:
        return named[0]
    if len(headings) > 2:
        raise PhotonsimError(f"any of the curve's {len(headings) - 1} columns could be meant.", _TWO_COLUMNS)
    if re.search(r"(?i)reflect|\bR\b", headings[1]):
        raise PhotonsimError("the curve is a reflectance.", "Give the transmission, which is 1 minus that.")
    return 1


def to_nanometres(values: Reals, heading: str) -> Reals:
    """By the unit in the heading, or else by the size: nm, µm and m cannot be confused for light."""
    if (values <= 0).any():
        raise PhotonsimError(f"{values.min():g} is not a wavelength.", "Give wavelengths, and not detunings.")
    if unit := re.search(r"(?i)THz|GHz|cm\^?(-1|⁻¹)|1/cm", heading):
        hertz = {"thz": 1e12, "ghz": 1e9}.get(unit[0].lower(), 100 * SPEED_OF_LIGHT)
        nanometres = SPEED_OF_LIGHT / (values * hertz) * 1e9
    else:
        nanometres = values * (1e9 if values.max() < 1e-3 else 1e3 if values.max() < 50 else 1)
    if not 50 <= nanometres.min() <= nanometres.max() <= 50_000 or re.search(
        r"\beV\b|Å|(?i:angstr)", heading
    ):
        raise PhotonsimError(
            f"the values from {values.min():g} to {values.max():g} are not wavelengths in nm, µm or m.",
            "Put the wavelengths first. For frequencies, write THz in the heading.",
        )
    return nanometres


def _to_fraction(values: Reals, heading: str) -> Reals:
    if re.search(r"(?i)\bOD\b|optical density|absorbance", heading) and "%" not in heading:
        passed = 10**-values
    elif "db" in heading.lower():
        passed = 10 ** (-values * np.sign(np.median(values)) / 10)  # makers write a loss with either sign
    else:
        passed = values / 100 if "%" in heading or values.max() > 1.5 else values
    if passed.min() < -_NOISE or not 0 < passed.max() <= 1 + _NOISE:
        raise PhotonsimError(
            f"the curve's values, from {values.min():g} to {values.max():g}, are not transmissions.",
            "Give fractions or per cent, or write dB or OD in the heading.",
        )
    return np.clip(passed, 0, 1)
