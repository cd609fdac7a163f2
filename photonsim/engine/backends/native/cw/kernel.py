"""The compiled sum over the terms of a two-photon rate."""

import math

import numpy as np

from photonsim.common.aliases import Complexes, Indices, Reals
from photonsim.numerics.batches import Batched, line_up
from photonsim.numerics.compiling import kernel
from photonsim.numerics.threads import in_parallel


def sum_terms(
    first: Complexes, second: Complexes, weights: Complexes, efficiency: Reals, terms: Indices, lone: Indices
) -> tuple[Reals, Reals]:
    """The rates of two photons and of one:

        rates[d, e, k] = η_d·η_e·Re Σ w·first[d, i, j]·second[e, m, n],
        singles[e] = η_e·Re Σ w·second[e, m, n].

    The sums run over the nodes of a frequency grid, and over the rows (i, j, m, n, k) of `terms` or (m, n) of
    `lone`. `first` and `second` are (..., nodes, detectors, routes, routes), and `weights` is
    (..., terms + lone, nodes). The rates are computed for d ≤ e, and copied to [e, d].
    """
    shape, batched = line_up((first, 4), (second, 4), (np.asarray(weights, complex), 2), (efficiency, 1))
    settings, detectors = math.prod(shape), efficiency.shape[-1]
    rates = np.empty((settings, detectors, detectors, terms[:, -1].max(initial=0) + 1))
    singles = np.empty((settings, detectors))
    work = weights.shape[-1] * weights.shape[-2] * detectors**2
    in_parallel(_sum_terms, settings, *batched, terms, lone, rates, singles, grain=500_000 // (work + 1))
    return rates.reshape(*shape, *rates.shape[1:]), singles.reshape(*shape, detectors)


@kernel
def _sum_terms(
    start: int,
    stop: int,
    first: Batched,
    second: Batched,
    weights: Batched,
    efficiency: Batched,
    terms: Indices,
    lone: Indices,
    rates: Reals,
    singles: Reals,
) -> None:
    f, s, w, eta = first.rows, second.rows, weights.rows, efficiency.rows
    detectors, peaks = rates.shape[2], rates.shape[3]
    for n in range(start, stop):
        a, b, c, r = first.row_of[n], second.row_of[n], weights.row_of[n], efficiency.row_of[n]
        for e in range(detectors):
            total = 0.0
            for term in range(len(lone)):
                i, j = lone[term, 0], lone[term, 1]
                for node in range(w.shape[2]):
                    total += (w[c, len(terms) + term, node] * s[b, node, e, i, j]).real
            singles[n, e] = eta[r, e] * total
            for d in range(e + 1):
                for peak in range(peaks):
                    rates[n, d, e, peak] = 0.0
                for term in range(len(terms)):
                    i, j, k, m, total = terms[term, 0], terms[term, 1], terms[term, 2], terms[term, 3], 0.0
                    for node in range(w.shape[2]):
                        total += (w[c, term, node] * (f[a, node, d, i, j] * s[b, node, e, k, m])).real
                    rates[n, d, e, terms[term, 4]] += total
                for peak in range(peaks):
                    rates[n, e, d, peak] = rates[n, d, e, peak] = eta[r, d] * eta[r, e] * rates[n, d, e, peak]
