"""Fitting tomograms of any size, with the solver that suits it."""

import numpy as np

from photonsim.common.aliases import Indices, Reals
from photonsim.numerics.threads import thread_count
from photonsim.tomography.design import Design
from photonsim.tomography.effects import DenseEffects, ProductEffects
from photonsim.tomography.solver.batch import fit_in_lanes
from photonsim.tomography.solver.interior_point import TINY
from photonsim.tomography.solver.quasi_newton import SIDE_BY_SIDE, fit_by_factors
from photonsim.tomography.solver.tomograms import Fits, Tomograms

# By the side of the matrix: how many fits one thread does in about 0.3 s.
_FITS_AT_ONCE = {2: 65536, 4: 16384, 8: 1024, 16: 48}
_COUNTS_AT_ONCE = 2**20


def fits_at_once(design: Design) -> int:
    """How many tomograms to hand to `fit`, for bounded memory and a progress bar that moves."""
    if design.size not in _FITS_AT_ONCE:
        return SIDE_BY_SIDE
    return thread_count() * max(min(_FITS_AT_ONCE[design.size], _COUNTS_AT_ONCE // design.rows), 1)


def fit(design: Design, tomograms: Tomograms, many: bool) -> Fits:
    """Each fit depends only on its own counts and conditions, and not on the batch.

    For that reason the caller, and not the batch's length, says whether such fits come `many` at once.
    """
    count, size = len(tomograms.counts), design.size
    fits = Fits(
        np.empty((count, size, size), dtype=complex),
        np.empty((count, design.rows)),
        np.empty(count, dtype=bool),
        np.empty(count, dtype=bool),
    )
    tomograms = Tomograms(*(np.require(array, float, ["C", "W"]) for array in tomograms))
    effects = _effects_to_fit(design, many)
    if isinstance(effects, DenseEffects):
        fit_in_lanes(effects, float(design.trace), tomograms, fits)
    else:
        fit_by_factors(effects, float(design.trace), tomograms, fits)
    if tomograms.background.any():
        fits.empty[_only_background(tomograms, fits.signal)] = True
    fits.matrix[fits.empty] = np.eye(size) * design.trace / size
    fits.signal[fits.empty] = 0
    return fits


def _effects_to_fit(design: Design, many: bool) -> DenseEffects | ProductEffects:
    """At four qubits, L-BFGS takes a quarter of the time of the interior-point method for eight tomograms."""
    if design.qubits == 4 and not many:
        return design.product_effects or design.effects
    return design.effects


def _only_background(tomograms: Tomograms, signal: Reals) -> Indices:
    """The fits that are no more likely than the background alone, to which they have only come close."""
    runs = len(tomograms.background)
    faint = np.flatnonzero(signal.sum(axis=1).reshape(runs, -1) < tomograms.background.sum(axis=1)[:, None])
    run = faint // (len(signal) // runs)
    counts = np.where(tomograms.exposure[run] > 0, tomograms.counts[faint], 0)
    with np.errstate(over="ignore"):
        ratio = np.minimum(signal[faint] / np.maximum(tomograms.background[run], TINY), 1 / TINY)
    gain = (counts * np.log1p(ratio) - signal[faint]).sum(axis=1)
    return faint[gain <= 1e-24 * counts.sum(axis=1)]
