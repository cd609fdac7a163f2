"""The shapes in time of two-photon peaks behind narrow filters or dispersion.

The amplitude of an alternative at the delay t is ψ(t) = ∫ F(x) exp(ixt) dx / √(2π). Where dispersion turns
its phase too often for a grid, each frequency instead arrives at its own group delay (the method of
stationary phase), which is then exact to about one part in the number of turns. The delays are sampled evenly
near the peak's centre and geometrically further out, so that one set serves peaks of any width.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from photonsim.common.aliases import Complexes, Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.engine.backends.native.cw.integrals import Integrals
from photonsim.engine.backends.native.frequency_grid import FrequencyGrid, TooFineError, at_cell_ends, refined
from photonsim.engine.backends.native.propagation import generic_phases
from photonsim.engine.stacking import in_any_setting, joined, stacked
from photonsim.optics.components import Fibre, Filter

_STEP = 0.025  # in arsinh(t / scale)
_SCALES = 3e-13, 3e-10  # seconds: the least and the most
_REACH = 2000  # rough widths on each side; the tails of a flat filter or of a dispersed sinc are long
_BLUR = 0.75  # the width of a sample's Gaussian, in steps: their sum then ripples by 3e-5
_ROUGHNESS = 6  # the order of the differences that show where the samples are too far apart
_AMPLITUDE_TOLERANCE = 1e-6
_MOST_PANELS = 200  # for the Fourier transform
_MOST_MISSED = 0.02  # of a peak's area
_FEWEST_PANELS = 400  # for the method of stationary phase
_SHORTEST_CELL = 1e-4  # in steps
_DIFFERENCE = 2.0**14  # rad/s, over which a group delay is measured; it is exact in a sum with a frequency
_OFF_CENTRE = 2  # standard deviations of the group delay, beyond which the samples follow its mean

# Thick plates make sharp peaks far apart, which are sampled evenly.
_SPLIT = 0.1  # the delay between their axes, in windows, from which on that is done
_EVEN_REACH = 1.5  # rough widths
_MOST_EVEN_SAMPLES = 4000  # on each side
_MOST_PANELS_FOR_PLATES = 1500


def sampled_peaks(
    integrals: Integrals, areas: Reals, centres: Reals, widths: Reals
) -> tuple[Reals, Reals, Reals]:
    """Many Gaussians for each peak: their areas and delays, (..., D, D, n), and their widths, (n,).

    `areas` is (..., D, D, peaks), and `centres` and `widths` are (..., peaks). Only d ≤ e is computed.
    """
    scale = float(np.clip(widths.min() / 30, *_SCALES))
    half = int(np.arcsinh(_REACH * widths.max() / scale) / _STEP) + 1
    position = _STEP * np.arange(-half, half + 1)
    times, steps = scale * np.sinh(position), scale * np.cosh(position) * _STEP
    shifts, total = _shifts(integrals), abs(areas).sum(axis=-1)
    shares = _if_resolved(integrals, areas, shifts, times, steps, _MOST_PANELS)
    if shares is None and _split_by_plates(integrals):
        step = min(np.min(0.5 / branch.line.width) for branch in integrals.process.branches) / 2
        half = int(_EVEN_REACH * widths.max() / step) + 1
        if half <= _MOST_EVEN_SAMPLES:
            times, steps = step * np.arange(-half, half + 1), np.full(2 * half + 1, step)
            shares = _if_resolved(integrals, areas, shifts, times, steps, _MOST_PANELS_FOR_PLATES)
        if shares is None:
            raise PhotonsimError(
                "a birefringent part splits a CW pair into peaks that are too sharp and too far apart to "
                "sample, and the window can tell them apart.",
                "Write it as {type: delay, polarization: V}, between wave plates if its axes are turned.",
            )
    if shares is None:
        shares = _by_stationary_phase(integrals, shifts, scale, half)
    shares = _sharpened(_completed(shares, areas), times, (_BLUR * steps) ** 2)
    used = in_any_setting(abs(shares) > 1e-12 * total[..., None, None], 2)
    used[:, half] = True
    peak, sample = np.nonzero(used)
    delays = (centres[..., None, None, :] + _upper(shifts[..., None])[..., 0])[..., peak] + times[sample]
    return shares[..., peak, sample], delays, _BLUR * steps[sample]


def _if_resolved(
    integrals: Integrals, areas: Reals, shifts: Reals, times: Reals, steps: Reals, most_panels: int
) -> Reals | None:
    """The rate in each sample by the Fourier transform, if the samples add up to the areas."""
    try:
        shares = _by_fourier_transform(integrals, shifts, times, most_panels) * steps
    except TooFineError:
        return None
    missed, total = abs(areas - shares.sum(axis=-1)).sum(axis=-1), abs(areas).sum(axis=-1)
    return shares if (missed <= _MOST_MISSED * total + 1e-9 * total.max()).all() else None


def _split_by_plates(integrals: Integrals) -> bool:
    """Whether a frequency has two group delays that the window can tell apart; stationary phase has one."""
    light, evaluated = integrals.light, integrals.light.evaluated
    window = evaluated.counting["window"]
    if light.reference is None or integrals.process.kind != "pairs":
        return False
    for mode in light.modes_of(*integrals.process.sources):
        split = sum(
            part.group_delay(evaluated.optics[index], light.reference + light.lines[mode].centre)
            for index in light.routes.chromatic_parts([mode])
            if not isinstance((part := evaluated.bench.optics[index]).original, Fibre | Filter)
        )
        if np.any((split > _SPLIT * window) & (window > 0)):
            return True
    return False


def _completed(shares: Reals, areas: Reals) -> Reals:
    """With their exact areas. What the samples miss lies where they are rough: at a jump, or in the tails."""
    ends = [(0, 0)] * (shares.ndim - 1) + [(_ROUGHNESS // 2,) * 2]
    rough = abs(np.diff(np.pad(shares, ends), _ROUGHNESS))
    rough[..., shares.shape[-1] // 2] += 1e-100
    return shares + (areas - shares.sum(axis=-1))[..., None] * rough / rough.sum(axis=-1, keepdims=True)


def _sharpened(shares: Reals, times: Reals, variances: Reals) -> Reals:
    """Take from each sample's neighbours what undoes its variance, and keeps its area and its mean."""
    before, after, inner = np.diff(times)[:-1], np.diff(times)[1:], shares[..., 1:-1] * variances[1:-1]
    to_earlier, to_later = inner / (before * (before + after)), inner / (after * (before + after))
    sharp = shares.copy()
    sharp[..., 1:-1] += to_earlier + to_later
    sharp[..., :-2] -= to_earlier
    sharp[..., 2:] -= to_later
    return sharp


