"""A fit finds its minimum from a start of the wrong scale, however a parameter enters the setup."""

import numpy as np
import pytest

import photonsim as ps
from photonsim.bench.load import loads
from photonsim.bench.parameter_dimension import dimension_of
from photonsim.units.dimensions import ANGLE, LENGTH, NUMBER, TIME

FRINGE = """
parameters: {volts: 0, gain: 0.1 rad, half_wave: 50, zero: 0 deg, turns: 0}
sources: [{type: single_photon, path: a, repetition_rate: 1 kHz}]
optics:
  - {type: bs, paths: [a, b]}
  - {type: phase, path: a, phase: PHASE}
  - {type: bs, paths: [a, b]}
  - {type: dump, path: a}
detectors: {B: {path: b}}
sweep: {volts: "0:10:60"}
"""


def with_delay(text, parameters="x: 0"):
    return loads(f"extends: hom-dip\nparameters: {{{parameters}}}\noptics: {{delay: {{time: {text}}}}}")


@pytest.fixture
def scan(tmp_path):
    def write(header, x, means):
        counts = np.random.default_rng(1).poisson(means)
        np.savetxt(tmp_path / "scan.csv", np.c_[x, counts], "%.10g", ",", header=header, comments="")
        return tmp_path / "scan.csv"

    return write


@pytest.mark.parametrize(
    ("width", "place", "depth"), [(1e-14, 0.02, 0.9), (3e-10, 0.6, 0.3), (1e-6, 0.97, 0.8)]
)
def test_a_dip_of_any_width_anywhere_in_the_scan(scan, width, place, depth):
    delay = width * np.linspace(20, 70, 90)
    centre = delay[0] + place * np.ptp(delay)
    file = scan(
        "delay (ps),counts", delay * 1e12, 900 * (1 - depth * np.exp(-(((delay - centre) / width) ** 2)))
    )
    found = ps.fit(
        "hom-dip", file, ["visibility", "pair_rate", "delay_offset", "coherence_time"], fixed={"window": 0}
    )
    for name, truth in (("visibility", depth), ("delay_offset", centre), ("coherence_time", width)):
        assert abs(found[name].value - truth) < 3.5 * found[name].error


def test_an_offset_in_another_unit_than_the_scan(scan):
    bench = with_delay("steps * 3 fs - delay_offset", "steps: 0").vary({"delay": 0, "window": 0})
    steps = np.arange(9000, 9200, 2)
    file = scan("steps,counts", steps, 9000 * (1 - 0.95 * np.exp(-(((steps - 9150) / 5) ** 2))))
    found = ps.fit(bench, file, ["delay_offset", "coherence_time"])
    assert [one.value for one in found.parameters.values()] == pytest.approx(
        [9150 * 3e-15, 15e-15], rel=0.02, abs=0
    )


@pytest.mark.parametrize(
    ("phase", "truth"),
    [
        ("gain * volts + zero", {"gain": 7.3, "zero": 2.5}),
        ("pi * volts / half_wave + zero", {"half_wave": 0.6, "zero": -2.0}),
        ("volts * 1 rad + zero / 40", {"zero": 110.0}),
        ("volts * 1 rad + 25 * zero", {"zero": 0.11}),
        ("volts * 1 rad + turns * 1 deg", {"turns": 160.0}),
    ],
)
def test_fringes_of_any_period(scan, phase, truth):
    bench = loads(FRINGE.replace("PHASE", phase))
    means = ps.run(bench.vary(truth), exact=True)["counts"].ravel()
    found = ps.fit(bench, scan("volts,counts", np.linspace(0, 10, 60), means), list(truth))
    assert found.p_value > 1e-3
    for name, value in truth.items():
        assert abs(found[name].value - value) < 4 * found[name].error


@pytest.mark.parametrize(
    ("text", "dimension"),
    [("x", TIME), ("x / speed_of_light", LENGTH), ("x * 1 fs", NUMBER), ("sin(x) * 1 fs", ANGLE)],
)
def test_a_bare_zero_has_one_dimension_for_every_command(text, dimension):
    bench = with_delay(text)
    assert dimension_of(bench, "x") == dimension == dimension_of(bench.vary({"x": 1e-13}), "x")


def test_a_fit_reports_progress_and_has_a_short_repr(scan):
    delay, calls = np.linspace(-1, 1, 21), []
    file = scan("delay (ps),counts", delay, 9000 * (1 - 0.9 * np.exp(-((delay / 0.2) ** 2))))
    found = ps.fit("hom-dip", file, "visibility", progress=lambda done, total: calls.append(done / total))
    assert len(calls) > 5 and calls == sorted(calls) and calls[-1] == 1
    assert repr(found).startswith("<Fit of hom-dip to scan.csv: visibility 0.")


@pytest.mark.parametrize(("formula", "start", "truth"), [("k", 1, 0.017), ("1 / k", 1, 1 / 0.017)])
def test_a_heater_whose_start_gives_far_too_many_fringes(tmp_path, formula, start, truth):
    (setup := tmp_path / "heater.yaml").write_text(
        f"""
parameters: {{current: 0, k: {start}, offset: 0 deg}}
sources: [{{type: spdc, paths: [herald, a], pair_rate: 10 kHz}}]
optics:
  - {{type: dump, path: herald}}
  - {{type: bs, paths: [a, b]}}
  - {{type: phase, path: a, phase: offset + current**2 * 1 rad * {formula}}}
  - {{type: bs, paths: [a, b]}}
detectors: {{A: {{path: a}}, B: {{path: b}}}}
"""
    )
    rows = (f"{i},{5000 * (1 + np.cos(0.017 * i * i + 1)):.0f}\n" for i in np.linspace(0, 30, 61))
    (scan := tmp_path / "scan.csv").write_text("current,counts\n" + "".join(rows))
    found = ps.fit(setup, scan, ["k", "offset"], channels="A")
    assert abs(found["k"].value) == pytest.approx(truth, rel=1e-3)
