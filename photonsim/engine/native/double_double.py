"""Numbers held as the sum of two doubles, for about 32 digits in compiled code (Dekker, 1971)."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from photonsim.common.threads import kernel

Wide = tuple[float, float]


@intrinsic
def _fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda _context, builder, _signature, arguments: builder.fma(*arguments)


@kernel
def _normalised(high: float, low: float) -> Wide:
    total = high + low
    return total, low - (total - high)


@kernel
def add(a: Wide, b: Wide) -> Wide:
    total = a[0] + b[0]
    part = total - a[0]
    return _normalised(total, (a[0] - (total - part)) + (b[0] - part) + (a[1] + b[1]))


@kernel
def subtract(a: Wide, b: Wide) -> Wide:
    return add(a, (-b[0], -b[1]))


@kernel
def multiply(a: Wide, b: Wide) -> Wide:
    product = a[0] * b[0]
    return _normalised(product, _fma(a[0], b[0], -product) + (a[0] * b[1] + a[1] * b[0]))  # type: ignore


@kernel
def reciprocal(a: Wide) -> Wide:
    guess = 1 / a[0]
    return _normalised(guess, guess * (_fma(-guess, a[0], 1.0) - guess * a[1]))  # type: ignore


@kernel
def square_root(a: Wide) -> Wide:
    guess = math.sqrt(a[0])
    return _normalised(guess, (_fma(-guess, guess, a[0]) + a[1]) / (2 * guess))  # type: ignore


@kernel
def power(a: Wide, exponent: int) -> Wide:
    result = (1.0, 0.0)
    while exponent:
        if exponent & 1:
            result = multiply(result, a)
        exponent >>= 1
        a = multiply(a, a)
    return result