def _upper(array: Reals) -> Reals:
    """(..., D, D, peaks, n), with [e, d] a copy of [d, e] for d ≤ e."""
    order = np.arange(array.shape[-3])
    return array[..., np.minimum.outer(order, order), np.maximum.outer(order, order), :, :]


def _detected(integrals: Integrals, by_peak: list[Reals]) -> Reals:
    efficiency = integrals.efficiency
    both = (efficiency[..., :, None] * efficiency[..., None, :])[..., None, None]
    return _upper(np.stack(np.broadcast_arrays(*by_peak), axis=-2) * both)


def _group_delays(integrals: Integrals, grid: FrequencyGrid) -> Iterator[tuple[int, Reals, Reals]]:
    """For each term and chunk of the grid: its peak, and its rate and group delay, (..., D, D, nodes)."""
    for chunk in grid.chunks(integrals.elements_per_node * integrals.efficiency.shape[-1]):
        x = chunk.nodes
        weights, (first, second) = integrals.weights(chunk), integrals.grams(x)
        early, late = (
            -np.angle(np.sum(here.conj() * there, axis=-2)) / _DIFFERENCE
            for here, there in zip(integrals.fields(x), integrals.fields(x + _DIFFERENCE), strict=True)
        )
        for term, (i, j, m, n, peak) in enumerate(integrals.terms.table(by_peak=True)[0]):
            rate = weights[..., term, :, None, None] * first[..., :, None, i, j] * second[..., None, :, m, n]
            twice = (early[..., i] + early[..., j])[..., :, None] + (late[..., m] + late[..., n])[
                ..., None, :
            ]
            yield peak, np.moveaxis(rate.real, -3, -1), np.moveaxis(twice / 2, -3, -1)


def _shifts(integrals: Integrals) -> Reals:
    """(..., D, D, peaks): the mean group delay where it is far from zero, as off a fibre's wavelength."""
    detectors = integrals.efficiency.shape[-1]
    moments = [np.zeros((detectors, detectors, 3))] * len(integrals.terms.peaks[1])
    for peak, rate, delay in _group_delays(integrals, integrals.grid):
        moments[peak] = moments[peak] + stacked(np.sum(abs(rate) * delay**k, axis=-1) for k in range(3))
    weight, first, second = np.moveaxis(np.stack(np.broadcast_arrays(*moments), axis=-2), -1, 0)
    mean, square = first / (weight + 1e-300), second / (weight + 1e-300)
    return mean * (mean**2 > _OFF_CENTRE**2 * (square - mean**2))


