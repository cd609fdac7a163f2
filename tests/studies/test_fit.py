import numpy as np
import pytest
from scipy import optimize, stats

from photonsim.bench.load import load, loads
from photonsim.common.errors import PhotonsimError
from photonsim.numerics.deviance import deviance_residuals
from photonsim.numerics.goodness import p_value_of
from photonsim.studies.fitting.fit import fit
from photonsim.studies.simulation.run import run

LIGHT = 299_792_458
DIP = ["visibility", "pair_rate", "delay_offset", "coherence_time"]
LAB = {"visibility": 0.95, "ppbs_transmission_h": 0.967, "interferometer_phase": 0.2}

# Malus's law, behind a splitter whose transmission is a sum.
MALUS = """
parameters: {angle: 0 deg, offset: 0 deg, a: 0.2, b: 0.7, rate: 1 kHz}
sources: [{type: spdc, paths: [herald, x], pair_rate: rate}]
optics:
  - {type: loss, path: herald, transmission: a}
  - {type: loss, path: x, transmission: a + b}
  - {type: polarizer, path: x, angle: angle - offset}
detectors: {D0: {path: herald}, D1: {path: x}}
counting: {coincidences: [[D0, D1]]}
sweep: {angle: {from: 0 deg, to: 170 deg, points: 18}}
"""
PLATES = """
parameters: {first: 0 deg, second: 0 deg, third: 0 deg, fourth: 0 deg}
sources: [{type: single_photon, path: beam, repetition_rate: 1 MHz}]
optics:
  - {type: qwp, path: beam, angle: prepare_qwp, retardance: 90 deg + second}
  - {type: hwp, path: beam, angle: prepare_hwp, retardance: 180 deg + first}
  - {type: hwp, path: beam, angle: project_hwp, retardance: 180 deg + third}
  - {type: qwp, path: beam, angle: project_qwp, retardance: 90 deg + fourth}
  - {type: pbs, paths: [beam, side]}
detectors: {T: {path: beam}, R: {path: side}}
tomography: {kind: process}
analysis: {success: [T]}
"""


@pytest.fixture
def counts_of(tmp_path):
    def simulate(bench, fixed=None, sweep=None, seed=None):
        bench = (load(bench) if isinstance(bench, str) else bench).vary(fixed, sweep)
        resamples = 0 if bench.tomography else None
        run(bench, exact=seed is None, seed=seed, resamples=resamples).save(tmp_path, overwrite=True)
        return tmp_path / "counts.csv"

    return simulate


@pytest.fixture
def table(tmp_path):
    def write(header, *columns):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        (tmp_path / "lab.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return tmp_path / "lab.csv"

    return write


def dip(delay, centre, width=150e-15, top=900.0, depth=0.9):
    return top * (1 - depth * np.exp(-(((delay - centre) / width) ** 2)))


def said(found, words):
    return any(words in remark for remark in found.remarks)


def test_intervals_cover_the_truth_of_the_lab(counts_of):
    start, pulls = {"visibility": 0.6, "ppbs_transmission_h": 1, "interferometer_phase": 0}, []
    for seed in range(4):
        found = fit("retrieval-lab", counts_of("retrieval-lab", seed=seed), list(LAB), fixed=start)
        pulls += [(found[name].value - truth) / found[name].error for name, truth in LAB.items()]
        assert found.p_value > 1e-3
    assert np.abs(pulls).max() < 3.5
    assert 5 <= (np.abs(pulls) < 1).sum() <= 11


def test_singles_do_not_count_their_coincidences_again(counts_of):
    """With perfect detectors each pair shows in three channels, and is still one event."""
    perfect = {"a": 1, "b": 0, "angle": 0}
    found = fit(loads(MALUS), counts_of(loads(MALUS), perfect), "rate", fixed=perfect | {"rate": 10})
    assert found["rate"].value == pytest.approx(1000)
    assert found["rate"].error == pytest.approx(np.sqrt(1000), rel=0.01)


def test_threefold_counts_are_taken_out_of_twofold_ones(counts_of):
    path = counts_of("heralded-g2", {"mean_pairs": 0.05, "efficiency": 0.4})
    found = fit("heralded-g2", path, ["mean_pairs", "efficiency"])
    assert [found["mean_pairs"].value, found["efficiency"].value] == pytest.approx([0.05, 0.4], rel=1e-6)
    assert found.degrees_of_freedom == 4


def test_agrees_with_a_separate_fit_of_the_closed_form(table):
    delay = np.linspace(-6e-13, 9e-13, 31)
    counts = np.random.default_rng(1).poisson(dip(delay, 1e-13, top=40))
    ideal = {"efficiency": 1, "dark_rate": 0, "window": 0}
    found = fit("hom-dip", table("Delay (fs),Counts", delay * 1e15, counts), DIP, fixed=ideal)

    def cost(depth, rate, centre, width):
        return (
            -2
            * stats.poisson.logpmf(counts, dip(delay, centre * 1e-13, width * 1e-13, rate / 2, depth)).sum()
        )

    def least(function, start):
        return optimize.minimize(
            function, start, method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-8}
        )

    best = least(lambda x: cost(*x), [0.9, 80, 1, 1.5])
    assert [found[name].value for name in DIP] == pytest.approx(
        best.x * [1, 1, 1e-13, 1e-13], rel=1e-4, abs=0
    )
    for end in (found["visibility"].low, found["visibility"].high):
        assert least(lambda x, end=end: cost(end, *x), best.x[1:]).fun - best.fun == pytest.approx(
            1, abs=0.02
        )


