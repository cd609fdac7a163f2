"""Clicks from a Poisson stream of pairs. Pairs of a CW pump never meet, so one pair tells all."""

import math

import numpy as np
from numpy.typing import NDArray

from photonsim.engine.light import Light
from photonsim.numerics.batches import Batched, line_up
from photonsim.numerics.compiling import kernel
from photonsim.numerics.threads import in_parallel


def stream_rates(light: Light, grams: NDArray[np.complex128]) -> NDArray[np.float64]:
    """`Emission.stream`."""
    amplitudes = np.sqrt(np.stack(np.broadcast_arrays(*(pair.rate for pair in light.stream)), axis=-1))
    shape, (batched_grams, batched_amplitudes) = line_up((grams, 3), (amplitudes, 1))
    terms = np.array(
        [
            (p, q, *first.modes, *second.modes)
            for p, first in enumerate(light.stream)
            for q, second in enumerate(light.stream)
            if first.source == second.source
        ]
    )
    detectors = grams.shape[-3]
    rates = np.empty((math.prod(shape), detectors, detectors))
    in_parallel(_rates, len(rates), batched_grams, batched_amplitudes, terms, rates, grain=8192)
    return rates.reshape(*shape, detectors, detectors)


@kernel
def _rates(
    start: int, stop: int, grams: Batched, amplitudes: Batched, terms: NDArray, rates: NDArray
) -> None:
    g = grams.rows
    for n in range(start, stop):
        m, row = grams.row_of[n], amplitudes.row_of[n]
        for d in range(rates.shape[1]):
            for e in range(d, rates.shape[1]):
                # ⟨:n_d n_e:⟩ is the chance of a photon at each, or twice that of both at one.
                both, photons = 0.0, 0.0
                for term in range(len(terms)):
                    weight = amplitudes.rows[row, terms[term, 0]] * amplitudes.rows[row, terms[term, 1]]
                    a, b, a2, b2 = terms[term, 2], terms[term, 3], terms[term, 4], terms[term, 5]
                    direct = g[m, d, a, a2] * g[m, e, b, b2] + g[m, d, b, b2] * g[m, e, a, a2]
                    exchanged = g[m, d, a, b2] * g[m, e, b, a2] + g[m, d, b, a2] * g[m, e, a, b2]
                    both += weight * (direct + exchanged).real
                    if d == e and a == a2:
                        photons += weight * (g[m, d, a, a] + g[m, d, b, b]).real
                rates[n, d, e] = rates[n, e, d] = max(photons - both / 2 if d == e else both, 0.0)
