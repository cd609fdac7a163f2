"""The short tables that the commands print of their results."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

from photonsim.cli.console import say, show_table, terminal_width
from photonsim.common.displayed import Description, TextTable

if TYPE_CHECKING:
    from photonsim.results.result import Result

_MOST_ROWS = 14
_MOST_CHANNELS = 40


def print_description(description: Description, title: str = "") -> None:
    print_wrapped(f"{title or description.title}: {description.headline}.")
    say()
    print_tables(description.tables)


def print_tables(tables: Iterable[TextTable]) -> None:
    """Each with its note, and an empty line between them."""
    for index, table in enumerate(tables):
        if index:
            say()
        show_table(table.header, table.rows, table.keys)
        print_wrapped(table.note)


def print_wrapped(text: str) -> None:
    for line in textwrap.wrap(text, min(terminal_width(), 2000), break_on_hyphens=False):
        say(line)


def print_result(result: "Result") -> None:
    from photonsim.plots.tables import point_tables, sweep_tables
    from photonsim.results.result import plan_of

    is_point = plan_of(result).grid.points == 1
    print_tables(point_tables(result, _MOST_CHANNELS) if is_point else sweep_tables(result, _MOST_ROWS))
