"""Likelihood fits against a compiled RρR loop, Lightworks and Quantum-Tomography. photonsim gets one core.

Run alone with ``python -m benchmarks.reconstruction``.
"""

import tracemalloc
import warnings
from collections.abc import Callable

import numba
import numpy as np
from scipy.special import xlogy
from scipy.stats import unitary_group

from benchmarks.common import Budget, Comparison, Disagreement, best_time, one_thread, require_agreement
from photonsim.common.aliases import Complexes, Reals
from photonsim.numerics.poisson import poisson
from photonsim.numerics.random_streams import derive, root_key
from photonsim.tomography.bootstrap import default_resamples, resample
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import estimate
from photonsim.tomography.measures import fidelity, mixed_fidelity
from photonsim.tomography.named_targets import named_target, target_vector
from photonsim.tomography.states import all_labels, kets
from photonsim.tomography.unbiased import unbiased_fidelity

BASELINE_GAP = 1e-3  # how close to the best log-likelihood the RρR loop must come


def measure() -> list[Comparison | Budget]:
    with one_thread():
        return [
            _against_rrr("bootstrap of a one-qubit process", 1, np.geomspace(1e3, 1e5, 24), 64, target=10),
            _against_rrr("bootstrap of a two-qubit process", 2, np.array([1e5, 1e6]), 8, target=5),
            _against_rrr_once("a lone two-qubit process", Design.standard("process", 2), None),
            _against_rrr_once("a lone four-qubit state", Design.standard("state", 4), target=5),
            *_six_qubits(),
            _against_lightworks(),
            _against_quantum_tomography(),
        ]


def _simulated_counts(design: Design, totals: Reals, seed: int) -> Reals:
    """Random unitaries or pure states, mixed with 1% to 7% of another, so the fits lie on the boundary."""
    rng = np.random.default_rng(seed)
    unitaries = unitary_group.rvs(2**design.qubits, size=2 * len(totals), random_state=rng)
    vectors = target_vector(unitaries if design.kind == "process" else unitaries[:, 0], design.kind)
    wanted, error = np.split(design.probabilities(vectors[:, :, None] * vectors[:, None].conj()), 2)
    means = wanted + rng.uniform(0.01, 0.07, (len(totals), 1)) * error
    return rng.poisson(means * (totals / means.sum(axis=1))[:, None]).astype(float)


def _log_likelihood(design: Design, counts: Reals, matrices: Complexes) -> Reals:
    """At the best intensity, less the terms that depend on the counts alone."""
    probabilities = design.probabilities(matrices)
    return xlogy(counts, probabilities / probabilities.sum(axis=-1, keepdims=True)).sum(axis=-1)


@numba.njit(fastmath=True)
def _rrr(effects: Reals, counts: Reals, steps: np.ndarray, goals: Reals, matrices: Complexes) -> None:
    """ρ ← RρR / Tr with R = Σ (n/p) E, from the maximally mixed matrix, for `steps` steps each.

    A Hermitian M is packed into the D² reals Re M + Im M. Given `goals`, it stops at those
    log-likelihoods instead, and records the steps that it took.
    """
    size = matrices.shape[1]
    packed, packed_r = np.empty(size * size), np.empty(size * size)
    r, half = np.empty((size, size), np.complex128), np.empty((size, size), np.complex128)
    for index in range(len(counts)):
        rho = matrices[index]
        rho[:] = np.eye(size) / size
        for step in range(steps[index]):
            for i in range(size):
                for j in range(size):
                    packed[i * size + j] = rho[i, j].real + rho[i, j].imag
            packed_r[:] = 0
            likelihood = 0.0
            for k in range(len(effects)):
                if counts[index, k] > 0:
                    probability = 0.0
                    for a in range(size * size):
                        probability += effects[k, a] * packed[a]
                    weight = counts[index, k] / probability
                    for a in range(size * size):
                        packed_r[a] += weight * effects[k, a]
                    if len(goals):
                        likelihood += counts[index, k] * np.log(probability * size / len(effects))
            if len(goals) and likelihood >= goals[index]:
                steps[index] = step
                break
            for i in range(size):
                for j in range(size):
                    upper, lower = packed_r[i * size + j], packed_r[j * size + i]
                    r[i, j] = complex(upper + lower, upper - lower)
            _multiply(r, rho, half)
            _multiply(half, r, rho)
            rho *= 1 / np.trace(rho).real


