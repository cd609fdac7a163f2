"""The rate model: from an `Emission` to what detectors and a coincidence counter show.

A channel counts a click of its first detector, the trigger, if each other detector clicks within half a
window of it and no veto does. The trigger comes from a pulse or from the stream (CW pairs, dark counts,
afterpulses). Its own pair or pulse makes some of the others click, and the background may add more.
Without dead time, afterpulses and jitter the rates are exact; `validity` says how far they hold with them.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.aliases import Reals
from photonsim.engine.emission import Emission, detector_indices
from photonsim.engine.rate_model.background import with_background
from photonsim.engine.rate_model.own_event import own_pair, own_pulse
from photonsim.engine.rate_model.recovery import DETECTOR, find_ready, settle
from photonsim.numerics.batches import Batched, line_up
from photonsim.numerics.compiling import kernel, routine
from photonsim.numerics.threads import in_parallel
from photonsim.optics.detectors import MAX_DETECTORS_IN_CHANNEL, Channel

_DETECTOR_KEYS = ("dark_rate", "dead_time", "afterpulsing", "afterpulse_time", "jitter")
_DARK, _DEAD, _AFTERPULSING, _AFTERPULSE_TIME, _JITTER = range(5)


def count(evaluated: EvaluatedBench, emission: Emission, channels: Sequence[Channel]) -> tuple[Reals, Reals]:
    """The rate of each channel and its accidentals, (..., channels). The last channels must be the singles.

    The accidentals are what a channel counts when its last required detector is delayed far.
    """
    detectors = len(evaluated.detectors)
    indices = np.zeros((len(channels), MAX_DETECTORS_IN_CHANNEL), np.int64)
    for row, channel in zip(indices, channels, strict=True):
        row[: len(channel.detectors)] = detector_indices(evaluated, channel)
    starts = np.cumsum([0] + [2 ** len(channel.detectors) for channel in channels])
    sizes = np.array([(len(channel.required), len(channel.detectors)) for channel in channels])
    repetition = evaluated.repetition_rate
    clock = np.broadcast_arrays(evaluated.counting["window"], 0.0 if repetition is None else repetition)
    shape, batched = line_up(
        (np.zeros((detectors, detectors)) if emission.stream is None else emission.stream, 2),
        (np.zeros(starts[-1]) if emission.pulses is None else _joined(emission.pulses), 1),
        (np.stack(np.broadcast_arrays(*map(evaluated.detector_values, _DETECTOR_KEYS)), axis=-1), 2),
        (np.stack(clock, axis=-1), 1),
    )
    rates, accidentals = np.zeros((2, math.prod(shape), len(channels)))
    in_parallel(_count, len(rates), *batched, indices, sizes, starts, rates, accidentals, grain=4096)
    return rates.reshape(*shape, -1), accidentals.reshape(*shape, -1)


def _joined(arrays: list[Reals]) -> Reals:
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    return np.concatenate([np.broadcast_to(array, (*shape, array.shape[-1])) for array in arrays], axis=-1)


@kernel
def _count(
    start: int,
    stop: int,
    stream: Batched,
    pulses: Batched,
    spads: Batched,
    clock: Batched,
    indices: NDArray,
    sizes: NDArray,
    starts: NDArray,
    rates: Reals,
    accidentals: Reals,
) -> None:
    detectors, members = np.zeros(stream.rows.shape[1], DETECTOR), np.zeros(indices.shape[1], DETECTOR)
    work = np.zeros((8, 1 << MAX_DETECTORS_IN_CHANNEL))
    inputs, channels = (stream, pulses, spads, clock), (indices, sizes, starts)
    _count_settings(start, stop, inputs, channels, detectors, members, work, rates, accidentals)


@routine
def _count_settings(
    start: int,
    stop: int,
    inputs: tuple[Batched, Batched, Batched, Batched],
    channels: tuple[NDArray, NDArray, NDArray],
    detectors: NDArray,
    members: NDArray,
    work: Reals,
    rates: Reals,
    accidentals: Reals,
) -> None:
    """A routine of its own, since in a kernel the threads would fight over the arrays' reference counts."""
    (stream, pulses, spads, clock), (indices, sizes, starts) = inputs, channels
    coincidences = len(indices) - len(detectors)
    by_stream, by_pulse, spare, patterns = work[0], work[1], work[2], work[7]
    for n in range(start, stop):
        pairs, p, k = stream.rows[stream.row_of[n]], pulses.row_of[n], spads.row_of[n]
        window, repetition = clock.rows[clock.row_of[n], 0], clock.rows[clock.row_of[n], 1]
        any_dead = False
        for d in range(len(detectors)):
            spad = detectors[d]
            spad.index, spad.dead, spad.jitter = d, spads.rows[k, d, _DEAD], spads.rows[k, d, _JITTER]
            spad.chance, spad.ready, spad.boost = pulses.rows[p, starts[coincidences + d] + 1], 1.0, 1.0
            afterpulsing, wait = spads.rows[k, d, _AFTERPULSING], spads.rows[k, d, _AFTERPULSE_TIME]
            settle(spad, pairs[d, d] + spads.rows[k, d, _DARK], afterpulsing, wait, window, repetition)
            rates[n, coincidences + d] = spad.stream_clicks + repetition * spad.pulse_clicks
            any_dead |= spad.dead > 0

        for c in range(coincidences):
            required, total = sizes[c, 0], sizes[c, 1]
            for i in range(total):
                members[i] = detectors[indices[c, i]]
            if repetition > 0:
                for pattern in range(1 << total):
                    patterns[pattern] = pulses.rows[p, starts[c] + pattern]
                if any_dead:
                    find_ready(members, required, total, pairs, patterns, True, True, window, repetition)
                own_pulse(members, required, total, patterns, window, repetition, by_pulse, spare)
            if any_dead:
                find_ready(members, required, total, pairs, patterns, True, False, window, repetition)
            own_pair(members, required, total, pairs, window, repetition, by_stream)

            if window == 0 and repetition == 0:
                rates[n, c] = by_stream[(1 << (required - 1)) - 1]
            else:
                rates[n, c], accidentals[n, c] = with_background(
                    members, required, total, pairs, patterns, any_dead, window, repetition, work
                )
