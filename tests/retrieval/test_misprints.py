"""Each misprint that the docs list: the printed form fails, and the corrected one holds."""

import numpy as np
import pytest
from jones_block import HADAMARD, block, choi
from scipy.linalg import fractional_matrix_power

from photonsim import retrieval as theory

N, LARGE, SMALL = 2, 0.25, 0.1
ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
PLUS, MINUS = HADAMARD


def unitary(alpha):
    return np.diag(np.exp([1j * alpha, -1j * alpha]))


def appendix_block(misprint=None, n=1, alpha=0.5):
    """The block set by the appendix on the optical POVM, with at most one misprint left in."""
    c, s, cn, sn = np.cos(alpha), np.sin(alpha), np.cos(n * alpha), np.sin(n * alpha)
    c2, s2, overlap = np.cos(2 * alpha), np.sin(2 * alpha), np.cos(2 * n * alpha)
    lambda_a = (1 + overlap * (c - s if misprint == "lambda" else c2 - s2)) / 2
    lambda_b = (1 - overlap * (c + s if misprint == "lambda" else c2 + s2)) / 2
    nu_p, nu_n = (1 - c2**2 + s2) * overlap / (1 + overlap), (c2**2 - 1 + s2) * overlap / (1 - overlap)
    k11, k22 = np.sqrt(lambda_a) * c / cn, -np.sqrt(lambda_b) * c / sn
    k31, k32 = np.sqrt(nu_p), -np.sqrt(nu_p if misprint == "k32" else nu_n)
    beta = np.arctan(k32 / k31)
    gamma = np.arcsin(-k31 / np.cos(beta))
    delta = np.arcsin(-(k22 * np.cos(gamma) + k11) / (np.sin(beta) * np.sin(gamma) ** 2))
    b = np.pi / 4 + beta / (4 if misprint == "B" else 2)
    return block(b, np.pi / 4 - (beta if misprint == "Gamma" else gamma) / 2, delta / 2)


@pytest.mark.parametrize("misprint", ["B", "Gamma", "k32", "lambda"])
def test_plate_angles(misprint):
    wanted = theory.isometry(1, 0.5) @ HADAMARD
    np.testing.assert_allclose(1j * appendix_block(), wanted, atol=1e-13)
    with np.errstate(invalid="ignore"):  # two of the misprints leave no real angle at all
        assert not np.allclose(abs(appendix_block(misprint)), abs(wanted), atol=0.01)


def test_discrimination_angle():
    stored = unitary(N * LARGE) @ PLUS

    def wrong_outcome(angle, front):
        return (
            abs(block(np.pi / 4, np.arcsin(np.tan(angle)) / 2, -np.pi / 8, np.pi / 4) @ front @ stored)[1]
            ** 2
        )

    assert wrong_outcome(N * LARGE, HADAMARD) < 1e-28
    assert min(wrong_outcome(LARGE, HADAMARD), wrong_outcome(N * LARGE, ONE)) > 0.01


def test_alpha_is_a_quarter_of_the_spread():
    assert np.ptp(np.angle(np.linalg.eigvals(unitary(-LARGE).conj().T @ unitary(LARGE)))) == pytest.approx(
        4 * theory.canonical_form(unitary(LARGE), unitary(-LARGE)).alpha
    )


def test_footnote_on_v_and_w():
    u0, u1 = ONE, -HADAMARD @ unitary(0.2) @ HADAMARD
    printed = fractional_matrix_power(u1 @ u0.conj().T, -0.5) @ u0 @ u0.conj().T
    assert abs(printed[0, 1]) > 0.9
    assert abs(np.angle(np.linalg.eigvals(printed))) == pytest.approx([np.pi / 2 - 0.1] * 2)
    assert theory.canonical_form(u0, u1).alpha == pytest.approx(0.1)


def test_q_lacks_a_half():
    """I − Q projects on the span of each stored state times each unitary."""
    pair = unitary(LARGE), unitary(-LARGE)
    storage = theory.optimal_storage(*pair, N)
    vectors = np.array([np.kron(storage.store(stored), other.ravel()) for stored in pair for other in pair]).T
    q, printed = np.eye(8) - vectors @ np.linalg.pinv(vectors), np.kron(ONE, choi(X, Y))
    np.testing.assert_allclose(q, printed / 2, atol=1e-13)


def test_the_weights_of_proposition_3_are_for_large_alpha_only():
    assert 1 - np.cos(2 * N * SMALL) * (np.cos(2 * SMALL) + np.sin(2 * SMALL)) < 0
    weights = np.einsum("kii->k", theory.outcome_chois(N, SMALL, 1)).real / 2
    assert weights[:2] == pytest.approx([theory.success_probability(N, SMALL), 0])


def test_the_input_qubit_is_the_control():
    def fidelity(gate):
        applied = (
            np.kron(theory.isometry(N, LARGE)[0], ONE)
            @ gate
            @ np.kron(unitary(N * LARGE) @ PLUS[:, None], ONE)
        )
        return abs(np.vdot(unitary(LARGE), applied)) ** 2 / (2 * np.vdot(applied, applied).real)

    zero, one = np.diag([1, 0]), np.diag([0, 1])
    assert fidelity(np.kron(ONE, zero) + np.kron(X, one)) == pytest.approx(1)
    assert fidelity(np.kron(zero, ONE) + np.kron(one, X)) < 0.95


def test_the_small_alpha_measurement():
    c2, overlap = np.cos(2 * SMALL), np.cos(2 * N * SMALL)
    a, b = np.array([(1 + c2) * (1 - overlap), (1 - c2) * (1 + overlap)]) / (2 * (1 - c2 * overlap))
    assert a**2 + b**2 < 0.9  # H†H as printed
    np.testing.assert_allclose(theory.isometry(N, SMALL)[0] @ HADAMARD, np.sqrt([a, b]))
    v = np.array([np.cos(N * SMALL) * np.sin(SMALL), -np.sin(N * SMALL) * np.cos(SMALL)])
    np.testing.assert_allclose(v / np.linalg.norm(v), [np.sqrt(b), -np.sqrt(a)])


def test_the_stray_i_of_outcome_1():
    cnot = np.kron(ONE, np.diag([1, 0])) + np.kron(X, np.diag([0, 1]))
    stored = np.kron(unitary(-N * LARGE) @ PLUS[:, None], ONE)
    applied = Z @ np.kron(theory.isometry(N, LARGE)[1], ONE) @ cnot @ stored
    lambda_b = (1 - np.cos(2 * N * LARGE) * (np.cos(2 * LARGE) + np.sin(2 * LARGE))) / 2
    right = np.sqrt(lambda_b) * (np.sin(LARGE) * Z + 1j * np.cos(LARGE) * ONE)
    np.testing.assert_allclose(applied, right, atol=1e-13)
    np.testing.assert_allclose(applied, 1j * np.sqrt(lambda_b) * unitary(-LARGE), atol=1e-13)
    assert not np.allclose(applied, 1j * right)
