import numpy as np

from photonsim.plots.matrices import draw_matrix, draw_tomogram
from photonsim.plots.style import new_figure


def test_both_parts_share_a_scale_centred_on_zero():
    real, imag = new_figure(4, 2).subplots(1, 2)
    image = draw_matrix(real, imag, [[0.5, -0.25j], [0.25j, 0.5]], "state", 1)
    assert image.get_clim() == imag.images[0].get_clim() == (-0.5, 0.5)
    assert {text.get_position(): text.get_text() for text in imag.texts} == {(1, 0): "−0.25", (0, 1): "0.25"}


def test_a_choi_matrix_is_labelled_input_first():
    real, imag = new_figure(4, 2).subplots(1, 2)
    draw_matrix(real, imag, np.eye(16) / 4, "process", 2)
    assert [label.get_text() for label in real.get_yticklabels()][:2] == ["HH→HH", "HH→HV"]


def test_an_empty_tomogram_has_a_scale_and_plain_labels():
    axes = new_figure(2, 2).subplots()
    assert draw_tomogram(axes, np.zeros((1, 2)), ["$x$"], ["H", "V"]).get_clim() == (0, 1)
    assert axes.get_yticklabels()[0].get_text() == r"\$x\$"
