"""The sliders of a sweep's report: the numbers that `sliders.js` draws in the browser."""

import base64
import math
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from photonsim.bench.plans import Range
from photonsim.common.text import printable
from photonsim.plots import report_html as html
from photonsim.plots.excerpt import Excerpt
from photonsim.plots.matrices import basis_labels
from photonsim.plots.style import COLOURS
from photonsim.plots.tables import extremes, is_truth_table
from photonsim.plots.tomograms import (
    case_count,
    case_in_words,
    input_qubits,
    matrix_at,
    tomogram_axes,
    tomograms_at,
)
from photonsim.results.result import Result, at_point, plan_of
from photonsim.studies.simulation.headline import (
    SummaryColumn,
    main_rate_columns,
    merit_columns,
    rate_column,
    swept_columns,
    unbiased_column,
)

MAX_NUMBERS = 1_000_000  # at 5.3 bytes each in the page
MAX_STEPS = 1001  # of one slider

_MOST_CURVES = 12
_MOST_CASES = 16


def script() -> str:
    return resources.files("photonsim.plots").joinpath("sliders.js").read_text(encoding="utf-8")


def sliders(result: Result) -> str:
    """The place where the script draws, with its data. A sweep that is too large is thinned, and says so."""
    grid = plan_of(result).grid
    middle = Excerpt.at(result, tuple(size // 2 for size in grid.sweep_shape))
    cases = min(case_count(result), _MOST_CASES) if result.bench.tomography else 1
    maps_size = sum(np.size(one["values"]) for one in _maps(middle, 1)) * cases
    curves_size = len(grid.sweep_shape) + 3 * (
        len(merit_columns(middle)[:_MOST_CURVES]) + 2 * len(COLOURS) + 1
    )
    most_points = max(MAX_NUMBERS // max(maps_size + curves_size, len(result.bench.channels) // 5), 1)
    excerpt = Excerpt(result, _thinned(grid.sweep_shape, most_points))
    panels, notes = _panels(excerpt)
    if (points := math.prod(excerpt.shape)) < grid.points:
        notes.append(f"To limit the page's size, the sliders reach {points:,} of {grid.points:,} points.")
    if result.bench.tomography and cases < case_count(result):
        notes.append(f"The tomograms are of the first {cases} of {case_count(result):,} cases.")
    if result.bench.tomography and grid.builds:
        notes.append(f"The tomograms are of the first of {grid.builds} builds.")
    data = {
        "shape": excerpt.shape,
        "axes": [_axis(excerpt, column) for column in swept_columns(excerpt)],
        "cases": [", ".join(case_in_words(result, case)) for case in range(cases)] if cases > 1 else [],
        "panels": panels,
        "maps": [one | {"values": _packed(one["values"])} for one in _maps(excerpt, cases)],
        "discrete": is_truth_table(result),
        "colours": COLOURS,
    }
    return html.script_data("sliders", data) + html.note(" ".join(notes))


def _thinned(shape: tuple[int, ...], most_points: int) -> tuple[slice, ...]:
    """Every n-th value of the longest axes, through the middle."""
    steps = [-(-size // MAX_STEPS) for size in shape]

    def pieces() -> list[range]:
        return [range(size // 2 % step, size, step) for size, step in zip(shape, steps, strict=True)]

    while math.prod(map(len, pieces())) > most_points:
        longest = int(np.argmax([len(piece) for piece in pieces()]))
        steps[longest] += -(-steps[longest] // 20)
    return tuple(slice(piece.start, piece.stop, piece.step) for piece in pieces())


def _packed(values: ArrayLike) -> str:
    return base64.b64encode(np.ascontiguousarray(values, "<f4").tobytes()).decode()


def _axis(excerpt: Excerpt, column: SummaryColumn) -> dict[str, Any]:
    axis = excerpt.bench.sweep[column.name]
    is_log = isinstance(axis, Range) and axis.spacing == "log" and column.values.min() > 0
    return {"title": printable(column.title, 40), "values": _packed(column.values), "log": bool(is_log)}


def _panels(excerpt: Excerpt) -> tuple[list[dict[str, Any]], list[str]]:
    """One for each figure of merit, one for the main rates and one for the other singles."""
    merits = [merit for merit in merit_columns(excerpt) if not merit.is_rate]
    main = main_rate_columns(excerpt)
    named = {column.name for column in main}
    singles = [rate_column(excerpt, name) for name in excerpt.bench.detectors if name not in named]
    unbiased = unbiased_column(excerpt)
    panels = [_panel(one.title, [one]) for one in merits[:_MOST_CURVES] + ([unbiased] if unbiased else [])]
    notes = [f"These are the first {_MOST_CURVES} of {len(merits)} figures."] * (len(merits) > _MOST_CURVES)
    for title, rates in (("rates", main), ("singles", singles)):
        shown = extremes(np.array([rate.values.max() for rate in rates]), len(COLOURS))
        panels += [_panel(f"{title} (Hz)", [rates[index] for index in shown])] * bool(rates)
        if len(shown) < len(rates):
            notes.append(f"The {title} are the {len(shown)} highest and lowest of {len(rates):,}.")
    return panels, notes


def _panel(title: str, columns: list[SummaryColumn]) -> dict[str, Any]:
    curves = [
        {"name": printable(column.name, 60), "values": _packed([column.values, column.low, column.high])}
        for column in columns
    ]
    return {
        "title": printable(title, 60),
        "rates": any(column.is_rate for column in columns),
        "curves": curves,
    }


def _maps(excerpt: Excerpt, cases: int) -> list[dict[str, Any]]:
    """Each has values of shape (cases, *points, rows, columns). Those of one `scale` share their colours."""

    def described(title: str, scale: str, rows: Any, columns: Any, values: list[Any]) -> dict[str, Any]:
        rows, columns = ([printable(label, 24) for label in labels] for labels in (rows, columns))
        return {
            "title": printable(title, 80),
            "scale": scale,
            "rows": rows,
            "columns": columns,
            "values": values,
        }

    tomography, maps = excerpt.bench.tomography, []
    pieces: tuple = excerpt._pieces
    if "truth_table" in excerpt:
        values = [at_point(excerpt, "truth_table", pieces)] * cases
        maps.append(described("truth table", "probability", excerpt["input"], excerpt["output"], values))
    if tomography:
        down, across = tomogram_axes(excerpt)
        tomograms = [tomograms_at(excerpt, pieces, case) for case in range(cases)]
        for label in tomograms[0]:
            title = f"counts of {label}: {' and '.join(filter(None, (down.title, across.title)))}"
            maps.append(
                described(title, "counts", down.labels, across.labels, [one[label] for one in tomograms])
            )
        matrices = np.array([matrix_at(excerpt, pieces, case) for case in range(cases)])
        labels = basis_labels(tomography.kind, tomography.qubits, input_qubits(excerpt))
        symbol = "ρ" if tomography.kind == "state" else "C"
        for name, part in (("Re", matrices.real), ("Im", matrices.imag)):
            maps.append(described(f"{name} {symbol}", "matrix", labels, labels, list(part)))
    return maps
