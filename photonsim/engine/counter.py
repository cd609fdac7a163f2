"""The rate model: from an `Emission` to what detectors and a coincidence counter show.

A channel counts a click of its first detector, the trigger, if each other detector clicks within half a
window of it and no veto does. The trigger click comes from a pulse or from the stream (CW pairs, dark
counts, afterpulses). Its own pair or pulse makes some of the others click; the rest of the stream and of
the pulse train may add more. Only positive terms are summed, so no rate is negative.

Below, a distribution is an array over which of the other required detectors have clicked. Outcomes in
which a veto clicks are dropped from it.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.table import Table
from photonsim.common.threads import in_parallel, kernel
from photonsim.engine.batches import Batched, line_up
from photonsim.engine.emission import Emission, detector_indices
from photonsim.optics.detectors import MAX_DETECTORS_IN_CHANNEL, Channel

Reals = NDArray[np.float64]

_DETECTOR_KEYS = ("dark_rate", "dead_time", "afterpulsing", "afterpulse_time", "jitter")
_DARK, _DEAD, _AFTERPULSING, _AFTERPULSE_TIME, _JITTER = range(5)
# What `_settle` finds for each detector.
_PULSE_CHANCE, _LIVE_FOR_PULSE, _LIVE_FOR_STREAM, _STREAM_CLICKS, _IN_WINDOW = range(5)


def count(table: Table, emission: Emission, channels: Sequence[Channel]) -> tuple[Reals, Reals]:
    """The rate of each channel and its accidentals, (..., channels). The last channels must be the singles.

    The accidentals are what a channel counts when its last required detector is delayed far.
    """
    detectors = len(table.detectors)
    members = np.zeros((len(channels), MAX_DETECTORS_IN_CHANNEL), np.int64)
    for row, channel in zip(members, channels, strict=True):
        row[: len(channel.detectors)] = detector_indices(table, channel)
    starts = np.cumsum([0] + [2 ** len(channel.detectors) for channel in channels])
    sizes = np.array([(len(channel.required), len(channel.detectors)) for channel in channels])
    repetition = table.repetition_rate
    clock = np.broadcast_arrays(table.counting["window"], 0.0 if repetition is None else repetition)
    shape, batched = line_up(
        (np.zeros((detectors, detectors)) if emission.stream is None else emission.stream, 2),
        (np.zeros(starts[-1]) if emission.pulses is None else _joined(emission.pulses), 1),
        (np.stack(np.broadcast_arrays(*map(table.detector_values, _DETECTOR_KEYS)), axis=-1), 2),
        (np.stack(clock, axis=-1), 1),
    )
    rates, accidentals = np.zeros((2, math.prod(shape), len(channels)))
    in_parallel(_count, len(rates), *batched, members, sizes, starts, rates, accidentals, grain=4096)
    return rates.reshape(*shape, -1), accidentals.reshape(*shape, -1)


def _joined(arrays: list[Reals]) -> Reals:
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    return np.concatenate([np.broadcast_to(array, (*shape, array.shape[-1])) for array in arrays], axis=-1)


@kernel
def _settle(
    offered: float,
    chance: float,
    dead: float,
    afterpulsing: float,
    wait: float,
    window: float,
    repetition: float,
) -> tuple[float, float, float, float]:
    """One detector in its steady state, offered a stream of clicks and a `chance` in each pulse.

    Gives its live share for pulses and for the stream, its rate of clicks outside pulses, and −ln of the
    chance that a window holds none of those. A click clears a waiting afterpulse.
    """
    if dead == 0 and afterpulsing == 0:
        return 1.0, 1.0, offered, offered * window
    pulsed = chance * repetition
    echo = afterpulsing / (1 + (offered + pulsed) * wait)
    blind = pulses_within(dead, repetition)
    # pulse clicks = pulsed · (1 − pulse clicks · blind / repetition − clicks · dead), and
    # clicks = offered · (1 − all clicks · dead) + echo · all clicks
    alone, feedback = pulsed / (1 + chance * blind), offered * dead - echo
    clicks = max((offered - feedback * alone) / (1 + feedback * (1 - alone * dead)), 0.0)
    for_pulse = max(1 - clicks * dead, 0.0) / (1 + chance * blind)
    for_stream = max(1 - (clicks + pulsed * for_pulse) * dead, 0.0)
    busy = min(clicks * dead, 1 - 1e-16)
    in_window = -math.log1p(-min(clicks * window, busy)) + clicks / (1 - busy) * max(window - dead, 0.0)
    return for_pulse, for_stream, clicks, in_window


@kernel
def pulses_within(time: float, repetition: float) -> float:
    """How many pulses follow a pulse within `time`."""
    return np.floor(time * repetition * (1 + 1e-12))


@kernel
def _captured(window: float, spread: float) -> float:
    """The chance that two clicks of one event lie within half a window. A zero window takes them all."""
    return 1.0 if window == 0 or spread == 0 else math.erf(window / (math.sqrt(8.0) * spread))


@kernel
def _shared_window(window: float, spread: float) -> float:
    """The length of time in which an event must fall for both its clicks to land in a given window."""
    if window == 0 or spread == 0:
        return window
    x = window / (math.sqrt(2.0) * spread)
    return window * math.erf(x) + spread * math.sqrt(2 / math.pi) * math.expm1(-x * x)


@kernel
def _add_stream(distribution: Reals, size: int, hits: int, mean: float) -> None:
    """Let a Poisson number of events make the detectors `hits` click. Bits from `size` up are vetoes."""
    if mean <= 0:
        return
    some, none = -math.expm1(-mean), math.exp(-mean)
    for clicked in range(size - 1, -1, -1):
        before = distribution[clicked]
        distribution[clicked] = before * none
        if hits < size:
            distribution[clicked | hits] += before * some


@kernel
def _unite(first: Reals, second: Reals, size: int, spare: Reals) -> None:
    """Replace `first` by the distribution of its union with the independent `second`."""
    for clicked in range(size):
        spare[clicked] = 0.0
    for a in range(size):
        for b in range(size):
            spare[a | b] += first[a] * second[b]
    for clicked in range(size):
        first[clicked] = spare[clicked]


@kernel
def _add_pulses(
    distribution: Reals, pulse: Reals, pulses: float, size: int, doubled: Reals, spare: Reals
) -> None:
    for clicked in range(size):
        doubled[clicked] = pulse[clicked]
    left = int(pulses)
    while left:
        if left & 1:
            _unite(distribution, doubled, size, spare)
        left >>= 1
        _unite(doubled, doubled, size, spare)


@kernel
def _thin(patterns: Reals, detectors: int, kept: Reals) -> None:
    """Keep each detector's click with its own chance."""
    for i in range(detectors):
        if kept[i] < 1:
            for pattern in range(1 << detectors):
                if pattern >> i & 1:
                    patterns[pattern ^ (1 << i)] += patterns[pattern] * (1 - kept[i])
                    patterns[pattern] *= kept[i]


