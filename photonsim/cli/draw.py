"""`photonsim draw`."""

from pathlib import Path
from typing import Annotated

import typer

from photonsim.cli.console import say
from photonsim.cli.options import Fixed, Overwrite, Setup, bench_from
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import refuse_overwrite

_TALLEST_PNG = 300  # inches


def draw(
    setup: Setup,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The drawing: .svg, .png or .pdf.")],
    fixed: Fixed = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw the optical table of a setup."""
    from photonsim.plots import drawing
    from photonsim.plots.style import figure_format, save_figure

    kind = figure_format(out)
    refuse_overwrite([out], overwrite)
    figure = drawing.draw(bench_from(setup, fixed))
    if kind == "png" and figure.get_figheight() > _TALLEST_PNG:
        raise PhotonsimError(
            f"would be {figure.get_figheight():.0f} inches tall; the limit for a PNG is {_TALLEST_PNG}.",
            "End it in .svg or .pdf.",
            Place(str(out)),
        )
    save_figure(figure, out)
    say(f"Wrote {out}")
