"""Simulated tomography of more qubits, of paths and of time bins, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import photonsim as ps
from photonsim.bench.load import loads
from photonsim.bench.sweep.one_setting import choose_setting
from tests.shortcuts import exact

PATH_QUBIT = """
parameters: {share: 0.3, shift: 50 deg}
sources: [{type: spdc, paths: [a, h], pair_rate: 10 kHz}]
optics:
  - {type: bs, paths: [a, b], transmission: share}
  - {type: phase, path: b, phase: shift - 90 deg}
  - {type: phase, path: b, phase: -project_phi - 90 deg}
  - {type: bs, paths: [a, b], transmission: cos(project_theta / 2)**2}
  - {type: dump, path: b}
detectors: {A: {path: a}, H: {path: h}}
counting: {coincidences: [[A, H]]}
tomography: {kind: state, target: D}
"""
TIME_BIN_QUBIT = """
parameters: {share: 0.3, shift: 50 deg}
sources: [{type: spdc, paths: [a, h], pair_rate: 1 kHz, coherence_time: 200 fs}]
optics:
  - {type: bs, paths: [a, late], transmission: share}
  - {type: delay, path: late, time: 3 ns}
  - {type: phase, path: late, phase: shift + 180 deg}
  - {type: bs, paths: [a, late]}
  - {type: dump, path: late}
  - {block: interferometer, path: a, delay: 3 ns, phase: project_phi + 180 deg}
detectors: {A: {path: a, time_offset: project_peak * 3 ns}, H: {path: h}}
counting: {window: 1 ns, coincidences: [[A, H]]}
tomography: {kind: state, target: D}
"""
COPYING = """
sources: [{type: spdc, paths: [a, h], pair_rate: 10 kHz}]
optics:
  - {block: preparation, path: a, hwp: prepare_hwp, qwp: prepare_qwp}
  - {type: pbs, paths: [a, b]}
  - {type: phase, path: b, phase: -project_phi_1 - 180 deg}
  - {type: bs, paths: [a, b], transmission: cos(project_theta_1 / 2)**2}
  - {type: dump, path: b}
  - {block: analyser, path: a, hwp: project_hwp_2, qwp: project_qwp_2}
detectors: {A: {path: a}, H: {path: h}}
counting: {coincidences: [[A, H]]}
tomography: {kind: process, qubits: 2, input_qubits: 1, target: TARGET, trace_preserving: true}
"""


@pytest.mark.parametrize(
    ("setup", "rate"), [(PATH_QUBIT, 1e4), (TIME_BIN_QUBIT, 250)], ids=["path", "time bin"]
)
def test_a_qubit_that_is_no_polarization(setup, rate):
    state = np.array([np.sqrt(0.3), np.sqrt(0.7) * np.exp(1j * np.radians(50))])
    result = exact(loads(setup))
    assert_allclose(result["density"], np.outer(state, state.conj()), atol=1e-5)
    assert_allclose(result["coincidence_rate"], rate, rtol=1e-4)
    drawn = ps.run(loads(setup), seed=1)
    error = drawn["unbiased_fidelity_high"] - drawn["unbiased_fidelity"]
    assert abs(drawn["unbiased_fidelity"] - result["fidelity"]) < 3 * error


def test_the_counts_of_a_time_bin_qubit_read_back(tmp_path):
    result = ps.run(loads(TIME_BIN_QUBIT), seed=1, resamples=0, out=tmp_path)
    (state,) = ps.reconstruct(tmp_path / "counts.csv", resamples=0)
    assert_allclose(state.matrix, result["density"], atol=1e-6)
    found = ps.fit(loads(TIME_BIN_QUBIT), tmp_path / "counts.csv", ["share"])
    assert abs(found["share"].value - 0.3) < 4 * found["share"].error


@pytest.mark.parametrize("target", ["copy", "{real: [[1, 0], [0, 0], [0, 0], [0, 1]]}"])
def test_a_polarizing_splitter_copies_one_qubit_onto_two(target, tmp_path):
    bench = loads(COPYING.replace("TARGET", target))
    assert_allclose(exact(bench)["fidelity"], 1)
    result = ps.run(bench, seed=1, resamples=20, out=tmp_path)
    assert result.dataset["choi_imag_error"].shape == (8, 8) and result["counts"].shape[:2] == (6, 36)
    assert choose_setting(bench, prepare="d", project="RL").chosen == {"prepare": "D", "project": "RL"}


def test_toffoli_gate():
    overlaps = np.array([1, 0.6])
    result = exact("toffoli", {"visibility": overlaps})
    assert_allclose(result["fidelity"], (5 + 3 * overlaps) / (12 - 4 * overlaps), atol=1e-10)
    assert_allclose(result["coincidence_rate"], 18e3 / 9 * (3 - overlaps) / 2)


def test_four_photon_ghz_state():
    result = exact("ghz", mean_pairs=1e-3, efficiency=1, visibility=0.8)
    assert_allclose(result["fidelity"], 0.9, atol=3e-3)
    assert_allclose(result["coincidence_rate"], 80e6 * 1e-3**2 / 2, rtol=5e-3)


def test_errors_of_matrix_elements_are_the_scatter_between_runs():
    bench = loads(
        PATH_QUBIT.replace("parameters: {", "parameters: {repeat: 0, ").replace(
            "10 kHz", "10 kHz + 0 Hz * repeat"
        )
    )
    result = ps.run(bench.vary(sweep={"repeat": "0:1:200"}), seed=1, resamples=30)
    for part, element in (("real", (0, 0)), ("real", (0, 1)), ("imag", (0, 1))):
        values, errors = (result[f"density_{part}{ending}"][:, *element] for ending in ("", "_error"))
        assert_allclose(errors.mean(), values.std(), rtol=0.15)
    truth = exact(bench)["fidelity"]
    assert (
        0.6
        < np.mean((result["unbiased_fidelity_low"] < truth) & (truth < result["unbiased_fidelity_high"]))
        < 0.78
    )


def test_a_setup_keeps_its_own_use_of_the_newer_names():
    bell = ps.load("bell")
    analysis = ps.Analysis(quantities={"unbiased_fidelity": "2 * project_phi_1", "density_real_error": "5"})
    own = replace(bell, parameters={**bell.parameters, "project_phi_1": 3}, analysis=analysis)
    result = ps.run(own, seed=1, resamples=20)
    assert (result.summary["unbiased_fidelity"], result.summary["density_real_error"]) == (6, 5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-project_phi - 90 deg", "0 deg", "project_theta cannot set all six"),
        ("kind: state", "kind: state, qubits: 2", "ends in _1 up to _N"),
        ("kind: state", "kind: state, input_qubits: 1", "applies only to a process"),
        ("kind: state", "kind: process, qubits: 4", "the limit is 3"),
        ("kind: state, target: D", "kind: process", "uses prepare_theta and prepare_phi"),
    ],
)
def test_settings_that_cannot_work_are_refused(old, new, message):
    with pytest.raises(ps.PhotonsimError, match=message):
        loads(PATH_QUBIT.replace(old, new))
