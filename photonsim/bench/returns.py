"""Joining each `back` to the part that it passes again."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from photonsim.bench.blocks.expansion import Expansion
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.located import place_of
from photonsim.optics.components import Back, Component, Dump


def join_returns(expanded: Expansion) -> tuple[Component, ...]:
    """A `back` through a block or group becomes one for each of its parts, last first. These get names."""
    optics = list(expanded.optics)
    if not any(isinstance(part, Back) for part in optics):
        return tuple(optics)
    holders = [(*outer, part.group) for part, outer in zip(optics, expanded.enclosing, strict=True)]
    wanted = {part.through for part in optics if isinstance(part, Back)} - {part.name for part in optics}
    for index, part in enumerate(optics):
        if not part.name and wanted.intersection(holders[index]):
            number = [other.group for other in optics[: index + 1]].count(part.group)
            optics[index] = replace(part, name=f"{part.group}.{number}")
    joined: list[Component] = []
    for part in optics:
        if not isinstance(part, Back):
            joined.append(part)
            continue
        passed = _passed(part, optics, holders)
        elsewhere = {path for other in optics if other not in passed for path in other.ports}
        joined += _joined(part, passed, expanded.private_paths - elsewhere)
    return tuple(joined)


def _passed(back: Back, optics: list[Component], holders: list[tuple[str | None, ...]]) -> list[Component]:
    """In the order of the way there. `holders` names the blocks and groups that hold each part."""
    passed = [part for part in optics if part.name == back.through]
    passed = passed or [part for part, names in zip(optics, holders, strict=True) if back.through in names]
    place = place_of(back.through, back)
    if not passed:
        names = (name for part, outer in zip(optics, holders, strict=True) for name in (part.name, *outer))
        known = dict.fromkeys(filter(None, names))
        cure = suggest(back.through, known) if known else "Give the part a 'name'."
        raise PhotonsimError(f"no part, block or group is named '{back.through}'.", cure, place)
    if any(isinstance(part, Back) for part in passed):
        raise PhotonsimError(f"'{back.through}' is a way back, or holds one.", "Name the part itself.", place)
    return passed


def _joined(back: Back, passed: Sequence[Component], private: Collection[str]) -> list[Component]:
    """A private path that ends in a dump is no port of the way back, and ends in a dump again."""
    alone = passed[0].name == back.through
    dumped = [path for part in passed if isinstance(part, Dump) and not alone for path in part.ports]
    hidden = dict.fromkeys(path for path in dumped if path in private)
    own = list(dict.fromkeys(path for part in passed for path in part.ports if path not in hidden))
    given = back.paths or ((back.path,) if back.path else None)
    if given and len(given) != len(own):
        raise PhotonsimError(
            f"'{back.through}' has {len(own)} path(s), and the way back through it has {len(given)}.",
            f"Give one for each of: {', '.join(own)}.",
            place_of(back.through, back),
        )
    if alone:
        return [replace(back, found=passed[0])]
    renamed = dict(zip(own, given or own, strict=True))
    parts: list[Component] = []
    for number, part in enumerate(passed[::-1], 1):
        paths = tuple(renamed.get(path, path) for path in part.ports)
        if isinstance(part, Dump):
            parts += [Dump(path, group=back.group, place=back.place) for path in paths]
        else:
            name = back.name and f"{back.name}.{number}"
            parts.append(
                replace(back, through=str(part.name), name=name, path=None, paths=given and paths, found=part)
            )
    return parts + [Dump(path, group=back.group, place=back.place) for path in hidden]
