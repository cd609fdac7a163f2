"""The passive components. A new one is one class here: the schema, reference and drawing follow from it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from photonsim.common.errors import PhotonsimError
from photonsim.optics.declaring.kinds import ListOf, Name, Number, Value
from photonsim.optics.declaring.sections import key
from photonsim.optics.jones import Matrices, along_axes, from_rows, waveplate
from photonsim.optics.parts import Part, Values, fraction
from photonsim.units.dimensions import ANGLE, NUMBER, TIME

COMPONENTS: dict[str, type["Component"]] = {}

_EXTINCTION = Number(NUMBER, low=1, infinite=True, ideal="inf")


@dataclass(frozen=True)
class Component(Part):
    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "type" in vars(cls):
            COMPONENTS[cls.type] = cls

    def matrix(self, values: Values) -> Matrices:
        """Its action on amplitudes, (..., 2p, 2p) for p ports: H and V of the first, then of the next."""
        raise NotImplementedError

    def delay(self, values: Values) -> NDArray[np.float64] | None:
        """The time by which it holds back the light on its ports, if it does."""
        return None


@dataclass(frozen=True)
class OnePath(Component):
    path: str = key(Name(), "The path that it stands in.")


@dataclass(frozen=True)
class WavePlate(OnePath):
    """A wave plate: 1 on the fast axis, and exp(−i·retardance) on the slow axis."""

    type = "waveplate"
    symbol = "plate"

    angle: Value = key(Number(ANGLE), "The fast axis, measured from H.")
    retardance: Value = key(Number(ANGLE), "The phase by which the slow axis lags.")

    def matrix(self, values: Values) -> Matrices:
        return waveplate(values["angle"], values["retardance"])


@dataclass(frozen=True)
class HWP(WavePlate):
    """A half-wave plate."""

    type = "hwp"
    symbol = "half-wave plate"

    retardance: Value = key(Number(ANGLE, ideal="180 deg"), "The true retardance.", "180 deg")


@dataclass(frozen=True)
class QWP(WavePlate):
    """A quarter-wave plate."""

    type = "qwp"
    symbol = "quarter-wave plate"

    retardance: Value = key(Number(ANGLE, ideal="90 deg"), "The true retardance.", "90 deg")


@dataclass(frozen=True)
class BS(Component):
    """A beam splitter: [[√T, i√R], [i√R, √T]] for each polarization. Transmitted light keeps its path.

    T is 1/2 unless given.
    """

    type = "bs"
    symbol = "cube"
    nominal: ClassVar[tuple[float, float]] = (0.5, 0.5)

    paths: tuple[str, ...] = key(ListOf(Name(), 2, 2, distinct=True), "The two paths that cross in it.")
    transmission: Value | None = key(fraction(), "The power transmission of both polarizations.", None)
    transmission_h: Value | None = key(fraction(), "The power transmission of H.", None)
    transmission_v: Value | None = key(fraction(), "The power transmission of V.", None)

    def check(self) -> None:
        self.refuse_together("transmission", "transmission_h", "transmission_v")

    def transmissions(self, values: Values) -> tuple[Any, Any]:
        h, v = (values.get("transmission", nominal) for nominal in self.nominal)
        return values.get("transmission_h", h), values.get("transmission_v", v)

    def matrix(self, values: Values) -> Matrices:
        (th, rh), (tv, rv) = ((np.sqrt(t), 1j * np.sqrt(1 - t)) for t in self.transmissions(values))
        return from_rows([[th, 0, rh, 0], [0, tv, 0, rv], [rh, 0, th, 0], [0, rv, 0, tv]])


@dataclass(frozen=True)
class PPBS(BS):
    """A partially polarizing beam splitter. A polarization that is not given is wholly transmitted."""

    type = "ppbs"
    symbol = "partially polarizing cube"
    nominal = (1.0, 1.0)

    def check(self) -> None:
        super().check()
        if self.transmission is None and self.transmission_h is None and self.transmission_v is None:
            raise PhotonsimError("a ppbs needs its transmissions.", "Add transmission_h and transmission_v.")


@dataclass(frozen=True)
class PBS(BS):
    """A polarizing beam splitter: it transmits H and reflects V."""

    type = "pbs"
    symbol = "polarizing cube"
    nominal = (1.0, 0.0)

    extinction: Value | None = key(
        _EXTINCTION, "Right over wrong polarization in each port: 1000, say.", None
    )

    def check(self) -> None:
        super().check()
        self.refuse_together("extinction", "transmission", "transmission_h", "transmission_v")

    def transmissions(self, values: Values) -> tuple[Any, Any]:
        if "extinction" not in values:
            return super().transmissions(values)
        wrong = 1 / (1 + values["extinction"])
        return 1 - wrong, wrong


@dataclass(frozen=True)
class BeamDisplacer(Component):
    """A calcite beam displacer: V stays, and H moves to the next path and is lost from the last.

    Leakage is that of a crystal turned about the beam by arcsin √leakage, so no light is created.
    It is coherent and has one sign in all displacers, so two in a row can cost four times the leakage.
    """

    type = "bd"
    symbol = "displacer"

    paths: tuple[str, ...] = key(ListOf(Name(), 2, 16, distinct=True), "Neighbouring paths, in order.")
    leakage: Value = key(fraction(ideal="0"), "The share of each polarization that goes the wrong way.", 0)

    def matrix(self, values: Values) -> Matrices:
        turn = np.arcsin(np.sqrt(values["leakage"]))
        moves, stays = along_axes(turn, 1, 0), along_axes(turn, 0, 1)
        modes = 2 * len(self.paths)
        matrices = np.zeros((*turn.shape, modes, modes), complex)
        for start in range(0, modes, 2):
            here = slice(start, start + 2)
            matrices[..., here, here] = stays
            if start + 2 < modes:
                matrices[..., start + 2 : start + 4, here] = moves
        return matrices


@dataclass(frozen=True)
class Polarizer(OnePath):
    """A linear polarizer. It absorbs what it does not pass."""

    type = "polarizer"
    symbol = "polarizer"

    angle: Value = key(Number(ANGLE), "The axis that passes, measured from H.")
    extinction: Value = key(_EXTINCTION, "The power passed along the axis over that across it.", "inf")

    def matrix(self, values: Values) -> Matrices:
        return along_axes(values["angle"], 1, values["extinction"] ** -0.5)


def _on_both_polarizations(amplitude: Any) -> Matrices:
    return from_rows([[amplitude, 0], [0, amplitude]])


@dataclass(frozen=True)
class Phase(OnePath):
    """A phase shift exp(i·phase) of a whole path."""

    type = "phase"
    symbol = "phase"

    phase: Value = key(Number(ANGLE), "The phase.")

    def matrix(self, values: Values) -> Matrices:
        return _on_both_polarizations(np.exp(1j * values["phase"]))


@dataclass(frozen=True)
class Loss(OnePath):
    """A loss that is the same for both polarizations."""

    type = "loss"
    symbol = "filter"

    transmission: Value = key(fraction(ideal="1"), "The power transmission.")

    def matrix(self, values: Values) -> Matrices:
        return _on_both_polarizations(np.sqrt(values["transmission"]))


@dataclass(frozen=True)
class Delay(OnePath):
    """A delay line. It shifts the wave packets and adds no optical phase: use `phase` for that."""

    type = "delay"
    symbol = "delay"

    time: Value = key(Number(TIME, -1e-3, 1e-3), "The delay, which may be negative.")

    def matrix(self, values: Values) -> Matrices:
        return _on_both_polarizations(1)

    def delay(self, values: Values) -> NDArray[np.float64]:
        return values["time"]


@dataclass(frozen=True)
class Dump(OnePath):
    """A beam dump. It marks light as discarded on purpose, and leaves its path empty."""

    type = "dump"
    symbol = "dump"

    def matrix(self, values: Values) -> Matrices:
        return _on_both_polarizations(0)
