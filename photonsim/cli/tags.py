"""`photonsim tags` and `photonsim count`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from photonsim.cli.console import progress_bar, say, show_table
from photonsim.cli.options import Backend, Fixed, OutFolder, Overwrite, Seed, Setup, bench_from
from photonsim.cli.outputs import result_folder
from photonsim.cli.shared_options import (
    After,
    Prepare,
    Project,
    placed_option,
)
from photonsim.common.digits import plus_minus
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.located import located

if TYPE_CHECKING:
    from photonsim.timetags.tag_counts import TagCounts


def tags(
    setup: Setup,
    fixed: Fixed = None,
    duration: Annotated[
        str | None, placed_option("TIME", "How long to record, in place of the setup's.")
    ] = None,
    prepare: Prepare = None,
    project: Project = None,
    after: After = None,
    seed: Seed = None,
    backend: Backend = "native",
    out: OutFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Record the time tags of one setting, and check the rate model against them.

    A parameter that the setup sweeps keeps its value under `parameters`, unless --set gives another.
    """
    from photonsim.timetags.simulate import FILES, simulate_tags

    bench = bench_from(setup, fixed)
    folder = result_folder(out, f"{bench.name}-tags", FILES, overwrite)
    with progress_bar(bench.name) as progress:
        found = simulate_tags(
            bench,
            duration=duration,
            prepare=prepare,
            project=project,
            after=after,
            seed=seed,
            backend=backend,
            out=folder,
            overwrite=overwrite,
            progress=progress,
        )
    _print_counts(found)
    say()
    say(f"Seed {found.seed}. Wrote {' and '.join(FILES)} in {folder}")


def count(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of time tags, or its folder.")],
    window: Annotated[
        str | None, placed_option("TIME", "The full width, in place of the recorded one.")
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            "--channel", metavar="CHANNEL", help="Such as D0-D1, or 'D0-!D1' for a veto. Repeatable."
        ),
    ] = None,
    histogram: Annotated[
        str | None, placed_option("PAIR", "Plot the delays between two detectors, such as D0-D1.")
    ] = None,
    span: Annotated[str | None, placed_option("TIME", "The histogram's longest delay.")] = None,
    bin_width: Annotated[str | None, placed_option("TIME", "Its bin width.")] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Its picture, with a CSV beside it. Default: delays.png."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Count a file of time tags again, with another window or other channels."""
    from photonsim.common.files import refuse_overwrite
    from photonsim.timetags.recount import count_tags, delay_histogram

    picture = out or Path("delays.png")
    if histogram is None:
        for flag, given in {"span": span, "bin-width": bin_width, "out": out, "overwrite": overwrite}.items():
            if given not in (None, False):
                raise PhotonsimError(f"--{flag} applies only to a histogram.", "Add, say, --histogram D0-D1.")
    else:
        from photonsim.plots.style import figure_format

        figure_format(picture)
        refuse_overwrite([picture, picture.with_suffix(".csv")], overwrite)
    with progress_bar(file.name) as progress:
        labels = [located(label, Place(f"--channel {label}")) for label in channels or ()]
        found = count_tags(file, window=window, channels=labels, progress=progress)
        if histogram is not None:
            delays, counts = delay_histogram(
                file, histogram, span=span, bin_width=bin_width, progress=progress
            )
    _print_counts(found)
    if histogram is not None:
        from photonsim.plots.delays import draw_delays
        from photonsim.plots.style import save_figure
        from photonsim.results.columns import write_columns

        save_figure(draw_delays(delays, counts, histogram, found.window), picture)
        write_columns(picture.with_suffix(".csv"), {"delay": delays, "counts": counts})
        say()
        say(f"Wrote {picture} and {picture.with_suffix('.csv')}")


def _print_counts(found: "TagCounts") -> None:
    from photonsim.units.symbols import TIME, show

    window = f"a window of {show(found.window, TIME)}" if found.window else "a zero window (equal tags)"
    say(f"{found.tags:,} tags in {show(found.seconds.max(), TIME)}, counted with {window}.")
    if found.setting:
        say("Setting: " + ", ".join(f"{name} = {value}" for name, value in found.setting.items()))
    say()
    columns = {
        "channel": [label for label, _ in found.rows],
        "kind": [kind for _, kind in found.rows],
        "counts": [f"{counts:,}" for counts in found.counts],
        "rate (Hz)": list(map(_rate, found.counts, found.seconds)),
    }
    if found.model is not None and found.deviations is not None:
        columns["rate model (Hz)"] = [f"{rate:.7g}" for rate in found.model.round(12)]
        columns["difference (σ)"] = [f"{deviation + 0:+.1f}" for deviation in found.deviations.round(1)]
    show_table(list(columns), zip(*columns.values(), strict=True))


def _rate(counts: int, seconds: float) -> str:
    return plus_minus(counts / seconds, math.sqrt(counts) / seconds) if counts else "0"
