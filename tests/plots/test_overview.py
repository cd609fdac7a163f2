import warnings
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from pictures import collisions, hostile_bench, texts_of
from shortcuts import exact

import photonsim as ps
from photonsim.bench.load import loads
from photonsim.plots import overview
from photonsim.plots.excerpt import Excerpt
from photonsim.plots.overview import plot
from photonsim.plots.point import draw_point


def clean_plot(result):
    figure = plot(result)
    assert collisions(figure) == []
    return figure


def images(figure):
    return {axes.get_title(): axes.images[0].get_array() for axes in figure.axes if axes.images}


def test_a_dip_is_a_curve_from_zero_with_error_bars():
    result = ps.run("hom-dip", seed=1)
    (axes,) = clean_plot(result).axes
    np.testing.assert_allclose(
        axes.lines[0].get_xydata().T, [1e12 * result["delay"], result["mean_rate"][:, 0]]
    )
    assert axes.get_ylim()[0] == 0 and len(axes.collections[0].get_segments()) == 41


def test_an_axis_that_follows_another_gives_curves_of_their_own_length():
    figure = clean_plot(exact("retrieval", {"n": "1,2,3", "alpha": "0:pi/(4*n):5"}))
    assert [line.get_xdata()[-1] for line in figure.axes[0].lines] == pytest.approx([45, 22.5, 15])
    assert [text.get_text().strip() for text in figure.legends[0].get_texts()] == ["n = 1", "n = 2", "n = 3"]


def test_a_legend_gives_the_range_of_an_axis_that_follows_the_plotted_one():
    figure = plot(exact("hom-dip", {"visibility": "0:1:5", "efficiency": "visibility / 2, 1"}, delay=0))
    assert [line.get_label().strip() for line in figure.axes[0].lines] == [
        "efficiency = 0 to 0.5",
        "efficiency = 1",
    ]


def test_three_axes_give_a_map_at_the_middle_of_the_shortest():
    result = exact("hom-dip", {"pair_rate": "1kHz:1MHz:10:log", "visibility": "0.5,0.8,1"})
    figure = clean_plot(result)
    axes, mesh = figure.axes[0], figure.axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array(), result["mean_rate"][:, :, 1, 0])
    assert "visibility = 0.8" in figure.get_suptitle() and isinstance(mesh.norm, LogNorm)
    assert (axes.get_ylabel(), axes.get_yscale()) == ("pair_rate (Hz)", "log")
    assert axes.get_ylim() == pytest.approx((10 ** (3 - 1 / 6), 10 ** (6 + 1 / 6)))


def test_an_infinite_value_gets_a_place_on_the_axis():
    text = "extends: bell\nparameters: {ratio: 10}\n"
    text += "optics: {new: {type: polarizer, path: bob, angle: 0, extinction: ratio}}"
    axes = plot(exact(loads(text), {"ratio": "10,inf,100"})).axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["10", "100", "inf"]


def test_a_long_sweep_is_sampled_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(overview, "_MOST_VERTICES", 10)
    result = ps.run("hom-dip", exact=True, out=tmp_path)
    figure = plot(result)
    assert "summary" not in vars(result) and "9 of 41 points" in figure.get_suptitle()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), result["mean_rate"][::5, 0])


def test_an_excerpt_holds_the_rows_of_the_summary():
    result = exact("hom-dip", {"efficiency": "0.5,1", "visibility": "0:efficiency:3"})
    pieces = (slice(1, 41, 7), slice(1, 2), slice(0, 3, 2))
    for name, values in Excerpt(result, pieces).summary.items():
        np.testing.assert_array_equal(values, result.summary[name].reshape(41, 2, 3)[pieces].ravel())


def test_tolerances_give_a_band_that_the_title_explains():
    figure = clean_plot(exact("hom-dip", efficiency=ps.Tolerance(0.6, 0.03)))
    assert "20 builds" in figure.get_suptitle() and len(figure.axes[0].collections) == 1


@pytest.mark.parametrize("name", ["bell", "cnot", "retrieval"])
def test_a_point_shows_its_counts_and_its_matrix(name):
    result = exact(name)
    first, *_, real, _ = images(clean_plot(result)).values()
    matrices = result["density" if name == "bell" else "choi"]
    np.testing.assert_array_equal(real, matrices.reshape(-1, *real.shape)[0].real)
    np.testing.assert_array_equal(first.ravel(), result["counts"][..., 0].ravel()[: first.size])


def test_each_tomogram_comes_from_its_own_feed_forward_run():
    result = exact("deterministic")
    shown = images(draw_point(result, case=1))
    for index, label in enumerate(("DT-D0", "DT-D1")):
        np.testing.assert_array_equal(shown[label], result["counts"][1, index, ..., index])
    np.testing.assert_array_equal(shown["Im C"], result["choi"][1].imag)


def test_the_state_of_one_qubit_is_one_row_of_counts():
    bench = ps.Bench(
        sources=[ps.SinglePhoton("a", 1e3, "D")],
        optics=[ps.QWP("a", "project_qwp"), ps.HWP("a", "project_hwp"), ps.Polarizer("a", 0)],
        detectors={"A": ps.SPAD("a")},
        tomography=ps.Tomography("state"),
    )
    np.testing.assert_allclose(
        images(clean_plot(exact(bench)))["A"], [[500, 500, 1000, 0, 500, 500]], atol=1e-6
    )


def test_empty_tomograms_say_so():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PhotonsimWarning)
        point, sweep = (
            exact("bell", axes, efficiency=0, dark_rate=0) for axes in ({}, {"coherence": "0:1:3"})
        )
    assert "No counts to reconstruct from" in texts_of(clean_plot(point))
    figure = clean_plot(sweep)
    assert texts_of(figure).count("no counts") == 4 and figure.axes[0].get_xlim()[1] >= 1


@pytest.mark.parametrize("sweep", [{}, {"_turn": "0deg:45deg:3"}])
def test_html_and_dollars_stay_text(sweep):
    assert r"\$\nope{\$" in clean_plot(exact(hostile_bench(), sweep)).get_suptitle()


@pytest.mark.parametrize("axis", ["0:0.02:5", "0.9991:0.9999:5", "0:0.00016:5"])
@pytest.mark.parametrize("setup", ["hom-dip", "cnot"])
def test_long_numbers_along_an_axis_stand_apart(setup, axis):
    bench = ps.load(setup).vary({"delay": 0} if setup == "hom-dip" else {}, {"visibility": axis})
    figure = clean_plot(ps.run(bench, exact=True))
    figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        assert min(after.x0 - before.x1 for before, after in pairwise(boxes)) > 0.7 * boxes[0].height


def test_a_folder_stands_for_its_result(tmp_path):
    result = ps.run("hom-dip", seed=1, out=tmp_path)
    assert texts_of(plot(tmp_path)) == texts_of(plot(result))
    assert ps.report(str(tmp_path)) == ps.report(result)
    for show in (plot, ps.report):
        with pytest.raises(ps.PhotonsimError, match="a Bench is not the result"):
            show(result.bench)
        with pytest.raises(ps.PhotonsimError, match="does not exist"):
            show(tmp_path / "absent")
