"""YAML text to lists, mappings and text that know their lines, within limits on size."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.located import Entries, Items, located
from photonsim.optics.declaring.data_files import SetupPlace

MAX_BYTES = 20_000_000
MAX_CHARACTERS = 200_000  # apart from the rows of tables, which are quick to read
MAX_DEPTH = 20
MAX_ALIASED_VALUES = 50_000

_NULLS = ("", "~", "null", "Null", "NULL")
_TABLE_ROW = re.compile(r" +-?[0-9][-+.0-9ej ]*")
_ODD_CHARACTERS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": ""})
_SYNTAX_CURE = (
    "Check the indentation, the brackets and the space after each ':' here and on the line before. "
    "A title or a remark must start with '#'."
)
_REMEMBERED_TEXTS, _REMEMBERED_CHARACTERS = 32, 20_000
_remembered: dict[str, list[Any]] = {}


def parse_document(text: str, source: str, folder: Path = Path()) -> Any:
    """Every scalar stays text (or None): the key that holds it decides what it means."""
    lines = text.split("\n")
    if sum(len(line) + 1 for line in lines if not _TABLE_ROW.fullmatch(line)) > MAX_CHARACTERS:
        raise PhotonsimError(
            f"is larger than the limit of {MAX_CHARACTERS / 1e6:g} MB for this kind of file.",
            "Check that it is the right file, and put a large matrix in a file of its own.",
            Place(source),
        )
    builder = _Builder(source, lines, folder)
    try:
        return builder.document(_events(_without_tabs(text.translate(_ODD_CHARACTERS))))
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # ruamel raises all of these
        mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
        problem = getattr(error, "problem", None) or str(error).split("\n")[0]
        if opened and opened.line != line:
            problem += f", in what begins on line {opened.line + 1}"
        raise PhotonsimError(
            f"this is not valid YAML: {problem}.", _SYNTAX_CURE, builder.place(line)
        ) from None


def _events(text: str) -> Iterator[Any]:
    """Parsing is most of the time of loading, so short texts, such as a base of many setups, are remembered.

    A new text is parsed only as far as it is read, so that the limits stop it early.
    """
    if (known := _remembered.get(text)) is not None:
        yield from known
        return
    found = []
    for event in YAML(typ="safe", pure=True).parse(text):
        found.append(event)
        yield event
    if len(text) <= _REMEMBERED_CHARACTERS:
        if len(_remembered) >= _REMEMBERED_TEXTS:
            _remembered.clear()
        _remembered[text] = found


def _without_tabs(text: str) -> str:
    """YAML forbids tabs. They become spaces, unless tabs and spaces both indent, which has no one reading."""
    mixed = re.search(r"^ +[^\s#]", text, re.MULTILINE)
    kept = r"(^[ \t]*(?=[^\s#]))|\t" if mixed else r"(^(?!))|\t"
    return re.sub(
        kept, lambda match: match.group() if match.group(1) is not None else "  ", text, flags=re.MULTILINE
    )


class _Builder:
    def __init__(self, source: str, lines: list[str], folder: Path) -> None:
        self.source, self.lines, self.folder = source, lines, folder
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.nodes = self.aliased = 0

    def place(self, line: int) -> Place:
        line = min(line, len(self.lines) - 1)
        return SetupPlace(self.source, line + 1, self.lines[line], self.folder)

    def document(self, stream: Iterator[Any]) -> Any:
        self.stream = stream
        documents = []
        for event in stream:
            if isinstance(event, events.NodeEvent) and (node := self.node(event, 0)) is not None:
                documents.append(node)
                if len(documents) > 1:
                    place = self.place(event.start_mark.line)
                    raise PhotonsimError("a second document begins here.", "Keep one setup in a file.", place)
        return documents[0] if documents else None

    def node(self, event: Any, depth: int) -> Any:
        place, before = self.place(event.start_mark.line), self.nodes
        if depth > MAX_DEPTH:
            raise PhotonsimError(
                f"the nesting is deeper than the limit of {MAX_DEPTH}.", "Flatten it.", place
            )
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                cure = f"Define &{event.anchor} above, or put the text in quotes."
                raise PhotonsimError(f"the alias *{event.anchor} has no finished anchor.", cure, place)
            value, size = self.anchors[event.anchor]
            self.repeat(size, place)
            return value
        if event.tag is not None:
            raise PhotonsimError(
                f"the YAML tag {event.tag} has no meaning here.", "Remove it, or quote it.", place
            )
        self.nodes += 1
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else located(event.value.strip(), place)
        else:
            value = self.collection(event, depth, place)
        if event.anchor:
            self.anchors[event.anchor] = value, self.nodes - before
        return value

    def repeat(self, nodes: int, place: Place) -> None:
        self.nodes += nodes
        self.aliased += nodes
        if self.aliased > MAX_ALIASED_VALUES:
            raise PhotonsimError(
                f"the aliases stand for more than the limit of {MAX_ALIASED_VALUES:,} values.",
                "Use fewer aliases, or parameters in their place.",
                place,
            )

    def collection(self, start: Any, depth: int, place: Place) -> Items | Entries:
        children = []
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            children.append((self.node(event, depth + 1), event))
        is_list = isinstance(start, events.SequenceStartEvent)
        if is_list:
            _refuse_split_decimals(children, place)
        result = Items(child for child, _ in children) if is_list else self.entries(children)
        result.place = place
        return result

    def entries(self, children: list[tuple[Any, Any]]) -> Entries:
        entries = Entries()
        inherited: dict[str, Any] = {}
        last = None
        for index in range(0, len(children), 2):
            (name, event), (value, _) = children[index : index + 2]
            place = self.place(event.start_mark.line)
            if not isinstance(name, str):
                raise PhotonsimError("a key must be a name.", "Write it as 'name: value'.", place)
            if last and value is None and _splits_a_decimal(children[index - 1], name, event):
                entries[last] = located(f"{entries[last]},{name}", place)
            elif name == "<<":
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise PhotonsimError("'<<' must merge a mapping.", "Write '<<: *anchor'.", place)
                    inherited = other | inherited
            elif name in entries:
                first = next(other for other in entries if other == name).place  # type: ignore[attr-defined]
                raise PhotonsimError(
                    f"duplicate key '{name}'; it is also on line {first.line}.",
                    "Remove or rename one.",
                    place,
                )
            else:
                entries[name], last = value, name
        entries.update({name: value for name, value in inherited.items() if name not in entries})
        return entries


def _splits_a_decimal(previous: tuple[Any, Any], name: str, event: Any) -> bool:
    """In `{angle: 22,5°}` YAML sees a key `5°` without a value, which no setup can mean."""
    value, before = previous
    touching = event.start_mark.index == before.end_mark.index + 1
    return touching and isinstance(value, str) and value[-1:].isdigit() and name[:1].isdigit()


def _refuse_split_decimals(children: list[tuple[Any, Any]], place: Place) -> None:
    """`[0,5 ps, 1 ps]` is three values to YAML. Commas with and without a space give the slip away."""
    pairs = list(itertools.pairwise(children))
    split = [
        isinstance(name, str) and _splits_a_decimal(previous, name, event)
        for previous, (name, event) in pairs
    ]
    spaced = any(after.start_mark.index > before.end_mark.index + 1 for (_, before), (_, after) in pairs)
    if any(split) and spaced:
        (first, _), (second, _) = pairs[split.index(True)]
        raise PhotonsimError(
            f"in a list, '{first},{second}' could be one value or two.",
            "Write decimals with a point, and a space after each comma.",
            place,
        )
