"""The quantum states that sources emit. Strengths are arrays that broadcast over the batch of settings."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from photonsim.common.aliases import Reals
from photonsim.common.records import record


@record
class InputMode:
    """A mode that a source lights."""

    path: str
    polarization: str
    photon: int = 0  # modes of one photon share its internal state
    amplitude: ArrayLike = 1.0  # a phase, or the root of the probability that the photon is there
    coherence: ArrayLike = 1.0  # a further factor on its overlap with every other mode


class Line(NamedTuple):
    """A photon's spectrum. What the source's keys do not give is None."""

    centre: Reals | None  # the angular frequency, in rad/s
    width: Reals | None  # σ: the standard deviation of the intensity, in rad/s
    duration: Reals | None = None  # that in time, if it is not the 1/2σ of a Gaussian packet


@record
class State:
    modes: tuple[InputMode, ...]


@record
class Pairs(State):
    """A superposition of terms. Term t holds ``shares[t]`` of the pairs, in the modes 2t and 2t + 1."""

    rate: Reals  # pairs a second
    shares: tuple[ArrayLike, ...]
    schmidt_modes: Reals  # equal, independent copies of a pulsed state, which share the rate

    @property
    def same_mode(self) -> bool:
        """Whether both photons have the same path, polarization and internal state."""
        return self.modes[0].photon == self.modes[1].photon


@record
class Photons(State):
    """In each pulse, each mode holds one photon with the probability |amplitude|², or else none."""


@record
class LaserLight(State):
    """A coherent state of one mode."""

    rate: Reals  # photons a second


@record
class ThermalLight(State):
    """A thermal state of one mode."""

    rate: Reals  # photons a second


@record
class SqueezedLight(State):
    """The squeezed vacuum exp(tanh r · a†²/2)|0⟩ of one mode, in each pulse."""

    squeezing: Reals  # r
