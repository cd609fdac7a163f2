"""Many warnings of one kind as one."""

import re
from collections.abc import Iterable

_PLACE = re.compile(r"^.*?, line ([0-9]+): ")
_NAME = re.compile(r"(?<!\w)'([^']*)'")
_MOST_APART = 3  # warnings of one kind that are still given one by one
_MOST_NAMED = 8


def gathered(remarks: Iterable[str]) -> list[str]:
    """Remarks are of one kind if their first sentences differ only in the place, numbers and quoted names.

    >>> gathered(f"x.yaml, line {n}: no light reaches 'p{n}'." for n in range(1, 6))
    ["x.yaml, line 1: no light reaches 'p1'. The same holds 4 more times: 'p2' (line 2), 'p3' (line 3), \
'p4' (line 4), 'p5' (line 5)."]
    """
    kinds: dict[str, list[str]] = {}
    for remark in dict.fromkeys(remarks):
        sentence = _NAME.sub("''", _PLACE.sub("", remark)).split(". ")[0]
        kinds.setdefault(re.sub(r"\S*[0-9]\S*", "0", sentence), []).append(remark)
    return [
        remark
        for kind in kinds.values()
        for remark in (kind if len(kind) <= _MOST_APART else [_as_one(kind)])
    ]


def _as_one(remarks: list[str]) -> str:
    first, *others = remarks
    named = [_difference(first, other) for other in others[:_MOST_NAMED]]
    ending = ", …" if others[_MOST_NAMED:] else "."
    return f"{first} The same holds {len(others)} more times: {', '.join(named)}{ending}"


def _difference(first: str, other: str) -> str:
    text, place = _PLACE.sub("", other), _PLACE.match(other)
    own = [f"'{name}'" for name in _NAME.findall(text) if f"'{name}'" not in first]
    own += [word.strip(".,;") for word in text.split() if word not in first.split()]
    return " ".join([*own[:1], *([f"(line {place[1]})"] if place else [])])
