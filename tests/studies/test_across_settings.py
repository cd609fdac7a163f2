"""Figures of merit that combine settings, and quantities that use one another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import photonsim as ps
from photonsim.bench.load import loads
from tests.shortcuts import exact

PAIR = """
parameters: {a: 0 deg, b: 45 deg, c: 0.9, repeat: 0}
sources: [{type: entangled, paths: [x, y], pair_rate: 2 kHz + 0 Hz * repeat, coherence: c}]
optics:
  - {type: hwp, path: x, angle: a / 2}
  - {type: hwp, path: y, angle: b / 2}
  - {type: pbs, paths: [x, xr]}
  - {type: pbs, paths: [y, yr]}
detectors: {A0: {path: x}, A1: {path: xr}, B0: {path: y}, B1: {path: yr}}
counting: {coincidences: [[A0, B0], [A0, B1], [A1, B0], [A1, B1]]}
"""
FOUR_PORTS = """
average_over: {b: [22.5 deg, 67.5 deg], a: [0 deg, 45 deg]}
analysis: {chsh: {settings: [a, b]}}
"""
SIXTEEN_ANGLES = """
average_over: {a: "0 deg:135 deg:4", b: "22.5 deg:157.5 deg:4"}
analysis: {chsh: {settings: [a, b], channels: [A0-B0]}}
"""
FRINGE = """
average_over: {a: "10 deg:120 deg:7"}
analysis: {fringe: {setting: a, period: 180 deg, channel: A0-B1}}
"""
EXTREMES = """
average_over: {a: [0 deg, 45 deg, 135 deg]}
analysis: {fringe: {setting: a, channel: A0-B1}}
"""
CNOT = """
parameters: {x1: 0, x2: 0, y1: 0, q: 0.8, repeat: 0}
sources: [{type: spdc, paths: [c, t], pair_rate: 9 kHz + 0 Hz * repeat, visibility: q}]
optics:
  - {type: hwp, path: c, angle: x1 * 45 deg}
  - {type: hwp, path: t, angle: x2 * 45 deg}
  - {type: hwp, path: t, angle: 22.5 deg}
  - {block: ppbs-gate, paths: [c, t]}
  - {type: hwp, path: t, angle: 22.5 deg}
  - {type: polarizer, path: c, angle: y1 * 90 deg}
  - {type: pbs, paths: [t, tv]}
detectors: {C: {path: c}, T0: {path: t}, T1: {path: tv}}
counting: {coincidences: [[C, T0], [C, T1]]}
average_over: {y1: [0, 1], x2: [0, 1], x1: [0, 1]}
analysis: {truth_table: {inputs: [x1, x2], outputs: [y1], target: CNOT}}
"""
QUANTITIES = """
analysis:
  quantities:
    correlation: (same - other) / (same + other)
    same: rate(A0-B0) + rate(A1-B1)
    other: rate(A0-B1) + rate(A1-B0)
    c: correlation / c
