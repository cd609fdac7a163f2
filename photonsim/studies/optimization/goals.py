"""What is optimized and under which conditions, as expressions of figures of merit and parameters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError, Place, suggest
from photonsim.studies.optimization.simulator import Outcome
from photonsim.studies.search.comparisons import Comparison, comparisons
from photonsim.units.dimensions import NUMBER, Dimension
from photonsim.units.expressions import evaluate, names_in
from photonsim.units.quantities import Quantity, require

_NEEDS = {
    "fidelity": "tomography with a 'target'",
    "purity": "tomography",
    "p_success": "'failure' channels under 'analysis'",
    "fidelity_spread": "a value with a tolerance",
}


class Goals:
    """`sense` is +1 to minimize the objective and −1 to maximize it. There need not be one.

    Figures have their names in summary.csv. One such as ``rate_A-B`` would read as a difference, so inside an
    expression it becomes ``rate(rate_A-B)``, which the parser takes as a single name.
    """

    def __init__(
        self,
        bench: Bench,
        figures: Mapping[str, Dimension],
        objective: str | None,
        sense: int,
        conditions: Sequence[str],
    ) -> None:
        self.bench, self.figures, self.objective, self.sense = bench, figures, objective, sense
        odd = sorted((name for name in figures if not name.isidentifier()), key=len, reverse=True)
        self._odd = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, odd))})(?!\w)") if odd else None
        self.conditions: list[Comparison] = []
        self._sides: list[tuple[str, Place]] = []
        if objective is not None:
            place = Place(f"--{'minimize' if sense > 0 else 'maximize'} {objective}")
            if comparisons(self._readable(objective)):
                raise PhotonsimError("this is a condition.", "Give it with --subject-to.", place)
            self._sides.append((self._readable(objective), place))
        for text in conditions:
            place = Place(f"--subject-to {text}")
            if not (found := comparisons(self._readable(text))):
                cure = 'Compare with >=, <= or ==, in quotes: --subject-to "p_success >= 0.5".'
                raise PhotonsimError("this is not a comparison.", cure, place)
            self.conditions += found
            self._sides += ((side, place) for one in found for side in (one.left, one.right))
        for text, place in self._sides:
            self._check_names(text, place)

    def _readable(self, text: str) -> str:
        return self._odd.sub(r"rate(\1)", text) if self._odd else text

    def wording(self, text: str) -> str:
        """As the user wrote it."""
        return re.sub(r"rate\(([^()]*)\)", lambda m: m[1] if m[1] in self.figures else m[0], text)

    def _figure(self, name: str) -> str | None:
        inner = name.removeprefix("rate(").removesuffix(")")
        options = (name,) if inner == name else (f"rate_{inner}", inner)
        return next((option for option in options if option in self.figures), None)

    def _check_names(self, text: str, place: Place) -> None:
        try:
            unknown = [n for n in names_in(text) if not self._figure(n) and n not in self.bench.parameters]
        except PhotonsimError as error:
            raise error.at(place) from None
        for name in unknown:
            cure = f"That needs {_NEEDS[name]}." if name in _NEEDS else suggest(name, self.figures)
            if name.startswith("rate("):  # the nearest name would be another channel
                cure = suggest("", (one for one in self.figures if one.startswith("rate_")))
            raise PhotonsimError(
                f"'{self.bench.name}' has no figure of merit or parameter '{name}'.", cure, place
            )

    @property
    def count(self) -> int:
        """Of `sides`."""
        return len(self._sides)

    def sides(self, outcome: Outcome) -> list[Quantity]:
        """The objective, if there is one, and the left and right side of each condition: (points,) each."""
        count = len(next(iter(outcome.figures.values())))

        def look_up(name: str) -> Quantity:
            if figure := self._figure(name):
                return Quantity(outcome.figures[figure], self.figures[figure])
            one = outcome.scope(name)
            if one.value.size > len(np.atleast_1d(one.value)):
                raise PhotonsimError(f"'{name}' has no single value at a point.", "Use a fixed parameter.")
            return replace(one, value=one.value.ravel())

        found: list[Quantity] = []
        for index, (text, place) in enumerate(self._sides):
            try:
                one = evaluate(text, look_up)
                found.append(replace(one, value=np.broadcast_to(one.value, count)))
                if index and (len(self._sides) - index) % 2:
                    found[-2:] = _comparable(*found[-2:])
            except PhotonsimError as error:
                raise error.at(place) from None
        return found

    def misses(self, sides: Reals) -> Reals:
        """(..., conditions) from the values (..., sides). An inequality holds where this is not positive."""
        pairs = sides[..., sides.shape[-1] % 2 :]
        return np.asarray((pairs[..., ::2] - pairs[..., 1::2]) * [one.sign for one in self.conditions])


def _comparable(left: Quantity, right: Quantity) -> list[Quantity]:
    dimension = right.dimension if left.fits(NUMBER) else left.dimension
    return [Quantity(require(side, dimension, "each side"), dimension) for side in (left, right)]
