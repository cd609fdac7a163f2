import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_benches import random_bench
from shortcuts import rates, table_of, watching

import photonsim as ps

ROOT_HALF = np.sqrt(0.5)


def matrix(part):
    bench = ps.Bench(sources=[ps.SPDC(["a", "b"], 1)], optics=[part], detectors=watching("a"))
    return part.matrix(table_of(bench).optics[0])


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (ps.HWP("a", "22.5 deg"), ROOT_HALF * np.array([[1, 1], [1, -1]])),
        (ps.QWP("a", 0), np.diag([1, -1j])),
        (ps.QWP("a", "90°", retardance="80 deg"), np.diag([np.exp(-1j * np.radians(80)), 1])),
        (ps.WavePlate("a", 0, 0.3), np.diag([1, np.exp(-0.3j)])),
        (ps.BS(["a", "b"]), ROOT_HALF * np.kron([[1, 1j], [1j, 1]], np.eye(2))),
        (ps.PBS(["a", "b"]), [[1, 0, 0, 0], [0, 0, 0, 1j], [0, 0, 1, 0], [0, 1j, 0, 0]]),
        (
            ps.PPBS(["a", "b"], transmission_v=0.36),
            [[1, 0, 0, 0], [0, 0.6, 0, 0.8j], [0, 0, 1, 0], [0, 0.8j, 0, 0.6]],
        ),
        (ps.BeamDisplacer(["a", "b"]), [[0, 0, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]]),
        (ps.Polarizer("a", "45 deg"), np.full((2, 2), 0.5)),
        (ps.Phase("a", "pi / 2"), 1j * np.eye(2)),
        (ps.Loss("a", "25 %"), 0.5 * np.eye(2)),
        (ps.Dump("a"), np.zeros((2, 2))),
    ],
)
def test_matrices_follow_the_conventions(part, expected):
    assert matrix(part) == pytest.approx(np.array(expected), abs=1e-15)


@given(st.integers(0, 2**32))
def test_no_component_creates_light(seed):
    bench = random_bench(np.random.default_rng(seed))
    for part, values in zip(bench.optics, table_of(bench).optics, strict=True):
        assert np.linalg.norm(part.matrix(values), 2) < 1 + 1e-12


@pytest.mark.parametrize(
    ("part", "polarization", "wrong_port", "share"),
    [
        (ps.PBS(["a", "b"], extinction=999), "H", "B", 1e-3),
        (ps.PBS(["a", "b"], extinction=999), "V", "A", 1e-3),
        (ps.BeamDisplacer(["a", "b"], leakage="2 %"), "H", "A", 0.02),
        (ps.BeamDisplacer(["a", "b"], leakage="2 %"), "V", "B", 0.02),
    ],
)
def test_extinction_and_leakage_are_shares_of_power(part, polarization, wrong_port, share):
    source = ps.SPDC(["a", "idler"], 1, polarization=[polarization, "H"])
    found = rates(ps.Bench(sources=[source], optics=[part], detectors=watching("ab")))
    assert found[wrong_port] == pytest.approx(share)
    assert found["A"] + found["B"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ps.BS(["a", "a"]), "twice"),
        (lambda: ps.BS(["a", "b"], 0.5, transmission_h=1), "both set the same thing"),
        (lambda: ps.PPBS(["a", "b"]), "needs its transmissions"),
        (lambda: ps.SPDC(["a", "b"], 1, schmidt_modes=2), "only to a pulsed source"),
        (lambda: ps.SPDC(["a", "b"], 1, visibility=1, distinguishability=0), "both set the same thing"),
        (lambda: ps.SPDC("ab", 1), "must be a list"),
        (lambda: ps.HWP("a", [1, 2]), "must be an angle"),
        (lambda: ps.Tolerance(1), "needs a spread"),
    ],
)
def test_parts_made_in_python_are_checked(make, words):
    with pytest.raises(ps.PhotonsimError, match=words):
        make()
