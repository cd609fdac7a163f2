from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from photonsim.common.errors import PhotonsimError
from photonsim.numerics.random_streams import root_key
from photonsim.tomography.bootstrap import resample
from photonsim.tomography.design import Design
from photonsim.tomography.efficiencies import fit_efficiencies
from photonsim.tomography.estimate import estimate
from photonsim.tomography.measures import fidelity
from photonsim.tomography.states import all_labels, ket, kets
from photonsim.tomography.unbiased import unbiased_fidelity

PAIR = Design.standard("state", 2)
REFLECTED = np.array([[letter in "VAL" for letter in label] for label in all_labels(2)])
BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) * 0.45 + np.eye(4) * 0.025


def test_swapped_ports_give_the_efficiencies_of_a_bell_state():
    design = Design(np.tile(PAIR.project, (2, 1)))
    reflected = np.concatenate([REFLECTED, ~REFLECTED])
    exposure = np.prod(np.where(reflected, [0.6, 1.3], 1), axis=1)
    found = fit_efficiencies(design, 1e4 * exposure * design.probabilities(BELL) + 7, reflected, background=7)
    assert_allclose(found.values, [0.6, 1.3], rtol=1e-4)
    assert_allclose(found.exposure, exposure, rtol=1e-4)


def test_the_correlations_of_a_bell_state_determine_them_in_nine_bases():
    means = 1e5 * np.prod(np.where(REFLECTED, [0.6, 1], 1), axis=1) * PAIR.probabilities(BELL)
    found = fit_efficiencies(PAIR, np.random.default_rng(0).poisson(means), REFLECTED)
    assert (abs(found.values - [0.6, 1]) < 3 * found.errors).all() and found.errors.max() < 0.01


@pytest.mark.parametrize("qubits", [1, 2])
def test_unpolarized_light_does_not_determine_them(qubits):
    """A weak port then looks like a polarization along (1, 1, 1)."""
    design = Design.standard("state", qubits)
    reflected = REFLECTED[: design.rows, -qubits:]
    counts = np.random.default_rng(0).poisson(1e5 * 0.8 ** reflected.sum(axis=1))
    with pytest.raises(PhotonsimError, match="do not determine"):
        fit_efficiencies(design, counts, reflected)


def test_error_bars_include_the_fitted_efficiency():
    design, reflected, target = Design(kets("HVDARL")), np.tile([[False], [True]], (3, 1)), ket("D")
    means = 2e4 * np.array([0.9, 0.1, 0.6, 0.4, 0.5, 0.5]) * np.tile([1, 0.7], 3)
    values, fidelities = [], []
    for counts in np.random.default_rng(1).poisson(means, (60, 6)):
        found = fit_efficiencies(design, counts, reflected)
        values.append(found.values[0])
        fidelities.append(unbiased_fidelity(design, counts, target, found.exposure).value)
    assert_allclose(found.errors[0], np.std(values), rtol=0.2)
    linear = unbiased_fidelity(design, counts, target, found.exposure, None, found.exposure_errors)
    assert_allclose(np.sqrt(linear.variance), np.std(fidelities), rtol=0.2)
    assert linear.variance > 2 * unbiased_fidelity(design, counts, target, found.exposure).variance
    fitted = estimate(design, counts, found.exposure)
    samples = resample(design, fitted, root_key(1, "test"), 999, found.exposure, None, found.exposure_errors)
    assert_allclose(fidelity(samples, target).std(), np.sqrt(linear.variance), rtol=0.1)


@pytest.mark.parametrize("at_once", [4, 7, 12])
def test_resamples_keep_their_own_conditions_however_they_are_cut_up(monkeypatch, at_once):
    design, rng = Design.standard("state", 1), np.random.default_rng(3)
    exposure, background = rng.uniform(0.5, 2, (3, 6)), rng.uniform(0, 20, (3, 6))
    fitted = estimate(
        design, rng.poisson(200 * exposure + background), exposure=exposure, background=background
    )
    keys = np.array([root_key(seed, "test") for seed in range(3)])
    alone = [
        resample(design, replace(fitted, expected=fitted.expected[i]), keys[i], 6, exposure[i], background[i])
        for i in range(3)
    ]
    monkeypatch.setattr("photonsim.tomography.bootstrap.fits_at_once", lambda design: at_once)
    assert_allclose(resample(design, fitted, keys, 6, exposure, background), alone, atol=1e-12)
