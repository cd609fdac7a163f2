"""Numbers held as the sum of a high and a low double, for about 32 digits (Dekker, 1971), in `Lanes`.

A loose result is as accurate in absolute terms and a third cheaper, but its low part may overlap its high
part. Normalise it before dividing by it.
"""

import math
from fractions import Fraction

import numpy as np

from photonsim.numerics.compiling import routine
from photonsim.numerics.lanes import (
    WIDTH,
    Lanes,
    everywhere,
    lane,
    maximum,
    multiply_add,
    square_root,
    with_lane,
)

DoubleDouble = tuple[Lanes, Lanes]

_LOG_2 = (0.6931471805599453, 2.3190468138462996e-17)
_HALVINGS = 4
_TAYLOR = [Fraction(1, math.factorial(power)) for power in range(14, 0, -1)]
_INVERSE_FACTORIALS = np.array([(float(term), float(term - Fraction(float(term)))) for term in _TAYLOR])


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


@routine
def add(a: DoubleDouble, b: DoubleDouble) -> DoubleDouble:
    return subtract(a, (0.0 - b[0], 0.0 - b[1]))


@routine
def exponential(a: DoubleDouble) -> DoubleDouble:
    """2^k·exp(r) with |r| ≤ log(2)/2, from the Taylor series of exp(r/16) − 1."""
    twos, power = everywhere(0.0), everywhere(0.0)
    for at in range(WIDTH):
        whole = np.floor(lane(a[0], at) / _LOG_2[0] + 0.5)
        twos, power = with_lane(twos, whole, at), with_lane(power, np.exp2(whole), at)
    rest = subtract(a, multiply(widened(twos), (everywhere(_LOG_2[0]), everywhere(_LOG_2[1]))))
    rest = rest[0] * 0.5**_HALVINGS, rest[1] * 0.5**_HALVINGS
    less_one = widened(0.0)
    for term in range(len(_INVERSE_FACTORIALS)):
        coefficient = everywhere(_INVERSE_FACTORIALS[term, 0]), everywhere(_INVERSE_FACTORIALS[term, 1])
        less_one = multiply(add(coefficient, less_one), rest)
    for _ in range(_HALVINGS):
        less_one = add((2.0 * less_one[0], 2.0 * less_one[1]), multiply(less_one, less_one))
    high, low = add(widened(1.0), less_one)
    return high * power, low * power


@routine
def logarithm(a: DoubleDouble) -> DoubleDouble:
    """y + log(1 + e) to second order in e = a·exp(−y) − 1, where y is the logarithm in double precision."""
    guess, positive = everywhere(0.0), maximum(a[0], 1e-300)
    for at in range(WIDTH):
        guess = with_lane(guess, math.log(lane(positive, at)), at)
    error = subtract(multiply(a, exponential(widened(0.0 - guess))), widened(1.0))
    return add(widened(guess), (error[0], error[1] - 0.5 * error[0] * error[0]))
