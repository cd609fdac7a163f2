"""A regular sample of a result's points, so that a picture of a huge sweep reads little of it."""

import os

from photonsim.bench.arguments import File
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
        self._pieces = pieces
        self.shape = self._shape

    @classmethod
    def at(cls, result: Result, point: tuple[int, ...]) -> "Excerpt":
        return cls(result, tuple(slice(index, index + 1) for index in point))
