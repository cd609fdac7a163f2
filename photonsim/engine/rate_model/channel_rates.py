"""A group's rates and accidentals. See "A channel's rate" and "Accidentals" in docs/rate-model.md."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.common.records import record
from photonsim.engine.rate_model.background import (
    pulses_beside_pulse,
    pulses_beside_stream,
    with_other_pulses,
    with_other_stream,
)
from photonsim.engine.rate_model.click_sets import click_probability
from photonsim.engine.rate_model.inputs import Group
from photonsim.engine.rate_model.own_event import (
    live_for_peaks,
    matching_share,
    peak_triggers,
    pulse_spread,
    pulse_triggers,
    stream_triggers,
)
from photonsim.engine.rate_model.readiness import Arrival, Detectors
from photonsim.engine.rate_model.steady_state import NEARLY_CERTAIN
from photonsim.engine.window import captured, neighbours


@record
class _Triggers:
    """Triggers of one kind, with the clicks of their own event and of all pulses."""

    rates: Reals  # a distribution, as in `own_event`
    log_no_delayed_pulse: Reals | float  # ln of the probability that no pulse makes the delayed member click


def group_rates(detectors: Detectors, group: Group) -> tuple[Reals, Reals]:
    """The rates and the accidentals, each (C, N).

    The accidentals replace the last required member's click by an independent one, which has the probability
    A = 1 − exp(−mφ)·Π(1 − p·ℓ) over the pulses in the delayed window.
    """
    rate, accidentals = _rate_and_accidentals(detectors, group)
    if group.has_accidentals and detectors.partners_can_blind:
        _, accidentals = _rate_and_accidentals(detectors, replace(group, last_is_delayed=True))
    return rate, accidentals


def _rate_and_accidentals(detectors: Detectors, group: Group) -> tuple[Reals, Reals]:
    last, channels = group.required - 1, group.members.shape[1]
    rate = accidentals = np.zeros((1, 1))
    window_clicks = detectors.state.window_clicks[group.members[last]] * matching_share(
        detectors, group, last
    )
    for triggers in (*_from_stream(detectors, group), *_from_pulses(detectors, group)):
        rates = with_other_stream(triggers.rates, detectors, group)
        all_clicked = rates[-1]
        rate = rate + _sum_over_peaks(all_clicked, channels)
        log_no_click = triggers.log_no_delayed_pulse - window_clicks
        if group.has_accidentals and log_no_click.any():
            all_but_last = rates[len(rates) // 2 - 1]
            delayed = -np.expm1(log_no_click) * (all_clicked + all_but_last)
            accidentals = accidentals + _sum_over_peaks(delayed, channels)
    return np.maximum(rate, 0), accidentals


def _sum_over_peaks(rates: Reals, channels: int) -> Reals:
    """A group with `peaks` has one channel, and uses that axis for the peaks of its trigger."""
    return rates.sum(axis=0, keepdims=True) if channels == 1 and len(rates) > 1 else rates


def _from_stream(detectors: Detectors, group: Group) -> Iterator[_Triggers]:
    """The window of such a trigger holds ⌊n⌋ pulses or one more, and the delayed window holds as many."""
    if not detectors.state.stream_clicks.any():
        return
    own = stream_triggers(detectors, group)
    if group.matches is None:
        yield _Triggers(own, 0.0)
        return
    mean = pulses_beside_stream(detectors, group)
    fewer, one_more = np.divmod(mean.number, 1)
    for number, probability in ((fewer, 1 - one_more), (fewer + 1, one_more)):
        if probability.any():
            yield _Triggers(
                with_other_pulses(probability * own, detectors, group, replace(mean, number=number)),
                _log_no_click(detectors, group, number * mean.kept, Arrival.OTHER_PULSE),
            )


def _from_pulses(detectors: Detectors, group: Group) -> Iterator[_Triggers]:
    counter, last = detectors.counter, group.required - 1
    if peaks := group.peaks:
        delayed = click_probability(peaks.outcomes, last) * live_for_peaks(detectors, group, peaks)[last]
        yield _Triggers(peak_triggers(detectors, group, peaks), _log_complement(delayed))
    elif group.matches is not None:
        own, spread = pulse_triggers(detectors, group, group.matches), pulse_spread(detectors, group, last)
        others = neighbours(counter.window, spread, counter.repetition)
        yield _Triggers(
            with_other_pulses(own, detectors, group, pulses_beside_pulse(detectors, group)),
            _log_no_click(detectors, group, captured(counter.window, spread), Arrival.OWN_PULSE)
            + _log_no_click(detectors, group, others, Arrival.OTHER_PULSE),
        )


def _log_no_click(detectors: Detectors, group: Group, pulses: Reals, arrival: Arrival) -> Reals | float:
    """ln of the probability that the last required member has no click from this mean number of pulses."""
    if group.matches is None or not (group.has_accidentals and pulses.any()):
        return 0.0
    last = group.required - 1
    probability = click_probability(group.matches, last)
    if detectors.can_be_dead:
        probability = probability * detectors.live_alone(arrival)[group.members[last]]
    whole, fraction = np.divmod(pulses, 1)
    log_no_click = whole * _log_complement(probability)
    return log_no_click + _log_complement(fraction * probability) if fraction.any() else log_no_click


def _log_complement(probability: Reals) -> Reals:
    return np.log1p(-np.minimum(probability, NEARLY_CERTAIN))
