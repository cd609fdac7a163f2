"""A regular sample of a result's points, so that a picture of a huge sweep reads little of it."""

import os
from functools import cached_property

import numpy as np

from photonsim.bench.arguments import File
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError
from photonsim.results.result import Result, open_result, plan_of


def as_result(result: Result | File) -> Result:
    if isinstance(result, Result):
        return result
    if isinstance(result, str | os.PathLike):
        return open_result(result)
    cure = "Give what `run` returns, or the folder that it wrote. `draw` shows a setup."
    raise PhotonsimError(f"a {type(result).__name__} is not the result of a run.", cure)


class Excerpt(Result):
    """A result whose `summary` holds only the points that `pieces` select, one slice for each swept axis."""

    def __init__(self, result: Result, pieces: tuple[slice, ...]) -> None:
        super().__init__(plan_of(result), result._variables, result.remarks)
        self.pieces = pieces
        sizes = self._plan.grid.sweep_shape
        self.shape = tuple(len(range(size)[piece]) for size, piece in zip(sizes, pieces, strict=True))

    @classmethod
    def at(cls, result: Result, point: tuple[int, ...]) -> "Excerpt":
        return cls(result, tuple(slice(index, index + 1) for index in point))

    @cached_property
    def summary(self) -> dict[str, Reals]:
        names = filter(self._plan.in_summary, self._variables)
        return self._plan.summary_columns({name: self._read(name) for name in names})

    def _read(self, name: str) -> Reals:
        dims = self._plan.sweep_dims
        if name not in dims:
            return np.asarray(self._variables[name][(*self.pieces, ...)])
        values = np.asarray(self._variables[name][self.pieces[dims.index(name)]])
        return np.broadcast_to(values.reshape([-1 if dim == name else 1 for dim in dims]), self.shape)
