"""A condition as plain comparisons, whose two sides say by how much it holds or fails."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_OPERATOR = re.compile(r"[()]|\band\b|\bor\b|[<>=!]=|[<>=≤≥]")
_RELATIONS = {"<": "<=", "<=": "<=", "≤": "<=", ">": ">=", ">=": ">=", "≥": ">=", "=": "==", "==": "=="}


class Comparison(NamedTuple):
    left: str
    relation: str  # "<=", ">=" or "=="
    right: str

    @property
    def sign(self) -> int:
        """An inequality holds where sign · (left − right) ≤ 0."""
        return -1 if self.relation == ">=" else 1


def comparisons(text: str) -> list[Comparison]:
    """Empty unless the text is comparisons, chained or joined by ``and``.

    >>> [" ".join(one) for one in comparisons("0 < a <= max(b, 1) and c = 2")]
    ['0 <= a', 'a <= max(b, 1)', 'c == 2']
    """
    found, position = [], 0
    left = relation = ""
    for operator, start, end in (*_outside_brackets(text), ("and", len(text), len(text))):
        term, position = text[position:start].strip(), end
        if not term or (operator not in _RELATIONS and (operator != "and" or not relation)):
            return []
        if relation:
            found.append(Comparison(left, relation, term))
        left, relation = term, _RELATIONS.get(operator, "")
    return found


def _outside_brackets(text: str) -> Iterator[tuple[str, int, int]]:
    depth = 0
    for match in _OPERATOR.finditer(text):
        if match[0] in "()":
            depth += 1 if match[0] == "(" else -1
        elif depth == 0:
            yield match[0], match.start(), match.end()
