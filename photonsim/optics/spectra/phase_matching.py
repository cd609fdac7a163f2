"""Collinear plane waves in a nonlinear crystal: Φ = sinc(Δk·L/2), with Δk = k_p − k₁ − k₂ − 2π/Λ.

Φ is real, so time is counted from the crystal's centre: a type-II pair's walk-off is taken as compensated.
"""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from photonsim.common.errors import PhotonsimError, warn
from photonsim.common.records import record
from photonsim.optics.frequencies import GAUSSIAN_REACH, SPEED_OF_LIGHT, in_nanometres
from photonsim.optics.materials import MATERIALS
from photonsim.optics.spectra.joint import Window, overlap
from photonsim.optics.spectra.pumped import GAUSSIAN_TIME, PumpedSpectrum

LOBES = 500  # of the sinc on each side; an endless sinc² has 2e-4 of its area beyond them

_SCAN = 4001


@record
class Cut:
    """A crystal as it stands in the beam. The axes are those of the pump and of the two photons."""

    material: str
    axes: str
    length: float
    temperature: float | None
    angle: float | None  # between the beam and the optic axis
    grating: float  # ±2π/Λ at that temperature, or 0

    @property
    def stretch(self) -> float:
        """By thermal expansion."""
        thermal = MATERIALS[self.material].thermal
        return thermal.stretch(self.temperature) if thermal and self.temperature is not None else 1.0

    @property
    def poling_period(self) -> float:
        """At room temperature, as a maker gives it."""
        return 2 * np.pi / abs(self.grating) / self.stretch if self.grating else math.inf

    def mismatch(self, first: Any, second: Any) -> Any:
        """Δk"""
        pump, one, two = (
            omega * MATERIALS[self.material].index(axis, omega, self.temperature, self.angle)
            for axis, omega in zip(self.axes, (first + second, first, second), strict=True)
        )
        return (pump - one - two) / SPEED_OF_LIGHT - self.grating

    def transit(self, wave: int, omega: Any) -> Any:
        """The group delay of the pump (0) or of a photon (1, 2)."""
        index = MATERIALS[self.material].group_index(self.axes[wave], omega, self.temperature, self.angle)
        return index * self.length / SPEED_OF_LIGHT

    def scan(self, pump: float) -> tuple[Any, Any]:
        """The first photon's frequencies at which both photons' formulas hold, and Δk·L/2 there."""
        one, two = (MATERIALS[self.material].valid_band(axis) for axis in self.axes[1:])
        low, high = max(one[0], pump - two[1]), min(one[1], pump - two[0])
        first = np.linspace(low * 1.001, high * 0.999, _SCAN)
        return first, self.mismatch(first, pump - first) * self.length / 2


@record
class CrystalSpectrum(PumpedSpectrum):
    centres: tuple[float, float]
    pump_width: float
    cut: Cut
    collected: Window

    @property
    def support(self) -> Window:
        return self.collected

    def phase_matching(self, first: Any, second: Any) -> Any:
        return np.sinc(self.cut.mismatch(first, second) * self.cut.length / (2 * np.pi))

    @cached_property
    def duration(self) -> float:
        first = np.linspace(*self.support[0], 65)
        apart = self.cut.transit(1, first) - self.cut.transit(2, np.clip(self.pump - first, *self.support[1]))
        return float(np.abs(apart).max())

    def time_spread(self, window: Window) -> tuple[float, float]:
        pump = self.cut.transit(0, self.pump + self.pump_width * np.array([[-2], [2]]))
        first, second = (
            np.abs(pump - self.cut.transit(photon + 1, np.linspace(*band, 9))).max()
            + GAUSSIAN_TIME / self.pump_width
            for photon, band in enumerate(window)
        )
        return first, second


def poled_for(cut: Cut, first: float, second: float) -> Cut:
    return replace(cut, grating=float(cut.mismatch(first, second) + cut.grating))


