import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from photonsim.common.errors import PhotonsimError
from photonsim.numerics.poisson import poisson
from photonsim.numerics.random_streams import derive, root_key
from photonsim.tomography.bootstrap import interval, resample
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import estimate
from photonsim.tomography.measures import fidelity

QUBIT, PROCESS = Design.standard("state", 1), Design.standard("process", 1)
IDENTITY = np.array([1, 0, 0, 1]) / np.sqrt(2)
KEYS = derive(root_key(1, "test"), np.arange(400))


def depolarized_counts(truth, total, repeats):
    choi = (4 * truth - 1) / 3 * np.outer(IDENTITY, IDENTITY) + (1 - truth) / 3 * np.eye(4)
    return np.random.default_rng(1).poisson(total * PROCESS.probabilities(choi) / 9, (repeats, 36))


def test_interval_is_the_propagated_poisson_error():
    """On a minimal set the fidelity to H is (n_H − b)/(n_H + n_V − 2b), for equal exposures of the two."""
    design, exposure = Design(QUBIT.project[[0, 1, 2, 4]]), [1, 1, 2, 3]
    fitted = estimate(design, [7500, 3500, 10_500, 15_500], exposure, 500)
    low, high = interval(fidelity(resample(design, fitted, KEYS[0], 5000, exposure, 500), [1, 0]), axis=0)
    error = np.sqrt(0.3**2 * 7500 + 0.7**2 * 3500) / 10_000
    assert_allclose([0.7 - low, high - 0.7], error, rtol=0.06)


def test_intervals_cover_the_truth_two_times_in_three():
    fitted = estimate(PROCESS, depolarized_counts(0.9, 1e4, 400))
    low, high = interval(fidelity(resample(PROCESS, fitted, KEYS, 100), IDENTITY), axis=1)
    assert 0.6 < np.mean((low < 0.9) & (high > 0.9)) < 0.76


def test_resamples_are_fits_of_the_draws_that_their_keys_name():
    exposure, background = np.array([[1.0], [3.0]]) + np.arange(36) / 360, np.array([[0.0], [2.0]])
    fitted = estimate(PROCESS, depolarized_counts(0.999, 1e4, 2), exposure, background)
    draws = derive(derive(KEYS[:2, None], np.arange(11))[..., None], np.arange(36))
    counts = poisson(draws, np.broadcast_to(fitted.expected[:, None], draws.shape))
    refitted = estimate(PROCESS, counts, exposure[:, None], background[:, None])
    assert_allclose(resample(PROCESS, fitted, KEYS[:2], 11, exposure, background), refitted.matrix, atol=2e-5)


def test_resamples_do_not_depend_on_batch_threads_or_their_number(monkeypatch):
    counts = depolarized_counts(0.99, 1e3, 5) * np.arange(5)[:, None]
    monkeypatch.setenv("PHOTONSIM_THREADS", "3")
    together = resample(PROCESS, estimate(PROCESS, counts), KEYS[:5], 901)
    monkeypatch.setenv("PHOTONSIM_THREADS", "1")
    for one, key, matrices in zip(counts, KEYS, together, strict=False):
        assert_array_equal(resample(PROCESS, estimate(PROCESS, one), key, 450), matrices[:450])
    assert_array_equal(together[0], [np.eye(4) / 2] * 901)


def test_limits_of_the_arguments():
    fitted = estimate(QUBIT, np.full((2, 6), 5), background=1)
    assert resample(QUBIT, fitted, KEYS[:2], 0, background=1).shape == (2, 0, 2, 2)
    with pytest.raises(PhotonsimError, match="its own key"):
        resample(QUBIT, fitted, KEYS[0], 10)
    with pytest.raises(PhotonsimError, match="number of resamples"):
        resample(QUBIT, fitted, KEYS[:2], -1)
    with pytest.raises(PhotonsimError, match="36 settings"):
        resample(PROCESS, fitted, KEYS[:2], 10)
