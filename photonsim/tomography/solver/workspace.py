"""The arrays that a fit works in, each entry holding eight tomograms' values."""

from typing import NamedTuple

from photonsim.numerics.lanes import LanesArray
from photonsim.tomography.paulis import PauliBasis, SparseRows


class Problem(NamedTuple):
    """What is fitted, scaled so that the counts sum to 1 and the exposures average 1."""

    basis: PauliBasis
    rows: SparseRows
    counts: LanesArray
    exposure: LanesArray
    background: LanesArray


class Point(NamedTuple):
    """An iterate, or a change to one."""

    x: LanesArray  # (D²,)
    z: LanesArray  # (D²,)
    X: LanesArray  # (D, D), Σ x P
    Z: LanesArray  # (D, D), Σ z P, which is D times the dual matrix
    y: LanesArray  # (K,)
    signal: LanesArray  # (K,), μ − b


class Scratch(NamedTuple):
    system: LanesArray  # (D², D² + 1), Newton's equations in the lower triangle
    flat_system: LanesArray  # the same memory
    transform: LanesArray  # (D²,), complex
    inverse: LanesArray  # (D, D), X⁻¹
    first: LanesArray  # (D, D)
    second: LanesArray  # (D, D)
    weights: LanesArray  # (K,), of the rows in Newton's equations
    inverse_mean: LanesArray  # (K,), 1/μ
    fall: LanesArray  # (K,), minus the change of y