@pytest.mark.parametrize(
    ("top", "width", "centre"), [(9e4, 3e-14, 12.31), (90, 1.5e-12, 12.9), (900, 2e-13, -7.4)]
)
def test_finds_a_dip_far_from_the_start_on_a_stage(table, top, width, centre):
    place = centre + 1e3 * LIGHT * width * np.linspace(-3, 14, 70) / 2
    counts = np.random.default_rng(2).poisson(dip(2e-3 * place / LIGHT, 2e-3 * centre / LIGHT, width, top))
    found = fit(
        "hom-dip", table("Position (mm),coincidences", place, counts), DIP, fixed={"window": 0}, passes=2
    )
    for name, truth in zip(DIP, (0.9, top / 0.18, 2e-3 * centre / LIGHT, width), strict=True):
        assert abs(found[name].value - truth) < 3.5 * found[name].error
    again = run(loads(found.bench.to_yaml()), exact=True).summary["rate_D0-D1"]
    assert again == pytest.approx(found.residuals["expected"], rel=1e-6)


def test_rates_without_a_time_take_their_noise_from_the_scatter(table):
    delay = np.linspace(-1e-12, 1e-12, 201)
    rates = np.random.default_rng(3).poisson(25 * dip(delay, 0)) / 25
    path = table("time/ps,rate (Hz)", [*delay * 1e12, "3e-294"], [*rates, 0])
    unknown, known = fit("hom-dip", path, DIP), fit("hom-dip", path, DIP, duration="25 s")
    assert unknown["visibility"].error == pytest.approx(known["visibility"].error, rel=0.15)
    assert unknown.p_value is None and known.p_value > 0.01
    assert said(known, "padding") and known.degrees_of_freedom == 197


@pytest.mark.parametrize(
    "header", ["delay (fs),coincidences,singles1,singles2,time", "delay_fs,D1-D0,d0,D1,duration"]
)
def test_singles_in_columns_give_the_efficiency(table, header):
    result = run(load("hom-dip").vary({"efficiency": 0.1, "duration": 5}), exact=True)
    path = table(header, result["delay"] * 1e15, *result["counts"].T, [5] * 41)
    found = fit("hom-dip", path, ["pair_rate", "efficiency"])
    assert [found["pair_rate"].value, found["efficiency"].value] == pytest.approx([5e4, 0.1], rel=1e-5)
    if "singles" in header:
        without = fit("hom-dip", path, ["pair_rate", "visibility"])
        assert said(without, "singles are not fitted")
        assert without["visibility"].value == pytest.approx(0.95, abs=1e-3)


