import itertools
import json
import random

import numpy as np
import pytest
from pictures import collisions
from scipy import stats

from photonsim.common.errors import PhotonsimError, PhotonsimWarning
from photonsim.plots.reconstruction import draw_reconstructions
from photonsim.studies.reconstruction.reconstruct import reconstruct
from photonsim.tomography.states import all_labels, ket

BELL = np.array([1, 0, 0, 1j]) / np.sqrt(2)
WERNER = 0.8 * np.outer(BELL, BELL.conj()) + 0.2 * np.eye(4) / 4
QUBIT = np.array([[0.7, 0.1 - 0.3j], [0.1 + 0.3j, 0.3]])
GATE = np.array([[0.6, 0.8j], [0.8, -0.6j]])
# (QWP, HWP) in degrees, for light that meets a QWP, a HWP and then the polarizer.
ANGLES = {"H": (0, 0), "V": (0, 45), "D": (45, 22.5), "A": (45, -22.5), "R": (-45, 0), "L": (45, 0)}


def probability(state, label):
    return (ket(label).conj() @ state @ ket(label)).real


def passes(prepare, project):
    return abs(ket(project).conj() @ GATE @ ket(prepare)) ** 2


def pairs(state=WERNER, labels=None):
    return [(*label, round(4000 * probability(state, label))) for label in labels or all_labels(2)]


@pytest.fixture
def run(tmp_path):
    def run(header, rows, **options):
        path = tmp_path / "table.csv"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return reconstruct(path, **{"resamples": 0} | options)

    return run


def assert_matrix(result, matrix):
    np.testing.assert_allclose(result.matrix, matrix, atol=2e-5)


def test_figures_of_a_werner_state(run):
    (state,) = run("proj1,proj2,counts", pairs(), target=BELL, resamples=200, seed=1)
    assert_matrix(state, WERNER)
    assert (state.fidelity.value, state.purity.value, state.concurrence.value) == pytest.approx(
        (0.85, 0.73, 0.7)
    )
    # Each of three correlators of 0.8 has variance 0.36/4000, and the fidelity is a quarter of their sum.
    assert state.fidelity.error == pytest.approx(np.sqrt(3 * 0.36 / 4000) / 4, rel=0.2)
    assert (state.degrees_of_freedom, state.p_value) == (20, pytest.approx(1))


@pytest.mark.parametrize(
    ("labels", "remark"),
    [
        (["".join(pair) for pair in itertools.product("HVDR", repeat=2)], ""),
        (all_labels(2)[1:], ""),
        ([*all_labels(2), "HH"], "repeated on line 38"),
    ],
    ids=["minimal", "missing", "repeated"],
)
def test_any_complete_set_of_settings(run, labels, remark):
    results = run("proj1,proj2,counts", pairs(labels=labels))
    assert_matrix(results[0], WERNER)
    assert remark in "".join(results.remarks) and bool(remark) == bool(results.remarks)


def test_zero_counts_give_a_pure_state(run):
    (state,) = run("proj1,proj2,counts", pairs(np.diag([1, 0, 0, 0])), target="HH", resamples=20)
    assert 1 - 1e-6 < state.fidelity.value <= 1
    assert 0.99 < state.fidelity.interval[0] <= state.fidelity.interval[1] <= 1


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (pairs(0 * WERNER), {}, "all its counts are zero"),
        (pairs(labels=["HH", "HV", "VH", "VV", "DD"]), {}, "informationally incomplete"),
        ([*pairs(), ("H", "H", -3)], {}, "line 38: 'counts' is negative"),
        ([*pairs(), ("H", "Q", 3)], {}, "line 38: 'proj2' is 'Q'"),
        (pairs(), {"target": "CNOT"}, "of a 2-qubit process"),
        (pairs(), {"target": [1, 0]}, "does not fit"),
        (pairs(), {"target": np.diag([1, 1, 1, -1])}, "not a density matrix"),
        (pairs(), {"target": "absent.npy"}, "cannot be read"),
        (pairs(), {"trace_preserving": True}, "does not apply"),
        (pairs(), {"window": 2e-9}, "singles"),
        (pairs(), {"window": 2.0}, "with its unit"),
        (pairs(), {"channels": "D0"}, "no column of channels"),
        (pairs(), {"project_plates": "hwp-qwp"}, "no analysis angles"),
        (pairs(), {"sheet": "a"}, "no sheets"),
        (pairs(), {"ignore": ["proj1"]}, "first qubit"),
        (pairs(), {"window": "2 deg"}, "window: '2 deg' must be a time"),
        (pairs(), {"target": [[1, 0], [0]]}, "not an array of numbers"),
        (pairs(), {"target": "HH", "targets": "a.csv"}, "both --target and --targets"),
        (pairs(), {"resamples": 3}, "resamples"),
    ],
)
def test_refusals_name_the_cause(run, rows, options, message):
    with pytest.raises(PhotonsimError, match=message):
        run("proj1,proj2,counts", rows, **options)


