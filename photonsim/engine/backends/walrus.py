"""The `thewalrus` back end: permanents for a pair or single photons, and Gaussian states for pulses."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from thewalrus import perm, symplectic

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.engine.backends import gaussian
from photonsim.engine.backends.clicks import library_emission
from photonsim.engine.backends.events import Detectors, Event
from photonsim.engine.emission import Emission
from photonsim.optics.detectors import Channel

_MOST_PHOTONS_BY_PERMANENTS = 6  # beyond, one hafnian is quicker than a permanent for each outcome


def emission(evaluated: EvaluatedBench, channels: Sequence[Channel]) -> Emission:
    return library_emission("thewalrus", _dark_chances, evaluated, channels)


def _dark_chances(event: Event, sets: Sequence[Detectors]) -> list[float]:
    if not event.squeezers and event.photons <= _MOST_PHOTONS_BY_PERMANENTS:
        return [_all_go_elsewhere(event, detectors) for detectors in sets]
    circuit = gaussian.GaussianCircuit.of(event)
    means, covariance = symplectic.vacuum_state(circuit.modes)
    for squeezing, modes in circuit.squeezers:
        squeezer = symplectic.expand(symplectic.two_mode_squeezing(squeezing, 0), list(modes), circuit.modes)
        covariance = squeezer @ covariance @ squeezer.T
    network = symplectic.expand_passive(circuit.network, np.arange(len(circuit.network)), circuit.modes)
    _, covariance = symplectic.passive_transformation(means, covariance, network)
    return gaussian.dark_chances(covariance, event, circuit.heralds, sets)


def _all_go_elsewhere(event: Event, detectors: Detectors) -> float:
    """The sum of |permanent|² over every way to put the photons in modes that `detectors` do not see."""
    _, elsewhere = event.split(detectors)
    terms = [(amplitude, elsewhere[:, inputs]) for amplitude, inputs in event.terms]
    return math.fsum(
        abs(sum(amplitude * perm(columns.take(outcome, axis=0)) for amplitude, columns in terms)) ** 2
        / math.prod(math.factorial(outcome.count(mode)) for mode in set(outcome))
        for outcome in itertools.combinations_with_replacement(range(len(elsewhere)), event.photons)
    )
