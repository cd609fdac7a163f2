"""Linear algebra on arrays of lanes. Results go into the last argument, and nothing is allocated."""

from typing import Any

from photonsim.numerics.compiling import routine
from photonsim.numerics.lanes import (
    ComplexLanes,
    Lanes,
    LanesArray,
    everywhere,
    if_positive,
    square_root,
)
from photonsim.tomography.paulis import PauliBasis


@routine
def _add_product(total: ComplexLanes, left: Any, right: Any) -> ComplexLanes:
    return ComplexLanes(
        total.real + (left.real * right.real - left.imag * right.imag),
        total.imag + (left.real * right.imag + left.imag * right.real),
    )


@routine
def _zero() -> ComplexLanes:
    return ComplexLanes(everywhere(0.0), everywhere(0.0))


@routine
def _scaled(value: ComplexLanes, scale: Lanes) -> ComplexLanes:
    return ComplexLanes(value.real * scale, value.imag * scale)


@routine
def _set_pair(matrix: LanesArray, row: int, column: int, value: ComplexLanes) -> None:
    """Set an entry of a Hermitian matrix and its mirror image."""
    imag = everywhere(0.0) if row == column else value.imag
    matrix[row, column] = ComplexLanes(value.real, imag)
    matrix[column, row] = ComplexLanes(value.real, 0.0 - imag)


@routine
def clear(vector: LanesArray) -> None:
    for index in range(len(vector)):
        vector[index] = 0.0


@routine
def dot(left: LanesArray, right: LanesArray) -> Lanes:
    total = everywhere(0.0)
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@routine
def scale_and_shift(scale: Lanes, shift: Lanes, matrix: LanesArray) -> None:
    """M becomes scale · M + shift · I."""
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            matrix[row, column] = _scaled(matrix[row, column], scale)
        matrix[row, row] = ComplexLanes(matrix[row, row].real + shift, matrix[row, row].imag)


@routine
def to_matrix(basis: PauliBasis, coefficients: LanesArray, matrix: LanesArray) -> None:
    """Σ cₐ Pₐ."""
    size = len(matrix)
    for flip in range(size):
        for column in range(size):
            row = column ^ flip
            if row < column:
                continue
            real, imag = _zero()
            for sign in range(size):
                coefficient, entry = (
                    coefficients[basis.position[flip, sign]],
                    basis.entries[flip, sign, column],
                )
                real += coefficient * entry.real
                imag += coefficient * entry.imag
            _set_pair(matrix, row, column, ComplexLanes(real, imag))


@routine
def to_coefficients(basis: PauliBasis, matrix: LanesArray, coefficients: LanesArray) -> None:
    """Re Tr(Pₐ M) / D, which gives the Hermitian part of M."""
    size = len(matrix)
    for flip in range(size):
        for sign in range(size):
            total = everywhere(0.0)
            for column in range(size):
                value, entry = matrix[column, column ^ flip], basis.entries[flip, sign, column]
                total += value.real * entry.real - value.imag * entry.imag
            coefficients[basis.position[flip, sign]] = total * (1 / size)


@routine
def multiply(left: LanesArray, right: LanesArray, product: LanesArray) -> None:
    size = len(left)
    for row in range(size):
        for column in range(size):
            total = _zero()
            for inner in range(size):
                total = _add_product(total, left[row, inner], right[inner, column])
            product[row, column] = total


@routine
def is_positive(matrix: LanesArray, step: Lanes, direction: LanesArray, scratch: LanesArray) -> Lanes:
    """1 where the Hermitian matrix + step · direction is positive definite, by elimination; else 0."""
    size = len(matrix)
    for row in range(size):
        for column in range(row + 1):
            start, change = matrix[row, column], direction[row, column]
            scratch[row, column] = ComplexLanes(
                start.real + step * change.real, start.imag + step * change.imag
            )
    positive = everywhere(1.0)
    for pivot in range(size):
        positive = if_positive(scratch[pivot, pivot].real, positive, 0.0)
        scale = 1.0 / scratch[pivot, pivot].real
        for column in range(pivot + 1, size):
            below = scratch[column, pivot]
            factor = ComplexLanes(0.0 - below.real * scale, below.imag * scale)
            for row in range(column, size):
                scratch[row, column] = _add_product(scratch[row, column], scratch[row, pivot], factor)
    return positive