@kernel
def _count(
    start: int,
    stop: int,
    stream: Batched,
    pulses: Batched,
    spads: Batched,
    clock: Batched,
    members: NDArray,
    sizes: NDArray,
    starts: NDArray,
    rates: Reals,
    accidentals: Reals,
) -> None:
    detectors, longest = stream.rows.shape[1], 1 << MAX_DETECTORS_IN_CHANNEL
    coincidences = len(members) - detectors
    state = np.zeros((detectors, 5))
    boost, live, kept = np.ones(members.shape[1]), np.ones(members.shape[1]), np.ones(members.shape[1])
    by_stream, by_pulse, patterns = np.zeros(longest), np.zeros(longest), np.zeros(longest)
    pulse, doubled, spare = np.zeros(longest), np.zeros(longest), np.zeros(longest)
    pairs, spad = stream.rows, spads.rows
    for n in range(start, stop):
        s, p, k = stream.row_of[n], pulses.row_of[n], spads.row_of[n]
        window, repetition = clock.rows[clock.row_of[n], 0], clock.rows[clock.row_of[n], 1]
        for d in range(detectors):
            chance, offered = pulses.rows[p, starts[coincidences + d] + 1], pairs[s, d, d] + spad[k, d, _DARK]
            for_pulse, for_stream, clicks, in_window = _settle(
                offered,
                chance,
                spad[k, d, _DEAD],
                spad[k, d, _AFTERPULSING],
                spad[k, d, _AFTERPULSE_TIME],
                window,
                repetition,
            )
            state[d, _PULSE_CHANCE], state[d, _LIVE_FOR_PULSE], state[d, _LIVE_FOR_STREAM] = (
                chance,
                for_pulse,
                for_stream,
            )
            state[d, _STREAM_CLICKS], state[d, _IN_WINDOW] = clicks, in_window
            rates[n, coincidences + d] = clicks + repetition * chance * for_pulse

        for c in range(coincidences):
            required, total, trigger = sizes[c, 0], sizes[c, 1], members[c, 0]
            size = 1 << (required - 1)

            # Detectors that click together are dead together, so they are also live together more often.
            for i in range(total):
                e, boost[i] = members[c, i], 1.0
                for j in range(min(i, required)):
                    d = members[c, j]
                    dead = min(spad[k, d, _DEAD], spad[k, e, _DEAD])
                    if dead > 0:
                        together = pairs[s, d, e] * dead
                        if repetition > 0:
                            both, first, second = 0.0, state[d, _PULSE_CHANCE], state[e, _PULSE_CHANCE]
                            for pattern in range(1 << total):
                                both += pulses.rows[p, starts[c] + pattern] * (
                                    pattern >> i & pattern >> j & 1
                                )
                            excess = (both - first * second) / max(1 - max(first, second), 1e-12)
                            together += excess * pulses_within(dead, repetition)
                        boost[i] *= max(1 + together, 0.0)
                live[i] = min(state[e, _LIVE_FOR_STREAM] * boost[i], 1.0)
                kept[i] = (
                    _captured(window, math.sqrt(spad[k, trigger, _JITTER] ** 2 + spad[k, e, _JITTER] ** 2))
                    if i
                    else 1.0
                )

            # The trigger's own pair.
            alone = state[trigger, _STREAM_CLICKS]
            for clicked in range(size):
                by_stream[clicked] = by_pulse[clicked] = 0.0
            for i in range(1, total):
                paired = pairs[s, trigger, members[c, i]] * live[0] * live[i] * kept[i]
                alone -= paired
                if i < required:
                    by_stream[1 << (i - 1)] = paired
            by_stream[0] = max(alone, 0.0)

            # The trigger's own pulse, and other pulses in its window.
            neighbours = 2 * pulses_within(window / 2, repetition)
            if repetition > 0:
                for own in range(2):
                    for i in range(total):
                        spare[i] = min(state[members[c, i], _LIVE_FOR_PULSE] * boost[i], 1.0) * (
                            kept[i] if own else 1.0
                        )
                    for pattern in range(1 << total):
                        patterns[pattern] = pulses.rows[p, starts[c] + pattern]
                    _thin(patterns, total, spare)
                    for clicked in range(size):
                        if own:
                            by_pulse[clicked] = repetition * patterns[2 * clicked + 1]
                        else:
                            pulse[clicked] = patterns[2 * clicked] + patterns[2 * clicked + 1]
                if window > 0:
                    whole = np.floor(window * repetition)
                    _add_pulses(by_pulse, pulse, neighbours, size, doubled, spare)
                    _add_pulses(by_stream, pulse, whole, size, doubled, spare)
                    for clicked in range(size):
                        pulse[clicked] *= window * repetition - whole
                    pulse[0] += 1 - (window * repetition - whole)
                    _unite(by_stream, pulse, size, spare)
                for clicked in range(size):
                    by_stream[clicked] += by_pulse[clicked]

            # The rest of the stream.
            if window > 0:
                for i in range(1, total):
                    e = members[c, i]
                    alone = state[e, _IN_WINDOW] * boost[i]
                    for j in range(1, total):
                        d = members[c, j]
                        if j != i:
                            spread = math.sqrt(spad[k, d, _JITTER] ** 2 + spad[k, e, _JITTER] ** 2)
                            paired = pairs[s, d, e] * live[i] * live[j] * _shared_window(window, spread)
                            alone -= paired
                            if j < i:
                                _add_stream(by_stream, size, 1 << (i - 1) | 1 << (j - 1), paired)
                    _add_stream(by_stream, size, 1 << (i - 1), alone)
            rates[n, c] = by_stream[size - 1]

            if required > 1 and (window > 0 or repetition > 0):
                last = members[c, required - 1]
                mean = state[last, _IN_WINDOW]
                if repetition > 0:  # delayed by whole periods, so a pulse's trigger meets a pulse again
                    chance = min(state[last, _PULSE_CHANCE] * state[last, _LIVE_FOR_PULSE], 1 - 1e-16)
                    triggers = max(rates[n, coincidences + trigger], 1e-300)
                    from_stream = state[trigger, _STREAM_CLICKS] / triggers
                    met = (1 + neighbours) * (1 - from_stream) + window * repetition * from_stream
                    mean -= met * math.log1p(-chance)
                accidentals[n, c] = -math.expm1(-mean) * (by_stream[size - 1] + by_stream[size // 2 - 1])
