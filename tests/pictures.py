"""Measuring the text of a figure, and a setup whose names try to be markup."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyBboxPatch
from matplotlib.text import Text

import photonsim as ps
from photonsim.plots.style import styled

HOSTILE = (
    "<script>alert(1)</script> & $\\nope{$",
    "$\\frac{$ -->",
    "<b>$x^2$</b>",
    '"><img src=x>',
    "_$\\bad$</td>",
)


def hostile_bench():
    title, part, group, path, detector = HOSTILE
    return ps.Bench(
        name=title,
        description=f"</p></pre>{title}",
        parameters={"_turn": "10 deg"},
        sources=[ps.SPDC([path, "b"], 1000.0)],
        optics=[ps.HWP(path, "_turn", name=part, group=group), ps.BS([path, "b"])],
        detectors={detector: ps.SPAD(path), "B": ps.SPAD("b")},
        counting=ps.Counting(coincidences=[[detector, "B"]]),
    )


def texts_of(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def extents(figure):
    """Each text that is drawn, with its box in pixels at the resolution of a saved figure."""
    figure.set_dpi(200)
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    if any(axes.axison for axes in figure.axes):
        with styled():
            figure.draw_without_rendering()
    for axes in figure.axes:
        texts += [*axes.texts, axes.title]
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_major_ticks(), axis.get_majorticklocs(), strict=False)
            texts += [
                label for tick, at in ticks if low <= at <= high for label in (tick.label1, tick.label2)
            ]
            texts += [axis.label, axis.offsetText]
    return [
        (text, text.get_window_extent(renderer)) for text in texts if text.get_visible() and text.get_text()
    ]


def collisions(figure):
    """Labels that are clipped, or that overlap by more than a pixel."""
    texts, boxes = zip(*extents(figure), strict=True)
    low, high = np.array([box.min for box in boxes]), np.array([box.max for box in boxes])
    outside = (low < 0).any(axis=1) | (high > figure.bbox.max).any(axis=1)
    shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    pairs = np.argwhere(np.triu((shared > 1).all(axis=2), 1))
    return [f"{texts[index].get_text()!r} is clipped" for index in np.flatnonzero(outside)] + [
        f"{texts[first].get_text()!r} overlaps {texts[second].get_text()!r}" for first, second in pairs
    ]


def frames(figure):
    return [patch for patch in figure.axes[0].patches if isinstance(patch, FancyBboxPatch)]


def faults(figure):
    """Labels that are clipped, or that touch another label, a beam, a symbol or a frame."""
    found, axes = collisions(figure), figure.axes[0]
    shapes = [shape for shape in (*axes.lines, *axes.patches) if shape.get_visible()]
    outlines = [shape.get_transform().transform_path(shape.get_path()) for shape in shapes]
    bounds = np.array([[*path.vertices.min(axis=0), *path.vertices.max(axis=0)] for path in outlines])
    for text, box in extents(figure):
        if text.get_verticalalignment() == "center":  # the number inside a continuation mark
            continue
        near = (bounds[:, :2] < box.max).all(axis=1) & (bounds[:, 2:] > box.min).all(axis=1)
        for index in np.flatnonzero(near):
            solid = shapes[index] in axes.patches and not isinstance(shapes[index], FancyBboxPatch)
            if outlines[index].intersects_bbox(box, filled=solid):
                found.append(f"{text.get_text()!r} touches {shapes[index]}")
    boxes = [frame.get_bbox() for frame in frames(figure)]
    found += ["two frames overlap" for box in boxes if box.count_overlaps(boxes) > 1]
    return found + ["wider than a page"] * bool(figure.get_figwidth() > 7.001)
