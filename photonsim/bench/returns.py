"""Joining each `back` to the part that it passes again."""

from collections.abc import Sequence
from dataclasses import replace

from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.located import place_of
from photonsim.optics.components import Back, Component


def join_returns(optics: Sequence[Component]) -> tuple[Component, ...]:
    """A `back` through a group becomes one for each of its parts, last first. These parts get names."""
    if not any(isinstance(part, Back) for part in optics):
        return tuple(optics)
    names = {part.name for part in optics}
    groups = {part.through for part in optics if isinstance(part, Back)} - names
    optics = [
        replace(part, name=f"{part.group}.{[other.group for other in optics[: index + 1]].count(part.group)}")
        if part.group in groups and not part.name
        else part
        for index, part in enumerate(optics)
    ]
    return tuple(
        new for part in optics for new in (_joined(part, optics) if isinstance(part, Back) else [part])
    )


def _joined(back: Back, optics: Sequence[Component]) -> list[Back]:
    passed = [part for part in optics if part.name == back.through]
    passed = passed or [part for part in optics[::-1] if part.group == back.through]
    place = place_of(back.through, back)
    if not passed:
        known = dict.fromkeys(name for part in optics for name in (part.name, part.group) if name)
        cure = suggest(back.through, known) if known else "Give the part a 'name'."
        raise PhotonsimError(f"no part, block or group is named '{back.through}'.", cure, place)
    if any(isinstance(part, Back) for part in passed):
        raise PhotonsimError(f"'{back.through}' is a way back, or holds one.", "Name the part itself.", place)
    own = list(dict.fromkeys(path for part in passed[::-1] for path in part.ports))
    given = back.paths or ((back.path,) if back.path else None)
    if given and len(given) != len(own):
        problem = f"'{back.through}' has {len(own)} path(s), and the way back through it has {len(given)}."
        raise PhotonsimError(problem, f"Give one for each of: {', '.join(own)}.", place)
    if passed[0].name == back.through:
        return [replace(back, found=passed[0])]
    renamed = dict(zip(own, given or own, strict=True))
    return [
        replace(
            back,
            through=str(part.name),
            name=back.name and f"{back.name}.{index + 1}",
            path=None,
            paths=given and tuple(renamed[path] for path in part.ports),
            found=part,
        )
        for index, part in enumerate(passed)
    ]
