"""Targets, the forms of a process, errors on elements, larger systems, and how results show themselves."""

import itertools
import signal
import threading

import numpy as np
import pytest

import photonsim as ps
from photonsim.common.progress import running_tasks
from photonsim.tomography.states import PAULIS, all_labels, ket, kets

GATE = np.array([[0.6, 0.8j], [0.8, -0.6j]])
SIGMAS = list(PAULIS.values())
# From the definitions: U = Σ cₘ Pₘ gives χ = c c†, and Rᵢⱼ = Tr(Pᵢ U Pⱼ U†)/2.
COEFFICIENTS = np.array([np.trace(sigma @ GATE) / 2 for sigma in SIGMAS])
CHI = np.outer(COEFFICIENTS, COEFFICIENTS.conj())
PTM = np.array([[np.trace(a @ GATE @ b @ GATE.conj().T).real / 2 for b in SIGMAS] for a in SIGMAS])
CHOI = np.outer(GATE.T.ravel(), GATE.T.ravel().conj())


@pytest.fixture
def run(tmp_path):
    def run(header, rows, **options):
        (tmp_path / "table.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return ps.reconstruct(tmp_path / "table.csv", **{"resamples": 0} | options)

    return run


@pytest.fixture
def process(run):
    def of(gate, **options):
        labels = itertools.product(all_labels(1), repeat=2)
        rows = [(a, b, round(1e5 * abs(ket(b).conj() @ gate @ ket(a)) ** 2)) for a, b in labels]
        return run("prep,proj,counts", rows, **options)

    return of


@pytest.mark.parametrize(("target", "form"), [(CHI, "chi"), (PTM, "ptm"), (CHOI, "choi"), (CHOI / 2, "choi")])
def test_a_target_in_any_form(process, target, form):
    for options in ({}, {"target_form": form}):
        (found,) = process(GATE, target=target, **options)
        assert (found.fidelity.value, found.unbiased_fidelity.value) == pytest.approx((1, 1), abs=1e-4)


def test_a_process_is_written_in_every_form(process):
    found = process(GATE, resamples=20).as_json()
    np.testing.assert_allclose(
        np.array(found["chi"]["real"]) + 1j * np.array(found["chi"]["imag"]), CHI, atol=1e-4
    )
    np.testing.assert_allclose(found["pauli_transfer"], PTM, atol=1e-4)
    assert 0 < np.max(found["pauli_transfer_error"]) < 0.01 and 0 < np.max(found["chi_error"]["imag"]) < 0.01


def test_a_matrix_with_two_readings_is_a_question(process):
    choi_of_x = np.outer([0, 1, 1, 0], [0, 1, 1, 0])
    assert process(PAULIS["X"], target=choi_of_x)[0].fidelity.value == pytest.approx(1, abs=1e-4)
    with pytest.raises(ps.PhotonsimError, match="--target-form choi or chi"):
        process(PAULIS["X"], target=choi_of_x / 2)  # also the χ of (X + Y)/√2


def test_a_filter_must_be_called_one(process):
    lossy = np.diag([1, 0.5])
    with pytest.raises(ps.PhotonsimError, match="not unitary"):
        process(lossy, target=lossy)
    assert process(lossy, target=lossy, target_form="operator")[0].fidelity.value == pytest.approx(
        1, abs=1e-4
    )


def test_errors_of_elements_and_the_unbiased_fidelity(run):
    rows = list(zip("HVDARL", [8000, 2000, 5000, 5000, 5000, 5000], strict=True))
    (state,) = results = run("proj,counts", rows, target="H", resamples=400, seed=1)
    # Binomial errors of ρ_HH = n_H/N, and of Re ρ_HV = n_D/N − ½.
    assert state.matrix_error[0, 0].real == pytest.approx(0.004, rel=0.15)
    assert (state.matrix_error[0, 1].real, state.matrix_error[0, 1].imag) == pytest.approx(
        (0.005, 0.005), rel=0.15
    )
    found = results.as_json()
    assert found["unbiased_fidelity"] == pytest.approx(0.8, abs=1e-6)
    assert found["unbiased_fidelity_high"] - found["unbiased_fidelity_low"] == pytest.approx(0.008, rel=0.1)
    assert "unbiased" not in repr(results)
    assert "unbiased_fidelity" not in run("proj,counts", rows, target=np.eye(2)).as_json()
    pure = run("proj,counts", [("H", 1000), ("V", 0), *((a, 500) for a in "DARL")], target="H", resamples=20)
    assert "unbiased_fidelity" in repr(pure)


def test_five_qubits(run):
    labels = list(map("".join, itertools.product("HVDR", repeat=5)))
    probabilities = 0.9 * abs(kets(labels)[:, [0, -1]].sum(axis=1)) ** 2 / 2 + 0.1 / 32
    rows = [(*label, round(1e7 * p)) for label, p in zip(labels, probabilities, strict=True)]
    (state,) = results = run("proj1,proj2,proj3,proj4,proj5,counts", rows, target="GHZ")
    assert (state.fidelity.value, state.unbiased_fidelity.value) == pytest.approx(
        [0.9 + 0.1 / 32] * 2, abs=1e-3
    )
    assert "5-qubit state" in repr(results) and len(repr(results)) < 200


def test_progress_and_a_short_repr_for_many(run):
    seen = []
    rows = [(x, a, 100 + x * (a == "H")) for x in range(50) for a in "HVDR"]
    results = run("x,proj,counts", rows, progress=lambda *done: seen.append(done))
    assert seen == [(done, 50) for done in range(1, 51)]
    assert "50 tomograms" in repr(results) and len(repr(results)) < 200 and len(repr(results[0])) < 200


def test_ctrl_c_ends_a_long_bootstrap_early(run):
    rows = [(a, b, 100 + 900 * (a == b)) for a in all_labels(2) for b in all_labels(2)]
    seen, over = [], threading.Event()

    def interrupt():
        while not seen and not over.wait(0.01):
            seen.extend(task for task in running_tasks() if task.label == "Bootstrap")
        if seen:
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            run("prep,proj,counts", rows, resamples=10_000)
    finally:
        over.set()
        signal.signal(signal.SIGINT, before)
    assert seen[0].done <= seen[0].total / 2
