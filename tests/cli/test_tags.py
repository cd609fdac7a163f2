import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from tag_benches import REAL, heralded, table_text

from photonsim.bench.load import load, loads
from photonsim.common.errors import PhotonsimWarning
from photonsim.studies.simulation.run import run
from photonsim.timetags.recount import count_tags, delay_histogram
from photonsim.timetags.simulate import simulate_tags
from photonsim.timetags.tag_file import TagFile


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tags")
    simulate_tags(heralded(duration="0.2 s", **REAL), seed=3, out=folder)
    return folder


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_tags_prints_and_writes_both_rates_and_keeps_earlier_runs(cli):
    first = cli("tags", "hom-dip", "--set", "delay=1ps", "--duration", "100ms", "--seed", 5)
    assert first.status == 0 and "difference (σ)" in first.out and "Seed 5" in first.out
    written = rows("results/hom-dip-tags/rates.csv")
    assert [row["kind"] for row in written] == ["coincidences", "accidentals", "singles", "singles"]
    assert float(written[0]["model_rate"]) == pytest.approx(50e3 * 0.36 / 2, rel=1e-3)
    assert "Setting: delay = 0 s" in cli("tags", "hom-dip").out
    assert rows("results/hom-dip-tags-2/rates.csv") != written == rows("results/hom-dip-tags/rates.csv")
    assert "already exists" in cli("tags", "hom-dip", "--out", "results/hom-dip-tags").err
    assert cli("tags", "hom-dip", "--out", "results/hom-dip-tags", "--overwrite").status == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_tags_on_a_full_disk_is_an_error_that_leaves_nothing_and_keeps_the_earlier_run(cli):
    import resource

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    # This run also caches the kernels, which the limit would forbid.
    assert cli("tags", "hom-dip", "--duration", "10ms", "--out", "kept").status == 0
    before, usual = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    for limit, out in ((0, ()), (100_000, ("--out", "new/run")), (600_000, ("--out", "kept", "--overwrite"))):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
        try:
            done = cli("tags", "hom-dip", "--duration", "2s", *out)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert (done.status, done.out) == (2, "") and "cannot be written: File too large" in done.err
        assert contents() == before


def test_a_recount_and_the_recorded_setup_both_give_the_first_counts(folder):
    first, header = [int(row["counts"]) for row in rows(folder / "rates.csv")], TagFile(folder).header
    assert list(count_tags(folder).counts) == first
    assert list(simulate_tags(loads(header.setup), seed=header.seed).counts) == first


def test_another_window_and_channel_count_as_if_recorded_so(folder, cli):
    direct = simulate_tags(
        heralded(window="9 ns", duration="0.2 s", channels="[[B, H, not A]]", **REAL), seed=3
    )
    assert list(count_tags(folder, window=9e-9, channels=["B-H-!A"]).counts) == list(direct.counts)
    assert f"{direct.counts[0]:,}" in cli("count", folder, "--window", "9ns", "--channel", "B-H-!A").out


def test_histograms_show_the_jitter_and_the_dead_time(folder, cli):
    assert cli("count", folder, "--histogram", "H-A", "--span", "1ns", "--bin-width", "10ps").status == 0
    assert Path("delays.png").read_bytes().startswith(b"\x89PNG")
    delays, counts = np.loadtxt("delays.csv", delimiter=",", skiprows=1).T
    assert np.average(delays**2, weights=counts) / 150e-12**2 == pytest.approx(2, rel=0.04)
    assert "already exists" in cli("count", folder, "--histogram", "H-A").err
    delays, counts = delay_histogram(folder, "H-H")
    assert not counts[abs(delays) < 22e-9].any() and counts[abs(delays) > 28e-9][1:-1].all()


def test_the_chosen_setting_is_that_of_a_run():
    bench = load("deterministic").vary({"sign": -1})
    found = simulate_tags(bench, prepare="D", project="r", after="DT-D1", duration="10 ms")
    rates = np.asarray(run(bench, exact=True)["rates"]).reshape(2, 6, 6, -1)
    np.testing.assert_allclose(found.model, rates[1, 2, 4])


def test_another_back_end_gives_the_same_tags(tmp_path):
    native = simulate_tags("hom-dip", seed=1)
    other = simulate_tags("hom-dip", seed=1, backend="thewalrus", out=tmp_path)
    assert list(other.counts) == list(native.counts) and TagFile(tmp_path).header.backend == "thewalrus"


def test_tolerances_are_those_of_the_first_build():
    bench = heralded(efficiency="{mean: 0.6, sigma: 0.1}")
    found, rates = simulate_tags(bench, seed=8), np.asarray(run(bench, exact=True, seed=8)["rates"])
    np.testing.assert_allclose(found.model[-3:], rates[0, -3:])
    assert abs(found.deviations).max() < 4


@pytest.mark.parametrize(
    ("keys", "remark"), [({"duration": "10 ns"}, "too short"), ({"window": "9 ps"}, "1 ps")]
)
def test_what_tags_cannot_count_well_is_said(keys, remark):
    with pytest.warns(PhotonsimWarning, match=remark):
        simulate_tags(heralded(**keys), seed=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hom-dip --duration 1e6s", "the limit is 2,000,000,000"),
        ("hom-dip --duration 0", "out of range"),
        ("hom-dip --duration 3deg", "--duration 3deg"),
        ("hom-dip --prepare H", "no tomography"),
        ("hom-dip --after D0-D1", "no feed-forward"),
        ("hom-dip --backend other", "unknown back end"),
        ("cnot --project H", "not a state to project"),
        ("retrieval-lab --set window=0", "have jitter"),
    ],
)
def test_bad_recordings_are_refused_and_write_nothing(cli, arguments, message):
    outcome = cli("tags", *arguments.split())
    assert outcome.status == 2 and message in outcome.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--window 2", "such as 2ns"),
        ("--window 0", "have jitter"),
        ("--channel H-X", "no detector 'X'"),
        ("--channel H-H", "twice"),
        ("--channel !H", "only vetoes"),
        ("--span 1ns", "only to a histogram"),
        ("--histogram H", "not a pair"),
        ("--histogram H-A --out a.txt", "kind of picture"),
        ("--histogram H-A --span 1ms --bin-width 1ps", "100,001 bins"),
    ],
)
def test_bad_recounts_are_refused(cli, folder, arguments, message):
    outcome = cli("count", folder, *arguments.split())
    assert outcome.status == 2 and message in outcome.err


def test_count_needs_a_file_of_tags(cli):
    Path("setup.yaml").write_text(table_text())
    assert "not a file of time tags" in cli("count", "setup.yaml").err
    assert "No such file" in cli("count", "missing.h5").err
