"""The kinds of value that a key can hold."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError, suggest, warn
from photonsim.common.located import Entries, located, place_of
from photonsim.common.text import printable
from photonsim.optics.declaring.hints import UNKNOWN_TYPES
from photonsim.optics.declaring.sections import Kind, Section, key, key_spelling, mismatch
from photonsim.optics.frequencies import SPEED_OF_LIGHT
from photonsim.units.dimensions import ANGLE, BASE_UNITS, LENGTH, NUMBER, RATE, Dimension, describe
from photonsim.units.quantities import Quantity, require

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
    """An expression, or a `Tolerance` about one. Its range is checked when the bench is evaluated."""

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

    def measure(self, quantity: Quantity, key: str, earlier: Mapping[str, Reals]) -> Reals:
        """The numbers that the part gets. `earlier` holds those of the keys declared before this one."""
        return require(quantity, self.dimension or NUMBER, f"'{key}'")


@dataclass(frozen=True)
class Width(Number):
    """A spectral width, written as a length or a frequency. The part gets it in hertz: Δν = c·Δλ/λ².

    `centre` gives λ from the part's earlier keys.
    """

    dimension: Dimension | None = RATE
    low: float = 0
    high: float = 1e15
    above_low: bool = True
    centre: Callable[[Mapping[str, Reals]], Reals | None] = field(kw_only=True, compare=False)

    def clean(self, value: Any, key: str) -> Any:
        if is_number(value) and value < 1:  # no light is so narrow: these are metres
            return f"{float(value)!r} m"
        return super().clean(value, key)

    def measure(self, quantity: Quantity, key: str, earlier: Mapping[str, Reals]) -> Reals:
        if quantity.fits(RATE):
            return quantity.value
        if not quantity.fits(LENGTH):
            problem = f"'{key}' must be a length or a frequency, but is {describe(quantity.dimension)}."
            raise PhotonsimError(problem, "Give its unit, as in '3 nm' or '100 GHz'.")
        wavelength = self.centre(earlier)
        if wavelength is None:
            problem = f"'{key}' is a length, so it needs the wavelength that it is measured at."
            raise PhotonsimError(problem, "Add the wavelength, or give the width as a frequency.")
        return SPEED_OF_LIGHT * quantity.value / wavelength**2


@dataclass(frozen=True)
class Element(Number):
    """Of a matrix. A plain number is kept as a float and never evaluated, since there may be thousands."""

    def clean(self, value: Any, key: str) -> Any:
        try:
            number = float(value) if is_number(value) or isinstance(value, str) else math.nan
        except (ValueError, OverflowError):
            number = math.nan
        return number if math.isfinite(number) else super().clean(value, key)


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
class OneOrTwo(Kind):
    """One value for both photons of a pair, or a list with one for each."""

    item: Kind

    def clean(self, value: Any, key: str) -> Any:
        return (ListOf(self.item, 2, 2) if is_list(value) else self.item).clean(value, key)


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


def numbers_of(section: Section) -> Iterator[tuple[str, Number, Any]]:
    """The name, kind and value of each number that is set. Those in lists and sections get dotted names."""
    for entry in section.declared():
        yield from _numbers_in(getattr(section, entry.attribute), entry.kind, entry.name)


def _numbers_in(value: Any, kind: Kind, name: str) -> Iterator[tuple[str, Number, Any]]:
    if value is None or isinstance(value, float):
        return
    if isinstance(kind, Number):
        yield name, kind, value
    elif isinstance(kind, Nested | Either) and isinstance(value, Section):
        yield from ((f"{name}.{inner}", *rest) for inner, *rest in numbers_of(value))  # type: ignore[misc]
    elif isinstance(kind, ListOf | OneOrTwo) and isinstance(value, tuple):
        for index, item in enumerate(value):
            if not isinstance(item, float):
                yield from _numbers_in(item, kind.item, f"{name}.{index}")
    elif isinstance(kind, OneOrTwo):
        yield from _numbers_in(value, kind.item, name)


def with_number(holder: Any, name: str, change: Callable[[Any], Any]) -> Any:
    """A copy of a section in which `change` has replaced the value that `numbers_of` calls `name`."""
    if not name:
        return change(holder)
    first, _, rest = name.partition(".")
    if isinstance(holder, tuple):
        index = int(first)
        return (*holder[:index], with_number(holder[index], rest, change), *holder[index + 1 :])
    return replace(holder, **{first: with_number(getattr(holder, first), rest, change)})


def refuse_repeats(names: Iterable[str], title: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise PhotonsimError(
                f"'{name}' appears twice in {title}.", "Remove or rename one.", place_of(name)
            )
        seen.add(name)


@dataclass(frozen=True)
class Tolerance(Section):
    """A value known only within a spread. It is drawn anew for each build of the optical table."""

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
