"""`photonsim beams`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from photonsim.cli.console import say
from photonsim.cli.draw import save_drawing
from photonsim.cli.options import Fixed, Overwrite, Setup, bench_from, option
from photonsim.cli.preview import print_description
from photonsim.cli.shared_options import After, Prepare, Project
from photonsim.common.errors import PhotonsimError
from photonsim.common.files import refuse_overwrite


def beams(
    setup: Setup,
    fixed: Fixed = None,
    prepare: Prepare = None,
    project: Project = None,
    after: After = None,
    seed: Annotated[
        int | None, option("N", "Draw the tolerances as `run` does. Default: their means.")
    ] = None,
    out: Annotated[Path | None, option("FILE", "Also write them on a drawing: .svg, .png or .pdf.")] = None,
    overwrite: Overwrite = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show each photon's polarization and power after each part, at one setting.

    A parameter that the setup sweeps keeps its value under `parameters`, unless --set gives another.
    """
    from photonsim.studies.simulation import beams as study

    if out is None and overwrite:
        raise PhotonsimError("--overwrite has nothing to replace without --out.", "Add --out FILE.")
    refuse_overwrite([out] if out else [], overwrite)
    found = study.beams(bench_from(setup, fixed), prepare=prepare, project=project, after=after, seed=seed)
    if out is not None:
        from photonsim.plots.beams import draw_beams

        save_drawing(draw_beams(found), out)
    if as_json:
        print(json.dumps(found.as_json(), indent=2))
        return
    print_description(found._describe())
    if out is not None:
        say()
        say(f"Wrote {out}")
