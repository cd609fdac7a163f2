"""The keys of a source's nonlinear crystal."""

from dataclasses import replace

import numpy as np

from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.common.records import record
from photonsim.optics.declaring.kinds import Choice, Name, Number, Value, Width
from photonsim.optics.declaring.sections import Section, key
from photonsim.optics.materials import CRYSTAL_TEMPERATURE, MATERIALS
from photonsim.optics.parts import Values
from photonsim.optics.spectra.phase_matching import (
    CrystalSpectrum,
    Cut,
    crystal_spectrum,
    poled_for,
    tilted_for,
)
from photonsim.units.dimensions import ANGLE, LENGTH

_NONLINEAR = tuple(name for name, material in MATERIALS.items() if material.nonlinear)
_SPAN = Width(centre=lambda values: 2 * values["pump_wavelength"] if "pump_wavelength" in values else None)


@record
class Crystal(Section):
    """The nonlinear crystal of a pair source, for collinear beams.

    Without `poling_period` and `angle` it is phase matched for the source's wavelengths: KTP and lithium
    niobate by their poling, and the others by their angle.
    """

    material: str = key(Choice(_NONLINEAR), "The crystal.")
    length: Value = key(Number(LENGTH, 1e-6, 0.2), "Its length along the beam.")
    axes: str = key(Name(), "Of the pump and of the photons in the first and second path: yyz, or eoo.")
    poling_period: Value | None = key(
        Number(LENGTH, 1e-7, 1), "At room temperature; it grows as the crystal warms.", None
    )
    temperature: Value | None = key(CRYSTAL_TEMPERATURE, "For KTP and lithium niobate.", None)
    angle: Value | None = key(
        Number(ANGLE, 0, np.pi / 2), "Uniaxial only: between the beam and the optic axis, inside it.", None
    )
    span: Value | None = key(
        _SPAN,
        "Only pairs with both photons in this full width are collected, and count in the pair rate.",
        None,
    )

    def check(self) -> None:
        material = MATERIALS[self.material]
        material.check_keys(material.read_axes(self.axes, 3), temperature=self.temperature, angle=self.angle)
        if self.poling_period is not None and not material.poled:
            cure = "Remove 'poling_period': it is phase matched by its 'angle'."
            raise PhotonsimError(f"{self.material} cannot be poled.", cure, place_of(self.poling_period))

    def spectrum(
        self, values: Values, pump: float, pump_width: float, first: float | None = None
    ) -> CrystalSpectrum:
        """At one setting of the source. `first` is the first photon's frequency, if that is given."""
        own = {name[8:]: float(value) for name, value in values.items() if name.startswith("crystal.")}
        pump, first = float(pump), None if first is None else float(first)
        span = 2 * np.pi * own["span"] if "span" in own else None
        with self.placing_errors():
            return crystal_spectrum(
                self._cut(own, pump, first or pump / 2), pump, float(pump_width), first, span
            )

    def _cut(self, own: dict[str, float], pump: float, first: float) -> Cut:
        material, second = MATERIALS[self.material], pump - first
        axes = material.read_axes(self.axes, 3)
        for axis, omega in zip(axes, (pump, first, second), strict=True):
            material.require_valid(axis, omega, "temperature" in own)
        cut = Cut(self.material, axes, own["length"], own.get("temperature"), own.get("angle"), 0.0)
        if "poling_period" in own:
            grating = 2 * np.pi / (own["poling_period"] * cut.stretch)
            return replace(cut, grating=float(np.copysign(grating, cut.mismatch(first, second))))
        if "angle" in own:
            return cut
        return poled_for(cut, first, second) if material.poled else tilted_for(cut, first, second)
