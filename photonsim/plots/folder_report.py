"""The report of a folder that `fit`, `reconstruct`, `budget`, `tags` or another analysis wrote."""

import csv
import json
from pathlib import Path
from typing import Any

from photonsim.common.displayed import TextTable
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import read_bytes, read_text
from photonsim.common.text import from_csv_cell
from photonsim.plots import report_html as html

# The file with each analysis's numbers, its title, and the file with its picture.
_ANALYSES = {
    "fit.json": ("Fit", "residuals.png"),
    "optimum.json": ("Optimisation", "optimum.png"),
    "source.json": ("Source", "source.png"),
    "reconstruction.csv": ("Reconstruction", "reconstruction.png"),
    "chsh.csv": ("Bell test", "chsh.png"),
    "budget.csv": ("Error budget", "budget.png"),
    "rates.csv": ("Time tags", ""),
}
_LARGEST_FILE = 50_000_000
_MOST_ROWS = 400


def folder_report(folder: Path) -> str | None:
    """None for the folder of a run, or of nothing known."""
    present = [name for name in _ANALYSES if (folder / name).is_file()]
    if not present or (folder / "result.nc").exists():
        return None
    sections = {}
    for name in present:
        (title, picture), path = _ANALYSES[name], folder / name
        text = read_text(path, _LARGEST_FILE)
        try:
            sections[title] = _from_json(json.loads(text)) if path.suffix == ".json" else _from_csv(text)
        except (ValueError, AttributeError, TypeError, RecursionError, csv.Error):
            raise PhotonsimError(
                "is not as photonsim wrote it.", "Repeat the analysis.", Place(str(path))
            ) from None
        if (folder / picture).is_file():
            sections[title] += html.image(read_bytes(folder / picture, _LARGEST_FILE), "png", "The plot", 7)
    return html.page(
        folder.resolve().name,
        html.note("Numbers without a unit are in radians, seconds and hertz."),
        sections,
    )


def _from_csv(text: str) -> str:
    header, *rows = csv.reader(text.splitlines())
    cells = [[_cell(from_csv_cell(cell)) for cell in row] for row in rows]
    if len(cells) == 1:
        return html.table(("quantity", "value"), ((a, b) for a, b in zip(header, cells[0], strict=True) if b))
    return html.text_table(TextTable("", header, cells), _MOST_ROWS)


def _from_json(found: dict[str, Any]) -> str:
    """A table for each group of records, such as the parameters, and one for the single values."""
    body, single = html.bullets(found.get("remarks", ())), []
    for name, value in found.items():
        if isinstance(value, dict) and value and all(isinstance(one, dict) for one in value.values()):
            keys = list(next(iter(value.values())))
            body += html.table(
                (name, *keys), ((row, *(_cell(one.get(key)) for key in keys)) for row, one in value.items())
            )
        elif isinstance(value, dict):
            single += [(key, _cell(one)) for key, one in value.items() if not isinstance(one, list | dict)]
        elif not isinstance(value, list) and name != "setup":
            single.append((name, _cell(value)))
    setup = html.setup_file(found["setup"], "setup.yaml") if "setup" in found else ""
    return body + html.table(("quantity", "value"), single) + setup


def _cell(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "yes", False: "no"}[value]
    try:
        return str(value) if str(value).isdecimal() else f"{float(value):.6g}"
    except ValueError:
        return str(value)
