from dataclasses import replace

import numpy as np
import pytest
from shortcuts import exact, watching

import photonsim as ps
from photonsim.bench.load import loads


def filtered(transmission, **keys):
    return ps.Bench(
        parameters={"rate": "1 Hz", "shared": ps.Tolerance(0.5, sigma=0.1)},
        sources=[ps.SPDC(["a", "b"], "rate")],
        optics=[ps.Loss("a", transmission), ps.Loss("b", "shared")],
        detectors=watching("ab"),
        sweep={"rate": [1, 1]},
        **{"builds": 4000, **keys},
    )


@pytest.mark.parametrize(
    ("spread", "deviation"), [({"sigma": 0.05}, 0.05), ({"half_width": 0.3}, 0.3 / np.sqrt(3))]
)
def test_results_carry_the_spread(spread, deviation):
    summary = exact(filtered(ps.Tolerance(0.5, **spread))).summary
    assert summary["rate_A"] == pytest.approx(0.5, abs=0.01)
    assert summary["rate_A_spread"] == pytest.approx(deviation, rel=0.04)


@pytest.mark.parametrize("drift", [False, True])
def test_a_build_holds_across_a_sweep_unless_it_drifts(drift):
    first, second = exact(filtered(ps.Tolerance(0.5, 0.1, drift=drift)))["rates"]
    assert np.corrcoef(first[:, 0], second[:, 0])[0, 1] == pytest.approx(0 if drift else 1, abs=0.05)
    assert np.corrcoef(first.T)[0, 1] == pytest.approx(0, abs=0.05)


def test_a_parameter_shares_its_draw_and_draws_stay_in_range():
    found = exact(filtered("shared"))["rates"]
    assert np.array_equal(found[..., 0], found[..., 1])
    clipped = exact(filtered(ps.Tolerance(1, 0.1)))["rates"][..., 0]
    assert clipped.max() == 1 and np.mean(clipped == 1) == pytest.approx(0.5, abs=0.03)
    with pytest.raises(ps.PhotonsimError, match="out of range"):
        exact(filtered(ps.Tolerance(1.1, 0.1)))


def test_builds_without_a_tolerance_are_refused():
    with pytest.raises(ps.PhotonsimError, match="no effect"):
        replace(ps.load("hom-dip"), builds=5)


def test_everything_works_together():
    bench = loads(
        """
        extends: retrieval-lab
        builds: 3
        parameters: {pair_rate: 1 MHz, interferometer_phase: {mean: 0 deg, sigma: 5 deg, drift: true}}
        sources: {source: {repetition_rate: 80 MHz, schmidt_modes: 2, coherence_time: 1 ps}}
        optics:
          B: {retardance: {mean: 180 deg, half_width: 4 deg}}
          split: {leakage: 0.1 %}
          arm: {after: flip, type: delay, path: upper, time: 100 fs}
        """
    ).vary(sweep={"n": [1, 2]})
    result = ps.run(bench, seed=2, resamples=20)
    assert result.dataset["choi_real"].dims == ("n", "build", "sign", "row", "column")
    assert np.all(
        (result["fidelity"] > 0.8) & (result["fidelity"] < exact("retrieval-lab", {"n": [1, 2]})["fidelity"])
    )
    assert np.all((result["fidelity_spread"] > 1e-4) & (result["fidelity_high"] > result["fidelity_low"]))
    assert loads(bench.to_yaml()) == bench


def test_setting_or_sweeping_a_parameter_keeps_its_spread():
    for result in (exact(filtered(1), shared=0.6), exact(filtered(1), {"shared": [0.6]})):
        assert result["rate_B"] == pytest.approx(0.6, abs=0.01)
        assert result["rate_B_spread"] == pytest.approx(0.1, rel=0.04)


def test_a_draw_must_meet_the_requirements(cli, tmp_path):
    (tmp_path / "table.yaml").write_text(
        "extends: retrieval\nparameters: {alpha: {mean: 44 deg, sigma: 9 deg}}"
    )
    for arguments in (["check"], ["run", "--seed", 1]):
        outcome = cli(*arguments, "table.yaml")
        assert outcome.status == 2 and "as a tolerance drew it" in outcome.err and "told apart" in outcome.err


def test_a_quantity_belongs_to_its_build_and_case():
    quantities = {"inverse": "shared * rate / rate(A)", "same": "rate(B) / (shared * rate)"}
    bench = replace(
        filtered(1), sweep={}, average_over={"rate": [1, 9]}, analysis=ps.Analysis(quantities=quantities)
    )
    assert exact(bench)["same_spread"] == pytest.approx(0, abs=1e-12)
    cases = replace(ps.load("heralded-g2"), sweep={}, average_over={"mean_pairs": [0.001, 0.1]})
    assert exact(cases)["g2"] == pytest.approx(
        exact("heralded-g2", {"mean_pairs": [0.001, 0.1]})["g2"].mean()
    )


def test_a_drifting_duration_does_not_distort_a_tomogram():
    bench = ps.load("retrieval").vary({"duration": ps.Tolerance("1 s", "0.2 s", drift=True)})
    for name in ("fidelity", "p_success", "coincidence_rate"):
        assert exact(bench)[name] == pytest.approx(exact("retrieval")[name])
