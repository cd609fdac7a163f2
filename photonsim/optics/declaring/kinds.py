"""The kinds of value that a key can hold."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from photonsim.common.errors import PhotonsimError, suggest, warn
from photonsim.common.located import Entries, located, place_of
from photonsim.common.text import printable
from photonsim.optics.declaring.hints import UNKNOWN_TYPES
from photonsim.optics.declaring.sections import Kind, Section, key, key_spelling, mismatch
from photonsim.units.dimensions import ANGLE, BASE_UNITS, NUMBER, Dimension, describe

MAX_NAME_LENGTH = 100


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


@dataclass(frozen=True)
class Expression(Kind):
    """Text such as ``n * alpha / 2`` or ``2 ns``. A Python number is in radians, seconds or hertz."""

    dimension: Dimension | None = None

    def clean(self, value: Any, key: str) -> Any:
        if is_number(value):
            if self.dimension == ANGLE and 2 * math.pi < abs(value) < math.inf and 2 * value % 1 == 0:
                warn(
                    f"a number for '{key}' is read as radians, but looks like degrees. Write, say, '45 deg'."
                )
            number = int(value) if isinstance(value, numbers.Integral) else float(value)
            return f"{number!r} {BASE_UNITS[self.dimension or NUMBER]}".strip()
        if not isinstance(value, str):
            raise mismatch(key, describe(self.dimension) if self.dimension else "a value", value)
        return value


@dataclass(frozen=True)
class Number(Expression):
    """An expression, or a `Tolerance` about one. Its range is checked when the table is evaluated."""

    low: float = -math.inf
    high: float = math.inf
    above_low: bool = False
    whole: bool = False
    infinite: bool = False
    ideal: str | None = None  # the value for a perfect part, where this key is an imperfection

    def clean(self, value: Any, key: str) -> Any:
        if isinstance(value, Mapping):
            value = Tolerance.from_mapping(value, f"the tolerance of '{key}'")
        if not isinstance(value, Tolerance):
            return super().clean(value, key)
        mean, sigma, half_width = (
            None if item is None else Expression.clean(self, item, key)
            for item in (value.mean, value.sigma, value.half_width)
        )
        return Tolerance(mean, sigma, half_width, value.drift, place=value.place)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Scalar(Kind):
    """A number or text whose unit the enclosing key decides."""

    def clean(self, value: Any, key: str) -> Any:
        if not (is_number(value) or isinstance(value, str)):
            raise mismatch(key, "a value", value)
        return value


@dataclass(frozen=True)
class Count(Kind):
    """A whole number, written out."""

    low: int
    high: int

    def clean(self, value: Any, key: str) -> int:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not (self.low <= number <= self.high and number.is_integer()):
            raise mismatch(key, f"a whole number from {self.low} to the limit of {self.high:,}", value)
        return int(number)


@dataclass(frozen=True)
class Flag(Kind):
    def clean(self, value: Any, key: str) -> bool:
        word = key_spelling(value)
        if word not in ("true", "false", "yes", "no"):
            raise mismatch(key, "true or false", value)
        return word in ("true", "yes")


@dataclass(frozen=True)
class Prose(Kind):
    def clean(self, value: Any, key: str) -> str:
        if not isinstance(value, str):
            raise mismatch(key, "text", value)
        return value


@dataclass(frozen=True)
class Name(Kind):
    """Any short line of text."""

    def clean(self, value: Any, key: str) -> str:
        if not (isinstance(value, str) or is_number(value)):
            raise mismatch(key, "a name", value)
        name = str(value).strip()
        if not name or printable(name, MAX_NAME_LENGTH) != name:
            raise mismatch(key, f"a name of 1 to {MAX_NAME_LENGTH} printable characters", value)
        return located(name, place_of(value))


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[str, ...]

    def clean(self, value: Any, key: str) -> str:
        for option in self.options:
            if isinstance(value, str) and key_spelling(value) == option.lower():
                return option
        raise mismatch(key, f"one of {', '.join(self.options)}", value)


@dataclass(frozen=True)
class ListOf(Kind):
    item: Kind
    least: int = 0
    most: int = 1000
    distinct: bool = False

    def clean(self, value: Any, key: str) -> tuple[Any, ...]:
        nested = isinstance(self.item, ListOf)
        if not is_list(value) or (nested and not all(map(is_list, value))):
            example = "[[first, second]], with two pairs of brackets" if nested else "[first, second]"
            culprit = next(item for item in value if not is_list(item)) if is_list(value) else value
            raise mismatch(key, "a list of lists" if nested else "a list", culprit, f"{key}: {example}")
        if not self.least <= len(value) <= self.most:
            wanted = (
                self.least if self.least == self.most else f"from {self.least} to the limit of {self.most}"
            )
            raise PhotonsimError(
                f"'{key}' has {len(value)} entries.",
                f"The number of entries must be {wanted}.",
                place_of(value),
            )
        try:
            items = tuple(self.item.clean(item, key) for item in value)
        except PhotonsimError as error:
            raise error.at(place_of(value)) from None
        if self.distinct:
            refuse_repeats(items, f"'{key}'")
        return items


@dataclass(frozen=True)
class MapOf(Kind):
    """Values under names of the user's choice."""

    item: Kind
    most: int = 1000

    def clean(self, value: Any, key: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise mismatch(key, "a mapping of names to values", value, f"{key}: {{name: value}}")
        if len(value) > self.most:
            raise PhotonsimError(
                f"'{key}' has {len(value)} entries; the limit is {self.most}.", "Use fewer.", place_of(value)
            )
        names = [Name().clean(name, key) for name in value]
        refuse_repeats(names, f"'{key}'")
        cleaned = {}
        for name, item in zip(names, value.values(), strict=True):
            try:
                cleaned[name] = self.item.clean(item, name)
            except PhotonsimError as error:
                raise error.at(place_of(name)) from None
        return cleaned


@dataclass(frozen=True)
class Nested(Kind):
    section: type[Section]

    def clean(self, value: Any, key: str) -> Section:
        return value if isinstance(value, self.section) else self.section.from_mapping(value, f"'{key}'")


@dataclass(frozen=True)
class Either(Kind):
    """One kind where the value is a mapping, and another where it is not."""

    plain: Kind
    nested: Nested

    def clean(self, value: Any, key: str) -> Any:
        return (self.nested if isinstance(value, Mapping | Section) else self.plain).clean(value, key)


@dataclass(frozen=True, eq=False)
class Typed(Kind):
    """One of several sections, chosen by the key ``type``."""

    types: Mapping[str, type[Section]]

    def clean(self, value: Any, key: str) -> Any:
        if isinstance(value, tuple(self.types.values())):
            return value
        if not isinstance(value, Mapping):
            example = f"- {{type: {next(iter(self.types))}, ...}}"
            raise mismatch(key, "a list of mappings, each with a 'type'", value, example)
        rest = Entries({name: item for name, item in value.items() if key_spelling(name) != "type"})
        rest.place = place_of(value)
        written = [item for name, item in value.items() if key_spelling(name) == "type"]
        if len(written) != 1:
            cure = f"Give it one 'type' from: {', '.join(self.types)}."
            raise PhotonsimError(
                f"an entry of '{key}' has {len(written) or 'no'} 'type' keys.", cure, rest.place
            )
        name = key_spelling(written[0])
        if name not in self.types:
            raise PhotonsimError(
                f"unknown type '{written[0]}' in '{key}'.",
                UNKNOWN_TYPES.get(name) or suggest(name, self.types),
                place_of(written[0], value),
            )
        return self.types[name].from_mapping(rest, f"this {name}")


def refuse_repeats(names: Iterable[str], title: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise PhotonsimError(
                f"'{name}' stands twice in {title}.", "Remove or rename one.", place_of(name)
            )
        seen.add(name)


@dataclass(frozen=True)
class Tolerance(Section):
    """A value known only within a spread. It is drawn anew for each build of the table."""

    mean: float | str = key(Scalar(), "The centre of the distribution.")
    sigma: float | str | None = key(Scalar(), "The standard deviation of a normal distribution.", None)
    half_width: float | str | None = key(Scalar(), "Half the width of a uniform distribution.", None)
    drift: bool = key(Flag(), "Draw it again for each setting.", False)

    def check(self) -> None:
        self.refuse_together("sigma", "half_width")
        if self.sigma is None and self.half_width is None:
            raise PhotonsimError(
                "a tolerance needs a spread.", "Add 'sigma' (normal) or 'half_width' (uniform)."
            )


def spread_in_words(tolerance: Tolerance) -> str:
    size, shape = (
        (tolerance.half_width, "uniform") if tolerance.sigma is None else (tolerance.sigma, "normal")
    )
    return f"± {size} ({shape}{', drifting' * tolerance.drift})"


Value = float | str | Tolerance
