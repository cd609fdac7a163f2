"""The rate model against time tags and closed forms. Any warning here is an error."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tag_benches import CW, MIXED, PHOTONS, PULSED, REAL, heralded

from photonsim.bench.load import load
from photonsim.bench.sweep.one_setting import choose_setting
from photonsim.engine.rates import exact_rates
from photonsim.timetags.simulate import simulate_tags

pytestmark = pytest.mark.filterwarnings("error::photonsim.common.errors.PhotonsimWarning")

PAIRS = "[[H, A], [A, B], [H, not A]]"
SLOW = PULSED.replace("76 MHz", "5 MHz")
RARE = PHOTONS.replace("5 MHz", "300 kHz").replace("0.2", "1").replace("0.7", "1")
SOURCES = {"cw": CW, "pulsed": PULSED, "mixed": MIXED, "photons": PHOTONS}
TIMING = {
    "ideal": {},
    "zero window": {"window": "0 s", "dead_time": "20 ns"},
    "dead time": {"dead_time": "20 ns"},
    "afterpulsing": {"dead_time": "20 ns", "afterpulsing": 0.01},
    "jitter": {"jitter": "300 ps"},
    "wide window": {"window": "70 ns"},
    "everything": {"window": "70 ns", "dead_time": "20 ns", "afterpulsing": 0.002, "jitter": "150 ps"},
}
CASES = {f"{a}, {b}": {"sources": SOURCES[a], **TIMING[b]} for a in SOURCES for b in TIMING} | {
    "jitter fills the window": {"sources": MIXED, "channels": PAIRS, "window": "1 ns", "jitter": "600 ps"},
    "pulses at the edge": {"sources": PULSED, "channels": PAIRS, "window": "26 ns", "jitter": "400 ps"},
    "jitter washes out the pulses": {
        "sources": PULSED,
        "channels": PAIRS,
        "window": "30 ns",
        "jitter": "10 ns",
    },
    "afterpulses inside the window": {"window": "300 ns", "afterpulsing": 0.08, "channels": PAIRS},
    "a stream between slow pulses": {"sources": f"{CW}, {SLOW}", "window": "30 ns"},
    "dark counts beside bright, rare pulses": {
        "sources": RARE,
        "channels": PAIRS,
        "window": "30 ns",
        "dead_time": "20 ns",
        "dark_rate": "200 kHz",
    },
    "singles at any load": {"channels": "[]", "dead_time": "2 us", "afterpulsing": 0.5},
}


def model(bench):
    return exact_rates(choose_setting(bench, 0).evaluated)


@pytest.mark.parametrize("case", CASES)
def test_tags_agree_within_counting_error(case):
    found = simulate_tags(heralded(duration="0.5 s", **CASES[case]), seed=1)
    assert found.tags > 300_000
    assert abs(found.deviations).max() < 4, dict(zip(found.rows, found.deviations.round(1), strict=True))


@pytest.mark.parametrize("name", ["retrieval-lab", "cnot-lab", "bell", "hom-dip", "hom-fourfold"])
def test_bundled_setups_agree(name):
    assert abs(simulate_tags(load(name), duration="1 s", seed=2).deviations).max() < 4


def test_a_dead_herald_counts_two_pairs_once():
    """Of two pairs in a window, the later cannot trigger if the earlier has: a factor of 1 − η/2."""
    dim = {
        "sources": CW.replace("1 MHz", "10 Hz"),
        "efficiency": 0.8,
        "dark_rate": 0,
        "channels": "[[H, A, B]]",
    }
    ratio = model(heralded(**dim, dead_time="20 ns")).total[0] / model(heralded(**dim)).total[0]
    assert ratio == pytest.approx(1 - 0.8 / 2, rel=1e-5)


def test_jitter_costs_pulsed_accidentals_what_it_costs_coincidences():
    dim = {"sources": PULSED.replace("2 MHz", "1 kHz"), "window": "1 ns", "dark_rate": 0}
    sharp, blurred = model(heralded(**dim)), model(heralded(**dim, jitter="500 ps"))
    assert blurred.total[0] / sharp.total[0] == pytest.approx(math.erf(0.5))
    assert blurred.accidentals[0] / sharp.accidentals[0] == pytest.approx(math.erf(0.5))


@pytest.mark.parametrize(
    ("keys", "remark"),
    [
        ({"dead_time": "100 ns"}, "dead more than 5%"),
        ({"dead_time": "200 ns", "channels": PAIRS}, "dead more than 10%"),
        ({"afterpulsing": 0.2}, "afterpulsing is above 10%"),
        ({"sources": PULSED, "jitter": "1 ns"}, "edge of the window of H-A-B"),
        ({"sources": PULSED, "window": "26 ns", "jitter": "100 ps"}, "edge of the window of H-A-B"),
        (
            {"sources": PHOTONS.replace("0.7", "1"), "dark_rate": 0, **REAL},
            "false clicks between pulses matters to A-B",
        ),
        ({"window": "0 s", **REAL}, "jitter has no effect"),
    ],
)
def test_a_run_beyond_the_approximations_warns(keys, remark):
    assert any(remark in text for text in model(heralded(**keys)).remarks)


times = st.sampled_from(["0 s", "1 ps", "2 ns", "12.5 ns", "1 us", "1 ms"])
EXTREMES = [*SOURCES.values(), PHOTONS.replace("0.2", "1"), MIXED.replace("1 MHz", "100 GHz")]


@given(st.sampled_from(EXTREMES), times, times, times, st.sampled_from([0, 0.5]), st.sampled_from([0, 1]))
def test_rates_stay_sane_at_the_limits(sources, window, dead_time, jitter, afterpulsing, efficiency):
    spad = {"dead_time": dead_time, "jitter": jitter, "afterpulsing": afterpulsing, "efficiency": efficiency}
    rates = model(heralded(sources, window, **spad))
    triggers = rates.total[[-3, -2, -3, -2, -3, -3, -3, -2, -1]]
    for found in (rates.total, rates.accidentals):
        assert np.all((found >= 0) & (found <= triggers * (1 + 1e-6)))
