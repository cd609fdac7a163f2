"""A complex matrix or vector from a user's file, as NumPy, MATLAB, Mathematica or a spreadsheet saves it."""

import io
import json
import re
from pathlib import Path

import numpy as np

from photonsim.common.aliases import Complexes
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import read_bytes, read_text
from photonsim.common.text import printable

MAX_BYTES = 8_000_000

_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_IMAGINARY = rf"(?:{_REAL}\*?)?[ij]"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:[+-]{_IMAGINARY})?|[+-]?{_IMAGINARY}")
_BOTH_PARTS = re.compile(rf"[+-]?{_REAL}[+-]{_IMAGINARY}")
_REMARK = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|^\s*%|^sep=.$")  # a spreadsheet's #DIV/0! is not a remark
_FORM = "Write one row on each line, with entries such as 0.5, -1j or 0.5+0.5i, and # before a remark."

_Row = tuple[Place, list[str]]


def read_matrix(path: Path | str) -> Complexes:
    """Read a complex matrix (2 axes) or vector (1 axis; a single row or column is a vector).

    ``.npy`` holds an array of numbers. ``.json`` holds nested lists of numbers or of texts such as
    ``"1+2j"``, a matrix of ``[real, imag]`` pairs, or ``{"real": ..., "imag": ...}``. Any other file
    is text, with a row on each line or in brackets, and commas, semicolons or spaces between entries.
    """
    path = Path(path)
    reader = {".npy": _read_npy, ".json": _read_json}.get(path.suffix.lower(), _read_table)
    try:
        return _checked(reader(path))
    except PhotonsimError as error:
        raise error.at(Place(str(path))) from None


def _checked(array: np.ndarray) -> Complexes:
    if array.size < 2:
        raise PhotonsimError("holds fewer than two numbers, so neither a matrix nor a vector.", _FORM)
    if array.ndim > 2:
        raise PhotonsimError(f"holds an array of shape {array.shape}.", "Save one matrix or one vector.")
    if not np.isfinite(array).all():
        raise PhotonsimError("holds a number that is not finite.", "Replace each NaN or infinity.")
    return np.array(array.ravel() if 1 in array.shape else array, dtype=complex)


def _read_npy(path: Path) -> np.ndarray:
    raw = read_bytes(path, MAX_BYTES)
    cure = "Save it with numpy.save(name, numpy.array(matrix, dtype=complex))."
    try:
        array = np.lib.format.read_array(io.BytesIO(raw), allow_pickle=False)
    except Exception:  # a damaged header fails in NumPy's tokenizer, parser or allocator, each its own way
        raise PhotonsimError("is not a whole .npy file of numbers (pickles are not read).", cure) from None
    if array.dtype.kind not in "iufc":
        raise PhotonsimError(f"holds values of type {array.dtype}, not numbers.", cure)
    return array


def _read_json(path: Path) -> np.ndarray:
    text = read_text(path, MAX_BYTES)
    cure = 'Write nested lists, with complex entries in quotes: [[0, "-1j"], ["1j", 0]].'
    try:
        array = _from_json(json.loads(text, parse_int=float))
    except json.JSONDecodeError as error:
        place = Place(str(path), error.lineno, text.split("\n")[error.lineno - 1][:200])
        raise PhotonsimError(f"is not valid JSON: {error.msg}.", cure, place) from None
    except (ValueError, RecursionError):
        raise PhotonsimError("holds lists of unequal length or depth.", cure) from None
    if array.ndim == 3 and array.shape[2] == 2 and not array.imag.any():
        return array[..., 0] + 1j * array[..., 1]
    return array


def _from_json(value: object) -> np.ndarray:
    if isinstance(value, list):
        return np.array([_from_json(item) for item in value], dtype=complex)
    if isinstance(value, str):
        return np.array(_number(value))
    if isinstance(value, float):
        return np.array(complex(value))
    if isinstance(value, dict):
        for keys in (("real", "imag"), ("re", "im")):
            if set(value) == set(keys):
                real, imaginary = _from_json([value[key] for key in keys])
                return real + 1j * imaginary
    raise PhotonsimError(
        f"holds {printable(json.dumps(value), 60)} where a number belongs.",
        'Give nested lists of numbers, or {"real": [...], "imag": [...]}.',
    )


