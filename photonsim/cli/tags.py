"""`photonsim tags`."""

from typing import Annotated

from photonsim.cli.console import say
from photonsim.cli.options import Backend, Fixed, OutFolder, Overwrite, Seed, Setup, bench_from
from photonsim.cli.outputs import result_folder
from photonsim.cli.preview import print_description
from photonsim.cli.shared_options import After, Prepare, Project, placed_option
from photonsim.common.progress import task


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
    with task(bench.name) as progress:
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
    print_description(found._describe())
    say()
    say(f"Seed {found.seed}. Wrote {' and '.join(FILES)} in {folder}")
