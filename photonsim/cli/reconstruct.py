"""`photonsim reconstruct`: tomography of a lab's table of counts."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from photonsim.cli.console import note, progress_bar, say, show_table
from photonsim.cli.options import OutFolder, Overwrite, Seed, named_values, option
from photonsim.cli.outputs import analysis_folder
from photonsim.cli.shared_options import (
    AsJson,
    Channels,
    CountsFile,
    Decimal,
    Duration,
    FlipCircular,
    Ignore,
    Sheet,
    placed_option,
)
from photonsim.common.files import write_text

if TYPE_CHECKING:
    from photonsim.studies.reconstruction.result import Reconstructions

FILES = ("reconstruction.csv", "reconstruction.json", "reconstruction.png")


def reconstruct(
    file: CountsFile,
    target: Annotated[
        str | None, option("NAME", "A state or gate such as phi+, HV or CNOT, or a file with its matrix.")
    ] = None,
    targets: Annotated[Path | None, option("FILE", "A table with a target for each tomogram.")] = None,
    as_json: AsJson = False,
    window: Annotated[
        str | None,
        placed_option("TIME", "The full coincidence window, such as 2ns: adds accidentals to the model."),
    ] = None,
    duration: Duration = None,
    trace_preserving: Annotated[
        bool, typer.Option("--trace-preserving", help="Fit a process that loses all inputs equally.")
    ] = False,
    flip_circular: FlipCircular = False,
    prepare_plates: Annotated[
        str | None, option("ORDER", "As light meets them: hwp-qwp (usual) or qwp-hwp.")
    ] = None,
    project_plates: Annotated[
        str | None, option("ORDER", "As light meets them: qwp-hwp (usual) or hwp-qwp.")
    ] = None,
    channels: Channels = None,
    select: Annotated[list[str] | None, option("COLUMN=VALUE", "Only the tomograms with this value.")] = None,
    by: Annotated[list[str] | None, option("COLUMN", "A column that tells tomograms apart.")] = None,
    column: Annotated[
        list[str] | None, option("ROLE=COLUMN", "What a column holds, such as counts=Ch12 or project1=2.")
    ] = None,
    ignore: Ignore = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    resamples: Annotated[int, typer.Option(metavar="N", help="For the error bars; 0 for none.")] = 200,
    seed: Seed = None,
    out: OutFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Reconstruct states or processes from a table of counts."""
    folder = analysis_folder(file, "reconstruction", FILES, out, overwrite, as_json)

    from photonsim.common.doubts import notes
    from photonsim.studies.reconstruction import reconstruct as study

    with progress_bar("Reconstructing") as progress:
        results = study.reconstruct(
            file,
            target=target,
            targets=targets,
            trace_preserving=trace_preserving,
            flip_circular=flip_circular,
            window=window,
            duration=duration,
            channels=channels or (),
            select=named_values("--select", select, "COLUMN=VALUE"),
            by=by or (),
            columns=named_values("--column", column, "ROLE=COLUMN"),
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
    for remark in notes(results.remarks):
        note(remark)
    if folder is not None:
        _save(results, folder, file.name)


def _show(results: "Reconstructions") -> None:
    from photonsim.labdata.grouping import show_value
    from photonsim.studies.reconstruction.result import show_measure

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
    header = [*first.group, *results.measures, "deviance / dof", "p"]
    if len(rows) == 1:
        show_table(["quantity", "value"], zip(header, rows[0], strict=True))
    else:
        show_table(header, rows)


def _save(results: "Reconstructions", folder: Path, title: str) -> None:
    from photonsim.plots.reconstruction import draw_reconstructions
    from photonsim.plots.style import save_figure
    from photonsim.results.columns import write_columns

    table, numbers, picture = (folder / name for name in FILES)
    write_columns(table, results.as_columns())
    write_text(numbers, json.dumps(results.as_json(), allow_nan=False) + "\n")
    save_figure(draw_reconstructions(results, title), picture)
    note(f"Wrote {', '.join(FILES)} in {folder}")
