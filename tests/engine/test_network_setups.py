"""The bundled setups with lasers, networks and many photons, against their closed forms."""

import csv
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from shortcuts import exact, rates

import photonsim as ps
from photonsim.bench.load import bundled_setups
from photonsim.optics.components.networks import haar_random
from photonsim.studies.simulation.pattern_samples import sample_patterns


@pytest.mark.parametrize("name", ["hom-lasers", "heralded-cz", "decoy-bb84", "boson-sampling"])
def test_each_is_short(name):
    assert len(bundled_setups()[name].read_text(encoding="utf-8").splitlines()) < 40


@pytest.mark.parametrize("mean", [1e-4, 0.01, 2])
def test_the_dip_of_two_lasers_is_half_deep(mean):
    found = exact("hom-lasers", mean_photons=mean, dark_rate=0)["rates"][:, 0]
    seen, overlap = 0.6 * mean, np.exp(-(np.linspace(-3, 3, 41) ** 2) / 2)
    expected = np.expm1(-seen) ** 2 - 2 * np.exp(-seen) * (special.i0(seen * overlap) - 1)
    np.testing.assert_allclose(found, 80e6 * expected, rtol=1e-6)
    assert mean > 1e-3 or found.min() / found.max() == pytest.approx(0.5, abs=1e-3)


def test_the_heralded_gate_is_a_cz_in_2_of_27_pulses():
    result = exact("heralded-cz")
    np.testing.assert_allclose(result["rates"][..., 1], 1e6 * 2 / 27, rtol=1e-12)
    assert float(result["p_herald"]) == pytest.approx(2 / 27)
    assert float(result["fidelity"]) == pytest.approx(1, abs=1e-6)


def test_the_decoy_state_bounds_and_key_rate():
    result = exact("decoy-bb84")
    eta, silent = 0.1 * 10 ** (-0.02 * np.linspace(0, 180, 19)), np.exp(-1e-6)
    right, wrong = (1 - silent * np.exp(-0.5 * eta * share) for share in (0.99, 0.01))
    gain = 1 - (1 - right) * (1 - wrong)
    qber = wrong * (1 - right / 2) / gain
    np.testing.assert_allclose(result["gain"], gain, rtol=1e-6)
    np.testing.assert_allclose(result["qber"], qber, rtol=1e-6)

    # The decoys bound the true yield and error of single photons from the safe side, and closely.
    y1 = 1 - silent**2 * (1 - eta)
    e1 = (0.01 * eta + (1 - silent) * (1 - 0.02 * eta)) / y1
    assert (0.95 * y1 < result["y1"]).all() and (result["y1"] < y1).all()
    assert (e1 < result["e1"]).all() and (result["e1"] < 1.2 * e1).all()

    def entropy(p):
        return (special.entr(p) + special.entr(1 - p)) / np.log(2)

    y1, e1 = np.asarray(result["y1"]), np.asarray(result["e1"])
    key = 50e6 * (0.5 * np.exp(-0.5) * y1 * (1 - entropy(e1)) - 1.16 * gain * entropy(qber))
    np.testing.assert_allclose(result["key_rate"], np.maximum(key, 0), rtol=1e-5)
    assert key[0] > 0 > key[-1]


@pytest.mark.parametrize("visibility", [0, 1])
def test_boson_sampling_gives_permanents(visibility):
    found = rates(ps.load("boson-sampling").vary({"visibility": visibility, "g2": 0}))
    network = haar_random(8, 1)
    for clicks in itertools.combinations(range(8), 4):
        terms = np.array([network[clicks, order].prod() for order in itertools.permutations(range(4))])
        probability = abs(terms.sum()) ** 2 if visibility else (abs(terms) ** 2).sum()
        label = "-".join(f"D{index + 1}" for index in clicks)
        assert found[label] == pytest.approx(80e6 * (0.3 * 0.8) ** 4 * probability, rel=1e-9)


def test_samples_follow_the_listed_patterns(cli):
    outcome = cli("sample", "boson-sampling", "--samples", "3000", "--seed", "4", "--set", "g2=0.2")
    assert (outcome.status, outcome.err) == (0, "")
    with open("samples.csv") as file:
        labels = [row["pattern"] for row in csv.DictReader(file)]
    bench = ps.load("boson-sampling").vary({"g2": 0.2})
    again = sample_patterns(bench, 3000, seed=4)
    assert labels == again.labels
    listed = {label: rate for label, rate in rates(bench).items() if "-" in label}
    total, counts = sum(listed.values()), Counter(labels)
    expected = [3000 * rate / total for rate in listed.values()]
    assert stats.chisquare([counts[label] for label in listed], expected).pvalue > 0.01
    assert again.rate == pytest.approx(total, abs=3 * again.rate_error)
    assert cli("sample", "boson-sampling").status == 2


def test_patterns_that_are_too_many_to_list_can_be_sampled():
    paths = [f"p{index}" for index in range(30)]
    bench = ps.Bench(
        sources=[ps.SinglePhoton(path, 1e6, brightness=0.1) for path in paths[:9]],
        optics=[ps.Unitary(paths, "random", seed=3)],
        detectors={path.upper(): ps.SPAD(path, dead_time="2 us") for path in paths},
        counting=ps.Counting(patterns=9),
    )
    with pytest.raises(ps.PhotonsimError, match="photonsim sample"):
        ps.run(bench)
    with pytest.warns(ps.PhotonsimWarning, match="leave out dead time"):
        found = sample_patterns(bench, 50, seed=1)
    assert len(set(found.labels)) == 50 and "50 patterns of 9 clicks" in repr(found)


@pytest.mark.parametrize(
    ("change", "samples", "words"),
    [
        ({}, 0, "number of samples is 0"),
        ({"counting": ps.Counting()}, 5, "counts no patterns"),
        ({"sources": [ps.Laser("p1", 1e3)]}, 5, "only with pulsed sources"),
    ],
)
def test_what_cannot_be_sampled_is_refused(change, samples, words):
    with pytest.raises(ps.PhotonsimError, match=words):
        sample_patterns(replace(ps.load("boson-sampling"), **change), samples)


def test_samples_say_what_dark_counts_add_between_the_pulses():
    bench = ps.Bench(
        sources=[ps.SinglePhoton("a", "1 MHz", brightness=0.1)],
        optics=[ps.BS(["a", "b"])],
        detectors={path.upper(): ps.SPAD(path, dark_rate="1 kHz") for path in "ab"},
        counting=ps.Counting(window="10 ns", patterns=1),
    )
    with pytest.warns(ps.PhotonsimWarning, match=r"a further 1\.98e\+03 Hz"):
        sample_patterns(bench, 10, seed=1)


@pytest.mark.parametrize("term", ["A>=2", "not A=1"])
def test_a_range_of_photon_numbers_is_refused(term):
    with pytest.raises(ps.PhotonsimError, match="only for an exact photon number"):
        ps.Bench(
            sources=[ps.SinglePhoton("a", "1 MHz")],
            detectors={"A": ps.SPAD("a", resolves=3)},
            counting=ps.Counting(coincidences=[["clock", term]]),
        )
