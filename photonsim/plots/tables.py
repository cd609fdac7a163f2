"""The numbers of a run as tables of text, for the terminal, the notebook and the report.

A table that leaves something out says so, and keeps the least and the greatest values.
"""

import math
from collections.abc import Sequence

import numpy as np

from photonsim.bench.plans import Range
from photonsim.common.aliases import Indices
from photonsim.common.digits import plus_minus
from photonsim.common.displayed import TextTable
from photonsim.plots.excerpt import Excerpt, Selection
from photonsim.results.result import Result, at_point, plan_of
from photonsim.studies.simulation.headline import (
    SummaryColumn,
    coincidence_column,
    main_rate_columns,
    merit_columns,
    rate_column,
    swept_columns,
    unbiased_column,
)

MOST_SETTINGS = 64  # of a truth table

_MOST_COLUMNS = 16  # with more, each gets a row of its extremes
_MOST_RANKED = 30
_THE_REST = "The summary has them all."
_NUMBERS_AT_ONCE = 2_000_000


def is_truth_table(result: Result) -> bool:
    """Whether the sweep lists a few inputs, such as 0 and 1 for each qubit, for several channels."""
    bench, grid = result.bench, plan_of(result).grid
    outputs = sum(not channel.is_singles for channel in bench.channels) or len(bench.channels)
    listed = not any(isinstance(axis, Range) for axis in bench.sweep.values())
    binary = max(grid.sweep_shape, default=0) == 2 and len(grid.sweep_shape) > 1 and outputs > 1
    square = grid.points == outputs >= 4
    return listed and (binary or square) and grid.points <= MOST_SETTINGS and not bench.tomography


def point_tables(here: Result, most_channels: int) -> list[TextTable]:
    """Of a result or an excerpt with one point."""
    tables = (merits_table(here), truth_table(here), rates_table(here, most_channels))
    return [table for table in tables if table]


def merits_table(here: Result) -> TextTable | None:
    merits = _with_unbiased(here, [merit for merit in merit_columns(here) if not merit.is_rate])
    columns = [*swept_columns(here), *merits]
    if here.bench.tomography and "coincidence_rate" in here:
        columns.append(coincidence_column(here))
    rows = [(column.title, column.text(0)) for column in columns]
    return TextTable("Figures of merit", ("quantity", "value"), rows, _bias(merits)) if rows else None


def truth_table(here: Result) -> TextTable | None:
    """That of `analysis: {truth_table: …}`."""
    if "truth_table" not in here:
        return None
    point = tuple(piece.start for piece in here._pieces)
    values = at_point(here, "truth_table", point)
    errors = at_point(here, "truth_table_error", point) if "truth_table_error" in here else 0 * values

    def cell(value: float, error: float) -> str:
        return "no counts" if math.isnan(value) else plus_minus(value, error) if error > 0 else f"{value:.4f}"

    rows = [(label, *map(cell, *row)) for label, *row in zip(here["input"], values, errors, strict=True)]
    return TextTable("Truth table", ("input", *here["output"]), rows, "Probabilities; each row adds up to 1.")


