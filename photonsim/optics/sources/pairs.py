"""Sources of photon pairs."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Reals
from photonsim.optics.declaring.kinds import Choice, ListOf, Name, Number, Value
from photonsim.optics.declaring.sections import key
from photonsim.optics.parts import Values, fraction
from photonsim.optics.sources.base import POLARIZATION, REPETITION_RATE, PumpedSource
from photonsim.optics.states import InputMode, Pairs
from photonsim.units.dimensions import ANGLE, NUMBER, RATE


@dataclass(frozen=True)
class PairSource(PumpedSource):
    strength_key = "pair_rate"

    paths: tuple[str, ...] = key(ListOf(Name(), 2, 2), "The paths of the two photons.")
    pair_rate: Value = key(Number(RATE, 0, 1e12), "The pairs a second that enter the two paths.")
    repetition_rate: Value | None = key(
        REPETITION_RATE, "Makes the pump pulsed: mean pairs a pulse = pair_rate / repetition_rate.", None
    )
    schmidt_modes: Value | None = key(
        Number(NUMBER, 1, 1e6, whole=True),
        "Pulsed only: the number of equally strong, independent squeezers. The default is 1.",
        None,
    )

    def check(self) -> None:
        super().check()
        if not self.pulsed:
            self.refuse_key(
                "schmidt_modes", "applies only to a pulsed source", "Add a 'repetition_rate', or remove it."
            )

    def terms(self, values: Values) -> list[tuple[ArrayLike, InputMode, InputMode]]:
        """Each term of the superposition: its share of the pairs, and its two modes."""
        raise NotImplementedError

    def emitted(self, values: Values) -> Pairs:
        terms, phase = self.terms(values), self.phase_factor(values, photons=2)
        modes = [mode for _, *pair in terms for mode in pair]
        if "pump_phase" in values:
            modes = [replace(mode, amplitude=np.multiply(mode.amplitude, phase)) for mode in modes]
        shares = tuple(share for share, *_ in terms)
        return Pairs(tuple(modes), values["pair_rate"], shares, values.get("schmidt_modes", np.array(1.0)))

    @property
    def multiple_pairs(self) -> bool:
        return self.pulsed

    def mean_pairs(self, values: Values) -> Reals:
        return values["pair_rate"] / values["repetition_rate"]

    def dimmed(self, values: Values, factor: float) -> Values:
        return {**values, "pair_rate": values["pair_rate"] * factor} if self.pulsed else values


@dataclass(frozen=True)
class SPDC(PairSource):
    """Photon pairs from down-conversion, to all orders: a Poisson stream (CW pump) or squeezed pulses."""

    type = "spdc"

    polarization: tuple[str, ...] = key(ListOf(POLARIZATION, 2, 2), "That of each photon.", ("H", "H"))

    def terms(self, values: Values) -> list[tuple[ArrayLike, InputMode, InputMode]]:
        first, second = map(InputMode, self.paths, self.polarization)
        return [(1.0, first, second if second == first else replace(second, photon=1))]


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

    def terms(self, values: Values) -> list[tuple[ArrayLike, InputMode, InputMode]]:
        a, b = self.paths
        first, second = "HV" if self.state.startswith("phi") else "VH"
        phase = np.exp(1j * values["phase"]) * (1 if self.state.endswith("+") else -1)
        return [
            (np.cos(values["balance"]) ** 2, InputMode(a, "H", 0), InputMode(b, first, 1)),
            (
                np.sin(values["balance"]) ** 2,
                InputMode(a, "V", 0, phase, values["coherence"]),
                InputMode(b, second, 1),
            ),
        ]
