"""Remarks for runs that go beyond the approximations of the rate model.

The limits are where its error, measured against time tags by benchmarks/rate_model_errors.py, nears 1%.
"""

from collections.abc import Iterator

import numpy as np

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.aliases import Reals
from photonsim.engine.emission import detector_indices
from photonsim.engine.light import Light
from photonsim.optics.detectors import Channel

MAX_DEAD_SHARE = 0.1
MAX_DEAD_SHARE_IN_THREEFOLDS = 0.05
MAX_AFTERPULSING = 0.1
_MAX_MISPLACED = 0.005  # as a share of a channel's rate
_EDGE_CLEARANCE = 3  # standard deviations of the delay between two tags

APPROXIMATE = "The rate model is approximate there; `photonsim tags` simulates the clicks one by one."


def model_remarks(evaluated: EvaluatedBench, rates: Reals) -> Iterator[str]:
    """Their wording holds no numbers from the batch, so that a long sweep says each once."""
    window, repetition = evaluated.counting["window"], evaluated.repetition_rate
    dead, jitter, afterpulsing = map(evaluated.detector_values, ("dead_time", "jitter", "afterpulsing"))
    channels = [channel for channel in evaluated.bench.channels if len(channel.detectors) > 1]
    singles = rates[..., len(channels) :]
    if channels or repetition is not None:  # the singles of a stream are exact
        threefolds = any(len(channel.required) > 2 for channel in channels)
        limit = MAX_DEAD_SHARE_IN_THREEFOLDS if threefolds else MAX_DEAD_SHARE
        if dead.any() and (singles * dead > limit).any():
            yield f"a detector is dead more than {limit:.0%} of the time. {APPROXIMATE}"
        if (afterpulsing > MAX_AFTERPULSING).any():
            yield f"a detector's afterpulsing is above {MAX_AFTERPULSING:.0%}. {APPROXIMATE}"
    if not channels:
        return
    if (jitter.any(axis=-1) & (window == 0)).any():
        yield "jitter has no effect with a zero window, which counts every true coincidence."
    if repetition is not None:
        recovering = afterpulsing.any() or dead.any()
        for index, channel in enumerate(channels):
            if len(channel.detectors) > 2 and _pulse_at_edge(evaluated, channel, repetition):
                yield f"jitter carries pulses across the edge of the window of {channel.label}. {APPROXIMATE}"
            if recovering and _timing_matters(evaluated, channel, repetition, rates[..., index], singles):
                yield f"the timing of false clicks between pulses matters to {channel.label}. {APPROXIMATE}"
    times = Light(evaluated).arrival_times()
    if ((window > 0) & (np.ptp(times, axis=-1) > window / 10)).any():
        yield (
            "a delay is longer than a tenth of the coincidence window. Delays only change how photons "
            "interfere: the clicks are counted as if cables made up for them."
        )


def _pulse_at_edge(evaluated: EvaluatedBench, channel: Channel, repetition: Reals) -> bool:
    """The trigger's jitter moves the window for all the others at once; the model takes them one by one."""
    spread = np.sqrt(2) * evaluated.detector_values("jitter")[..., detector_indices(evaluated, channel)].max(
        axis=-1
    )
    edge = evaluated.counting["window"] / 2 * repetition
    return bool(((edge > 0) & (abs(edge - np.round(edge)) < _EDGE_CLEARANCE * spread * repetition)).any())


def _timing_matters(
    evaluated: EvaluatedBench, channel: Channel, repetition: Reals, rate: Reals, singles: Reals
) -> bool:
    """The model spreads false clicks evenly, but after a pulse come fewer dark counts and more afterpulses.

    That changes chance coincidences, so it weighs most on a channel that interference has emptied.
    """
    members, window = detector_indices(evaluated, channel), evaluated.counting["window"]
    afterpulsing, wait, dead, dark = (
        evaluated.detector_values(key)[..., members]
        for key in ("afterpulsing", "afterpulse_time", "dead_time", "dark_rate")
    )
    afterpulsing, wait, period = afterpulsing.max(axis=-1), wait.min(axis=-1), 1 / repetition
    # False clicks that the model misplaces in a window, for each true click.
    in_window = window / period + afterpulsing * np.minimum(window / wait, 1)
    misplaced = afterpulsing * in_window * np.minimum(period / wait, 1)
    misplaced = misplaced + dark.max(axis=-1) * np.minimum(dead.max(axis=-1), period) * window / period

    pulses = np.maximum(window / period, 1)
    trigger, *others = members[: len(channel.required)]
    chances = np.minimum(singles[..., others] * (pulses * period)[..., None], 1)
    by_chance = singles[..., trigger] * chances.prod(axis=-1) * bool(others)
    return bool((misplaced / pulses**2 * np.maximum(by_chance, rate) > _MAX_MISPLACED * rate).any())
