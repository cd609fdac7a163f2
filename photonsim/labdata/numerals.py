"""Numbers as people write them: ``1e3``, ``22,5°``, ``34 749``, ``−3 µs``."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from photonsim.common.errors import PhotonsimError
from photonsim.units.symbols import Unit, find_unit

POINT, COMMA = ".", ","

_NUMERAL = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)([eE][+-]?[0-9]+)? *(.*)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 is a thousand in London and one in Prague
_GRAMMAR = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ][0-9]{{3}})+)([{mark}][0-9]*)?")
    for mark, other in ((POINT, COMMA), (COMMA, POINT))
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "º": "°", "˚": "°"})


class Numeral(NamedTuple):
    """A cell's value under each decimal mark that can make sense of it, and its unit."""

    values: dict[str, float]
    unit: Unit | None

    @property
    def ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


@lru_cache(maxsize=4096)
def parse_numeral(cell: str) -> Numeral | None:
    """None where the cell is not a finite number."""
    if len(cell) > 60:
        return None
    match = _NUMERAL.fullmatch(cell if cell.isascii() else unicodedata.normalize("NFKC", _unraised(cell)))
    if not match:
        return None
    sign, digits, exponent, suffix = match.groups("")
    unit = find_unit(suffix) if suffix else None
    values = {
        mark: float(sign + re.sub(f"[^0-9{mark}]", "", digits).replace(COMMA, POINT) + exponent)
        for mark, grammar in _GRAMMAR.items()
        if grammar.fullmatch(digits) and not (exponent and re.search(f"[^0-9{mark}]", digits))
    }
    if not values or (suffix and unit is None) or not all(map(math.isfinite, values.values())):
        return None
    return Numeral(values, unit)


def _unraised(cell: str) -> str:
    """Plain signs; and no superscripts, which normalisation would turn from 10³ into 103."""
    return re.sub("[⁰¹²³⁴-⁹]", "^", cell.translate(_SIGNS))


def looks_numeric(cell: str) -> bool:
    return cell.isdecimal() or parse_numeral(cell) is not None


def unmistakable(value: float) -> str:
    """A number as text that has one reading."""
    text = repr(value).removesuffix(".0")
    return text + "0" if _EITHER.fullmatch(text.lstrip("-")) else text


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    numerals = (parse_numeral(cell) for cell in cells if POINT in cell or COMMA in cell)
    return {mark for numeral in numerals if numeral and len(numeral.values) == 1 for mark in numeral.values}


def decimal_mark(name: str | None) -> str | None:
    """The mark that ``--decimal`` names."""
    if name is None:
        return None
    marks = {"point": POINT, POINT: POINT, "comma": COMMA, COMMA: COMMA}
    if name.lower() not in marks:
        raise PhotonsimError(f"--decimal is '{name}'.", "Choose from: point, comma.")
    return marks[name.lower()]
