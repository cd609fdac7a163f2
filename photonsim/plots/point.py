"""The picture of one point of a result."""

import numpy as np
from matplotlib.figure import Figure, FigureBase

from photonsim.bench.units import show
from photonsim.plots.matrices import draw_matrix, draw_tomogram
from photonsim.plots.style import BLUE, PAGE, new_figure, plain, styled
from photonsim.results.result import Result, at_point, plan_of

_MOST_TOMOGRAMS = 4


@styled()
def draw_point(result: Result, point: tuple[int, ...] | None = None) -> Figure:
    """Tomograms and the reconstructed matrix, for the first build and case; without tomography, the rates."""
    plan, tomography = plan_of(result), result.bench.tomography
    point = (0,) * len(plan.sweep_dims) if point is None else point
    cases = [
        f"{name} = {show(values.value[0], values.dimension)}"
        for name, values in plan.grid.case_values().items()
    ]
    title = plain(", ".join([result.bench.name, *cases, *["first build"] * bool(plan.grid.builds)]), 100)
    if tomography is None:
        return _rates(result, point)
    large = tomography.qubits == 2 and tomography.kind == "process"
    figure = new_figure(PAGE, 8.2 if large else 5.2)
    halves = figure.add_gridspec(2, 1, height_ratios=(1.2, 1) if large else (1, 1.15))
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _tomograms(above, result, point)
    kind = "choi" if tomography.kind == "process" else "density"
    matrix = at_point(result, f"{kind}_real", point) + 1j * at_point(result, f"{kind}_imag", point)
    matrix = matrix.reshape(-1, *matrix.shape[-2:])[0]
    if np.isnan(matrix).any():
        below.text(0.5, 0.5, "No counts to reconstruct from", ha="center")
    else:
        real, imaginary = below.subplots(1, 2)
        image = draw_matrix(real, imaginary, matrix, tomography.kind, tomography.qubits)
        below.colorbar(image, ax=[real, imaginary], shrink=0.85)
    figure.suptitle(title)
    return figure


def _tomograms(figure: FigureBase, result: Result, point: tuple[int, ...]) -> None:
    bench, labels = result.bench, plan_of(result).grid.labels
    shown = [*bench.success_channels, *bench.analysis.failure][:_MOST_TOMOGRAMS]
    rows, columns = labels.get("prepare", [""]), labels["project"]
    pair_state = len(columns) == 36 and "prepare" not in labels
    if pair_state:
        rows = columns = [label[1] for label in columns[:6]]
    counts = at_point(result, "counts", point).reshape(-1, len(rows), len(columns), len(bench.channels))[0]
    tomograms = [counts[..., list(result["channel"]).index(label)] for label in shown]
    panels = figure.subplots(1, len(shown), squeeze=False)[0]
    for axes, label, tomogram in zip(panels, shown, tomograms, strict=True):
        image = draw_tomogram(axes, tomogram, rows, columns, vmax=max(np.max(tomograms), 1e-12))
        axes.set_title(plain(label, 30))
        if pair_state:
            axes.set(ylabel="projection 1", xlabel="projection 2")
    figure.colorbar(image, ax=list(panels), label="counts", shrink=0.85)


def _rates(result: Result, point: tuple[int, ...]) -> Figure:
    rates, errors = (at_point(result, name, point)[:40] for name in ("mean_rate", "mean_rate_error"))
    figure = new_figure(4.6, 1.1 + 0.25 * len(rates))
    axes = figure.subplots()
    bars = axes.barh(np.arange(len(rates)), rates, xerr=errors if errors.any() else None, color=BLUE)
    axes.bar_label(bars, [f"{rate:.6g}" for rate in rates], padding=3)
    axes.set_yticks(np.arange(len(rates)), [plain(label, 30) for label in result["channel"][: len(rates)]])
    axes.set(xlabel="rate (Hz)", title=plain(result.bench.name), xlim=(0, 1.25 * (rates + errors).max() or 1))
    axes.invert_yaxis()
    return figure
