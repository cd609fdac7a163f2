"""From a bench and its `Emission` to the rate model's inputs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photonsim.common.aliases import Indices, Reals
from photonsim.engine.arrival_times.clocks import Clocks
from photonsim.engine.arrival_times.pair_delays import PairDelays, bunching_delays, pair_delays, together
from photonsim.engine.arrival_times.pulse_train import PulseTrain
from photonsim.engine.emission import Emission
from photonsim.engine.rate_model.click_sets import joined
from photonsim.engine.rate_model.inputs import Counter, Group
from photonsim.engine.settings_axis import stacked_rows
from photonsim.engine.window import pulses_within
from photonsim.optics.channels import Channel


def make_counter(clocks: Clocks, emission: Emission) -> Counter:
    """For pulses that reach each detector all at once. The last of `emission.pulses` must be the singles."""
    flat, detectors = clocks.batch.flat, len(clocks.offset)
    stream, pulse = clocks.of_detectors("dark_rate"), np.zeros((detectors, 1))
    doubles = np.zeros((detectors, 1)) if emission.doubles is None else flat(emission.doubles, 1)
    if emission.pulses is not None:
        pulse = stacked_rows([flat(singles[..., 1]) for singles in emission.pulses[-detectors:]])
    if emission.stream is not None:
        stream = stream + flat(np.diagonal(emission.stream, axis1=-2, axis2=-1), 1)
    if pairs := pair_delays(clocks, emission):
        if (clocks.routes_differ | clocks.long_packets).any():  # a pair can make one detector click twice
            separation = np.where(clocks.window > 0, clocks.least_separation, 0)
            stream = stream + pairs.beyond(np.maximum(clocks.dead_time, separation))
            doubles = np.maximum(doubles - pairs.beyond(separation), 0)
        if bunching := bunching_delays(clocks, emission):  # and bunched photons come in its dead time
            stream = np.maximum(stream - bunching.within(clocks.dead_time), 0)
        pairs = together(pairs, bunching)
    return Counter(
        window=clocks.window,
        repetition=clocks.repetition,
        dead_time=clocks.dead_time,
        afterpulsing=clocks.of_detectors("afterpulsing"),
        afterpulse_time=clocks.of_detectors("afterpulse_time"),
        jitter=clocks.jitter,
        pulse_jitter=clocks.pulse_jitter,
        stream=stream,
        doubles=doubles,
        pulse=pulse,
        blind_pulses=pulses_within(clocks.dead_time, clocks.repetition),
        pairs=pairs,
    )


def with_peaks(counter: Counter, train: PulseTrain) -> Counter:
    """p is the sum over a period's peaks, and b is such that c = p/(1 + p·b) is the sum of their clicks."""
    p, c = (stacked_rows([peaks.sum(axis=0) for peaks in found]) for found in (train.arrivals, train.clicks))
    return replace(counter, pulse=p, blind_pulses=(p - c) / np.where(p * c > 0, p * c, np.inf))


def with_clock(counter: Counter) -> Counter:
    """Add the pulse clock as the last detector."""

    def added(values: Reals, value: float = 0.0) -> Reals:
        return np.concatenate([values, np.full_like(values[:1], value)])

    def unpaired(values: Reals) -> Reals:
        return np.pad(values, [(0, 0), (0, 1), (0, 1), (0, 0)])

    pairs = counter.pairs
    return replace(
        counter,
        dead_time=added(counter.dead_time),
        afterpulsing=added(counter.afterpulsing),
        afterpulse_time=added(counter.afterpulse_time, 1.0),
        jitter=added(counter.jitter),
        pulse_jitter=added(counter.pulse_jitter),
        stream=added(counter.stream),
        doubles=added(counter.doubles),
        pulse=added(counter.pulse, 1.0),
        blind_pulses=added(counter.blind_pulses),
        pairs=PairDelays(unpaired(pairs.rate), unpaired(pairs.delay), unpaired(pairs.width))
        if pairs
        else None,
    )


def rows_by_form(channels: Sequence[Channel]) -> list[list[int]]:
    """The places of the channels that can share a `Group`."""
    rows = defaultdict(list)
    for row, channel in enumerate(channels):
        rows[channel.gated, len(channel.required), channel.top_levels, channel.pattern].append(row)
    return list(rows.values())


def make_group(clocks: Clocks, emission: Emission, channels: Sequence[Channel], rows: list[int]) -> Group:
    index = {name: place for place, name in enumerate(clocks.evaluated.bench.detectors)}
    form = channels[rows[0]]
    clock = [len(index)] * form.gated
    members = np.array([clock + [index[name] for name in channels[row].detectors] for row in rows]).T
    photons = np.array([1] * form.gated + list(form.top_levels)) - 1
    group = Group(members, photons, len(form.required) + form.gated, form.has_accidentals)
    if emission.pulses is None:
        return group
    outcomes = stacked_rows([clocks.batch.flat(emission.pulses[row], 1) for row in rows], axis=1)
    if form.gated:
        outcomes = joined(np.zeros_like(outcomes), outcomes, bit=0)
    if not form.photons:
        return replace(group, clicks=outcomes, matches=outcomes, others_match=outcomes)
    clicks, matches, others_match = (
        _as_bits(outcomes, photons, first_matching) for first_matching in (len(members), 0, 1)
    )
    return replace(group, clicks=clicks, matches=matches, others_match=others_match)


def _as_bits(outcomes: Reals, photons: Indices, first_matching: int) -> Reals:
    """A bit for each member: any click, or from the member `first_matching` on, the number asked for."""
    rest = outcomes.shape[1:]
    for member, number in enumerate(photons):
        levels = np.arange(number + 2)
        counts = levels == number if number and member >= first_matching else levels > 0
        outcomes = outcomes.reshape(-1, len(levels), 2**member, *rest)
        outcomes = np.stack([outcomes[:, ~counts].sum(axis=1), outcomes[:, counts].sum(axis=1)], axis=1)
    return outcomes.reshape(-1, *rest)
