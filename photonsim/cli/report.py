"""`photonsim report`."""

from pathlib import Path
from typing import Annotated

import typer

from photonsim.cli.console import say
from photonsim.cli.options import Overwrite
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import refuse_overwrite, write_text


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that another command wrote.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write, ending in .html.")],
    overwrite: Overwrite = False,
) -> None:
    """Write one self-contained HTML page about a run, a fit or another result."""
    from photonsim.plots import report

    if out.suffix.lower() not in (".html", ".htm"):
        raise PhotonsimError("is not the name of an HTML page.", "End it in .html.", Place(str(out)))
    refuse_overwrite([out], overwrite)
    write_text(out, report.report(folder))
    say(f"Wrote {out}")
