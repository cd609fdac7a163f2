from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pictures import HOSTILE, faults, frames, hostile_bench, texts_of
from random_benches import random_bench, random_optics
from shortcuts import watching

import photonsim as ps
from photonsim.bench.load import bundled_setups
from photonsim.cli import draw as command
from photonsim.optics.components import COMPONENTS, Component
from photonsim.optics.declaring.kinds import ListOf, Name
from photonsim.optics.declaring.sections import key
from photonsim.optics.parts import fraction
from photonsim.plots.drawing import draw, painting
from photonsim.plots.drawing.pen import POLARIZED
from photonsim.retrieval.figures import povm, table


def beams(figure):
    return [line for line in figure.axes[0].lines if line.get_label() == "_beam"]


def pair_bench(optics, watched="ab", **keys):
    source = ps.SPDC(["a", "b"], 1.0, coherence_time=1e-13)
    return ps.Bench(sources=[source], optics=optics, detectors=watching(watched), **keys)


def position(figure, words):
    return next(np.array(text.get_position()) for text in figure.axes[0].texts if text.get_text() == words)


def test_the_measurement_finds_a_label_out_of_place():
    figure = draw(ps.load("hom-dip"))
    label = next(text for text in figure.axes[0].texts if text.get_text() == "BS")
    on_beam = beams(figure)[2].get_xydata().mean(axis=0)
    for place, fault in ((position(figure, "D0"), "overlaps"), ((-4, 9), "clipped"), (on_beam, "touches")):
        label.set_position(place)
        assert fault in "".join(faults(figure))


@pytest.mark.parametrize("name", bundled_setups())
def test_a_bundled_setup_draws_cleanly(name):
    bench = ps.load(name)
    figure = draw(bench)
    assert faults(figure) == []
    assert {*bench.detectors, *(part.group for part in bench.optics if part.group)} <= set(texts_of(figure))


@pytest.mark.parametrize("seed", range(10))
def test_a_random_table_draws_cleanly(seed):
    assert faults(draw(random_bench(np.random.default_rng(seed), delays=seed % 2 == 1))) == []


