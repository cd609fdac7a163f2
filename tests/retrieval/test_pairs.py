"""Canonical form, storage and both retrievals, run on the unitaries themselves."""

import numpy as np
import pytest
from scipy.stats import unitary_group

from photonsim import retrieval as theory
from photonsim.common.errors import PhotonsimError

VARIANTS = {"unitary": np.array, "inverse": np.linalg.inv, "conjugate": np.conj, "transpose": np.transpose}
HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def pair_with(phases, rng):
    """Random unitaries for which U1†U0 has the eigenvalues e^{i·phases}."""
    u1, basis = unitary_group.rvs(len(phases), size=2, random_state=rng)
    return u1 @ (basis * np.exp(1j * np.array(phases))) @ basis.conj().T, u1


def random_pair(d, alpha, rng):
    return pair_with(rng.uniform(0, 7) + 2 * alpha * np.array([1, -1, *rng.uniform(-1, 1, d - 2)]), rng)


def random_states(d, count, rng):
    states = rng.normal(size=(d, count, 2)) @ [1, 1j]
    return states / np.linalg.norm(states, axis=0)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9)


def assert_retrieves(pair, n, probability, rng, retrieve="unitary"):
    retrieval, d = theory.probabilistic_retrieval(*pair, n, retrieve), len(pair[0])
    assert_close(retrieval.isometry.conj().T @ retrieval.isometry, np.eye(2 * d))
    assert_close(retrieval.p_success, probability)
    assert retrieval.storage.uses <= n
    for unitary in pair:
        inputs, memory = random_states(d, 4, rng), retrieval.storage.store(unitary)
        assert_close(np.linalg.norm(memory), 1)
        outputs = retrieval.success @ np.kron(memory[:, None], inputs)
        wanted = VARIANTS[retrieve](unitary) @ inputs
        assert_close(
            np.einsum("kix,kjx->xij", outputs, outputs.conj()),
            probability * np.einsum("ix,jx->xij", wanted, wanted.conj()),
        )


@pytest.mark.parametrize(
    ("phases", "alpha"),
    [
        ([0.3, -0.1], 0.1),
        ([np.pi - 0.1, 0.3 - np.pi], 0.1),
        ([np.pi, np.pi, np.pi + 0.2, np.pi - 0.2], 0.1),
        ([1, 1, 1, 2, 2, 1.5], 0.25),
        ([1, 1 + 1e-10, 1 + 4e-10], 1e-10),
        ([np.pi] * 3, 0),
        ([0, np.pi], np.pi / 4),
        ([0, 0, np.pi, np.pi], np.pi / 4),
        ([0, 2 * np.pi / 3, 4 * np.pi / 3], np.pi / 3),
        ([0, 1e-11, np.pi - 1e-10, np.pi + 1e-10], np.pi / 4),
    ],
)
def test_canonical_form_of_awkward_pairs(phases, alpha):
    rng = np.random.default_rng(1)
    for u0, u1 in (pair_with(phases, rng), (np.diag(np.exp(1j * np.array(phases))), np.eye(len(phases)))):
        form = theory.canonical_form(u0, u1)
        assert_close([form.alpha, form.betas[0], -form.betas[-1]], alpha)
        assert (np.diff(form.betas) <= 0).all()
        assert_close(form.v.conj().T @ form.v, np.eye(len(phases)))
        assert_close(form.w @ u0 @ form.v, np.diag(np.exp(1j * form.betas)))
        assert_close(form.w @ u1 @ form.v, np.diag(np.exp(1j * (form.phase - form.betas))))
        for n in (1, 3):
            best = theory.success_probability(n, min(alpha, np.pi / 4)) if alpha else 1
            assert_retrieves((u0, u1), n, best, rng)


@pytest.mark.parametrize("d", range(2, 7))
@pytest.mark.parametrize("n", [1, 2, 3, 7])
def test_probabilistic_retrieval_is_exact_and_optimal(d, n):
    rng, chi, end = np.random.default_rng([d, n]), theory.regime_boundary(n), np.pi / (4 * n)
    for alpha in (1e-9, rng.uniform(0, chi), chi, rng.uniform(chi, end), end * (1 - 1e-10), end):
        assert_retrieves(random_pair(d, alpha, rng), n, theory.success_probability(n, alpha), rng)


@pytest.mark.parametrize("d", range(2, 7))
def test_haar_random_pairs(d):
    rng = np.random.default_rng(d)
    for n in (1, 1, 1, 2, 2, 5):
        pair = unitary_group.rvs(d, size=2, random_state=rng)
        phases = np.sort(np.angle(np.linalg.eigvals(pair[1].conj().T @ pair[0])))
        arc = 2 * np.pi - np.diff(phases, append=phases[0] + 2 * np.pi).max()
        assert_retrieves(pair, n, theory.success_probability(n, min(arc, np.pi) / 4), rng)


