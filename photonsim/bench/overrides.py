"""Fixing and sweeping parameters from outside the file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from photonsim.bench.dependencies import texts, unused_parameters
from photonsim.bench.parameter_dimension import dimension_of
from photonsim.bench.plans import Axis, Range, Steps
from photonsim.bench.scope import Scope
from photonsim.bench.spec import BenchSpec
from photonsim.common.errors import PhotonsimError, suggest, warn
from photonsim.common.located import located, place_of
from photonsim.optics.declaring.kinds import Number, Tolerance, is_number
from photonsim.units.dimensions import ANGLE, BASE_UNITS, NUMBER, Dimension
from photonsim.units.expressions import evaluate, names_in

AnyBench = TypeVar("AnyBench", bound=BenchSpec)


def vary(bench: AnyBench, fixed: Mapping[str, Any], sweep: Mapping[str, Any]) -> AnyBench:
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
        for text in texts(
            Steps().clean(value, name) if name in sweep else value if isinstance(value, str) else ()
        ):
            if unknown := [other for other in names_in(text) if other not in bench.parameters]:
                problem = f"'{unknown[0]}' is neither a number nor a parameter."
                raise PhotonsimError(problem, suggest(unknown[0], bench.parameters), place)
    scope = Scope(bench)
    values = {name: _fixed_value(scope, name, value) for name, value in fixed.items()}
    axes: dict[str, Axis] = {
        located(name, place_of(axis)): _axis(scope, name, axis) for name, axis in sweep.items()
    }
    average_over = _without(bench.average_over, fixed, sweep)
    varied = replace(
        bench,
        parameters={**bench.parameters, **values},
        sweep={**_without(bench.sweep, fixed, sweep), **axes},
        average_over=average_over,
        analysis=bench.analysis.keeping_stepped(average_over),
    )
    for title in bench.analysis.across_settings:
        if title not in varied.analysis.across_settings:
            warn(f"'{title}' is left out, because a parameter that it runs across is now fixed or swept.")
    for name, remark in unused_parameters(varied).items():
        if name in fixed or name in sweep:
            warn(remark)
    return varied


def _without(axes: Mapping[str, Axis], *others: Mapping[str, Any]) -> dict[str, Axis]:
    return {name: axis for name, axis in axes.items() if not any(name in other for other in others)}


def _fixed_value(scope: Scope, name: str, value: Any) -> Any:
    dimension, written = dimension_of(scope.bench, name), scope.bench.parameters[name]
    if not (is_number(value) or isinstance(value, str)):
        return Number(dimension).clean(value, name)
    text = _with_unit(scope, name, value, dimension)
    return replace(written, mean=text) if isinstance(written, Tolerance) else text


def _axis(scope: Scope, name: str, given: Any) -> Axis:
    axis, dimension = Steps().clean(given, name), dimension_of(scope.bench, name)
    scope.refuse_missing_units(name, texts(axis))
    if isinstance(axis, Range):
        first, last = (_with_unit(scope, name, end, dimension) for end in (axis.from_, axis.to))
        return replace(axis, from_=first, to=last)
    return tuple(_with_unit(scope, name, value, dimension) for value in axis)


def _with_unit(scope: Scope, name: str, value: float | str, dimension: Dimension) -> str:
    """Outside a file a bare number is in radians, seconds or hertz. Its unit is written out here."""
    if not isinstance(value, str):
        return Number(dimension).clean(value, name)
    given = evaluate(value, scope)
    if given.dimension == NUMBER and BASE_UNITS.get(dimension):
        if dimension == ANGLE and not given.free:
            warn(f"{name}={value} has no unit and is read as radians. Add rad or deg to say which you mean.")
        plain = all(char in "0123456789.eE" for char in value.lstrip("-"))
        value = located(f"{value if plain else f'({value})'} {BASE_UNITS[dimension]}", place_of(value))
    scope.replacement(name, value)
    return value
