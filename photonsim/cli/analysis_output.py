"""Printing and saving what `reconstruct` and `chsh` find."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from photonsim.cli.console import note, say
from photonsim.cli.preview import print_tables
from photonsim.common.doubts import notes
from photonsim.common.files import write_text
from photonsim.common.folders import replacing

if TYPE_CHECKING:
    from photonsim.studies.reconstruction.bell_test import MeasuredBellTests
    from photonsim.studies.reconstruction.result import Reconstructions


class AnalysisFiles(NamedTuple):
    table: str
    numbers: str
    picture: str


def present(
    results: "Reconstructions | MeasuredBellTests",
    heading: str,
    as_json: bool,
    folder: Path | None,
    files: AnalysisFiles,
) -> None:
    numbers = json.dumps(results.as_json(), allow_nan=False)
    if as_json:
        print(numbers)
    else:
        say(heading)
        print_tables(results._describe().tables)
    for remark in notes(results.remarks):
        note(remark)
    if folder is None:
        return

    from photonsim.plots.plotting import plot
    from photonsim.plots.style import save_figure
    from photonsim.results.columns import write_columns

    with replacing(folder, files) as staging:
        write_columns(staging / files.table, results.as_columns())
        write_text(staging / files.numbers, numbers + "\n")
        save_figure(plot(results), staging / files.picture)
    note(f"Wrote {', '.join(files)} in {folder}")
