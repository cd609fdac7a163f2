"""The full mode space of one setting: path × polarization × internal state.

It is built from the components' matrices alone and shares no propagation or overlaps with the native back
end, which is what makes the libraries a check of it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.aliases import Reals
from photonsim.optics.jones import POLARIZATIONS
from photonsim.optics.sources import InputMode

Amplitudes = NDArray[np.complex128]
Inputs = list[tuple[int, InputMode]]  # each with the index of its source


def detected_amplitudes(setting: EvaluatedBench, sources: Sequence[int]) -> list[Amplitudes]:
    """For each detector, (its modes, inputs): where a photon in each input of `sources` is registered."""
    bench = setting.bench
    inputs = [
        (index, mode) for index in sources for mode in bench.sources[index].modes(setting.sources[index])
    ]
    by_delay = _propagate(setting, inputs)
    fields = np.array(list(by_delay.values())).reshape(len(by_delay), -1, 2, len(inputs))
    packets, species = _wave_packets(setting, inputs, list(by_delay)), _species(setting, inputs)
    return [
        np.sqrt(values["efficiency"])
        * np.einsum("dpi,tdi,si->ptsi", fields[:, bench.paths.index(spad.path)], packets, species).reshape(
            -1, len(inputs)
        )
        for spad, values in zip(bench.detectors.values(), setting.detectors, strict=True)
    ]


def _propagate(setting: EvaluatedBench, inputs: Inputs) -> dict[float, Amplitudes]:
    """(path × polarization, inputs) behind the optics, for each total delay that light can have met."""
    rows_of = {path: [2 * index, 2 * index + 1] for index, path in enumerate(setting.bench.paths)}
    start = np.zeros((2 * len(rows_of), len(inputs)), complex)
    for column, (_, mode) in enumerate(inputs):
        start[rows_of[mode.path], column] = np.multiply(mode.amplitude, POLARIZATIONS[mode.polarization])
    by_delay = {0.0: start}
    for part, values in zip(setting.bench.optics, setting.optics, strict=True):
        rows, matrix = [row for path in part.ports for row in rows_of[path]], part.matrix(values)
        delay = float(part.delay(values) or 0)
        leaving = {time + delay: np.zeros((len(rows), len(inputs)), complex) for time in by_delay}
        for time, field in by_delay.items():
            leaving[time + delay] += matrix @ field[rows]
            field[rows] = 0
        for time, amplitudes in leaving.items():
            if amplitudes.any():
                by_delay.setdefault(time, np.zeros_like(start))[rows] = amplitudes
        by_delay = {time: field for time, field in by_delay.items() if field.any()} or {0.0: 0 * start}
    return by_delay


def _species(setting: EvaluatedBench, inputs: Inputs) -> Reals:
    """(states, inputs): a state common to all photons, one for each photon, and one for each input mode."""
    photons = list(dict.fromkeys((source, mode.photon) for source, mode in inputs))
    states = np.zeros((1 + len(photons) + len(inputs), len(inputs)))
    for column, (source, mode) in enumerate(inputs):
        common = np.sqrt(setting.bench.sources[source].overlap(setting.sources[source]))
        coherent = np.square(mode.coherence)
        states[0, column] = coherent * common
        states[1 + photons.index((source, mode.photon)), column] = coherent * (1 - common)
        states[1 + len(photons) + column, column] = 1 - coherent
    return np.sqrt(states[states.any(axis=1)])


def _wave_packets(setting: EvaluatedBench, inputs: Inputs, delays: list[float]) -> Reals:
    """(temporal modes, delays, inputs): each delayed Gaussian packet in an orthonormal basis of them all."""
    given = [float(values["coherence_time"]) for values in setting.sources if "coherence_time" in values]
    widths = [float(setting.sources[source].get("coherence_time", [*given, 1.0][0])) for source, _ in inputs]
    packets, which = np.unique([(t, w) for t in delays for w in widths], axis=0, return_inverse=True)
    time, width = packets.T
    spread = np.add.outer(width**2, width**2)
    overlaps = np.sqrt(2 * np.outer(width, width) / spread) * np.exp(
        -(np.subtract.outer(time, time) ** 2) / spread
    )
    weights, basis = np.linalg.eigh(overlaps)
    coordinates = (basis * np.sqrt(np.maximum(weights, 0))).T
    return coordinates[:, which.reshape(len(delays), len(inputs))]
