"""Products with a design's sparse matrix A, whose rows are scaled by the exposures e."""

from photonsim.numerics.compiling import routine
from photonsim.numerics.lanes import LanesArray, everywhere
from photonsim.tomography.paulis import SparseRows


@routine
def apply(rows: SparseRows, exposure: LanesArray, x: LanesArray, out: LanesArray) -> None:
    """out = e·A x"""
    for k in range(len(out)):
        total = everywhere(0.0)
        for at in range(rows.starts[k], rows.starts[k + 1]):
            total += rows.values[at] * x[rows.columns[at]]
        out[k] = total * exposure[k]


@routine
def add_transposed(rows: SparseRows, exposure: LanesArray, weights: LanesArray, out: LanesArray) -> None:
    """out += Aᵀ e·weights"""
    for k in range(len(weights)):
        weight = weights[k] * exposure[k]
        for at in range(rows.starts[k], rows.starts[k + 1]):
            out[rows.columns[at]] += rows.values[at] * weight


@routine
def add_gram(rows: SparseRows, exposure: LanesArray, weights: LanesArray, out: LanesArray) -> None:
    """out += Aᵀ e²·weights A, in the lower triangle"""
    for k in range(len(weights)):
        weight = weights[k] * exposure[k] * exposure[k]
        for at in range(rows.starts[k], rows.starts[k + 1]):
            scaled, row = rows.values[at] * weight, rows.columns[at]
            for other in range(rows.starts[k], at + 1):
                out[row, rows.columns[other]] += rows.values[other] * scaled
