import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import xlogy
from scipy.stats import unitary_group

from photonsim.common.errors import PhotonsimError
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import estimate
from photonsim.tomography.named_targets import target_vector
from photonsim.tomography.states import ket

_RANDOM_KETS = np.random.default_rng(0).normal(size=(2, 20, 4)).view(complex)
DESIGNS = {
    "qubit": Design.standard("state", 1),
    "pair": Design.standard("state", 2),
    "minimal pair": Design([ket(first + second) for first in "HVDR" for second in "HVDR"]),
    "repeated rows": Design([ket(label) for label in "HHHVDDR"]),
    "process": Design.standard("process", 1),
    "preserving": Design.standard("process", 1, True),
    "random kets, preserving": Design(*_RANDOM_KETS, True),
}


def random_matrix(design, rank, rng):
    """A mixture of `rank` pure states or unitaries."""
    unitaries = unitary_group.rvs(2**design.qubits, size=rank + 1, random_state=rng)[1:]
    vectors = target_vector(unitaries if design.kind == "process" else unitaries[:, 0], design.kind)
    return design.trace * (vectors.T * rng.dirichlet(np.ones(rank))) @ vectors.conj()


def log_likelihood(counts, means):
    return (xlogy(counts, means) - means).sum(axis=-1)


def input_marginal(design, matrix):
    return np.einsum("ikjk->ij", matrix.reshape((design.trace,) * 4))


def reference_fit(design, counts, exposure, background):
    """The same problem, as it is written on paper, for a general convex solver."""
    import cvxpy

    matrix = cvxpy.Variable((design.size, design.size), hermitian=True)
    constraints = [matrix >> 0]
    kets = design.project
    if design.prepare is not None:
        kets = np.array([np.kron(into.conj(), out) for into, out in zip(design.prepare, kets, strict=True)])
    if design.trace_preserving:
        constraints.append(cvxpy.partial_trace(matrix, (2, 2), axis=1) == cvxpy.Variable() * np.eye(2))
    probabilities = cvxpy.real(cvxpy.diag(kets.conj() @ matrix @ kets.T))
    means = cvxpy.multiply(exposure, probabilities) + background / counts.mean()
    objective = cvxpy.Maximize(counts / counts.mean() @ cvxpy.log(means) - cvxpy.sum(means))
    cvxpy.Problem(objective, constraints).solve(solver="CLARABEL")
    return matrix.value * design.trace / np.trace(matrix.value), means.value * counts.mean()


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("uneven", [False, True])
def test_agrees_with_a_convex_solver(name, uneven):
    design, rng = DESIGNS[name], np.random.default_rng(1)
    exposure = rng.uniform(0.3, 3, design.rows) ** uneven
    background = rng.uniform(0, 20, design.rows) * uneven
    counts = rng.poisson(300 * exposure * design.probabilities(random_matrix(design, 1, rng)) + background)
    fitted = estimate(design, counts, exposure, background)
    matrix, means = reference_fit(design, counts, exposure, background)
    assert fitted.converged and not fitted.empty
    assert_allclose(fitted.matrix, matrix, atol=2e-4)
    assert_allclose(log_likelihood(counts, fitted.expected), log_likelihood(counts, means), rtol=0, atol=1e-4)


@pytest.mark.parametrize("design", [*DESIGNS.values(), Design.standard("process", 2)])
def test_exact_counts_give_the_true_matrix_at_any_scale(design):
    rng = np.random.default_rng(2)
    truths = np.array([random_matrix(design, rank, rng) for rank in (1, 2, design.size + 1)])
    scales = np.array([1e-6, 1, 1e12])[:, None, None]
    exposure, background = rng.uniform(0.1, 10, design.rows), scales * rng.uniform(0, 1, design.rows)
    counts = scales * exposure * design.probabilities(truths)
    for fitted in (
        estimate(design, counts, exposure),
        estimate(design, counts + background, exposure, background),
    ):
        assert_allclose(fitted.matrix, [truths] * 3, rtol=0, atol=1e-11)
        assert fitted.converged.all() and not fitted.empty.any()


@given(
    st.sampled_from(list(DESIGNS)), st.integers(1, 4), st.floats(1, 12), st.booleans(), st.integers(0, 999)
)
def test_fits_are_physical_and_beat_the_truth(name, rank, decades, with_background, seed):
    design, rng = DESIGNS[name], np.random.default_rng(seed)
    exposure = 10 ** rng.uniform(-1, 1, design.rows)
    background = with_background * 10**decades * rng.uniform(0, 0.1, design.rows)
    means = 10**decades * exposure * design.probabilities(random_matrix(design, rank, rng)) + background
    counts = rng.poisson(means, (8, design.rows))
    fitted = estimate(design, counts, exposure, background)
    assert fitted.converged.all()
    assert np.linalg.eigvalsh(fitted.matrix).min() > -1e-10
    assert_allclose(np.trace(fitted.matrix, axis1=1, axis2=2), design.trace)
    gain = log_likelihood(counts, fitted.expected) - log_likelihood(counts, means)
    assert np.all(gain > -1e-9 * counts.sum(axis=1))


@pytest.mark.parametrize("qubits", [1, 2])
def test_process_fit_meets_an_independent_optimality_condition(qubits):
    """With equal exposures, the best log-likelihood is within λmax(Σ (n/μ) E) / λ(Σ E) − 1 for each count."""
    design, rng = Design.standard("process", qubits), np.random.default_rng(3)
    counts = rng.poisson(1000 * design.probabilities(random_matrix(design, 2, rng)))
    fitted = estimate(design, counts)
    weighted = (design.kets.T * counts / fitted.expected) @ design.kets.conj()
    assert fitted.converged
    assert_allclose(np.linalg.eigvalsh(weighted)[-1], design.rows / design.size, rtol=1e-7)
    assert_allclose(fitted.expected.sum(), counts.sum(), rtol=1e-8)


