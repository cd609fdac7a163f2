"""Everything that the commands print. Users' text is never read as markup or control codes."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from photonsim.common.text import printable


def say(line: str = "") -> None:
    print(printable(line, limit=2000))


def note(line: str) -> None:
    """A remark beside the result, on standard error."""
    print(printable(line, limit=2000), file=sys.stderr)


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns that are never wrapped or cut, so that they survive a pipe."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield ``report(done, total)``, which moves a bar where standard error is a terminal."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, ProgressColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns: list[str | ProgressColumn] = [*Progress.get_default_columns(), "elapsed", TimeElapsedColumn()]
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(escape(printable(label)), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
