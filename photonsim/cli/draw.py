"""`photonsim draw`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from photonsim.cli.console import say
from photonsim.cli.options import Fixed, Overwrite, Setup, bench_from
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import refuse_overwrite

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TALLEST_PNG = 300  # inches


def draw(
    setup: Setup,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The drawing: .svg, .png or .pdf.")],
    fixed: Fixed = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw the optical table of a setup."""
    from photonsim.plots import drawing
    from photonsim.plots.style import figure_format

    figure_format(out)
    refuse_overwrite([out], overwrite)
    save_drawing(drawing.draw(bench_from(setup, fixed)), out)
    say(f"Wrote {out}")


def save_drawing(figure: "Figure", out: Path) -> None:
    from photonsim.plots.style import figure_format, save_figure

    if figure_format(out) == "png" and figure.get_figheight() > _TALLEST_PNG:
        raise PhotonsimError(
            f"would be {figure.get_figheight():.0f} inches tall; the limit for a PNG is {_TALLEST_PNG}.",
            "End it in .svg or .pdf.",
            Place(str(out)),
        )
    save_figure(figure, out)
