import csv
import json
from pathlib import Path

import pytest

from photonsim.bench.load import load
from photonsim.studies.simulation.run import run


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def scan(cli):
    run(load("hom-dip").vary({"visibility": 0.8, "delay_offset": "120 fs"}), seed=1).save("scan")
    return "scan/counts.csv"


def test_free_takes_a_list_or_repeats(cli, scan):
    listed = cli("fit", "hom-dip", scan, "--free", "visibility", "delay_offset", "--json")
    repeated = cli("fit", "hom-dip", scan, "--json", "--free", "visibility", "--free", "delay_offset")
    assert listed.out == repeated.out and not Path("results").exists()
    offset = json.loads(listed.out)["parameters"]["delay_offset"]
    assert offset["unit"] == "s" and abs(offset["value"] - 120e-15) < 3 * offset["error"]
    assert cli("fit", "hom-dip", scan, "visibility").status == 2


def test_the_fitted_setup_runs_and_is_not_overwritten(cli, scan):
    command = ("fit", "hom-dip", scan, "--free", "visibility", "delay_offset", "--out", "fit")
    assert "degrees of freedom" in cli(*command).out
    expected = [float(row["expected"]) for row in rows("fit/residuals.csv")]
    assert run("fit/fitted.yaml", exact=True)["counts"].ravel() == pytest.approx(expected)
    assert Path("fit/residuals.png").stat().st_size > 10_000
    again = cli(*command)
    assert again.status == 2 and "already exists" in again.err


def test_a_file_without_a_header(cli, scan):
    lines = [f"{float(r['delay']) * 1e12:.2f} {r['counts']}" for r in rows(scan) if r["channel"] == "D0-D1"]
    Path("bare.txt").write_text("\n".join(lines))
    columns = ("--column", "delay=1 (ps)", "--column", "counts=2")
    found = json.loads(
        cli("fit", "hom-dip", "bare.txt", *columns, "--free", "visibility,delay_offset", "--json").out
    )
    assert found["parameters"]["visibility"]["value"] == pytest.approx(0.8, abs=0.01)


def test_budget_writes_its_table_and_keeps_names_as_text(cli):
    Path("odd.yaml").write_text(
        "extends: cnot\nname: ../$x^$\noptics: {hadamard_in: {name: '=1+$a^$', retardance: 183 deg}}"
    )
    outcome = cli("budget", "odd.yaml")
    assert outcome.status == 0, outcome.err
    table = rows("results/x-budget/budget.csv")
    assert [row["cause"] for row in table[:2]] == ["visibility", "'=1+$a^$ retardance"]
    assert float(table[0]["alone"]) == pytest.approx(1 - 1.95 / 2.1, abs=1e-7)
    assert cli("budget", "hom-dip").status == 2


def test_the_budget_figure(cli):
    assert cli("figures", "budget").status == 0
    assert rows("figures/budget.csv")[0]["cause"] == "ppbs_transmission_h"


@pytest.mark.parametrize(
    ("setup", "target", "axis"),
    [
        ("bell", "phi+", "coherence=0.5,0.9"),
        ("cnot", "CNOT", "visibility=0.5,0.9"),
        ("retrieval", "I", "n=1,2"),
    ],
)
@pytest.mark.parametrize("swept", [False, True])
def test_reconstruct_reads_what_run_and_sweep_write(cli, setup, target, axis, swept):
    bench = load(setup).vary({"alpha": 0} if setup == "retrieval" else {}, dict([axis.split("=")] * swept))
    result = run(bench, seed=1, resamples=0, out="run")
    outcome = cli("reconstruct", "run/counts.csv", "--target", target, "--resamples", 0, "--json")
    assert outcome.status == 0, outcome.err
    found = json.loads(outcome.out)
    found = found if isinstance(found, list) else [found]
    if setup == "retrieval":  # the run's own figure adds the two success channels
        assert len(found) == 6 * (1 + swept)
        found = [one for one in found if (one["group"]["sign"], one["group"]["channel"]) == (1, "DT-D0")]
    fidelities = [one["fidelity"] for one in found]
    assert fidelities == pytest.approx(result["fidelity"].ravel(), abs=0.02 if setup == "retrieval" else 1e-6)


def test_a_warning_is_printed_once_and_the_budget_fits_a_terminal(cli, scan):
    poor = cli("fit", "hom-dip", scan, "--free", "visibility", "--json")
    assert poor.err.count("does not describe") == poor.err.count("Warning: The setup") == 1
    assert cli("budget", "deterministic").err.count("explain little") == 1
    assert max(map(len, cli("budget", "retrieval-lab").out.splitlines())) <= 80
