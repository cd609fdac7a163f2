"""The short table that `run` and `sweep` print."""

import math
from typing import TYPE_CHECKING

from photonsim.cli.console import say, show_table

if TYPE_CHECKING:
    from photonsim.results.result import Result

_MOST_ROWS = 14
_MOST_COLUMNS = 6


def print_result(result: "Result") -> None:
    import numpy as np

    from photonsim.plots.excerpt import Excerpt
    from photonsim.results.result import plan_of
    from photonsim.studies.simulation.headline import merit_columns, swept_columns

    grid = plan_of(result).grid
    excerpt = Excerpt(result, _pieces(grid.sweep_shape))
    swept, merits = swept_columns(excerpt), merit_columns(excerpt)[:_MOST_COLUMNS]
    if grid.points == 1:
        _print_point(result)
    else:
        # The longest axis changes fastest, so that each curve is a block of rows.
        order = sorted(range(len(swept)), key=lambda axis: grid.sweep_shape[axis])
        shown = np.arange(math.prod(excerpt.shape)).reshape(excerpt.shape).transpose(order).ravel().tolist()
        columns = [*(swept[axis] for axis in order), *merits]
        show_table(
            [column.title for column in columns], ([c.text(point) for c in columns] for point in shown)
        )
        if len(shown) < grid.points:
            say(f"({len(shown)} of {grid.points:,} points)")
    if any(((merit.values > merit.high) | (merit.values < merit.low)).any() for merit in merits):
        say("Near a pure state the bootstrap's [low, high] is biased, and can miss the estimate.")


def _pieces(shape: tuple[int, ...]) -> tuple[slice, ...]:
    """Evenly spaced points on the longest axis, for the two ends (or few values) of the next longest."""
    longest = sorted(range(len(shape)), key=lambda axis: (-shape[axis], -axis))
    pieces, room = [slice(size // 2, size // 2 + 1) for size in shape], _MOST_ROWS
    if math.prod(shape) <= _MOST_ROWS:
        return tuple(slice(0, size) for size in shape)
    for axis in longest[1:2]:
        pieces[axis] = slice(0, shape[axis], 1 if shape[axis] <= 3 else shape[axis] - 1)
        room //= len(range(shape[axis])[pieces[axis]])
    size = shape[longest[0]]
    step = max(math.ceil((size - 1) / max(room - 1, 4)), 1)
    pieces[longest[0]] = slice((size - 1) // 2 % step, size, step)  # through the middle, where a dip lies
    return tuple(pieces)


def _print_point(result: "Result") -> None:
    from photonsim.studies.simulation.headline import (
        coincidence_column,
        merit_columns,
        rate_column,
        swept_columns,
    )

    columns = [*swept_columns(result), *(merit for merit in merit_columns(result) if not merit.unit)]
    if result.bench.tomography and "coincidence_rate" in result:
        columns.append(coincidence_column(result))
    if columns:
        show_table(["quantity", "value"], ((column.title, column.text(0)) for column in columns))
        say()
    rows = []
    for channel in result.bench.channels:
        by_chance = (
            f"{result[f'accidentals_{channel.label}'].item():.4g}" if len(channel.required) > 1 else ""
        )
        rows.append((channel.label, rate_column(result, channel.label).text(0), by_chance))
    show_table(["channel", "mean rate (Hz)", "accidentals (Hz)"], rows)
