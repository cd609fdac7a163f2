import csv
import math

import h5netcdf
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from shortcuts import exact

import photonsim as ps
from photonsim.bench.files import yaml_reader
from photonsim.results.fast_csv import number_pieces


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def written(value):
    return number_pieces(np.array([[value]])).text.tobytes().decode()[:-1]


@settings(max_examples=500)
@given(st.floats(-1e300, 1e300) | st.integers(-(10**15), 10**15).map(float))
def test_numbers_are_written_to_15_digits(value):
    assert float(written(value)) == pytest.approx(value, rel=6e-15, abs=1e-290)


@pytest.mark.parametrize(
    "text", ["0", "1", "-20", "0.1", "0.00025", "1e-05", "-2.5e-13", "1e15", "123456.789", "inf", "1e-100"]
)
def test_short_numbers_stay_short(text):
    assert written(float(text)) == text
    assert written(math.nan) == ""


def test_the_three_files_hold_the_same_numbers(tmp_path):
    bench = ps.load("retrieval").vary(sweep={"n": [1, 2], "alpha": "0:pi/(4*n):3"})
    result = ps.run(bench, seed=3, resamples=10, out=tmp_path)
    counts = rows(tmp_path / "counts.csv")
    assert list(counts[0]) == ["n", "alpha", "sign", "prepare", "project", "channel", "seconds", "counts"]
    with xarray.open_dataset(tmp_path / "result.nc") as dataset:
        xarray.testing.assert_equal(dataset, result.dataset)
        assert (dataset.seed, dataset.format_version, dataset["alpha"].units) == (3, 1, "rad")
        flat = dataset[["counts", "seconds"]].to_dataframe(dataset["counts"].dims).reset_index()
    for name in counts[0]:
        cells = [row[name] for row in counts]
        is_text = name in ("prepare", "project", "channel")
        assert list(flat[name]) == (cells if is_text else pytest.approx([float(cell) for cell in cells]))
    summary = rows(tmp_path / "summary.csv")
    assert list(summary[0]) == list(result.summary)
    assert [float(row["fidelity"]) for row in summary] == pytest.approx(result["fidelity"].ravel(), rel=1e-14)
    assert np.trace(result["choi"], axis1=-2, axis2=-1) == pytest.approx(2)


def test_a_result_repeats_from_what_it_records(tmp_path):
    ps.run(ps.load("bell").vary({"coherence": 0.5}), resamples=5).save(tmp_path / "first")
    first = ps.open_result(tmp_path / "first")
    ps.run(first.bench, seed=first.seed, resamples=5, out=tmp_path / "again")
    first.save(tmp_path / "copy")
    for name in ("counts.csv", "summary.csv"):
        assert len({(tmp_path / folder / name).read_bytes() for folder in ("first", "again", "copy")}) == 1
    assert not np.array_equal(ps.run(first.bench, resamples=0)["counts"], first["counts"])
    with pytest.raises(ps.PhotonsimError, match="already exists"):
        first.save(tmp_path / "again")


def test_names_stay_text_in_cells(tmp_path):
    detectors = {"=SUM(A1,A2)": ps.SPAD("a"), '@x"/y': ps.SPAD("b")}
    bench = ps.Bench(sources=[ps.SPDC(["a", "b"], 10)], detectors=detectors)
    exact(bench).save(tmp_path)
    assert [row["channel"] for row in rows(tmp_path / "counts.csv")] == [f"'{name}" for name in detectors]
    assert list(ps.open_result(tmp_path)["channel"]) == list(detectors)


def test_files_that_are_no_results_are_named(tmp_path):
    with pytest.raises(ps.PhotonsimError, match="does not exist"):
        ps.open_result(tmp_path)
    exact("hom-dip").save(tmp_path)
    with h5netcdf.File(tmp_path / "result.nc", "a") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ps.PhotonsimError, match="Upgrade"):
        ps.open_result(tmp_path)
    (tmp_path / "result.nc").write_text("text")
    with pytest.raises(ps.PhotonsimError, match="not a whole result"):
        ps.open_result(tmp_path)


def test_a_long_list_of_values_opens_again(tmp_path, monkeypatch):
    monkeypatch.setattr(yaml_reader, "MAX_ALIASED_VALUES", 100)
    values = np.linspace(0, 1, 300)
    ps.run(ps.load("hom-dip").vary({"delay": 0}, {"visibility": values}), out=tmp_path)
    assert np.array_equal(ps.open_result(tmp_path)["visibility"], values)


@pytest.mark.parametrize(
    "index", [np.s_[::2, 1::3, ...], np.s_[1::2], np.s_[1, ::4], np.s_[:, 2:9:5, 0], np.s_[:0:2]]
)
def test_a_stored_variable_is_indexed_like_an_array(tmp_path, monkeypatch, index):
    monkeypatch.setattr("photonsim.results.stored._NUMBERS_AT_ONCE", 60)
    bench = ps.load("hom-dip").vary(sweep={"visibility": "0:1:5", "delay": "0:1ps:11"})
    result = ps.run(bench, seed=1, out=tmp_path)
    assert np.array_equal(result._variables["counts"][index], result["counts"][index])
