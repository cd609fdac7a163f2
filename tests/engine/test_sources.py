"""Lasers, thermal and squeezed light, noisy single photons and shared pumps, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erf, i0
from shortcuts import exact, rates, watching

import photonsim as ps

BOTH = [["A", "B"]]
SPLIT = [ps.BS(["a", "b"])]


def split(*sources, optics=SPLIT, window=0, **keys):
    counting = ps.Counting(window, coincidences=BOTH)
    return rates(
        ps.Bench(sources=sources, optics=optics, detectors=watching("ab"), counting=counting, **keys)
    )


def g2(found, window=1):
    return found["A-B"] / (found["A"] * found["B"] * window)


@pytest.mark.parametrize(
    ("source", "no_click"),
    [
        (ps.Laser("a", 0.4, 1), lambda share: np.exp(-0.4 * share)),
        (ps.Thermal("a", 0.6, 1), lambda share: 1 / (1 + 0.6 * share)),
        (ps.Squeezed("a", 0.6, 1), lambda share: (1 + np.sinh(0.6) ** 2 * share * (2 - share)) ** -0.5),
        (ps.SPDC(["a", "a"], 0.1, 1), lambda share: (1 + 0.2 * share * (2 - share)) ** -0.5),
    ],
)
def test_the_photon_statistics_of_a_pulse(source, no_click):
    found = split(source)
    assert found["A"] == pytest.approx(1 - no_click(0.5))
    assert found["A-B"] == pytest.approx(1 - 2 * no_click(0.5) + no_click(1))


def test_a_noisy_emitter_has_its_brightness_its_g2_and_a_shallower_dip():
    noisy = ps.SinglePhoton("a", 1, brightness=0.2, g2=0.03)
    assert split(noisy, optics=[ps.BS(["a", "b"], 1)])["A"] == pytest.approx(0.2)
    faint = replace(noisy, brightness=1e-5)
    assert g2(split(faint)) == pytest.approx(0.03, rel=1e-4)
    same, crossed = (split(faint, replace(faint, path="b", polarization=label))["A-B"] for label in "HV")
    signal = (1 + np.sqrt(1 - 2 * 0.03)) / 2
    assert 1 - same / crossed == pytest.approx(signal**2 / (1 + 0.03), rel=1e-4)


def test_independent_laser_pulses_have_half_a_dip():
    mean, overlap = 0.3, 0.8
    found = split(*(ps.Laser(path, mean, 1, visibility=overlap) for path in "ab"))
    expected = 1 - 2 * np.exp(-mean) * i0(mean * np.sqrt(overlap)) + np.exp(-2 * mean)
    assert found["A-B"] == pytest.approx(expected)


@pytest.mark.parametrize("clock", [None, 1e9])
def test_locked_lasers_make_fringes(clock):
    lasers = ps.Laser("a", 1, clock, pump="one"), ps.Laser("b", 1, clock, pump="one", pump_phase=0.4)
    assert split(*lasers)["A"] == pytest.approx(1 - np.sin(0.4))
    assert split(lasers[0], replace(lasers[1], pump="other"))["A"] == pytest.approx(1)


def test_two_squeezers_on_a_splitter_are_a_pair_source_only_if_locked():
    squeezers = [ps.Squeezed(path, 0.3, 1) for path in "ab"]
    mean = np.sinh(0.3) ** 2
    assert split(*squeezers)["A-B"] == pytest.approx(mean / (1 + mean))
    assert split(squeezers[0], replace(squeezers[1], pump_phase=np.pi))["A-B"] == pytest.approx(
        (1 - 1 / np.cosh(0.3)) ** 2
    )
    assert split(squeezers[0], replace(squeezers[1], pump="own"))["A-B"] < 0.6 * mean


@pytest.mark.parametrize(("randomized", "visibility"), [(False, 1), (True, 0)])
def test_consecutive_laser_pulses_interfere_unless_their_phase_is_random(randomized, visibility):
    laser = ps.Laser(
        "a", 10, "1 GHz", phase_randomized=randomized, coherence_time="10 ps", wavelength="810 nm"
    )
    optics = [*SPLIT, ps.Delay("b", "1 ns"), ps.Phase("b", 0.5), *SPLIT]
    found = split(laser, optics=optics, window="100 ps")
    assert found["B"] == pytest.approx(5 * (1 + visibility * np.cos(0.5)), rel=1e-6)


def test_a_photon_a_thousand_periods_late_still_meets_another():
    photons = [ps.SinglePhoton(path, "80 MHz", brightness=0.1, coherence_time="50 ps") for path in "ab"]
    late = np.array([0, 12.5e-6, 12.5e-6 + 50e-12, -25e-9])
    optics = [ps.Delay("a", "late"), *SPLIT]
    found = split(*photons, optics=optics, window="2 ns", parameters={"late": "0 s"}, sweep={"late": late})
    assert found["A-B"] == pytest.approx(4e5 * np.array([0, 0, 1 - np.exp(-1), 0]), abs=0.1)


def test_photons_of_two_colours_overlap_less():
    first = ps.SinglePhoton("a", 1, wavelength="810 nm", bandwidth="1 THz")
    second = replace(first, path="b", wavelength="811 nm")
    detuning = 299_792_458 * (1 / 810e-9 - 1 / 811e-9) / 1e12
    assert split(first, second)["A-B"] == pytest.approx((1 - np.exp(-2 * np.log(2) * detuning**2)) / 2)


@pytest.mark.parametrize("window", [1e-9, 1e-7, 1e-6])
def test_cw_thermal_light_bunches_within_its_coherence_time(window):
    found = split(ps.Thermal("a", 10, coherence_time="100 ns"), window=window)
    assert g2(found, window) == pytest.approx(1 + np.sqrt(np.pi) * 1e-7 / window * erf(window / 2e-7), 1e-4)


def test_cw_lasers_have_no_bunching_and_half_a_dip():
    assert g2(split(ps.Laser("a", 100), window=1e-9), 1e-9) == pytest.approx(1)
    lasers = [ps.Laser(path, 100, visibility=0.9) for path in "ab"]
    assert g2(split(*lasers, window=1e-9), 1e-9) == pytest.approx(1 - 0.9 / 2, 1e-5)


def test_a_cw_laser_and_thermal_light_bunch_together():
    sources = ps.Laser("a", 30), ps.Thermal("b", 10, coherence_time="1 us")
    assert g2(split(*sources, window=1e-9), 1e-9) == pytest.approx(1 + (10**2 - 2 * 30 * 10) / 40**2, 1e-5)


def test_a_cw_laser_needs_no_bandwidth_at_a_filter():
    optics = [ps.Filter("a", "810 nm", "2 nm"), ps.Fibre("a", "50 km", "0.2 dB/km"), *SPLIT]
    found = split(ps.Laser("a", 100, wavelength="811 nm"), optics=optics)
    assert found["A"] == pytest.approx(5 * 0.5 ** ((810 / 811) ** 2))


def test_a_cw_pair_in_one_mode_splits_half_of_the_time():
    found = split(ps.SPDC(["a", "a"], 1))
    assert (found["A-B"], found["A"]) == pytest.approx((0.5, 0.75))


@pytest.mark.parametrize("clock", [None, 1e9])
def test_two_crystals_whose_idlers_share_a_mode_induce_coherence(clock):
    first = ps.SPDC(["a", "idler"], 1, clock, pump="one", visibility=0.81, coherence_time="1 ps")
    sources = first, replace(first, paths=["b", "idler"], pump_phase=1)
    assert split(*sources)["A"] == pytest.approx(1 - 0.81 * np.sin(1))
    late = {"A": ps.SPAD("a", time_offset="1 ns"), "B": ps.SPAD("b")}
    counting = ps.Counting("0.1 ns", coincidences=BOTH)
    assert rates(ps.Bench(sources=sources, optics=SPLIT, detectors=late, counting=counting))[
        "A"
    ] == pytest.approx(1 - 0.81 * np.sin(1))


@pytest.mark.parametrize("phase", [0, 1, np.pi])
def test_two_crystals_in_a_row_are_an_su11_interferometer(phase):
    first = ps.SPDC(["a", "b"], 0.5, 1)
    mean = 4 * 0.5 * 1.5 * np.cos(phase / 2) ** 2
    assert split(first, replace(first, pump_phase=phase), optics=[])["A-B"] == pytest.approx(
        mean / (1 + mean)
    )


def test_pulsed_pairs_on_different_pumps_lose_their_fringes():
    def fringe(**keys):
        sources = ps.SPDC(["a", "c"], 1e-7, 1), ps.SPDC(["b", "d"], 1e-7, 1, **keys)
        optics = [*SPLIT, ps.BS(["c", "d"])]
        counting = ps.Counting(coincidences=[["A", "D"]])
        bench = ps.Bench(sources=sources, optics=optics, detectors=watching("ad"), counting=counting)
        return rates(bench)["A-D"] / 1e-7

    assert [fringe(), fringe(pump="other")] == pytest.approx([1, 0.5], abs=1e-6)


SPECTRUM = {"wavelength": "810 nm", "bandwidth": "5 nm"}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: [ps.Thermal("a", 1)], "needs its coherence time"),
        (lambda: [ps.Laser("a", 1, pump_phase=1)], "no effect"),
        (lambda: [ps.Laser("a", 1, phase_randomized=True)], "only to a pulsed"),
        (lambda: [ps.Laser("a", 1, bandwidth="1 nm")], "needs the wavelength"),
        (lambda: [ps.Laser("a", 1, pump="p"), ps.Laser("b", 1, 1, pump="p")], "partly pulsed"),
        (lambda: [ps.Laser("a", 1, pump="p"), ps.SPDC(["b", "c"], 1, pump="p")], "not modelled"),
        (
            lambda: [ps.Laser(p, 1, pump="p", wavelength=w) for p, w in [("a", 8e-7), ("b", 9e-7)]],
            "wavelengths",
        ),
        (lambda: [ps.Laser("a", 1, pump="p"), ps.Laser("b", 1, pump="p", bandwidth="1 MHz")], "linewidths"),
        (lambda: [ps.Laser("a", 1, 1), ps.Thermal("a", 1, 1)], "overlapping polarizations"),
        (lambda: [ps.SPDC(["a", "b"], 1, wavelength=["800 nm", "820 nm"])], "needs its own"),
        (lambda: [ps.SPDC(["a", "b"], 1, wavelength="400 nm", pump_wavelength="405 nm")], "not longer"),
        (lambda: [ps.SPDC(["a", "b"], 1, 1, wavelength="810 nm", pump_bandwidth="1 nm")], "alone does not"),
        (lambda: [ps.SPDC(["a", "b"], 1, 1, pump_coherence_time="1 ns")], "only to a CW"),
        (lambda: [ps.SPDC(["a", "b"], 1, coherence_time="1 ps", **SPECTRUM)], "both set the same"),
        (lambda: [ps.SPDC(["a", "b"], 1, 1), ps.SPDC(["a", "c"], 1, 1, 2)], "crystals in a row"),
        (lambda: [ps.SinglePhoton("a", 1, g2=0.6)], "out of range"),
    ],
)
def test_light_outside_the_model_is_refused(make, words):
    with pytest.raises(ps.PhotonsimError, match=words):
        split(*make())


@pytest.mark.parametrize(("keys", "lacking"), [({}, "wavelength"), ({"wavelength": "810 nm"}, "bandwidth")])
def test_a_filter_needs_the_spectrum_of_the_light_that_meets_it(keys, lacking):
    with pytest.raises(ps.PhotonsimError, match=f"needs its {lacking}"):
        split(ps.SPDC(["a", "b"], 1, **keys), optics=[ps.Filter("a", "810 nm", "1 nm")])


@pytest.mark.parametrize(
    ("sources", "optics", "words"),
    [
        ([ps.SPDC(["a", "b"], "2 MHz", coherence_time="100 ns")], [], "leading order"),
        ([ps.Laser("a", 1), ps.SinglePhoton("b", "1 MHz", coherence_time="1 ns")], SPLIT, "CW light meets"),
        ([ps.SPDC(["a", "b"], 2, 1, pump_bandwidth="3 nm", **SPECTRUM)], [], "high gain"),
        ([ps.SinglePhoton("a", "80 MHz", coherence_time="5 ns")], SPLIT, "time between pulses"),
        ([ps.Laser("a", 1, coherence_time="1 us")], [*SPLIT, ps.Delay("a", "1 us"), *SPLIT], "fluctuations"),
        ([ps.Laser("a", 1, wavelength="810 nm"), ps.Laser("b", 1, wavelength="810.001 nm")], SPLIT, "beat"),
        (
            [ps.SPDC(["a", "b"], 1, pump_bandwidth="0.1 nm", **SPECTRUM)],
            [ps.Filter("a", "810 nm", "1 nm")],
            "pump's line",
        ),
    ],
)
def test_light_at_the_edge_of_the_model_gets_a_warning(sources, optics, words):
    counting = ps.Counting("1 ns", coincidences=BOTH)
    with pytest.warns(ps.PhotonsimWarning) as caught:
        exact(ps.Bench(sources=sources, optics=optics, detectors=watching("ab"), counting=counting))
    assert any(words in str(warning.message) for warning in caught)


def test_the_missing_dip_of_two_heralded_cw_photons_gets_a_warning():
    sources = [ps.SPDC(paths, "100 kHz", coherence_time="10 ns") for paths in (["a", "c"], ["b", "d"])]
    counting = ps.Counting("2 ns", coincidences=[list("ABCD")])
    with pytest.warns(ps.PhotonsimWarning, match="heralded HOM dip"):
        exact(ps.Bench(sources=sources, optics=SPLIT, detectors=watching("abcd"), counting=counting))
