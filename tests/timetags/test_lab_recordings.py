"""Slow pulses, few counts, and histograms as taggers save them."""

import h5py
import numpy as np
import pytest

import photonsim as ps

DELAYS = np.arange(0, 200, 0.1)  # ns


def comb(centre, low=0):
    """Peaks 12.5 ns apart about 62.3 ns. Those `low` periods from it have 3/4 of the height."""
    heights = {k: centre if k == 0 else 0.75 if abs(k) == low else 1 for k in range(-6, 13)}
    return sum(1000 * h * np.exp(-abs(DELAYS - 62.3 - 12.5 * k) / 0.5) for k, h in heights.items()).round()


def histogram(folder, counts):
    np.savetxt(folder / "delays.csv", np.c_[DELAYS, counts], "%g", ",", header="delay (ns),counts")
    return folder / "delays.csv"


def tags(folder, first, second):
    with h5py.File(folder / "tags.hdf5", "w") as file:
        for name, times in (("ch1", first), ("ch2", second)):
            file[f"{name}/timestamps"] = np.sort(times).astype(np.int64)
            file[name].attrs["time_unit"] = "ps"
    return folder / "tags.hdf5"


@pytest.mark.parametrize("period", [10**6, 10**7])
def test_pulses_that_are_slower_than_the_usual_span(tmp_path, period):
    random = np.random.default_rng(1)
    draws, pulses = random.random(40_000), period * np.arange(1, 40_001)
    first, second = draws < 0.2, (draws > 0.19) & (draws < 0.39)  # g² = 0.01 / 0.2²
    file = tags(tmp_path, pulses[first], pulses[second] + random.normal(4300, 100, second.sum()))
    found = ps.g2(file)
    assert (found.value, found.period) == pytest.approx((0.25, period * 1e-12), rel=0.15)
    counted = ps.count_tags(file, align=True)
    assert counted.delays["ch1-ch2"] == pytest.approx(4.3e-9, abs=5e-11)
    assert counted.counts[0] == (first & second).sum()


def test_the_emptiness_beside_a_peak_is_no_dip(tmp_path):
    random = np.random.default_rng(2)
    for delay in range(4000, 4800, 100):
        pairs = random.uniform(0, 1e12, 100)
        found = ps.count_tags(tags(tmp_path, pairs, pairs + random.normal(delay, 250, 100)))
        assert found.delays["ch1-ch2"] == pytest.approx(delay * 1e-12, abs=1.5e-10)


def test_bunching_that_outlasts_the_span_is_a_warning(tmp_path):
    random = np.random.default_rng(3)
    brightness = random.exponential(5, 2000)
    cells = [np.repeat(np.arange(2000), random.poisson(brightness)) for _ in range(2)]
    file = tags(tmp_path, *(1e8 * (own + random.random(len(own))) for own in cells))
    with pytest.warns(UserWarning, match="bunched for longer|No peak"):
        assert "bunched for longer" in ps.g2(file).remarks[-1]


def test_bins_that_were_not_measured_are_left_out(tmp_path):
    measured = (DELAYS > 6) & (DELAYS < 131)
    assert ps.g2(histogram(tmp_path, comb(0.3) * measured)).value == pytest.approx(0.3, abs=0.003)
    dip = (3000 - 2400 * np.exp(-(((DELAYS - 60) / 8) ** 2))).round()
    found = ps.g2(histogram(tmp_path, dip * measured))
    assert found.value == pytest.approx(0.2, abs=0.01)
    assert "empty bins" in found.remarks[0]


def test_the_text_that_picoquant_exports(tmp_path):
    file = tmp_path / "curves.dat"
    header = (
        "#PicoHarp 300  Histogram Data\n#channels per curve\n2000\n#ns/channel\n0.1000\t0.2000\t\n#counts"
    )
    np.savetxt(file, np.c_[comb(0.3), comb(0.1)], "%d", "\t", header=header, comments="")
    with pytest.raises(ps.PhotonsimError, match=r"column\(s\) 1, 2"):
        ps.g2(file)
    found = ps.g2(file, columns={"counts": "2"})
    assert (found.value, found.period) == pytest.approx((0.1, 25e-9), rel=0.02)
    file.write_text(file.read_text()[:-3] + "x")
    with pytest.raises(ps.PhotonsimError, match="whole counts"):
        ps.g2(file)


def test_an_interferometer_that_delays_by_two_periods(tmp_path):
    with pytest.warns(UserWarning, match="±2 periods"):
        assert ps.hom_visibility(histogram(tmp_path, comb(0.05, low=2))).value == pytest.approx(
            0.9, abs=0.003
        )