"""


@pytest.mark.parametrize("figure", [FOUR_PORTS, SIXTEEN_ANGLES], ids=["four ports", "16 angles"])
def test_chsh_of_a_dephased_bell_state(figure):
    coherences = np.array([0, 0.5, 1])
    assert_allclose(
        exact(loads(PAIR + figure), {"c": coherences})["measured_chsh"], np.sqrt(2) * (1 + coherences)
    )


@pytest.mark.parametrize("order", [(0, 2, 1, 3), (0, 1, 3, 2), (3, 1, 0, 2)], ids=str)
@pytest.mark.parametrize(("step", "plate"), [(22.5, "a"), (45, "a / 2"), (90, "a / 4")])
def test_the_angles_of_a_bell_test_may_be_in_any_order(order, step, plate):
    angles = ", ".join(f"{index * step} deg" for index in order)
    text = PAIR.replace("a / 2", plate) + SIXTEEN_ANGLES.replace('"0 deg:135 deg:4"', f"[{angles}]")
    assert_allclose(exact(loads(text))["measured_chsh"], 1.9 * np.sqrt(2))


@pytest.mark.parametrize("figure", [FRINGE, EXTREMES], ids=["sinusoid", "extremes"])
def test_the_diagonal_fringe_shows_the_coherence(figure):
    assert_allclose(exact(loads(PAIR + figure), {"c": [0.2, 1]})["fringe_visibility"], [0.2, 1])


def test_a_figure_is_averaged_over_the_other_stepped_parameters_and_the_builds():
    text = PAIR.replace("repeat: 0", "repeat: {mean: 0, sigma: 1}") + FRINGE.replace(
        '{a: "', '{b: [0 deg, 45 deg], a: "'
    )
    result = exact(loads(text))
    assert_allclose([result["fringe_visibility"], result["fringe_visibility_spread"]], [0.95, 0], atol=1e-12)


def test_truth_table_of_a_cnot_gate_survives_saving(tmp_path):
    exact(loads(CNOT), {"q": [1, 0.8]}).save(tmp_path)
    result, right = ps.open_result(tmp_path), 1 / (3 - 2 * 0.8)
    assert_allclose(result["truth_table"][0], np.eye(4)[[0, 1, 3, 2]], atol=1e-12)
    assert_allclose(result.dataset["truth_table"].sel(q=0.8, input="10", output="1 C-T1"), right)
    assert_allclose(result.summary["truth_table_fidelity"], [1, (1 + right) / 2])
    result.save(tmp_path / "again")
    assert (tmp_path / "again/summary.csv").read_text() == (tmp_path / "summary.csv").read_text()


@pytest.mark.parametrize(
    ("setup", "name"),
    [
        (PAIR + FOUR_PORTS, "measured_chsh"),
        (PAIR + SIXTEEN_ANGLES, "measured_chsh"),
        (PAIR + FRINGE, "fringe_visibility"),
        (PAIR + EXTREMES, "fringe_visibility"),
        (CNOT, "truth_table_fidelity"),
        (CNOT, "truth_table"),
        (PAIR.replace("a: 0 deg", "a: 45 deg") + QUANTITIES, "correlation"),
    ],
    ids=range(7),
)
def test_errors_are_the_scatter_between_runs(setup, name):
    result = ps.run(loads(setup).vary(sweep={"repeat": "0:1:500"}), seed=1)
    errors, scatter = result[f"{name}_error"].mean(axis=0), result[name].std(axis=0)
    assert_allclose(errors[scatter > 0], scatter[scatter > 0], rtol=0.12)


def test_no_wrong_count_still_leaves_the_error_of_one_count():
    result = ps.run(loads(CNOT).vary({"q": 1}), seed=1)
    assert result["truth_table_fidelity"] == 1
    assert_allclose(result["truth_table_fidelity_error"], 1 / 4000, rtol=0.1)
    assert_allclose(result["truth_table_error"], 1 / 1000, rtol=0.1)


def test_a_quantity_uses_others_and_a_parameter_keeps_its_name():
    result = exact(loads(PAIR + QUANTITIES), a="45 deg")
    assert_allclose([result["correlation"], result["same"], result["c"]], [0.9, 1900, 1])


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (PAIR + FRINGE.replace("180 deg", "60 deg"), "not a sinusoid"),
        (
            PAIR.replace("a: 0 deg", "a: 0").replace("a / 2", "a * 22.5 deg")
            + SIXTEEN_ANGLES.replace('"0 deg:135 deg:4"', "[0, 1, 3, 2]"),
            "third and fourth values are orthogonal",
        ),
        (PAIR.replace("2 kHz", "0 Hz") + FOUR_PORTS, "left blank"),
    ],
    ids=range(3),
)
def test_a_doubtful_figure_gets_a_warning(setup, message):
    with pytest.warns(ps.PhotonsimWarning, match=message):
        exact(loads(setup))


def test_fixing_a_setting_leaves_its_figure_out_with_a_warning():
    with pytest.warns(ps.PhotonsimWarning, match="left out"):
        assert "measured_chsh" not in exact(loads(PAIR + FOUR_PORTS), a="0 deg")


@pytest.mark.parametrize(
    ("setup", "old", "new", "message"),
    [
        (PAIR + FOUR_PORTS, "average_over", "sweep", "Move it from 'sweep'"),
        (PAIR + FOUR_PORTS, "[a, b]}", "[a, b], channels: [A0-B0, A1-B1, A0-B1, A1-B0]}", "in this order"),
        (PAIR + FOUR_PORTS, "[a, b]}", "[a, b], channels: [A0-B0]}", "one channel and four values"),
        (PAIR + FRINGE, ", channel: A0-B1", "", "which channel"),
        (PAIR + FRINGE, "180 deg", "1 ns", "angle"),
        (PAIR + FRINGE, "10 deg:120 deg:7", "0 deg:180 deg:3", "three different phases"),
        (CNOT, "CNOT", "HI", "no truth table"),
        (CNOT, "CNOT", "Toffoli", "but of a 3-qubit process"),
        (CNOT, "y1: [0, 1]", "y1: [0, 1, 2]", "no gate on qubits"),
        (PAIR + QUANTITIES, "rate(A1-B1)", "correlation", "cycle of quantities"),
        (PAIR + QUANTITIES, "correlation / c", "correlation + same", "rate"),
    ],
    ids=range(11),
)
def test_refusals(setup, old, new, message):
    with pytest.raises(ps.PhotonsimError, match=message):
        exact(loads(setup.replace(old, new)))
