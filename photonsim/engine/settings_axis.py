"""Arrays with all settings on their last axis, N, which has length 1 where nothing varies."""

import math
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsim.common.records import record

Inputs = TypeVar("Inputs")


@record
class Batch:
    """Converts between the engine's layout (*shape, a, b) and the rate model's (a, b, N)."""

    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def flat(self, values: ArrayLike, trailing: int = 0) -> NDArray[Any]:
        array = np.asarray(values)
        leading, own = array.shape[: array.ndim - trailing], array.shape[array.ndim - trailing :]
        settings = 1 if math.prod(leading) == 1 else self.size
        spread_out = array if settings == 1 else np.broadcast_to(array, (*self.shape, *own))
        return np.moveaxis(spread_out.reshape(settings, *own), 0, -1)

    def shaped(self, array: NDArray[Any]) -> NDArray[Any]:
        """The inverse of `flat`."""
        shape = self.shape if array.shape[-1] > 1 else ()
        return np.moveaxis(array, -1, 0).reshape((*shape, *array.shape[:-1]))


def some_settings(inputs: Inputs, settings: slice) -> Inputs:
    """Cut all the arrays of floats in a dataclass, and in those that it holds."""
    done: dict[int, Any] = {}

    def cut(item: Any) -> Any:
        if isinstance(item, np.ndarray) and item.dtype == float and item.shape[-1] > 1:
            if id(item) not in done:
                some = item[..., settings]
                done[id(item)] = some if some.strides[-1] == some.itemsize else np.ascontiguousarray(some)
            return done[id(item)]
        if is_dataclass(item) and not isinstance(item, type):
            return replace(item, **{field.name: cut(getattr(item, field.name)) for field in fields(item)})
        return item

    return cut(inputs)


def stacked_rows(arrays: list[NDArray[Any]], axis: int = 0) -> NDArray[Any]:
    return np.stack(np.broadcast_arrays(*arrays), axis=axis)
