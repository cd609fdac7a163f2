import json
from pathlib import Path

import numpy as np
import pytest
from jones_block import choi, ppbs_gate


@pytest.fixture
def theory(cli):
    Path("one.txt").write_text("1 0\n0 1\n")
    Path("root_x.csv").write_text("0.5+0.5i, 0.5-0.5i\n0.5-0.5i, 0.5+0.5i\n")
    Path("rounded.txt").write_text("0.707 0.707\n0.707 -0.707\n")
    np.save("qutrit.npy", np.eye(3))
    np.save("phases.npy", np.diag(np.exp([0, 0.1j, 0.4j])))
    np.save("shift.npy", np.eye(3)[[1, 2, 0]])
    np.save("gate.npy", ppbs_gate(0.95))
    np.save("poor.npy", ppbs_gate(0.2))
    np.save("cnot.npy", choi(np.eye(4)[[0, 3, 2, 1]]))
    return lambda line: cli("theory", *line.split())


@pytest.mark.parametrize("alpha", ["18deg", "18°", "pi/10", "0.314159265359", "0.314159265359rad"])
def test_closed_forms_and_plates(theory, alpha):
    values = json.loads(theory(f"--n 2 --alpha {alpha} --json").out)
    assert (values["regime"], values["p_success"]) == ("large", pytest.approx(0.818364368))
    assert np.radians([*values["plates_deg"].values()]) == pytest.approx(
        [0.479598664, 1.090662561, 0.470311645]
    )


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        ("--n 2 --alpha 18deg", ["Large-α", "0.818364", "27.4790°"]),
        ("--n 3 --alpha 0", ["limits as α → 0", "0.900000"]),
        ("--n 2 --alpha 30deg", ["told apart", "no plate angles"]),
        ("--n 2 --alpha pi/8", ["told apart", "33.7500°"]),
        ("one.txt root_x.csv", ["α = 22.5°", "V =", "without error: 2"]),
        ("one.txt one.txt", ["one channel", "1.000000"]),
        ("qutrit.npy phases.npy --n 2", ["d = 3", "0.779282", "d > 2 open", "no plate angles"]),
        ("qutrit.npy shift.npy", ["α = 60°", "told apart"]),
        ("--alpha 36deg --gate gate.npy", ["0.928571", "0.715227", "0.954280", "0.966605"]),
        ("--alpha 36deg --gate cnot.npy --gate-form CNOT", ["fidelity 1.000000", "0.706107"]),
        ("--alpha 45deg --interferometer-phase 0.2", ["0.990033", "this circuit only"]),
        ("--alpha 5deg --stored-phase-error -0.2", ["0.990033"]),
    ],
)
def test_what_is_printed(theory, line, phrases):
    outcome = theory(line)
    assert (outcome.status, outcome.err) == (0, "")
    for phrase in phrases:
        assert phrase in outcome.out


def test_an_angle_in_degrees_is_not_told_to_be_in_degrees(theory):
    outcome = theory("--alpha 50deg")
    assert "Give 0 to π/4" in outcome.err
    assert "For degrees" not in outcome.err


def test_json_holds_the_canonical_form(theory):
    form = json.loads(theory("one.txt root_x.csv --json").out)["canonical_form"]
    v, w = (np.array(form[name]["real"]) + 1j * np.array(form[name]["imag"]) for name in "vw")
    root_x = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
    expected = np.diag(np.exp(1j * (form["phase"] - np.array(form["betas"]))))
    np.testing.assert_allclose(w @ root_x @ v, expected, atol=1e-14)


def test_warnings_leave_the_json_whole(theory):
    outcome = theory("one.txt rounded.txt --nearest-unitary --gate poor.npy --json")
    assert json.loads(outcome.out)["alpha"] == pytest.approx(np.pi / 4)
    assert "rounded.txt: took the nearest unitary" in outcome.err
    assert "poor.npy has a fidelity of only 0.333" in outcome.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--n 2", "either --alpha or exactly two files"),
        ("one.txt", "exactly two files"),
        ("one.txt one.txt --alpha 0.1", "either --alpha"),
        ("--alpha 10", "For degrees, write 10deg"),
        ("--alpha 10ns", "--alpha"),
        ("--alpha 0.1 --n 0", "counts the uses"),
        ("one.txt rounded.txt", "rounded.txt: is not unitary: U†U differs from the identity by 0.0003"),
        ("one.txt qutrit.npy", "one.txt is 2×2 and qutrit.npy is 3×3"),
        ("one.txt missing.txt", "missing.txt: cannot be read"),
        ("--alpha 0.1 --nearest-unitary", "acts on files"),
        ("--alpha 0.1 --gate-form cnot", "Add --gate"),
        ("--alpha 0.1 --gate gate.npy --gate-form swap", "--gate-form: 'swap' is not a form"),
        ("--alpha 0.1 --gate cnot.npy", "--gate-form cnot"),
        ("--alpha 0.5 --n 2 --gate gate.npy", "told apart"),
        ("qutrit.npy phases.npy --gate gate.npy", "the circuit is for qubits"),
    ],
)
def test_bad_input(theory, line, message):
    outcome = theory(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
