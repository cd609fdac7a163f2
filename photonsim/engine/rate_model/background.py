"""What the rest of the stream and of the pulse train adds to a trigger's window, and the accidentals."""

import math

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Reals
from photonsim.engine.rate_model.click_sets import add_pulses, add_stream, thin
from photonsim.engine.rate_model.recovery import Detector, cast_shadow, find_ready, ready_alone, surely_spared
from photonsim.engine.rate_model.timing import captured, neighbours, shared_window, spread_between
from photonsim.numerics.compiling import routine

_ONE_MORE, _ON_PULSE = 1, 2


@routine
def with_background(
    members: NDArray,
    required: int,
    total: int,
    pairs: Reals,
    patterns: Reals,
    any_dead: bool,
    window: float,
    repetition: float,
    work: Reals,
) -> tuple[float, float]:
    """A channel's rate and accidentals. `work` holds `by_stream`, `by_pulse` and five rows to write on."""
    everyone, trigger, last = (1 << (required - 1)) - 1, members[0], members[required - 1]
    found, rate, accidentals = work[2], 0.0, 0.0
    surely = surely_spared(trigger, window, repetition)
    # The window of a stream's trigger holds some pulses or one more, and the delayed window as many.
    mean, kept = _pulses_met(members, total, False, window, repetition)
    for case in range(3 if repetition > 0 else 1):
        on_pulse, met, more = case == _ON_PULSE, np.floor(mean) + case, mean - np.floor(mean)
        if on_pulse:
            weight, (met, kept) = 1.0, _pulses_met(members, total, True, window, repetition)
        else:
            weight = more if case == _ONE_MORE else 1 - more
        if weight == 0:
            continue
        for clicked in range(everyone + 1):
            found[clicked] = weight * work[int(on_pulse), clicked]
        if met > 0:
            if any_dead:
                find_ready(members, required, total, pairs, patterns, False, True, window, repetition)
            spared = min(trigger.blind / met if on_pulse else trigger.dead / window, 0.5) * surely
            passed = 1.0 if on_pulse else min(trigger.dead * repetition, 1.0)
            _other_pulses(members, required, total, patterns, met, kept, spared, passed, found, work[3:])
        if window > 0:
            if any_dead:
                find_ready(members, required, total, pairs, patterns, False, False, window, repetition)
            spared = min(trigger.dead, window / 2) * surely
            _other_stream(members, required, total, pairs, window, spared, found)
        rate += found[everyone]
        if required > 1 and (window > 0 or on_pulse):
            chance = _delayed_chance(trigger, last, on_pulse, met * kept, window, repetition)
            accidentals += chance * (found[everyone] + found[everyone >> 1])
    return rate, accidentals


@routine
def _pulses_met(
    members: NDArray, total: int, on_pulse: bool, window: float, repetition: float
) -> tuple[float, float]:
    """The mean number of other pulses in a trigger's window, and the share of their clicks to keep."""
    if window == 0 or repetition == 0:
        return 0.0, 1.0
    variance = 0.0
    for i in range(1, total):
        variance += members[i].jitter ** 2 / (total - 1)
    if on_pulse:
        return neighbours(window, math.sqrt(members[0].jitter ** 2 + variance), repetition), 1.0
    # More pulses, each thinned, so that with jitter both single clicks and pairs of clicks come out right.
    kept = max(shared_window(window, math.sqrt(2 * variance)) / window, 1e-3) if total > 2 else 1.0
    return window * repetition / kept, kept


@routine
def _other_pulses(
    members: NDArray,
    required: int,
    total: int,
    patterns: Reals,
    pulses: float,
    kept: float,
    spared: float,
    passed: float,
    distribution: Reals,
    work: Reals,
) -> None:
    """Add other pulses. The trigger was live, so the share `spared` of them, just before it, missed it.

    `passed` is the chance that the dead time before it holds a pulse at all. Where that is small, a pulse
    that would have hit the trigger takes the trigger away, and its window goes to one without a pulse.
    """
    trigger, size = members[0], 1 << (required - 1)
    thinned, pulse = work[0], work[1]
    for pattern in range(1 << total):
        thinned[pattern] = patterns[pattern]
    for i in range(1, total):
        thin(thinned, total, i, members[i].ready * kept)
    live = 1 - trigger.chance * passed
    if live < 1e-9:
        spared, live = 0.0, 1.0
    for clicked in range(size):
        missed, hit = thinned[2 * clicked], thinned[2 * clicked + 1]
        pulse[clicked] = (1 - spared) * (missed + hit) + spared * missed / live
    pulse[0] += spared * trigger.chance * (1 - passed) / live
    add_pulses(distribution, pulse, pulses, size, work[2:])


@routine
def _other_stream(
    members: NDArray,
    required: int,
    total: int,
    pairs: Reals,
    window: float,
    spared: float,
    distribution: Reals,
) -> None:
    """Add the rest of the stream. The trigger was live, so no pair hit it in the time `spared` before."""
    trigger, size = members[0], 1 << (required - 1)
    for i in range(1, total):
        spad = members[i]
        alone = spad.in_window * spad.boost - pairs[trigger.index, spad.index] * spad.ready * spared
        for j in range(1, total):
            if j != i:
                other = members[j]
                paired = pairs[other.index, spad.index] * spad.ready * other.ready
                paired *= shared_window(window, spread_between(spad, other))
                alone -= paired
                if j < i:
                    add_stream(distribution, size, 1 << (i - 1) | 1 << (j - 1), paired)
        add_stream(distribution, size, 1 << (i - 1), alone)


@routine
def _delayed_chance(
    trigger: Detector, last: Detector, on_pulse: bool, pulses: float, window: float, repetition: float
) -> float:
    """The chance that `last`, delayed far and by whole periods, clicks in a window with other `pulses`."""
    silent = -last.in_window
    if on_pulse:
        spread = spread_between(trigger, last)
        pulses = neighbours(window, spread, repetition)
        cast_shadow(last, True, True, window, repetition)
        silent += _silent_in(captured(window, spread), last.chance * ready_alone(last, True))
    if pulses > 0:
        cast_shadow(last, False, True, window, repetition)
        silent += _silent_in(pulses, last.chance * ready_alone(last, True))
    return -math.expm1(silent)


@routine
def _silent_in(pulses: float, chance: float) -> float:
    """ln of the chance of no click in this mean number of pulses."""
    whole, chance = np.floor(pulses), min(chance, 1 - 1e-16)
    silent = whole * math.log1p(-chance) if whole else 0.0
    return silent + math.log1p((whole - pulses) * chance) if pulses > whole else silent
