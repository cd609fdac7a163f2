"""All click patterns of a random network of 12 paths, against Perceval and The Walrus.

photonsim is timed through `run`, from the bench to the labelled rates. The peers are handed the finished
matrix or covariance.
"""

import itertools
import time
from collections.abc import Callable

import numpy as np

import photonsim as ps
from benchmarks.common import Comparison, best_time, require_agreement
from photonsim.common.aliases import Reals
from photonsim.optics.components.networks import haar_random

PATHS = [f"p{index}" for index in range(12)]
NETWORK = haar_random(len(PATHS), seed=1)
CLOCK = 1e6


def _bench(sources: list, efficiency: float, patterns: int | str) -> ps.Bench:
    return ps.Bench(
        sources=sources,
        optics=[ps.Unitary(PATHS, "random", seed=1)],
        detectors={path.upper(): ps.SPAD(path, efficiency) for path in PATHS},
        counting=ps.Counting(patterns=patterns),
    )


def _probabilities(bench: ps.Bench) -> Reals:
    return np.asarray(ps.run(bench, exact=True)["rates"])[: -len(PATHS)] / CLOCK


def _compare(
    work: str, peer: str, ours: Callable[[], Reals], theirs: Callable[[], Reals], target: int
) -> Comparison:
    """A peer that takes seconds is timed once."""
    start = time.perf_counter()
    expected = theirs()
    seconds = time.perf_counter() - start
    seconds = seconds if seconds > 2 else min(seconds, best_time(theirs))
    agreement = require_agreement("each probability, relatively,", np.abs(ours() / expected - 1).max(), 1e-6)
    return Comparison(work, peer, best_time(ours), seconds, agreement, target)


def _photons(count: int, visibility: float, efficiency: float, target: int) -> Comparison:
    import perceval

    sources = [ps.SinglePhoton(path, CLOCK, visibility=visibility) for path in PATHS[:count]]
    bench, circuit = _bench(sources, efficiency, count), perceval.Unitary(perceval.Matrix(NETWORK))
    noise = perceval.NoiseModel(indistinguishability=visibility, transmittance=efficiency)
    wanted = [
        perceval.BasicState([int(path in clicks) for path in PATHS])
        for clicks in itertools.combinations(PATHS, count)
    ]

    def theirs() -> Reals:
        processor = perceval.Processor("SLOS", circuit, noise=noise)
        for mode in range(len(PATHS)):
            processor.add(mode, perceval.Detector.threshold())
        processor.min_detected_photons_filter(count)
        processor.with_input(wanted[0])
        found = processor.probs(precision=0)
        return np.array([found["results"][state] for state in wanted]) * found["global_perf"]

    kind = "ideal photons" if visibility == efficiency == 1 else "photons with loss and visibility 0.9"
    work = f"All {len(wanted)} patterns of {count} {kind} in 12 paths"
    return _compare(work, "Perceval", lambda: _probabilities(bench), theirs, target)


def _gaussian() -> Comparison:
    from thewalrus import symplectic, threshold_detection_prob

    squeezing, efficiency, size = 0.8, 0.7, len(PATHS)
    bench = _bench([ps.Squeezed(path, squeezing, CLOCK) for path in PATHS], efficiency, "all")
    squeezer = symplectic.squeezing(np.full(size, -squeezing))
    means, covariance = symplectic.passive_transformation(
        np.zeros(2 * size), squeezer @ squeezer.T, np.sqrt(efficiency) * NETWORK
    )
    patterns = [
        np.isin(range(size), clicks).astype(int)
        for order in range(size + 1)
        for clicks in itertools.combinations(range(size), order)
    ]
    threshold_detection_prob(means, covariance, patterns[-1])  # compiles

    def ours() -> Reals:
        clicks = _probabilities(bench)
        return np.append(1 - clicks.sum(), clicks)

    def theirs() -> Reals:
        return np.array([threshold_detection_prob(means, covariance, clicks).real for clicks in patterns])

    return _compare(
        "All 4096 patterns of Gaussian boson sampling in 12 paths", "The Walrus", ours, theirs, 30
    )


def measure() -> list[Comparison]:
    return [_photons(8, 1, 1, target=1), _photons(6, 0.9, 0.6, target=30), _gaussian()]
