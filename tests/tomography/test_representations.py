import numpy as np
import pytest
from numpy.testing import assert_allclose

from photonsim.common.errors import PhotonsimError
from photonsim.tomography.representations import (
    chi_to_choi,
    choi_to_chi,
    choi_to_ptm,
    pauli_strings,
    ptm_to_choi,
)


def random_process(inputs, outputs):
    """Its action, from two Kraus operators, and its Choi matrix by the definition."""
    kraus = np.random.default_rng(0).normal(size=(2, outputs, inputs, 2)).view(complex)[..., 0]

    def act(matrix):
        return sum(one @ matrix @ one.conj().T for one in kraus)

    return act, sum(np.kron(unit, act(unit)) for unit in np.eye(inputs**2).reshape(-1, inputs, inputs))


@pytest.mark.parametrize("size", [2, 4])
def test_chi_expands_the_process_in_pauli_strings(size):
    act, choi = random_process(size, size)
    state, strings = np.random.default_rng(1).normal(size=(size, size)), pauli_strings(size)
    assert_allclose(np.einsum("mn,mij,jk,nkl->il", choi_to_chi(choi), strings, state, strings), act(state))
    assert_allclose(chi_to_choi(choi_to_chi([choi, 2 * choi])), [choi, 2 * choi], atol=1e-12)


@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (2, 2), (1, 2), (3, 1)])
def test_transfer_matrix_maps_pauli_coefficients(inputs, outputs):
    act, choi = random_process(2**inputs, 2**outputs)
    traces = [
        [np.trace(out @ act(into)) for into in pauli_strings(2**inputs)] for out in pauli_strings(2**outputs)
    ]
    ptm = choi_to_ptm(choi, None if inputs == outputs else inputs)
    assert_allclose(ptm, np.array(traces) / 2**inputs, atol=1e-12)
    assert_allclose(ptm_to_choi(ptm), choi, atol=1e-12)


@pytest.mark.parametrize(
    ("convert", "matrix"),
    [
        (choi_to_chi, np.eye(8)),
        (choi_to_ptm, np.eye(8)),
        (ptm_to_choi, np.eye(3)),
        (ptm_to_choi, 1j * np.eye(4)),
    ],
)
def test_a_matrix_of_the_wrong_form_is_refused(convert, matrix):
    with pytest.raises(PhotonsimError, match="a matrix of shape"):
        convert(matrix)
