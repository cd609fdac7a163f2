"""The crystals that a bench may use, and their refractive indices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from photonsim.common.errors import PhotonsimError, warn
from photonsim.common.located import place_of
from photonsim.common.records import record
from photonsim.optics import thermo_optics
from photonsim.optics.declaring.kinds import Number
from photonsim.optics.frequencies import Band, angular_frequency, in_nanometres, wavelength_of
from photonsim.optics.index_formulas import BBO_KATO, DatabaseFormula, SellmeierFormula
from photonsim.units.dimensions import TEMPERATURE

CRYSTAL_TEMPERATURE = Number(TEMPERATURE, 0, 250)

_STEP = 1e-5  # relative; the error of a central difference is then about 1e-10


def derivative(function: Callable[[Any], Any], omega: Any) -> Any:
    return (function(omega * (1 + _STEP)) - function(omega * (1 - _STEP))) / (2 * _STEP * omega)


@record
class Material:
    name: str
    formula: DatabaseFormula | SellmeierFormula
    source: str
    uniaxial: bool = True
    poled: bool = False  # whether it is sold periodically poled
    nonlinear: bool = False
    thermal: thermo_optics.ThermoOptic | None = None
    extended_to: float | None = None  # a shorter wavelength to which its formula is commonly extrapolated

    def read_axes(self, written: str, count: int) -> str:
        """Letters o and e for a uniaxial crystal, which may also be written x or y, and z."""
        axes = written.lower()
        axes = axes.translate(str.maketrans("xyz", "ooe")) if self.uniaxial else axes
        letters = "oe" if self.uniaxial else "xyz"
        if len(axes) != count or set(axes) - set(letters):
            raise PhotonsimError(
                f"'axes' is '{written}'.",
                f"For {self.name}, give {count} letters from {', '.join(letters)}.",
                place_of(written),
            )
        return axes

    def check_keys(self, axes: str, temperature: object, angle: object) -> None:
        if temperature is not None and self.thermal is None:
            known = ", ".join(name for name, other in MATERIALS.items() if other.thermal)
            raise PhotonsimError(
                f"the formula for {self.name} holds only at room temperature.",
                f"Remove 'temperature'. It is known for {known}.",
                place_of(temperature),
            )
        if temperature is not None and self.thermal and self.thermal.one_axis and len(set(axes)) > 1:
            raise PhotonsimError(
                f"the temperature terms for {self.name} hold only for waves that share one axis.",
                "Remove 'temperature', or use LiNbO3.",
                place_of(temperature),
            )
        if angle is not None and not self.uniaxial:
            raise PhotonsimError(
                f"{self.name} is biaxial, and is modelled only along its principal axes.",
                "Remove the angle to the optic axis, and give 'axes'.",
                place_of(angle),
            )

    def valid_band(self, axis: str) -> Band:
        shortest, longest = self.formula.valid_range(axis)
        return angular_frequency(longest), angular_frequency(shortest)

    def require_valid(self, axis: str, omega: Any, heated: bool = False) -> None:
        """Refuse light outside the range to which the formula was fitted."""
        low, high = self.valid_band(axis)
        lowest, highest = np.min(omega), np.max(omega)
        holds = (
            f"the formula for {self.name} ({self.source}) holds "
            f"from {in_nanometres(high)} to {in_nanometres(low)}"
        )
        if lowest < low or highest > self._highest(axis):
            outside = in_nanometres(lowest if lowest < low else highest)
            raise PhotonsimError(f"{holds}, and not at {outside}.", "Check the wavelength and the material.")
        if highest > high:
            warn(f"{holds}. It is extrapolated to shorter light, where it is less accurate.")
        if heated and self.thermal and wavelength_of(lowest) * 1e6 > self.thermal.longest:
            warn(f"the temperature terms for {self.name} are extrapolated beyond {self.thermal.longest} µm.")

    def _highest(self, axis: str) -> float:
        return angular_frequency(self.extended_to) if self.extended_to else self.valid_band(axis)[1]

    def index(self, axis: str, omega: Any, temperature: Any = None, angle: Any = None) -> Any:
        """n(ω). At an `angle` θ between the beam and the optic axis, 1/n_e(θ)² = cos²θ/n_o² + sin²θ/n_e².

        Call `require_valid` for the centre of the light. Its far tails get the index at the range's end.
        """
        if axis == "e" and angle is not None:
            ordinary, principal = (self.index(letter, omega, temperature) for letter in "oe")
            return ((np.cos(angle) / ordinary) ** 2 + (np.sin(angle) / principal) ** 2) ** -0.5
        microns = wavelength_of(np.clip(omega, self.valid_band(axis)[0], self._highest(axis))) * 1e6
        index = self.formula.index(axis, microns)
        if temperature is None or self.thermal is None:
            return index
        return index + self.thermal.index_change(axis, microns, temperature)

    def group_index(self, axis: str, omega: Any, temperature: Any = None, angle: Any = None) -> Any:
        """d(nω)/dω"""
        return derivative(lambda at: at * self.index(axis, at, temperature, angle), omega)


_GHOSH = "Ghosh, Opt. Commun. 163, 95"

MATERIALS = {
    material.name: material
    for material in (
        Material("quartz", DatabaseFormula("SiO2", "Ghosh"), _GHOSH),
        Material("calcite", DatabaseFormula("CaCO3", "Ghosh"), _GHOSH),
        Material("MgF2", DatabaseFormula("MgF2", "Dodge"), "Dodge, Appl. Opt. 23, 1980"),
        Material(
            "sapphire", DatabaseFormula("Al2O3", "Malitson"), "Malitson and Dodge, J. Opt. Soc. Am. 62, 1405"
        ),
        Material(
            "YVO4", DatabaseFormula("YVO4", "Birnbaum"), "Lomheim and DeShazer, J. Appl. Phys. 49, 5517"
        ),
        Material(
            "KTP",
            DatabaseFormula("KTiOPO4", "Kato"),
            "Kato and Takaoka, Appl. Opt. 41, 5040",
            uniaxial=False,
            poled=True,
            nonlinear=True,
            thermal=thermo_optics.KTP,
            extended_to=380e-9,
        ),
        Material(
            "BBO",
            DatabaseFormula("BaB2O4", "Eimerl"),
            "Eimerl et al., J. Appl. Phys. 62, 1968",
            nonlinear=True,
        ),
        Material(
            "BBO-IR",
            DatabaseFormula("BaB2O4", "Tamosauskas"),
            "Tamošauskas et al., Opt. Mater. Express 8, 1410",
            nonlinear=True,
        ),
        Material("BBO-Kato", BBO_KATO, "Kato, Umemura and Mikami, Proc. SPIE 7582", nonlinear=True),
        Material(
            "LiNbO3",
            DatabaseFormula("LiNbO3", "Zelmon"),
            "Zelmon, Small and Jundt, J. Opt. Soc. Am. B 14, 3319",
            poled=True,
            nonlinear=True,
            thermal=thermo_optics.LITHIUM_NIOBATE,
        ),
        Material(
            "MgO-LiNbO3",
            DatabaseFormula("MgO-LiNbO3", "Gayer-5", shelf="other"),
            "Gayer et al., Appl. Phys. B 91, 343",
            poled=True,
            nonlinear=True,
            thermal=thermo_optics.DOPED_LITHIUM_NIOBATE,
        ),
        Material(
            "KDP", DatabaseFormula("KH2PO4", "Zernike"), "Zernike, J. Opt. Soc. Am. 54, 1215", nonlinear=True
        ),
        Material(
            "LiIO3",
            DatabaseFormula("LiIO3", "Umegaki"),
            "Umegaki et al., Opt. Commun. 3, 244",
            nonlinear=True,
        ),
    )
}