@routine
def invert(matrix: LanesArray, inverse: LanesArray) -> None:
    """Invert a positive definite matrix by symmetric sweeps.

    The result must be exactly Hermitian: near the boundary, any skew part would swamp Newton's equations.
    """
    size = len(matrix)
    for row in range(size):
        for column in range(size):
            inverse[row, column] = _scaled(matrix[row, column], everywhere(-1.0))
    for pivot in range(size):
        scale = -1.0 / inverse[pivot, pivot].real
        for row in range(size):
            if row == pivot:
                continue
            factor = _scaled(inverse[row, pivot], scale)
            for column in range(row + 1):
                if column != pivot:
                    value = _add_product(inverse[row, column], factor, inverse[pivot, column])
                    _set_pair(inverse, row, column, value)
        for row in range(size):
            _set_pair(inverse, row, pivot, _scaled(inverse[row, pivot], scale))
        inverse[pivot, pivot] = ComplexLanes(scale, everywhere(0.0))


@routine
def sandwich(
    basis: PauliBasis, left: LanesArray, right: LanesArray, scratch: LanesArray, out: LanesArray
) -> None:
    """Re Tr(Pₐ L P_b R) / D for all a and b, with Hermitian L and R, in the lower triangle of `out`.

    For each pair of flip masks, the sums over both sign masks are one Walsh–Hadamard transform.
    """
    size = len(left)
    for flip in range(size):
        for other_flip in range(flip + 1):
            for i in range(size):
                for j in range(size):
                    scratch[i * size + j] = _add_product(_zero(), left[i, j ^ other_flip], right[j, i ^ flip])
            _walsh_hadamard(scratch)
            for sign in range(size):
                for other_sign in range(size):
                    phase = (
                        basis.entries[flip, sign, 0] * basis.entries[other_flip, other_sign, 0] * (1 / size)
                    )
                    value = scratch[sign * size + other_sign]
                    a, b = basis.position[flip, sign], basis.position[other_flip, other_sign]
                    out[max(a, b), min(a, b)] = value.real * phase.real - value.imag * phase.imag


@routine
def _walsh_hadamard(values: LanesArray) -> None:
    span = 1
    while span < len(values):
        for pair in range(len(values) // 2):
            low = pair + (pair & -span)
            a, b = values[low], values[low + span]
            values[low] = ComplexLanes(a.real + b.real, a.imag + b.imag)
            values[low + span] = ComplexLanes(a.real - b.real, a.imag - b.imag)
        span *= 2


@routine
def factorise(free: int, system: LanesArray) -> None:
    """Cholesky's factor of the first `free` columns, in place, with reciprocals on the diagonal.

    A pivot that rounding has destroyed is skipped, so that its unknown stays at zero. Entries above the
    diagonal are scratch.
    """
    for column in range(free):
        # Four rows at a time share each load, and need not wait for one another's sums.
        for row in range(column - column % 4, len(system), 4):
            a = b = c = d = everywhere(0.0)
            for inner in range(column):
                shared = system[column, inner]
                a += system[row, inner] * shared
                b += system[row + 1, inner] * shared
                c += system[row + 2, inner] * shared
                d += system[row + 3, inner] * shared
            system[row, column] -= a
            system[row + 1, column] -= b
            system[row + 2, column] -= c
            system[row + 3, column] -= d
        pivot = system[column, column]
        scale = if_positive(pivot, 1.0 / square_root(pivot), 0.0)
        system[column, column] = scale
        for row in range(column + 1, len(system)):
            system[row, column] *= scale


@routine
def solve(free: int, system: LanesArray, vector: LanesArray) -> None:
    """Solve the first `free` equations in place. The other places get their equations' residuals."""
    for row in range(len(vector)):
        total = vector[row]
        for column in range(row if row < free else free):
            total -= system[row, column] * vector[column]
        vector[row] = total * system[row, row] if row < free else total
    for row in range(free - 1, -1, -1):
        value = vector[row] * system[row, row]
        vector[row] = value
        for column in range(row):
            vector[column] -= system[row, column] * value
