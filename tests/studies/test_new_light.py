"""`fit`, `budget` and `optimize` with spectra, arrival times, other sources, blocks and photon numbers."""

import numpy as np
import pytest

import photonsim as ps
from photonsim.bench.load import loads

SPECTRAL_DIP = """
parameters: {delay: 0 fs, zero: 0 fs, width: 3 nm}
sources: [{type: spdc, paths: [a, b], pair_rate: 10 kHz, wavelength: 810 nm, bandwidth: width}]
optics: [{type: delay, path: a, time: delay - zero}, {type: bs, paths: [a, b]}]
detectors: {A: {path: a}, B: {path: b}}
counting: {window: 0 ns, coincidences: [[A, B]]}
sweep: {delay: "0ps:40ps:30"}
"""
LASER = """
parameters: {mean: 0.1, loss: 1 dB}
sources: [{type: laser, path: a, photon_rate: mean * 1 MHz, repetition_rate: 1 MHz}]
optics: [{type: loss, path: a, loss: loss}]
detectors: {A: {path: a, resolves: 3}}
counting: {coincidences: [[clock, A=1], [clock, A=2]]}
"""
# A polarization qubit takes the short arm of an unbalanced interferometer. The long arm would spoil it.
TWO_ARMS = """
sources: [{type: spdc, paths: [a, h], polarization: [D, H], pair_rate: 1 MHz, coherence_time: 200 fs}]
optics:
  - {type: bs, paths: [a, long]}
  - {type: delay, path: long, time: 5 ns}
  - {type: hwp, path: long, angle: 0 deg}
  - {type: bs, paths: [a, long]}
  - {type: dump, path: long}
  - {block: analyser, path: a, hwp: project_hwp, qwp: project_qwp, extinction: 100}
detectors: {A: {path: a}, H: {path: h}}
counting: {window: 1 ns, coincidences: [[A, H]]}
tomography: {kind: state, target: D}
"""


@pytest.fixture
def fitted(tmp_path):
    def fit(bench, truth, **options):
        ps.run(bench.vary(truth), exact=True).save(tmp_path)
        found = ps.fit(bench, tmp_path / "counts.csv", list(truth), **options)
        return {name: one.value for name, one in found.parameters.items()}

    return fit


def test_a_bandwidth_from_a_dip(fitted):
    truth = {"zero": 29e-12, "width": 0.2e-9}
    assert fitted(loads(SPECTRAL_DIP), truth) == pytest.approx(truth, rel=1e-4, abs=0)


def test_a_loss_from_photon_numbers(fitted):
    assert fitted(loads(LASER), {"loss": 7.0}) == pytest.approx({"loss": 7}, rel=1e-5)


def test_the_mean_that_gives_most_pulses_of_two_photons():
    found = ps.optimize(loads(LASER), "mean", maximize="rate_clock-A=2", fixed={"loss": "10 dB"})
    assert found["mean"].value == pytest.approx(20, rel=1e-4)
    assert found["rate_clock-A=2"].value == pytest.approx(2e6 * np.exp(-2))


def test_the_widest_spectrum_that_a_delay_allows():
    bench = loads(SPECTRAL_DIP).vary({"delay": "100 fs"})
    found = ps.optimize(bench, "width", maximize="width", subject_to="rate(A-B) <= 500 Hz")
    assert ps.run(found.bench, exact=True)["rates"][0] == pytest.approx(500)
    assert found["width"].unit == "m" and found.conditions["rate(A-B) <= 500 Hz"].binding


def test_a_budget_keeps_a_window_that_selects_a_peak():
    found = ps.budget(loads(TWO_ARMS))
    assert found.floor == pytest.approx(0, abs=1e-4) and len(found.causes) == 2
    assert max(cause.alone for cause in found.causes) == pytest.approx(1 / 101, abs=1e-4)
    assert 1e-4 < found["accidentals"].alone < 0.005
