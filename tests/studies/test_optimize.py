import json
from pathlib import Path

import numpy as np
import pytest
from pictures import collisions

import photonsim as ps
from photonsim import retrieval
from photonsim.bench.load import loads

PLATES = ["B", "Gamma", "Delta"]
# rate(X) = 1 kHz · (a + b) · cos²(angle − offset), and rate(Y) has sin².
MALUS = loads(
    """
parameters: {angle: 0 deg, offset: 70 deg, a: 0.2, b: 0.3, rate: 1 kHz, spare: 3}
sources: [{type: spdc, paths: [herald, x], pair_rate: rate}]
optics:
  - {type: dump, path: herald}
  - {type: loss, path: x, transmission: a + b}
  - {type: hwp, path: x, angle: (angle - offset) / 2}
  - {type: pbs, paths: [x, y]}
detectors: {X: {path: x}, Y: {path: y}}
counting: {window: 0 ns}
analysis: {quantities: {share: rate(Y) / (rate(X) + rate(Y)), twice: 2 * rate(X)}}
"""
)


def test_retuning_the_lab_from_a_random_start():
    start = dict(zip(PLATES, np.random.default_rng(0).uniform(0, np.pi, 3).tolist(), strict=True))
    found = ps.optimize(
        "retrieval-lab", PLATES, maximize="fidelity", subject_to="p_success >= 0.51", fixed=start
    )
    assert found["fidelity"].value == pytest.approx(0.95865, abs=1e-5)
    assert not found.conditions["p_success >= 0.51"].binding
    assert "beta" not in found.bench.parameters and "stored_phase" in found.bench.parameters
    assert ps.run(loads(found.bench.to_yaml()), exact=True)["fidelity"] == pytest.approx(
        found["fidelity"].value
    )


def test_perfect_optics_give_the_papers_optimum():
    fixed = {"visibility": 1, "n": 2, "alpha": 0.3, **dict.fromkeys(PLATES, 0)}
    found = ps.optimize("retrieval", PLATES, maximize="p_success", subject_to="fidelity >= 1", fixed=fixed)
    assert found["p_success"].value == pytest.approx(retrieval.success_probability(2, 0.3), abs=1e-4)


@pytest.mark.parametrize("objective", ["rate(X)", "rate_X", "twice / 2"])
def test_the_copy_nearest_to_the_start_and_an_idle_parameter(objective):
    found = ps.optimize(MALUS.vary({"offset": "500 deg"}), ["angle", "spare"], maximize=objective)
    assert np.degrees(found["angle"].value) == pytest.approx(-40, abs=1e-3)
    assert (found[objective].value, found[objective].unit) == (pytest.approx(500), "Hz")
    assert (found["spare"].value, found["spare"].determined, found["angle"].determined) == (3, False, True)
    assert found.remarks == ("spare does not matter, so it keeps its value.",)


@pytest.mark.parametrize("relation", [">=", "=="])
def test_a_condition_that_binds(relation):
    found = ps.optimize(
        MALUS, "angle", maximize="rate(X)", subject_to=[f"share {relation} 0.25", "rate(Y) < 1 kHz"]
    )
    assert np.degrees(found["angle"].value) == pytest.approx(40, abs=1e-5)
    assert [one.binding for one in found.conditions.values()] == [True, False]
    assert relation == "==" or found["share"].value >= 0.25


def test_conditions_alone_are_met_with_the_least_change():
    found = ps.optimize(MALUS, ["angle", "spare"], subject_to="share = 0.5")
    assert np.degrees(found["angle"].value) == pytest.approx(25) and not found["spare"].determined


def test_bounds_of_the_user_and_of_the_setup():
    found = ps.optimize(MALUS, ["angle", "a"], maximize="rate(X)", bounds={"angle": "0deg:30deg"})
    assert found["angle"].on_bound and found["angle"].value == pytest.approx(np.pi / 6)
    assert found["a"].on_bound and found["a"].value == pytest.approx(0.7)


