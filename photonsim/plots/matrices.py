"""Heat maps of density matrices, Choi matrices and the counts behind them."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike, NDArray

from photonsim.common.aliases import Flags, Reals
from photonsim.plots.style import plain

_DIVERGING, _SEQUENTIAL = "RdBu_r", "cividis"
_MOST_NUMBERED = 16  # rows of a matrix whose elements are written out
_MOST_LABELS = 36


def draw_matrix(
    real_axes: Axes,
    imag_axes: Axes,
    matrix: ArrayLike,
    kind: str,
    qubits: int,
    input_qubits: int | None = None,
) -> AxesImage:
    """Draw the two parts of a ``"state"`` or ``"process"`` matrix on one scale; return the image.

    A Choi matrix is labelled input→output. Elements that round to zero carry no number. A 16 × 16 matrix
    needs axes about 2.7 inches wide for its numbers to be read, and a larger one has none.
    """
    elements, labels = np.asarray(matrix, dtype=complex), basis_labels(kind, qubits, input_qubits)
    limit = max(np.abs(elements.real).max(), np.abs(elements.imag).max()) or 1.0
    symbol = "ρ" if kind == "state" else "C"
    for axes, part, name in ((imag_axes, elements.imag, "Im"), (real_axes, elements.real, "Re")):
        image = axes.imshow(part, cmap=_DIVERGING, vmin=-limit, vmax=limit, interpolation="nearest")
        axes.set_title(f"{name} {symbol}")
        label_cells(axes, labels, labels, most=22)
        if len(part) <= _MOST_NUMBERED:
            size = 8 if len(part) <= 4 else 6.5 if len(part) <= 8 else 5
            write_cells(axes, _element_texts(part), np.abs(part) > 0.6 * limit, size)
    return image


def basis_labels(kind: str, qubits: int, input_qubits: int | None = None) -> list[str]:
    before, after = (list(map("".join, product("HV", repeat=n))) for n in (input_qubits or qubits, qubits))
    return after if kind == "state" else [f"{first}→{second}" for first in before for second in after]


def draw_tomogram(
    axes: Axes,
    counts: ArrayLike,
    prepare_labels: Sequence[str],
    project_labels: Sequence[str],
    vmax: float | None = None,
) -> AxesImage:
    """Draw counts of shape (preparations, projections); return the image. NaN leaves a cell blank."""
    cells = np.atleast_2d(np.asarray(counts, dtype=float))
    top = vmax or np.nan_to_num(cells).max() or 1.0
    image = axes.imshow(cells, cmap=_SEQUENTIAL, vmin=0, vmax=top, interpolation="nearest")
    label_cells(axes, prepare_labels, project_labels)
    axes.set(xlabel="projection", ylabel="preparation")
    return image


def label_cells(
    axes: Axes, rows: Sequence[str], columns: Sequence[str], longest: int = 12, most: int = _MOST_LABELS
) -> None:
    """Of more than `most` labels only every second, third, … is written."""
    places = [range(0, len(labels), -(-len(labels) // most)) for labels in (rows, columns)]
    count = max(map(len, places))
    size = 8 if count <= 8 else 6 if count <= 16 else 5
    upright = len(places[1]) * max(map(len, columns), default=0) > 16
    axes.set_yticks(places[0], [plain(rows[index], longest) for index in places[0]], fontsize=size)
    across = [plain(columns[index], longest) for index in places[1]]
    axes.set_xticks(places[1], across, fontsize=size, rotation=90 * upright)
    axes.tick_params(length=0, pad=2)


def write_cells(axes: Axes, texts: NDArray[np.str_], is_dark: Flags, size: float) -> None:
    for (row, column), text in np.ndenumerate(texts):
        if text:
            colour = "white" if is_dark[row, column] else "black"
            axes.text(
                column, row, str(text), ha="center", va="center", fontsize=size, color=colour, in_layout=False
            )


def _element_texts(part: Reals) -> NDArray[np.str_]:
    def text(value: float) -> str:
        if abs(value) < 0.005:
            return ""
        if len(part) <= 4:
            return f"{value:.2f}".replace("-", "−")
        return f"{value:.2f}".replace("0.", ".") if abs(value) < 0.995 else f"{value:.1f}"

    return np.array([[text(value) for value in row] for row in part])