def rates_table(here: Result, most: int) -> TextTable:
    channels = here.bench.channels
    kept = [index for index, channel in enumerate(channels) if channel.is_singles][: most // 2]
    others = np.setdiff1d(np.arange(len(channels)), kept)
    rates = np.array([here.summary[f"rate_{channels[index].label}"][0] for index in others])
    kept += others[extremes(rates, most - len(kept))].tolist()
    rows = []
    for channel in (channels[index] for index in sorted(kept)):
        accidentals = here.summary.get(f"accidentals_{channel.label}")
        rate = rate_column(here, channel.label).text(0)
        rows.append((channel.label, rate, "" if accidentals is None else f"{accidentals[0]:.4g}"))
    note = f"{len(rows)} of {len(channels):,} channels, with the highest and lowest rates. {_THE_REST}"
    return TextTable(
        "Rates", ("channel", "mean rate (Hz)", "accidentals (Hz)"), rows, note * (len(rows) < len(channels))
    )


def extremes(values: np.ndarray, most: int) -> Indices:
    """All indices if they are few, and else those of the greatest values and of a few of the least."""
    if len(values) <= most:
        return np.arange(len(values))
    order = np.argsort(-values, kind="stable")
    return np.sort(np.append(order[: most - most // 5], order[len(order) - most // 5 :]))


def sweep_tables(result: Result, most_rows: int) -> list[TextTable]:
    grid = plan_of(result).grid
    most_rows = MOST_SETTINGS if is_truth_table(result) else most_rows
    chosen = _with_extremes(result, _regular_points(grid.sweep_shape, most_rows))
    merits = merit_columns(chosen)
    if is_truth_table(result) and not merits[0].is_rate:
        merits += main_rate_columns(chosen)
    if len(merits) > _MOST_COLUMNS and not (is_truth_table(result) and len(merits) <= MOST_SETTINGS):
        return [_ranges(chosen, merits)]
    merits = _with_unbiased(chosen, merits)
    # The longest axis changes fastest, so that each curve is a block of rows.
    order = sorted(range(len(grid.sweep_shape)), key=lambda axis: grid.sweep_shape[axis])
    indices = np.unravel_index(chosen.points, grid.sweep_shape)
    swept = swept_columns(chosen)
    columns = [*(swept[axis] for axis in order), *merits]
    rows = [[column.text(row) for column in columns] for row in np.lexsort([indices[a] for a in order[::-1]])]
    note = f"{len(rows)} of {grid.points:,} points, with each column's extremes. {_THE_REST} "
    note = note * (len(rows) < grid.points) + _bias(merits)
    return [TextTable("Points", [column.title for column in columns], rows, note, len(swept))]


def _regular_points(shape: tuple[int, ...], most: int) -> Indices:
    """Even steps from the middle of the longest axis and its ends, for the ends of the next longest."""
    if math.prod(shape) <= most:
        return np.arange(math.prod(shape))
    longest = sorted(range(len(shape)), key=lambda axis: (-shape[axis], -axis))
    lines = [np.array([size // 2]) for size in shape]
    for axis in longest[1:2]:
        lines[axis] = np.arange(0, shape[axis], 1 if shape[axis] <= 3 else shape[axis] - 1)
        most //= len(lines[axis])
    size = shape[longest[0]]
    step = math.ceil((size - 1) / max(most - 2, 4))
    lines[longest[0]] = np.union1d(np.arange((size - 1) // 2 % step, size, step), [0, size - 1])
    return np.ravel_multi_index(np.ix_(*lines), shape).ravel()


def _with_extremes(result: Result, wanted: Indices) -> Selection:
    """These points, and those where a figure of merit is least or greatest. The sweep is read in pieces."""
    grid, kept = plan_of(result).grid, None
    for box in grid.boxes(_NUMBERS_AT_ONCE // (4 * len(result.bench.channels) + 20)):
        piece = Selection(result, grid.point_numbers(box), Excerpt(result, box).summary)
        piece = kept.joined(piece) if kept else piece
        rows = np.flatnonzero(np.isin(piece.points, wanted))
        values = np.array([merit.values for merit in merit_columns(piece)])
        found = [rows]
        for signed in (values, -values):
            signed = np.where(np.isnan(signed), -np.inf, signed)
            best = signed.max(axis=1)
            # A value that is already shown to seven digits needs no further row.
            is_new = ~np.isclose(signed[:, rows].max(axis=1, initial=-np.inf), best, rtol=1e-8, atol=1e-14)
            found.append(signed.argmax(axis=1)[is_new])
        kept = piece.take(np.unique(np.concatenate(found)))
    assert kept is not None
    return kept


def _ranges(chosen: Selection, merits: Sequence[SummaryColumn]) -> TextTable:
    swept = swept_columns(chosen)

    def at(merit: SummaryColumn, sign: int) -> tuple[str, str]:
        row = int(np.argmax(np.nan_to_num(sign * merit.values, nan=-np.inf)))
        return merit.text(row), ", ".join(f"{column.values[row]:.6g}" for column in swept)

    peaks = np.array([np.nan_to_num(merit.values).max() if merit.is_rate else np.inf for merit in merits])
    shown = [merits[index] for index in extremes(peaks, max(_MOST_RANKED, 2 * np.isinf(peaks).sum()))]
    rows = [(merit.title, *at(merit, -1), *at(merit, 1)) for merit in shown]
    where = "at " + ", ".join(column.title for column in swept)
    note = f"The extremes over {plan_of(chosen).grid.points:,} points"
    note += f", for the {len(shown)} highest and lowest of {len(merits):,} channels" * (
        len(shown) < len(merits)
    )
    return TextTable(
        "Extremes", ("quantity", "least", where, "greatest", where), rows, f"{note}. {_THE_REST}"
    )


def _with_unbiased(result: Result, merits: list[SummaryColumn]) -> list[SummaryColumn]:
    unbiased = unbiased_column(result)
    if unbiased is None:
        return merits
    after = 1 + next(index for index, merit in enumerate(merits) if merit.name == "fidelity")
    return [*merits[:after], unbiased, *merits[after:]]


def _bias(merits: Sequence[SummaryColumn]) -> str:
    has_unbiased = any(merit.name == "unbiased_fidelity" for merit in merits)
    if not any(((merit.values > merit.high) | (merit.values < merit.low)).any() for merit in merits):
        return "Quote the error bar of unbiased_fidelity, which also holds near 1." * has_unbiased
    warning = "Near a pure state the bootstrap's [low, high] is biased, and can miss the estimate."
    return warning + " That of unbiased_fidelity holds." * has_unbiased
