"""Text, lists and mappings that remember the line they were read from."""

from typing import Any

from photonsim.common.errors import Place


class Text(str):
    place: Place | None = None


class Items(list[Any]):
    place: Place | None = None


class Entries(dict[str, Any]):
    place: Place | None = None


def located(text: str, place: Place | None) -> Text:
    result = Text(text)
    result.place = place
    return result


def place_of(*candidates: object) -> Place | None:
    """The place of the first candidate that has one. Values made in Python have none."""
    return next((place for item in candidates if (place := getattr(item, "place", None))), None)
