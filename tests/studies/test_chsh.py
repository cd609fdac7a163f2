import json

import numpy as np
import pytest
from pictures import collisions

import photonsim as ps
from photonsim.plots.chsh import draw_bell_tests
from photonsim.studies.reconstruction.chsh import chsh

VISIBILITY, PAIRS = 0.9, 40_000
S = 2 * np.sqrt(2) * VISIBILITY
A, B = (0, 45, 90, 135), (22.5, 67.5, 112.5, 157.5)


def mean(a, b):
    return PAIRS * (1 + VISIBILITY * np.cos(2 * np.radians(a - b))) / 4


def sixteen(scale=1):
    return [(scale * a, scale * b, round(mean(a, b))) for a in A for b in B]


def four(ratios=(1, 1)):
    ports = [(i, j, ratios[0] ** i * ratios[1] ** j) for i in (0, 1) for j in (0, 1)]
    return [
        (a, b, *(round(e * mean(a + 90 * i, b + 90 * j)) for i, j, e in ports)) for a in A[:2] for b in B[:2]
    ]


@pytest.fixture
def run(tmp_path):
    def run(header, rows, **options):
        (tmp_path / "bell.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return chsh(tmp_path / "bell.csv", **options)

    return run


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("polarizer1,polarizer2,counts", sixteen()),
        ("HWP A,HWP B,counts", sixteen(0.5)),
        ("alpha,beta,N", sixteen()),
        ("Alice,Bob,N", sixteen(0.5)),
        (
            "a,b,coincidences",
            [("" if n % 4 else a, b, c) for n, (a, b, c) in enumerate(sixteen(np.pi / 180))],
        ),
        ("a,b,TT,TR,RT,RR", four()),
        ("a\\b," + ",".join(map(str, B)), [(a, *(round(mean(a, b)) for b in B)) for a in A]),
    ],
    ids=range(7),
)
def test_s_its_error_and_the_fringes_in_any_layout(run, header, rows):
    (test,) = run(header, rows)
    # Each of four correlations has the variance (1 − E²)/N.
    assert (test.S, test.S_error) == pytest.approx((S, 2 * np.sqrt((1 - (S / 4) ** 2) / PAIRS)), rel=1e-3)
    assert [term.sign for term in test.correlations] == [1, -1, 1, 1]
    assert [fringe.fixed_angle for fringe in test.fringes] == pytest.approx(A)
    for fringe in test.fringes:
        assert fringe.visibility == pytest.approx(VISIBILITY, abs=1e-3)
        assert np.cos(2 * np.radians(fringe.maximum_at - fringe.fixed_angle)) > 0.9999


@pytest.mark.parametrize("names", [("0", "1", "0", "1"), ("a", "a'", "b", "b'")])
def test_settings_that_have_only_names(run, names):
    name = dict(zip((*A[:2], *B[:2]), names, strict=True))
    (test,) = run("x,y,N++,N+-,N-+,N--", [(name[a], name[b], *rest) for a, b, *rest in four()])
    assert (test.S, test.fringes) == (pytest.approx(S, abs=1e-3), ())
    assert (test.correlations[-1].a, test.correlations[-1].b) == names[1::2]


@pytest.mark.parametrize("outcomes", [("0", "1"), ("1", "-1"), ("-", "+")], ids=str)
def test_a_column_of_outcomes_for_each_side(run, outcomes):
    rows = [(a % 90, b % 90, outcomes[a >= 90], outcomes[b >= 90], n) for a, b, n in sixteen()]
    named = [(int(a > 0), int(b > 45), *rest) for a, b, *rest in rows]
    found = [run("alpha,beta,outcome A,outcome B,counts", rows), run("x,y,a,b,counts", named)]
    assert [tests.S for tests in found] == pytest.approx([S] * 2, abs=1e-3)


def test_named_settings_whose_reflected_ports_come_first(run):
    rows = [(int(a % 90 > 0), int(b % 90 > 45), "TR"[a >= 90] + "TR"[b >= 90], n) for a, b, n in sixteen()]
    assert abs(run("x,y,port,counts", rows[::-1]).S - S) < 1e-3


def test_other_names_of_settings_and_detectors(run):
    ports = [row[2:] for row in four()]
    named = [(name, *row) for name, row in zip(("ab", "ab'", "a'b", "a'b'"), ports, strict=True)]
    found = [run("TT,TR,RT,RR", ports[::-1]), run("setting,TT,TR,RT,RR", named)]
    rows = [(a, b, 1e6, 5e5, n + 1000) for a, b, n in sixteen()]
    found += [run(f"P1,P2,{titles}", rows, window="2 ns", duration=1) for titles in ("NA,NB,N", "A,B,AB")]
    assert [tests.S for tests in found] == pytest.approx([S] * 4, abs=1e-3)


