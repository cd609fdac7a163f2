from dataclasses import replace

import numpy as np
import pytest
from shortcuts import exact, rates, watching

import photonsim as ps
from photonsim.bench.load import loads

QUIET = {"dark_rate": 0, "window": 0}


def test_bell_state_tomography():
    c = np.array([0, 0.5, 0.97, 1])
    result = exact("bell", {"coherence": c}, **QUIET)
    assert result["fidelity"] == pytest.approx((1 + c) / 2)
    assert result["concurrence"] == pytest.approx(c, abs=1e-7)
    assert result["chsh"] == pytest.approx(2 * np.sqrt(1 + c**2))
    assert result["coincidence_rate"] == pytest.approx(20e3 * 0.36)


def test_polarizers_at_the_four_angles_reach_tsirelsons_bound():
    bench = ps.Bench(
        parameters={"x": "0 deg", "y": "0 deg"},
        sources=[ps.EntangledPair(["a", "b"], 1)],
        optics=[ps.Polarizer("a", "x"), ps.Polarizer("b", "y")],
        detectors=watching("ab"),
        counting=ps.Counting(coincidences=[["A", "B"]]),
        sweep={"x": "0deg:135deg:4", "y": "22.5deg:157.5deg:4"},
    )
    counts = rates(bench)["A-B"].reshape(2, 2, 2, 2)
    correlations = np.einsum("axby,a,b->xy", counts, [1, -1], [1, -1])
    assert np.sum(correlations * [[1, -1], [1, 1]]) == pytest.approx(2 * np.sqrt(2))


@pytest.mark.parametrize("modes", [1, 2, 1000])
def test_heralded_g2(modes):
    result = exact("heralded-g2", mean_pairs=1e-5, schmidt_modes=modes, **QUIET)
    assert result["g2"] == pytest.approx(2e-5 * (1 + 1 / modes) * (1 - 0.3 / 2), rel=1e-3)


def test_heralded_g2_of_a_cw_pump_is_set_by_the_window():
    bench = replace(ps.load("heralded-g2"), sources=[ps.SPDC(["herald", "signal"], "10 kHz")], sweep={})
    with pytest.warns(ps.PhotonsimWarning, match="nothing depends"):
        assert exact(bench, dark_rate=0)["g2"] == pytest.approx(2 * 1e4 * 2e-9, rel=1e-3)


def test_the_error_of_a_derived_quantity_matches_its_scatter():
    result = ps.run(ps.load("heralded-g2").vary(sweep={"mean_pairs": "0.01:0.01:2000"}), seed=1)
    assert result["g2_error"].mean() == pytest.approx(result["g2"].std(), rel=0.06)


@pytest.mark.parametrize(("modes", "overlap"), [(1, 1), (1, 0.9), (2, 1), (5, 0.8)])
def test_the_fourfold_dip_is_purity_times_overlap(modes, overlap):
    fixed = {"mean_pairs": 1e-6, "schmidt_modes": modes, "visibility": overlap}
    low, high = exact("hom-fourfold", {"delay": [0, 1e-10]}, **fixed, **QUIET)["rates"][:, 0]
    assert 1 - low / high == pytest.approx(overlap / modes, abs=1e-5)


PROCESS = """
sources: [{{type: spdc, paths: [a, idler], pair_rate: 1 kHz}}]
optics:
  - {{type: {0}, path: a, angle: prepare_{0}}}
  - {{type: {1}, path: a, angle: prepare_{1}}}
  - {{type: waveplate, path: a, angle: 0, retardance: 1 rad}}
  - {{type: {0}, path: a, angle: project_{0} + {2}}}
  - {{type: {1}, path: a, angle: project_{1}}}
  - {{type: polarizer, path: a, angle: 0}}
  - {{type: dump, path: idler}}
detectors: {{A: {{path: a}}}}
tomography:
  kind: process
  trace_preserving: {3}
  target: {{real: [[1, 0], [0, cos(1 rad)]], imag: [[0, 0], [0, -sin(1 rad)]]}}
"""


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("order", [("hwp", "qwp"), ("qwp", "hwp")])
def test_tomography_plates_work_in_either_order_and_their_errors_show(order, constrained):
    assert exact(loads(PROCESS.format(*order, 0, constrained)))["fidelity"] == pytest.approx(1, abs=1e-9)
    assert 0.95 < exact(loads(PROCESS.format(*order, "3 deg", constrained)))["fidelity"] < 0.999


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("polarizer, path: a, angle: 0", "loss, path: a, transmission: 1", "project on nothing"),
        ("polarizer, path: a, angle: 0", "polarizer, path: a, angle: 90 deg", "no process fits"),
        ("1 kHz", "1 kHz, polarization: [V, H]", "no process fits"),
        ("optics:", "optics:\n  - {type: polarizer, path: a, angle: 90 deg}", "left blank"),
    ],
)
def test_broken_tomography_optics_are_pointed_out(old, new, words):
    with pytest.warns(ps.PhotonsimWarning) as caught:
        exact(loads(PROCESS.format("hwp", "qwp", 0, False).replace(old, new)))
    assert any(words in str(warning.message) for warning in caught)
