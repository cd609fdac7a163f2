"""Two-photon coincidence probabilities over a `retrieval` sweep, against Perceval and Lightworks.

photonsim starts from the setup's expressions. The peers are handed each setting ready-made, as the smallest
unitary that will do: four modes at the detectors and two for all the loss.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from benchmarks.common import Comparison, best_time, require_agreement
from photonsim.bench.load import load
from photonsim.bench.sweep.evaluated import EvaluatedBench, evaluate_bench
from photonsim.bench.sweep.grid import Grid
from photonsim.common.aliases import Reals
from photonsim.engine.rates import exact_rates
from photonsim.studies.simulation.boxes import boxes
from photonsim.studies.simulation.run import make_plan

FIXED, SWEEP = {"n": 2}, {"visibility": "0.8:1:100", "alpha": "0rad:0.39rad:100"}
SAMPLE = {"visibility": "0.8:0.99:3", "alpha": "0.05rad:0.39rad:3"}  # 648 settings of the same kind
PHOTONS = [1, 1, 0, 0, 0, 0]
COINCIDENCES = [(1, 1, 0, 0, 0, 0), (1, 0, 1, 0, 0, 0), (1, 0, 0, 1, 0, 0)]


def evaluated_over(sweep: dict[str, str]) -> EvaluatedBench:
    grid = Grid(load("retrieval").vary(FIXED, sweep))
    return evaluate_bench(grid.scope(grid.whole), grid.shape(grid.whole))


def amplitudes_at_detectors(evaluated: EvaluatedBench) -> NDArray[np.complex128]:
    """(settings, detectors, photons). Each detector of `retrieval` gets light of one polarization."""
    bench = evaluated.bench
    state = np.zeros((*evaluated.shape, 2 * len(bench.paths), 2), complex)
    state[..., [0, 2], [0, 1]] = 1
    for part, values in zip(bench.optics, evaluated.optics, strict=True):
        rows = [2 * bench.paths.index(path) + offset for path in part.ports for offset in (0, 1)]
        state[..., rows, :] = part.matrix(values) @ state[..., rows, :]
    by_path = state.reshape(-1, len(bench.paths), 2, 2)
    watched = by_path[:, [bench.paths.index(spad.path) for spad in bench.detectors.values()]]
    return watched[:, np.arange(watched.shape[1]), np.abs(watched).sum(axis=(0, 3)).argmax(axis=1)]


def _unitary(amplitudes: NDArray[np.complex128]) -> NDArray[np.complex128]:
    weights, vectors = np.linalg.eigh(np.eye(2) - amplitudes.conj().T @ amplitudes)
    columns = np.vstack([amplitudes, np.sqrt(weights.clip(0))[:, None] * vectors.conj().T])
    return np.hstack([columns, null_space(columns.conj().T)])


@cache
def _sample() -> tuple[list[NDArray[np.complex128]], Reals, Reals]:
    """The unitaries, the visibilities and photonsim's probabilities."""
    evaluated = evaluated_over(SAMPLE)
    ours = exact_rates(evaluated).total[..., :3].reshape(-1, 3) / evaluated.sources[0]["pair_rate"]
    visibility = np.broadcast_to(evaluated.sources[0]["visibility"], evaluated.shape).ravel()
    return [_unitary(block) for block in amplitudes_at_detectors(evaluated)], visibility, ours


def _timed(work: Callable[[], list], tolerance: float) -> tuple[float, str]:
    """Seconds for each setting, and the agreement."""
    ours = _sample()[2]
    agreement = require_agreement("probabilities", np.abs(np.array(work()) - ours).max(), tolerance)
    return best_time(work) / len(ours), agreement


@cache
def perceval_processor() -> tuple[float, str]:
    """The documented way to a source with partial distinguishability, on the fastest exact back end."""
    import perceval

    unitaries, visibilities, _ = _sample()
    circuits = [perceval.Unitary(perceval.Matrix(unitary)) for unitary in unitaries]
    noises = [perceval.NoiseModel(indistinguishability=float(visibility)) for visibility in visibilities]
    photons, wanted = (
        perceval.BasicState(PHOTONS),
        [perceval.BasicState(list(state)) for state in COINCIDENCES],
    )

    def work(backend: str) -> list:
        found = []
        for circuit, noise in zip(circuits, noises, strict=True):
            processor = perceval.Processor(backend, circuit, noise=noise)
            processor.min_detected_photons_filter(2)
            processor.with_input(photons)
            results = processor.probs(precision=0)["results"]
            found.append([results[state] for state in wanted])
        return found

    return min(_timed(lambda backend=backend: work(backend), 1e-9) for backend in ("SLOS", "SLAP"))


def _perceval_by_hand() -> tuple[float, str]:
    """Its bare C++ back end knows only identical photons, so the distinguishable part is our own NumPy."""
    import perceval

    unitaries, q, _ = _sample()
    circuits = [perceval.Unitary(perceval.Matrix(unitary)) for unitary in unitaries]
    photons, wanted = (
        perceval.BasicState(PHOTONS),
        [perceval.BasicState(list(state)) for state in COINCIDENCES],
    )
    backend, power = perceval.BackendFactory.get_backend("SLOS"), np.abs(np.array(unitaries)) ** 2

    def work() -> list:
        bosons = []
        for circuit in circuits:
            backend.set_circuit(circuit)
            backend.set_input_state(photons)
            bosons.append([backend.probability(state) for state in wanted])
        classical = power[:, :1, 0] * power[:, 1:4, 1] + power[:, :1, 1] * power[:, 1:4, 0]
        return q[:, None] * np.array(bosons) + (1 - q[:, None]) * classical

    return _timed(work, 1e-9)


def _lightworks() -> tuple[float, str]:
    import lightworks
    from lightworks import emulator

    unitaries, visibilities, _ = _sample()
    circuits = [lightworks.Unitary(unitary) for unitary in unitaries]
    sources = [emulator.Source(indistinguishability=float(visibility)) for visibility in visibilities]
    photons, wanted = lightworks.State(PHOTONS), [lightworks.State(list(state)) for state in COINCIDENCES]
    backend = emulator.Backend("slos")

    def work() -> list:
        found = []
        for circuit, source in zip(circuits, sources, strict=True):
            sampler = lightworks.Sampler(circuit, photons, 1, source=source)
            backend.run(sampler)
            found.append([sampler.probability_distribution.get(state, 0) for state in wanted])
        return found

    return _timed(work, 1e-7)


def measure() -> list[Comparison]:
    plan = make_plan(load("retrieval").vary(FIXED, SWEEP), True, 0, None, "native")
    grid = plan.grid

    def sweep() -> None:
        for box in boxes(plan):
            exact_rates(evaluate_bench(grid.scope(box), grid.shape(box)))

    ours = best_time(sweep) / (grid.points * grid.settings_per_point)
    work = "Exact probabilities, a setting of `retrieval`"
    return [
        Comparison(work, "Perceval", ours, *perceval_processor(), target=300),
        Comparison(work, "Perceval's bare back end, mixed by hand", ours, *_perceval_by_hand()),
        Comparison(work, "Lightworks", ours, *_lightworks()),
    ]
