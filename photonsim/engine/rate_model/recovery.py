"""Dead time and afterpulses: one detector's steady state, and who is ready when the trigger clicks."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Reals
from photonsim.engine.rate_model.timing import pulses_within
from photonsim.numerics.compiling import routine

Detector = Any  # a record of the type below

DETECTOR = np.dtype(
    [
        ("index", np.int64),
        ("dead", float),
        ("jitter", float),
        ("chance", float),  # that a pulse would make it click
        # From `settle`:
        ("blind", float),  # the pulses that it misses after a pulse's click
        ("live_for_pulse", float),
        ("live_for_stream", float),
        ("pulse_clicks", float),  # in a pulse
        ("stream_clicks", float),  # a second: all the others, with the afterpulses
        ("in_window", float),  # −ln of the chance that a window holds none of those
        ("repeats", float),  # the afterpulses that follow a click within half a window
        # From `find_ready`:
        ("shadow", float),
        ("shadow_pulses", float),
        ("ready", float),
        ("boost", float),
    ]
)


@routine
def settle(
    spad: Detector, offered: float, afterpulsing: float, wait: float, window: float, repetition: float
) -> None:
    """The steady state under a stream of `offered` clicks and the pulses. Exact for either alone."""
    dead, chance = spad.dead, spad.chance
    if dead == 0 and afterpulsing == 0:
        spad.live_for_pulse = spad.live_for_stream = 1.0
        spad.pulse_clicks, spad.stream_clicks, spad.in_window = chance, offered, offered * window
        spad.blind = spad.repeats = 0.0
        return
    pulsed, blind = chance * repetition, pulses_within(dead, repetition)
    echo = afterpulsing / (1 + (offered + pulsed) * wait)  # an earlier click clears a waiting afterpulse
    # pulse clicks = pulsed · (1 − pulse clicks · blind / repetition − clicks · dead), and
    # clicks = offered · (1 − all clicks · dead) + echo · all clicks
    alone, feedback = pulsed / (1 + chance * blind), offered * dead - echo
    clicks = max((offered - feedback * alone) / (1 + feedback * (1 - alone * dead)), 0.0)
    spad.blind, spad.stream_clicks = blind, clicks
    spad.live_for_pulse = max(1 - clicks * dead, 1e-12) / (1 + chance * blind)
    spad.pulse_clicks = chance * spad.live_for_pulse
    all_clicks = clicks + repetition * spad.pulse_clicks
    spad.live_for_stream = max(1 - all_clicks * dead, 1e-12)

    # A stretch of one dead time holds one click at most. After that, it is the first click that counts.
    first, rest = clicks * min(window, dead), max(window - dead, 0.0)
    if rest > 0:
        first -= echo * all_clicks * wait * math.expm1(-rest / wait)
    spad.in_window = offered * rest - math.log1p(-min(first, 1 - 1e-16))
    soon = -echo * math.expm1((dead - window / 2) / wait) if window / 2 > dead else 0.0
    spad.repeats = soon / (1 - soon)


@routine
def surely_spared(trigger: Detector, window: float, repetition: float) -> float:
    """A trigger's click means no arrival in the dead time before it, unless a yet earlier click hid one.

    This is the share of those arrivals that its window really lacks, to first order in the dead share.
    """
    dead, reach = trigger.dead, min(window / 2, 2 * trigger.dead)
    if reach == 0:
        return 1.0
    hidden = reach / 2 if reach < dead else dead - (2 * dead - reach) ** 2 / (2 * dead)
    return max(1 - hidden * (trigger.stream_clicks + trigger.pulse_clicks * repetition), 0.0)


@routine
def cast_shadow(spad: Detector, own: bool, pulse: bool, window: float, repetition: float) -> None:
    """How long before the window, and in how many pulses there, a click would blind it to an arrival.

    A click inside the window does no harm, as it counts in place of the arrival. The trigger's `own`
    event arrives in the middle of the window, and others anywhere in it.
    """
    dead, blind = spad.dead, spad.blind
    if own:
        spad.shadow = max(dead - window / 2, 0.0)
    else:
        spad.shadow = dead - window / 2 if window <= dead else dead**2 / (2 * window)
    spad.shadow_pulses = spad.shadow * repetition
    if pulse:
        side = pulses_within(window / 2, repetition)
        spad.shadow_pulses = max(blind - side, 0.0)
        if side and not own:
            reached = min(2 * side + 1, blind)
            spad.shadow_pulses = (reached * (blind - (reached - 1) / 2) - spad.shadow_pulses) / (2 * side)


@routine
def ready_alone(spad: Detector, pulse: bool) -> float:
    """The chance that it is live for an arrival, given that it has not yet clicked in the window."""
    live = spad.live_for_pulse if pulse else spad.live_for_stream
    return live / (live + spad.stream_clicks * spad.shadow + spad.pulse_clicks * spad.shadow_pulses)


@routine
def find_ready(
    members: NDArray,
    required: int,
    total: int,
    pairs: Reals,
    patterns: Reals,
    own: bool,
    pulse: bool,
    window: float,
    repetition: float,
) -> None:
    """Set each member's `ready`, given that the required members before it are ready.

    Detectors that click together are dead together, so they are also live together more often: `boost`.
    """
    for i in range(total):
        spad = members[i]
        cast_shadow(spad, own or i == 0, pulse, window, repetition)
        together = 0.0
        for j in range(min(i, required)):
            together += pairs[members[j].index, spad.index] * min(spad.shadow, members[j].shadow)
        if i and spad.shadow_pulses > 0:
            excess = earlier = 0.0
            for pattern in range(1, 1 << total):
                overlap = 0.0
                for j in range(min(i, required)):
                    if pattern >> j & 1:
                        overlap = max(overlap, min(spad.shadow_pulses, members[j].shadow_pulses))
                if overlap > 0:
                    excess += patterns[pattern] * overlap * ((pattern >> i & 1) - spad.chance)
                    earlier += patterns[pattern]
            together += excess / max(1 - max(spad.chance, earlier), 1e-9)
        spad.boost = max(1 + together, 0.0)
        spad.ready = min(ready_alone(spad, pulse) * spad.boost, 1.0)
