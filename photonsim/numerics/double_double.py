"""Numbers held as the sum of a high and a low double, for about 32 digits (Dekker, 1971), in `Lanes`.

A loose result is as accurate in absolute terms and a third cheaper, but its low part may overlap its high
part. Normalise it before dividing by it.
"""

from photonsim.numerics.compiling import routine
from photonsim.numerics.lanes import Lanes, everywhere, multiply_add, square_root

DoubleDouble = tuple[Lanes, Lanes]


@routine
def widened(value: Lanes) -> DoubleDouble:
    return everywhere(value), everywhere(0.0)


@routine
def normalised(high: Lanes, low: Lanes) -> DoubleDouble:
    total = high + low
    return total, low - (total - high)


@routine
def loose_sum(a: DoubleDouble, b: Lanes) -> DoubleDouble:
    total = a[0] + b
    part = total - a[0]
    return total, (a[0] - (total - part)) + (b - part) + a[1]


@routine
def loose_difference(a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    total = a[0] - b[0]
    part = a[0] - total
    return total, (a[0] - (total + part)) + (part - b[0]) + (a[1] - b[1])


@routine
def loose_product(a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    product = a[0] * b[0]
    return product, multiply_add(
        a[0], b[1], multiply_add(a[1], b[0], multiply_add(a[0], b[0], 0.0 - product))
    )


@routine
def subtract(a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    high, low = loose_difference(a, b)
    return normalised(high, low)


@routine
def multiply(a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    high, low = loose_product(a, b)
    return normalised(high, low)


@routine
def reciprocal(a: DoubleDouble) -> DoubleDouble:
    guess = 1.0 / a[0]
    return normalised(guess, guess * (multiply_add(0.0 - guess, a[0], 1.0) - guess * a[1]))


@routine
def root(a: DoubleDouble) -> DoubleDouble:
    guess = square_root(a[0])
    return normalised(guess, (multiply_add(0.0 - guess, guess, a[0]) + a[1]) / (2.0 * guess))
