import csv

import numpy as np
import pytest

from photonsim import retrieval
from photonsim.cli.app import main
from photonsim.retrieval.figures import FIGURES, results

DRAWINGS = ("table", "povm")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    with pytest.raises(SystemExit, match="0"):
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