def test_times_rates_and_accidentals_together(run):
    rows = []
    for index, label in enumerate(all_labels(2)):
        time, first, second = 1 + index % 3, 1e5 + 5e3 * index, 2e5
        rows.append((label, time, first, second, 1000 * probability(WERNER, label) + first * second * 2e-9))
    assert_matrix(run("proj,time,singles1,singles2,rate", rows, window=2e-9)[0], WERNER)
    counted = [(label, time, *(time * rate for rate in rates)) for label, time, *rates in rows]
    assert_matrix(run("proj,time,s1,s2,cc", counted, window=2e-9)[0], WERNER)
    assert run("proj,time,s1,s2,cc", counted)[0].purity.value < 0.6
    with pytest.raises(PhotonsimError, match="nothing above the accidentals"):
        run("proj,time,s1,s2,cc", counted, window=2e-6)


def test_rates_have_error_bars_only_with_a_time(run):
    assert run("proj1,proj2,rate", pairs(), resamples=50)[0].purity.error is None
    short, long = (
        run("proj1,proj2,rate", pairs(), resamples=200, duration=time, seed=1) for time in (1, 100)
    )
    assert short[0].purity.error / long[0].purity.error == pytest.approx(10, rel=0.3)


def test_the_other_sign_of_r(run):
    rows = [(label, 1000 * probability(QUBIT, label)) for label in "HVDARL"]
    (flipped,) = run("proj,counts", rows, flip_circular=True, target="R")
    assert_matrix(flipped, QUBIT.conj())
    assert flipped.fidelity.value == pytest.approx(probability(QUBIT, "R"))


def test_plate_angles_in_either_order(run):
    rows = [(*ANGLES[label], 1000 * probability(QUBIT, label)) for label in "HVDARL"]
    usual = run("qwp,hwp,counts", rows)
    assert_matrix(usual[0], QUBIT)
    assert "degrees" in usual.remarks[-2] and "qwp-hwp" in usual.remarks[-1]
    assert_matrix(run("qwp,hwp,counts", [(*np.radians(row[:2]), row[2]) for row in rows])[0], QUBIT)
    # A HWP at h before a QWP at q acts as a QWP at 2h − q before that HWP.
    swapped = [(2 * hwp - qwp, hwp, counts) for qwp, hwp, counts in rows]
    assert_matrix(run("qwp_deg,hwp_deg,counts", swapped, project_plates="hwp-qwp")[0], QUBIT)
    labelled = [(label, *row) for label, row in zip("HVDARL", swapped, strict=True)]
    assert "order hwp-qwp." in run("proj,qwp_deg,hwp_deg,counts", labelled).remarks[-1]
    with pytest.raises(PhotonsimError, match="do not give the label"):
        run("proj,qwp_deg,hwp_deg,counts", labelled, project_plates="qwp-hwp")


@pytest.mark.parametrize("trace_preserving", [False, True])
def test_a_process_from_angles_alone(run, trace_preserving):
    # Going forwards through the analyser's plates gives the complex conjugate: R for L.
    forwards = ANGLES | {"R": ANGLES["L"], "L": ANGLES["R"]}
    rows = [(*forwards[a], *ANGLES[b], 1000 * passes(a, b)) for a in "HVDR" for b in "HVDARL"]
    header = "prep_qwp_deg,prep_hwp_deg,proj_qwp_deg,proj_hwp_deg,counts"
    (process,) = run(header, rows, target=GATE, trace_preserving=trace_preserving)
    assert process.kind == "process" and process.fidelity.value == pytest.approx(1, abs=1e-5)


def test_two_qubits_from_angles(run):
    rows = [(*ANGLES[a], *ANGLES[b], counts) for a, b, counts in pairs()]
    assert_matrix(run("QWP A (°),HWP A (°),QWP B (°),HWP B (°),counts", rows)[0], WERNER)


