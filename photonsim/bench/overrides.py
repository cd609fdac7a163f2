"""Fixing and sweeping parameters from outside the file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from photonsim.bench.expressions import evaluate
from photonsim.bench.plans import Axis, Range, Steps
from photonsim.bench.references import unused_parameters
from photonsim.bench.scope import Scope
from photonsim.common.errors import PhotonsimError, suggest, warn
from photonsim.common.located import located, place_of
from photonsim.optics.dimensions import ANGLE, BASE_UNITS, NUMBER
from photonsim.optics.kinds import Number, Tolerance, is_number

if TYPE_CHECKING:
    from photonsim.bench.bench import Bench


def vary(bench: "Bench", fixed: Mapping[str, Any], sweep: Mapping[str, Any]) -> "Bench":
    if not fixed and not sweep:
        return bench
    for name, value in (*fixed.items(), *sweep.items()):
        place = place_of(value)
        if name not in bench.parameters:
            raise PhotonsimError(
                f"'{bench.name}' has no parameter '{name}'.", suggest(name, bench.parameters), place
            )
        if name in fixed and name in sweep:
            raise PhotonsimError(f"'{name}' is both fixed and swept.", "Do one of the two.", place)
        if name in bench.analysis.feed_forward:
            raise PhotonsimError(f"'{name}' is set by the feed-forward.", "Change 'analysis' instead.", place)
    scope = Scope(bench)
    values = {name: _fixed_value(scope, name, value) for name, value in fixed.items()}
    axes = {name: _axis_with_units(scope, name, Steps().clean(axis, name)) for name, axis in sweep.items()}
    parameters = {**bench.parameters, **values}
    still_random = any(
        isinstance(value, Tolerance) for value in (*parameters.values(), *(n[-1] for n in bench.numbers()))
    )
    varied = replace(
        bench,
        parameters=parameters,
        sweep={**_without(bench.sweep, fixed, sweep), **axes},
        average_over=_without(bench.average_over, fixed, sweep),
        builds=bench.builds if still_random else None,
    )
    for name, remark in unused_parameters(varied).items():
        if name in fixed or name in sweep:
            warn(remark)
    return varied


def _without(axes: Mapping[str, Axis], *others: Mapping[str, Any]) -> dict[str, Axis]:
    return {name: axis for name, axis in axes.items() if not any(name in other for other in others)}


def _fixed_value(scope: Scope, name: str, value: Any) -> Any:
    if is_number(value) or isinstance(value, str):
        return _with_unit(scope, name, value)
    return Number(scope(name).dimension).clean(value, name)


def _axis_with_units(scope: Scope, name: str, axis: Axis) -> Axis:
    if isinstance(axis, Range):
        return replace(axis, from_=_with_unit(scope, name, axis.from_), to=_with_unit(scope, name, axis.to))
    return tuple(_with_unit(scope, name, value) for value in axis)


def _with_unit(scope: Scope, name: str, value: float | str) -> str:
    """Outside a file a bare number is in radians, seconds or hertz. Its unit is written out here."""
    dimension = scope(name).dimension
    if not isinstance(value, str):
        return Number(dimension).clean(value, name)

    def look_up(other: str) -> Any:
        if other not in scope.bench.parameters:
            raise PhotonsimError(
                f"'{other}' is neither a number nor a parameter.", suggest(other, scope.bench.parameters)
            )
        return scope(other)

    given = evaluate(value, look_up)
    if given.dimension == NUMBER and BASE_UNITS.get(dimension):
        if dimension == ANGLE and not given.free:
            warn(f"{name}={value} has no unit and is read as radians. Add rad or deg to say which you mean.")
        plain = all(char in "0123456789.eE" for char in value.lstrip("-"))
        value = located(f"{value if plain else f'({value})'} {BASE_UNITS[dimension]}", place_of(value))
    scope.replacement(name, value)
    return value
