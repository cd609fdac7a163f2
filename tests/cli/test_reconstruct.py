import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

TABLE = "proj,counts\nH,900\nV,100\nD,500\nA,500\nR,500\nL,500\n"


@pytest.fixture
def numbers(cli):
    def run(*arguments):
        outcome = cli("reconstruct", *arguments, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    return run


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("james-2001/counts.csv", ["phi+"], {"fidelity": 0.9597, "purity": 0.9321, "concurrence": 0.9209}),
        ("james-2001/counts.csv", ["phi+", "--flip-circular"], {"fidelity": 0.9597}),
        ("kwiat/bell_psi_36.csv", ["psi+"], {"fidelity": 0.7971, "purity": 0.7383}),
        (
            "olomouc-process/process_identity_uncalibrated.csv",
            ["I"],
            {"fidelity": 0.9907, "fidelity_error": None},
        ),
    ],
)
def test_public_lab_data(numbers, lab_data, file, options, expected):
    result = numbers(lab_data / file, "--target", *options)
    assert {name: result[name] for name in expected} == pytest.approx(expected, abs=5e-5)


def test_the_olomouc_states_agree_with_their_authors(numbers, lab_data):
    folder = lab_data / "olomouc-states"
    authors = np.loadtxt(folder / "authors_values.csv", delimiter=",", skiprows=1)
    rows = []
    for degrees in authors[:, 0]:
        x = np.radians(degrees)
        y = np.arcsin(1 / np.tan(x)) / 2
        rows.append([degrees, *np.kron([np.cos(x), np.sin(x)], [np.cos(y), -np.sin(y)])])
    np.savetxt("targets.txt", rows, header="x_deg HH HV VH VV")
    results = numbers(folder / "counts_uncalibrated.csv", "--targets", "targets.txt", "--resamples", 0)
    ours = [(one["group"]["x_deg"], one["fidelity"], one["purity"]) for one in results[20:]]
    assert len(results) == 38
    np.testing.assert_allclose(ours, authors, atol=2e-4, rtol=0)


def test_the_olomouc_angles_give_what_the_labels_give(numbers, lab_data):
    file = lab_data / "olomouc-process/process_qwp_uncalibrated.csv"
    orders = ["--prepare-plates", "qwp-hwp", "--project-plates", "hwp-qwp"]
    angles, labels = numbers(file, "--ignore", "prep", "--ignore", "proj", *orders), numbers(file)
    for part in ("real", "imag"):
        np.testing.assert_allclose(angles["matrix"][part], labels["matrix"][part], atol=1e-6)


def test_json_writes_nothing_and_its_seed_repeats_it(numbers):
    Path("a.csv").write_text(TABLE)
    first = numbers("a.csv", "--target", "H")
    assert (first["kind"], first["fidelity"], first["purity"]) == (
        "state",
        pytest.approx(0.9),
        pytest.approx(0.82),
    )
    assert numbers("a.csv", "--target", "H", "--seed", first["seed"]) == first
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


def test_earlier_results_are_kept(cli):
    Path("a.csv").write_text(TABLE)
    Path("results/a-reconstruction").mkdir(parents=True)
    Path("results/a-reconstruction/reconstruction.csv").touch()
    assert re.search(r"fidelity +0\.900+ \[", cli("reconstruct", "a.csv", "--target", "H").out)
    assert Path("results/a-reconstruction-2/reconstruction.png").read_bytes().startswith(b"\x89PNG")
    again = cli("reconstruct", "a.csv", "--out", "results/a-reconstruction-2")
    assert again.status == 2 and "--overwrite" in again.err


@pytest.mark.parametrize(
    "options",
    [
        ["--window", "2deg"],
        ["--duration", "2deg"],
        ["--column", "counts"],
        ["--column", "cuonts=2"],
        ["--overwrite", "--json"],
        ["--select", "x=1"],
    ],
)
def test_bad_options(cli, options):
    Path("a.csv").write_text(TABLE)
    outcome = cli("reconstruct", "a.csv", *options)
    assert outcome.status == 2 and outcome.err.startswith("Error") and not outcome.out


def test_names_stay_text(cli):
    names = ["=1+1", "$\\frac{$", "\x1b[2J", "../../up"]
    rows = [f"{name},{row}" for name in names for row in TABLE.split()[1:]]
    Path("$\\x$.csv").write_text("\n".join(["@$\\run$,proj,counts", *rows]))
    outcome = cli("reconstruct", "$\\x$.csv", "--resamples", 0)
    assert outcome.status == 0 and "\x1b" not in outcome.out + outcome.err
    assert len(list(Path().rglob("*"))) == 6
    with open("results/x-reconstruction/reconstruction.csv") as file:
        assert [row[0] for row in csv.reader(file)][:2] == ["'@$\\run$", "'=1+1"]


def test_every_channel_that_is_named_is_reconstructed(numbers):
    rows = [f"{channel},{row}" for channel in ("A-B", "A-C", "A-D") for row in TABLE.split()[1:]]
    Path("a.csv").write_text("\n".join(["channel,proj,counts", *rows]))
    found = numbers("a.csv", "--channel", "A-B", "--channel", "d-a")
    assert [one["group"]["channel"] for one in found] == ["A-B", "A-D"]
