"""Events as Gaussian states. A single photon is half of a squeezed pair whose other half holds exactly one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from thewalrus import hafnian, threshold_detection_prob
from thewalrus.quantum import Amat, Qmat, reduced_gaussian

from photonsim.engine.backends.events import LOST, Detectors, Event, Squeezer
from photonsim.engine.backends.modes import Amplitudes

# One mean pair, which makes exactly one pair as likely as it can be.
HERALD_SQUEEZING = math.asinh(1)
_HERALD_CHANCE = 1 / 4


@dataclass(frozen=True)
class GaussianCircuit:
    """Squeezers, and then a lossy network on the first modes. The heralds follow those."""

    squeezers: tuple[Squeezer, ...]
    network: Amplitudes
    heralds: tuple[int, ...]

    @classmethod
    def of(cls, event: Event) -> "GaussianCircuit":
        detected = event.transfer[event.seen_by != LOST]
        size = max(detected.shape)
        network = np.zeros((size, size), complex)
        network[: len(detected), : event.inputs] = detected
        ((_, photons),) = event.terms
        heralds = tuple(range(size, size + len(photons)))
        heralded = ((HERALD_SQUEEZING, modes) for modes in zip(photons, heralds, strict=True))
        return cls((*event.squeezers, *heralded), network, heralds)

    @property
    def modes(self) -> int:
        return len(self.network) + len(self.heralds)


def dark_chances(
    covariance: NDArray[np.float64], event: Event, heralds: Sequence[int], sets: Sequence[Detectors]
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


def _heralded_vacuum(covariance: NDArray[np.float64], heralds: int) -> float:
    """As The Walrus's `density_matrix_element`, whose choice of hafnian takes ten times as long to compile."""
    last = np.arange(len(covariance)).reshape(2, -1)[:, -heralds:].ravel()
    matrix = Amat(covariance)[np.ix_(last, last)]
    # `hafnian` returns 0 if all the entries that matter are below 1e-8, so they are scaled up first.
    upper = np.triu(matrix, 1)
    scale = np.abs(upper).max() or 1.0
    weight = hafnian((upper + upper.T) / scale, method="recursive") * scale**heralds
    return (weight / np.sqrt(np.linalg.det(Qmat(covariance)))).real / _HERALD_CHANCE**heralds
