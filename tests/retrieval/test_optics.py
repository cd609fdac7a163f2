"""The paper's results, from light sent through the bundled setups."""

import numpy as np
import pytest
from reference_values import ROWS
from shortcuts import exact

import photonsim as ps
from photonsim import retrieval
from photonsim.bench.scope import Scope
from photonsim.retrieval.experiment import measured_gate, measured_outcomes
from photonsim.retrieval.plausible import birefringence

RETRIEVAL, CNOT = ps.load("retrieval"), ps.load("cnot")


def awkward_alphas(n):
    end, change = np.pi / (4 * n), retrieval.regime_boundary(n)
    near = [1e-12, 1e-6, *(change * (1 + step) for step in (-1e-3, -1e-9, 0, 1e-9, 1e-3)), end * (1 - 1e-9)]
    return np.array([*np.linspace(0, end, 25), *near])


@pytest.mark.parametrize("n", range(1, 7))
def test_perfect_optics_reach_the_optimum(n):
    alpha = awkward_alphas(n)
    result = exact(RETRIEVAL, {"alpha": alpha}, n=n, visibility=1)
    assert result["p_success"] == pytest.approx(retrieval.success_probability(n, alpha), abs=1e-9)
    assert result["fidelity"] == pytest.approx(1, abs=1e-6)
    assert result["coincidence_rate"] == pytest.approx(1800)


@pytest.mark.parametrize("setup", ["retrieval", "retrieval-lab", "measure-prepare", "deterministic"])
@pytest.mark.parametrize("alpha", ["23deg", "-1deg"])
def test_an_alpha_out_of_range_is_told_why(cli, setup, alpha):
    outcome = cli("run", setup, "--set", "n=2", "--set", f"alpha={alpha}")
    assert outcome.status == 2 and "told apart perfectly" in outcome.err and f"alpha={alpha}" in outcome.err


def test_the_reference_table():
    for row in ROWS:
        gate = {"visibility": row["overlap"], "ppbs_transmission_h": row["ppbs_transmission_h"]}
        result = exact(RETRIEVAL, n=row["n"], alpha=row["alpha"], **gate)
        assert [result["p_success"], result["fidelity"]] == pytest.approx(
            [row["p_success"], row["fidelity"]], abs=1e-8
        )
        for name in ("B", "Gamma", "Delta"):
            assert row[name] is None or Scope(result.bench)(name).value == pytest.approx(row[name], abs=1e-8)
        if row["n"] == 1 and row["alpha"] == 0:
            assert exact(CNOT, **gate)["fidelity"] == pytest.approx(row["gate_fidelity"], abs=1e-8)


def test_the_gate_fidelity_follows_the_overlap():
    q = np.array([0, 0.3, 0.95, 1])
    assert exact(CNOT, {"visibility": q})["fidelity"] == pytest.approx((1 + q) / (4 - 2 * q), abs=1e-9)


@pytest.mark.parametrize("variant", ["lab", "fitted"])
def test_the_gate_still_has_the_values_that_it_was_fitted_to(variant):
    """This guards the fits. It is no evidence for the model, since both numbers went into them."""
    gate = exact(f"cnot-{variant}")
    assert gate["fidelity"] == pytest.approx(0.929, abs=0.001)
    assert gate["coincidence_rate"] == pytest.approx(1800, rel=0.05)
    protocol = exact(f"retrieval-{variant}", {"n": [1, 2, 3], "alpha": "0:pi/(4*n):5"})
    assert protocol["coincidence_rate"] == pytest.approx(1800, rel=0.05)


def test_the_fitted_gate_is_that_of_the_fitted_bench():
    bench, gate = ps.load("retrieval-fitted"), ps.load("cnot-fitted")
    differing = {name for name, value in gate.parameters.items() if bench.parameters[name] != value}
    assert differing == {"B", "Gamma", "Delta", "interferometer_phase"}  # none of them is in the gate


