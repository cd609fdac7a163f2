"""The paper's two semidefinite programs over the whole 8×8 Choi matrix, with no symmetry assumed."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import null_space

from photonsim import retrieval as theory

GRID = [
    (alpha, 2 * n * alpha, n)
    for n in (1, 2, 3, 5)
    for chi in [theory.regime_boundary(n)]
    for alpha in (chi / 3, 0.9 * chi, 1.1 * chi, (chi + np.pi / (4 * n)) / 2, np.pi / (4 * n))
]
# Program states that no whole n gives, on both sides of β_B.
GRID += [(0.5, 0.3, None), (0.7, 0.9, None), (0.1, 1.2, None)]


def programs(alpha, beta):
    """For each unitary: |ψ*⟩ and |U⟩⟩."""
    for sign in (1, -1):
        stored = np.exp(0.5j * sign * beta * np.array([1, -1])) / np.sqrt(2)
        yield stored.conj(), np.diag(np.exp(1j * sign * alpha * np.array([1, -1]))).ravel()


def perfect_support(alpha, beta):
    """Where a Choi matrix R may live if it retrieves perfectly.

    For R ≥ 0, ⟨ψ*|R|ψ*⟩ ∝ |U⟩⟩⟨⟨U| holds just when R|ψ*⟩|x⟩ = 0 for each x orthogonal to |U⟩⟩. Stated as
    an equality it leaves no interior point, and the solver stalls near 1e-4.
    """
    barred = [np.kron(stored[:, None], null_space([u.conj()])) for stored, u in programs(alpha, beta)]
    return null_space(np.hstack(barred).conj().T, rcond=1e-10)


def solve(alpha, beta, perfect):
    support = perfect_support(alpha, beta) if perfect else np.eye(8)
    inner = cp.Variable((support.shape[1],) * 2, hermitian=True)
    choi = support @ inner @ support.conj().T
    vectors = [np.kron(stored, unitary) for stored, unitary in programs(alpha, beta)]
    merit = sum(np.outer(vector, vector.conj()) for vector in vectors) / 8
    traced = cp.partial_trace(choi, (4, 2), axis=1)
    constraints = [inner >> 0, np.eye(4) - traced >> 0 if perfect else traced == np.eye(4)]
    problem = cp.Problem(cp.Maximize(cp.real(cp.trace(choi @ merit))), constraints)
    value = problem.solve(solver=cp.SCS, eps=1e-9)
    assert problem.status == cp.OPTIMAL
    if perfect:
        for stored, unitary in programs(alpha, beta):
            retrieved = np.einsum("s,siSI,S->iI", stored.conj(), choi.value.reshape(2, 4, 2, 4), stored)
            wanted = retrieved.trace() / 2 * np.outer(unitary, unitary.conj())
            np.testing.assert_allclose(retrieved, wanted, atol=1e-12)
    return value


@pytest.mark.parametrize(("alpha", "beta", "n"), GRID)
def test_success_probability_is_the_optimum(alpha, beta, n):
    closed = theory.success_probability(n, alpha) if n else theory.processor_success(alpha, beta)
    assert solve(alpha, beta, perfect=True) == pytest.approx(closed, abs=1e-6)


@pytest.mark.parametrize(("alpha", "beta", "n"), GRID)
def test_deterministic_fidelity_is_the_optimum(alpha, beta, n):
    closed = theory.deterministic_fidelity(n, alpha) if n else theory.processor_fidelity(alpha, beta)
    assert solve(alpha, beta, perfect=False) == pytest.approx(closed, abs=1e-6)
