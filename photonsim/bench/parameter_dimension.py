"""The dimension of a parameter."""

import numpy as np

from photonsim.bench.dependencies import reached_from
from photonsim.bench.scope import Scope
from photonsim.bench.spec import BenchSpec
from photonsim.common.errors import PhotonsimError
from photonsim.units.dimensions import BASE_UNITS, NUMBER, Dimension
from photonsim.units.quantities import ANY_DIMENSION, Quantity


def dimension_of(bench: BenchSpec, name: str) -> Dimension:
    """That of its value. A bare 0 takes the first dimension with which each key that uses it gets its own.

    So x is a time in ``time: x``, a length in ``time: x / speed_of_light``, and a plain number in
    ``time: x * 1 fs``.
    """
    written = Scope(bench)(name)
    if written.free != ANY_DIMENSION:
        return written.dimension
    uses = [(kind, value) for *_, kind, value in bench.numbers() if name in reached_from(bench, value)]

    def suits(dimension: Dimension) -> bool:
        trial = Scope(bench, {name: lambda _: Quantity(np.array(1.0), dimension)})
        try:
            return all(trial.value(value, "").fits(kind.dimension or NUMBER) for kind, value in uses)
        except PhotonsimError:
            return False

    return next(filter(suits, BASE_UNITS), NUMBER)