@pytest.mark.parametrize("d", [2, 4])
@pytest.mark.parametrize(("alpha", "enough"), [(0.6, 2), (0.3, 3), (np.pi / 12, 3), (0.1, 8), (1e-3, 786)])
def test_storage_does_not_overshoot(d, alpha, enough):
    rng = np.random.default_rng(2)
    pair = random_pair(d, alpha, rng)
    for n in (1, enough - 1, enough, 3 * enough):
        storage = theory.optimal_storage(*pair, n)
        assert (storage.uses, storage.distinguishes) == (min(n, enough), n >= enough)
        overlap = abs(np.vdot(*map(storage.store, pair)))
        assert_close(overlap, np.cos(2 * n * alpha) if n < enough else 0)
    assert_retrieves(pair, 3 * enough, 1, rng)


@pytest.mark.parametrize("retrieve", VARIANTS)
@pytest.mark.parametrize("d", [2, 3, 5])
def test_variants_succeed_as_often(retrieve, d):
    rng = np.random.default_rng(3)
    for alpha in (0, 0.1, 0.3, 0.6):
        best = theory.success_probability(2, alpha) if alpha else 1
        assert_retrieves(random_pair(d, alpha, rng), 2, best, rng, retrieve)


@pytest.mark.parametrize("retrieve", VARIANTS)
@pytest.mark.parametrize(
    ("d", "n", "alpha"), [(2, 1, 0.3), (2, 3, 0.05), (2, 2, 0.3), (2, 2, 0.6), (3, 2, 0.6), (3, 1, 0)]
)
def test_deterministic_retrieval_reaches_its_fidelity(retrieve, d, n, alpha):
    pair = random_pair(d, alpha, np.random.default_rng(4))
    retrieval = theory.deterministic_retrieval(*pair, n, retrieve)
    assert_close(np.einsum("kia,kib->ab", retrieval.kraus.conj(), retrieval.kraus), np.eye(2 * d))
    for unitary in pair:
        operators = retrieval.kraus @ np.kron(retrieval.storage.store(unitary)[:, None], np.eye(d))
        fidelity = sum(abs(np.vdot(VARIANTS[retrieve](unitary), k)) ** 2 for k in operators) / d**2
        assert_close([fidelity, retrieval.fidelity], theory.deterministic_fidelity(n, alpha))


def test_average_fidelity_is_the_mean_over_states():
    pair = random_pair(2, 0.4, np.random.default_rng(5))
    retrieval = theory.deterministic_retrieval(*pair, 1)
    states = np.array([[1, 0, 1, 1, 1, 1], [0, 1, 1, -1, 1j, -1j]]) / np.sqrt(
        [1, 1, 2, 2, 2, 2]
    )  # a 2-design
    outputs = retrieval.kraus @ np.kron(retrieval.storage.store(pair[0])[:, None], states)
    mean = np.sum(abs(np.einsum("ix,kix->kx", (pair[0] @ states).conj(), outputs)) ** 2) / 6
    assert_close(mean, theory.average_fidelity(retrieval.fidelity))


@pytest.mark.parametrize(
    ("u0", "message"),
    [
        (np.eye(3), "differ in size: u0 is 3×3 and u1 is 2×2"),
        (np.ones((2, 3)), "a unitary is square"),
        ([1, 0], "a unitary is square"),
        ([[1, 0], [0]], "rows of one length"),
        ([[1, 0], [0, np.nan]], "not finite"),
        (HADAMARD.round(3), r"(?s)by 0.0003\..*rounding.*nearest_unitary"),
        ([[1, 1], [1, -1]], "1.414214 times a unitary"),
        (abs(HADAMARD), "Columns 1 and 2 are not orthogonal"),
        ([[1, 0], [0, 0.5]], "Column 2 has length 0.5"),
        (np.zeros((2, 2)), "Column 1 has length 0"),
    ],
)
def test_the_cause_of_a_bad_matrix_is_named(u0, message):
    with pytest.raises(PhotonsimError, match=message):
        theory.canonical_form(u0, np.eye(2))


def test_other_refusals():
    qutrits = np.eye(3), np.diag([1, 1, 1j])
    with pytest.raises(PhotonsimError, match="leaves d = 3 open"):
        theory.deterministic_retrieval(*qutrits, 1)
    with pytest.raises(PhotonsimError, match="Did you mean 'inverse'"):
        theory.probabilistic_retrieval(*qutrits, 1, "invert")
    with pytest.raises(PhotonsimError, match="one whole number"):
        theory.optimal_storage(*qutrits, [1, 2])
    with pytest.raises(PhotonsimError, match=r"the pair has \(3, 3\)"):
        theory.optimal_storage(*qutrits, 1).store(np.eye(2))
    with pytest.raises(PhotonsimError, match="not orthogonal"):
        theory.nearest_unitary(abs(HADAMARD))