def _by_fourier_transform(integrals: Integrals, shifts: Reals, times: Reals, most_panels: int) -> Reals:
    """The rate per delay, (..., D, D, peaks, times)."""
    terms, (lags, lag_of), peak_of = integrals.terms, integrals.terms.lags, integrals.terms.peaks[0]
    probe = partial(_probe, integrals)
    grid = refined(integrals.grid, probe, integrals.probe_size, _AMPLITUDE_TOLERANCE, most_panels)
    densities: list[Reals] = [np.zeros((1, 1, len(times)))] * len(terms.peaks[1])
    for lag in np.unique(lag_of[: terms.count]):
        chosen, half = np.flatnonzero(lag_of[: terms.count] == lag), lags[..., lag, None] / 2
        sides = []
        for side, shifted in enumerate((times - half, times + half)):
            keys = [index[side, chosen] for index in (terms.branch, terms.first, terms.second)]
            alternatives, which = np.unique([*keys, peak_of[chosen]], axis=1, return_inverse=True)
            sides.append((_amplitudes(integrals, grid, alternatives, shifts, shifted), which.ravel()))
        for position, term in enumerate(chosen):
            one, other = (amplitudes[..., which[position], :] for amplitudes, which in sides)
            product = np.einsum("...dpeqt,...dpeqt->...det", one.conj(), other)
            density = (terms.factors[..., term, None, None, None] * product).real
            densities[peak_of[term]] = densities[peak_of[term]] + density
    return _detected(integrals, densities)


def _probe(integrals: Integrals, x: Reals) -> Complexes:
    """For each pair of detectors, a generic sum of the alternatives' amplitudes."""
    mixture = generic_phases(2, len(integrals.terms.routes))
    first, second = (np.sum(fields * mixture, axis=(-2, -1)) for fields in integrals.fields(x, generic=True))
    spectrum = generic_phases(len(integrals.process.branches)) @ integrals.spectra(x)
    both = spectrum[..., None, None] * first[..., :, None] * second[..., None, :]
    return both.reshape(*both.shape[:-2], -1)


def _amplitudes(
    integrals: Integrals, grid: FrequencyGrid, alternatives: Indices, shifts: Reals, times: Reals
) -> Complexes:
    """ψ(times + shift), (..., D, 2, D, 2, alternatives, times), for columns (branch, first, second, peak)."""
    branch, first_route, second_route, peak = alternatives
    total = np.zeros((), complex)
    size = times.size * (grid.breaks.size // grid.breaks.shape[-1]) + 4 * integrals.elements_per_node
    for chunk in grid.chunks(size):
        x = chunk.nodes
        first, second = (np.moveaxis(fields, -4, -1) for fields in integrals.fields(x))
        second = integrals.spectra(x)[..., None, None, branch, :] * second[..., second_route, :]
        turn = np.exp(1j * shifts[..., peak, None] * x[..., None, None, None, :])[..., :, None, :, None, :, :]
        both = first[..., None, None, first_route, :] * second[..., None, None, :, :, :, :] * turn
        found = both.reshape(*both.shape[:-6], -1, both.shape[-1]) @ chunk.weights(times).swapaxes(-1, -2)
        total = total + found.reshape(*found.shape[:-2], *both.shape[-6:-1], -1)
    return total / np.sqrt(2 * np.pi)


def _by_stationary_phase(integrals: Integrals, shifts: Reals, scale: float, half: int) -> Reals:
    """The rate in each sample, (..., D, D, peaks, times). A node's is spread over the delays of its cell."""
    count, grid = 2 * half + 1, integrals.grid.divided(-(-_FEWEST_PANELS // len(integrals.grid)))
    rises: list[Reals] = [np.zeros((1, 1, count))] * shifts.shape[-1]  # from one sample to the next
    for peak, rate, delay in _group_delays(integrals, grid):
        ends = np.arcsinh((at_cell_ends(delay) - shifts[..., peak, None]) / scale) / _STEP + half + 0.5
        early, late = np.clip(ends.min(axis=0), 1, count - 2), np.clip(ends.max(axis=0), 1, count - 2)
        late = np.maximum(late, early + _SHORTEST_CELL)
        height = rate / (late - early)
        rises[peak] = rises[peak] + _histograms(early, height, count) - _histograms(late, height, count)
    means = np.cumsum(_detected(integrals, rises), axis=-1)  # over each sample's step
    means[..., 1:-1] -= np.diff(means, 2) / 24  # which leaves the value at its middle
    return means


def _histograms(position: Reals, rate: Reals, count: int) -> Reals:
    """(..., nodes) → (..., count), by linear interpolation."""
    position, rate = np.broadcast_arrays(position, rate)
    below = np.floor(position)
    rows = np.arange(rate.size // rate.shape[-1]).reshape(*rate.shape[:-1], 1)
    index, upper = rows * count + below.astype(np.intp), rate * (position - below)
    bins, amounts = joined([index, index + 1]).ravel(), joined([rate - upper, upper]).ravel()
    return np.bincount(bins, amounts, rows.size * count).astype(float).reshape(*rate.shape[:-1], count)
