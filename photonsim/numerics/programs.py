"""Straight-line programs, which `interpreter` runs with 32 digits.

A register holds a truncated power series; in the simplest case that is one number. An algorithm is written
once, with NumPy, on arrays of register numbers. Whatever is known to be zero gets no register and no
instruction, so sparse problems are cheap, and one compiled kernel serves every algorithm.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from photonsim.common.records import record

Registers = NDArray[np.int64]

ZERO, ONE = -1, 0  # ZERO stands for no register
ADD_PRODUCT, SUBTRACT_PRODUCT, RECIPROCAL, EXPONENTIAL, LOGARITHM = range(5)


class TooLong(Exception):
    """The program has more instructions than it may."""


@record
class Program:
    """All registers start at zero, and ONE at 1. Then come the loads, and then the instructions.

    Load i adds ``weights[row] * values[i]`` to the register ``targets[i]``, where the row is the one with
    ``row_starts[row] <= i < row_starts[row + 1]``.
    """

    registers: int
    targets: NDArray[np.uint32]
    row_starts: NDArray[np.int64]
    instructions: NDArray[np.uint32]  # (count, 4): the operation, its target and two operands
    result: int

    @property
    def length(self) -> int:
        return len(self.instructions) + len(self.targets)


class Writer:
    """Collects instructions. Its methods work element by element on arrays of registers."""

    def __init__(self, most_instructions: int) -> None:
        self.registers = 1
        self._left = most_instructions
        self._blocks = [np.zeros((0, 4), np.uint32)]

    def allocate(self, count: int) -> Registers:
        self.registers += count
        return np.arange(self.registers - count, self.registers)

    def add_product(self, target: ArrayLike, a: ArrayLike, b: ArrayLike, sign: ArrayLike = 1) -> Registers:
        """target += sign·a·b, in place. Returns the targets, with new registers where they were ZERO."""
        shape = np.broadcast(target, a, b, sign).shape
        block = np.empty((*shape, 4), np.int64)
        block[..., 0] = np.where(np.greater(sign, 0), ADD_PRODUCT, SUBTRACT_PRODUCT)
        block[..., 1], block[..., 2], block[..., 3] = target, a, b
        block = block.reshape(-1, 4)
        needed = (block[:, 2] != ZERO) & (block[:, 3] != ZERO)
        (fresh,) = (needed & (block[:, 1] == ZERO)).nonzero()
        block[fresh, 1] = self.allocate(len(fresh))
        self._append(block[needed])
        return block[:, 1].reshape(shape)

    def product(self, a: ArrayLike, b: ArrayLike, sign: ArrayLike = 1) -> Registers:
        return self.add_product(ZERO, a, b, sign)

    def add_complex_product(self, target: Registers, a: Registers, b: Registers) -> Registers:
        """The first axis of each holds the real and the imaginary part."""
        real = self.add_product(self.add_product(target[0], a[0], b[0]), a[1], b[1], -1)
        return np.stack([real, self.add_product(self.add_product(target[1], a[0], b[1]), a[1], b[0])])

    def apply(self, function: int, operand: ArrayLike) -> int:
        """RECIPROCAL, EXPONENTIAL or LOGARITHM of one register."""
        target = int(self.allocate(1)[0])
        self._append(np.array([[function, target, operand, ONE]]))
        return target

    def instructions(self) -> NDArray[np.uint32]:
        return np.concatenate(self._blocks)

    def _append(self, block: Registers) -> None:
        self._left -= len(block)
        if self._left < 0:
            raise TooLong
        self._blocks.append(block.astype(np.uint32))


class Series(NamedTuple):
    """How to multiply power series: c_k = Σ a_i·b_j, over the rows (i, j) of `pairs` in k's range."""

    pairs: NDArray[np.int64]
    starts: NDArray[np.int64]  # of each k's range; its first pair is (0, k)
    degree: NDArray[np.float64]  # the total degree of each coefficient
    linear: NDArray[np.int64]  # where the constant and each variable's first power are


@cache
def series(lengths: tuple[int, ...]) -> Series:
    """Power series with this many coefficients in each variable; the first variable runs fastest."""
    i = j = np.zeros(1, np.int64)
    degree, linear = np.zeros(1), [0]
    for length in lengths:
        total, first = np.tril_indices(length)
        stride = len(degree)
        i, j = np.add.outer(first * stride, i).ravel(), np.add.outer((total - first) * stride, j).ravel()
        degree = np.add.outer(np.arange(length), degree).ravel()
        linear.append(stride)
    order = np.lexsort((i, i + j))
    starts = np.searchsorted((i + j)[order], np.arange(len(degree) + 1))
    return Series(np.stack([i, j], axis=-1)[order], starts, degree, np.array(linear))


def products_in(lengths: tuple[int, ...]) -> int:
    """The multiplications of numbers in one multiplication of series."""
    return math.prod(length * (length + 1) // 2 for length in lengths)


def subtract_in_place(a: NDArray[np.float64], b: NDArray[np.float64]) -> None:
    """a −= b for double-doubles in NumPy, whose first axis holds the high and the low part (Knuth's sum)."""
    total = a[0] - b[0]
    part = a[0] - total
    a[1] += ((a[0] - (total + part)) + (part - b[0])) - b[1]
    a[0] = total
