import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from tag_benches import heralded
from tagger_files import PERIOD, save_npz

import photonsim as ps
from photonsim.common.errors import PhotonsimError, PhotonsimWarning
from photonsim.plots.plotting import plot
from photonsim.timetags.correlation import g2, hom_visibility
from photonsim.timetags.recount import count_tags
from photonsim.timetags.simulate import simulate_tags

DELAYS = np.arange(-2000, 2001) * 0.1  # ns


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def comb(areas, zero=31.3, period=12.5, decay=0.3):
    """Mean counts of two-sided exponential peaks. `areas(k)` is that of peak k."""
    numbers = np.arange(-25, 26)
    shapes = np.exp(-np.abs(DELAYS - zero - period * numbers[:, None]) / decay) * 0.1 / (2 * decay)
    return np.array([areas(k) for k in numbers]) @ shapes


@pytest.fixture
def histogram(tmp_path):
    def save(means, seed=0, name="histogram.csv"):
        counts = np.random.default_rng(seed).poisson(means)
        np.savetxt(tmp_path / name, np.column_stack([DELAYS, counts]), "%.1f;%d", header="Delay (ns);Counts")
        return tmp_path / name

    return save


def test_the_error_of_a_pulsed_g2_covers_the_truth(histogram):
    means = comb(lambda k: 500 if k else 100)
    found = [g2(histogram(means, seed)) for seed in range(25)]
    pulls = np.array([(one.value - 0.2) / one.error for one in found])
    assert abs(pulls.mean()) < 0.6 and 0.6 < pulls.std() < 1.4
    assert all(abs(one.zero - 31.3e-9) < 1e-10 and abs(one.period - 12.5e-9) < 1e-11 for one in found)


def test_a_blinking_source_is_measured_against_the_far_peaks(histogram):
    with pytest.warns(PhotonsimWarning, match="blinks"):
        found = g2(histogram(comb(lambda k: 5000 * (1 + np.exp(-abs(k) / 2)) if k else 500)))
    assert found.value == pytest.approx(0.1, abs=3 * found.error)


def test_a_laser_has_no_marked_zero_and_says_so(histogram):
    path = histogram(comb(lambda k: 5000))
    with pytest.warns(PhotonsimWarning, match="--zero"):
        assert g2(path).value == pytest.approx(1, abs=0.05)
    assert g2(path, zero="31.3 ns").value == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("dip", "bunching"), [(0.9, 0), (-1, 0), (1.4, 0.6)])
def test_cw_light_gives_the_value_in_its_dip_or_peak(histogram, dip, bunching):
    apart = np.abs(DELAYS - 20)
    shape = 1 - dip * np.exp(-apart / 2) + bunching * np.exp(-apart / 15)
    found = g2(histogram(400 * shape), window="0.5 ns")
    assert found.period is None and found.zero == pytest.approx(20e-9, abs=2e-10)
    assert found.value == pytest.approx(shape[apart < 0.25].mean(), abs=4 * found.error)


def test_hom_visibility_alone_and_against_a_reference(histogram):
    def interferometer(visibility):
        return comb(lambda k: 4000 * {0: (1 - visibility) / 2, 1: 0.75}.get(abs(k), 1))

    path, crossed = histogram(interferometer(0.9)), histogram(interferometer(0), 1, "crossed.csv")
    for found in (hom_visibility(path), hom_visibility(path, reference=crossed)):
        assert found.value == pytest.approx(0.9, abs=3 * found.error) and 0.006 < found.error < 0.009


def test_clusters_of_peaks_need_their_separation(histogram):
    centre, sides = (1, 2, 2 * (1 - 0.8), 2, 1), (1, 4, 6, 4, 1)
    means = sum(
        comb(lambda k, j=j: 1000 * (sides if k else centre)[j + 2], 31.3 + 2 * j, decay=0.15)
        for j in range(-2, 3)
    )
    with pytest.raises(PhotonsimError, match="--separation"):
        hom_visibility(histogram(means))
    found = hom_visibility(histogram(means), separation="2 ns")
    assert found.value == pytest.approx(0.8, abs=3 * found.error)


def test_g2_from_tags_equals_that_of_the_histogram_that_count_saves(cli):
    rng = np.random.default_rng(2)
    pulses = np.arange(300_000) * PERIOD
    photons = rng.choice(3, len(pulses), p=[0.796, 0.2, 0.004])
    at_first = rng.binomial(photons, 0.5)
    first, second = (
        pulses[hit] + rng.normal(0, 200, hit.sum()) for hit in (at_first > 0, photons > at_first)
    )
    save_npz("hbt.npz", ch0=first, ch1=second + 71_000)
    tags = json.loads(cli("count", "hbt.npz", "--g2", "--out", "g2.png", "--json").out)
    assert tags["g2"] == pytest.approx(0.002 / 0.103**2, abs=3 * tags["g2_error"])
    assert tags["zero"] == pytest.approx(71e-9, abs=1e-10)
    assert json.loads(cli("count", "g2.csv", "--g2", "--json").out)["g2"] == pytest.approx(tags["g2"])
    assert "would be replaced" in cli("count", "g2.csv", "--g2", "--out", "g2.png", "--overwrite").err


