import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jones_block import HADAMARD, block, choi, ppbs_gate
from reference_values import ROWS

from photonsim import retrieval as theory
from photonsim.common.errors import PhotonsimError, PhotonsimWarning

CZ, CNOT, REVERSED_CNOT = np.diag([1, 1, 1, -1]), np.eye(4)[[0, 3, 2, 1]], np.eye(4)[[0, 1, 3, 2]]
ON_STORAGE = np.kron(HADAMARD, np.eye(2))


@given(st.integers(1, 8), st.floats(0, 1), st.sampled_from([1, -1]))
def test_both_successes_apply_the_stored_unitary(n, fraction, sign):
    alpha = fraction * np.pi / (4 * n)
    cn, c, s = np.cos(2 * n * alpha), np.cos(2 * alpha), np.sin(2 * alpha)
    weights = [(1 + cn * (c - s)) / 2, (1 - cn * (c + s)) / 2]
    if alpha < theory.regime_boundary(n):
        weights = [theory.success_probability(n, alpha), 0]
    chois = theory.outcome_chois(n, alpha, sign)
    target = choi(np.diag(np.exp(1j * sign * alpha * np.array([1, -1]))))
    np.testing.assert_allclose(chois[:2], np.multiply.outer(weights, target), atol=1e-13)
    np.testing.assert_allclose(np.einsum("kiojo->ij", chois.reshape(3, 2, 2, 2, 2)), np.eye(2), atol=1e-13)


def test_reference_table():
    gates = np.array([ppbs_gate(row["overlap"], row["ppbs_transmission_h"]) for row in ROWS])
    n, alpha, *expected = ([row[key] for row in ROWS] for key in ("n", "alpha", "p_success", "fidelity"))
    np.testing.assert_allclose(theory.predict(n, alpha, gates), expected, rtol=0, atol=1e-9)


def test_phase_gate_protocol_gives_the_reference_table():
    for row in ROWS:
        if row["n"] != 2:
            gate = ppbs_gate(row["overlap"], row["ppbs_transmission_h"])
            result = theory.phase_gate_protocol(row["n"], row["alpha"], gate, gate_yield=9 * gate.trace() / 4)
            assert result.fidelity == pytest.approx(row["phase_gate_protocol_fidelity"], abs=1e-9)
            unscaled = theory.phase_gate_protocol(row["n"], row["alpha"], 1234 * gate)
            assert unscaled.fidelity == pytest.approx(result.fidelity, abs=1e-12 if row["n"] == 1 else 3e-4)


@pytest.mark.parametrize("n", [1, 3, 7])
def test_perfect_phase_gate_protocol(n):
    result = theory.phase_gate_protocol(n, np.linspace(0, np.pi / 4, 4))
    np.testing.assert_allclose(result, [[theory.phase_gate_probability(n)] * 4, [1] * 4])


@pytest.mark.parametrize(("n", "alpha"), [(1, 0.2), (2, 0.3), (3, 0), (3, np.pi / 12)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_lopsided_gate_and_both_errors_against_jones_matrices(n, alpha, sign):
    noise = 0.15 * np.random.default_rng(n).normal(size=(2, 4, 4, 2)) @ [1, 1j]
    operators = np.array([CZ + noise[0], noise[1]])
    operators *= 2 / np.linalg.norm(operators)
    stored = HADAMARD @ np.exp(1j * (sign * n * alpha + 0.07 / 2) * np.array([1, -1])) / np.sqrt(2)
    rows = block(*theory.plate_angles(n, alpha), phase=0.4)
    expected = [
        choi(*(np.kron(row, np.diag([1, flip])) @ operators @ np.kron(stored[:, None], np.eye(2))))
        for row, flip in zip(rows, (1, -1, 1), strict=True)
    ]
    for form, gate in (
        ("cz", choi(*operators)),
        ("cnot", 1e-7 * choi(*(ON_STORAGE @ operators @ ON_STORAGE))),
    ):
        actual = theory.outcome_chois(n, alpha, sign, gate, 0.4, 0.07, gate_form=form)
        np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_the_interferometer_phase_matters_only_at_large_alpha():
    fidelity = theory.predict(1, [[0.2], [np.pi / 4]], interferometer_phase=[0, 0.2]).fidelity
    np.testing.assert_allclose(fidelity, [[1, 1], [1, np.cos(0.1) ** 2]])


def test_a_gate_printed_with_three_decimals_is_mended_with_a_warning():
    gate = 9 * ppbs_gate(0.97, 0.967)
    with pytest.warns(PhotonsimWarning, match="set to zero"):
        rounded = theory.predict(2, 0.3, gate.round(3))
    np.testing.assert_allclose(rounded, theory.predict(2, 0.3, gate), atol=1e-3)


def test_distinguishable_photons_are_not_taken_for_another_form():
    assert theory.predict(1, np.pi / 4, ppbs_gate(0)).fidelity == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("gate", "form", "message"),
    [
        (choi(CNOT), "cz", r"(?s)taken as a CZ, with fidelity 0.250, but it is a CNOT.*'cnot'"),
        (ppbs_gate(0.95), "cnot", r"(?s)it is a CZ, with fidelity 0.929.*'cz'"),
        (choi(REVERSED_CNOT), "cnot", "controlled by the first qubit"),
        (choi(CZ), "cx", "not a form"),
        (CZ, "cz", r"(?s)16×16.*4×4 operator"),
        (np.zeros((16, 16)), "cz", "trace is not positive"),
        (np.triu(choi(CZ)), "cz", "not Hermitian"),
        (np.kron(CZ, CZ), "cz", "negative eigenvalue"),
        (choi(CZ) * np.nan, "cz", "not finite"),
    ],
)
def test_a_bad_gate_is_named(gate, form, message):
    with pytest.raises(PhotonsimError, match=message):
        theory.predict(1, 0.1, gate, gate_form=form)


def test_the_cure_for_a_reversed_cnot_works():
    exchanged = choi(REVERSED_CNOT).reshape([2] * 8).transpose(1, 0, 3, 2, 5, 4, 7, 6).reshape(16, 16)
    np.testing.assert_allclose(theory.predict(1, 0.1, exchanged, gate_form="cnot"), [0.5, 1])


def test_other_refusals():
    with pytest.raises(PhotonsimError, match="not for n = 2"):
        theory.phase_gate_protocol(2, 0.1)
    with pytest.raises(PhotonsimError, match="gate_yield"):
        theory.phase_gate_protocol(3, 0.1, gate_yield=0)
    with pytest.raises(PhotonsimError, match="sign must be"):
        theory.outcome_chois(1, 0.1, 0)
    with pytest.raises(PhotonsimError, match="never succeeds"):
        theory.predict(1, 0, choi(np.kron([[0, 0], [1, 1]], np.eye(2))), gate_form="cnot")
