import numpy as np
import pytest

import photonsim as ps
from photonsim.tomography.states import all_labels, ket

GATE = np.array([[0.6, 0.8j], [0.8, -0.6j]])
STATE = np.array([0.1, 0.7j, 0.5, -0.5])
LABELS = all_labels(1)

pytestmark = pytest.mark.filterwarnings("error::photonsim.PhotonsimWarning")


def process(prepare, project):
    return abs(ket(project).conj() @ GATE @ ket(prepare)) ** 2


def state(first, second):
    return abs(ket(first + second).conj() @ STATE) ** 2


def turned(probability):
    return lambda down, across: probability(across, down)


@pytest.fixture
def grid(tmp_path):
    def write(probability, corner="", separator=",", labels=LABELS, edit=("", "")):
        rows = [
            [down, *(str(round(1e6 * probability(down, across))) for across in labels)] for down in labels
        ]
        text = "\n".join(map(separator.join, [[corner, *labels], *rows]))
        (tmp_path / "grid.csv").write_text(text.replace(*edit, 1))
        return tmp_path / "grid.csv"

    return write


def fidelity(file, target, **options):
    (one,) = ps.reconstruct(file, target=target, resamples=0, **options)
    return one.fidelity.value


@pytest.mark.parametrize(
    ("probability", "corner", "columns", "target"),
    [
        (process, "", {"prepare": 1}, GATE),
        (process, "prep", {}, GATE),
        (process, "in\\out", {}, GATE),
        (turned(process), "", {"project": 1}, GATE),
        (turned(process), "out/in", {}, GATE),
        (turned(process), "projection", {}, GATE),
        (state, "", {"project1": 1}, STATE),
        (state, "Alice/Bob", {}, STATE),
        (turned(state), "Bob", {}, STATE),
    ],
)
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_the_corner_or_an_option_says_what_the_rows_are(
    grid, probability, corner, columns, target, separator
):
    assert fidelity(grid(probability, corner, separator), target, columns=columns) == pytest.approx(
        1, abs=1e-4
    )


@pytest.mark.parametrize("corner", ["", "basis"])
@pytest.mark.parametrize(("probability", "target"), [(process, GATE), (state, STATE)])
def test_the_target_gives_the_kind_and_the_direction_is_a_warning(grid, probability, target, corner):
    with pytest.warns(ps.PhotonsimWarning, match="down and .* across, which is assumed"):
        assert fidelity(grid(probability, corner), target) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("target", [None, np.eye(4)])
def test_an_ambiguous_grid_is_not_guessed(grid, target):
    with pytest.raises(ps.PhotonsimError, match=r"(?s)process or .* state.*prepare=1.*project1=1"):
        ps.reconstruct(grid(state), target=target)


def test_two_letters_each_way_are_a_process(grid):
    gate = np.kron(GATE, np.eye(2))
    labels = [first + second for first in "HVDR" for second in "HVDR"]
    file = grid(lambda down, across: abs(ket(across).conj() @ gate @ ket(down)) ** 2, labels=labels)
    with pytest.warns(ps.PhotonsimWarning, match="preparations down"):
        assert fidelity(file, gate) == pytest.approx(1, abs=1e-4)


def test_an_empty_cell_is_left_out_and_a_bad_one_is_placed(grid):
    (one,) = ps.reconstruct(grid(process, "in", edit=("H,360000", "H,")), resamples=0)
    assert len(one.residuals["line"]) == 35
    with pytest.raises(ps.PhotonsimError, match=r"line 2: .*'many'"):
        ps.reconstruct(grid(process, "in", edit=("H,360000", "H,many")))


def test_rows_without_labels_are_states(tmp_path):
    (tmp_path / "wide.csv").write_text("angle,H,V,D,R\n0,900,100,500,500\n10,200,800,500,500\n")
    results = ps.reconstruct(tmp_path / "wide.csv", target="H", resamples=0)
    assert [one.group["angle"] for one in results] == [0, 10]
    assert [one.fidelity.value for one in results] == pytest.approx([0.9, 0.2])


def test_fit_takes_the_kind_from_its_setup(grid):
    result = ps.run(ps.load("bell").vary({"coherence": 0.8}), exact=True)
    counts = dict(zip(all_labels(2), result["counts"][..., 0].ravel(), strict=True))
    file = grid(lambda down, across: counts[down + across] / 1e6)
    with pytest.warns(ps.PhotonsimWarning, match="qubit 1 down"):
        assert ps.fit("bell", file, "coherence")["coherence"].value == pytest.approx(0.8, abs=1e-3)