@pytest.mark.parametrize("seed", range(2))
def test_random_groups_dumps_and_long_names_draw_cleanly(seed):
    rng = np.random.default_rng(seed)
    optics = random_optics(rng, list("abcde"), 14, delays=True)
    optics.insert(9, ps.Dump("c"))
    groups = [None, "g", "a group whose title is much wider than its parts", "W" * 100]
    optics = [
        replace(part, group=groups[(index // 3 + seed) % 4], name=f"{index}" + "W" * rng.choice([0, 9, 98]))
        for index, part in enumerate(optics)
    ]
    assert faults(draw(pair_bench(optics, "abd"))) == []


def test_spectral_parts_a_network_and_blocks_draw_cleanly():
    figure = draw(Path(__file__).with_name("every_part.yaml"))
    shown = set(texts_of(figure))
    assert faults(figure) == [] and len(frames(figure)) == 2
    assert {"KTP yyz", r"$\Delta$ = 3 nm", r"$\Delta$ = 100 GHz", "network", "plate, back", "long"} <= shown


def test_sources_of_every_kind_and_on_one_path_draw_cleanly():
    sources = [
        ps.SPDC(["a", "a"], 1.0, polarization=["H", "V"], group="pump"),
        ps.EntangledPair(["b", "c"], 1.0, group="pump"),
        ps.SinglePhoton("a", 1e6),
        ps.SinglePhoton("d", 1e6, name="dot"),
    ]
    figure = draw(ps.Bench(sources=sources, optics=[ps.PBS(["a", "e"])], detectors=watching("abe")))
    assert faults(figure) == []
    assert {"SPDC |Φ⁺⟩", "1 photon", "dot", "pump"} <= set(texts_of(figure))


@pytest.mark.parametrize("seed", range(3))
def test_a_beam_that_goes_straight_through_every_cube_ends_on_its_own_detector(seed, monkeypatch):
    monkeypatch.setattr(painting, "PAGE", 100)
    optics = random_optics(np.random.default_rng(seed), list("abcd"), 14)
    figure = draw(pair_bench([part for part in optics if part.type != "bd"], "abcd"))
    segments = [line.get_xydata() for line in beams(figure)]
    for segment, detector in zip(segments[:2], "AB", strict=True):
        while onward := [other for other in segments if np.allclose(other[0], segment[1])]:
            heading = np.sign((segment[1] - segment[0]).round(6))
            segment = max(onward, key=lambda other: np.sign((other[1] - other[0]).round(6)) @ heading)
        assert min("ABCD", key=lambda name: np.hypot(*position(figure, name) - segment[1])) == detector


def test_beams_run_only_where_light_can_be():
    def upright(optics):
        figure = draw(pair_bench(optics, "abc"))
        return sum(np.ptp(line.get_xdata()) == 0 for line in beams(figure)), "no light" in texts_of(figure)

    assert upright([ps.PBS(["a", "c"])]) == (0, True)  # H is not reflected
    assert upright([ps.HWP("a", "10 deg"), ps.PBS(["a", "c"])]) == (1, False)


def test_values_are_in_degrees_or_say_how_they_vary():
    optics = [
        ps.HWP("a", np.pi / 8),
        ps.HWP("a", "2 * theta"),
        ps.HWP("a", "theta"),
        ps.QWP("b", "fixed / 2"),
        ps.QWP("b", ps.Tolerance("45 deg", "0.2 deg")),
        ps.Delay("b", "-150 fs"),
        ps.PPBS(["a", "b"], transmission_v="1/3"),
    ]
    parameters = {"theta": "0 deg", "fixed": "-1 rad"}
    texts = texts_of(draw(pair_bench(optics, parameters=parameters, sweep={"theta": "0 deg:9 deg:3"})))
    assert {"22.5°", "2·θ", "θ (swept)", "−28.65°", "45° ±0.2°", "−150 fs", r"$T_\mathrm{V}$ = 1/3"} <= {
        *texts
    }
    assert {"prepare_hwp", "project_qwp"} <= set(texts_of(draw(ps.load("deterministic"))))


def test_parts_on_different_paths_share_columns():
    figure = draw(pair_bench([ps.HWP("a", "1 deg"), ps.HWP("a", "2 deg"), ps.HWP("b", "3 deg")]))
    assert position(figure, "1°")[0] == pytest.approx(position(figure, "3°")[0])


def test_waste_paths_cost_no_lanes():
    def height(count):
        taps = [part for i in range(count) for part in (ps.BS(["a", f"w{i}"]), ps.Dump(f"w{i}"))]
        return draw(pair_bench(taps)).get_figheight()

    assert height(6) == pytest.approx(height(1))


def test_a_frame_holds_its_group_and_nothing_else():
    groups = ["g", None, "g", None, "g", None]
    paths = "aabbba"  # a stranger stands between the group's last two plates
    optics = [ps.HWP(p, f"{i} deg", group=g) for i, (p, g) in enumerate(zip(paths, groups, strict=True))]
    figure = draw(pair_bench(optics))
    boxes = [frame.get_bbox() for frame in frames(figure)]
    inside = [any(box.contains(*position(figure, f"{i}°")) for box in boxes) for i in range(6)]
    assert inside == [group is not None for group in groups] and len(boxes) == 2


def test_a_long_table_wraps_with_each_mark_at_both_ends():
    figure = draw(pair_bench([ps.HWP("a", "5 deg", group="stack")] * 45 + [ps.BS(["a", "b"])]))
    texts = texts_of(figure)
    assert faults(figure) == []
    assert [texts.count(mark) for mark in "2345"] == [2, 2, 2, 0]
    assert texts.count("5°") == 45 and texts.count("stack (continued)") == 2


def test_a_new_component_draws_with_no_further_work():
    try:

        @dataclass(frozen=True)
        class Mixer(Component):
            type = "mixer"
            symbol = "nothing known"
            paths: tuple = key(ListOf(Name(), 1, 3), "Its paths.")
            strength: float = key(fraction(), "How well it mixes.")

            def matrix(self, values):
                return np.ones((2 * len(self.paths),) * 2) / 6

        figure = draw(pair_bench([Mixer(["a"], 0.25), Mixer(["b", "c", "a"], 0.75)], "abc"))
    finally:
        del COMPONENTS["mixer"]
    assert faults(figure) == []
    assert texts_of(figure).count("mixer") == 2 and {"strength", "0.25", "0.75"} <= set(texts_of(figure))


def test_html_and_dollars_stay_text():
    bench = hostile_bench()
    figure = draw(bench)
    assert faults(figure) == []
    written = "".join(texts_of(figure)).replace(" ", "")
    assert all(name.replace(" ", "") in written for name in HOSTILE[1:])
    assert not any(text.get_parse_math() for text in figure.axes[0].texts if "frac" in text.get_text())
    tags = {element.tag.split("}")[1] for element in ElementTree.fromstring(bench._repr_svg_()).iter()}
    assert "path" in tags and not tags & {"script", "b", "img"}


def test_the_papers_table_is_one_row_with_its_groups():
    figure = table.make(None).figure
    assert faults(figure) == []
    assert {"storage", "CNOT", "isometry M", "B", "Γ", "Δ", "D0", "D1", "D2", "DT"} <= set(texts_of(figure))
    assert "goes on in the next row" not in texts_of(figure)


def test_the_povm_shows_each_beams_polarization():
    figure = povm.make(None).figure
    assert faults(figure) == []

    def light(words, dx):
        x, y = position(figure, words) + (dx, 0)  # noqa: RUF005
        level = [line for line in beams(figure) if np.ptp(line.get_ydata()) == 0]
        passing = [line for line in level if min(line.get_xdata()) < x < max(line.get_xdata())]
        colour = min(passing, key=lambda line: abs(line.get_ydata()[0] - y)).get_color()
        return next(name for name, other in POLARIZED.items() if other == colour)

    around = {words: (light(words, -9), light(words, 9)) for words in ("45°", "Γ", "Δ")}
    assert around == {"45°": ("H", "V"), "Γ": ("V", "HV"), "Δ": ("HV", "HV")}
    assert (light("D0", -12), light("D2", -12)) == ("H", "V")


@pytest.mark.parametrize(("kind", "start"), [("svg", b"<?xml"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_command_writes_each_kind_of_file(cli, tmp_path, kind, start):
    assert cli("draw", "hom-dip", "--set", "delay=70fs", "--out", f"new/table.{kind}").status == 0
    written = (tmp_path / f"new/table.{kind}").read_bytes()
    assert written.startswith(start) and (kind != "svg" or b"70 fs" in written)


def test_the_command_refuses_what_it_cannot_or_should_not_write(cli, tmp_path, monkeypatch):
    (tmp_path / "old.svg").write_text("mine")
    monkeypatch.setattr(command, "_TALLEST_PNG", 1)
    for out, cure in (("old.svg", "--overwrite"), ("table.jpg", ".svg, .png"), ("tall.png", ".svg or .pdf")):
        outcome = cli("draw", "hom-dip", "--out", out)
        assert outcome.status == 2 and cure in outcome.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert cli("draw", "hom-dip", "--out", "old.svg", "--overwrite").status == 0


def test_a_setup_is_drawn_by_name():
    assert texts_of(draw("hom-dip")) == texts_of(draw(ps.load("hom-dip")))


@pytest.mark.parametrize("module", [table, povm])
def test_the_figures_ignore_a_file_named_like_their_setup(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "retrieval").write_text("extends: hom-dip")
    assert "BD" in texts_of(module.make(None).figure)


def test_a_parameter_named_after_its_key_is_said_once():
    optics = [ps.Delay("a", "delay"), ps.Loss("a", "T"), ps.HWP("b", "0 deg", retardance="delta")]
    sweep = {"delay": ["0 fs", "1 fs"], "T": [0.5, 1], "delta": ["170 deg", "180 deg"]}
    parameters = {name: values[0] for name, values in sweep.items()}
    texts = texts_of(draw(pair_bench(optics, parameters=parameters, sweep=sweep)))
    assert {"swept", "$T$ (swept)", r"$\delta$ (swept)"} <= set(texts)
    assert sum("delay" in text for text in texts) == 1
