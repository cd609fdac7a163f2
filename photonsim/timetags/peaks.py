"""What a histogram of delays shows: the period of the pulses, and where zero delay lies.

All times are in picoseconds. Significances are Poisson deviance residuals, which suit any number of counts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from photonsim.common.aliases import Reals
from photonsim.common.records import record
from photonsim.numerics.deviance import deviance_residuals
from photonsim.timetags.histogram import Histogram

_SIGNIFICANT = 5.5  # standard deviations; noise reaches about 4.5 somewhere among 20,000 bins
_RIVAL = 0.8  # of the significance: a second feature this strong makes the first one doubtful
_NEIGHBOURS = 5  # on each side of a peak


@record
class Feature:
    """What marks zero delay."""

    delay: float
    kind: str  # "peak" or "dip"; among pulses, "higher peak" or "lower peak"
    width: float  # of the box that fits it best; among pulses, the period
    significance: float
    has_rival: bool


def find_period(histogram: Histogram, shortest: float = 0) -> float | None:
    """The first full peak of the histogram's autocorrelation, or None if that has no peaks.

    A high central peak is first cut down to the height of the outer ones. Wider bins are tried for wide peaks
    of few counts.
    """
    best, strongest = None, 6.0
    for factor in (1, 4, 16, 64, 256):
        size = len(histogram.counts) // factor
        if size < 30 or strongest > 15:
            break
        counts, width = (
            histogram.counts[: size * factor].reshape(size, -1).sum(axis=1),
            histogram.width * factor,
        )
        outer = 2 * size // 5
        counts = np.minimum(counts, min(counts[:outer].max(), counts[-outer:].max()))
        lag, significance = _repeat(counts - counts.mean(), shortest / width)
        if significance > strongest and lag >= (3 if factor == 1 else 8):
            best, strongest = lag * width, significance
    return best


def _repeat(signal: Reals, shortest: float) -> tuple[float, float]:
    """The lag in bins at which a signal of mean zero repeats, and the significance of that."""
    size = len(signal)
    exact = np.fft.irfft(np.abs(np.fft.rfft(signal, 2 * size)) ** 2)[: 3 * size // 4]
    # Summed over three lags, so that the height does not depend on where a period falls among the bins.
    summed = np.convolve(exact, np.ones(3), "same") / np.sqrt(1 - np.arange(len(exact)) / size)
    start = max(int(np.argmax(exact < 0)), int(shortest), 2)
    candidates = summed[start : int(0.45 * size)]
    if not len(candidates) or candidates.max() < 50 or exact.min() >= 0:
        return 0, 0
    lag = start + int(np.argmax(candidates >= 0.87 * candidates.max()))
    lag += int(np.argmax(summed[lag : lag + lag // 8 + 1]))
    height, period, multiple = summed[lag], float(lag), 1
    while (multiple + 0.25) * period < len(summed) - 1:  # far multiples of the period fix it best
        lags = np.arange(round((multiple - 0.25) * period), round((multiple + 0.25) * period) + 1)
        if summed[lags].max() < 0.1 * height:
            return (0, 0) if multiple == 2 else (period, height * np.sqrt(size / 3) / exact[0])
        period = np.average(lags, weights=np.maximum(summed[lags] - summed[lags].max() / 2, 0)) / multiple
        multiple *= 2
    return period, height * np.sqrt(size / 3) / exact[0]


def folded(histogram: Histogram, period: float) -> Reals:
    """The mean counts a bin over one period, from a delay of zero on."""
    size = int(np.clip(period / histogram.width, 1, 512))
    index = np.minimum(histogram.delays % period / period * size, size - 1).astype(int)
    return np.bincount(index, histogram.counts, size) / np.maximum(np.bincount(index, minlength=size), 1)


def pulse_phase(histogram: Histogram, period: float) -> float:
    """The delay of the peak that is nearest to zero: the centroid of the folded peak's upper half."""
    profile = folded(histogram, period)
    reach = len(profile) // 32
    smooth = sum(np.roll(profile, shift) for shift in range(-reach, reach + 1)) + profile
    top = (np.argmax(smooth) + 0.5) / len(profile) * period
    apart = (histogram.delays - top + period / 2) % period - period / 2
    near = np.abs(apart) <= max(_half_width(smooth) * period, histogram.width) * 1.5
    weights = histogram.counts[near] - profile.min()
    top += np.average(apart[near], weights=weights) if weights.sum() > 0 else 0
    return float((top + period / 2) % period - period / 2)


def _half_width(profile: Reals) -> float:
    """Of the highest peak at half its height, in periods."""
    high = np.roll(profile, -np.argmax(profile)) >= (profile.max() + profile.min()) / 2
    return (np.argmin(high) + np.argmin(high[::-1])) / 2 / len(profile)


