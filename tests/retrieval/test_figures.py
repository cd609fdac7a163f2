import csv

import numpy as np
import pytest

from photonsim import retrieval
from photonsim.cli.app import main
from photonsim.retrieval.figures import FIGURES, filters, results, retuned

DRAWINGS = ("table", "povm")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit, match="0"):
        # Fewer points of the two slowest figures.
        patch.setattr(retuned, "CASES", retuned.CASES[:1])
        patch.setattr(retuned, "LEAST_SUCCESS", "0.52, 0.8")
        patch.setattr(filters, "SWEEP", {"filter_width": "1 nm, 7 nm"})
        patch.setattr(filters, "SOURCES", {"assumed": {}})
        main(["figures", "--resamples", "20", "--out", str(folder)])
    return folder


def numbers(folder, name, column, **where):
    with (folder / f"{name}.csv").open(encoding="utf-8") as file:
        rows = [
            row for row in csv.DictReader(file) if all(row[key] == str(value) for key, value in where.items())
        ]
    assert rows
    return np.array([float(row[column] or "nan") for row in rows])


def test_every_figure_is_written_with_its_numbers(folder):
    expected = {
        f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf", "csv")[: 2 if name in DRAWINGS else 3]
    }
    assert {path.name for path in folder.iterdir()} == expected


def test_the_seed_decides_the_numbers(folder, cli, tmp_path):
    for seed in (1, 2):
        assert cli("figures", "tomograms", "--seed", seed, "--resamples", 20, "--out", seed).status == 0
    first, same, other = (
        (place / "tomograms.csv").read_text() for place in (folder, tmp_path / "1", tmp_path / "2")
    )
    assert first == same != other


@pytest.mark.parametrize("n", results.USES)
def test_the_simulated_points_follow_the_lines(folder, n):
    for quantity, tolerance in (("p_success", 0.004), ("fidelity", 0.005)):
        points, line = (
            [
                numbers(folder, "results", column, n=n, quantity=quantity, series=series)
                for column in ("alpha", "value")
            ]
            for series in (results.PROTOCOL, results.MODEL)
        )
        assert len(points[0]) >= 15 and points[0][[0, -1]] == pytest.approx([0, np.pi / 4 / n])
        assert points[1] == pytest.approx(np.interp(points[0], *line), abs=tolerance)
    rival = {"n": n, "quantity": "p_success", "series": results.RIVAL}
    ideal = retrieval.discrimination_probability(n, numbers(folder, "results", "alpha", **rival))
    assert numbers(folder, "results", "value", **rival) == pytest.approx(ideal, abs=0.005)
    green = numbers(folder, "results", "value", n=n, quantity="p_success", series=results.PHASE_GATE)
    assert green == pytest.approx(n / (n + 1), abs=0.011)


def test_perfect_optics_realise_the_circuit(folder):
    found, wanted = (
        numbers(folder, "circuit", column, optics="perfect")
        for column in ("probability", "circuit_probability")
    )
    assert found == pytest.approx(wanted, abs=1e-10)
    assert np.nanmin(numbers(folder, "circuit", "fidelity", optics="perfect")) == pytest.approx(1)


def test_brightness_costs_fidelity_and_pulses_cost_more(folder):
    steady, pulsed = (
        numbers(folder, "brightness", "fidelity", setup="cnot-lab", pump=pump)
        for pump in ("CW, 2 ns window", "80 MHz pulses, one Schmidt mode")
    )
    assert np.all(np.diff(steady) < 0) and np.all(pulsed < steady)


def test_the_results_meet_the_statements_that_they_were_fitted_to(folder):
    def line(n, series, column="value"):
        return numbers(folder, "results", column, n=n, quantity="fidelity", series=series)

    small = line(1, results.MODEL, "alpha") < np.pi / 8
    assert 1 - line(1, results.MODEL)[small].mean() == pytest.approx(0.03, abs=0.005)
    assert (line(1, results.MODEL) < line(1, results.PHASE_GATE) + 0.002).all()
    assert (line(3, results.MODEL) > line(3, results.PHASE_GATE) - 0.002).all()
    for series in (results.MODEL, results.PHASE_GATE):
        low, value, high = (line(3, series, column) for column in ("low", "value", "high"))
        assert (low <= value).all() and (value <= high).all() and (high - low > 0.005).all()
    assert np.isnan(line(3, results.IDEAL, "low")).all()


def test_other_angles_beat_the_papers_on_the_imperfect_bench(folder):
    best, paper = (
        [numbers(folder, "retuned", column, series=series) for column in ("p_success", "fidelity")]
        for series in (retuned.BEST, retuned.PAPER)
    )
    assert best[0] == pytest.approx([0.52, 0.8]) and np.interp(paper[0], *best) > paper[1]


def test_the_gate_follows_the_overlap_that_the_filters_leave(folder):
    overlap, fidelity = (numbers(folder, "filters", column) for column in ("hom_visibility", "fidelity"))
    assert fidelity == pytest.approx((1 + overlap) / (4 - 2 * overlap), abs=1e-6)
    # Narrow Gaussian filters of FWHM w leave exp(−(π w τ)² / 2 ln 2), and the crystal narrows them a little.
    width = 299_792_458 * 1e-9 / 810e-9**2
    assert 1 - overlap[0] == pytest.approx((np.pi * width * 40e-15) ** 2 / (2 * np.log(2)), rel=0.05)
    assert overlap[1] < 0.96