def test_delays_are_found_and_a_heralded_g2_makes_up_for_them(tmp_path):
    rng = np.random.default_rng(3)
    heralds = np.sort(rng.uniform(0, 1e11, 20_000))
    outcome = rng.choice(4, len(heralds), p=[0.59, 0.2, 0.2, 0.01])
    a, b = (heralds[hit] + rng.normal(0, 100, hit.sum()) for hit in (outcome % 2 == 1, outcome > 1))
    path = save_npz(tmp_path / "tags.npz", ch0=heralds, ch1=a + 250_000, ch2=b - 33_000)
    with pytest.warns(PhotonsimWarning, match="--align"):
        found = count_tags(path)
    assert found.delays == pytest.approx(
        {"ch0-ch1": 250e-9, "ch0-ch2": -33e-9, "ch1-ch2": -283e-9}, abs=5e-11
    )
    assert count_tags(path, align=True).counts[0] == pytest.approx(len(a), abs=5)
    found = g2(path, "ch0-ch1-ch2")
    assert found.value == pytest.approx(0.01 / 0.21**2, abs=3 * found.error)
    cells = rng.poisson(20_000 * np.array([0.59, 0.2, 0.2, 0.01]), (4000, 4)).T
    spread = np.std(cells.sum(axis=0) * cells[3] / (cells[1] + cells[3]) / (cells[2] + cells[3]))
    assert found.error == pytest.approx(spread, rel=0.1) and "heralded g²(0)" in plot(found).get_suptitle()


def test_one_arm_of_simulated_pulsed_pairs_is_thermal(tmp_path):
    source = "{type: spdc, paths: [h, a], pair_rate: 2 MHz, repetition_rate: 76 MHz, schmidt_modes: 1}"
    simulate_tags(heralded(source, duration="0.1 s", channels="[[H, A]]"), seed=1, out=tmp_path)
    found = g2(tmp_path, "A-B")
    assert found.value == pytest.approx(2, abs=0.05 + 3 * found.error)


def test_the_counts_of_a_scan_feed_fit(cli):
    delays, folders = np.linspace(-0.4, 0.4, 7), [f"at{index}" for index in range(7)]
    for folder, delay in zip(folders, delays, strict=True):
        simulate_tags(
            ps.load("hom-dip").vary({"delay": f"{delay} ps", "visibility": 0.7}), seed=1, out=folder
        )
    assert cli("count", *folders, "--out", "scan.csv").status == 0
    assert (
        cli("count", *folders, "--at", "delay=-0.4ps:0.4ps:7", "--name", "D0=A", "--out", "b.csv").status == 0
    )
    assert Path("b.csv").read_text().startswith("delay (ps),seconds,window (ns),A-D1,A,D1,file\n-0.4,")
    fitted = json.loads(cli("fit", "hom-dip", "scan.csv", "--free", "visibility", "--json").out)
    assert fitted["parameters"]["visibility"]["value"] == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--g2 --hom", "--hom applies only"),
        ("--zero 1ns", "--zero applies only"),
        ("--g2 --max-delay 2us", "--max-delay applies only"),
        ("--g2 --span 1ns", "histogram already"),
        ("--g2 --window 20ns", "takes in several"),
        ("--g2 --zero 1us", "does not cover"),
        ("", "add --g2 or --hom"),
    ],
)
def test_options_that_do_not_apply_are_refused(cli, histogram, arguments, message):
    outcome = cli("count", histogram(comb(lambda k: 500 if k else 100)), *arguments.split())
    assert outcome.status == 2 and message in outcome.err


def test_one_side_peak_on_each_side_needs_the_period(tmp_path):
    counts = np.random.default_rng(1).poisson(comb(lambda k: 5000 if k else 500, zero=0))
    np.savetxt(tmp_path / "short.txt", np.c_[DELAYS, counts][abs(DELAYS) < 20], header="delay_ns counts")
    with pytest.raises(PhotonsimError, match="--period"):
        g2(tmp_path / "short.txt")
    assert g2(tmp_path / "short.txt", period="12.5 ns").value == pytest.approx(0.1, abs=0.015)


def test_a_normalised_histogram_is_refused(tmp_path):
    (tmp_path / "g2.txt").write_text("tau_ns counts\n-1 0.98\n0 0.2\n1 1.01\n")
    with pytest.raises(PhotonsimError, match="raw counts"):
        g2(tmp_path / "g2.txt")
