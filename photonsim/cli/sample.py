"""`photonsim sample`."""

from pathlib import Path
from typing import Annotated

import typer

from photonsim.cli.console import say, show_table
from photonsim.cli.options import Fixed, Overwrite, Seed, Setup, bench_from
from photonsim.cli.shared_options import After, Prepare, Project
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import refuse_overwrite


def sample(
    setup: Setup,
    samples: Annotated[int, typer.Option(metavar="N", help="How many patterns to draw.")] = 1000,
    fixed: Fixed = None,
    prepare: Prepare = None,
    project: Project = None,
    after: After = None,
    seed: Seed = None,
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The CSV file, with a row for each sample.")
    ] = Path("samples.csv"),
    overwrite: Overwrite = False,
) -> None:
    """Draw click patterns that are too many to list.

    The number of clicks is the setup's `counting: patterns`. A swept parameter has its value from
    `parameters`, unless --set gives another.
    """
    from photonsim.results.columns import write_columns
    from photonsim.studies.simulation.pattern_samples import sample_patterns

    if out.suffix.lower() != ".csv":
        raise PhotonsimError("is not the name of a CSV file.", "End it in .csv.", Place(str(out)))
    refuse_overwrite([out], overwrite)
    found = sample_patterns(
        bench_from(setup, fixed), samples, seed=seed, prepare=prepare, project=project, after=after
    )
    write_columns(out, {"pattern": found.labels, "seed": [str(found.seed)] * samples})

    description = found._describe()
    (table,) = description.tables
    show_table(table.header, table.rows)
    say(table.note)
    say(f"{description.headline}.")
    if found.setting:
        say("Setting: " + ", ".join(f"{name} = {value}" for name, value in found.setting.items()))
    say(f"Seed {found.seed}. Wrote {out}")