@numba.njit(fastmath=True)
def _multiply(left: Complexes, right: Complexes, product: Complexes) -> None:
    for i in range(len(left)):
        for j in range(len(left)):
            total = 0j
            for k in range(len(left)):
                total += left[i, k] * right[k, j]
            product[i, j] = total


def _time_rrr(design: Design, counts: Reals, ours: Complexes) -> tuple[float, str]:
    """Seconds a fit. The loop is told beforehand how many steps it needs, so it pays for no stopping test."""
    projectors = design.kets[:, :, None] * design.kets[:, None].conj()
    effects = (projectors.real + projectors.imag).reshape(design.rows, -1)
    best = _log_likelihood(design, counts, estimate(design, counts).matrix)
    steps, matrices = np.full(len(counts), 200_000), np.empty_like(ours)
    _rrr(effects, counts, steps, best - BASELINE_GAP, matrices)
    seconds = best_time(lambda: _rrr(effects, counts, steps, np.empty(0), matrices), repeats=2)
    peer_gap, our_gap = (best - _log_likelihood(design, counts, fits) for fits in (matrices, ours))
    require_agreement("the RρR log-likelihood", peer_gap.max(), 1.01 * BASELINE_GAP)
    if not np.all(our_gap <= peer_gap):
        raise Disagreement("an RρR fit has a better likelihood than photonsim's")
    agreement = (
        f"likelihood no worse in all {len(counts)} fits; "
        f"RρR within {peer_gap.max():.0e} of the best after {steps.mean():.0f} steps on average"
    )
    return seconds / len(counts), agreement


def _against_rrr(work: str, qubits: int, totals: Reals, resamples: int, target: float) -> Comparison:
    design = Design.standard("process", qubits)
    fitted = estimate(design, _simulated_counts(design, totals, seed=qubits))
    keys = derive(root_key(0, "benchmark"), np.arange(len(totals)))
    ours = resample(design, fitted, keys, resamples).reshape(-1, design.size, design.size)
    ours_seconds = best_time(lambda: resample(design, fitted, keys, resamples), repeats=5) / len(ours)
    # The very counts that `resample` draws. Only photonsim's time includes drawing them.
    draws = derive(derive(keys[:, None], np.arange(resamples))[..., None], np.arange(design.rows))
    counts = poisson(draws, np.broadcast_to(fitted.expected[:, None], draws.shape)).reshape(len(ours), -1)
    peer_seconds, agreement = _time_rrr(design, counts, ours)
    return Comparison(f"{work}, each fit", "compiled RρR", ours_seconds, peer_seconds, agreement, target)


def _against_rrr_once(work: str, design: Design, target: float | None) -> Comparison:
    """photonsim's worst case: a lone tomogram shares no work, and is fitted to full precision."""
    counts = _simulated_counts(design, np.array([1e5, 1e6]), seed=2)
    ours_seconds = best_time(lambda: [estimate(design, one) for one in counts]) / len(counts)
    peer_seconds, agreement = _time_rrr(design, counts, estimate(design, counts).matrix)
    return Comparison(work, "compiled RρR", ours_seconds, peer_seconds, agreement, target)