def test_two_ports_complete_three_bases(run):
    shares = {label: probability(QUBIT, label) for label in "HDR"}
    drifting = [
        (label, (1 + i) * share, (1 + i) * (1 - share)) for i, (label, share) in enumerate(shares.items())
    ]
    (analog,) = run("proj,I_transmitted,I_reflected", drifting, resamples=20)
    assert_matrix(analog, QUBIT)
    assert analog.purity.error is None and analog.deviance is None
    rows = [(label, round(1000 * share), round(1000 * (1 - share))) for label, share in shares.items()]
    (counted,) = run("proj,transmitted,reflected", rows, resamples=20)
    assert_matrix(counted, QUBIT)
    assert counted.purity.error > 0


def test_tomograms_are_told_apart_by_what_separates_them(run):
    states = {10: WERNER, 20: np.eye(4) / 4}
    rows = [(power, *row) for power, state in states.items() for row in pairs(state)]
    noted = [
        (index, "realigned" * (index in (3, 40)), 20 + index % 7 / 10, *row) for index, row in enumerate(rows)
    ]
    results = run("row,note,temperature,power,proj1,proj2,counts", noted)
    assert [one.group for one in results] == [{"power": 10}, {"power": 20}]
    assert_matrix(results[1], np.eye(4) / 4)
    merged = [("" if index % 36 else power, *row) for index, (power, *row) in enumerate(rows)]
    assert_matrix(run("x,proj1,proj2,counts", merged, select={"x": "10"})[0], WERNER)
    assert len(run("input,proj1,proj2,counts", rows, by=["input"])) == 2
    assert len(run("pump hwp,proj1,proj2,counts", rows)) == len(run("hwp,proj1,proj2,counts", rows)) == 2
    with pytest.raises(PhotonsimError, match="line 2: 'x' is 'n/a'"):
        run("x,proj1,proj2,counts", [("n/a", *rows[0][1:]), *rows[1:]])


def own_rows():
    for n, sign, prepare, project in itertools.product((1, 2), ("'+", "'-"), "HVDARL", "HVDARL"):
        singles = {"DT": 1e5 * n, "D0": 3e4 * (1 + (project == "H")), "D1": 0}
        accidental = singles["DT"] * singles["D0"] * 2e-9
        rates = singles | {"DT-D0-!D1": 100 * passes(prepare, project) + accidental, "DT-D1": 0}
        yield from ((n, sign, prepare, project, name, 5, 5 * rate) for name, rate in rates.items())


def test_our_own_counts_read_back(run):
    header = "n,sign,prepare,project,channel,seconds,counts"
    results = run(header, own_rows(), target=GATE, window=2e-9)
    assert len(results) == 8
    assert results[2].group == {"n": 1, "sign": "-", "channel": "DT-D0-!D1"}
    assert [one.fidelity.value for one in results[::2]] == pytest.approx([1] * 4, abs=1e-5)
    assert all("empty" in one.problem and one.purity is None for one in results[1::2])
    json.dumps(results.as_json(), allow_nan=False)
    assert len(run(header, own_rows(), channels="dt-d0-!d1", select={"n": 2})) == 2
    assert len(run(header, [row for row in own_rows() if row[4] in ("DT", "D0")])) == 8
    with pytest.raises(PhotonsimError, match="no row of singles of 'D0'"):
        run(header, [row for row in own_rows() if row[4] != "D0"], window=2e-9)


def test_targets_from_files(run, tmp_path):
    np.save(tmp_path / "werner.npy", WERNER)
    assert (
        run("proj1,proj2,counts", pairs(), target=str(tmp_path / "werner.npy"))[0].fidelity.value > 1 - 1e-6
    )
    rows = [(x, *row) for x in (1, 2, 3) for row in pairs()]
    for text, values in [
        ("x,target\n2,HH\n1,werner.npy\n", [1, 0.45]),
        ("x,HH,HV,VH,VV\n1,1,0,0,1j\n2,0,1,0,0", [0.85, 0.05]),
    ]:
        (tmp_path / "targets.csv").write_text(text)
        *first, last = run("x,proj1,proj2,counts", rows, targets=tmp_path / "targets.csv")
        assert [one.fidelity.value for one in first] == pytest.approx(values, abs=1e-5)
        assert last.fidelity is None


