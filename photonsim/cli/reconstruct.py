"""`photonsim reconstruct`: tomography of a lab's table of counts."""

import itertools
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from photonsim.cli.console import note, progress_bar, say, show_table
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import refuse_overwrite, write_text
from photonsim.common.text import file_stem

if TYPE_CHECKING:
    from photonsim.results.reconstruction import Reconstructions

FILES = ("reconstruction.csv", "reconstruction.json", "reconstruction.png")


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def reconstruct(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of counts: CSV, text or .xlsx.")],
    target: Annotated[
        str | None, _option("NAME", "A state or gate such as phi+, HV or CNOT, or a file with its matrix.")
    ] = None,
    targets: Annotated[Path | None, _option("FILE", "A table with a target for each tomogram.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON; write files only with --out.")] = False,
    window: Annotated[
        str | None,
        _option("TIME", "The full coincidence window, such as 2ns: adds accidentals to the model."),
    ] = None,
    seconds: Annotated[
        str | None, _option("TIME", "The counting time of each row, if the file has none.")
    ] = None,
    trace_preserving: Annotated[
        bool, typer.Option("--trace-preserving", help="Fit a process that loses all inputs equally.")
    ] = False,
    flip_circular: Annotated[
        bool, typer.Option("--flip-circular", help="The file's R is (H - iV)/√2, not (H + iV)/√2.")
    ] = False,
    prepare_plates: Annotated[
        str | None, _option("ORDER", "As light meets them: hwp-qwp (usual) or qwp-hwp.")
    ] = None,
    project_plates: Annotated[
        str | None, _option("ORDER", "As light meets them: qwp-hwp (usual) or hwp-qwp.")
    ] = None,
    channel: Annotated[str | None, _option("NAME", "Only this channel, such as DT-D0.")] = None,
    select: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Only the tomograms with this value.")
    ] = None,
    by: Annotated[list[str] | None, _option("COLUMN", "A column that tells tomograms apart.")] = None,
    column: Annotated[
        list[str] | None, _option("ROLE=COLUMN", "What a column holds, such as counts=Ch12 or project1=2.")
    ] = None,
    ignore: Annotated[list[str] | None, _option("COLUMN", "A column to leave out.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma, where 1,234 could be either.")] = None,
    resamples: Annotated[int, typer.Option(metavar="N", help="For the error bars; 0 for none.")] = 200,
    seed: Annotated[int | None, _option("N", "The seed of the error bars.")] = None,
    out: Annotated[
        Path | None, _option("DIR", "Where to write. By default, a new folder named after FILE.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in --out.")] = False,
) -> None:
    """Reconstruct states or processes from a table of counts."""
    if target is not None and targets is not None:
        raise PhotonsimError("both --target and --targets are given.", "Give one of them.")
    if overwrite and out is None:
        raise PhotonsimError("--overwrite has nothing to replace without --out.", "Add --out DIR.")
    if out is not None:
        refuse_overwrite([out / name for name in FILES], overwrite)
        if any(os.path.realpath(out / name) == os.path.realpath(file) for name in FILES):
            raise PhotonsimError(
                "would be replaced by the results.", "Choose another --out.", Place(str(file))
            )

    from photonsim.studies import reconstruct as study
    from photonsim.studies.targets import read_targets

    with progress_bar("Reconstructing") as progress:
        results = study.reconstruct(
            file,
            target=read_targets(targets) if targets else target,
            trace_preserving=trace_preserving,
            flip_circular=flip_circular,
            window=_time("--window", window),
            seconds=_time("--seconds", seconds),
            channel=channel,
            select=_pairs("--select", select, "COLUMN=VALUE"),
            by=by or (),
            columns=_pairs("--column", column, "ROLE=COLUMN"),
            ignore=ignore or (),
            prepare_plates=prepare_plates,
            project_plates=project_plates,
            sheet=sheet,
            decimal=decimal,
            resamples=resamples,
            seed=seed,
            progress=progress,
        )
    if as_json:
        print(json.dumps(results.as_json(), allow_nan=False))
    else:
        _show(results)
    for remark in results.remarks:
        note(remark)
    if out is not None or not as_json:
        _save(results, out or _unused_folder(file), file.name)


def _time(option: str, text: str | None) -> float | None:
    from photonsim.bench.expressions import quantity
    from photonsim.bench.units import TIME

    try:
        return None if text is None else quantity(text, TIME)
    except PhotonsimError as error:
        raise error.at(Place(option)) from None


def _pairs(option: str, texts: list[str] | None, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or name in pairs:
            raise PhotonsimError(f"{option} is '{text}'.", f"Write {form}, once for each name.")
        pairs[name] = value
    return pairs


def _show(results: "Reconstructions") -> None:
    from photonsim.results.reconstruction import show_measure, show_value

    first = results[0]
    what = f"{first.qubits}-qubit {first.kind}"
    say(f"{what}{f', {len(results)} tomograms' if len(results) > 1 else ''}, seed {results.seed}")
    rows = [
        [
            *map(show_value, one.group.values()),
            *(show_measure(getattr(one, name)) for name in results.measures),
            "-" if one.deviance is None else f"{one.deviance:.1f} / {one.degrees_of_freedom}",
            "-" if one.p_value is None else f"{one.p_value:.2g}",
        ]
        for one in results
    ]
    show_table([*first.group, *results.measures, "deviance / dof", "p"], rows)


def _unused_folder(file: Path) -> Path:
    stem = f"{file_stem(file.stem)}-reconstruction"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _save(results: "Reconstructions", folder: Path, title: str) -> None:
    from photonsim.plots.reconstruction import draw_reconstructions
    from photonsim.plots.style import save_figure
    from photonsim.results.columns import write_columns

    table, numbers, picture = (folder / name for name in FILES)
    write_columns(table, results.as_columns())
    write_text(numbers, json.dumps(results.as_json(), allow_nan=False) + "\n")
    save_figure(draw_reconstructions(results, title), picture)
    note(f"Wrote {', '.join(FILES)} in {folder}")