def test_accidentals_times_and_efficiencies(run):
    rows = [
        (a, b, t, t * 1e6, t * 5e5, t * (n + 1000))
        for i, (a, b, n) in enumerate(sixteen())
        for t in [1 + i % 3]
    ]
    (test,) = run("alpha,beta,time,singles1,singles2,counts", rows, window="2 ns")
    assert (test.S, test.S_raw) == pytest.approx((S, S / 1.1), abs=1e-3)
    assert test.fringes[0].visibility == pytest.approx(VISIBILITY, abs=1e-3)
    assert (
        pytest.approx(S, abs=1e-3) == run("a,b,TT,TR,RT,RR", four((0.5, 0.7)), efficiencies=(0.5, 0.7))[0].S
    )


def test_the_errors_are_the_scatter_of_repeats(run):
    generator = np.random.default_rng(2)
    rows = [(n, a, b, generator.poisson(counts / 20)) for n in range(150) for a, b, counts in sixteen()]
    tests = run("repeat,polarizer1,polarizer2,counts", rows)
    assert np.std([one.S for one in tests]) == pytest.approx(tests[0].S_error, rel=0.15)
    fringes = [one.fringes[0] for one in tests]
    assert np.std([one.visibility for one in fringes]) == pytest.approx(fringes[0].visibility_error, rel=0.15)
    assert "150 tests" in repr(tests) and len(tests.as_columns()["S"]) == 150
    with pytest.raises(ps.PhotonsimError, match="150 Bell tests"):
        _ = tests.S


def test_full_fringes_hold_a_bell_test(run):
    header = "polarizer1,polarizer2,counts"
    tests = run(header, [(a, b, round(mean(a, b))) for a in A for b in np.arange(0, 360, 22.5)])
    assert (tests.S, len(tests[0].fringes)) == (pytest.approx(S, abs=1e-3), 4)
    assert collisions(draw_bell_tests(tests)) == []
    coarse = [(a, b, round(mean(a, b))) for a in A for b in range(0, 180, 10)]
    with pytest.raises(ps.PhotonsimError, match="--angles"):
        run(header, coarse)
    expected = 2 * VISIBILITY * (np.cos(np.radians(40)) + np.cos(np.radians(50)))
    assert pytest.approx(expected, abs=1e-3) == run(header, coarse, angles="0,45,20,70")[0].S


@pytest.mark.parametrize(
    ("header", "rows", "options", "message"),
    [
        ("polarizer1,polarizer2,counts", sixteen()[:-1], {}, r"\(135°, 157.5°\).* missing"),
        ("polarizer1,polarizer2,counts", sixteen(), {"angles": (0, 45, 10, 55)}, "never at 10°"),
        ("polarizer1,polarizer2,counts", sixteen(), {"efficiencies": "fit"}, "cannot fit"),
        ("polarizer1,polarizer2,counts", [(a, b, 0) for a, b, _ in sixteen()], {}, "no counts"),
        ("alpha,beta,counts", sixteen(0.7), {}, "polarizers or of half-wave plates"),
        ("proj,counts", [(a, 5) for a in "HVDA"], {}, "two analysers"),
    ],
)
def test_refusals(run, header, rows, options, message):
    with pytest.raises(ps.PhotonsimError, match=message):
        run(header, rows, **options)


def test_the_command_prints_and_writes(cli, run, tmp_path):
    run("a,b,TT,TR,RT,RR", four())
    outcome = cli("chsh", "bell.csv", "--out", "here")
    assert "2.5456 ± 0.0077" in outcome.out and "visibility" in outcome.out
    assert json.loads((tmp_path / "here/chsh.json").read_text())["S"] == pytest.approx(S, abs=1e-3)
    assert (tmp_path / "here/chsh.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("detectors", [1, 2])
def test_simulated_counts_read_back(tmp_path, detectors):
    """Light goes through plates and beam splitters to a counter, and its table gives √2 (1 + coherence)."""
    ports = ["A-B", "A-D", "C-B", "C-D"][: detectors**2]
    a, b = (", ".join(f"{angle / 2} deg" for angle in angles[: 4 // detectors]) for angles in (A, B))
    (tmp_path / "setup.yaml").write_text(f"""
parameters: {{a: 0 deg, b: 0 deg, coherence: 1}}
sources: [{{type: entangled, paths: [x, y], pair_rate: 20 kHz, coherence: coherence}}]
optics:
  - {{type: hwp, path: x, angle: a}}
  - {{type: hwp, path: y, angle: b}}
  - {{type: pbs, paths: [x, u]}}
  - {{type: pbs, paths: [y, v]}}
detectors: {{A: {{path: x}}, B: {{path: y}}, C: {{path: u}}, D: {{path: v}}}}
counting: {{window: 0 ns, coincidences: {[port.split("-") for port in ports]}}}
sweep: {{coherence: [0.5, 0.9], a: [{a}], b: [{b}]}}
""")
    ps.run(tmp_path / "setup.yaml", exact=True).save(tmp_path)
    tests = chsh(tmp_path / "counts.csv", columns={"ports": ports} if detectors == 2 else {})
    assert [one.S for one in tests] == pytest.approx(np.sqrt(2) * np.array([1.5, 1.9]), abs=1e-6)
    assert collisions(draw_bell_tests(tests)) == []