def test_names_the_combination_that_the_data_cannot_split(counts_of):
    bench = load("hom-dip").vary({"window": 0})
    found = fit(
        bench, counts_of(bench, seed=1), ["pair_rate", "efficiency", "visibility"], channels=["D0-D1"]
    )
    assert found.degenerate == (("pair_rate", "efficiency"),)
    assert [one.determined for one in found.parameters.values()] == [False, False, True]
    assert found["visibility"].value == pytest.approx(0.95, abs=3 * found["visibility"].error)
    assert found.degrees_of_freedom == 39 and not found.alternatives


def test_a_slight_share_in_a_combination_leaves_a_parameter_determined(counts_of):
    free = ["visibility", "pair_rate", "efficiency"]
    found = fit("hom-dip", counts_of("hom-dip", seed=1), free, channels=["D0-D1"])
    assert found.degenerate == (("pair_rate", "efficiency"),) and found["visibility"].determined


def test_a_parameter_without_effect_stays_where_it_was(counts_of):
    bench = loads(MALUS.replace("kHz}", "kHz, spare: 3}"))
    found = fit(bench, counts_of(loads(MALUS), seed=1), ["spare", "rate"])
    assert (found["spare"].value, found["spare"].determined, found["spare"].error) == (3, False, None)
    assert found["rate"].determined and said(found, "do not determine spare")
    assert found.degrees_of_freedom == 18 * 3 - 2 - 1  # D1 is dark at 90°


def test_reports_the_mirror_solution_but_no_periodic_copy(counts_of):
    bench = loads(MALUS)
    whole = fit(bench, counts_of(bench, {"offset": "-70 deg"}), "offset")
    assert whole["offset"].value == pytest.approx(np.radians(-70)) and not whole.alternatives
    path = counts_of(bench, {"offset": "-30 deg", "angle": 0})
    found = fit(bench, path, "offset", fixed={"angle": 0, "offset": "5 deg"})
    assert found["offset"].value == pytest.approx(np.radians(30))
    assert [other["offset"] for other in found.alternatives] == pytest.approx([np.radians(-30)])


def test_a_flat_minimum_has_a_finite_interval(counts_of):
    bench = loads(MALUS).vary({"angle": 0})
    found = fit(bench, counts_of(bench), "offset")["offset"]
    assert found.determined and found.low == pytest.approx(-found.high, rel=0.02)
    assert 0.05 < found.high < 0.3


def test_estimates_on_their_bounds(counts_of):
    path = counts_of("retrieval", {"visibility": 1, "alpha": "45 deg"})
    free = ["visibility", "ppbs_transmission_h", "alpha"]
    found = fit("retrieval", path, free, fixed={"alpha": "40 deg", "ppbs_transmission_h": 0.9})
    for name, edge in zip(free, (1, 1, np.pi / 4), strict=True):
        assert found[name].on_bound and found[name].value == pytest.approx(edge)
        assert edge - 0.05 < found[name].low < found[name].high == found[name].value
    assert run(loads(found.bench.to_yaml()), exact=True)["fidelity"] == pytest.approx(1)


@pytest.mark.parametrize("b", [0.1, 0.2])
def test_a_range_that_two_parameters_share(counts_of, b):
    path = counts_of(loads(MALUS), {"a": 0.8, "b": b})
    found = fit(loads(MALUS), path, ["a", "b"])
    assert [found["a"].value, found["b"].value] == pytest.approx([0.8, b], abs=1e-4)
    assert found["a"].on_bound == (b == 0.2)
    assert found["a"].high - found["a"].low == pytest.approx(2 * np.sqrt(0.8 * 0.2 / 9000), rel=0.15)


@pytest.mark.parametrize(
    ("setup", "sweep", "truth"),
    [
        (
            "retrieval-lab",
            {"n": [1, 2], "alpha": "0:pi/(4*n):3"},
            {"stored_phase_error": -0.1, "dark_rate": 2e3},
        ),
        ("deterministic", None, {"alpha": 0.3}),
        ("bell", None, {"coherence": 0.7, "window": 2e-8}),
    ],
)
def test_our_own_counts_fit_with_their_sweeps_and_cases(counts_of, setup, sweep, truth):
    found = fit(setup, counts_of(setup, truth, sweep), list(truth), fixed=dict.fromkeys(truth, 0))
    assert {name: found[name].value for name in truth} == pytest.approx(truth, rel=1e-4)
    assert found.deviance < 1e-3


