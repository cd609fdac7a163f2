"""Laying a setup file over the one that it extends."""

from typing import Any

from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.located import Entries, Items, place_of
from photonsim.optics.declaring.sections import key_spelling, mismatch

_PART_LISTS = ("sources", "optics")
_PLACE_KEYS = ("name", "group", "path", "paths")
_NOT_INHERITED = ("name", "description")
# Their entries are replaced whole: half of a range, tolerance or target means nothing.
_WHOLE_ENTRIES = ("parameters", "sweep", "average_over", "ideal", "quantities", "feed_forward")
_USER_NAMED = (*_WHOLE_ENTRIES, "detectors", "correct", "blocks")


def extend(base: Entries, changes: Entries) -> Entries:
    """Mappings merge key by key, null removes a key, and a list replaces a list."""
    inherited = Entries(
        {name: value for name, value in base.items() if key_spelling(name) not in _NOT_INHERITED}
    )
    inherited.place = changes.place
    return _merge(inherited, changes, "")


def _merge(base: Entries, changes: Entries, title: str) -> Entries:
    spelling = str if title in _USER_NAMED else key_spelling
    merged = Entries(base)
    merged.place = changes.place
    inherited = {spelling(name): name for name in base}
    for name, value in changes.items():
        old_name = inherited.pop(spelling(name), None)
        inner = "" if title in _USER_NAMED else key_spelling(name)
        if old_name is None:
            if value is None:
                raise PhotonsimError(f"there is no '{name}' to remove.", suggest(name, base), place_of(name))
            merged[name] = value
        elif value is None:
            del merged[old_name]
        elif inner in _PART_LISTS and isinstance(value, Entries) and isinstance(base[old_name], Items):
            merged[old_name] = _change_parts(base[old_name], value, inner)
        elif _both_mappings(base[old_name], value) and title not in _WHOLE_ENTRIES and inner != "target":
            merged[old_name] = _merge(base[old_name], value, inner)
        else:
            merged[old_name] = value
    return merged


def _both_mappings(old: Any, new: Any) -> bool:
    """Two tolerances are values, not sections: the new one replaces the old."""
    return isinstance(old, Entries) and isinstance(new, Entries) and _entry(new, "mean") is None


def _entry(part: Any, wanted: str) -> Any:
    entries = part.items() if isinstance(part, dict) else ()
    return next((value for name, value in entries if key_spelling(name) == wanted), None)


def _change_parts(parts: Items, changes: Entries, title: str) -> Items:
    """Change, remove or add parts by name. A new part goes `after` or `before` another, or else last."""
    result = Items(parts)
    result.place = changes.place

    def position(name: Any, cure: str = "") -> int:
        names = [_entry(part, "name") for part in result]
        if name not in names:
            known = [other for other in names if isinstance(other, str)]
            problem = f"the extended setup has no part named '{name}' in '{title}'."
            raise PhotonsimError(problem, suggest(str(name), known) + cure, place_of(name, changes))
        return names.index(name)

    for name, change in changes.items():
        if change is None:
            del result[position(name)]
            continue
        if not isinstance(change, Entries):
            raise mismatch(name, "a mapping of the keys to change, or null to remove the part", change)
        after, before = _entry(change, "after"), _entry(change, "before")
        if after is not None and before is not None:
            raise PhotonsimError(f"'{name}' has both 'after' and 'before'.", "Keep one.", change.place)
        keys = Entries(
            {key: value for key, value in change.items() if key_spelling(key) not in ("after", "before")}
        )
        keys.place = change.place
        if _identity(change) is not None and name not in [_entry(part, "name") for part in result]:
            index, part = len(result), _merge(Entries(name=name), keys, "")
        else:
            index = position(name, " A new part needs a 'type' or a 'block'.")
            part = _merge(_inherited(result.pop(index), change), keys, "")
        if after is not None or before is not None:
            index = position(after) + 1 if after is not None else position(before)
        result.insert(index, part)
    return result


def _identity(part: Any) -> tuple[str, str] | None:
    """What kind of part it is."""
    given = ((name, _entry(part, name)) for name in ("type", "block"))
    return next(((name, key_spelling(value)) for name, value in given if value is not None), None)


def _inherited(part: Entries, change: Entries) -> Entries:
    """A part that changes its type keeps only its place: a splitter's transmission would undo a pbs."""
    kept = (*_PLACE_KEYS, *map(key_spelling, change))
    if _identity(change) in (None, _identity(part)):
        return part
    return Entries({name: value for name, value in part.items() if key_spelling(name) in kept})
