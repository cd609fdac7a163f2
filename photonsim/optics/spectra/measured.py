"""A joint spectrum that was measured on a grid of wavelengths."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError, warn
from photonsim.optics.curves import to_nanometres
from photonsim.optics.declaring.data_files import (
    Cells,
    DataFile,
    StandardText,
    as_text,
    number_in,
    split_cells,
)
from photonsim.optics.frequencies import angular_frequency
from photonsim.optics.spectra.joint import JointSpectrum, Window
from photonsim.optics.spectra.quadrature import nodes_for

MAX_POINTS = 512
_LAYOUT = (
    "Give the second photon's wavelengths in the first row, the first photon's in the first column, and the "
    "counts between them; or three columns: the two wavelengths and the counts."
)


class MeasuredGrid(StandardText):
    def spectrum(self) -> "MeasuredSpectrum":
        return _spectrum(self)


class GridFile(DataFile):
    """Intensities in bins of equal width, or amplitudes if a heading has the word 'amplitude'."""

    def clean(self, value: Any, key: str) -> MeasuredGrid:
        return value if isinstance(value, MeasuredGrid) else MeasuredGrid(super().clean(value, key))

    def standard_text(self, cells: Cells) -> str:
        words = " ".join(cell for row in cells for cell in row if number_in(cell) is None)
        first, second, grid = _on_grid(cells)
        is_amplitude = "amplitude" in words.lower()
        if not is_amplitude and (grid.imag.any() or grid.real.min() < -0.1 * grid.real.max()):
            cure = "If they are amplitudes, write 'amplitude' in the first cell."
            raise PhotonsimError("the joint spectrum has values that cannot be intensities.", cure)
        if not (grid.any() if is_amplitude else grid.real.max() > 0):
            raise PhotonsimError("the joint spectrum is empty.", _LAYOUT)
        axes = [to_nanometres(axis.real, words) for axis in (first, second)]
        for axis in axes:
            if not 4 <= len(np.unique(axis)) == len(axis) <= MAX_POINTS:
                problem = f"a photon has {len(axis)} wavelengths, of which {len(set(axis))} differ."
                raise PhotonsimError(problem, f"Give 4 to {MAX_POINTS}, each once. {_LAYOUT}")
        rows, columns = map(np.argsort, axes)
        grid = (grid if is_amplitude else np.maximum(grid.real, 0))[np.ix_(rows, columns)]
        heading = "amplitude" if is_amplitude else "intensity"
        return as_text(heading, [axes[1][columns], *np.column_stack([axes[0][rows], grid])])


def _on_grid(cells: Cells) -> tuple[Any, Any, Any]:
    """The two photons' wavelengths and the values (first, second), from either layout."""
    rows = [[number_in(cell) for cell in row] for row in cells]
    start = next((i for i, row in enumerate(rows) if len(row) > 2 and None not in row[1:]), len(rows))
    head, body = rows[start : start + 1], rows[start + 1 :]
    if not body or any(None in row or len(row) != len(body[0]) for row in body):
        raise PhotonsimError("the joint spectrum is not a full table of numbers.", _LAYOUT)
    table = np.array(body, complex)
    if table.shape[1] == 3 == len(head[0]) and head[0][0] is not None:
        table = np.vstack([np.array(head, complex), table])
        (first, i), (second, j) = (np.unique(column.real, return_inverse=True) for column in table.T[:2])
        if not len(first) * len(second) == len(table) == len(set(zip(i, j, strict=True))):
            raise PhotonsimError("the joint spectrum does not have each pair of wavelengths once.", _LAYOUT)
        grid = np.zeros((len(first), len(second)), complex)
        grid[i, j] = table[:, 2]
        return first, second, grid
    if table.shape[1] - len(head[0]) not in (0, 1) or None in head[0][1 - table.shape[1] :]:
        raise PhotonsimError("the first row of the joint spectrum does not fit the others.", _LAYOUT)
    return table[:, 0], np.array(head[0][1 - table.shape[1] :], complex), table[:, 1:]


@lru_cache(maxsize=8)
def _spectrum(text: str) -> "MeasuredSpectrum":
    cells = split_cells(text)
    first, second, grid = (np.flip(array) for array in _on_grid(cells))
    amplitudes = grid if cells[0] == ["amplitude"] else np.sqrt(grid.real)
    power = np.abs(amplitudes) ** 2
    if max(power[[0, -1]].max(), power[:, [0, -1]].max()) > 0.1 * power.max():
        warn("the joint spectrum is still bright at the edge of its grid. All beyond the edge is left out.")
    # Per unit of frequency, an intensity in equal bins of wavelength gains λ₁²·λ₂².
    amplitudes = amplitudes * np.outer(first.real / first.real[0], second.real / second.real[0])
    nodes = tuple(angular_frequency(axis.real * 1e-9) for axis in (first, second))
    return MeasuredSpectrum(nodes, amplitudes if amplitudes.imag.any() else amplitudes.real)


@dataclass(frozen=True, eq=False)
class MeasuredSpectrum(JointSpectrum):
    """A bicubic spline through the amplitudes. Intensities lack the phase, which can lower the purity."""

    nodes: tuple[Reals, ...]
    values: Any

    @cached_property
    def centres(self) -> tuple[float, float]:  # type: ignore[override]
        power = np.abs(self.values) ** 2
        first, second = (float(np.average(self.nodes[i], weights=power.sum(axis=1 - i))) for i in (0, 1))
        return first, second

    @cached_property
    def pump_width(self) -> float:  # type: ignore[override]
        """That of a Gaussian with the variance of ω₁ + ω₂."""
        offsets = np.add.outer(*self.nodes) - sum(self.centres)
        return float(np.sqrt(8 * np.log(2) * np.average(offsets**2, weights=np.abs(self.values) ** 2)))

    @property
    def support(self) -> Window:
        first, second = ((float(axis[0]), float(axis[-1])) for axis in self.nodes)
        return first, second

    @property
    def duration(self) -> float:
        return max(self.time_spread(self.support))

    def time_spread(self, window: Window) -> tuple[float, float]:
        first, second = (3 * np.pi / np.median(np.diff(axis)) for axis in self.nodes)
        return first, second

    def window(self, outside: float) -> Window:
        return self.support

    def pieces(self, photon: int, window: Window) -> tuple[Reals, int]:
        return self.nodes[photon], 4

    @cached_property
    def _spline(self) -> tuple[list[Any], Any]:
        """Each photon's cardinal splines, and the values scaled to a unit norm."""
        from scipy.interpolate import CubicSpline

        cardinals, grams = [], []
        for axis, band, time in zip(self.nodes, self.support, self.time_spread(self.support), strict=True):
            cardinals.append(CubicSpline(axis, np.eye(len(axis)), extrapolate=False))
            omega, weights = nodes_for(band, time)
            sampled = cardinals[-1](omega)
            grams.append(sampled.T * weights @ sampled)
        return cardinals, self.values / np.sqrt(np.vdot(self.values, grams[0] @ self.values @ grams[1]).real)

    def amplitude(self, first: Any, second: Any) -> Any:
        cardinals, values = self._spline
        one, two = (
            np.nan_to_num(cardinal(omega)) for cardinal, omega in zip(cardinals, (first, second), strict=True)
        )
        return np.einsum("...k,...k->...", one @ values, two, optimize=True)
