"""Designs and fits beyond two qubits, and processes with unequal input and output."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import xlogy

from photonsim.common.errors import PhotonsimError
from photonsim.numerics.random_streams import root_key
from photonsim.tomography.bootstrap import element_errors, resample
from photonsim.tomography.design import Design, is_complete
from photonsim.tomography.estimate import estimate
from photonsim.tomography.measures import fidelity
from photonsim.tomography.named_targets import named_target, target_vector
from photonsim.tomography.solver.fitting import fit
from photonsim.tomography.solver.tomograms import Tomograms
from photonsim.tomography.states import all_labels, kets, product_kets
from photonsim.tomography.unbiased import unbiased_fidelity


def products(letters, qubits):
    return kets(map("".join, itertools.product(letters, repeat=qubits)))


def random_kets(rng, *shape):
    vectors = rng.normal(size=(*shape, 2)).view(complex)[..., 0]
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def mixture(vectors, shares):
    return (np.transpose(vectors) * shares) @ np.conj(vectors)


def log_likelihood(counts, means):
    return (xlogy(counts, means) - means).sum()


@pytest.mark.parametrize("layout", ["in order", "shuffled, with gaps and repeats", "each row its own states"])
def test_product_structure_gives_the_born_rule_and_its_adjoint(layout):
    rng = np.random.default_rng(0)
    project = products("HVDARL", 5)
    if layout.startswith("shuffled"):
        project = project[rng.integers(0, len(project), 9000)] * np.exp(1j * rng.uniform(0, 6, (9000, 1)))
    if layout.startswith("each"):
        project = product_kets(random_kets(rng, 2500, 5, 2))
    design, matrix = Design(project), mixture(random_kets(rng, 3, 32), [0.5, 0.3, 0.2])
    born = np.einsum("ki,ij,kj->k", project.conj(), matrix, project).real
    assert_allclose(design.probabilities(matrix), born, atol=1e-14)
    weights = rng.normal(size=design.rows)
    assert_allclose(design.effects.weighted_sum(weights), mixture(project, weights), atol=1e-11)


@pytest.mark.parametrize(
    ("kind", "qubits", "inputs", "name", "preserving"),
    [
        ("state", 3, None, "W", False),
        ("state", 6, None, "GHZ", False),
        ("process", 2, 1, "copy", True),
        ("process", 1, 2, "copy", False),
        ("process", 3, 2, "copy", False),
        ("process", 3, None, "Fredkin", True),
    ],
)
def test_exact_counts_give_the_true_matrix(kind, qubits, inputs, name, preserving):
    design = Design.standard(kind, qubits, preserving, inputs)
    target = target_vector(named_target(name, kind, qubits, inputs), kind)
    truth = design.trace * (0.9 * mixture([target], 1) + 0.1 * np.eye(design.size) / design.size)
    counts = 1e3 * design.probabilities(truth)
    assert_allclose(estimate(design, counts).matrix, truth, atol=1e-10)
    assert_allclose(unbiased_fidelity(design, counts, target).value, 0.9 + 0.1 / design.size, atol=1e-9)


def test_rows_of_an_unequal_process_follow_the_born_rule():
    isometry = np.linalg.qr(random_kets(np.random.default_rng(1), 8, 4))[0]
    born = abs(products("HVDARL", 3).conj() @ isometry @ products("HVDARL", 2).T).T ** 2
    choi = 4 * mixture([target_vector(isometry, "process")], 1)
    assert_allclose(Design.standard("process", 3, False, 2).probabilities(choi), born.ravel(), atol=1e-14)


@pytest.mark.parametrize(
    ("kind", "qubits", "inputs", "preserving"),
    [("state", 3, None, False), ("process", 2, 1, False), ("process", 2, 1, True), ("process", 1, 2, True)],
)
@pytest.mark.parametrize("total", [30, 1e5])
def test_the_two_solvers_find_the_same_maximum(kind, qubits, inputs, preserving, total):
    rng, small = np.random.default_rng(2), Design.standard(kind, qubits, preserving, inputs)
    large = Design(small.project, small.prepare, preserving)
    large.effects = large.product_effects
    exposure, background = rng.uniform(0.3, 3, small.rows), rng.uniform(0, 0.05 * total / 216, small.rows)
    means = exposure * small.probabilities(mixture(random_kets(rng, 2, 8), [0.97, 0.03]))
    counts = rng.poisson(means * total / means.sum() + background)
    first, second = (estimate(design, counts, exposure, background) for design in (small, large))
    assert first.converged and second.converged
    assert_allclose(
        log_likelihood(counts, second.expected), log_likelihood(counts, first.expected), atol=1e-5, rtol=0
    )
    assert_allclose(second.matrix, first.matrix, atol=2e-3 if total < 100 else 2e-5)
    if preserving:
        blocks = second.matrix.reshape(small.trace, -1, small.trace, 2**qubits)
        assert_allclose(np.einsum("ikjk->ij", blocks), np.eye(small.trace), atol=1e-12)


def test_four_qubits_alone_and_among_many_agree():
    design, rng = Design.standard("state", 4), np.random.default_rng(3)
    counts = rng.poisson(1e3 * design.probabilities(mixture(random_kets(rng, 2, 16), [0.9, 0.1])))[None]
    among_many = fit(design, Tomograms(counts, counts * 0 + 1, counts * 0, np.array([1e-12])), many=True)
    assert_allclose(estimate(design, counts).matrix, among_many.matrix, atol=1e-5)


def test_five_qubits_have_error_bars_of_the_right_size_and_empty_tomograms(monkeypatch):
    monkeypatch.setenv("PHOTONSIM_THREADS", "2")
    design, ghz = Design.standard("state", 5), named_target("GHZ", "state", 5)
    means = 2000 * design.probabilities(0.5 * mixture([ghz], 1) + 0.5 * np.eye(32) / 32)
    counts = np.random.default_rng(4).poisson(means)
    fitted, linear = estimate(design, counts), unbiased_fidelity(design, counts, ghz)
    samples = resample(design, fitted, root_key(1, "test"), 10)
    assert fitted.converged
    assert abs(linear.value - (0.5 + 0.5 / 32)) < 3 * (linear.high - linear.value)
    assert 0.5 < fidelity(samples, ghz).std() / (linear.high - linear.value) < 1.7
    scatter = np.sqrt(np.mean(element_errors(samples)[1] ** 2))
    assert_allclose(np.sqrt(np.mean(fitted.matrix.imag**2)), scatter, rtol=0.2)
    assert_array_equal(resample(design, fitted, root_key(1, "test"), 1), samples[:1])
    nothing = estimate(design, [counts * 0, counts * 0 + 2, counts % 2], background=2)
    assert nothing.empty.all()
    assert_allclose(nothing.matrix[2], np.eye(32) / 32)


def test_incomplete_large_designs_are_refused():
    minimal, labels = products("HVDR", 5), np.array(all_labels(5))
    assert is_complete(minimal)
    assert not is_complete(minimal[1:])
    assert not is_complete(products("HVDA", 5))
    one_basis = np.array([set(label) <= set("RL") for label in labels])
    assert is_complete(kets(labels[1:]))
    with pytest.raises(PhotonsimError, match=r"these 7744 do not fix the 1024 numbers .* a 5-qubit state"):
        Design(kets(labels[~one_basis]))
    with pytest.raises(PhotonsimError, match="entangled"):
        Design(random_kets(np.random.default_rng(5), 1100, 32))


def test_missing_settings_of_an_unequal_process_are_named():
    with pytest.raises(PhotonsimError, match=r"(?s)from 1 to 2 qubits.*R→HH"):
        Design(np.tile(products("HVDR", 2), (3, 1)), np.repeat(kets("HVD"), 16, axis=0))
