"""One real use of each library. CI runs this with the lowest declared versions too."""

import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray
from packaging.requirements import Requirement
from shortcuts import exact

import photonsim as ps


def test_the_command_line_and_its_files(cli, tmp_path):
    assert cli("-h").status == cli("fit", "--help").status == 0
    assert cli("sweep", "hom-dip", "visibility=0.9,1", "--seed", 1, "--out", "dip").status == 0
    with xarray.open_dataset(tmp_path / "dip" / "result.nc") as dataset:
        xarray.testing.assert_equal(dataset, ps.open_result("dip").dataset)
    assert cli("report", "dip", "--out", "dip.html").status == 0
    assert cli("draw", "retrieval", "--out", "table.svg").status == 0
    assert cli("fit", "hom-dip", "dip/counts.csv", "--free", "pair_rate").status == 0


def test_time_tags(tmp_path):
    recorded = ps.simulate_tags("hom-dip", duration="0.1 s", seed=1, out=tmp_path)
    assert np.array_equal(ps.count_tags(tmp_path).counts, recorded.counts)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("project", "counts"), *zip("HVDARL", (900, 100, 500, 500, 500, 500), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "counts.xlsx")
    (found,) = ps.reconstruct(tmp_path / "counts.xlsx", target="H", resamples=0)
    assert found.fidelity.value == pytest.approx(0.9, abs=1e-5)


@pytest.mark.parametrize("backend", ["thewalrus", "strawberryfields"])
def test_the_library_back_ends(backend):
    bench = ps.load("heralded-g2").vary({"mean_pairs": 0.1})
    assert ps.run(bench, exact=True, backend=backend)["rates"] == pytest.approx(
        exact(bench)["rates"], rel=1e-6
    )


def test_refractive_indices():
    bench = ps.Bench(
        sources=[
            ps.SPDC(["a", "b"], "1 kHz", polarization=["D", "H"], wavelength="810 nm", bandwidth="5 nm")
        ],
        optics=[
            ps.Birefringent("a", material="quartz", thickness="50 mm", angle=0),
            ps.Polarizer("a", "45 deg"),
        ],
        detectors={"A": ps.SPAD("a"), "B": ps.SPAD("b")},
    )
    assert exact(bench)["rates"] == pytest.approx([500, 1000], rel=1e-6)  # the walk-off exceeds the coherence


def test_a_local_cluster():
    assert np.array_equal(ps.run("hom-dip", seed=1, workers=1)["counts"], ps.run("hom-dip", seed=1)["counts"])


@pytest.mark.parametrize(("machine", "allowed"), [("x86_64", ["0.62.1"]), ("arm64", ["0.62.1", "0.63.0"])])
def test_numba_is_bounded_and_intel_macs_get_one_with_wheels(machine, allowed):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    versions, mac = ["0.62.1", "0.63.0", "1.0"], {"sys_platform": "darwin", "platform_machine": machine}
    for needed in map(Requirement, project["project"]["dependencies"]):
        if needed.name == "numba" and (needed.marker is None or needed.marker.evaluate(mac)):
            versions = list(needed.specifier.filter(versions))
    assert versions == allowed