def test_a_wrong_row_is_pointed_out(run):
    rows = pairs()
    rows[8] = (*rows[8][:2], 2 * rows[8][2])
    with pytest.warns(PhotonsimWarning, match="most on line 10"):
        assert "most on line 10" in run("proj1,proj2,counts", rows).remarks[0]


@pytest.mark.filterwarnings("error")
def test_vanishing_counts_are_zeros(run):
    assert np.isfinite(run("proj,counts", [("H", 1e-320), ("V", 7), ("D", 7), ("R", 7)])[0].deviance)
    with pytest.raises(PhotonsimError, match="empty"):
        run("proj,counts", [(label, 1e-30) for label in "HVDR"])


def mutated(generator):
    samples = [
        "x,proj,time (s),singles1,singles2,counts\n"
        + "".join(f"{x},{a},1,900,800,{ord(a)}\n" for x in (1, 2) for a in "HVDR"),
        "Title\nQWP (°);HWP (°);I_transmitted;I_reflected\n0;0;1,5;0,5\n45;22,5;1;1\n45;0;0,25;2\n",
        "n project channel seconds counts\n"
        + "".join(f"1 {a} {c} 1 7\n" for a in "HVDR" for c in ("A", "B", "A-B")),
    ]
    pieces = [
        *',;\t \n"#-.e0()[]|°%\x00\x1b٣²=',
        "",
        "1e308",
        "1e-320",
        "3e-294",
        "nan",
        "HV",
        "proj2",
        "prep",
        "ms",
        "kHz",
        "\n\n",
    ]
    text = generator.choice(samples)
    for _ in range(generator.choice([1, 1, 2, 5])):
        start = generator.randrange(len(text) + 1)
        text = text[:start] + generator.choice(pieces) + text[start + generator.choice([0, 1, 1, 3, 30]) :]
    return text


@pytest.mark.filterwarnings("error", "ignore::photonsim.PhotonsimWarning")
def test_fuzzed_tables_give_a_result_or_a_message(tmp_path):
    generator, path, read = random.Random(0), tmp_path / "fuzz.csv", 0
    for _ in range(300):
        path.write_text(mutated(generator), encoding="utf-8")
        try:
            results = reconstruct(path, target="H", resamples=0, window=generator.choice([None, None, 1e-9]))
        except PhotonsimError:
            continue
        read += 1
        json.dumps(results.as_json(), allow_nan=False)
        assert all(0 <= one.fidelity.value <= 1 for one in results if not one.problem)
    assert read > 20


def test_times_may_be_text_and_one_name_needs_no_list(run):
    rows = [("a", 7, *row, 1e5, 1e5) for row in pairs()]
    header, names = "run,note,proj1,proj2,x,singles1,singles2", {"by": "run", "ignore": "note"}
    (text,) = run(header, rows, window="2 ns", duration="500 ms", columns={"counts": 5}, **names)
    (number,) = run(header, rows, window=2e-9, duration=0.5, columns={"counts": "x"}, **names)
    assert_matrix(text, number.matrix)
    assert text.group == {"run": "a"} and text.purity.value > 0.75
    assert list(text.residuals["line"]) == list(range(2, 38))


@pytest.mark.parametrize(("state", "mean"), [(np.outer(BELL, BELL.conj()), 400), (np.eye(4) / 4, 12)])
def test_p_is_uniform_for_a_pure_state_and_for_few_counts(run, state, mean):
    generator, labels = np.random.default_rng(1), all_labels(2)
    means = [mean * max(probability(state, label), 0) for label in labels]
    rows = [(n, *pair) for n in range(400) for pair in zip(labels, generator.poisson(means), strict=True)]
    results = run("repeat,proj,counts", rows)
    assert stats.kstest([one.p_value for one in results], "uniform").statistic < 0.13
    assert (results[0].residuals["residual"] ** 2).sum() == pytest.approx(results[0].deviance)


def test_degrees_of_freedom_follow_the_rank(run):
    for rank, freedom in {4: 20, 3: 21, 2: 24, 1: 29}.items():
        state = np.diag(np.arange(4) < rank) / rank
        rows = [(label, round(1200 * probability(state, label))) for label in all_labels(2)]
        assert run("proj,counts", rows)[0].degrees_of_freedom == freedom


def test_three_intervals_fit_above_the_picture(run):
    results = run("proj1,proj2,counts", pairs(), target=BELL, resamples=20)
    figure = draw_reconstructions(results)
    assert figure.get_suptitle().count("[") == 3 and collisions(figure) == []
