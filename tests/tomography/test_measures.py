import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import sqrtm
from scipy.stats import unitary_group

from photonsim.common.errors import PhotonsimError
from photonsim.tomography import measures

BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)


def random_states(count, seed):
    factors = np.random.default_rng(seed).normal(size=(count, 4, 8)).view(complex)
    matrices = factors @ factors.conj().swapaxes(1, 2)
    return matrices / np.trace(matrices, axis1=1, axis2=2)[:, None, None]


def test_werner_states_in_a_rotated_basis_and_with_any_trace():
    local = np.kron(*unitary_group.rvs(2, size=2, random_state=1))
    target, weight = local @ BELL, np.linspace(0, 1, 11)
    states = 7 * (np.multiply.outer(weight, np.outer(target, target.conj())))
    states += 7 * np.multiply.outer(1 - weight, np.eye(4) / 4)
    assert_allclose(measures.fidelity(states, target), (1 + 3 * weight) / 4)
    assert_allclose(measures.mixed_fidelity(states, states[-1]), (1 + 3 * weight) / 4, atol=1e-13)
    assert_allclose(measures.purity(states), (1 + 3 * weight**2) / 4)
    assert_allclose(measures.concurrence(states), np.maximum(0, (3 * weight - 1) / 2), atol=1e-13)
    assert_allclose(measures.chsh(states), 2 * np.sqrt(2) * weight, atol=1e-13)


@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 4])
def test_partly_entangled_pure_states(angle):
    vector = np.array([np.cos(angle), 0, 0, 1j * np.sin(angle)])
    state = np.outer(vector, vector.conj())
    assert_allclose(measures.concurrence(state), np.sin(2 * angle), atol=1e-14)
    assert_allclose(measures.chsh(state), 2 * np.sqrt(1 + np.sin(2 * angle) ** 2))
    assert measures.fidelity(state, vector * (1 + 1e-15)) == 1


def test_mixed_fidelity_against_matrix_square_roots():
    first, second = random_states(2, seed=2)
    root = sqrtm(first)
    assert_allclose(measures.mixed_fidelity(first, second), np.trace(sqrtm(root @ second @ root)).real ** 2)


@pytest.mark.parametrize(
    "measure", [measures.purity, measures.concurrence, measures.chsh, lambda m: measures.fidelity(m, BELL)]
)
def test_measures_do_not_depend_on_the_batch(measure):
    states = random_states(37, seed=3)
    assert_array_equal(measure(states), [measure(state) for state in states])


def test_success_probability_error_is_the_poisson_scatter():
    probability, error = measures.success_probability([300, 0, 5], [700, 0, 0])
    scatter = measures.success_probability(*np.random.default_rng(4).poisson([300, 700], (20_000, 2)).T)[0]
    assert_allclose(probability, [0.3, 0, 1])
    assert_allclose(error, [scatter.std(), 0, 0], rtol=0.02)


def test_wrong_sizes_are_refused():
    with pytest.raises(PhotonsimError, match="two qubits"):
        measures.concurrence(np.eye(2))
    with pytest.raises(PhotonsimError, match="does not fit"):
        measures.fidelity(np.eye(2), BELL)
