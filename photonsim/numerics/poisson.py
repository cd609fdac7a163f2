"""Poisson counts drawn from keys (see `random_streams`), in compiled code."""

import math

import numpy as np
from numpy.typing import NDArray

from photonsim.numerics import random_streams as streams
from photonsim.numerics.compiling import kernel, routine, uncompiled_if
from photonsim.numerics.threads import in_parallel

_FEW_DRAWS = 500
_STEP = streams.STEP
_scramble = routine(streams.scramble)


@routine
def child_key(key: np.uint64, index: int) -> np.uint64:
    """`random_streams.derive` for one key."""
    return _scramble(np.uint64(key) + _STEP * np.uint64(index + 1))  # type: ignore[arg-type,return-value]


@routine
def _uniform(key: np.uint64, index: int) -> float:
    return (float(child_key(key, index) >> np.uint64(12)) + 0.5) / 2.0**52


@routine
def poisson_draw(key: np.uint64, mean: float) -> float:
    """One count: by inversion for a small mean, else by Hörmann's transformed rejection (1993)."""
    if not mean > 0:
        return 0.0
    if mean < 10:
        left, term, count = _uniform(key, 0), math.exp(-mean), 0.0
        while left > term > 0:
            left -= term
            count += 1
            term *= mean / count
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    used = 0
    while True:
        u, v = _uniform(key, used) - 0.5, _uniform(key, used + 1)
        used += 2
        edge = 0.5 - abs(u)
        count = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        if count < 0 or (edge < 0.013 and v > edge):
            continue
        hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b)
        if math.log(hat) <= _log_probability(count, mean):
            return count


@routine
def _log_probability(count: float, mean: float) -> float:
    if count < 1e4:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    # Stirling's series, arranged so that large counts do not cancel.
    excess = count - mean
    return excess - count * math.log1p(excess / mean) - 0.5 * math.log(2 * math.pi * count) - 1 / (12 * count)


@kernel
def _draw_all(start: int, stop: int, keys: streams.Keys, means: NDArray, out: NDArray) -> None:
    for index in range(start, stop):
        out[index] = poisson_draw(keys[index], means[index])


def poisson(keys: streams.Keys, means: NDArray[np.float64]) -> NDArray[np.float64]:
    """One count for each key and mean, which have the same shape."""
    out = np.empty(means.shape)
    draw = uncompiled_if(out.size <= _FEW_DRAWS, _draw_all)
    with np.errstate(over="ignore", divide="ignore"):  # the keys' arithmetic wraps around
        in_parallel(draw, out.size, keys.flatten(), means.flatten(), out.reshape(-1), grain=20_000)
    return out
