"""g²(0), heralded g² and the Hong–Ou–Mandel visibility, from tags or from a saved histogram."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from photonsim.bench.arguments import File, Time
from photonsim.common.aliases import Progress
from photonsim.common.errors import PhotonsimError, Place, warn
from photonsim.common.located import place_of
from photonsim.optics.channels import Channel
from photonsim.timetags.alignment import SEARCH_SIDE_BINS, independent_pairs, period_of, slow_pulses
from photonsim.timetags.estimators import (
    Correlation,
    HistogramPeaks,
    continuous_g2,
    heralded_g2,
    pulsed_g2,
    pulsed_visibility,
    visibility_against,
)
from photonsim.timetags.histogram import (
    MAX_WINDOW,
    checked_offsets,
    checked_time,
    make_histogram,
    pair_of,
    show_picoseconds,
)
from photonsim.timetags.peaks import find_zero, has_clusters, pulse_phase
from photonsim.timetags.reading.opening import open_tags
from photonsim.timetags.reading.roles import ColumnOptions
from photonsim.timetags.reading.source import TagSource
from photonsim.timetags.recording import PICOSECONDS
from photonsim.timetags.recount import DEFAULT_MAX_DELAY, count_source
from photonsim.timetags.saved_histogram import read_histogram, without_padding

_LEAST_PERIODS = 10  # on each side, in the default span


def g2(
    file: File,
    channel: str | None = None,
    *,
    window: Time | None = None,
    period: Time | None = None,
    zero: Time | None = None,
    span: Time | None = None,
    bin_width: Time | None = None,
    offsets: Mapping[str, Time] | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: Time | None = None,
    progress: Progress | None = None,
) -> Correlation:
    """g²(0) with its Poisson error, from a file of tags or a saved histogram. No background is subtracted.

    For two detectors, such as ``ch0-ch1``, it is the counts within `window` of zero delay over those far from
    it: the mean of the side peaks, or the flat level of CW light. The `period` of the pulses and the place of
    `zero` delay are found unless given. For three detectors, with the herald first, it is the heralded
    g² = N(H) N(H-A-B) / (N(H-A) N(H-B)), and the delays are found unless `offsets` gives them.
    """
    options = ColumnOptions(columns or {}, time_unit)
    if channel is not None and len(names := Channel.split(channel)) == 3:
        if (zero, bin_width) != (None, None):
            raise PhotonsimError("a heralded g² uses no histogram.", "Leave out --zero and --bin-width.")
        labels = [f"{names[0]}-{names[1]}", f"{names[0]}-{names[2]}", "-".join(names)]
        with open_tags(file, options, progress) as source:
            align = not source.header
            return heralded_g2(
                count_source(source, window, labels, offsets or {}, align, span, period, progress), labels
            )
    peaks = _peaks(file, channel, window, period, zero, span, bin_width, offsets, options, progress)
    return _finished(pulsed_g2(peaks) if peaks.period else continuous_g2(peaks), peaks)


def hom_visibility(
    file: File,
    channel: str | None = None,
    *,
    reference: File | None = None,
    separation: Time | None = None,
    window: Time | None = None,
    period: Time | None = None,
    zero: Time | None = None,
    span: Time | None = None,
    bin_width: Time | None = None,
    offsets: Mapping[str, Time] | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: Time | None = None,
    progress: Progress | None = None,
) -> Correlation:
    """The raw Hong–Ou–Mandel visibility of a pulsed histogram, with its Poisson error.

    It is V = 1 − 2 A₀/A, for a central peak A₀ and side peaks A two or more periods away. That holds for
    single photons and balanced splitters. With a `reference` of distinguishable photons it is
    V = 1 − g/g_reference, where each g is A₀/A. If the interferometer's delay is a `separation` shorter than
    the period, the peaks come in clusters, and V = 1 − 2 A₀/(A₋ + A₊) with the two peaks beside the centre.
    The other arguments are those of `g2`.
    """
    options = ColumnOptions(columns or {}, time_unit)
    apart = _picoseconds(separation, "separation", 1e-11)

    def measured(one: File, at: Time | None) -> tuple[Correlation, HistogramPeaks]:
        peaks = _peaks(one, channel, window, period, at, span, bin_width, offsets, options, progress, apart)
        if not peaks.period:
            cure = "Give the pulses' --period, or a --span of several periods."
            raise PhotonsimError("shows no pulses, which a visibility needs.", cure, Place(str(one)))
        return pulsed_visibility(peaks, apart), peaks

    found, peaks = measured(file, zero)
    if reference is not None:
        other, other_peaks = measured(reference, zero)
        found = visibility_against(found, other)
        peaks = replace(
            peaks, remarks=(*peaks.remarks, *other_peaks.remarks), doubts=(*peaks.doubts, *other_peaks.doubts)
        )
    return _finished(found, peaks)


def _finished(found: Correlation, peaks: HistogramPeaks) -> Correlation:
    for doubt in (*peaks.doubts, *found.remarks):
        warn(doubt)
    return replace(found, remarks=(*peaks.remarks, *peaks.doubts, *found.remarks))


def _picoseconds(given: Time | None, name: str, least: float) -> float | None:
    return None if given is None else checked_time(given, name, least) * PICOSECONDS


def _peaks(
    file: File,
    channel: str | None,
    window: Time | None,
    period: Time | None,
    zero: Time | None,
    span: Time | None,
    bin_width: Time | None,
    offsets: Mapping[str, Time] | None,
    options: ColumnOptions,
    progress: Progress | None,
    separation: float | None = None,
) -> HistogramPeaks:
    """The histogram of a file, with its period and zero: as given, as simulated, or as found."""
    place, stated, independent = Place(str(file)), 0.0, math.inf
    remarks: list[str] = []
    doubts: list[str] = []
    width, pulses = _picoseconds(window, "window", 1e-12), _picoseconds(period, "period", 1e-10)
    centre = _picoseconds(zero, "zero delay", -MAX_WINDOW)
    histogram = read_histogram(Path(file), options)
    if histogram is None:
        with open_tags(file, options, progress) as source:
            channel, stated = channel or _only_pair(source), source.period
            if source.header:
                pulses, centre = pulses or stated or None, centre or 0.0
            may_widen = span is None and bin_width is None and not source.header
            if span is None:
                span = min(
                    max(DEFAULT_MAX_DELAY, _LEAST_PERIODS * (pulses or stated) / PICOSECONDS), MAX_WINDOW
                )
            pair = pair_of(source, channel)
            if pair[0] in (None, pair[1]):
                raise PhotonsimError(
                    f"'{channel}' is not two detectors.", "Name two, as in ch0-ch1.", place_of(channel)
                )
            subtracted = checked_offsets(offsets or {})
            histogram = make_histogram(
                source, pair, span, bin_width, subtracted, progress, 2 * SEARCH_SIDE_BINS
            )
            remarks, names = source.remarks, (str(pair[0]), pair[1])
            if may_widen and not pulses:
                pulses = period_of(histogram, stated, 4 * (separation or 0))
                histogram, pulses = slow_pulses(source, names, histogram, pulses, subtracted) or (
                    histogram,
                    pulses,
                )
            if not (pulses or source.header):
                independent = independent_pairs(source, names, histogram)
    elif (channel, span, bin_width) != (None, None, None) or offsets:
        raise PhotonsimError(
            "is a histogram already.", "Leave out the channel, --span, --bin-width and --offset.", place
        )
    elif len((measured := without_padding(histogram)).counts) < len(histogram.counts):
        low, high = (show_picoseconds(edge, 4) for edge in measured.edges[[0, -1]])
        histogram, remarks = measured, [f"Left out the empty bins beyond {low} to {high}, as not measured."]
    pulses = pulses or period_of(histogram, stated, 4 * (separation or 0))
    if pulses and width is None and separation is None and has_clusters(histogram, pulses):
        raise PhotonsimError(
            f"has several peaks in each period of {show_picoseconds(pulses, 4)}.",
            "For a visibility, give their --separation. Otherwise give a --window, or the right --period.",
            place,
        )
    feature = find_zero(histogram, pulses)
    if not pulses and feature and feature.has_rival and feature.kind == "peak" and None in (centre, width):
        cure = "For pulses, give their --period. For CW light, choose a peak with --zero and --window."
        raise PhotonsimError("has several peaks, but too few to find a period.", cure, place)
    if centre is None:
        centre = feature.delay if feature else pulse_phase(histogram, pulses) if pulses else 0.0
        if not feature or feature.has_rival:
            sign = "Several peaks or dips stand out" if feature else "No peak or dip stands out"
            where = show_picoseconds(centre, 4)
            doubts.append(f"{sign}, so zero delay is only taken to be at {where}. Give it with --zero.")
    if (
        not (pulses or feature)
        and (total := histogram.counts.sum()) > 1.1 * independent + 5 * independent**0.5
    ):
        doubts.append(
            f"The whole histogram is {total / independent:.3g} times as high as that of independent "
            "detectors, so the light is bunched for longer than it shows. Give a longer --span."
        )
    size = feature.width if feature else math.nan
    return HistogramPeaks(histogram, channel or "", place, pulses, centre, width, size, remarks, doubts)


def _only_pair(source: TagSource) -> str:
    names = list(source.census().sizes)
    if len(names) != 2:
        cure = f"Name two, as in --channel {'-'.join(names[:2])}, or three with the herald first."
        cure = cure if len(names) > 2 else "Record two detectors behind a beam splitter."
        raise source.error(f"has {len(names)} detector(s): {', '.join(names)}.", cure)
    return "-".join(names)
