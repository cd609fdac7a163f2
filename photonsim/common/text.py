"""Keeping users' text as text: on a terminal, in a spreadsheet cell and in a file name."""

import re
import unicodedata


def printable(text: object, limit: int = 300) -> str:
    """One line with control characters spelled out, so that it cannot steer a terminal."""
    whole = str(text)
    shown = "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") else char
        for char in whole[:limit].replace("\t", " ")
    )
    return shown + ("…" if len(whole) > limit else "")


def csv_cell(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text: a leading = + - or @ gets an apostrophe in front."""
    cell = printable(text)
    if cell.lstrip().startswith(("=", "+", "-", "@")):
        cell = "'" + cell
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[",;]', cell) else cell


def from_csv_cell(cell: str) -> str:
    """Undo the apostrophe of `csv_cell`, on a cell that a CSV reader has already unquoted."""
    return cell[1:] if re.match(r"'\s*[=+\-@]", cell) else cell


def file_stem(name: str) -> str:
    """A single, harmless path component made from a user's name."""
    return re.sub(r"\W+", "-", name).strip("-")[:60] or "unnamed"
