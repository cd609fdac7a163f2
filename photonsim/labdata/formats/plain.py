"""A table that no known program wrote: rows of cells, under a header or without one."""

from collections.abc import Collection, Sequence

from photonsim.common.errors import PhotonsimError, Place
from photonsim.labdata.columns import Column, Contents, line_list
from photonsim.labdata.headings import Heading
from photonsim.labdata.sheets import SEPARATORS, Row, check_size, split_rows
from photonsim.labdata.table_finding import check_widths, choose_separator, find_layout


def read_delimited(text: str, source: str, names: Collection[str]) -> Contents:
    check_size(text, source)
    separator = choose_separator(text, source, names)
    name = f"text, separated by {SEPARATORS[separator]}"
    return read_rows(name, split_rows(text, separator, source), source, names, separator=separator)


def read_rows(
    format_name: str,
    rows: Sequence[Row],
    source: str,
    names: Collection[str],
    *,
    separator: str | None = None,
    hidden: Collection[int] = (),
    remarks: Sequence[str] = (),
) -> Contents:
    layout = find_layout(rows, names)
    if not layout.body:
        problem = "has a header but no rows of data." if layout.header else "holds no table."
        raise PhotonsimError(problem, "Check that it is the right file.", Place(source))
    if separator is None:  # a cell of a workbook cannot slip, so one beyond the header just has no heading
        layout.headings += [Heading("", "")] * (
            max(len(row.cells) for row in layout.body) - len(layout.headings)
        )
    check_widths(layout, separator, source)
    if layout.skipped:
        remarks = [
            *remarks,
            f"Left out {line_list(row.line for row in layout.skipped)}: not rows of the table.",
        ]
    columns = [
        Column(
            heading if heading.title else Heading(str(index + 1), ""),
            [row.cells[index] if index < len(row.cells) else "" for row in layout.body],
            hidden=index in hidden,
        )
        for index, heading in enumerate(layout.headings)
    ]
    header = f"the header on line {layout.header.line}" if layout.header else "no header"
    return Contents(
        f"{format_name}, with {header}", columns, [r.line for r in layout.body], remarks, separator
    )
