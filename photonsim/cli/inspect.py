"""`photonsim inspect`: how a lab's file is read."""

import json
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

import typer

from photonsim.cli.console import say, show_table
from photonsim.cli.shared_options import (
    By,
    Columns,
    Config,
    CountsFile,
    Decimal,
    Duration,
    Ignore,
    PreparePlates,
    ProjectPlates,
    Sheet,
    Window,
    column_roles,
)

if TYPE_CHECKING:
    from photonsim.labdata.inspection import Inspection

_OPTIONS = (
    ("--column ROLE=COLUMN", "gives a column a role, by heading or number; 'ROLE=COLUMN (unit)' adds a unit"),
    ("--ignore COLUMN", "leaves a column out"),
    ("--by COLUMN", "names a column that tells tomograms apart"),
    ("--duration, --window", "give the counting time and the coincidence window"),
    (
        "--sheet, --decimal, --config",
        "choose the sheet, the decimal mark and a configuration",
    ),
)
_ROLES = (
    "Roles: counts, rate, intensity, ports, port, seconds, singles, window, accidentals, efficiency,",
    "channel, project, project_hwp, project_qwp, project_polarizer, and the same four for prepare.",
    "The last eight also take the number of a qubit, as in project_hwp2.",
)


def inspect(
    file: CountsFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    column: Columns = None,
    ignore: Ignore = None,
    by: By = None,
    window: Window = None,
    duration: Duration = None,
    prepare_plates: PreparePlates = None,
    project_plates: ProjectPlates = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    config: Config = None,
) -> None:
    """Show how a lab's file is read, column by column."""
    from photonsim.labdata.inspection import inspect_table
    from photonsim.labdata.measurements import TableOptions

    options = TableOptions(
        columns=column_roles(column),
        ignore=ignore or (),
        by=by or (),
        window=window,
        duration=duration,
        prepare_plates=prepare_plates,
        project_plates=project_plates,
        sheet=sheet,
        decimal=decimal,
        config=config,
    )
    found = inspect_table(file, options)
    if found.question:
        from photonsim.timetags.reading.opening import holds_tags  # loads numba

        if holds_tags(file):
            found = replace(found, question="It holds time tags, which `photonsim count` reads.")
    if as_json:
        print(json.dumps(asdict(found) | {"columns": [use._asdict() for use in found.columns]}))
    else:
        _show(found, file.name)


def _show(found: "Inspection", name: str) -> None:
    say(f"{name}: {found.format}; {found.rows} rows, on {found.lines}")
    say()
    rows = [
        (
            use.number,
            use.heading,
            use.unit,
            use.role or "(no role)",
            " | ".join(cell[:24] for cell in use.examples),
        )
        for use in found.columns
    ]
    show_table(["column", "heading", "unit", "role", "values"], rows, keys=2)
    say()
    say(f"Read as {found.reading}" if found.reading else "It cannot be analysed yet:")
    for line in (*found.question.splitlines(), *found.remarks):
        say(line)
    say()
    show_table(["option", "effect"], _OPTIONS)
    for line in _ROLES:
        say(line)
