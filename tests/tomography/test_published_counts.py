"""The estimator alone, on other laboratories' counts.

Only the Olomouc states are compared with their authors' own values, which were read from the authors' vector
figure (github.com/RobStarek/mda-tomo). The other expected numbers are not published ones: they come from a
Poisson fit that was written for this project, apart from photonsim's. The counts were converted to CSV.
"""

import numpy as np
from numpy.testing import assert_allclose

from photonsim.tomography.design import Design
from photonsim.tomography.estimate import estimate
from photonsim.tomography.measures import concurrence, fidelity, purity
from photonsim.tomography.named_targets import named_target, target_vector
from photonsim.tomography.states import ket


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def pair_kets(table):
    return np.array([ket(row["proj1"] + row["proj2"]) for row in table])


def test_james_kwiat_munro_and_white(lab_data):
    """The counts of PRA 64, 052312, as transcribed in github.com/afognini/Tomography. Its R is our L."""
    table = read(lab_data / "james-2001/counts.csv")
    matrix = estimate(Design(pair_kets(table).conj()), table["coincidences"]).matrix
    found = fidelity(matrix, named_target("phi+", "state", 2)), purity(matrix), concurrence(matrix)
    assert_allclose(found, [0.9597, 0.9321, 0.9209], rtol=0, atol=5e-5)


def test_kwiat_group(lab_data):
    """An example file of github.com/KwiatLab/Quantum-Tomography, whose own χ² fit gives purity 0.734(3)."""
    table = read(lab_data / "kwiat/bell_psi_36.csv")
    matrix = estimate(Design(pair_kets(table)), table["coincidences"], table["time"]).matrix
    found = fidelity(matrix, named_target("psi+", "state", 2)), purity(matrix)
    assert_allclose(found, [0.7971, 0.7383], rtol=0, atol=5e-5)


def test_olomouc_photodiode_readings(lab_data):
    """Free space, read as T/(T + R) as the authors do. Trace preservation is not imposed."""
    table = read(lab_data / "olomouc-process/process_identity_uncalibrated.csv")
    design = Design([ket(label) for label in table["proj"]], [ket(label) for label in table["prep"]])
    fitted = estimate(design, table["I_transmitted"] / (table["I_transmitted"] + table["I_reflected"]))
    assert_allclose(fidelity(fitted.matrix, target_vector(np.eye(2), "process")), 0.9907, rtol=0, atol=5e-5)


def test_olomouc_states(lab_data):
    table = read(lab_data / "olomouc-states/counts_uncalibrated.csv")
    for degrees, their_fidelity, their_purity in read(lab_data / "olomouc-states/authors_values.csv"):
        rows, x = table[table["x_deg"] == degrees], np.radians(degrees)
        y = np.arcsin(1 / np.tan(x)) / 2
        matrix = estimate(Design(pair_kets(rows)), rows["coincidences"]).matrix
        found = fidelity(matrix, np.kron([np.cos(x), np.sin(x)], [np.cos(y), -np.sin(y)])), purity(matrix)
        assert_allclose(found, [their_fidelity, their_purity], rtol=0, atol=2e-4)
