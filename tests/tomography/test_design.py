import numpy as np
import pytest
from numpy.testing import assert_allclose

from photonsim.common.errors import PhotonsimError
from photonsim.tomography.design import Design
from photonsim.tomography.states import all_labels, ket


def process_design(settings, trace_preserving=False):
    prepare, project = zip(*settings, strict=True)
    return Design([ket(label) for label in project], [ket(label) for label in prepare], trace_preserving)


def test_standard_rows_follow_born_rule_with_projections_changing_fastest():
    unitary = np.array([[0.6, 0.8j], [0.8, -0.6j]])
    vector = unitary.T.ravel()
    born = [abs(np.vdot(ket(out), unitary @ ket(into))) ** 2 for into in "HVDARL" for out in "HVDARL"]
    assert_allclose(Design.standard("process", 1).probabilities(np.outer(vector, vector.conj())), born)


@pytest.mark.parametrize(
    ("kind", "qubits", "preserving", "rows", "parameters"),
    [("state", 1, False, 6, 4), ("state", 2, False, 36, 16), ("process", 1, True, 36, 13)],
)
def test_sizes(kind, qubits, preserving, rows, parameters):
    design = Design.standard(kind, qubits, preserving)
    assert (design.kind, design.qubits, design.rows, design.parameters) == (kind, qubits, rows, parameters)


def test_incomplete_state_set_names_what_is_missing():
    with pytest.raises(PhotonsimError, match=r"(?s)fix 3 of the 4 .*Also measure R\."):
        Design([ket(label) for label in "HVDAHV"])
    with pytest.raises(PhotonsimError, match=r"fix 1 of the 16 .*\n.* and 3 more"):
        Design([ket("HH")])


def test_the_suggested_settings_complete_a_process_set():
    settings = [(prepare, project) for prepare in "HVD" for project in all_labels(1)]
    with pytest.raises(PhotonsimError, match="fix 12 of the 16") as refusal:
        process_design(settings)
    suggested = refusal.value.cure.split(") ")[1].rstrip(".").split(", ")
    assert process_design(settings + [name.split("→") for name in suggested]).rows == 18 + 4


def test_trace_preservation_needs_fewer_settings():
    settings = [(prepare, project) for prepare in "HVDR" for project in "HDR"] + [("H", "V")]
    assert process_design(settings, trace_preserving=True).rows == 13
    with pytest.raises(PhotonsimError, match="incomplete"):
        process_design(settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(3),), "2 amplitudes"),
        (([],), "2 amplitudes"),
        ((np.zeros((4, 2)),), "zero"),
        ((np.eye(2), np.eye(4)), "one of each"),
        ((np.eye(2), None, True), "applies to a process"),
    ],
)
def test_bad_designs(arguments, message):
    with pytest.raises(PhotonsimError, match=message):
        Design(*arguments)
