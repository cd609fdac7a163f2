import json
from dataclasses import replace

import numpy as np
import pytest
from pictures import faults, texts_of
from shortcuts import exact, watching

import photonsim as ps
from photonsim.plots.plotting import plot
from photonsim.studies.simulation.beams import beams


def test_each_plate_turns_the_polarization_as_jones_calculus_says():
    optics = [
        ps.HWP("a", "15 deg"),
        ps.QWP("a", 0),
        ps.Polarizer("a", 0),
        ps.QWP("a", "45 deg"),
        ps.PBS(["a", "b"]),
        ps.Dump("b"),
    ]
    found = beams(ps.Bench(sources=[ps.SinglePhoton("a", 1e6)], optics=optics, detectors=watching("a")))
    assert [beam.power for beam in found] == pytest.approx([1, 1, 1, 0.75, 0.75, 0.375, 0.375])
    words = [beam.polarization for beam in found]
    assert (
        words[:2] == ["H", "linear 30.0°"] and words[2][:-6] == "elliptical 0.0°, χ " and "30.0°" in words[2]
    )
    assert words[3] == "H" and words[4] in "RL" and words[5:] == ["H", "V"]
    assert found._describe().tables[0].rows[-1] == ("6 dump", "b", "", "0", "no light")


@pytest.mark.parametrize("state", "HVDARL")
def test_a_polarization_has_the_name_that_a_source_gives_it(state):
    bench = ps.Bench(sources=[ps.SinglePhoton("a", 1e6, state)], detectors=watching("a"))
    assert [beam.polarization for beam in beams(bench)] == [state]


def test_two_photons_in_one_path_stay_apart_and_an_entangled_one_is_unpolarized():
    source = ps.SPDC(["a", "a"], 1e3, polarization=["H", "V"])
    found = beams(ps.Bench(sources=[source], optics=[ps.HWP("a", "22.5 deg")], detectors=watching("a")))
    assert [(beam.photon, beam.polarization) for beam in found][2:] == [("a #1", "D"), ("a #2", "A")]
    assert beams("bell")[0].polarization == "unpolarized"


def test_the_powers_at_the_detectors_give_the_singles_of_that_setting():
    bench = ps.load("cnot")  # faint detectors click in proportion to the power
    bench = replace(bench, detectors={name: ps.SPAD(one.path, 1e-6) for name, one in bench.detectors.items()})
    found, result = beams(bench, prepare="DR", project="HA"), exact(bench)
    at = tuple(list(result[stage]).index(label) for stage, label in found.setting.items())
    last = {path: index for index, part in enumerate(bench.optics, 1) for path in part.ports}
    paths = [detector.path for detector in bench.detectors.values()]
    powers = np.array(
        [sum(b.power for b in found if (b.path, b.index) == (path, last[path])) for path in paths]
    )
    singles = result["rates"][at][-len(paths) :]
    np.testing.assert_allclose(powers / powers.sum(), singles / singles.sum(), atol=1e-5)


@pytest.mark.parametrize("name", ["hom-dip", "retrieval"])
def test_the_drawing_shows_the_light_cleanly(name):
    figure = plot(beams(name))
    assert faults(figure) == [] and any(text.endswith(": 100% H") for text in texts_of(figure))


def test_the_command_prints_the_table_and_draws(cli, tmp_path):
    outcome = cli("beams", "cnot", "--prepare", "DH", "--out", "light.svg")
    assert "prepare = DH" in outcome.out and "100%" in outcome.out and (tmp_path / "light.svg").exists()
    assert json.loads(cli("beams", "hom-dip", "--json").out)["beams"][0]["stokes"] == [1, 0, 0]
    assert "no tomography" in cli("beams", "hom-dip", "--prepare", "H").err
