"""The sources of photon pairs, by their polarization state."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.records import record
from photonsim.optics.declaring.kinds import Choice, ListOf, Number, Value
from photonsim.optics.declaring.sections import key
from photonsim.optics.parts import Values, fraction
from photonsim.optics.sources.base import POLARIZATION
from photonsim.optics.sources.pair_source import PairSource
from photonsim.optics.states import InputMode
from photonsim.units.dimensions import ANGLE


@record
class SPDC(PairSource):
    """Photon pairs from down-conversion, to all orders: a Poisson stream (CW pump) or squeezed pulses."""

    type = "spdc"

    polarization: tuple[str, ...] = key(ListOf(POLARIZATION, 2, 2), "That of each photon.", ("H", "H"))

    def terms(self, values: Values) -> list[tuple[ArrayLike, InputMode, InputMode]]:
        first, second = map(InputMode, self.paths, self.polarization)
        return [(1.0, first, second if second == first else replace(second, photon=1))]


@record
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