def has_clusters(histogram: Histogram, period: float) -> bool:
    """Whether each period holds several peaks, as behind an interferometer with a short delay."""
    profile = folded(histogram, period)
    reach = len(profile) // 100
    profile = np.sum([np.roll(profile, shift) for shift in range(-reach, reach + 1)], axis=0)
    profile = np.roll(profile - profile.min(), -np.argmin(profile))
    valleys = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1]) - profile
    repeats = len(histogram.counts) / len(profile)
    return bool(valleys.max() > 0.15 * profile.max() + 6 * np.sqrt(profile.max() / repeats))


def whole_peaks(histogram: Histogram, zero: float, period: float, window: float) -> np.ndarray:
    """The numbers k of the peaks at zero + k · period whose windows lie within the histogram."""
    low, high = (histogram.edges[[0, -1]] + [window / 2, -window / 2] - zero) / period
    return np.arange(np.ceil(low - 1e-9), np.floor(high + 1e-9) + 1).astype(int)


def find_zero(histogram: Histogram, period: float | None) -> Feature | None:
    """Among pulses, the peak that differs from its neighbours. Without them, the peak or dip."""
    return _odd_peak(histogram, period) if period else _peak_or_dip(histogram.delays, histogram.counts)


def _odd_peak(histogram: Histogram, period: float) -> Feature | None:
    phase = pulse_phase(histogram, period)
    centres = phase + period * whole_peaks(histogram, phase, period, period / 2)
    if len(centres) < 3:
        return None
    areas = histogram.areas(centres, period / 2)
    levels = [np.full(len(areas), np.median(areas))]
    if is_long := len(areas) > 2 * _NEIGHBOURS:  # blinking makes the peaks rise slowly towards the centre
        neighbours = sliding_window_view(np.pad(areas, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
        levels.insert(0, np.median(neighbours, axis=1))
    for usual in levels:
        residuals = deviance_residuals(areas, np.maximum(usual, 1))
        sizes = np.abs(residuals) / max(1.48 * np.median(np.abs(residuals)) * is_long, 1)
        second, best = np.argsort(sizes)[-2:]
        if sizes[best] >= _SIGNIFICANT:
            break
    else:
        return None
    kind = "higher peak" if residuals[best] > 0 else "lower peak"
    return Feature(
        float(centres[best]), kind, period, sizes[best], bool(sizes[second] > _RIVAL * sizes[best])
    )


def _peak_or_dip(delays: Reals, counts: np.ndarray, dips_only: bool = False) -> Feature | None:
    """A matched filter: of all boxes 1, 2, 4, … bins wide, the one that differs most from the rest."""
    sums, size = np.append(0, np.cumsum(counts)), len(counts)
    box, residuals = 1, np.zeros(1)
    for trial in 2 ** np.arange(max(size // 3, 1).bit_length()):
        inside = (sums[trial:] - sums[:-trial]).astype(float)
        found = deviance_residuals(inside, (sums[-1] - inside + 1) * trial / max(size - trial, 1))
        found = np.minimum(found, 0) if dips_only else found
        if np.abs(found * np.sqrt(1 - trial / size)).max() > np.abs(residuals).max():
            box, residuals = int(trial), found * np.sqrt(1 - trial / size)
    start = int(np.argmax(np.abs(residuals)))
    sign, significance = np.sign(residuals[start]), abs(residuals[start])
    if significance < _SIGNIFICANT:
        return None
    # An emitter with a dark state has a narrow dip on top of a wide peak.
    within = slice(start, start + box)
    dip = _peak_or_dip(delays[within], counts[within], dips_only=True) if sign > 0 and box >= 16 else None
    if dip and _is_between_shoulders(dip, delays[within], counts[within]):
        return dip
    width, level = delays[1] - delays[0], (sums[-1] - counts[within].sum()) / max(size - box, 1)
    centre = delays[within].mean()
    for _ in range(5):
        taper = np.maximum(1 - ((delays - centre) / ((box + 1) * width)) ** 2, 0)
        weights = taper * sign * (counts - level)
        centre = np.average(delays, weights=weights) if weights.sum() > 0 else centre
    others = np.delete(sign * residuals, slice(max(start - 2 * box, 0), start + 2 * box + 1))
    has_rival = bool(others.max(initial=0) > max(_RIVAL * significance, _SIGNIFICANT))
    return Feature(float(centre), "peak" if sign > 0 else "dip", box * width, significance, has_rival)


def _is_between_shoulders(dip: Feature, delays: Reals, counts: np.ndarray) -> bool:
    """Whether a dip lies amid a peak, and is not just the emptiness beside one."""
    left, right = counts[delays < dip.delay].sum(), counts[delays > dip.delay].sum()
    is_central = abs(dip.delay - delays.mean()) < 0.3 * np.ptp(delays)
    return bool(is_central and min(left, right) > 0.2 * max(left, right))
