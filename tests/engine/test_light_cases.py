"""Textbook tables with closed forms, and values from plain frequency grids for real materials."""

from pathlib import Path

import numpy as np
import pytest
from shortcuts import exact, rates, watching

import photonsim as ps

CASES = Path(__file__).parent / "cases"
BOTH = ps.Counting(coincidences=[["A", "B"]])
FRINGE = np.array([2, 1, 0])  # 1 + cos φ at 0°, 90° and 180°


def true_rates(setup, sweep=None, **fixed):
    """Of the first channel. A small share of the accidentals would come with a true partner anyway."""
    result = exact(setup, sweep, **fixed)
    return (result["rates"] - result["accidentals"])[..., 0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("franson", 2000 * FRINGE),
        ("franson-short", 2000 * FRINGE + 2000),
        ("time-bin", 2000 * FRINGE),
        ("noon-unbalanced", [[10_000, 0]] * 3),
        ("shared-pump", [0, 5000, 10_000]),
    ],
)
def test_cw_interference(name, expected):
    assert true_rates(CASES / f"{name}.yaml") == pytest.approx(np.array(expected), abs=0.1)


def test_delays_of_one_polarization_cancel_or_add():
    flip, ta, tb = np.ix_([-1, 1], [200, 600], [0, 200, 600])
    expected = np.exp(-((ta + flip * tb) ** 2) / (4 * 200**2))
    assert exact(CASES / "birefringent-delay.yaml")["concurrence"] == pytest.approx(expected, abs=1e-6)


def test_one_arm_of_a_narrow_source_is_thermal():
    assert exact(CASES / "thermal-arm.yaml")["g2"] == pytest.approx(2, abs=0.005)


def test_consecutive_photons_meet():
    expected = 80e6 * 0.1**2 * (1 - np.array([0, 0.95])) / 8
    assert rates(ps.load(CASES / "consecutive-photons.yaml"))["A-B"] == pytest.approx(expected, rel=1e-9)


def test_the_toffoli_gate_is_a_permutation():
    table = exact(CASES / "toffoli-truth-table.yaml")["rates"].reshape(8, -1)[:, :8] / 1000
    assert table == pytest.approx(np.round(table), abs=1e-9)
    assert np.round(table @ table.T) == pytest.approx(np.eye(8))


def test_the_bundled_franson_setup():
    phase, faint = np.linspace(0, 2 * np.pi, 25), {"pair_rate": "1 Hz"}
    found = true_rates("franson", phase_b="30 deg", **faint)
    assert found == pytest.approx((1 + np.cos(phase + np.pi / 6)) / 8, abs=1e-8)
    assert true_rates("franson", window="10 ns", **faint) == pytest.approx((2 + np.cos(phase)) / 8, abs=1e-7)
    found = true_rates("franson", mismatch="300 fs", pump_coherence_time="4 ns", **faint)
    visibility = np.exp(-((300 / 200) ** 2) / 4) * np.exp(-((3.00015 / 4) ** 2) / 2)
    assert found == pytest.approx((1 + visibility * np.cos(phase)) / 8, abs=1e-8)


def test_the_bundled_time_bin_setup():
    phase = np.linspace(0, 2 * np.pi, 25)
    found = true_rates("time-bin", {"peak": [0, 1, 2]}, analyser_phase="30 deg", pair_rate="1 Hz")
    expected = [np.full(25, 1 / 16), (1 + np.cos(phase - np.pi / 6)) / 8, np.full(25, 1 / 16)]
    assert (found if len(found) == 3 else found.T) == pytest.approx(np.array(expected), abs=1e-8)


def test_a_hom_dip_behind_one_filter():
    bench = ps.Bench(
        parameters={"tau": "0 fs"},
        sources=[ps.SPDC(["a", "b"], "10 kHz", wavelength="810 nm", bandwidth="5 nm")],
        optics=[ps.Filter("a", "810 nm", "2 nm"), ps.Delay("a", "tau"), ps.BS(["a", "b"])],
        detectors=watching("ab"),
        counting=BOTH,
        sweep={"tau": ["0 fs", "200 fs", "500 fs"]},
    )
    assert rates(bench)["A-B"] == pytest.approx([0, 624.648, 1713.806], abs=6e-4)


