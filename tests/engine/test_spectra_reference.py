"""Random benches with filters, birefringence and delays inside interferometers, against frequency grids."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from frequency_reference import all_click, cw_rates, mode, omega_of, pulse_no_clicks, sigma_of
from random_benches import random_spectral_optics
from shortcuts import rates, table_of

import photonsim as ps

CENTRE, WIDTH = omega_of(810e-9), sigma_of(5e-9, 810e-9)
SPECTRUM = {"wavelength": "810 nm", "bandwidth": "5 nm"}


def bench_of(rng, sources, paths, folds=(2,)):
    names = [path.upper() for path in paths]
    return ps.Bench(
        sources=sources,
        optics=random_spectral_optics(rng, list(paths), 5),
        detectors={name: ps.SPAD(name.lower(), float(rng.uniform(0.4, 1))) for name in names},
        counting=ps.Counting(coincidences=[c for n in folds for c in itertools.combinations(names, n)]),
    )


def gaussian(x, width):
    return np.exp(-(x**2) / (4 * width**2))


def agree_cw(bench, expected):
    names, found = list(bench.detectors), rates(bench)
    for d, e in itertools.combinations_with_replacement(range(len(names)), 2):
        assert found[names[d] if d == e else f"{names[d]}-{names[e]}"] == pytest.approx(expected[d, e], 1e-7)


@pytest.mark.parametrize("seed", range(9))
def test_cw_pairs_agree_with_a_frequency_grid(seed):
    rng = np.random.default_rng(seed)
    overlap, (first, second) = float(rng.uniform()), map(str, rng.choice(list("HVDARL"), 2))
    keys = {"visibility": overlap, **SPECTRUM}
    if seed % 3:
        source = ps.SPDC(["a", "b"], 1, polarization=[first, second], **keys)
        terms = [(1, first, second)]
    else:
        source = ps.EntangledPair(["a", "b"], 1, state="psi-", balance=0.6, phase=0.4, **keys)
        terms = [(np.cos(0.6), "H", "V"), (-np.exp(0.4j) * np.sin(0.6), "V", "H")]
    bench = bench_of(rng, [source], "abc")
    setting, x = table_of(bench), np.linspace(-9, 9, 301) * WIDTH
    terms = [(weight, mode(setting, "a", p), mode(setting, "b", q)) for weight, p, q in terms]
    agree_cw(bench, cw_rates(setting, terms, gaussian(x, WIDTH), x, CENTRE, overlap))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("paths", ["ab", "aa"])
def test_cw_pairs_of_two_colours_agree_with_a_frequency_grid(seed, paths):
    source = ps.SPDC(list(paths), 1, wavelength="808 nm", pump_wavelength="405 nm", bandwidth="5 nm")
    bench = bench_of(np.random.default_rng(seed), [source], "abc")
    bench = replace(
        bench, optics=[ps.BS(["a", "b"]), ps.BS(["b", "c"]), *bench.optics]
    )  # both reach each delay
    setting, x = table_of(bench), np.linspace(-10, 10, 301) * WIDTH
    amplitude = gaussian(x + CENTRE - omega_of(808e-9), sigma_of(5e-9, 808e-9))
    terms = [(1, mode(setting, paths[0], "H"), mode(setting, paths[1], "H"))]
    agree_cw(bench, cw_rates(setting, terms, amplitude, x, CENTRE))


def joint(x, pump_width):
    return gaussian(x[:, None] + x, sigma_of(pump_width, 405e-9)) * gaussian((x[:, None] - x) / 2, WIDTH)


def agree_pulsed(bench, no_click):
    names, known = list(bench.detectors), {}

    def remembered(detectors):
        return known[detectors] if detectors in known else known.setdefault(detectors, no_click(detectors))

    for label, rate in rates(bench).items():
        detectors = tuple(names.index(name) for name in label.split("-"))
        assert rate == pytest.approx(all_click(remembered, detectors), rel=1e-6, abs=1e-13), label


@pytest.mark.parametrize(("seed", "mean"), [(0, 0.1), (2, 0.01)])
def test_a_pulsed_joint_spectrum_agrees_with_the_walrus(seed, mean):
    source = ps.SPDC(["a", "b"], mean, 1, polarization=["D", "R"], pump_bandwidth="1 nm", **SPECTRUM)
    bench = bench_of(np.random.default_rng(seed), [source], "abc", (2, 3))
    setting, x = table_of(bench), np.linspace(-7, 7, 44) * WIDTH
    squeezer = mode(setting, "a", "D"), mode(setting, "b", "R"), joint(x, 1e-9), mean
    agree_pulsed(bench, pulse_no_clicks(setting, [squeezer], x, CENTRE))


def test_separable_pulses_of_two_colours_agree_with_the_walrus():
    source = ps.SPDC(["a", "b"], 0.1, 1, wavelength="809 nm", pump_wavelength="405 nm", bandwidth="5 nm")
    optics = [ps.BS(["a", "b"]), ps.Delay("a", "150 fs"), ps.BS(["a", "b"], 0.3), ps.Delay("b", "90 fs")]
    bench = replace(bench_of(np.random.default_rng(0), [source], "ab"), optics=[*optics, ps.BS(["a", "b"])])
    setting, x = table_of(bench), np.linspace(-7, 7, 30) * WIDTH
    detuning, width = omega_of(809e-9) - CENTRE, sigma_of(5e-9, 809e-9)
    product = np.outer(gaussian(x - detuning, width), gaussian(x + detuning, width))
    squeezer = mode(setting, "a", "H"), mode(setting, "b", "H"), product, 0.1
    agree_pulsed(bench, pulse_no_clicks(setting, [squeezer], x, CENTRE))


def test_two_joint_spectra_on_one_pump_agree_with_the_walrus():
    sources = [
        ps.SPDC(["a", "b"], 0.1, 1, pump_bandwidth="1.5 nm", **SPECTRUM),
        ps.SPDC(["c", "d"], 0.05, 1, pump_bandwidth="1 nm", pump_phase=0.7, **SPECTRUM),
    ]
    bench = bench_of(np.random.default_rng(4), sources, "abcd", (4,))
    setting, x = table_of(bench), np.linspace(-7, 7, 36) * WIDTH
    a, b, c, d = (mode(setting, path, "H") for path in "abcd")
    squeezers = [(a, b, joint(x, 1.5e-9), 0.1), (c, d, np.exp(0.7j) * joint(x, 1e-9), 0.05)]
    agree_pulsed(bench, pulse_no_clicks(setting, squeezers, x, CENTRE))


def test_a_pair_in_one_mode_and_a_locked_laser_agree_with_the_walrus():
    sources = [
        ps.SPDC(["a", "a"], 0.1, 1, pump_bandwidth="1 nm", pump="one", **SPECTRUM),
        ps.Laser("b", 0.3, 1, "D", pump="one", pump_phase=0.4, wavelength="810 nm", bandwidth="4 nm"),
    ]
    bench = bench_of(np.random.default_rng(5), sources, "abc", (2, 3))
    setting, x = table_of(bench), np.linspace(-7, 7, 44) * WIDTH
    laser = mode(setting, "b", "D"), np.exp(0.4j) * gaussian(x, 0.8 * WIDTH), 0.3
    squeezer = mode(setting, "a", "H"), None, joint(x, 1e-9), 0.1
    agree_pulsed(bench, pulse_no_clicks(setting, [squeezer], x, CENTRE, [laser]))
