import numpy as np
import pytest

from photonsim.retrieval.figures import processor_fidelity, processor_success, success_probability
from photonsim.retrieval.figures.base import Sampling

SAMPLING = Sampling(seed=1, resamples=0)


def test_success_probability_shows_the_optimum_above_its_rivals():
    plot = success_probability.make(SAMPLING)
    numbers = plot.numbers
    assert numbers["p_success"][numbers["alpha"] == 0] == pytest.approx([1 / 2, 4 / 5, 9 / 10, 25 / 26])
    assert (
        numbers["p_success"] > np.maximum(numbers["p_discrimination"], numbers["p_phase_gate"]) - 1e-15
    ).all()
    solid = [line.get_ydata() for line in plot.figure.axes[0].lines if line.get_linestyle() == "-"]
    np.testing.assert_array_equal(np.concatenate(solid), numbers["p_success"])


@pytest.mark.parametrize(
    ("module", "column", "at_the_middle"),
    [(processor_fidelity, "fidelity", 0.5 + 0.75**0.5 / 2), (processor_success, "p_success", 0.5)],
)
def test_processor_maps(module, column, at_the_middle):
    numbers = module.make(SAMPLING).numbers
    middle = np.isclose(numbers["alpha"], np.pi / 8) & np.isclose(numbers["beta"], np.pi / 4)
    assert numbers[column][middle] == pytest.approx([at_the_middle])
    assert numbers[column][numbers["beta"] == np.pi / 2] == pytest.approx(1)
    assert np.isfinite(numbers[column]).all()
