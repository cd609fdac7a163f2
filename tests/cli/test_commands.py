import csv
import os
import subprocess
import sys

import pytest

import photonsim as ps
from photonsim.studies.simulation import boxes


def column(path, name):
    with path.open(encoding="utf-8") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def test_run_prints_a_table_and_writes_its_files(cli, tmp_path):
    outcome = cli("run", "retrieval", "--exact", "--set", "alpha=pi/4", "--out", "here")
    assert outcome.status == 0 and "0.952381" in outcome.out and outcome.err == ""
    assert {path.name for path in (tmp_path / "here").iterdir()} == {
        "counts.csv",
        "summary.csv",
        "result.nc",
        "plot.png",
    }
    assert column(tmp_path / "here" / "summary.csv", "p_success") == pytest.approx([1])


def test_earlier_results_are_kept_unless_asked(cli, tmp_path):
    assert [cli("run", "hom-dip", "--seed", seed).status for seed in (1, 2)] == [0, 0]
    first, second = (tmp_path / "results" / name / "counts.csv" for name in ("hom-dip", "hom-dip-2"))
    before = first.read_bytes()
    refused = cli("run", "hom-dip", "--seed", 2, "--out", first.parent)
    assert refused.status == 2 and "--overwrite" in refused.err and first.read_bytes() == before
    assert cli("run", "hom-dip", "--seed", 2, "--out", first.parent, "--overwrite").status == 0
    assert first.read_bytes() == second.read_bytes() != before


def test_sweep_adds_axes_and_set_removes_them(cli, tmp_path):
    assert cli("sweep", "hom-dip", "visibility=0.5,90%", "--exact", "--out", "both").status == 0
    assert ps.open_result(tmp_path / "both").dataset["rates"].dims == ("delay", "visibility", "channel")
    assert (
        cli("sweep", "hom-dip", "pair_rate=1kHz:1MHz:4:log", "--set", "delay=0", "--out", "one").status == 0
    )
    assert column(tmp_path / "one" / "summary.csv", "pair_rate") == pytest.approx([1e3, 1e4, 1e5, 1e6])


def test_a_bare_angle_on_the_command_line_is_in_radians_and_says_so(cli, tmp_path):
    outcome = cli("sweep", "retrieval", "alpha=0:0.5:2", "--exact", "--out", "here")
    assert "read as radians" in outcome.err
    assert column(tmp_path / "here" / "summary.csv", "alpha") == [0, 0.5]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run retreival", "Did you mean 'retrieval'?"),
        ("run retrieval --set alfa=1deg", "Did you mean 'alpha'?"),
        ("run retrieval --set alpha=2ns", "must be an angle"),
        ("run retrieval --set visibility=high", "neither a number nor a parameter"),
        ("run retrieval --set visibility=2", "--set visibility=2"),
        ("run retrieval --set n", "NAME=VALUE"),
        ("run retrieval --set n=1.5", "whole number"),
        ("run retrieval --set n=1 --set n=2", "twice"),
        ("run retrieval --set n=2*n", "cycle"),
        ("run retrieval --seed -1", "whole number from 0"),
        ("run retrieval --backend walrus", "Did you mean 'thewalrus'?"),
        ("run retrieval --exact --resamples 10", "no effect"),
        ("run hom-dip --resamples 10", "no tomography"),
        ("run hom-dip --workers 0", "from 1"),
        ("run measure-prepare --set guess=1", "feed-forward"),
        ("sweep retrieval", "nothing to sweep"),
        ("sweep retrieval n=1:2", "START:STOP:POINTS"),
        ("sweep retrieval n=1,,2", "ends too early"),
        ("sweep retrieval n=1,2 --set n=1", "both fixed and swept"),
        ("sweep retrieval visibility=0:1:0", "'points' must be"),
        ("sweep retrieval visibility=0:1:9:log", "reaches zero"),
        ("sweep retrieval visibility=0:1:1e7", "limits are"),
        ("sweep hom-dip pair_rate=10:100kHz:3", "10 has no unit while others"),
        ("sweep hom-dip delay=0:1ps:1", "two ends but one point"),
        ("sweep hom-dip delay=0:1ps:10fs", "a count and not a step"),
        ("sweep hom-dip delay=0:1um:3", "speed_of_light"),
        ("run hom-dip delay=0", "--set"),
        ("run heralded-g2 --set mean_pairs=1e9 --set repetition_rate=1Hz", "limit is 1000000"),
        ("figures reslts", "Did you mean 'results'?"),
        ("copy nothing", "no bundled setup"),
    ],
)
def test_bad_arguments(cli, tmp_path, arguments, words):
    outcome = cli(*arguments.split())
    assert outcome.status == 2 and words in outcome.err
    assert not list(tmp_path.iterdir())


def test_list_and_copy(cli, tmp_path):
    assert "retrieval-lab" in cli("list").out
    assert cli("copy", "retrieval-lab").status == 0
    assert ps.load(tmp_path / "retrieval-lab.yaml") == ps.load("retrieval-lab")
    assert cli("copy", "hom-dip", "retrieval-lab.yaml").status == 2


def test_a_name_steers_neither_the_folder_nor_the_terminal(cli, tmp_path):
    (tmp_path / "table.yaml").write_text('extends: hom-dip\nname: ../../[red]$x^$\ndescription: "\\e[2J"')
    assert "\x1b" not in cli("check", "table.yaml").out
    assert cli("run", "table.yaml").status == 0
    assert (tmp_path / "results" / "red-x" / "plot.png").exists()


def test_check_and_help_import_nothing_slow():
    program = """
import sys
from photonsim.cli.app import app
app(["check", "retrieval-lab"], standalone_mode=False)
print("slow:", *{"numba", "scipy", "matplotlib", "xarray", "dask", "thewalrus", "h5py"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "slow:"


def test_two_runs_never_share_a_folder(cli, tmp_path):
    program = """
from pathlib import Path
from photonsim.common.folders import claimed
with claimed(Path("results/hom-dip")):
    print(flush=True)
    input()
"""
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        assert "hom-dip-2" in cli("run", "hom-dip").out
        refused = cli("run", "hom-dip", "--out", "results/hom-dip", "--overwrite")
        other.communicate(b"\n")
    assert refused.status == 2 and "another run" in refused.err


def test_an_interruption_says_how_to_go_on(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(boxes, "BYTES_PER_BOX", 1)
    monkeypatch.setattr(boxes, "compute_box", interrupt)
    assert "Repeat the command" in cli("run", "hom-dip", "--out", "here").err
    assert "unfinished run" in cli("report", "here", "--out", "page.html").err


def test_the_table_of_a_sweep_shows_each_curve_through_its_middle(cli):
    rows = [line.split() for line in cli("sweep", "hom-dip", "visibility=0,1", "--exact").out.splitlines()]
    assert [row[0] for row in rows[2:] if row[1:2] == ["0"]] == ["0", "1"]


def test_a_terminal_without_greek_letters_is_no_failure():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "photonsim", "list"], env=environment, capture_output=True)
    assert done.returncode == 0 and b"retrieval" in done.stdout
