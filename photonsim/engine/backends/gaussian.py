"""Events as Gaussian states. A single photon is heralded, by exactly one in the other half of a squeezer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from thewalrus import hafnian, threshold_detection_prob
from thewalrus.quantum import Amat, Qmat, reduced_gaussian

from photonsim.common.aliases import Reals
from photonsim.engine.backends.events import Detectors, Event, Squeezer
from photonsim.engine.backends.modes import Amplitudes

# One mean pair, which makes exactly one pair as likely as it can be.
_HERALD_SQUEEZING = math.asinh(1)
_HERALD_CHANCE = 1 / 4


@dataclass(frozen=True)
class GaussianCircuit:
    """Squeezers, and then a lossy network on the first modes. The heralds follow those."""

    squeezers: tuple[Squeezer, ...]
    network: Amplitudes
    heralds: tuple[int, ...]

    @classmethod
    def of(cls, event: Event) -> "GaussianCircuit":
        network = event.detected
        ((_, photons),) = event.terms
        heralds = tuple(range(len(network), len(network) + len(photons)))
        heralded = ((_HERALD_SQUEEZING, modes) for modes in zip(photons, heralds, strict=True))
        return cls((*event.squeezers, *heralded), network, heralds)

    @property
    def modes(self) -> int:
        return len(self.network) + len(self.heralds)


def dark_chances(
    covariance: Reals, event: Event, heralds: Sequence[int], sets: Sequence[Detectors]
) -> list[float]:
    """From the covariance matrix (ħ = 2) of the event's circuit, given one photon in each herald."""
    chances = []
    for detectors in sets:
        modes = [*event.outputs_of(detectors), *heralds]
        means, reduced = reduced_gaussian(np.zeros(len(covariance)), covariance, modes)
        if heralds:
            chances.append(_heralded_vacuum(reduced, len(heralds)))
        else:
            chances.append(threshold_detection_prob(means, reduced, np.zeros(len(modes), int)).real)
    return chances


def _heralded_vacuum(covariance: Reals, heralds: int) -> float:
    """As The Walrus's `density_matrix_element`, whose choice of hafnian is far slower to compile."""
    last = np.arange(len(covariance)).reshape(2, -1)[:, -heralds:].ravel()
    matrix = Amat(covariance)[np.ix_(last, last)]
    # `hafnian` returns 0 if all the entries that matter are below 1e-8, so they are scaled up first.
    upper = np.triu(matrix, 1)
    scale = np.abs(upper).max() or 1.0
    weight = hafnian((upper + upper.T) / scale, method="recursive") * scale**heralds
    return (weight / np.sqrt(np.linalg.det(Qmat(covariance)))).real / _HERALD_CHANCE**heralds
