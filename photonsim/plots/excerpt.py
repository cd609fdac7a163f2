"""Some of a result's points, so that showing a huge sweep takes little memory."""

import os

import numpy as np

from photonsim.bench.arguments import File
from photonsim.common.aliases import Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.results.result import Result, open_result, plan_of


def as_result(result: Result | File) -> Result:
    if isinstance(result, Result):
        return result
    if isinstance(result, str | os.PathLike):
        return open_result(result)
    cure = "Give what `run`, `fit` or another study returns, or the folder of a run. `draw` shows a setup."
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


class Selection(Result):
    """A result whose `summary` holds any of its points. `points` gives their places in the whole summary."""

    def __init__(self, result: Result, points: Indices, summary: dict[str, Reals]) -> None:
        super().__init__(plan_of(result), result._variables, result.remarks)
        self.points, self.summary = points, summary

    def take(self, rows: Indices) -> "Selection":
        return Selection(
            self, self.points[rows], {name: values[rows] for name, values in self.summary.items()}
        )

    def joined(self, later: "Selection") -> "Selection":
        summary = {name: np.append(values, later.summary[name]) for name, values in self.summary.items()}
        return Selection(self, np.append(self.points, later.points), summary)
