"""The setup with the optimal values in it. Over a sweep, each is a look-up by the swept parameters."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.dependencies import reached_from, unused_parameters
from photonsim.common.aliases import Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.studies.search.written import with_means, written
from photonsim.units.dimensions import Dimension
from photonsim.units.quantities import Quantity

MAX_VALUES = 2000  # free parameters times points: what the expressions of one setup can hold

_LONGEST = 440  # letters of a branch, so that two fit into an expression


def tuned_bench(bench: Bench, values: Mapping[str, Quantity], swept: Mapping[str, Quantity]) -> Bench:
    """All values are arrays over the points of the sweep, in order."""
    texts: dict[str, str] = {}
    for name, one in values.items():
        texts[name] = _LookUp(bench, name, one.value, one.dimension, swept, texts).text(
            np.arange(len(one.value))
        )
    return _without_idle_formulas(replace(bench, parameters=with_means(bench.parameters, texts)))


def _without_idle_formulas(bench: Bench) -> Bench:
    """A free parameter may have had a formula, whose steps nothing uses now. Each run would warn of them."""
    planned = (*bench.sweep, *bench.average_over, *bench.analysis.feed_forward, *bench.ideal)
    idle = {name for name in unused_parameters(bench) if reached_from(bench, bench.parameters[name])}
    kept = [name for name in bench.parameters if name not in idle or name in planned]
    needed = reached_from(bench, [kept, bench.ideal.values(), [one.that for one in bench.requires]])
    parameters = {name: value for name, value in bench.parameters.items() if name in needed}
    try:
        return replace(bench, parameters=parameters)
    except PhotonsimError:  # another section still names one
        return bench


class _LookUp:
    """A binary tree of ``if(swept < threshold, ..., ...)``. Long branches become parameters of their own."""

    def __init__(
        self,
        bench: Bench,
        name: str,
        values: Reals,
        dimension: Dimension,
        swept: Mapping[str, Quantity],
        branches: dict[str, str],
    ) -> None:
        self.values, self.dimension, self.swept, self.branches = values, dimension, swept, branches
        taken = {*bench.parameters, *bench.analysis.quantities}
        self.names = (own for number in count(1) if (own := f"{name}_part{number}") not in taken)

    def text(self, points: Indices) -> str:
        for name, axis in self.swept.items():
            steps = np.unique(axis.value[points])
            if len(steps) > 1 and np.ptp(self.values[points]) > 0:
                below, above = steps[len(steps) // 2 - 1 : len(steps) // 2 + 1]
                threshold = (below + above) / 2 if np.isfinite(above) else below + abs(below) + 1
                lower = axis.value[points] <= below
                branches = (self._short(self.text(points[side])) for side in (lower, ~lower))
                return f"if({name} < {written(threshold, axis.dimension)}, {', '.join(branches)})"
        return written(self.values[points[0]], self.dimension)

    def _short(self, text: str) -> str:
        if len(text) <= _LONGEST:
            return text
        self.branches[name := next(self.names)] = text
        return name
