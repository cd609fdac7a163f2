import numpy as np
import pytest
from jones_block import HADAMARD, block
from reference_values import ROWS

from photonsim import retrieval as theory
from photonsim.common.errors import PhotonsimError


def angles_of(n):
    chi, end = theory.regime_boundary(n), np.pi / (4 * n)
    return [0, 1e-300, 1e-14, chi / 2, chi * (1 - 1e-12), chi, chi * (1 + 1e-12), (chi + end) / 2, end]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6, 1000])
def test_the_plates_realise_the_isometry(n):
    alphas = angles_of(n)
    for angles, m in zip(
        np.transpose(theory.plate_angles(n, alphas)), theory.isometry(n, alphas), strict=True
    ):
        np.testing.assert_allclose(m.T @ m, np.eye(2), atol=1e-13)
        np.testing.assert_allclose(1j * block(*angles) @ HADAMARD, m, atol=1e-13)


@pytest.mark.parametrize("n", [1, 2, 6])
def test_the_ends_are_the_limits_from_inside(n):
    for end, inside in ((0, 1e-12), (np.pi / (4 * n), np.pi / (4 * n) - 1e-12)):
        np.testing.assert_allclose(theory.plate_angles(n, end), theory.plate_angles(n, inside), atol=1e-5)


def test_reference_angles():
    rows = [row for row in ROWS if row["B"] is not None]
    n, alpha, *expected = ([row[key] for row in rows] for key in ("n", "alpha", "B", "Gamma", "Delta"))
    np.testing.assert_allclose(theory.plate_angles(n, alpha), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_discrimination_never_errs_and_is_optimal(n):
    for alpha in angles_of(n):
        rows = block(*theory.discrimination_angles(n, alpha), second_qwp=np.pi / 4) @ HADAMARD
        stored = np.exp(1j * n * alpha * np.array([[1, -1], [-1, 1]])) / np.sqrt(2)
        p = theory.discrimination_probability(n, alpha)
        np.testing.assert_allclose(abs(rows @ stored) ** 2, [[p, 0], [0, p], [1 - p, 1 - p]], atol=1e-14)


@pytest.mark.parametrize("function", [theory.plate_angles, theory.discrimination_angles, theory.predict])
def test_alpha_out_of_range_says_why(function):
    with pytest.raises(PhotonsimError, match=r"(?s)22\.5°\) for n = 2.*told apart"):
        function([1, 2], 0.5)
    with pytest.raises(PhotonsimError, match="Both signs"):
        function(1, -0.1)
