"""Ports, efficiencies, conventions and the questions that stand in for guesses."""

import itertools
import json
from functools import reduce

import numpy as np
import pytest

import photonsim as ps
from photonsim.tomography.states import all_labels, ket

STATE = np.array([0.6, 0.1j, -0.2, 0.5 + 0.3j]) / np.sqrt(0.75)
RHO = 0.96 * np.outer(STATE, STATE.conj()) + 0.01 * np.eye(4)
OTHER = dict(zip("HDRVAL", "VALHDR", strict=True))
BASES = ["".join(pair) for pair in itertools.product("HDR", repeat=2)]
QUBIT = [("H", 900), ("V", 100), ("D", 500), ("A", 500), ("R", 500), ("L", 500)]


def counts(label, state=RHO):
    return 1e5 * (ket(label).conj() @ state @ ket(label)).real


def four_ports(basis, ratios=(1, 1), state=RHO):
    efficiencies = reduce(np.kron, ([1, ratio] for ratio in ratios))
    outcomes = itertools.product(*((letter, OTHER[letter]) for letter in basis))
    return [round(e * counts("".join(o), state)) for e, o in zip(efficiencies, outcomes, strict=True)]


@pytest.fixture
def save(tmp_path):
    def write(header, rows):
        (tmp_path / "table.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return tmp_path / "table.csv"

    return write


@pytest.fixture
def run(save):
    return lambda header, rows, **options: ps.reconstruct(save(header, rows), **{"resamples": 0} | options)


def assert_state(results, state=RHO):
    assert len(results) == 1
    np.testing.assert_allclose(results[0].matrix, state, atol=1e-4)


@pytest.mark.parametrize(
    "ports", ["TT,TR,RT,RR", "N++,N+-,N-+,N--", "HH,HV,VH,VV", "AB,AB',A'B,A'B'", "C00,C01,C10,C11"]
)
def test_four_ports_by_their_headings(run, ports):
    assert_state(run(f"basis,{ports}", [(basis, *four_ports(basis)) for basis in BASES]))


def test_ports_in_any_order_or_in_a_column(run):
    rows = [(basis, *four_ports(basis)[::-1]) for basis in BASES]
    assert_state(run("basis,w,x,y,z", rows, columns={"ports": ["z", "y", "x", 2]}))
    assert_state(run("basis,RR,RT,TR,TT", rows))
    named = [
        (b, port, n) for b in BASES for port, n in zip(["TT", "TR", "RT", "RR"], four_ports(b), strict=True)
    ]
    assert_state(run("basis,port,counts", named))


def test_channels_as_ports_with_rows_of_singles(run):
    singles, pairs = {"A": 4e6, "a": 1e6, "B": 2e6, "b": 3e6}, ["A-B", "A-b", "a-B", "a-b"]
    rows = []
    for basis in BASES:
        rates = {
            p: n + singles[p[0]] * singles[p[2]] * 1e-9 for p, n in zip(pairs, four_ports(basis), strict=True)
        }
        rows += [(basis, channel, 1, rate) for channel, rate in (singles | rates).items()]
    assert_state(run("project,channel,seconds,counts", rows, window="1 ns", columns={"ports": pairs}))


@pytest.mark.parametrize("names", [("Z", "X", "Y"), ("H/V ", "D/A ", "R/L ")])
def test_bases_beside_ports_with_their_accidentals(run, names):
    named, extra = str.maketrans(dict(zip("HDR", names, strict=True))), np.array([900, 0, 300, 50])
    rows = [(basis.translate(named), *(four_ports(basis) + extra), *extra) for basis in BASES]
    assert_state(run("basis,TT,TR,RT,RR,acc_TT,acc_TR,acc_RT,acc_RR", rows))
    assert_state(
        run("basis,T,R", zip(names, (900, 500, 500), (100, 500, 500), strict=True)), np.diag([0.9, 0.1])
    )


def test_tables_on_their_side_or_below_each_other(run):
    assert_state(
        run("proj,H,V,D,R", [("counts", 900, 200, 500, 500), ("time", 1, 2, 1, 1)]), np.diag([0.9, 0.1])
    )
    legend = [(), ("label", "hwp"), ("H", 0), ("V", 45)]
    rows = [*QUBIT, (), ("after",), ("proj", "counts"), *((a, 1000 - n) for a, n in QUBIT), *legend]
    with pytest.warns(ps.PhotonsimWarning, match="says 'window: 3 ns'"):
        results = run("# window: 3 ns\nbefore\nproj,counts", rows, target="H")
    assert {one.group["table"]: one.fidelity.value for one in results} == pytest.approx(
        {"before": 0.9, "after": 0.1}
    )


def test_radians_from_an_offset_zero(run):
    angles = 0.0576 + np.radians(np.arange(0, 1100, 30))
    (state,) = run("qwp,power", [(f"{a:.4f}", 1 - np.sin(2 * a) ** 2 / 2) for a in angles], target="H")
    assert state.fidelity.value == pytest.approx(1, abs=1e-3)


def test_eight_ports(run):
    state = np.kron(RHO, np.diag([0.8, 0.2]))
    rows = [(b, *four_ports(b, (1, 0.5, 1), state)) for b in map("".join, itertools.product("HDR", repeat=3))]
    assert_state(run("basis,TTT,TTR,TRT,TRR,RTT,RTR,RRT,RRR", rows, efficiencies=[1, 0.5, 1]), state)


def test_efficiencies_given_or_fitted(run):
    header, rows = "basis,TT,TR,RT,RR", [(basis, *four_ports(basis, (0.9, 0.6))) for basis in BASES]
    for given in ("0.9,0.6", {"TT": 1, "TR": 0.6, "RT": 0.9, "RR": 0.54}):
        assert_state(run(header, rows, efficiencies=given))
    for titles, values in (
        ("eff_1R,eff_2T,eff_2R", (0.9, 50, 30)),
        ("eta TR,eta RT,eta RR", (0.6, 0.9, 0.54)),
    ):
        assert_state(run(f"{header},{titles}", [(*row, *values) for row in rows]))
    with pytest.warns(ps.PhotonsimWarning) as caught:
        run(header, rows)
    assert "with --efficiencies fit" in str(caught[-1].message)
    fitted = run(header, rows, efficiencies="fit", target=STATE, resamples=20)
    assert_state(fitted)
    found = fitted.as_json()
    assert (found["efficiency_1"], found["efficiency_2"]) == pytest.approx((0.9, 0.6), abs=1e-3)
    assert 0 < found["efficiency_1_error"] < 0.02 and found["degrees_of_freedom"] == 36 - 16 - 2


@pytest.mark.parametrize(
    ("singles", "columns"),
    [("s1T,s1R,s2T,s2R", {}), ("A,A',B,B'", {}), ("w,x,y,z", {"singles": "w,x,y,z"})],
)
def test_each_port_has_its_own_accidentals(run, singles, columns):
    first, second = np.array([4e6, 1e6]), np.array([2e6, 3e6])
    rows = [(b, 2, *first, *second, *(four_ports(b) + np.kron(first, second) * 1e-9 / 2)) for b in BASES]
    assert_state(run(f"basis,time,{singles},TT,TR,RT,RR", rows, window="1 ns", columns=columns))


def test_accidentals_and_windows_in_columns(run):
    rows = [(label, 50 * index, counts(label) + 50 * index) for index, label in enumerate(all_labels(2))]
    assert_state(run("proj,accidentals,counts", rows))
    with pytest.warns(ps.PhotonsimWarning, match="'background' seems to hold accidentals"):
        run("proj,background,counts", [(label, 0, counts(label)) for label in all_labels(2)])
    scan = [(w, label, 1, 1e6, 2e6, counts(label) + 2e3 * w) for w in (1, 4) for label in all_labels(2)]
    results = run("window,proj,time,s1,s2,counts", scan, columns={"window": "window (ns)"})
    assert [one.group for one in results] == [{"window": 1}, {"window": 4}]
    np.testing.assert_allclose([one.matrix for one in results], [RHO, RHO], atol=1e-4)
    with pytest.raises(ps.PhotonsimError, match=r"window=window \(ns\)"):
        run("window,proj,time,s1,s2,counts", scan)


def test_threefolds_are_the_counts_only_where_no_coincidences_are(run):
    rows = [(label, round(counts(label))) for label in all_labels(2)]
    assert_state(run("proj,threefold", rows))
    assert_state(run("proj,coincidences,threefold", [(*row, 3) for row in rows]))


def test_a_few_angles_in_radians_past_a_turn(run):
    degrees = [(hwp, qwp + 360, 500 + qwp) for hwp in (0, 22.5, 45) for qwp in (0, 45, 90)]
    radians = [(*np.radians(row[:2]).round(4), row[2]) for row in degrees]
    first, second = (run("hwp,qwp,power", rows, project_plates="qwp-hwp")[0] for rows in (degrees, radians))
    np.testing.assert_allclose(second.matrix, first.matrix, atol=1e-3)


def test_r_and_l_swapped_on_one_qubit(run):
    rows = [(a, b, round(counts(a + {"R": "L", "L": "R"}.get(b, b)))) for a, b in all_labels(2)]
    assert "--flip-side project2" in run("proj1,proj2,counts", rows).remarks[-1]
    assert_state(run("proj1,proj2,counts", rows, flip_side="project2"))
    assert "--flip-side project2" in run("proj1,proj2,power", rows).remarks[-1]


@pytest.mark.parametrize(
    ("header", "rows", "options", "message"),
    [
        ("proj,counts,t_count", [(*row, 1 + n % 2) for n, row in enumerate(QUBIT)], {}, "seconds=t_count"),
        ("qwp,counts", [(angle, 5) for angle in (0, 1.3, 2.9, 4.4, 7.7)], {}, "degrees or radians"),
        ("proj,s1,s2,s3,counts", [(a, 9, 9, 9, n) for a, n in QUBIT], {"window": 1e-9}, "more than two"),
        ("proj,counts,counts", [(*row, 5) for row in QUBIT], {}, "counts=2,3 reads each"),
        ("qwp,counts", [(angle, 5) for angle in range(13)], {}, "degrees or radians"),
        ("proj,cw (ns),s1,s2,counts", [(a, 3, 9, 9, n) for a, n in QUBIT], {}, "window=cw"),
        (
            "proj,time,counts",
            [(a, f"{i % 2}:30", n) for i, (a, n) in enumerate(QUBIT)],
            {},
            "minutes and sec",
        ),
        ("basis,TT,TR,RT,RR,accidentals", [(b, 1, 2, 3, 4, 1) for b in BASES], {}, "or their sum"),
        ("proj,counts", QUBIT, {"flip_side": "prepare"}, "Choose from: project"),
        ("proj,counts", QUBIT, {"efficiencies": "1,2,3"}, "1 positive number"),
        ("proj,counts", QUBIT, {"config": "conf.txt"}, "not a file of Quantum-Tomography"),
        ("proj,counts", QUBIT, {"columns": {"ports": "1,2,3"}}, "names 3 column"),
        ("proj,TT,TR,RT,RR", [(a, 1, 2, 3, 4) for a in "HDR"], {}, "settings are those of 1 qubit"),
        ("prep,proj,counts", [("HHHH", "H", 5)], {}, "processes of up to three"),
    ],
)
def test_questions_name_their_option(run, header, rows, options, message):
    with pytest.raises(ps.PhotonsimError, match=message):
        run(header, rows, **options)


def test_a_monitor_of_the_source_is_offered_as_an_efficiency(run):
    rows = [
        (label, 5 + index % 3, (5 + index % 3) * counts(label)) for index, label in enumerate(all_labels(2))
    ]
    assert "--column 'efficiency=pump (mW)'" in run("proj,pump (mW),counts", rows).remarks[0]
    assert_state(run("proj,pump (mW),counts", rows, columns={"efficiency": "pump (mW)"}))


def test_every_column_is_accounted_for(run):
    rows = [(index, a, 7 + index % 2, 9, n, n / 2) for index, (a, n) in enumerate(QUBIT)]
    assert (
        run("row,proj,s1,s2,counts,rate", rows).remarks[0] == "Columns not used: 'row', 's1', 's2', 'rate'."
    )


def test_a_column_of_polarizations_is_not_split_off_in_silence(run):
    rows = [(*label, counts(label)) for label in all_labels(2)]
    with pytest.warns(ps.PhotonsimWarning, match="project2=other"):
        assert len(run("proj,other,counts", rows)) == 6
    assert_state(
        run("proj_a,proj_b,proj_c,counts", [(*r[:2], a, r[2] * n) for r in rows for a, n in QUBIT]),
        np.kron(RHO, np.diag([0.9, 0.1])),
    )


def test_blocks_side_by_side_with_a_legend(run):
    rows = [(a, n, 1, a, 3 * (1000 - n), 3) for a, n in QUBIT] + [(), ("Fidelity", 0.9), ("H", "horizontal")]
    results = run("before,,,after\nproj,counts,time,proj,counts,time", rows, target="H")
    assert [one.group["column"] for one in results] == ["before", "after"]
    assert [one.fidelity.value for one in results] == pytest.approx([0.9, 0.1])


def test_inspect_shows_each_column_and_the_open_question(cli, save):
    file = save("run,basis,time (ms),note,TT,TR,RT,RR", [(7, b, 5, b + "!", *four_ports(b)) for b in BASES])
    found = json.loads(cli("inspect", file, "--json").out)
    roles = [column["role"] for column in found["columns"]]
    assert roles[:4] == [None, "project", "seconds", None] and all(roles[4:])
    assert "36 measurements on a 2-qubit state" in found["reading"] and not found["question"]
    outcome = cli("inspect", save("x,counts,coincidences", [(1, 2, 3)]))
    assert outcome.status == 0 and "could both be 'counts'" in outcome.out and "--ignore" in outcome.out