def tilted_for(cut: Cut, first: float, second: float) -> Cut:
    from scipy.optimize import brentq

    def mismatch(angle: float) -> float:
        return float(replace(cut, angle=angle).mismatch(first, second))

    if mismatch(0) * mismatch(np.pi / 2) > 0:
        raise PhotonsimError(
            f"no angle of {cut.material} with the axes {cut.axes} phase matches "
            f"{in_nanometres(first + second)} → {in_nanometres(first)} + {in_nanometres(second)}.",
            "The axes are those of the pump and the two photons: eoo for type I and eoe for type II.",
        )
    return replace(cut, angle=brentq(mismatch, 0, np.pi / 2, xtol=1e-14))


@lru_cache(maxsize=256)
def crystal_spectrum(
    cut: Cut, pump: float, pump_width: float, wanted: float | None, span: float | None
) -> CrystalSpectrum:
    """The spectrum about the phase-matched frequency nearest to `wanted`, or else to degeneracy.

    It ends at `span`, after `LOBES`, at the end of the material's formula, or where Δk turns round: a second
    phase-matched pair of colours beyond that is not collected. Photons on the same axis both have the colours
    on both sides of degeneracy, unless `wanted` picks one side for the first.
    """
    omega, phase = cut.scan(pump)
    centre = _matched_frequency(cut, pump, wanted or pump / 2, omega, phase)
    symmetric = cut.axes[1] == cut.axes[2] and (
        wanted is None or math.isclose(wanted, pump / 2, rel_tol=1e-6)
    )
    low, high = _extent(omega, phase, centre, pump / 2 if symmetric else None)
    if symmetric:
        centre = pump / 2
    elif wanted and abs(cut.mismatch(wanted, pump - wanted)) * cut.length / 2 > np.pi:
        warn(f"the crystal's first photon is at {in_nanometres(centre)}, and not at {in_nanometres(wanted)}.")
    reach = GAUSSIAN_REACH * pump_width
    collected = overlap(
        ((low - reach, high + reach), (pump - high - reach, pump - low + reach)),
        ((omega[0], omega[-1]), (pump - omega[-1], pump - omega[0])),
    )
    if span:
        one, two = ((middle - span / 2, middle + span / 2) for middle in (centre, pump - centre))
        collected = overlap(collected, (one, two))
    return CrystalSpectrum((centre, pump - centre), pump_width, cut, collected)


def _matched_frequency(cut: Cut, pump: float, near: float, omega: Any, phase: Any) -> float:
    from scipy.optimize import brentq

    if abs(cut.mismatch(near, pump - near)) * cut.length < 1e-6:
        return near
    crossings = np.flatnonzero(phase[:-1] * phase[1:] <= 0)
    if len(crossings):
        index = crossings[np.argmin(np.abs(omega[crossings] - near))]
        return brentq(lambda first: cut.mismatch(first, pump - first), omega[index], omega[index + 1])
    best = np.argmin(np.abs(phase))
    if abs(phase[best]) > np.pi:
        needed = (
            f"a poling period of {poled_for(cut, near, pump - near).poling_period * 1e6:.6g} µm"
            if cut.grating
            else f"an angle of {np.degrees(tilted_for(cut, near, pump - near).angle or 0):.4g} deg"
        )
        raise PhotonsimError(
            f"this crystal phase matches no pair from a pump at {in_nanometres(pump)}.",
            f"Check 'axes'. By this material's formula, {in_nanometres(near)} needs {needed}. Without a "
            "period or an angle, the crystal is matched for you.",
        )
    return float(omega[best])


def _extent(omega: Any, phase: Any, centre: float, mirror: float | None) -> tuple[float, float]:
    """Of the first photon under a CW pump. With `mirror`, it is symmetric about that frequency."""
    start = int(np.argmin(np.abs(omega - (centre if mirror is None else mirror + abs(centre - mirror)))))
    ends = []
    for step in (-1, 1):
        frequencies, size = omega[start::step], np.abs(phase[start::step])
        turned = np.r_[np.diff(size) < 0, True] & (size > np.pi)
        stop = np.flatnonzero(turned | (size > LOBES * np.pi))
        ends.append(float(frequencies[stop[0] if len(stop) else -1]))
    return (ends[0], ends[1]) if mirror is None else (2 * mirror - ends[1], ends[1])
