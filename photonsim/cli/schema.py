"""`photonsim schema`."""

from pathlib import Path
from typing import Annotated

import typer

from photonsim.cli.console import say
from photonsim.cli.options import Overwrite
from photonsim.common.errors import PhotonsimError
from photonsim.common.files import refuse_overwrite, write_text


def schema(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it here in place of printing it.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Print the JSON Schema of setup files, with which editors complete and check them."""
    from photonsim.bench.docs.schema import setup_schema

    if out is None:
        if overwrite:
            raise PhotonsimError("there is nothing to overwrite without --out.", "Give a file, or drop this.")
        print(setup_schema(), end="")
        return
    refuse_overwrite([out], overwrite)
    write_text(out, setup_schema())
    say(f"Wrote {out}")
