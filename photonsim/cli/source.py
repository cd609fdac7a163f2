"""`photonsim source`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from photonsim.cli.console import say, show_table
from photonsim.cli.options import Fixed, OutFolder, Overwrite, Setup, bench_from
from photonsim.cli.outputs import analysis_folder
from photonsim.common.files import write_text
from photonsim.common.folders import replacing

FILES = ("source.json", "source.png")


def source(
    setup: Setup,
    fixed: Fixed = None,
    out: OutFolder = None,
    overwrite: Overwrite = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the figures as JSON, in metres and hertz.")
    ] = False,
) -> None:
    """Show each pair source's joint spectrum, widths, purity and heralding efficiency."""
    from photonsim.studies.source.summary import describe_sources

    bench = bench_from(setup, fixed)
    folder = analysis_folder(Path(f"{bench.name}.yaml"), "source", FILES, out, overwrite, as_json)
    sources, chosen = describe_sources(bench)
    figures = [one.figures() for one in sources]
    text = json.dumps({"setup": bench.name, "setting": chosen, "sources": figures}, indent=1)
    if as_json:
        print(text)
    else:
        _show(bench.name, chosen, figures)
    if folder is None:
        return

    from photonsim.plots.source import draw_sources
    from photonsim.plots.style import save_figure

    with replacing(folder, FILES) as staging:
        write_text(staging / FILES[0], text + "\n")
        save_figure(draw_sources(sources), staging / FILES[1])
    if not as_json:
        say(f"Wrote {' and '.join(FILES)} in {folder}")


def _show(name: str, chosen: dict[str, str], figures: list[dict[str, Any]]) -> None:
    from photonsim.units.dimensions import LENGTH
    from photonsim.units.symbols import show

    say(", ".join([name, *(f"{parameter} = {value}" for parameter, value in chosen.items())]))
    for one in figures:
        crystal = [f"poling period {show(one['poling_period'], LENGTH)}"] if one.get("poling_period") else []
        crystal += [f"angle {math.degrees(one['angle']):.3f} deg"] if one.get("angle") is not None else []
        say()
        say(", ".join([one["name"], *crystal]))
        emitted, filtered = (dict(_rows(one[stage], one["paths"])) for stage in ("emitted", "filtered"))
        show_table(
            ["figure", "emitted", "behind the filters"],
            ([row, emitted[row], filtered[row]] for row in emitted),
        )
    say()
    say("Widths are FWHM. Behind the filters, they and the purity are those of the pairs that pass both.")
    say("Heralding is the probability that a photon passes its filters if its partner has; other losses add.")


def _rows(figures: dict[str, Any], paths: list[str]) -> Iterator[tuple[str, str]]:
    from photonsim.units.dimensions import RATE
    from photonsim.units.symbols import show

    for photon, path in enumerate(paths):
        label, hertz = f"photon {photon + 1} ({path})", show(figures["bandwidth_hz"][photon], RATE, 4)
        yield f"{label} centre", f"{figures['wavelength'][photon] * 1e9:.3f} nm"
        yield f"{label} width", f"{figures['bandwidth'][photon] * 1e9:.4g} nm, {hertz}"
        yield f"{label} heralding", f"{figures['heralding_efficiency'][photon]:.4f}"
    yield "purity", "near 0" if figures["purity"] is None else f"{figures['purity']:.5f}"
    yield "share of the pairs", f"{figures['pairs_passed']:.4g}"
