"""The `photonsim` command. Each command imports its libraries when it runs, so that --help is quick."""

import atexit
import gc
import io
import logging
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any

import typer

from photonsim.cli.beams import beams
from photonsim.cli.budget import budget
from photonsim.cli.chsh import chsh
from photonsim.cli.console import note
from photonsim.cli.count import count
from photonsim.cli.draw import draw
from photonsim.cli.export import export
from photonsim.cli.figures import figures
from photonsim.cli.fit import fit
from photonsim.cli.inspect import inspect
from photonsim.cli.optimize import optimize
from photonsim.cli.outputs import CLAIMS
from photonsim.cli.progress import showing_progress
from photonsim.cli.reconstruct import reconstruct
from photonsim.cli.report import report
from photonsim.cli.run import run, sweep
from photonsim.cli.sample import sample
from photonsim.cli.schema import schema
from photonsim.cli.setups import check, copy, list_setups
from photonsim.cli.source import source
from photonsim.cli.tags import tags
from photonsim.cli.theory import theory
from photonsim.common.errors import PhotonsimError, PhotonsimWarning
from photonsim.common.interrupts import exit_soon_after_interrupt
from photonsim.version import __version__

app = typer.Typer(
    help="Simulate linear-optics experiments, from a YAML optical table to counts, tomography and figures.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"photonsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def _add(command: Callable[..., None], name: str | None = None, **settings: Any) -> None:
    """The list of commands gives the whole first paragraph of each one's description."""
    summary = " ".join((command.__doc__ or "").split("\n\n")[0].split())
    app.command(name, short_help=summary, context_settings=settings)(command)


# In the order that --help lists them.
_add(run, allow_extra_args=True)  # to refuse them with a cure
_add(sweep)
_add(sample)
_add(check)
_add(draw)
_add(beams)
_add(source)
_add(report)
_add(list_setups, "list")
_add(copy)
_add(schema)
_add(figures)
_add(inspect)
_add(reconstruct)
_add(chsh)
_add(fit)
_add(optimize)
_add(budget)
_add(theory)
_add(export)
_add(tags)
_add(count)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with status 0 on success, 2 on bad input and 130 after Ctrl-C."""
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
            with showing_progress():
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
    exit_soon_after_interrupt()
    main()
