"""The shapes in time of two-photon peaks behind narrow filters or dispersion.

The amplitude of an alternative at the delay t is ψ(t) = ∫ F(x) exp(ixt) dx / √(2π). Where dispersion turns
its phase too often for a grid, each frequency instead arrives at its own group delay (the method of
stationary phase), which is then exact to about one part in the number of turns. The delays are sampled evenly
near the peak's centre and geometrically further out, so that one set serves peaks of any width.
"""

import numpy as np

from photonsim.common.aliases import Complexes, Reals
from photonsim.engine.backends.native.cw.integrals import Integrals
from photonsim.engine.backends.native.frequency_grid import FrequencyGrid, TooFineError, refined
from photonsim.engine.backends.native.propagation import generic_phases
from photonsim.engine.stacking import joined

_STEP = 0.025  # in arsinh(t / scale)
_FINEST_SCALE = 3e-13  # seconds
_REACH = 100  # rough widths on each side; the tails of a flat filter or of a dispersed sinc are long
_BLUR = 0.75  # the width of a sample's Gaussian, in steps: their sum then ripples by 3e-5
_AMPLITUDE_TOLERANCE = 1e-6
_MOST_PANELS = 400
_MOST_MISSED = 0.02  # of a peak's area
_FEWEST_PANELS = 400  # for the method of stationary phase
_DIFFERENCE = 2.0**14  # rad/s, over which a group delay is measured; it is exact in a sum with a frequency


def sampled_peaks(
    integrals: Integrals, areas: Reals, centres: Reals, widths: Reals
) -> tuple[Reals, Reals, Reals]:
    """Many Gaussians for each peak: their areas (..., D, D, n), delays (..., n) and widths (n,)."""
    scale = max(min(widths.min() / 30, 1e3 * _FINEST_SCALE), _FINEST_SCALE)
    half = int(np.arcsinh(_REACH * widths.max() / scale) / _STEP) + 1
    position = _STEP * np.arange(-half, half + 1)
    times, steps = scale * np.sinh(position), scale * np.cosh(position) * _STEP
    try:
        shares = _by_fourier_transform(integrals, times) * steps
        missed = abs(areas - shares.sum(axis=-1)).sum(axis=-1)
        resolved = (missed <= _MOST_MISSED * abs(areas).sum(axis=-1) + 1e-9 * abs(areas).max()).all()
    except TooFineError:
        resolved = False
    if not resolved:
        shares = _by_stationary_phase(integrals, scale, half)
    # The exact areas are known. What the samples miss is shared among them.
    size = abs(shares)
    size[..., half] += 1e-100
    shares = shares + (areas - shares.sum(axis=-1))[..., None] * size / size.sum(axis=-1, keepdims=True)
    used = (
        (abs(shares) > 1e-12 * abs(areas).sum(axis=-1)[..., None, None])
        .reshape(-1, *shares.shape[-2:])
        .any(0)
    )
    used[:, half] = True
    peak, sample = np.nonzero(used)
    return shares[..., peak, sample], centres[..., peak] + times[sample], _BLUR * steps[sample]


def _symmetric(integrals: Integrals, densities: list[Reals]) -> Reals:
    """(..., D, D, peaks, times), with the efficiencies, and [e, d] a copy of [d, e] for d ≤ e."""
    efficiency, both = integrals.efficiency, np.stack(np.broadcast_arrays(*densities), axis=-2)
    order = np.arange(efficiency.shape[-1])
    both = both[..., np.minimum.outer(order, order), np.maximum.outer(order, order), :, :]
    return both * (efficiency[..., :, None] * efficiency[..., None, :])[..., None, None]


def _by_fourier_transform(integrals: Integrals, times: Reals) -> Reals:
    """The rate per delay, (..., D, D, peaks, times)."""
    terms, (lags, lag_of) = integrals.terms, integrals.terms.lags
    grid = refined(
        integrals.grid,
        lambda x: _probe(integrals, x),
        integrals.probe_size,
        _AMPLITUDE_TOLERANCE,
        _MOST_PANELS,
    )
    densities: list[Reals] = [np.zeros((1, 1, len(times)))] * len(terms.peaks[1])
    for lag in np.unique(lag_of[: terms.count]):
        chosen, half = np.flatnonzero(lag_of[: terms.count] == lag), lags[..., lag, None] / 2
        sides = []
        for side, shifted in enumerate((times - half, times + half)):
            keys = np.array(
                [terms.branch[side, chosen], terms.first[side, chosen], terms.second[side, chosen]]
            )
            alternatives, which = np.unique(keys, axis=1, return_inverse=True)
            sides.append((_amplitudes(integrals, grid, alternatives, shifted), which.ravel()))
        for position, term in enumerate(chosen):
            one, other = (amplitudes[..., which[position], :] for amplitudes, which in sides)
            product = np.einsum("...dpeqt,...dpeqt->...det", one.conj(), other)
            peak = terms.peaks[0][term]
            densities[peak] = densities[peak] + (terms.factors[..., term, None, None, None] * product).real
    return _symmetric(integrals, densities)