def test_a_wrong_model_is_called_wrong(counts_of):
    found = fit("hom-dip", counts_of("hom-dip", {"delay_offset": "50 fs"}, seed=1), "visibility")
    assert found.p_value < 1e-6 and said(found, "does not describe")


def test_p_values_are_uniform_for_small_counts():
    means = np.geomspace(0.02, 40, 200)
    deviances = (deviance_residuals(np.random.default_rng(4).poisson(means, (300, 200)), means) ** 2).sum(
        axis=1
    )
    assert stats.kstest([p_value_of(one, means, 0) for one in deviances], "uniform").pvalue > 0.01


def test_labels_with_the_other_sign_of_r(table):
    bench = loads("extends: bell\nparameters: {offset: 0 deg}\nsources: {source: {phase: offset}}")
    result = run(bench.vary({"offset": 0.4}), exact=True)
    path = table("proj1,proj2,counts", *zip(*result["project"], strict=True), result["counts"][:, 0])
    assert fit(bench, path, "offset")["offset"].value == pytest.approx(0.4)
    assert fit(bench, path, "offset", flip_circular=True)["offset"].value == pytest.approx(-0.4)


def test_one_analog_port_has_a_free_gain(table):
    angle = np.arange(0, 180, 5)
    volts = 2.3 * np.cos(np.radians(angle - 12)) ** 2 + 0.05 * np.random.default_rng(5).random(36)
    found = fit(loads(MALUS), table("angle,voltage", angle, volts), ["offset", "rate"])
    assert found["offset"].value == pytest.approx(np.radians(12), abs=3 * found["offset"].error)
    assert not found["rate"].determined and found.p_value is None and said(found, "analog")


def test_retardance_errors_of_the_olomouc_plates(lab_data):
    bench = loads(PLATES)
    found = fit(bench, lab_data / "olomouc-process/process_identity_uncalibrated.csv", list(bench.parameters))
    for one, authors in zip(found.parameters.values(), np.radians([4.5, -3.6, 4.5, -1.3]), strict=True):
        assert abs(one.value - authors) < 2 * one.error < np.radians(2)


@pytest.mark.parametrize(
    ("header", "options", "words"),
    [
        ("delay (fs),counts", {"free": "visibilty"}, "Did you mean 'visibility'"),
        ("delay (fs),counts", {"free": []}, "--free"),
        ("delay (fs),counts", {"free": "delay"}, "cannot be fitted"),
        ("delay (fs),counts", {"fixed": {"delay": 0}}, "cannot be set"),
        ("delay (fs),counts", {"passes": 2}, "Leave out --passes"),
        ("delay (fs),counts", {"flip_circular": True}, "Leave out --flip-circular"),
        ("delay (fs),counts", {"channels": ["D0-D1", "D0"]}, "no readings of the channel D0"),
        ("delay (fs),counts", {"channels": ["D7"]}, "no channel 'D7'"),
        ("delay (fs),counts", {"columns": {"dealy": "1"}}, "Did you mean 'delay'"),
        ("delay,counts", {}, r"Head it 'delay \(fs\)'"),
        ("delay (deg),counts", {}, "no unit of that kind"),
        ("step,counts", {}, "no column for 'delay'"),
        ("counts,delay (fs)", {"ignore": ["counts"]}, "no column of counts"),
    ],
)
def test_refusals(table, header, options, words):
    with pytest.raises(PhotonsimError, match=words):
        fit("hom-dip", table(header, [1, 2, 3], [5, 6, 7]), **{"free": "visibility", **options})


def test_refuses_what_cannot_be_fitted(table, counts_of):
    with pytest.raises(PhotonsimError, match="only zeros"):
        fit("hom-dip", table("delay (fs),counts", [1, 2], [0, 0]), "visibility")
    path = counts_of("retrieval")
    with pytest.raises(PhotonsimError, match="cannot vary smoothly"):
        fit("retrieval", path, "n")
    with pytest.raises(PhotonsimError, match="differs from row to row"):
        fit("retrieval", path, "stored_phase")
    with pytest.raises(PhotonsimError, match="lacks"):
        fit("bell", path, "coherence")