def _number(cell: str, place: Place | None = None) -> complex:
    text = cell.lower().replace("−", "-").strip().strip("\"' ")
    if text.startswith("(") and text.endswith(("j)", "i)")):  # not (0.8), which a spreadsheet means as -0.8
        text = text[1:-1]
    text = re.sub(r" ?([+*-]) ?| (?=[ij])", r"\1", " ".join(text.split())).replace("+-", "-")
    if not _NUMBER.fullmatch(text):
        problem = f"'{printable(cell.strip(), 40)}' is not a number." if text else "an entry is empty."
        raise PhotonsimError(problem, _FORM, place)
    return complex(text.replace("*", "").replace("i", "j"))


def _read_table(path: Path) -> np.ndarray:
    lines = []
    for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), start=1):
        content = _REMARK.split(line.replace("−", "-"), maxsplit=1)[0]
        if content.strip(",;\"' \t\xa0"):
            lines.append((Place(str(path), number, line[:200]), content.strip()))
    if lines and (
        wrapper := re.match(r"(?:np\.|numpy\.)?(?:array|matrix)\(", lines[0][1])
    ):  # as NumPy shows it
        lines[0] = lines[0][0], lines[0][1][wrapper.end() :]
        lines[-1] = lines[-1][0], re.sub(r"(?:,? *dtype=\w+)?\)$", "", lines[-1][1])
    bracketed = bool(lines) and lines[0][1].startswith(("[", "{"))
    rows = _bracketed_rows(lines) if bracketed else [(place, text.rstrip(",; \t")) for place, text in lines]
    texts = [text for _, text in rows]
    if any(";" in text for text in texts):
        if len(rows) == 1 and "," in texts[0]:
            raise PhotonsimError(
                "the commas could be decimal marks or could separate the entries.",
                "Use decimal points, and write one row on each line.",
                rows[0][0],
            )
        return _array([(place, text.replace(",", ".").split(";")) for place, text in rows])
    if all("\t" in text and not re.search(r",(?!\d)", text) for text in texts) and "," in "".join(texts):
        return _array([(place, text.replace(",", ".").split("\t")) for place, text in rows])
    if any("," in text for text in texts):
        return _array([(place, text.split(",")) for place, text in rows])
    return _spaced(rows)


def _bracketed_rows(lines: list[tuple[Place, str]]) -> list[tuple[Place, str]]:
    """Rows of ``[[1, 0], [0, 1]]``, which may wrap, or of ``[1 0; 0 1]``, which also end with the line."""
    nested = sum(text.count("[") + text.count("{") for _, text in lines) > 1
    rows: list[tuple[Place, list[str]]] = []
    ended = True
    for place, text in lines:
        for piece in re.split(r"([\[\]{};])", text):
            if piece and piece in "[]{};":
                ended = True
            elif piece.strip(", \t"):
                if ended:
                    rows.append((place, []))
                rows[-1][1].append(piece)
                ended = False
        ended = ended or not nested
    return [(place, " ".join(pieces).strip(", \t")) for place, pieces in rows]


def _spaced(rows: list[tuple[Place, str]]) -> np.ndarray:
    """Entries between spaces, where ``1 -2j`` is two entries unless, as NumPy prints, all are like it."""
    tight = [(place, re.sub(r" ([+-]) ", r"\1", " ".join(text.lower().split()))) for place, text in rows]
    apart = [(place, text.split()) for place, text in tight]
    joined = [(place, re.sub(rf" (?=[+-]{_IMAGINARY})", "", text).split()) for place, text in tight]
    cells = [cell for _, row in joined for cell in row]
    if joined == apart or len(cells) < 2 or not all(_BOTH_PARTS.fullmatch(cell) for cell in cells):
        return _array(apart)
    widths = {len(row) for _, row in apart}
    if len(rows) == 1 or widths == {len(rows)}:
        raise PhotonsimError(
            "a pair such as '1 -2j' could be one entry or two.",
            "Put commas between the entries, or no space inside one.",
            rows[0][0],
        )
    return _array(joined)


def _array(rows: list[_Row]) -> np.ndarray:
    numbers = [[_number(cell, place) for cell in cells] for place, cells in rows]
    for place, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise PhotonsimError(
                f"this row has {len(cells)} entries, but the first has {len(rows[0][1])}.", _FORM, place
            )
    return np.array(numbers, dtype=complex)
