"""Residuals whose squares add up to the deviance, or to the squared error of analog readings.

For a count n with the mean μ, the deviance residual is sign(n − μ) √(2 (μ − n + n ln(n/μ))).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photonsim.common.aliases import Flags, Reals
from photonsim.common.doubts import Doubt
from photonsim.numerics.deviance import deviance_residuals
from photonsim.optics.channels import Channel
from photonsim.studies.fitting.observations import Observations

_LEAST_MEAN = 1e-6  # keeps a count that the model forbids finite, and rounding noise out of the Jacobian
_FILE_ROUNDING = 1e-3
_ANALOG_FULL_SCALE = 1e3  # gives the search the tolerances that it has for counts


def nesting(channels: Sequence[Channel], present: Flags) -> list[tuple[int, int]]:
    """The pairs (wide, narrow) of channels that were read, in which each narrow count is also a wide one.

    The narrowest come first. Patterns of one order exclude each other, so none of them is wide.
    """
    numbers = sorted(
        np.flatnonzero(present.any(axis=0)).tolist(), key=lambda number: -_conditions(channels[number])
    )
    return [
        (wide, narrow)
        for wide in numbers
        if not channels[wide].pattern
        for narrow in numbers
        if _conditions(channels[narrow]) > _conditions(channels[wide])
        and channels[narrow].implies(channels[wide])
    ]


def _conditions(channel: Channel) -> int:
    return len(channel.detectors) + len(channel.photons) + int(channel.gated)


def exclusive(values: Reals, present: Flags, nested: Sequence[tuple[int, int]]) -> Reals:
    """(..., settings, channels): each channel minus the narrower ones read with it. These are independent.

    A detector's singles lose its coincidences, and a two-fold channel its three-fold ones.
    """
    cells = values * present
    for wide, narrow in nested:
        cells[..., wide] -= cells[..., narrow] * present[:, wide]
    return cells


def without_overlaps(seen: Observations, channels: Sequence[Channel]) -> tuple[Observations, list[str]]:
    """Leave out a channel that reads less than the channels inside it, beyond the rounding of a file."""
    remarks: list[str] = []
    while not seen.ports:
        cells = exclusive(seen.values, seen.present, nesting(channels, seen.present))
        short = cells < -_FILE_ROUNDING * seen.values - _LEAST_MEAN
        if not short.any():
            break
        index = max(
            np.flatnonzero(short.any(axis=0)).tolist(), key=lambda index: _conditions(channels[index])
        )
        remarks.append(
            Doubt(
                f"{channels[index].label} is not fitted: on line {seen.lines[short[:, index], index][0]} it "
                "is below the sum of its coincidences, so these overlap or have another unit."
            )
        )
        seen = replace(seen, lines=seen.lines * (np.arange(len(channels)) != index))
    return seen, remarks


class Likelihood:
    """Compares rates (..., settings, channels) with the readings. A cell is one independent reading."""

    def __init__(self, seen: Observations, channels: Sequence[Channel]) -> None:
        self.seen, self.channels, self.mask = seen, channels, seen.present
        if seen.ports:
            self.mask = self.mask & (np.arange(len(channels)) == seen.ports[0])
            first = seen.values[:, seen.ports[0]]
            self.cells = first / seen.values.sum(axis=1) if len(seen.ports) == 2 else first
        else:
            self._nested = nesting(channels, self.mask)
            self._grid = np.maximum(exclusive(seen.values, self.mask, self._nested), 0)
            self.cells = self._grid[self.mask]

    def _mean_grid(self, rates: Reals) -> Reals:
        means = exclusive(rates * self.seen.seconds[:, None], self.mask, self._nested)
        return (np.maximum(means, 0) + _LEAST_MEAN) * self.mask

    def means(self, rates: Reals) -> Reals:
        """(..., cells). One analog port has a free gain, and two give T/(T + R)."""
        ports = self.seen.ports
        if not ports:
            return self._mean_grid(rates)[..., self.mask]
        first = rates[..., ports[0]]
        if len(ports) == 2:
            return first / np.maximum(first + rates[..., ports[1]], 1e-300)
        return first * self.gain(rates)[..., None]

    def gain(self, rates: Reals) -> Reals:
        """The factor from the rate of a lone analog port to its readings."""
        first = rates[..., self.seen.ports[0]]
        return np.asarray(first @ self.cells / np.maximum((first**2).sum(axis=-1), 1e-300))

    def informative(self, means: Reals) -> int:
        """The number of cells that can scatter: not those that stay zero, nor the one that a gain takes."""
        if self.seen.ports:
            return len(means) - 1 if len(self.seen.ports) == 1 else len(means)
        return int(((means > 2 * _LEAST_MEAN) | (self.cells > _LEAST_MEAN)).sum())

    def residuals(self, rates: Reals) -> Reals:
        """(..., cells + channels): each channel's shape, and then its total.

        A Poisson deviance is exactly that of the shares plus that of the total. Kept apart, a brightness
        that is far off does not disturb the steps in the other parameters.
        """
        if self.seen.ports:
            return (self.cells - self.means(rates)) * (_ANALOG_FULL_SCALE / self.cells.max(initial=1e-300))
        means = self._mean_grid(rates)
        expected, counted = means.sum(axis=-2), self._grid.sum(axis=0)
        shares = (means * (counted / np.maximum(expected, 1e-300))[..., None, :])[..., self.mask]
        return np.concatenate(
            [deviance_residuals(self.cells, shares), deviance_residuals(counted, expected)], axis=-1
        )
