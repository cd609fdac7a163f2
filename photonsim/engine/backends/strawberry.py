"""The `strawberryfields` back end: the Fock engine for a pair or photons, the Gaussian one for pulses."""

from collections.abc import Sequence

import numpy as np

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.engine.backends import gaussian
from photonsim.engine.backends.clicks import library_emission
from photonsim.engine.backends.events import Detectors, Event
from photonsim.engine.backends.programs import assemble, fock_steps_from_ket, gaussian_steps, sf
from photonsim.engine.emission import Emission
from photonsim.optics.detectors import Channel

_MOST_PHOTONS_IN_FOCK_SPACE = 3  # n take (n + 1)^2n amplitudes; more are heralded on the Gaussian engine


def emission(evaluated: EvaluatedBench, channels: Sequence[Channel]) -> Emission:
    return library_emission("strawberryfields", _dark_chances, evaluated, channels)


def _dark_chances(event: Event, sets: Sequence[Detectors]) -> list[float]:
    if not event.squeezers and event.photons <= _MOST_PHOTONS_IN_FOCK_SPACE:
        return [_vacuum_in_fock_space(event, detectors) for detectors in sets]
    circuit = gaussian.GaussianCircuit.of(event)
    state = sf.Engine("gaussian").run(assemble(circuit.modes, gaussian_steps(circuit))).state
    return gaussian.dark_chances(state.cov() * 2 / state.hbar, event, circuit.heralds, sets)


def _vacuum_in_fock_space(event: Event, detectors: Detectors) -> float:
    """One program for each set keeps the state small and of one shape; the engine compiles for each."""
    transfer = np.concatenate(event.split(detectors))
    engine = sf.Engine("fock", backend_options={"cutoff_dim": event.photons + 1})
    state = engine.run(assemble(len(transfer), fock_steps_from_ket(event, transfer))).state
    return float(state.all_fock_probs()[(0,) * event.inputs].sum())
