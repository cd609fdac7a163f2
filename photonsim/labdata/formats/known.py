"""Choosing the reader of a file. The content decides, not the name."""

from collections.abc import Collection
from pathlib import Path

from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import read_bytes, read_text
from photonsim.labdata.columns import Contents
from photonsim.labdata.formats import quantum_tomography_json, quantum_tomography_text, qucr
from photonsim.labdata.formats.plain import read_delimited, read_rows
from photonsim.labdata.formats.workbook import ZIP_MARK, read_sheet
from photonsim.labdata.sheets import MAX_BYTES

_AS_TABLE = "Save it as .xlsx or CSV."
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file (.xls), which is not read", _AS_TABLE),
    b"<?xml": ("XML, perhaps a spreadsheet (.xls or .fods), which is not read", _AS_TABLE),
    b"MATLAB": ("a MATLAB file, which is not read", "Save the table with writetable or writematrix."),
    b"\x93NUMPY": ("a NumPy array, which has no headings", "Save it with numpy.savetxt and a header."),
    b"\x89HDF": ("an HDF5 file", "For time tags use `photonsim count`; for a result, give its counts.csv."),
    b"PQTTTR": ("a PicoQuant recording of time tags", "`photonsim count` makes a table of counts from it."),
}


def read_contents(path: Path, sheet: str | None, config: Path | None, names: Collection[str]) -> Contents:
    """`names` are headings that the file is sure to have. They help to find its header."""
    raw, place = read_bytes(path, MAX_BYTES), Place(str(path))
    for mark, (what, cure) in _NOT_READ.items():
        if raw.startswith(mark) and (mark != b"MATLAB" or b"MAT-file" in raw[:40]):
            raise PhotonsimError(f"is {what}.", cure, place)
    text = "" if raw.startswith(ZIP_MARK) else read_text(path, MAX_BYTES)
    if sheet is not None and not raw.startswith(ZIP_MARK):
        raise PhotonsimError("is not a workbook, so it has no sheets.", "Leave out --sheet.", place)
    for program in (quantum_tomography_json, quantum_tomography_text):
        if program.recognises(text):
            return program.read(text, path, config)
    if config is not None:
        raise PhotonsimError("is not a file of Quantum-Tomography.", "Leave out --config.", place)
    if raw.startswith(ZIP_MARK):
        page = read_sheet(raw, sheet, place)
        name = f"the sheet '{page.title}' of an Excel workbook"
        return read_rows(
            name, page.rows, place.source, names, hidden=page.hidden_columns, remarks=page.remarks
        )
    if qucr.recognises(text):
        return qucr.read(text, place.source)
    return read_delimited(text, place.source, names)
