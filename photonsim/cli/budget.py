"""`photonsim budget`."""

from typing import Annotated

import typer

from photonsim.cli.console import note, say
from photonsim.cli.options import Fixed, OutFolder, Overwrite, Seed, Setup, bench_from
from photonsim.cli.outputs import result_folder
from photonsim.common.progress import task

FILES = ("budget.csv", "budget.png")


def budget(
    setup: Setup,
    fixed: Fixed = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A cause that is part of the design. Repeatable.")
    ] = None,
    seed: Seed = None,
    out: OutFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Rank the imperfections of a setup by the fidelity that they cost."""
    from photonsim.cli.preview import print_tables
    from photonsim.common.doubts import notes
    from photonsim.studies.budget import budget as study

    bench = bench_from(setup, fixed)
    folder = result_folder(out, f"{bench.name}-budget", FILES, overwrite)
    with task(bench.name) as progress:
        found = study.budget(bench, keep=keep or (), seed=seed, progress=progress)
    say(f"{found.name}: fidelity {found.fidelity:.6f}")
    say()
    print_tables(found._describe().tables)
    for remark in notes(found.remarks):
        note(remark)

    from photonsim.common.folders import replacing
    from photonsim.plots.budget import draw_budget
    from photonsim.plots.style import save_figure
    from photonsim.results.columns import write_columns

    with replacing(folder, FILES) as staging:
        write_columns(staging / FILES[0], found.as_columns())
        save_figure(draw_budget(found), staging / FILES[1])
    say()
    say(("" if found.seed is None else f"Seed {found.seed}. ") + f"Wrote {' and '.join(FILES)} in {folder}")
