"""The `photonsim` command. Each command imports its libraries when it runs, so that --help is quick."""

import atexit
import gc
import io
import logging
import sys
import warnings
from collections.abc import Sequence
from functools import cache

import typer

from photonsim.cli.budget import budget
from photonsim.cli.console import note
from photonsim.cli.draw import draw
from photonsim.cli.export import export
from photonsim.cli.figures import figures
from photonsim.cli.fit import fit
from photonsim.cli.outputs import CLAIMS
from photonsim.cli.reconstruct import reconstruct
from photonsim.cli.report import report
from photonsim.cli.run import run, sweep
from photonsim.cli.schema import schema
from photonsim.cli.setups import check, copy, list_setups
from photonsim.cli.tags import count, tags
from photonsim.cli.theory import theory
from photonsim.common.errors import PhotonsimError, PhotonsimWarning

app = typer.Typer(
    help="Simulate linear-optics experiments, from a YAML optical table to counts, tomography and figures.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


# Commands, in the order that --help lists them.
app.command(context_settings={"allow_extra_args": True})(run)  # to refuse them with a cure
app.command()(sweep)
app.command()(check)
app.command()(draw)
app.command()(report)
app.command("list")(list_setups)
app.command()(copy)
app.command()(schema)
app.command()(figures)
app.command()(reconstruct)
app.command()(fit)
app.command()(budget)
app.command()(theory)
app.command()(export)
app.command()(tags)
app.command()(count)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with status 0 on success and 2 on bad input."""
    note_once = cache(note)
    if sys.stderr.isatty():
        log = logging.getLogger("photonsim")
        log.setLevel(logging.INFO)
        log.addFilter(lambda record: bool(note_once(record.getMessage())))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe has no α
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), CLAIMS:
        warnings.simplefilter("always", PhotonsimWarning)
        warnings.showwarning = lambda message, *_, **__: note_once(f"Warning: {message}")
        try:
            app(arguments, prog_name="photonsim")
        except PhotonsimError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)


def launch() -> None:
    """`main`, in a process of its own."""
    # numba and matplotlib load a great many lasting objects. Searching them for garbage, again and again and
    # once more at exit, would take a fifth of a short command's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    main()
