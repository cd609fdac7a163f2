from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from permanent_reference import click_probabilities
from random_benches import random_bench
from shortcuts import exact, rates, table_of, watching

import photonsim as ps

BOTH = ps.Counting(coincidences=[["A", "B"]])


@given(st.integers(0, 2**32))
def test_random_tables_agree_with_permanents(seed):
    bench = random_bench(np.random.default_rng(seed))
    bench = replace(
        bench, counting=ps.Counting(coincidences=[*bench.counting.coincidences, ["D0", "not D1"]])
    )
    table, source = table_of(bench), bench.sources[0]
    photons = list(zip(source.paths, source.polarization, strict=True))
    expected = click_probabilities(table, photons, table.sources[0]["visibility"])
    assert exact(bench)["rates"] == pytest.approx(expected, abs=1e-10)


def test_the_hom_dip_is_gaussian():
    result = exact("hom-dip", window=0, dark_rate=0)
    overlap = 0.95 * np.exp(-((result["delay"] / 200e-15) ** 2))
    assert result["rates"][:, 0] == pytest.approx(50e3 * 0.36 * (1 - overlap) / 2)


@pytest.mark.parametrize(
    ("keys", "measure"),
    [
        ({"visibility": 0.9}, lambda low, high: 1 - low / high),
        ({"distinguishability": 0.1}, lambda low, high: 1 - low / high),
        (
            {"visibility": 0.9, "visibility_definition": "contrast"},
            lambda low, high: (high - low) / (high + low),
        ),
    ],
)
def test_both_definitions_of_visibility(keys, measure):
    bench = ps.Bench(
        parameters={"delay": "0 s"},
        sources=[ps.SPDC(["a", "b"], 1, coherence_time="1 ps", **keys)],
        optics=[ps.Delay("a", "delay"), ps.BS(["a", "b"])],
        detectors=watching("ab"),
        counting=BOTH,
        sweep={"delay": [0, "1 ns"]},
    )
    assert measure(*rates(bench)["A-B"]) == pytest.approx(0.9)


def test_a_delay_inside_an_interferometer_washes_out_its_fringes():
    bench = ps.Bench(
        parameters={"phase": "0 rad", "delay": "0 s"},
        sources=[ps.SPDC(["a", "idler"], 1, coherence_time="1 ps")],
        optics=[
            ps.BS(["a", "b"]),
            ps.Delay("a", "delay"),
            ps.Phase("a", "phase"),
            ps.Delay("b", "1 ps"),
            ps.BS(["a", "b"]),
        ],
        detectors=watching("ab"),
        sweep={"delay": "-2ps:4ps:7", "phase": "0:pi:5"},
    )
    mismatch, phase = np.linspace(-3, 3, 7)[:, None], np.linspace(0, np.pi, 5)
    assert rates(bench)["B"] == pytest.approx((1 + np.exp(-(mismatch**2) / 4) * np.cos(phase)) / 2)


def test_accidentals_are_the_singles_times_the_window():
    sources = [ps.SPDC([path, f"{path}-idler"], "100 kHz") for path in "ab"]
    bench = ps.Bench(
        sources=sources, detectors=watching("ab", dark_rate="1 kHz"), counting=replace(BOTH, window="2 ns")
    )
    result = exact(bench)
    assert result["rates"] == pytest.approx([101e3**2 * 2e-9, 101e3, 101e3], rel=2e-4)
    assert result["accidentals"][0] == pytest.approx(result["rates"][0])
    assert rates(replace(bench, counting=BOTH))["A-B"] == 0


def test_a_collinear_pair_shares_one_path():
    bench = ps.Bench(
        parameters={"turn": "0 deg"},
        sources=[ps.SPDC(["a", "a"], 1, polarization=["H", "V"], visibility=0.8)],
        optics=[ps.HWP("a", "turn"), ps.PBS(["a", "b"])],
        detectors=watching("ab"),
        counting=BOTH,
        sweep={"turn": ["0 deg", "22.5 deg"]},
    )
    assert rates(bench)["A-B"] == pytest.approx([1, 0.1])
    with pytest.raises(ps.PhotonsimError, match="overlapping polarizations"):
        rates(replace(bench, sources=[ps.SPDC(["a", "a"], 1, polarization=["H", "D"])]))


@pytest.mark.parametrize(("state", "apart"), [("psi-", 0.95), ("psi+", 0.05), ("phi+", 0.05), ("phi-", 0.05)])
def test_only_the_singlet_leaves_a_splitter_by_both_ports(state, apart):
    source = ps.EntangledPair(["a", "b"], 1, state=state, visibility=0.9)
    bench = ps.Bench(sources=[source], optics=[ps.BS(["a", "b"])], detectors=watching("ab"), counting=BOTH)
    assert rates(bench)["A-B"] == pytest.approx(apart)


def test_counts_are_poissonian_about_the_rates():
    bench = ps.load("hom-dip").vary({"duration": "2 ms"}, {"delay": "-1ps:1ps:20000"})
    result = ps.run(bench, seed=5)
    counts, means = result["counts"], result["rates"] * 2e-3
    scores = (counts - means) / np.sqrt(means)
    assert np.all(counts == counts.round())
    assert scores.mean(axis=0) == pytest.approx(0, abs=0.03)
    assert scores.var(axis=0) == pytest.approx(1, abs=0.04)
    assert np.all(counts[:, 0] <= counts[:, 1:].min(axis=1))


def test_singles_stay_poissonian_where_channels_overlap():
    bench = ps.Bench(
        parameters={"rate": "20 Hz"},
        sources=[ps.SPDC(["a", "b"], "rate")],
        detectors=watching("ab"),
        counting=ps.Counting(coincidences=[["A", "B"], ["B", "A"]]),
        sweep={"rate": "20Hz:20Hz:20000"},
    )
    counts = ps.run(bench, seed=1)["counts"]
    assert counts.mean(axis=0) == pytest.approx(20, rel=0.01)
    assert counts.var(axis=0) == pytest.approx(20, rel=0.04)


def test_two_folds_include_their_three_folds():
    bench = ps.load("heralded-g2").vary({"duration": "10 µs", "efficiency": 1}, {"mean_pairs": "3:3:20000"})
    result = ps.run(bench, seed=1)
    ha, hb, hab, h, _, _ = result["counts"].T
    assert np.all(hab <= np.minimum(ha, hb)) and np.all(ha + hb - hab <= h)
    assert result["counts"].var(axis=0) == pytest.approx(result["rates"][0] * 1e-5, rel=0.04)
