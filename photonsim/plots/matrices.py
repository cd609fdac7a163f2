"""Heat maps of density matrices, Choi matrices and the counts behind them."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from photonsim.common.aliases import Reals
from photonsim.plots.style import plain

_DIVERGING, _SEQUENTIAL = "RdBu_r", "cividis"


def draw_matrix(real_axes: Axes, imag_axes: Axes, matrix: ArrayLike, kind: str, qubits: int) -> AxesImage:
    """Draw the two parts of a ``"state"`` or ``"process"`` matrix on one scale; return the image.

    A Choi matrix is labelled input→output. Elements that round to zero carry no number, and a 16 × 16
    matrix needs axes about 2.7 inches wide for its numbers to be read.
    """
    elements = np.asarray(matrix, dtype=complex)
    basis = ["".join(letters) for letters in product("HV", repeat=qubits)]
    labels = basis if kind == "state" else [f"{before}→{after}" for before in basis for after in basis]
    limit = max(np.abs(elements.real).max(), np.abs(elements.imag).max()) or 1.0
    symbol = "ρ" if kind == "state" else "C"
    for axes, part, name in ((imag_axes, elements.imag, "Im"), (real_axes, elements.real, "Re")):
        image = axes.imshow(part, cmap=_DIVERGING, vmin=-limit, vmax=limit, interpolation="nearest")
        axes.set_title(f"{name} {symbol}")
        _label(axes, labels, labels)
        _annotate(axes, part, limit)
    return image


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
    _label(axes, prepare_labels, project_labels)
    axes.set(xlabel="projection", ylabel="preparation")
    return image


def _label(axes: Axes, rows: Sequence[str], columns: Sequence[str]) -> None:
    most = max(len(rows), len(columns))
    size = 8 if most <= 8 else 6 if most <= 16 else 5
    upright = len(columns) * max(map(len, columns), default=0) > 16
    axes.set_yticks(range(len(rows)), [plain(label, 12) for label in rows], fontsize=size)
    axes.set_xticks(
        range(len(columns)), [plain(label, 12) for label in columns], fontsize=size, rotation=90 * upright
    )
    axes.tick_params(length=0, pad=2)


def _annotate(axes: Axes, part: Reals, limit: float) -> None:
    crowded = len(part) > 4
    for (row, column), value in np.ndenumerate(part):
        if abs(value) < 0.005:
            continue
        text = f"{value:.2f}"
        if crowded:
            text = text.replace("0.", ".") if abs(value) < 0.995 else f"{value:.1f}"
        axes.text(
            column,
            row,
            text if crowded else text.replace("-", "−"),
            ha="center",
            va="center",
            fontsize=8 if not crowded else 6.5 if len(part) <= 8 else 5,
            color="white" if abs(value) > 0.6 * limit else "black",
            in_layout=False,
        )
