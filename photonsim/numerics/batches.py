"""Handing arrays that broadcast to a compiled loop, without copying them out to full size."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Batched(NamedTuple):
    """``rows[row_of[n]]`` is the value at setting n."""

    rows: NDArray[Any]
    row_of: NDArray[np.int64]


def batch_shape(array: NDArray[Any], trailing: int) -> tuple[int, ...]:
    return array.shape[: array.ndim - trailing]


def line_up(*arrays: tuple[NDArray[Any], int]) -> tuple[tuple[int, ...], list[Batched]]:
    """The common batch shape of arrays, given with their numbers of trailing axes, and each as `Batched`."""
    shape = np.broadcast_shapes(*(batch_shape(*item) for item in arrays))
    lined_up = []
    for array, trailing in arrays:
        own = batch_shape(array, trailing)
        rows = np.require(array.reshape(math.prod(own), *array.shape[len(own) :]), requirements=["C", "W"])
        lined_up.append(Batched(rows, np.broadcast_to(np.arange(len(rows)).reshape(own), shape).flatten()))
    return shape, lined_up
