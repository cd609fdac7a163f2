"""`photonsim run` and `photonsim sweep`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from photonsim.cli.console import progress_bar, say, show_table
from photonsim.cli.options import Backend, Fixed, OutFolder, Overwrite, Seed, Setup, bench_from
from photonsim.cli.outputs import default_folders
from photonsim.common.errors import PhotonsimError

if TYPE_CHECKING:
    from photonsim.bench.bench import Bench
    from photonsim.results.result import Result

Exact = Annotated[bool, typer.Option("--exact", help="Expected counts in place of random ones.")]
Resamples = Annotated[
    int | None, typer.Option(metavar="N", help="Bootstrap resamples, in place of the setup's.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Start a local Dask cluster with N workers.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask cluster.")]
Axes = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="AXES...", help="NAME=START:STOP:POINTS (add :log for equal ratios) or NAME=A,B,C."
    ),
]

_MOST_ROWS = 13
_MOST_COLUMNS = 6


def run(
    setup: Setup,
    fixed: Fixed = None,
    exact: Exact = False,
    seed: Seed = None,
    backend: Backend = "native",
    out: OutFolder = None,
    overwrite: Overwrite = False,
    resamples: Resamples = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate a setup: counts, figures of merit and a plot."""
    settings = {"exact": exact, "seed": seed, "resamples": resamples, "backend": backend}
    _simulate(bench_from(setup, fixed), settings, out, overwrite, workers, scheduler)


def sweep(
    setup: Setup,
    axes: Axes = None,
    fixed: Fixed = None,
    exact: Exact = False,
    seed: Seed = None,
    backend: Backend = "native",
    out: OutFolder = None,
    overwrite: Overwrite = False,
    resamples: Resamples = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate a setup over a grid of parameters.

    The file's own sweeps stay, unless --set fixes them. The same command resumes an interrupted sweep.
    """
    bench = bench_from(setup, fixed, axes)
    if not bench.sweep:
        raise PhotonsimError("there is nothing to sweep.", "Add an axis, as in visibility=0.8:1:21.")
    settings = {"exact": exact, "seed": seed, "resamples": resamples, "backend": backend}
    _simulate(bench, settings, out, overwrite, workers, scheduler)


def _simulate(
    bench: "Bench",
    settings: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    from photonsim.common.files import refuse_overwrite
    from photonsim.results.layout import FILES
    from photonsim.studies.run import run

    folder = out or _default_folder(bench, settings, overwrite)
    if not (folder / "unfinished").is_dir():
        refuse_overwrite([folder / name for name in (*FILES, "plot.png")], overwrite)
    with progress_bar(bench.name) as progress:
        result = run(
            bench,
            **settings,
            out=folder,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _print_result(result)

    from photonsim.plots.overview import plot
    from photonsim.plots.style import save_figure

    save_figure(plot(result), folder / "plot.png")
    say()
    say(f"Seed {result.seed}. Wrote {', '.join(FILES)} and plot.png in {folder}")


def _default_folder(bench: "Bench", settings: dict[str, Any], overwrite: bool) -> Path:
    """The first of results/NAME, results/NAME-2, … that is free, or that holds this run unfinished."""
    from photonsim.results.checkpoints import Checkpoints
    from photonsim.studies.run import make_plan

    plan = make_plan(bench, **settings)
    for folder in default_folders(bench.name):
        seed = Checkpoints(folder).seed_for(plan)
        if (
            overwrite
            or not os.path.lexists(folder)
            or (seed is not None and settings["seed"] in (None, seed))
        ):
            break
    return folder


def _print_result(result: "Result") -> None:
    from photonsim.studies.headline import merit_columns, rate_column, swept_columns

    swept, merits = swept_columns(result), merit_columns(result)
    points = len(merits[0].values)
    if points > 1:
        shown = sorted({round(row * (points - 1) / (_MOST_ROWS - 1)) for row in range(_MOST_ROWS)})
        columns = [*swept, *merits[:_MOST_COLUMNS]]
        show_table(
            [column.title for column in columns], ([c.text(point) for c in columns] for point in shown)
        )
        if len(shown) < points:
            say(f"({len(shown)} of {points:,} points)")
        return
    rows = [
        (column.title, column.text(0)) for column in (*swept, *merits) if column in swept or not column.unit
    ]
    if "coincidence_rate" in result:
        rows.append(("coincidence_rate (Hz)", f"{result.summary['coincidence_rate'][0]:.6g}"))
    if rows:
        show_table(["quantity", "value"], rows)
        say()
    rates = [rate_column(result, channel.label) for channel in result.bench.channels]
    accidentals = [result.summary.get(f"accidentals_{rate.name}") for rate in rates]
    show_table(
        ["channel", "mean rate (Hz)", "accidentals (Hz)"],
        (
            [rate.name, rate.text(0), "" if by_chance is None else f"{by_chance[0]:.4g}"]
            for rate, by_chance in zip(rates, accidentals, strict=True)
        ),
    )