def test_a_limit_that_two_parameters_share():
    """On a + b = 1 the product a·b² is largest at a = 1/3."""
    found = ps.optimize(MALUS, ["a", "b"], maximize="a * b**2 * rate(X)", bounds={"a": (0, 1), "b": (0, 1)})
    assert [found["a"].value, found["b"].value] == pytest.approx([1 / 3, 2 / 3], abs=1e-4)
    assert "edge of what the setup allows" in found.remarks[0]


def test_only_a_combination_matters():
    found = ps.optimize(MALUS, ["angle", "offset"], maximize="rate(X)")
    assert found["rate(X)"].value == pytest.approx(500)
    assert found.remarks == ("The optimum is not unique: angle, offset can change together at no cost.",)


def test_an_objective_without_end_is_no_optimum():
    with pytest.warns(ps.PhotonsimWarning, match="There is no optimum.* rate grows"):
        ps.optimize(MALUS, "rate", maximize="rate(X)")


@pytest.mark.parametrize("factor", [0.02, 37])
def test_a_period_far_from_a_turn(factor):
    bench = loads(MALUS.to_yaml().replace("(angle - offset) / 2", f"({factor} * angle - offset) / 2"))
    found = ps.optimize(bench, "angle", minimize="share")
    assert np.degrees(found["angle"].value) == pytest.approx(70 / factor, rel=1e-5)


def test_the_mean_over_tolerances():
    """The mean of cos² over the builds peaks at the circular mean of their offsets."""
    bench = loads(MALUS.to_yaml().replace("offset: 70 deg", "offset: {mean: 70 deg, sigma: 10 deg}"))
    found = ps.optimize(bench, "angle", maximize="rate(X)", seed=5)
    scan = found["angle"].value + np.array([-1e-3, 0, 1e-3])
    rates = ps.run(bench.vary(sweep={"angle": scan}), exact=True, seed=5).summary["rate_X"]
    assert rates.argmax() == 1 and rates[1] == pytest.approx(found["rate(X)"].value) and rates[1] < 499
    assert found.seed == 5 and found.bench.tolerances


def test_each_point_of_a_sweep_and_a_setup_that_runs_them():
    offsets, least = np.radians(np.linspace(35, 85, 30)), np.array([0.25, 1.5])
    with pytest.warns(ps.PhotonsimWarning, match="cannot be met at 30 of 60 points.* share = 1,"):
        found = ps.optimize(
            MALUS,
            "angle",
            maximize="rate(X)",
            subject_to="share >= least",
            sweep={"offset": offsets, "least": least},
        )
    assert found["angle"].value[:, 0] == pytest.approx(offsets - np.pi / 6, abs=1e-6)
    assert found.feasible.tolist() == [[True, False]] * 30 and np.isnan(found["rate(X)"].value[:, 1]).all()
    again = ps.run(loads(found.bench.to_yaml()), exact=True)
    assert again["share"] == pytest.approx(found["share"].value)
    assert collisions(ps.plot(found)) == [] and len(repr(found)) < 100


def test_conditions_that_cannot_be_met():
    with pytest.raises(
        ps.PhotonsimError, match=r"nearest values reached are rate_X = 500 Hz, with angle = 70 deg"
    ):
        ps.optimize(MALUS, "angle", maximize="share", subject_to="rate_X >= 600 Hz")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"maximize": "shaer"}, "Did you mean 'share'"),
        ({"maximize": "fidelity"}, "needs tomography"),
        ({"maximize": "share > 1"}, "--subject-to"),
        ({"maximize": None}, "nothing to optimize"),
        ({"minimize": "share"}, "two objectives"),
        ({"subject_to": "share"}, "not a comparison"),
        ({"subject_to": "share > 0.1 or share < 0"}, "not a comparison"),
        ({"subject_to": "twice > 1 ns"}, "must be a rate"),
        ({"bounds": {"angle": "0:90"}}, "90 has no unit"),
        ({"bounds": {"angle": "9deg:1deg"}}, "not below"),
        ({"bounds": {"a": (0, 1)}}, "not free"),
        ({"free": "a", "bounds": {"a": (2, 3)}}, "leave no room"),
        ({"sweep": {"angle": [0, 1]}}, "both free and swept"),
        ({"sweep": {"a": "0:0.5:5000"}}, "the limit is 2,000"),
        ({"maximize": "share / 0"}, "finite value"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ps.PhotonsimError, match=words):
        ps.optimize(MALUS, **{"free": "angle", "maximize": "share", **options})


