"""What the public functions take, read alike by all of them."""

import os
from collections.abc import Iterable
from numbers import Real

from photonsim.bench.bench import Bench
from photonsim.bench.load import load
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.located import place_of
from photonsim.units.dimensions import TIME
from photonsim.units.expressions import quantity

File = str | os.PathLike[str]
Setup = Bench | File  # or the name of a bundled setup
Time = str | float  # text with a unit, or seconds
Names = str | Iterable[str]


def as_bench(setup: Setup) -> Bench:
    return setup if isinstance(setup, Bench) else load(setup)


def as_names(names: Names) -> list[str]:
    """One name is not a sequence of letters."""
    return [names] if isinstance(names, str) else list(names)


def as_seconds(time: Time, argument: str) -> float:
    """
    >>> as_seconds("2 ms", "window"), as_seconds(3, "window")
    (0.002, 3.0)
    """
    try:
        return float(time) if isinstance(time, Real) else quantity(str(time), TIME)
    except PhotonsimError as error:
        raise error.at(place_of(time) or Place(argument)) from None
