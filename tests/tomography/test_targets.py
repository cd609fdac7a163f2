import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from photonsim.common.errors import PhotonsimError
from photonsim.tomography.named_targets import named_target, target_vector
from photonsim.tomography.states import PAULIS, all_labels, ket


@pytest.mark.parametrize(("labels", "axis"), [("HV", "Z"), ("DA", "X"), ("RL", "Y")])
def test_labels_are_the_pauli_eigenstates(labels, axis):
    for label, sign in zip(labels, (1, -1), strict=True):
        assert_allclose(PAULIS[axis] @ ket(label), sign * ket(label))


def test_first_letter_is_the_most_significant_qubit():
    assert_allclose(ket("VR"), np.array([0, 0, 1, 1j]) / np.sqrt(2))
    assert all_labels(2)[5:8] == ["HL", "VH", "VV"]


@pytest.mark.parametrize("labels", ["", "HX", "h"])
def test_unknown_label_is_refused(labels):
    with pytest.raises(PhotonsimError, match="not a polarization state"):
        ket(labels)


@pytest.mark.parametrize(
    "name", ["phi-", "PHI-", "Φ-", "φ−", "Φ⁻", "phi_minus", "phi-minus", "PhiMinus", "|Φ-⟩"]
)
def test_spellings_of_a_bell_state(name):
    assert_allclose(named_target(name, "state", 2), np.array([1, 0, 0, -1]) / np.sqrt(2))


def test_gates_act_as_named():
    def gate(name, qubits=1):
        return named_target(name, "process", qubits)

    assert_allclose(gate("hadamard") @ ket("H"), ket("D"))
    assert_allclose(gate("t") @ gate("T") @ ket("D"), ket("R"))
    assert_allclose(gate("cx", 2) @ ket("VH"), ket("VV"))
    assert_allclose(gate("swap", 2) @ ket("RV"), ket("VR"))
    assert_allclose(gate("IH", 2) @ gate("CZ", 2) @ gate("ih", 2), gate("C-NOT", 2), atol=1e-15)
    assert_allclose(gate("Identity", 2), np.eye(4))
    assert_allclose(named_target("h", "state", 1), [1, 0])


@pytest.mark.parametrize(
    ("name", "kind", "qubits", "message"),
    [
        ("cnto", "process", 2, "Did you mean 'CNOT'"),
        ("hadamar", "process", 1, "Did you mean 'hadamard'"),
        ("phi+", "state", 1, "but of a 2-qubit state"),
        ("CZ", "state", 2, "but of a 2-qubit process"),
        ("", "state", 1, "Choose from: H, V"),
        ("H" * 7, "state", 7, "one to six qubits"),
    ],
)
def test_unknown_target_gets_a_cure(name, kind, qubits, message):
    with pytest.raises(PhotonsimError, match=message):
        named_target(name, kind, qubits)


def test_process_vector_is_input_then_output():
    unitaries = np.array([[[0, 1j], [1, 0]], np.eye(2)])
    assert_allclose(target_vector(unitaries, "process") * np.sqrt(2), [[0, 1, 1j, 0], [1, 0, 0, 1]])
    with pytest.raises(PhotonsimError, match="zero"):
        target_vector([0, 0], "state")


def test_names_need_no_slow_import():
    code = "import sys, photonsim.tomography.named_targets; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_targets_of_three_and_more_qubits():
    assert_allclose(named_target("W_3", "state", 3), named_target("W", "state", 3))
    assert_allclose(named_target("GHZ", "state", 4) * np.sqrt(2), ket("HHHH") + ket("VVVV"))
    assert_allclose(named_target("ghz-", "state", 3) * np.sqrt(2), ket("HHH") - ket("VVV"))
    assert_allclose(named_target("W", "state", 3) * np.sqrt(3), ket("VHH") + ket("HVH") + ket("HHV"))
    assert_allclose(named_target("hvdarl", "state", 6), ket("HVDARL"))
    toffoli, fredkin, hadamard, ccz = (
        named_target(name, "process", 3) for name in ("ccx", "Fredkin", "IIH", "CCZ")
    )
    assert_allclose(hadamard @ ccz @ hadamard, toffoli, atol=1e-15)
    assert_allclose(fredkin @ ket("VDR"), ket("VRD"))
    assert_allclose(fredkin @ ket("HDR"), ket("HDR"))
    assert_allclose(named_target("copy", "process", 3, 1) @ ket("D"), named_target("GHZ", "state", 3))
    with pytest.raises(PhotonsimError, match="a process from 1 to 2 qubits, but of a 2-qubit process"):
        named_target("CNOT", "process", 2, 1)