def test_a_retardance_behind_the_gate_only_turns_its_output():
    """The band of the results figure relies on this."""
    bench = ps.load("cnot-fitted").vary(LINEAR_DETECTORS)
    plain, turned = (
        measured_gate(bench.vary({"storage_retardance": first, "input_retardance": second}))[0]
        for first, second in ((0, 0), (0.3, -0.2))
    )
    phases = birefringence(np.array(0.3), np.array(-0.2))
    assert turned == pytest.approx(plain * np.outer(phases, phases.conj()), abs=1e-6)


LINEAR_DETECTORS = {"window": 0, "dead_time": 0, "jitter": 0, "afterpulsing": 0}


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_circuit_with_the_simulated_gate_is_the_full_optics(n):
    gate, gate_yield = measured_gate(ps.load("cnot-lab").vary(LINEAR_DETECTORS))
    alpha, errors = awkward_alphas(n), (0.2, 0.05)
    result = exact("retrieval-lab", {"alpha": alpha}, n=n, **LINEAR_DETECTORS)
    model = retrieval.predict(n, alpha, gate, *errors)
    assert result["p_success"] == pytest.approx(model.p_success, abs=1e-6)
    assert result["fidelity"] == pytest.approx(model.fidelity, abs=1e-6)
    chois = retrieval.outcome_chois(n, alpha[:, None], [1, -1], gate, *errors)
    chois *= 2 / np.einsum("...kii->...", chois)[..., None, None, None]
    assert measured_outcomes(result) == pytest.approx(chois, abs=1e-6)
    for row in ROWS:
        if (row["n"], row["ppbs_transmission_h"]) == (n, 0.967) and n != 2:
            rival = retrieval.phase_gate_protocol(n, row["alpha"], gate, gate_yield=gate_yield)
            assert rival.fidelity == pytest.approx(row["phase_gate_protocol_fidelity"], abs=1e-8)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_measure_and_prepare(n):
    alpha = np.linspace(0, np.pi / (4 * n), 9)[1:]
    result = exact("measure-prepare", {"alpha": alpha}, n=n)
    assert result["p_success"] == pytest.approx(1 - np.cos(2 * n * alpha), abs=1e-9)
    assert result["fidelity"] == pytest.approx(1, abs=1e-9)


def test_a_wrong_guess_applies_the_wrong_unitary():
    result = exact("measure-prepare", alpha="30 deg", interferometer_phase=0.5)
    wrong = np.sin(0.5 / 2) ** 2
    assert result["fidelity"] == pytest.approx(1 - wrong * np.sin(np.radians(60)) ** 2)


@pytest.mark.parametrize("exact_counts", [True, False])
def test_a_strategy_that_never_succeeds_has_no_fidelity(exact_counts):
    with pytest.warns(ps.PhotonsimWarning, match="left blank"):
        result = ps.run(ps.load("measure-prepare").vary({"alpha": 0}), exact=exact_counts, seed=1)
    assert result["p_success"] < 1e-30 and np.isnan(result["fidelity"])


@pytest.mark.parametrize("n", [1, 2, 5])
def test_the_deterministic_strategy_reaches_its_optimum(n):
    alpha = awkward_alphas(n)
    result = exact("deterministic", {"alpha": alpha}, n=n)
    assert result["fidelity"] == pytest.approx(retrieval.deterministic_fidelity(n, alpha), abs=1e-9)


def test_error_bars_match_the_scatter():
    bench = ps.load("retrieval-lab").vary({"alpha": "36 deg"}, {"visibility": "0.95:0.95:300"})
    result = ps.run(bench, seed=1, resamples=50)
    assert result["p_success_error"].mean() == pytest.approx(result["p_success"].std(), rel=0.15)
    half_width = (result["fidelity_high"] - result["fidelity_low"]).mean() / 2
    assert half_width == pytest.approx(result["fidelity"].std(), rel=0.15)
