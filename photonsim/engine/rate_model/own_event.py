"""The clicks of a trigger's own pair or pulse. See "The trigger's own event" in docs/rate-model.md.

Each function gives the rate of one kind of trigger, as a distribution (see `click_sets`) of shape
(2**(required − 1), C, N) over the channel's other required members.
"""

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.engine.arrival_times.pair_delays import PairDelays
from photonsim.engine.arrival_times.trigger_peaks import TriggerPeaks
from photonsim.engine.rate_model.click_sets import halves, thinned
from photonsim.engine.rate_model.inputs import Group
from photonsim.engine.rate_model.readiness import Arrival, Blinding, Detectors
from photonsim.engine.settings_axis import stacked_rows
from photonsim.engine.window import captured, mean_overlap


def stream_triggers(detectors: Detectors, group: Group) -> Reals:
    """T. An afterpulse within half a window of its cause shares the partners of that click."""
    counter, state, trigger = detectors.counter, detectors.state, group.members[0]
    rho, live = state.prompt_afterpulses[trigger], state.live_for_stream[trigger]
    alone = state.stream_clicks[trigger]
    if rho.any():
        alone = alone - rho * state.pulse_clicks[trigger] * counter.repetition
    alone = alone * matching_share(detectors, group, 0)
    rates = [np.zeros((1, 1))] * 2 ** (group.required - 1)
    if pairs := counter.pairs:
        others_live = detectors.readiness(group, Arrival.OWN_PAIR).live
        for i in group.others:
            both = np.s_[:, trigger, group.members[i]]
            in_window = captured(
                counter.window, pair_spread(detectors, pairs, group, 0, i), pairs.delay[both]
            )
            share = in_window * (live * (1 + rho) * others_live[i] * take_one_photon(group, 0, i))
            paired = (pairs.rate[both] * share).sum(axis=0)
            alone = alone - paired
            if i < group.required:
                rates[2 ** (i - 1)] = paired
            if detectors.partners_can_blind and i in group.in_step:
                alone = alone - live * others_live[i] * _blinding_partners(detectors, pairs, group, i)
    rates[0] = np.maximum(alone, 0)
    return stacked_rows(rates)


def _blinding_partners(detectors: Detectors, pairs: PairDelays, group: Group, i: int) -> Reals:
    """ΣR·(1 − C)·O/w: the triggers whose partner clicks at member i too early, and so blinds it."""
    both, w = np.s_[:, group.members[0], group.members[i]], detectors.counter.window
    tau, delay, width = detectors.counter.dead_time[group.members[i]], pairs.delay[both], pairs.width[both]
    blind_share = mean_overlap(tau, w, delay + tau / 2, width) / np.where(w > 0, w, 1)
    missed = 1 - captured(w, width, delay)
    return (pairs.rate[both] * missed * blind_share).sum(axis=0) * take_one_photon(group, 0)


def pulse_triggers(detectors: Detectors, group: Group, matches: Reals) -> Reals:
    """T = f·L_p·(1 + ρ)·P, with each other member's click kept with the probability ℓ·C."""
    counter, state, trigger = detectors.counter, detectors.state, group.members[0]
    live = detectors.readiness(group, Arrival.OWN_PULSE).live
    survival = [live[i] * captured(counter.window, pulse_spread(detectors, group, i)) for i in group.others]
    rate = counter.repetition * state.live_for_pulse[trigger] * (1 + state.prompt_afterpulses[trigger])
    return rate * thinned(halves(matches, 0)[1], survival, group.required - 1)


def peak_triggers(detectors: Detectors, group: Group, peaks: TriggerPeaks) -> Reals:
    """T for each peak of the trigger, in place of the channels' axis, with all the pulses in its window."""
    live = live_for_peaks(detectors, group, peaks)
    time = detectors.blinding(Arrival.OWN_PULSE).time[group.members]
    correlation = detectors.live_correlation(group, list(map(Blinding, time, peaks.far_pulses)))
    survival = [np.minimum(live[i] * correlation[i], 1) for i in group.others]
    rate = detectors.counter.repetition * live[0] * (1 + detectors.state.prompt_afterpulses[group.members[0]])
    return rate * thinned(halves(peaks.outcomes, 0)[1], survival, group.required - 1)


def live_for_peaks(detectors: Detectors, group: Group, peaks: TriggerPeaks) -> Reals:
    """(1 − F)·(1 − r·u), (members, K, N): that neither the far pulses nor the stream have left it dead."""
    trigger, *others = group.members
    time = detectors.blinding(Arrival.OWN_PULSE).time
    time = stacked_rows([detectors.counter.dead_time[trigger], *(time[member] for member in others)])
    return (1 - peaks.far_clicks) * np.maximum(1 - detectors.state.stream_clicks[group.members] * time, 0)


def pair_spread(detectors: Detectors, pairs: PairDelays, group: Group, first: int, second: int) -> Reals:
    """σ of the delay between two members' clicks, (peaks, C, N), for each peak of the CW pairs."""
    counter, d, e = detectors.counter, group.members[first], group.members[second]
    return np.sqrt(counter.jitter[d] ** 2 + counter.jitter[e] ** 2 + pairs.width[:, d, e] ** 2)


def pulse_spread(detectors: Detectors, group: Group, member: int) -> Reals:
    """σ of the delay between the trigger and a member's click from the same pulse."""
    jitter = detectors.counter.pulse_jitter
    return np.hypot(jitter[group.members[0]], jitter[group.members[member]])


def take_one_photon(group: Group, *members: int) -> bool:
    """Whether a click of one photon counts at all these members."""
    return all(group.photons[member] <= 1 for member in members)


def matching_share(detectors: Detectors, group: Group, member: int) -> Reals | float:
    """φ: the share of a member's stream clicks that report the photon number asked for."""
    photons, detector, state = group.photons[member], group.members[member], detectors.state
    if photons not in (1, 2):
        return float(photons == 0)
    clicks = state.stream_clicks[detector]
    doubles = detectors.counter.doubles[detector] * state.live_for_stream[detector]
    of_two = np.minimum(doubles / np.where(clicks > 0, clicks, 1), 1)
    return of_two if photons == 2 else 1 - of_two
