"""Click probabilities of squeezed pulses, against The Walrus.

photonsim starts from the setup's expressions, and also gives every other pattern and the singles. The Walrus
is handed the finished covariance matrices, on the fewest modes. Every axis of these sweeps changes the light
at the detectors, so photonsim cannot reuse a click probability.
"""

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.common import Comparison, best_time, require_agreement
from benchmarks.probabilities import amplitudes_at_detectors
from photonsim.bench.bench import Bench
from photonsim.bench.load import load
from photonsim.bench.sweep.evaluated import EvaluatedBench, evaluate_bench
from photonsim.bench.sweep.grid import Grid
from photonsim.engine.rates import exact_rates

TARGET = 50
REPETITION_RATE = 80e6


def _evaluated(bench: Bench, sweep: dict[str, str]) -> EvaluatedBench:
    grid = Grid(bench.vary(sweep=sweep))
    return evaluate_bench(grid.scope(grid.whole), grid.shape(grid.whole))


def _covariance(transfer: NDArray[np.complex128], mean: float) -> NDArray[np.float64]:
    """Of two-mode squeezers on the inputs (0, 1), (2, 3), … behind a lossy transfer matrix."""
    from thewalrus import symplectic

    inputs, squeezer = transfer.shape[1], symplectic.two_mode_squeezing(np.arcsinh(np.sqrt(mean)), 0)
    covariance = np.eye(2 * inputs)
    for first in range(0, inputs, 2):
        step = symplectic.expand(squeezer, [first, first + 1], inputs)
        covariance = step @ covariance @ step.T
    return symplectic.passive_transformation(np.zeros(2 * inputs), covariance, transfer)[1]


def _compare(work: str, bench: Bench, sweep: dict[str, str], sample: EvaluatedBench, peer) -> Comparison:
    settings, theirs = (
        int(np.prod(_evaluated(bench, sweep).shape)),
        np.reshape(peer(), (int(np.prod(sample.shape)), -1)),
    )
    ours = exact_rates(sample).total[..., : theirs.shape[1]].reshape(theirs.shape) / REPETITION_RATE
    agreement = require_agreement("probabilities", np.abs(theirs - ours).max(), 1e-12)
    seconds = best_time(lambda: exact_rates(_evaluated(bench, sweep))) / settings
    return Comparison(work, "The Walrus", seconds, best_time(peer) / len(theirs), agreement, TARGET)


def _fourfold() -> Comparison:
    """The best case for The Walrus: identical photons, so one mode for each detector and one torontonian."""
    from thewalrus import threshold_detection_prob

    bench = load("hom-fourfold").vary({"delay": 0, "dark_rate": 0})
    sample = _evaluated(bench, {"mean_pairs": "0.01:0.9:20", "efficiency": "0.1:1:20"})
    network = np.eye(4, dtype=complex)
    network[1:3, 1:3] = np.array([[1, 1j], [1j, 1]]) / np.sqrt(2)
    points = itertools.product(np.linspace(0.01, 0.9, 20), np.linspace(0.1, 1, 20))
    covariances = [_covariance(np.sqrt(efficiency) * network, mean) for mean, efficiency in points]
    mean, clicks = np.zeros(8), np.ones(4, int)

    def peer() -> list:
        return [threshold_detection_prob(mean, covariance, clicks).real for covariance in covariances]

    sweep = {"mean_pairs": "0.01:0.9:300", "efficiency": "0.1:1:300"}
    return _compare("Pulsed four-fold, a setting of `hom-fourfold`", bench, sweep, sample, peer)


def _retrieval() -> Comparison:
    """Distinguishable photons put two modes on a detector, so a click is a sum over vacuum probabilities."""
    from thewalrus import threshold_detection_prob

    steady, mean = load("retrieval").vary({"n": 2, "pair_rate": "8 MHz"}), 0.1
    bench = replace(steady, sources=(replace(steady.sources[0], repetition_rate=REPETITION_RATE),))
    sample = _evaluated(bench, {"alpha": "0.1rad:0.39rad:2"})
    internal = np.array([[1, np.sqrt(0.95)], [0, np.sqrt(0.05)]])
    transfers = (amplitudes_at_detectors(sample)[:, :, None] * internal).reshape(-1, 4, 2, 2)
    sets = [[0], [1], [2], [3], [0, 1], [0, 2], [0, 3]]
    covariances = [
        [_covariance(transfer[dark].reshape(-1, 2), mean) for dark in sets] for transfer in transfers
    ]

    def peer() -> list:
        found = []
        for reduced in covariances:
            dark = [
                threshold_detection_prob(np.zeros(len(c)), c, np.zeros(len(c) // 2, int)).real
                for c in reduced
            ]
            found.append([1 - dark[0] - dark[other] + dark[3 + other] for other in (1, 2, 3)])
        return found

    return _compare(
        "Pulsed coincidences, a setting of `retrieval`", bench, {"alpha": "0rad:0.39rad:1000"}, sample, peer
    )


def measure() -> list[Comparison]:
    return [_retrieval(), _fourfold()]
