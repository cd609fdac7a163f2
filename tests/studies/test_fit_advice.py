import numpy as np
import pytest
from pictures import collisions

import photonsim as ps
from photonsim.bench.load import loads
from photonsim.plots.residuals import draw_fit

DIP = ["visibility", "pair_rate", "coherence_time"]
STAGE = np.arange(5000, 5300, 10)


def dip(position):
    return 800 * (1 - 0.92 * np.exp(-(((position - 5140) / 40) ** 2)))


@pytest.fixture
def scan(tmp_path):
    def write(counts, header="Stage (um),CC", positions=STAGE):
        rows = (f"{x},{n}" for x, n in zip(positions, counts, strict=True))
        (tmp_path / "scan.csv").write_text("\n".join([header, *rows]))
        return tmp_path / "scan.csv"

    return write


def test_a_poor_fit_warns_and_names_the_forgotten_offset(scan):
    file = scan(np.random.default_rng(1).poisson(dip(STAGE)))
    with pytest.warns(ps.PhotonsimWarning, match="Freeing delay_offset too") as caught:
        found = ps.fit("hom-dip", file, DIP, passes=1)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert "Fix one" not in "".join(found.remarks) and "not determined" not in str(found["pair_rate"])
    better = ps.fit("hom-dip", file, [*DIP, "delay_offset"], passes=1)
    assert str(caught[0].message).endswith(f"falls to {better.deviance:.0f}.")


def test_no_parameter_is_blamed_for_a_stray_reading(scan):
    counts = dip(STAGE).round() + 600 * (STAGE == 5250)
    with pytest.warns(ps.PhotonsimWarning, match="line 27.*hardly helps: check the setup and the readings.$"):
        ps.fit("hom-dip", scan(counts), [*DIP, "delay_offset"], passes=1)


@pytest.mark.filterwarnings("error::photonsim.PhotonsimWarning")
@pytest.mark.parametrize("reading", ["CC", "voltage"])
def test_a_scan_is_drawn_smoothly_in_the_unit_of_the_file(scan, reading):
    file = scan(dip(STAGE).round(), f"Stage (um),{reading}")
    free = ["visibility", "coherence_time", "delay_offset", *["pair_rate"] * (reading == "CC")]
    figure = draw_fit(ps.fit("hom-dip", file, free, passes=2))
    points, curve = figure.axes[0].lines
    assert figure.axes[-1].get_xlabel() in ("Stage (um)", "Stage (µm)") and collisions(figure) == []
    assert points.get_xdata() == pytest.approx(STAGE) and len(curve.get_xdata()) > 500
    assert curve.get_ydata() == pytest.approx(dip(curve.get_xdata()), abs=1)


def test_a_scan_of_whole_numbers_has_no_curve_between_them(scan):
    bench = loads(
        "extends: hom-dip\nparameters: {modes: 1}\n"
        "sources: {source: {repetition_rate: 1 MHz, schmidt_modes: modes}}"
    ).vary({"delay": 0})
    found = ps.fit(bench, scan([900, 800, 770], "modes,counts", [1, 2, 3]), "visibility")
    assert list(draw_fit(found).axes[0].lines[1].get_xdata()) == [1, 2, 3]


@pytest.mark.parametrize("drift", [False, True])
def test_a_fitted_value_replaces_a_tolerance_but_not_a_drift(scan, drift):
    bench = loads(
        f"extends: hom-dip\nparameters: {{delay_offset: {{mean: 0 fs, sigma: 5 fs, drift: {drift}}}}}"
    )
    found = ps.fit(bench, scan(dip(STAGE).round()), [*DIP, "delay_offset"], fixed={"delay_offset": "17 ps"})
    assert bool(found.bench.tolerances) == drift