def test_quartz_behind_an_entangled_pair():
    bench = ps.Bench(
        parameters={"first": "5 mm", "second": "0 mm"},
        sources=[ps.EntangledPair(["a", "b"], "10 kHz", wavelength="810 nm", bandwidth="5 nm")],
        optics=[
            part
            for qubit, (path, thickness) in enumerate([("a", "first"), ("b", "second")], 1)
            for part in (
                ps.Birefringent(path, "quartz", thickness, "0 deg"),
                ps.QWP(path, f"project_qwp_{qubit}"),
                ps.HWP(path, f"project_hwp_{qubit}"),
                ps.Polarizer(path, 0),
            )
        ],
        detectors=watching("ab"),
        counting=BOTH,
        tomography=ps.Tomography("state", 2),
        sweep={"first": ["5 mm", "10 mm"], "second": ["0 mm", "4 mm", "10 mm"]},
    )
    found = exact(bench)["concurrence"]
    assert [found[0, 0], *found[1]] == pytest.approx([0.62984, 0.15737, 0.51391, 1], abs=6e-6)


KTP = {"material": "KTP", "length": "10 mm", "axes": "yyz"}


@pytest.mark.filterwarnings("ignore:.*formula")
@pytest.mark.parametrize(("pump", "width"), [("775 nm", 1.478e-12), ("405 nm", 1.754e-12)])
def test_a_type_ii_crystal_gives_a_triangular_dip(pump, width):
    delays = np.array([0, 0.25, 0.5, -0.75, 1.5]) * width
    bench = ps.Bench(
        parameters={"tau": "0 s"},
        sources=[ps.SPDC(["a", "b"], 1, pump_wavelength=pump, crystal=KTP)],
        optics=[ps.Delay("a", "tau"), ps.BS(["a", "b"])],
        detectors=watching("ab"),
        counting=BOTH,
        sweep={"tau": delays},
    )
    assert rates(bench)["A-B"][1:] == pytest.approx(np.minimum(abs(delays[1:]) / width, 1) / 2, abs=3e-4)


def four_fold(mean, crystal=None, filters="3 nm", **keys):
    pump = {"pump_wavelength": "775 nm", "pump_bandwidth": "1 nm", "crystal": {**KTP, **(crystal or {})}}
    return ps.Bench(
        parameters={"tau": "0 s", "mean": 0.1},
        sources=[ps.SPDC(paths, "mean * 1 Hz", 1, **pump) for paths in (["a", "c"], ["b", "d"])],
        optics=[
            *(ps.Filter(path, "1550 nm", filters) for path in "abcd"),
            ps.Delay("a", "tau"),
            ps.BS(["a", "b"]),
        ],
        detectors=watching("abcd", **keys),
        counting=ps.Counting(coincidences=[list("ABCD")]),
        sweep={"mean": mean, "tau": ["0 ps", "50 ps"]},
    )


def test_the_four_fold_dip_of_two_filtered_crystals():
    dip, far = rates(four_fold([0.01, 0.1], {"span": "60 nm"}, efficiency=0.6))["A-B-C-D"].T
    assert 1 - dip[0] / far[0] == pytest.approx(0.9747, abs=6e-5)
    assert 1 - dip[1] / far[1] == pytest.approx(0.832, abs=6e-4)


@pytest.mark.parametrize(("filters", "purity"), [("6 nm", 0.97837), ("3 nm", 0.99674)])
def test_a_faint_four_fold_dip_is_as_deep_as_the_photons_are_pure(filters, purity):
    dip, far = rates(four_fold([1e-7], filters=filters))["A-B-C-D"].ravel()
    assert 1 - dip / far == pytest.approx(purity, abs=7e-6)
