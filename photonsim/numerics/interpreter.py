"""Running a straight-line program in double-double, for eight cases at once."""

import math

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Reals
from photonsim.numerics.compiling import kernel, routine
from photonsim.numerics.double_double import (
    DoubleDouble,
    exponential,
    logarithm,
    loose_difference,
    loose_product,
    loose_sum,
    multiply,
    reciprocal,
    widened,
)
from photonsim.numerics.lanes import (
    REAL,
    WIDTH,
    LanesArray,
    any_positive,
    everywhere,
    lane,
    multiply_add,
    with_lane,
)
from photonsim.numerics.programs import (
    ADD_PRODUCT,
    EXPONENTIAL,
    LOGARITHM,
    RECIPROCAL,
    Program,
    Series,
    series,
)
from photonsim.numerics.threads import in_parallel

_GRAIN = 1_000_000  # multiplications of `Lanes`: a few milliseconds
_MANY_SETTINGS = 32


def run_program(program: Program, values: Reals, weights: Reals, lengths: tuple[int, ...]) -> Reals:
    """The result for each setting and each query, as (2, settings, queries, coefficients): high and low.

    `values` is (settings, loads). `weights`, (queries, rows, 1 + variables), holds linear polynomials in
    the variables of the series with these `lengths`.
    """
    algebra, settings, queries = series(lengths), len(values), len(weights)
    cost = program.length * len(algebra.pairs) + 100
    # A lane works through one share of one setting's queries. With few settings, the shares fill the lanes.
    shares = math.ceil(queries * cost / _GRAIN)
    if shares > 1 or settings < _MANY_SETTINGS:
        shares = min(WIDTH * math.ceil(shares / WIDTH), queries)
    out = np.empty((2, settings, queries, len(algebra.degree)))
    in_parallel(
        _run,
        math.ceil(settings * shares / WIDTH),
        (program.registers, program.result, shares),
        (program.targets, program.row_starts, program.instructions),
        algebra,
        np.ascontiguousarray(values),
        np.ascontiguousarray(weights),
        out,
        grain=_GRAIN // (cost * math.ceil(queries / shares)),
    )
    return out