@pytest.mark.parametrize("qubits", [1, 2])
def test_trace_preservation_is_imposed_only_when_asked(qubits):
    lossy = np.diag(np.linspace(1, 0.5, 2**qubits)).ravel()
    free, preserving = (Design.standard("process", qubits, option) for option in (False, True))
    counts = 1e3 * free.probabilities(np.outer(lossy, lossy))
    assert_allclose(
        estimate(free, counts).matrix, np.outer(lossy, lossy) * free.trace / (lossy @ lossy), atol=1e-12
    )
    fitted = estimate(preserving, counts)
    assert fitted.converged and fitted.deviance > 100
    assert_allclose(input_marginal(preserving, fitted.matrix), np.eye(free.trace), atol=1e-14)


def test_result_does_not_depend_on_the_unit_of_the_counts():
    design, rng = DESIGNS["process"], np.random.default_rng(4)
    counts = rng.poisson(500 * design.probabilities(random_matrix(design, 1, rng)))
    fitted = estimate(design, np.outer([1, 1e-9, 1e-3, 1e9], counts), exposure=[[1], [1e9], [1e-9], [1]])
    assert_allclose(fitted.matrix, [fitted.matrix[0]] * 4, atol=1e-8)


def test_lopsided_exposures_do_not_jam_the_fit():
    rng = np.random.default_rng(5)
    design = Design(rng.normal(size=(16, 8)).view(complex))
    exposure = 10 ** rng.uniform(-1.5, 1.5, (1000, 16))
    background = rng.uniform(0, 10, exposure.shape)
    counts = rng.poisson(exposure * design.probabilities(random_matrix(design, 1, rng)) + background)
    assert estimate(design, counts, exposure, background).converged.all()


@pytest.mark.parametrize("name", ["pair", "preserving"])
def test_tomograms_without_signal_are_flagged_and_maximally_mixed(name):
    design = DESIGNS[name]
    ones, dip = np.ones(36), np.r_[6, np.full(35, 2)]
    counts = np.array([0 * ones, 0 * ones, 5 * ones, 3 * ones, dip, 0 * ones, 9 * ones])
    background = np.array([0, 5, 5, 5, 5, 0, 5])[:, None]
    fitted = estimate(design, counts, np.array([1, 1, 1, 1, 1, 0, 1])[:, None], background)
    assert fitted.empty.tolist() == [True] * 6 + [False]
    assert fitted.converged.all() and np.isfinite(fitted.deviance).all()
    assert_allclose(fitted.matrix, [np.eye(4) * design.trace / 4] * 7, atol=1e-12)
    assert_array_equal(fitted.expected[:6], background[:6] * ones)


def test_a_single_count_gives_its_own_projector():
    assert_allclose(
        estimate(DESIGNS["qubit"], [0, 0, 0, 0, 1, 0]).matrix, [[0.5, -0.5j], [0.5j, 0.5]], atol=1e-9
    )


def test_rows_without_exposure_are_left_out():
    counts, exposure = [70, 30, 60, 0, 45, 0], [1, 1, 1, 0, 1, 0]
    fitted = estimate(DESIGNS["qubit"], counts, exposure)
    assert_allclose(fitted.matrix, [[0.7, 0.1 + 0.05j], [0.1 - 0.05j, 0.3]], atol=1e-12)
    assert fitted.degrees_of_freedom == 0


def test_deviance_follows_chi_squared_inside_the_boundary():
    design = DESIGNS["preserving"]
    fitted = estimate(design, np.random.default_rng(6).poisson(500, (2000, 36)))
    assert set(fitted.degrees_of_freedom) == {36 - 13}
    assert_allclose([fitted.deviance.mean(), fitted.deviance.var()], [23, 46], rtol=0.08)


def test_a_fit_is_the_same_in_any_batch_and_on_any_threads(monkeypatch):
    design, rng = DESIGNS["process"], np.random.default_rng(7)
    means = design.probabilities(random_matrix(design, 2, rng)) * 10 ** rng.uniform(-2, 6, (2003, 1))
    counts = np.where(rng.random((2003, 1)) < 0.1, means, rng.poisson(means + 0.1))
    results = []
    for threads, order in ("1", np.arange(2003)), ("3", rng.permutation(2003)):
        monkeypatch.setenv("PHOTONSIM_THREADS", threads)
        results.append(estimate(design, counts[order], background=0.1).matrix[np.argsort(order)])
    assert_array_equal(*results)
    assert_array_equal([estimate(design, one, background=0.1).matrix for one in counts[:20]], results[0][:20])


def test_a_batch_of_none():
    assert estimate(DESIGNS["qubit"], np.zeros((3, 0, 6)), background=1).matrix.shape == (3, 0, 2, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3, 4, 5, -1],), "counts are negative"),
        (([1, 2, 3, 4, 5, np.nan],), "not finite"),
        (([1e308] * 6,), "not finite numbers below"),
        (([1, 2, 3],), "there are 6 settings"),
        ((5,), "there are 6 settings"),
        (([1] * 6, [1, 2]), "does not broadcast"),
        (([1] * 6, -1), "exposures are negative"),
        (([1] * 6, 1, np.inf), "background counts are not finite"),
        (([1] * 6, [1, 1, 1, 1, 1, 0]), "exposure is zero"),
        (([1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 0, 0]), "Also measure R"),
    ],
)
def test_bad_input_names_the_cause(arguments, message):
    with pytest.raises(PhotonsimError, match=message):
        estimate(DESIGNS["qubit"], *arguments)
