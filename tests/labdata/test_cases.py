"""Small made-up files in the layouts of real ones, each of which was once misread or refused.

The right values come from a Poisson fit that was written apart from photonsim.
"""

import json
from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).parent / "cases"
DIP = "--free visibility pair_rate delay_offset coherence_time --set window=0"


@pytest.fixture
def command(cli):
    def run(line, *more):
        words = [CASES / word if (CASES / word).is_file() else word for word in line.split()]
        return cli(*words, *more)

    return run


@pytest.fixture
def numbers(command):
    def run(line, *more):
        outcome = command(line, *more, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    return run


@pytest.mark.parametrize(
    ("line", "fidelity", "purity"),
    [
        ("idle-singles.csv --target phi+ --window 2ns", 0.9710, None),
        ("window-column.csv --target phi+", 0.9250, None),
        ("window-column.csv --target phi+ --window 0ns", 0.7900, None),
        ("flip-angles.csv --target L --flip-circular --ignore proj --project-plates qwp-hwp", 0.95, None),
        ("hidden-sheet.xlsx --target H", 0.9, None),
        ("hidden-sheet.xlsx --target H --sheet old", 0.1, None),
        ("identity-process.csv --target chi-identity.txt", 1, None),
        ("radians-past-a-turn.csv --target ket.txt", 0.95, None),
        ("ghz.csv --target GHZ", 0.8975, None),
        ("unequal-ports.csv --target ket.txt", 0.95, None),
        ("four-ports.csv --target phi+", 0.9419, 0.8891),
        ("four-ports.csv --target phi+ --column ports=TT,TR,RT,RR", 0.9419, 0.8891),
        ("kwiat.txt --target phi+", 0.9419, 0.8891),
        ("kwiat.json --target phi+", 0.9306, 0.8690),
        ("label-once.xlsx --target phi+", 0.9450, 0.8948),
        ("label-once.xlsx --target phi+ --column project1=1 --column project2=2", 0.9450, 0.8948),
        ("legend-below.xlsx --target phi+ --select column=plus", 0.9306, None),
        ("legend-below.xlsx --target phi- --select column=minus", 0.8957, None),
        ("legend-below.xlsx --target phi- --column counts=5", 0.8957, None),
        ("duration-cells.xlsx --target H", 0.9, None),
        ("one-in-two-out.csv --target COPY", 1, 1),
        ("other-plate-order.csv --target phi+ --project-plates hwp-qwp", 0.9450, None),
        ("mirrored-analyser.csv --flip-side project", None, 0.9662),
    ],
)
def test_reconstructions(numbers, line, fidelity, purity):
    found = numbers(f"reconstruct {line} --resamples 0")
    expected = {name: value for name, value in (("fidelity", fidelity), ("purity", purity)) if value}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-4)


def test_the_isometry_from_one_qubit_to_two(numbers):
    found = numbers("reconstruct one-in-two-out.csv --resamples 0")
    vector = np.eye(8)[0] + np.eye(8)[7]
    np.testing.assert_allclose(found["matrix"]["real"], np.outer(vector, vector), atol=1e-4)
    assert (found["input_qubits"], found["qubits"], found["chi"]) == (1, 2, None)
    assert np.shape(found["pauli_transfer"]) == (16, 4)


@pytest.mark.parametrize(
    ("line", "more", "expected"),
    [
        ("hom-dip percent.xlsx --set delay=5ps --free pair_rate", [], {"pair_rate": (50.0e3, 50)}),
        (
            f"hom-dip wide-logger.csv {DIP} --column counts=TT",
            ["--column", "delay=position (mm)"],
            {"pair_rate": (1256, 1)},
        ),
        (
            "hom-dip wide-dip.csv --free visibility pair_rate delay_offset coherence_time",
            [],
            {"visibility": (0.9, 1e-3), "delay_offset": (37e-12, 5e-13), "coherence_time": (150e-12, 5e-13)},
        ),
        (f"hom-dip qucr-scan.txt {DIP}", [], {"visibility": (0.7998, 1e-4)}),
        (f"hom-dip qucr-padded.txt {DIP}", [], {"visibility": (0.7998, 1e-4)}),
        (
            f"hom-dip spaced-semicolon.txt {DIP} --column counts=2",
            ["--column", "delay=1 (s)"],
            {"visibility": (0.7998, 1e-4)},
        ),
        (
            "fringe.yaml fringe.csv --free zero pair_rate ratio --column theta=A_HWP",
            [],
            {"zero": (np.radians(-6.27), 1e-4)},
        ),
    ],
    ids=lambda value: value.split()[1] if isinstance(value, str) else "",
)
def test_fits(numbers, line, more, expected):
    found = numbers(f"fit {line}", *more)["parameters"]
    for name, (value, within) in expected.items():
        assert found[name]["value"] == pytest.approx(value, abs=within)


def test_the_bell_test(numbers):
    assert numbers("chsh chsh.csv")["S"] == pytest.approx(2.5813, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("reconstruct unsaved-formulas.xlsx --target X", 2, ["line 4", "=10+14", "saved without its value"]),
        ("reconstruct identity-process.csv --target hadamard-lost-sign.txt", 2, ["not unitary"]),
        ("reconstruct other-plate-order.csv", 2, ["other order completes them", "--project-plates hwp-qwp"]),
        ("reconstruct mirrored-analyser.csv --json", 0, ["swapped on one side", "--flip-side project"]),
        ("reconstruct label-once.xlsx", 2, ["state or of a process", "project1=1"]),
        (f"fit hom-dip blank-position.csv {DIP}", 2, ["line 5", "is empty"]),
        (f"fit hom-dip wide-logger.csv {DIP}", 2, ["position, s1, s2", "s16, TT, read_time"]),
    ],
)
def test_messages_name_the_cause(command, line, status, words):
    outcome = command(line)
    assert outcome.status == status
    assert [word for word in words if word not in outcome.err] == []
