"""The values of a bench's parameters over a batch."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsim.bench.plates import at_rest
from photonsim.bench.spec import BenchSpec
from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.common.records import record
from photonsim.numerics import random_streams
from photonsim.optics.declaring.kinds import Tolerance
from photonsim.units.dimensions import NUMBER
from photonsim.units.expressions import evaluate
from photonsim.units.quantities import Quantity, alike, require


@record
class Draws:
    """Where tolerances get their randomness. The index arrays broadcast over the batch."""

    seed: int
    build: NDArray[np.int64]
    setting: NDArray[np.int64]  # counted over the whole sweep

    def deviation(self, tolerance: Tolerance, address: str) -> NDArray[np.float64]:
        """In units of the spread. A build is the same bench at every point of a sweep."""
        root = random_streams.root_key(self.seed, f"tolerance/{address}")
        drawn = random_streams.derive(root, self.setting if tolerance.drift else self.build)
        return (
            random_streams.normal(drawn)
            if tolerance.sigma is not None
            else 2 * random_streams.uniform(drawn) - 1
        )


Binding = ArrayLike | Callable[["Scope"], Quantity]


class Scope:
    """Evaluates expressions. Without `draws`, each tolerance is at its mean.

    `bound` gives parameters and tomography's plate angles other values than the bench's own: arrays in
    radians, seconds or hertz that broadcast together, or functions of the scope.
    A bound parameter keeps the spread of its tolerance.
    """

    def __init__(
        self, bench: BenchSpec, bound: Mapping[str, Binding] | None = None, draws: Draws | None = None
    ) -> None:
        self.bench, self.bound, self.draws = bench, bound or {}, draws
        self._known: dict[str, Quantity] = {}
        self._defaults = Scope(bench) if self.bound else self

    def __call__(self, name: str) -> Quantity:
        if name not in self._known:
            self._known[name] = self._look_up(name)
        return self._known[name]

    def _look_up(self, name: str) -> Quantity:
        if name not in self.bound:
            if name in self.bench.parameters:
                return self.value(self.bench.parameters[name], f"parameters/{name}")
            return at_rest(name)
        binding = self.bound[name]
        given, written = (
            binding(self) if callable(binding) else self.like(name, binding),
            self.bench.parameters.get(name),
        )
        return (
            self._scattered(given, written, f"parameters/{name}") if isinstance(written, Tolerance) else given
        )

    def refuse_missing_units(self, name: str, values: Iterable[str]) -> None:
        """In `10:100kHz:3` the 10 is more likely a slip than 10 Hz."""
        given = {text: evaluate(text, self) for text in values}
        strict = {text: quantity.dimension for text, quantity in given.items() if not quantity.free}
        bare = [text for text, dimension in strict.items() if dimension == NUMBER]
        if bare and len(bare) < len(strict):
            problem = f"among the values of '{name}', {bare[0]} has no unit while others have one."
            raise PhotonsimError(problem, "Give each its unit.", place_of(bare[0]))

    def like(self, name: str, value: ArrayLike) -> Quantity:
        """Numbers in radians, seconds or hertz, with the dimension of the parameter `name`."""
        default = self._defaults(name)
        return Quantity(np.asarray(value, float), default.dimension, default.free)

    def replacement(self, name: str, value: float | str) -> Quantity:
        """Another value for a parameter. It must have the parameter's dimension, if that has one."""
        if not isinstance(value, str):
            return self.like(name, value)
        result, dimension = evaluate(value, self), self._defaults(name).dimension
        try:
            return result if dimension == NUMBER else self.like(name, require(result, dimension, f"'{name}'"))
        except PhotonsimError as error:
            raise error.at(place_of(value)) from None

    def value(self, value: Any, address: str) -> Quantity:
        """An expression or a tolerance. `address` names the random stream of a tolerance."""
        if not isinstance(value, Tolerance):
            return evaluate(value, self)
        return self._scattered(evaluate(value.mean, self), value, address)  # type: ignore[arg-type]

    def _scattered(self, mean: Quantity, value: Tolerance, address: str) -> Quantity:
        spread = evaluate(value.sigma if value.sigma is not None else value.half_width, self)  # type: ignore[arg-type]
        if not (np.isfinite(spread.value) & (spread.value >= 0)).all():
            raise PhotonsimError("the spread is negative or not finite.", "Give 0 or more.", value.place)
        drawn = mean.value + spread.value * self.draws.deviation(value, address) if self.draws else mean.value
        try:
            return alike(drawn, (mean, spread))
        except PhotonsimError as error:
            raise error.at(value.place) from None
