"""`photonsim chsh`: the Bell test of a lab's table of counts."""

from typing import Annotated

from photonsim.cli.analysis_output import AnalysisFiles, present
from photonsim.cli.options import OutFolder, Overwrite, named_values, option
from photonsim.cli.outputs import analysis_folder
from photonsim.cli.shared_options import (
    AsJson,
    By,
    Channels,
    Columns,
    Config,
    CountsFile,
    Decimal,
    Duration,
    Ignore,
    ProjectPlates,
    Select,
    Sheet,
    Window,
    column_roles,
)

FILES = AnalysisFiles("chsh.csv", "chsh.json", "chsh.png")


def chsh(
    file: CountsFile,
    as_json: AsJson = False,
    angles: Annotated[
        str | None, option("A,A',B,B'", "The polarizer angles to use, in degrees, if the file has more.")
    ] = None,
    window: Window = None,
    duration: Duration = None,
    efficiencies: Annotated[
        str | None, option("RATIOS", "Each side's reflected port relative to its transmitted one: 0.9,0.8.")
    ] = None,
    project_plates: ProjectPlates = None,
    channels: Channels = None,
    select: Select = None,
    by: By = None,
    column: Columns = None,
    ignore: Ignore = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    config: Config = None,
    out: OutFolder = None,
    overwrite: Overwrite = False,
) -> None:
    """Give the CHSH value S and the fringes of a Bell test."""
    folder = analysis_folder(file, "chsh", FILES, out, overwrite, as_json)

    from photonsim.studies.reconstruction import chsh as study

    results = study.chsh(
        file,
        angles=angles,
        window=window,
        duration=duration,
        efficiencies=efficiencies,
        channels=channels or (),
        select=named_values("--select", select, "COLUMN=VALUE"),
        by=by or (),
        columns=column_roles(column),
        ignore=ignore or (),
        project_plates=project_plates,
        sheet=sheet,
        decimal=decimal,
        config=config,
    )
    present(results, results._describe().title, as_json, folder, FILES)