def _six_qubits() -> list[Budget]:
    """From 46,656 kets and their counts to the matrix, its unbiased fidelity and the default resamples."""
    projections, ghz = kets(all_labels(6)), named_target("GHZ", "state", 6)
    means = 0.9 * abs(projections @ ghz) ** 2 + 0.1 / 64
    counts = np.random.default_rng(6).poisson(means * 1e6 / means.sum())

    def work(resamples: int) -> None:
        design = Design(projections)
        fitted, linear = estimate(design, counts), unbiased_fidelity(design, counts, ghz)
        resample(design, fitted, root_key(0, "benchmark"), resamples)
        require_agreement("the unbiased fidelity and the truth", abs(linear.value - 0.9 - 0.1 / 64), 3e-3)
        require_agreement("the two fidelities", abs(fidelity(fitted.matrix, ghz) - linear.value), 1e-2)
        if not fitted.converged:
            raise Disagreement("the six-qubit fit did not converge")

    resamples = default_resamples(64)
    alone, with_errors = best_time(lambda: work(0), repeats=1), best_time(lambda: work(resamples), repeats=1)
    tracemalloc.start()
    work(1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return [
        Budget("a six-qubit state, with its unbiased fidelity", alone, "s", 10),
        Budget(f"the same with {resamples} resamples", with_errors, "s", 10),
        Budget("the arrays of that work", (peak + projections.nbytes) / 1e9, "GB", 1),
    ]


def _against_lightworks() -> Comparison:
    """Lightworks imposes trace preservation, so photonsim does too. Its solver is built once and reused.

    The counts are made symmetric in R and L, so that the best Choi matrix is real. Lightworks 2.3.5
    follows the transpose of the gradient, and does not reach a complex one.
    """
    from lightworks.tomography.process_tomography_mle import MLETomographyAlgorithm

    design = Design.standard("process", 1, trace_preserving=True)
    counts = _simulated_counts(design, np.full(16, 5e3), seed=3).reshape(-1, 6, 6)
    mirror = [0, 1, 2, 3, 5, 4]
    counts = (counts + counts[:, mirror][:, :, mirror]).reshape(-1, 36)
    inputs = ["Z+", "Z-", "X+", "X-", "Y+", "Y-"]
    tables = [
        {
            (prepared, basis): (plus - minus) / (plus + minus)
            for prepared, pairs in zip(inputs, tomogram, strict=True)
            for basis, (plus, minus) in zip("ZXY", pairs, strict=True)
        }
        for tomogram in counts.reshape(-1, 6, 3, 2)
    ]
    solver = MLETomographyAlgorithm(1, inputs)

    def peer() -> Complexes:
        return np.array([solver.pgdb(table) for table in tables])

    return _compare_fits("a trace-preserving one-qubit process", "Lightworks", design, counts, peer)


def _against_quantum_tomography() -> Comparison:
    """It minimises χ², which is close to the Poisson likelihood. Its input is prepared beforehand."""
    from QuantumTomography import Tomography

    class WithFlatAccidentals(Tomography):
        """Version 1.2.0 uses a column of accidentals as scalars, which NumPy 2.4 refuses."""

        def filter_data(self, tomo_input: Complexes) -> list[np.ndarray]:
            *others, accidentals, norms = super().filter_data(tomo_input)
            return [*others, accidentals.ravel(), norms]

    design = Design.standard("state", 2)
    counts = _simulated_counts(design, np.full(8, 1e5), seed=4)
    single = Design.standard("state", 1).project
    settings = np.array([[*first, *second] for first in single for second in single])
    solver = WithFlatAccidentals(2)
    tables = [solver.buildTomoInput(settings, one, -1, 0, -1, -1, 0, 0) for one in counts]

    def peer() -> Complexes:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Number of calls")  # its own limit; the answers are checked
            return np.array([solver.StateTomography_Matrix(table)[0] for table in tables])

    return _compare_fits("a two-qubit state", "Quantum-Tomography", design, counts, peer)


def _compare_fits(
    work: str, name: str, design: Design, counts: Reals, peer: Callable[[], Complexes]
) -> Comparison:
    ours, theirs = estimate(design, counts).matrix, peer()
    agreement = require_agreement(
        "fidelity of the two fits to 1", abs(1 - mixed_fidelity(ours, theirs)).max(), 5e-3
    )
    ours_seconds = best_time(lambda: estimate(design, counts), repeats=10) / len(counts)
    peer_seconds = best_time(peer, repeats=2) / len(counts)
    return Comparison(f"{work}, each of {len(counts)} fits", name, ours_seconds, peer_seconds, agreement)


if __name__ == "__main__":
    for row in measure():
        if isinstance(row, Budget):
            print(f"{row.work}: {row.used:.2g} {row.unit}")
            continue
        print(f"{row.work}: {row.ours_seconds:.2e} s; {row.peer} {row.peer_seconds:.2e} s")
        print(f"    {row.ratio:.0f} times; {row.agreement}")
