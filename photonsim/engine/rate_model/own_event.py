"""The clicks of a trigger's own pair or pulse.

`by_stream` and `by_pulse` are the rates of the two kinds of trigger, as distributions (see `click_sets`)
over the channel's other members.
"""

from numpy.typing import NDArray

from photonsim.common.aliases import Reals
from photonsim.engine.rate_model.click_sets import thin
from photonsim.engine.rate_model.timing import captured, spread_between
from photonsim.numerics.compiling import routine


@routine
def own_pair(
    members: NDArray,
    required: int,
    total: int,
    pairs: Reals,
    window: float,
    repetition: float,
    by_stream: Reals,
) -> None:
    """Fill `by_stream`. An afterpulse within half a window of its cause shares that click's partners."""
    trigger = members[0]
    alone = trigger.stream_clicks - trigger.repeats * trigger.pulse_clicks * repetition
    for clicked in range(1 << (required - 1)):
        by_stream[clicked] = 0.0
    for i in range(1, total):
        other = members[i]
        paired = pairs[trigger.index, other.index] * trigger.live_for_stream * (1 + trigger.repeats)
        paired *= other.ready * captured(window, spread_between(trigger, other))
        alone -= paired
        if i < required:
            by_stream[1 << (i - 1)] = paired
    by_stream[0] = max(alone, 0.0)


@routine
def own_pulse(
    members: NDArray,
    required: int,
    total: int,
    patterns: Reals,
    window: float,
    repetition: float,
    by_pulse: Reals,
    thinned: Reals,
) -> None:
    """Fill `by_pulse`."""
    trigger = members[0]
    for pattern in range(1 << total):
        thinned[pattern] = patterns[pattern]
    for i in range(1, total):
        thin(thinned, total, i, members[i].ready * captured(window, spread_between(trigger, members[i])))
    for clicked in range(1 << (required - 1)):
        by_pulse[clicked] = (
            thinned[2 * clicked + 1] * repetition * trigger.live_for_pulse * (1 + trigger.repeats)
        )
