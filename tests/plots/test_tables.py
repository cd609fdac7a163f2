import numpy as np
import pytest
from pictures import collisions, texts_of
from shortcuts import exact, watching

import photonsim as ps
from photonsim.cli.preview import print_result
from photonsim.plots import tables
from photonsim.plots.matrices import draw_matrix
from photonsim.plots.style import new_figure

# Three photons, each sent to one of two detectors by its own bit.
BITS = ps.Bench(
    parameters=dict.fromkeys("xyz", 0),
    sources=[ps.SinglePhoton(f"{bit}0", 1e3) for bit in "xyz"],
    optics=[part for b in "xyz" for part in (ps.HWP(f"{b}0", f"{b} * 45 deg"), ps.PBS([f"{b}0", f"{b}1"]))],
    detectors={f"{bit.upper()}{port}": ps.SPAD(f"{bit}{port}") for bit in "xyz" for port in "01"},
    counting=ps.Counting(coincidences=[[f"X{n >> 2}", f"Y{n >> 1 & 1}", f"Z{n & 1}"] for n in range(8)]),
    sweep={bit: [0, 1] for bit in "xyz"},
)
PATHS = [f"p{index}" for index in range(12)]
NETWORK = ps.Bench(
    parameters={"turn": "0 deg"},
    sources=[ps.SinglePhoton(path, 1e6) for path in PATHS[:3]],
    optics=[ps.HWP("p0", "turn"), ps.Unitary(PATHS, "random", seed=1)],
    detectors=watching(PATHS),
    counting=ps.Counting(patterns=3),
)


@pytest.fixture
def printed(capsys, monkeypatch):
    def lines(result):
        monkeypatch.setenv("COLUMNS", "60")
        print_result(result)
        text = capsys.readouterr().out
        assert max(map(len, text.splitlines())) <= 60
        return " ".join(text.split())

    return lines


def test_a_truth_table_keeps_every_channel_and_is_drawn_as_a_matrix(printed):
    result = exact(BITS)
    text, figure = printed(result), ps.plot(result)
    assert all(channel.label in text for channel in BITS.counting.channels) and text.count("1000") == 8
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), 1000 * np.eye(8), atol=1e-9)
    assert not figure.axes[0].lines and collisions(figure) == []


@pytest.mark.parametrize("at_once", [2_000_000, 1000])
def test_a_shortened_table_keeps_a_narrow_dip_and_says_that_it_is_short(printed, monkeypatch, at_once):
    monkeypatch.setattr(tables, "_NUMBERS_AT_ONCE", at_once)
    result = exact("hom-dip", {"delay": "-7.3ps:12.7ps:201", "efficiency": "0.3:0.9:4"})
    text, rates = printed(result), result["mean_rate"][..., 0]
    assert f" {rates.min():.7g} " in text and f" {rates.max():.7g} " in text and " of 804 points" in text


def test_hundreds_of_patterns_show_their_extremes(printed):
    for result in (exact(NETWORK), exact(NETWORK, {"turn": "0deg:45deg:5"})):
        text, rates = printed(result), result["mean_rate"][..., :220].reshape(-1, 220).max(axis=0)
        assert all(result["channel"][index] in text for index in (rates.argmin(), rates.argmax()))
        assert " of 232 channels" in text or " of 220 channels" in text
        assert collisions(ps.plot(result)) == []
    assert ps.plot(result).axes[0].images[0].get_array().shape == (5, 220)


def test_the_fringes_behind_a_visibility_are_drawn():
    bench = ps.Bench(
        parameters={"a": "0 deg", "b": "0 deg"},
        sources=[ps.EntangledPair(["x", "y"], 1e3, state="phi+")],
        optics=[ps.Polarizer("x", "a"), ps.Polarizer("y", "b")],
        detectors={"X": ps.SPAD("x"), "Y": ps.SPAD("y")},
        counting=ps.Counting(coincidences=[["X", "Y"]]),
        average_over={"a": ["90 deg", "0 deg", "30 deg", "60 deg"], "b": ["0 deg", "45 deg"]},
        analysis=ps.Analysis(fringe={"setting": "a"}),
    )
    figure = ps.plot(exact(bench))
    for line, b in zip(figure.axes[0].lines, (0, 45), strict=True):
        a, rates = line.get_xydata().T
        np.testing.assert_allclose(rates, 500 * np.cos(np.radians(a - b)) ** 2, atol=1e-6)
    assert collisions(figure) == []


def test_every_pattern_of_a_point_is_drawn():
    result = exact(NETWORK)
    np.testing.assert_array_equal(ps.plot(result).axes[0].patches[0].get_data()[0], result["mean_rate"][:220])


def test_a_state_of_three_qubits_has_its_first_qubit_down():
    bench = ps.Bench(
        sources=[ps.SinglePhoton(path, 1e3, state) for path, state in zip("abc", "DVR", strict=True)],
        optics=[
            part
            for n, p in enumerate("abc", 1)
            for part in (ps.QWP(p, f"project_qwp_{n}"), ps.HWP(p, f"project_hwp_{n}"), ps.Polarizer(p, 0))
        ],
        detectors={path.upper(): ps.SPAD(path) for path in "abc"},
        counting=ps.Counting(coincidences=[["A", "B", "C"]]),
        tomography=ps.Tomography("state", qubits=3),
    )
    figure = ps.plot(exact(bench))
    axes, counts = figure.axes[0], figure.axes[0].images[0].get_array()
    row, column = np.unravel_index(counts.argmax(), counts.shape)
    assert axes.get_yticklabels()[row].get_text() + axes.get_xticklabels()[column].get_text() == "DVR"
    assert collisions(figure) == []


def test_rates_that_span_decades_get_a_log_axis_but_a_dip_does_not():
    assert ps.plot(exact("hom-dip", visibility=1)).axes[0].get_yscale() == "linear"
    assert ps.plot(exact("hom-dip", delay=0, visibility=1)).axes[0].get_xscale() == "log"
    assert ps.plot(exact(_decades())).axes[0].get_yscale() == "log"


def _decades():
    return ps.Bench(
        parameters={"t": 1},
        sources=[ps.SinglePhoton("a", 1e6)],
        optics=[ps.Loss("a", "t"), ps.BS(["a", "b"], 1e-4)],
        detectors=watching("ab"),
        sweep={"t": [0.2, 0.5, 1]},
    )


def test_the_report_keeps_the_error_of_the_coincidence_rate():
    result = ps.run("bell", seed=1, resamples=0)
    row = ps.report(result).partition("coincidence_rate (Hz)</td><td>")[2].partition("<")[0]
    value, error = map(float, row.split("±"))
    assert value == pytest.approx(result["coincidence_rate"].item(), abs=1)
    assert error == pytest.approx(result["coincidence_rate_error"].item(), abs=1)


@pytest.mark.parametrize(
    ("kind", "qubits", "inputs", "label"), [("state", 6, None, "HHHHHH"), ("process", 2, 1, "H→HH")]
)
def test_large_and_unequal_matrices_are_labelled_legibly(kind, qubits, inputs, label):
    figure, size = new_figure(7, 3.4), 2 ** (qubits + (inputs or 0))
    draw_matrix(*figure.subplots(1, 2), np.full((size, size), 1 / size), kind, qubits, inputs)
    assert label in texts_of(figure) and collisions(figure) == []