@kernel
def _run(
    start: int,
    stop: int,
    sizes: tuple[int, int, int],
    code: tuple[NDArray, NDArray, NDArray],
    algebra: Series,
    values: Reals,
    weights: Reals,
    out: Reals,
) -> None:
    (registers, result, shares), (targets, row_starts, instructions) = sizes, code
    size, queries = len(algebra.degree), len(weights)
    memory, loaded = np.empty((registers * size, 2), REAL), np.empty(len(targets), REAL)
    setting, query = np.empty(WIDTH, np.int64), np.empty(WIDTH, np.int64)
    for group in range(start, stop):
        for at in range(WIDTH):
            item = min(group * WIDTH + at, len(values) * shares - 1)  # spare lanes repeat the last
            setting[at], query[at] = item // shares, item % shares
        for load in range(len(targets)):
            gathered = everywhere(0.0)
            for at in range(WIDTH):
                gathered = with_lane(gathered, values[setting[at], load], at)
            loaded[load] = gathered
        for _ in range((queries + shares - 1) // shares):
            _load(memory, loaded, targets, row_starts, weights, query, algebra)
            _execute(memory, instructions, algebra)
            for at in range(WIDTH):
                for k in range(size):
                    for part in range(2):
                        out[part, setting[at], query[at], k] = lane(memory[result * size + k, part], at)
                if query[at] + shares < queries:
                    query[at] += shares


@routine
def _load(
    memory: LanesArray,
    loaded: LanesArray,
    targets: NDArray,
    row_starts: NDArray,
    weights: Reals,
    query: NDArray,
    algebra: Series,
) -> None:
    size = len(algebra.degree)
    for index in range(len(memory)):
        memory[index, 0], memory[index, 1] = widened(0.0)
    memory[0, 0] = everywhere(1.0)
    for row in range(weights.shape[1]):
        for variable in range(weights.shape[2]):
            weight = everywhere(0.0)
            for at in range(WIDTH):
                weight = with_lane(weight, weights[query[at], row, variable], at)
            if any_positive(weight * weight):
                offset = algebra.linear[variable]
                for load in range(row_starts[row], row_starts[row + 1]):
                    value, to = loaded[np.uint64(load)], np.uint64(targets[np.uint64(load)] * size + offset)
                    product = weight * value
                    low = memory[to, 1] + multiply_add(weight, value, 0.0 - product)
                    memory[to, 0], memory[to, 1] = loose_sum((memory[to, 0], low), product)


@routine
def _execute(memory: LanesArray, instructions: NDArray, algebra: Series) -> None:
    size, pairs, starts = len(algebra.degree), algebra.pairs, algebra.starts
    for index in range(len(instructions)):
        operation, to = instructions[index, 0], instructions[index, 1]
        a, b = instructions[index, 2], instructions[index, 3]
        if operation >= RECIPROCAL:
            _function(memory, operation, to * size, a * size, algebra)
        elif size == 1:
            step = loose_product((memory[a, 0], memory[a, 1]), (memory[b, 0], memory[b, 1]))
            if operation == ADD_PRODUCT:
                step = 0.0 - step[0], 0.0 - step[1]
            memory[to, 0], memory[to, 1] = loose_difference((memory[to, 0], memory[to, 1]), step)
        else:
            sign = -1.0 if operation == ADD_PRODUCT else 1.0
            for k in range(size):
                total = memory[to * size + k, 0], memory[to * size + k, 1]
                for pair in range(starts[k], starts[k + 1]):
                    i, j = np.uint64(a * size + pairs[pair, 0]), np.uint64(b * size + pairs[pair, 1])
                    step = loose_product((memory[i, 0], memory[i, 1]), (memory[j, 0], memory[j, 1]))
                    total = loose_difference(total, (sign * step[0], sign * step[1]))
                memory[to * size + k, 0], memory[to * size + k, 1] = total


@routine
def _read(memory: LanesArray, index: int) -> DoubleDouble:
    """Normalised, also where cancellation has left the low part the larger."""
    return loose_sum(widened(memory[index, 0]), memory[index, 1])


@routine
def _function(memory: LanesArray, operation: int, to: int, operand: int, algebra: Series) -> None:
    """f(a), coefficient by coefficient, with sums over i + j = k and i ≠ 0, and |k| for the total degree.

    1/a:    f_k = −Σ a_i·f_j / a_0
    exp a:  f_k = Σ |i|·a_i·f_j / |k|
    log a:  f_k = (|k|·a_k − Σ |j|·a_i·f_j) / (|k|·a_0)
    """
    constant, degree = _read(memory, operand), algebra.degree
    if operation == EXPONENTIAL:
        divisor = widened(-1.0)
        memory[to, 0], memory[to, 1] = exponential(constant)
    else:
        divisor = reciprocal(constant)
        memory[to, 0], memory[to, 1] = logarithm(constant) if operation == LOGARITHM else divisor
    for k in range(1, len(degree)):
        total = multiply(_read(memory, operand + k), widened(degree[k] if operation == LOGARITHM else 0.0))
        for pair in range(algebra.starts[k] + 1, algebra.starts[k + 1]):
            i, j = algebra.pairs[pair, 0], algebra.pairs[pair, 1]
            weight = degree[i if operation == EXPONENTIAL else j if operation == LOGARITHM else k]
            term = loose_product(_read(memory, operand + i), (memory[to + j, 0], memory[to + j, 1]))
            total = loose_difference(total, loose_product(term, widened(weight)))
        scale = multiply(divisor, reciprocal(widened(degree[k])))
        memory[to + k, 0], memory[to + k, 1] = multiply(total, scale)
