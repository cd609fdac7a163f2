"""Detectors, and the counter behind them."""

from dataclasses import dataclass

from photonsim.optics.declaring.kinds import ListOf, Name, Number, Value
from photonsim.optics.declaring.sections import Section, key
from photonsim.optics.parts import fraction
from photonsim.units.dimensions import NUMBER, RATE, TIME

MAX_DETECTORS_IN_CHANNEL = 10
VETO_PREFIX = "not "


def _short_time(ideal: str | None = "0 s", above_low: bool = False) -> Number:
    return Number(TIME, 0, 1e-3, above_low=above_low, ideal=ideal)


@dataclass(frozen=True)
class SPAD(Section):
    """A single-photon avalanche diode at the end of a path. It clicks or not, and sees both polarizations."""

    path: str = key(Name(), "The path that it ends.")
    efficiency: Value = key(fraction(ideal="1"), "The chance that it registers a photon.", 1)
    dark_rate: Value = key(Number(RATE, 0, 1e12, ideal="0 Hz"), "Its clicks a second without light.", "0 Hz")
    dead_time: Value = key(
        _short_time(), "How long it is blind after a click. Light does not prolong this.", "0 s"
    )
    afterpulsing: Value = key(
        Number(NUMBER, 0, 0.5, ideal="0"), "The chance that a click is followed by a false one.", 0
    )
    afterpulse_time: Value = key(
        _short_time(None, above_low=True),
        "The mean wait from the end of the dead time to an afterpulse.",
        "50 ns",
    )
    jitter: Value = key(_short_time(), "The standard deviation of its Gaussian timing error.", "0 s")


@dataclass(frozen=True)
class Channel:
    """Counts each click of its first detector for which the others click too, and no veto does."""

    required: tuple[str, ...]
    veto: tuple[str, ...] = ()

    @property
    def detectors(self) -> tuple[str, ...]:
        return self.required + self.veto

    @property
    def label(self) -> str:
        return "-".join((*self.required, *(f"!{name}" for name in self.veto)))


@dataclass(frozen=True)
class Counting(Section):
    """The coincidence counter. It always counts each detector's singles."""

    window: Value = key(
        _short_time(), "The full width: accidentals ≈ S0·S1·window. A zero window means none.", "0 s"
    )
    duration: Value = key(Number(TIME, 0, 1e9, above_low=True), "The counting time for each setting.", "1 s")
    coincidences: tuple[tuple[str, ...], ...] = key(
        ListOf(ListOf(Name(), 1, MAX_DETECTORS_IN_CHANNEL), most=256),
        "The detectors in each channel, such as [[D0, D1]]. `not D2` makes D2 a veto.",
        (),
    )

    @property
    def channels(self) -> list[Channel]:
        return [
            Channel(
                tuple(name for name in names if not name.startswith(VETO_PREFIX)),
                tuple(
                    name.removeprefix(VETO_PREFIX).strip() for name in names if name.startswith(VETO_PREFIX)
                ),
            )
            for names in self.coincidences
        ]
