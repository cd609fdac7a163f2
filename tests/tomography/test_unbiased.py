import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from photonsim.common.errors import PhotonsimError
from photonsim.tomography.design import Design
from photonsim.tomography.named_targets import named_target, target_vector
from photonsim.tomography.states import kets
from photonsim.tomography.unbiased import quantiles_fail, unbiased_fidelity

PAIR, BELL = Design.standard("state", 2), named_target("phi+", "state", 2)
SUBJECTS = {
    "state": (PAIR, BELL),
    "process": (Design.standard("process", 1), target_vector(np.diag([1, np.exp(0.6j)]), "process")),
}


def draw(design, target, truth, total, background, repeats):
    pure = np.outer(target, target.conj())
    means = design.probabilities(truth * pure + (1 - truth) * (np.eye(4) - pure) / 3)
    return np.random.default_rng(1).poisson(means * total / means.sum() + background, (repeats, design.rows))


@pytest.mark.parametrize("subject", SUBJECTS)
@pytest.mark.parametrize("truth", [0.3, 0.9, 0.99, 0.999, 1])
@pytest.mark.parametrize("accidentals", [0, 0.1])
def test_interval_covers_the_truth_without_bias(subject, truth, accidentals):
    design, target = SUBJECTS[subject]
    for total in (1e3, 1e5):
        background = accidentals * total / design.rows
        counts = draw(design, target, truth, total, background, 1500)
        found = unbiased_fidelity(design, counts, target, background=background)
        coverage = np.mean((found.low <= truth) & (truth <= found.high))
        assert 0.62 < coverage < (0.76 if (1 - truth + accidentals) * total > 50 else 1)
        assert abs(found.value.mean() - truth) < 0.12 * (found.high - found.low).mean() / 2


def test_a_minimal_set_gives_the_propagated_poisson_error():
    """The fidelity to H is (n_H − b)/(n_H − b + (n_V − b)/2), for twice the exposure of V."""
    found = unbiased_fidelity(Design(kets("HVDR")), [7500, 6500, 9e3, 9e3], [1, 0], [1, 2, 2, 2], 500)
    assert_allclose(found.value, 0.7)
    assert_allclose(found.variance, (0.3**2 * 7500 + 0.35**2 * 6500) / 1e8)


def test_no_wrong_count_still_leaves_an_interval():
    found = unbiased_fidelity(Design(kets("HVDR")), [1000, 0, 500, 500], [1, 0])
    assert found.value == 1 and found.high >= 1
    assert_allclose(found.low, 1 - 1.5e-3)


def test_each_tomogram_gets_its_own_target_and_exposure_whatever_the_batch():
    rng, counts = np.random.default_rng(2), draw(PAIR, BELL, 0.95, 1e4, 0, 6).reshape(2, 3, 36)
    targets, exposure = np.array([BELL, [1, 0, 0, 0], [0, 1, 0, 0]]), rng.uniform(0.9, 1.1, (2, 1, 36))
    together = unbiased_fidelity(PAIR, counts, targets, exposure)
    for i, j in np.ndindex(2, 3):
        alone = unbiased_fidelity(PAIR, counts[i, j], targets[j], exposure[i, 0])
        assert_array_equal([alone.value, alone.low], [together.value[i, j], together.low[i, j]])


def test_a_mean_of_tomograms_keeps_its_coverage():
    counts = draw(PAIR, BELL, 0.995, 1e3, 0, 8000).reshape(-1, 8, 36)
    found = unbiased_fidelity(PAIR, counts, BELL).mean()
    assert 0.62 < np.mean((found.low <= 0.995) & (found.high >= 0.995)) < 0.8


def test_no_signal_is_not_a_number_and_a_wrong_target_is_refused():
    found = unbiased_fidelity(PAIR, [np.zeros(36), np.ones(36)], BELL, background=[[0], [2]])
    assert np.isnan([found.value, found.low, found.high]).all()
    with pytest.raises(PhotonsimError, match="does not fit"):
        unbiased_fidelity(PAIR, np.ones(36), [1, 0])


def test_quantiles_fail_near_one_and_when_shifted_but_not_for_exact_counts():
    cases = [(0.9, 0.89, 0.91, 0.9), (0.99, 0.985, 0.995, 0.99), (0.8, 0.77, 0.79, 0.8), (1, 1, 1, 1)]
    assert quantiles_fail(*np.transpose(cases)).tolist() == [False, True, True, False]
