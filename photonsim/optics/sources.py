"""The sources of light, and the photons that they emit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.optics.declaring.kinds import Choice, ListOf, Name, Number, Value
from photonsim.optics.declaring.sections import key
from photonsim.optics.jones import POLARIZATIONS
from photonsim.optics.parts import Part, Values, fraction
from photonsim.units.dimensions import ANGLE, NUMBER, RATE, TIME

SOURCES: dict[str, type["Source"]] = {}

_POLARIZATION = Choice(tuple(POLARIZATIONS))
_REPETITION_RATE = Number(RATE, 0, 1e12, above_low=True)


@dataclass(frozen=True)
class InputMode:
    """A mode that a source lights."""

    path: str
    polarization: str
    photon: int = 0  # modes of one photon share its internal state
    amplitude: ArrayLike = 1.0  # a phase, or the root of the chance that the photon is there
    coherence: ArrayLike = 1.0  # a further factor on its overlap with every other mode


@dataclass(frozen=True)
class Source(Part):
    symbol = "source"

    visibility: Value | None = key(
        fraction(ideal="1"), "The HOM visibility of two of its photons. The default is 1.", None, kw_only=True
    )
    distinguishability: Value | None = key(
        fraction(ideal="0"), "In place of the visibility: 1 − q, for the overlap q.", None, kw_only=True
    )
    visibility_definition: str = key(
        Choice(("depth", "contrast")),
        "The depth of the dip, 1 − min/max = q, or its contrast, (max − min)/(max + min) = q/(2 − q).",
        "depth",
        kw_only=True,
    )
    coherence_time: Value | None = key(
        Number(TIME, 0, 1e-3, above_low=True),
        "Needed with a delay τ, which multiplies q by exp(−(τ/coherence_time)²).",
        None,
        kw_only=True,
    )

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "type" in vars(cls):
            SOURCES[cls.type] = cls

    def check(self) -> None:
        self.refuse_together("visibility", "distinguishability")
        if self.visibility_definition != "depth" and self.distinguishability is not None:
            raise PhotonsimError(
                "'visibility_definition' has no effect on 'distinguishability', which is always 1 − q.",
                "Remove it, or give 'visibility'.",
            )

    @property
    def pulsed(self) -> bool:
        return getattr(self, "repetition_rate", None) is not None

    def overlap(self, values: Values) -> NDArray[np.float64]:
        """q = |⟨φ₁|φ₂⟩|², for the internal states of two of its photons."""
        if "distinguishability" in values:
            return 1 - values["distinguishability"]
        visibility = np.asarray(values.get("visibility", 1.0))
        return visibility if self.visibility_definition == "depth" else 2 * visibility / (1 + visibility)

    def modes(self, values: Values) -> list[InputMode]:
        raise NotImplementedError

    def shares(self, values: Values) -> list[ArrayLike]:
        """For a pair source: the share of its pairs in modes (0, 1), in modes (2, 3), and so on."""
        return []


@dataclass(frozen=True)
class PairSource(Source):
    paths: tuple[str, ...] = key(ListOf(Name(), 2, 2), "The paths of the two photons.")
    pair_rate: Value = key(Number(RATE, 0, 1e12), "The pairs a second that enter the two paths.")
    repetition_rate: Value | None = key(
        _REPETITION_RATE, "Makes the pump pulsed: mean pairs a pulse = pair_rate / repetition_rate.", None
    )
    schmidt_modes: Value | None = key(
        Number(NUMBER, 1, 1e6, whole=True),
        "Pulsed only: the number of equally strong, independent squeezers. The default is 1.",
        None,
    )

    def check(self) -> None:
        super().check()
        if self.schmidt_modes is not None and not self.pulsed:
            raise PhotonsimError(
                "'schmidt_modes' applies only to a pulsed source.",
                "Add a 'repetition_rate', or remove it.",
                place_of(self.schmidt_modes),
            )


@dataclass(frozen=True)
class SPDC(PairSource):
    """Photon pairs from down-conversion, to all orders: a Poisson stream (CW pump) or squeezed pulses."""

    type = "spdc"

    polarization: tuple[str, ...] = key(ListOf(_POLARIZATION, 2, 2), "That of each photon.", ("H", "H"))

    def modes(self, values: Values) -> list[InputMode]:
        return [InputMode(self.paths[photon], self.polarization[photon], photon) for photon in (0, 1)]

    def shares(self, values: Values) -> list[ArrayLike]:
        return [1.0]


@dataclass(frozen=True)
class EntangledPair(PairSource):
    """Polarization-entangled pairs: cos(balance)·HH ± exp(i·phase)·sin(balance)·VV, or HV and VH for psi."""

    type = "entangled"

    state: str = key(Choice(("phi+", "phi-", "psi+", "psi-")), "The Bell state.", "phi+")
    balance: Value = key(
        Number(ANGLE, 0, np.pi / 2, ideal="45 deg"), "The weight of the two terms.", "45 deg"
    )
    phase: Value = key(Number(ANGLE, ideal="0 deg"), "A further phase on the second term.", "0 deg")
    coherence: Value = key(fraction(ideal="1"), "The visibility of fringes between the two terms.", 1)

    def modes(self, values: Values) -> list[InputMode]:
        a, b = self.paths
        first, second = "HV" if self.state.startswith("phi") else "VH"
        phase = np.exp(1j * values["phase"]) * (1 if self.state.endswith("+") else -1)
        return [
            InputMode(a, "H", 0),
            InputMode(b, first, 1),
            InputMode(a, "V", 0, phase, values["coherence"]),
            InputMode(b, second, 1),
        ]

    def shares(self, values: Values) -> list[ArrayLike]:
        return [np.cos(values["balance"]) ** 2, np.sin(values["balance"]) ** 2]


@dataclass(frozen=True)
class SinglePhoton(Source):
    """At most one photon in each pulse."""

    type = "single_photon"

    path: str = key(Name(), "The path of the photon.")
    repetition_rate: Value = key(_REPETITION_RATE, "The pulses a second.")
    polarization: str = key(_POLARIZATION, "That of the photon.", "H")
    brightness: Value = key(fraction(), "The chance that a pulse holds its photon.", 1)

    def modes(self, values: Values) -> list[InputMode]:
        return [InputMode(self.path, self.polarization, amplitude=np.sqrt(values["brightness"]))]
