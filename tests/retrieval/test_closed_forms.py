import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference_values import ROWS

from photonsim import retrieval as theory
from photonsim.common.errors import PhotonsimError


def printed_probability(n, alpha):
    """The paper's formula as it stands, with enough digits to outlast its cancellation."""
    with mpmath.workdps(80):
        alpha = mpmath.mpf(alpha)
        cn, c, s = mpmath.cos(2 * n * alpha), mpmath.cos(2 * alpha), mpmath.sin(2 * alpha)
        return float((1 - cn**2) / (2 * (1 - cn * c)) if cn * (c + s) > 1 else 1 - cn * s)


@pytest.mark.parametrize("n", [1, 2, 3, 6, 50, 10**6])
def test_success_probability_keeps_every_digit(n):
    chi = theory.regime_boundary(n)
    alphas = [1e-20, 1e-14, chi * 0.999, chi, chi * 1.001, *np.linspace(0, np.pi / (4 * n), 12)[1:]]
    expected = [printed_probability(n, alpha) for alpha in alphas]
    np.testing.assert_allclose(theory.success_probability(n, alphas), expected, rtol=0, atol=2e-15)


def test_ends_and_beyond():
    n = np.arange(1, 7)[:, None]
    np.testing.assert_allclose(theory.success_probability(n, [0, 5e-324]), np.tile(n**2 / (n**2 + 1), 2))
    beyond = np.linspace(np.pi / (4 * n[:, 0]), np.pi / 4, 5, axis=1)
    for merit in (
        theory.success_probability,
        theory.deterministic_fidelity,
        theory.discrimination_probability,
    ):
        np.testing.assert_allclose(merit(n, beyond), 1, rtol=0, atol=1e-15)
    assert theory.discrimination_probability(2, 1e-10) == pytest.approx(8e-20, rel=1e-12, abs=0)


def test_reference_table():
    for row in ROWS:
        if row["overlap"] == 1:
            assert theory.success_probability(row["n"], row["alpha"]) == pytest.approx(
                row["p_success"], abs=1e-9
            )


def test_regime_boundary():
    np.testing.assert_allclose(
        theory.regime_boundary([1, 2, 3]), [np.pi / 8, 0.16655986, 0.08880867], atol=5e-9
    )
    n = np.arange(1, 30)
    chi = theory.regime_boundary(n)
    np.testing.assert_allclose(np.cos(2 * n * chi) * np.cos(2 * chi - np.pi / 4), np.sqrt(0.5), rtol=1e-14)
    np.testing.assert_allclose(theory.processor_boundary(chi), 2 * n * chi, rtol=1e-12)
    assert theory.regime_boundary(10**6) == pytest.approx(1e-12, rel=1e-6, abs=0)


@pytest.mark.parametrize("n", [2, 3, 5])
def test_series_errs_in_fourth_order(n):
    alpha = np.array([2e-3, 1e-3])
    error = theory.success_series(n, alpha) - theory.success_probability(n, alpha)
    assert error[0] / error[1] == pytest.approx(16, rel=0.01)


@given(st.integers(1, 40), st.floats(1e-9, 1))
def test_processor_forms_contain_the_others(n, fraction):
    alpha, beta = fraction * np.pi / (4 * n), fraction * np.pi / 2
    assert theory.processor_success(alpha, beta) == pytest.approx(printed_probability(n, alpha), abs=1e-14)
    printed = (1 + np.sqrt(1 - (np.sin(2 * alpha) * np.cos(beta)) ** 2)) / 2
    assert theory.deterministic_fidelity(n, alpha) == pytest.approx(printed, abs=1e-14)


@pytest.mark.filterwarnings("error")
def test_processor_edges():
    assert theory.processor_success(0, [0, 1e-200, 1]) == pytest.approx([1, 1, 1])
    assert theory.processor_success(0.3, [0, 1e-200, 1e-90, np.pi / 2]) == pytest.approx([0, 0, 0, 1])
    assert theory.processor_boundary([0, np.pi / 4]) == pytest.approx([0, 0], abs=2e-8)


@given(st.integers(1, 40), st.floats(0, 1))
def test_no_rival_beats_the_optimum(n, fraction):
    alpha = fraction * np.pi / (4 * n)
    best = theory.success_probability(n, alpha) + 1e-15
    assert theory.discrimination_probability(n, alpha) <= best
    assert (
        theory.haar_probability(n, 3) < theory.haar_probability(n) < theory.phase_gate_probability(n) <= best
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.success_probability(0, 0.1), "counts the uses"),
        (lambda: theory.success_probability(1.5, 0.1), "counts the uses"),
        (lambda: theory.success_probability(1, [0.1, -0.1]), "has no sign"),
        (lambda: theory.success_probability(1, 10), "572.958°"),
        (lambda: theory.success_probability(1, np.nan), "finite real"),
        (lambda: theory.success_probability(1, "10deg"), "finite real"),
        (lambda: theory.processor_success(0.1, 2), "overlap by cos β"),
        (lambda: theory.haar_probability(1, 1), "dimension"),
        (lambda: theory.average_fidelity(92.9), "between 0 and 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(PhotonsimError, match=message):
        call()
