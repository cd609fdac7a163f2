"""What the libraries are handed: a state of a few input modes, and where its light goes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.engine.backends.modes import Amplitudes, detected_amplitudes

LOST = -1

_NO_AMPLITUDE = 1e-13
_NO_LOSS = 1e-15

Detectors = frozenset[int]
Term = tuple[float, tuple[int, ...]]  # an amplitude, and the inputs that hold one photon each
Squeezer = tuple[float, tuple[int, int]]  # the squeezing r, and the two inputs


@dataclass(frozen=True)
class Event:
    """One pair of a CW source, or one Schmidt mode of a pulse."""

    transfer: Amplitudes  # (outputs, inputs); an isometry, since lost light has outputs too
    seen_by: NDArray[np.int64]  # the detector of each output, or LOST; those come last
    terms: tuple[Term, ...]  # in superposition
    squeezers: tuple[Squeezer, ...] = ()

    @property
    def inputs(self) -> int:
        return self.transfer.shape[1]

    @property
    def photons(self) -> int:
        """Those of the terms, without the squeezed light."""
        return len(self.terms[0][1])

    @property
    def lit(self) -> Detectors:
        filled = [mode for strength, modes in (*self.terms, *self.squeezers) if strength for mode in modes]
        reached = (np.abs(self.transfer[:, filled]) > _NO_AMPLITUDE).any(axis=1)
        return frozenset(self.seen_by[reached].tolist()) - {LOST}

    @property
    def detected(self) -> Amplitudes:
        """The transfer to the detectors' modes alone, padded with zeros to a square."""
        rows = self.transfer[self.seen_by != LOST]
        size = max(rows.shape)
        return np.pad(rows, [(0, size - length) for length in rows.shape])

    @property
    def key(self) -> tuple[object, ...]:
        return self.transfer.tobytes(), self.seen_by.tobytes(), self.terms, self.squeezers

    def outputs_of(self, detectors: Detectors) -> list[int]:
        return [output for output, detector in enumerate(self.seen_by) if detector in detectors]

    def split(self, detectors: Detectors) -> tuple[Amplitudes, Amplitudes]:
        """Two square matrices: from the inputs to the modes that `detectors` see, and to all the others."""
        seen = np.isin(self.seen_by, list(detectors))[:, None]
        return np.linalg.qr(self.transfer * seen)[1], np.linalg.qr(self.transfer * ~seen)[1]


def one_setting(evaluated: EvaluatedBench, index: tuple[int, ...], shape: tuple[int, ...]) -> EvaluatedBench:
    """The table's light at one place of a batch `shape`. Of the detectors, only the efficiency is kept."""
    efficiencies = [{"efficiency": values["efficiency"]} for values in evaluated.detectors]
    sources, optics, detectors = (
        [{name: np.broadcast_to(array, shape)[index] for name, array in values.items()} for values in parts]
        for parts in (evaluated.sources, evaluated.optics, efficiencies)
    )
    return replace(
        evaluated, shape=(), sources=[*sources], optics=[*optics], detectors=[*detectors], counting={}
    )


def pair_event(setting: EvaluatedBench, source: int) -> Event:
    shares = setting.bench.sources[source].shares(setting.sources[source])
    terms = tuple((float(np.sqrt(share)), (2 * term, 2 * term + 1)) for term, share in enumerate(shares))
    return Event(*_network(setting, [source]), terms)


def pulse_events(setting: EvaluatedBench) -> list[tuple[Event, int]]:
    """The independent parts of a pulse, each with how often it occurs.

    Schmidt mode j of one source meets only mode j of another, and single photons are in the first.
    """
    modes = {
        index: int(values.get("schmidt_modes", 1))
        for index, values in enumerate(setting.sources)
        if setting.bench.sources[index].pulsed
    }
    ends = sorted(set(modes.values()))
    return [
        (
            _schmidt_mode(setting, {source: count for source, count in modes.items() if count >= end}),
            end - start,
        )
        for start, end in zip([0, *ends], ends, strict=False)
    ]


def _schmidt_mode(setting: EvaluatedBench, modes: dict[int, int]) -> Event:
    photons: list[int] = []
    squeezers: list[Squeezer] = []
    for index, count in modes.items():
        values, first = setting.sources[index], len(photons) + 2 * len(squeezers)
        shares = setting.bench.sources[index].shares(values)
        if not shares:
            photons.append(first)
        for term, share in enumerate(shares):
            mean = np.multiply(values["pair_rate"], share) / values["repetition_rate"] / count
            squeezers.append((float(np.arcsinh(np.sqrt(mean))), (first + 2 * term, first + 2 * term + 1)))
    return Event(*_network(setting, list(modes)), ((1.0, tuple(photons)),), tuple(squeezers))


def _network(setting: EvaluatedBench, sources: Sequence[int]) -> tuple[Amplitudes, NDArray[np.int64]]:
    """A detector cannot tell its own modes apart, so they are rotated until the fewest hold light."""
    blocks = []
    for amplitudes in detected_amplitudes(setting, sources):
        _, sizes, directions = np.linalg.svd(amplitudes, full_matrices=False)
        blocks.append((sizes[:, None] * directions)[sizes > _NO_AMPLITUDE])
    detected = np.concatenate(blocks)
    losses, directions = np.linalg.eigh(np.eye(detected.shape[1]) - detected.conj().T @ detected)
    lossy = losses > _NO_LOSS
    blocks.append((directions[:, lossy] * np.sqrt(losses[lossy])).conj().T)
    return np.concatenate(blocks), np.repeat(
        [*range(len(blocks) - 1), LOST], [len(block) for block in blocks]
    )