def test_progress_only_advances():
    calls = []
    ps.optimize(MALUS, "angle", maximize="share", progress=lambda done, total: calls.append(done / total))
    assert len(calls) > 5 and calls == sorted(calls) and calls[-1] == 1


def test_the_command(cli):
    command = ["optimize", "hom-dip", "--free", "delay", "pair_rate=1kHz:1MHz", "--set", "delay_offset=40ps"]
    command += ["--minimize", "rate_D0-D1 / rate(D0)", "--subject-to", "accidentals_D0-D1 >= 20 Hz"]
    found = json.loads(cli(*command, "--json").out)
    assert found["parameters"]["delay"]["value"] == pytest.approx(40e-12, abs=1e-16)
    assert found["parameters"]["pair_rate"]["unit"] == "Hz" and not Path("results").exists()
    outcome = cli(*command)
    assert "before" in outcome.out and "binds" in outcome.out, outcome.err
    again = ps.run("results/hom-dip-optimum/optimized.yaml", exact=True)
    assert again.summary["accidentals_D0-D1"] == pytest.approx(20)
    assert cli(*command, "--subject-to", "rate(D0) < 1 Hz").status == 2


# rate(D0-D1) = 9 kHz · (1 − exp(−(delay / 200 fs)²)), and rate(D0) = 0.42 · pair_rate at zero delay.
PERFECT_DIP = {"window": 0, "visibility": 1, "dark_rate": 0}


def test_a_goal_that_is_zero_at_the_start_does_not_shrink_the_search():
    found = ps.optimize(
        "hom-dip", "delay", maximize="delay", subject_to="rate(D0-D1) <= 4500", fixed=PERFECT_DIP
    )
    assert found["delay"].value * 1e15 == pytest.approx(200 * np.sqrt(np.log(2)))


def test_a_bound_that_is_very_many_scales_away():
    found = ps.optimize("hom-dip", "delay", maximize="delay", bounds={"delay": "0 s:100 us"})
    assert found["delay"].value == pytest.approx(1e-4) and found["delay"].on_bound


def test_conditions_that_hold_only_beyond_a_wide_plateau():
    fixed = {**PERFECT_DIP, "delay": "1 ns"}
    found = ps.optimize("hom-dip", "coherence_time", subject_to="rate(D0-D1) == 4500", fixed=fixed)
    assert found["coherence_time"].value * 1e9 == pytest.approx(1 / np.sqrt(np.log(2)))


@pytest.mark.parametrize(
    ("start", "goal"),
    [
        ("100 MHz", {"minimize": "pair_rate", "subject_to": "rate(D0) >= 210"}),
        ("0.0001 Hz", {"maximize": "pair_rate", "subject_to": "rate(D0) <= 210"}),
    ],
)
def test_an_optimum_many_decades_from_the_start(start, goal):
    found = ps.optimize("hom-dip", "pair_rate", **goal, fixed={**PERFECT_DIP, "delay": 0, "pair_rate": start})
    assert found["pair_rate"].value == pytest.approx(500) and not found.remarks


@pytest.mark.parametrize(("rates", "scale"), [("1Hz:10kHz:5:log", "log"), ("1Hz:10kHz:5", "linear")])
def test_a_sweep_over_decades_is_drawn_on_log_axes(rates, scale):
    found = ps.optimize(MALUS, "angle", maximize="rate(X)", sweep={"rate": rates})
    objective, angle = ps.plot(found).axes
    assert (objective.get_xscale(), objective.get_yscale(), angle.get_yscale()) == (scale, scale, "linear")


def test_a_steep_condition_binds():
    """Franson's dark fringe fills as 2 kHz · (1 − exp(−(mismatch / 400 fs)²))."""
    dark = {"phase_a": "180 deg"}
    found = ps.optimize("franson", "mismatch", maximize="mismatch", subject_to="rate(A-B) <= 500", fixed=dark)
    assert found["mismatch"].value * 1e15 == pytest.approx(400 * np.sqrt(np.log(4 / 3)), rel=1e-3)
    assert found.conditions["rate(A-B) <= 500"].binding and not found.remarks