def _probe(integrals: Integrals, x: Reals) -> Complexes:
    """For each pair of detectors, a generic sum of the alternatives' amplitudes."""
    mixture = generic_phases(2, len(integrals.terms.routes))
    first, second = (np.sum(fields * mixture, axis=(-2, -1)) for fields in integrals.fields(x, generic=True))
    spectrum = generic_phases(len(integrals.process.branches)) @ integrals.spectra(x)
    both = spectrum[..., None, None] * first[..., :, None] * second[..., None, :]
    return both.reshape(*both.shape[:-2], -1)


def _amplitudes(
    integrals: Integrals, grid: FrequencyGrid, alternatives: np.ndarray, times: Reals
) -> Complexes:
    """ψ, (..., D, 2, D, 2, alternatives, times), for columns (branch, first route, second route)."""
    branch, first_route, second_route = alternatives
    total = np.zeros((), complex)
    size = times.size * (grid.breaks.size // grid.breaks.shape[-1]) + 4 * integrals.elements_per_node
    for chunk in grid.chunks(size):
        first, second = (np.moveaxis(fields, -4, -1) for fields in integrals.fields(chunk.nodes))
        spectra = integrals.spectra(chunk.nodes)[..., None, None, branch, :]
        both = (
            first[..., None, None, first_route, :]
            * (spectra * second[..., second_route, :])[..., None, None, :, :, :, :]
        )
        found = both.reshape(*both.shape[:-6], -1, both.shape[-1]) @ chunk.weights(times).swapaxes(-1, -2)
        total = total + found.reshape(*found.shape[:-2], *both.shape[-6:-1], -1)
    return total / np.sqrt(2 * np.pi)


def _by_stationary_phase(integrals: Integrals, scale: float, half: int) -> Reals:
    """The rate in each sample, (..., D, D, peaks, times). A frequency's share goes to the two nearest."""
    terms, count = integrals.terms, 2 * half + 1
    grid = integrals.grid.divided(-(-_FEWEST_PANELS // len(integrals.grid)))
    shares: list[Reals] = [np.zeros((1, 1, count))] * len(terms.peaks[1])
    for chunk in grid.chunks(integrals.elements_per_node * integrals.efficiency.shape[-1]):
        x = chunk.nodes
        weights, (first, second) = integrals.weights(chunk), integrals.grams(x)
        early, late = (
            -np.angle(np.sum(here.conj() * there, axis=-2)) / _DIFFERENCE
            for here, there in zip(integrals.fields(x), integrals.fields(x + _DIFFERENCE), strict=True)
        )
        for term, (i, j, m, n, peak) in enumerate(terms.table(by_peak=True)[0]):
            rate = (
                weights[..., term, :, None, None] * first[..., :, None, i, j] * second[..., None, :, m, n]
            ).real
            delay = (
                (early[..., i] + early[..., j])[..., :, None] + (late[..., m] + late[..., n])[..., None, :]
            ) / 2
            position = np.clip(np.arcsinh(delay / scale) / _STEP + half, 0, count - 1.001)
            shares[peak] = shares[peak] + _histograms(
                *(np.moveaxis(a, -3, -1) for a in (position, rate)), count
            )
    return _symmetric(integrals, shares)


def _histograms(position: Reals, rate: Reals, count: int) -> Reals:
    """(..., nodes) → (..., count), by linear interpolation."""
    position, rate = np.broadcast_arrays(position, rate)
    below = np.floor(position)
    rows = np.arange(rate.size // rate.shape[-1]).reshape(*rate.shape[:-1], 1)
    index, upper = rows * count + below.astype(np.intp), rate * (position - below)
    sums = np.bincount(
        joined([index, index + 1]).ravel(), joined([rate - upper, upper]).ravel(), rows.size * count
    )
    return sums.reshape(*rate.shape[:-1], count)
