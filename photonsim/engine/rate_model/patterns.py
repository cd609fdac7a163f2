"""All patterns of an order at once, on many detectors. See "Patterns" in docs/rate-model.md."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from photonsim.common.aliases import Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.engine.arrival_times.clocks import Clocks
from photonsim.engine.emission import Emission
from photonsim.engine.rate_model.assembly import make_counter
from photonsim.engine.rate_model.counter import Counted
from photonsim.engine.rate_model.readiness import Arrival, Detectors
from photonsim.engine.rate_model.validity import pattern_remarks
from photonsim.engine.window import captured, neighbours
from photonsim.optics.detectors import MAX_PATTERNS

FEW_DETECTORS = 6  # up to which patterns are counted as any other channel

_NEGLIGIBLE = 1e-6  # relative to a rate


def count_patterns(clocks: Clocks, emission: Emission, order: int) -> Counted:
    """Each detector acts alone: it adds a false click with the probability β, and keeps a click with ℓ·C.

    A pattern's rate is f times its probability, plus that of false clicks alone between the pulses.
    """
    detectors = Detectors(make_counter(clocks, emission))
    counter, state, count = detectors.counter, detectors.state, len(clocks.offset)
    w, f, spread = counter.window, counter.repetition, math.sqrt(2) * counter.pulse_jitter
    _refuse_correlations(clocks, emission, neighbours(w, spread, f))
    in_window, live = captured(w, spread), detectors.live_alone(Arrival.OWN_PULSE)
    false_click = -np.expm1(-state.window_clicks)
    survival = live * in_window
    # The false clicks come first, and are thinned with the others.
    background = np.minimum(false_click / np.maximum(survival, _NEGLIGIBLE), 1)

    orders = range(order, _highest_order(count, order, float((1 - survival).sum(axis=0).max())) + 1)
    given = clocks.batch.shaped(background) if background.any() else None
    assert emission.patterns
    # The highest order comes first, since the back end finds the lower ones on its way.
    found = [clocks.batch.flat(emission.patterns(clicks, given), 1) for clicks in orders[::-1]][::-1]
    masks = np.concatenate([_masks(count, clicks) for clicks in orders])
    settings = max(part.shape[-1] for part in (*found, survival))
    probabilities = np.concatenate([np.broadcast_to(part, (len(part), settings)) for part in found])
    place_of = np.argsort(masks)

    def places(wanted: Indices) -> Indices:
        return place_of[np.searchsorted(masks, wanted, sorter=place_of)]

    for detector in np.flatnonzero((survival < 1).any(axis=1)):
        clicked = np.flatnonzero(masks >> detector & 1)
        higher = clicked[clicked >= len(found[0])]
        probabilities[places(masks[higher] ^ 1 << detector)] += probabilities[higher] * (
            1 - survival[detector]
        )
        probabilities[clicked] *= survival[detector]

    members = _members(count, order)
    trigger = members[:, 0]
    # The trigger is always in its own window, and its dead time covers that part of the window too.
    as_trigger = f * state.live_for_pulse * (1 + state.prompt_afterpulses) / np.maximum(survival, _NEGLIGIBLE)
    rates = as_trigger[trigger] * probabilities[: len(members)]
    if state.stream_clicks.any():
        none = np.exp(state.window_clicks[members].sum(axis=1) - state.window_clicks.sum(axis=0))
        between = state.stream_clicks[trigger] * (1 - w * f) * false_click[members[:, 1:]].prod(axis=1) * none
        rates = rates + between
    return Counted(rates, np.zeros_like(rates), tuple(pattern_remarks(survival, orders[-1] < count)))


def _highest_order(detectors: int, order: int, mean_lost: float) -> int:
    """Patterns of more clicks count if some of these are lost, with about the weight mean_lostⁿ/n!."""
    highest, weight = order, mean_lost
    while highest < detectors and weight > 0 and math.comb(detectors, highest + 1) <= 4 * MAX_PATTERNS:
        highest += 1
        weight = weight * mean_lost / (highest - order + 1) * (weight > _NEGLIGIBLE)
    return highest


@lru_cache(maxsize=32)
def _members(detectors: int, clicks: int) -> Indices:
    return np.array(list(combinations(range(detectors), clicks)), np.intp)


def _masks(detectors: int, clicks: int) -> Indices:
    return (1 << _members(detectors, clicks)).sum(axis=1)


def _refuse_correlations(clocks: Clocks, emission: Emission, other_pulses: Reals) -> None:
    stream = emission.stream
    reasons = {
        "this back end": emission.patterns is None,
        "a window that tells arrival times apart": clocks.has_peaks.any(),
        "a window that reaches the next pulse": (other_pulses > _NEGLIGIBLE).any()
        or (clocks.window * clocks.repetition > 1).any(),
        "CW pairs or bunching beside the pulses": emission.bunching is not None
        or (stream is not None and np.triu(stream, 1).any()),
    }
    for reason, applies in reasons.items():
        if applies:
            raise PhotonsimError(
                f"the patterns of more than {FEW_DETECTORS} detectors cannot be counted with {reason}.",
                "Change that, or list the patterns that you need under 'coincidences', with their vetoes.",
                clocks.evaluated.bench.counting.key_places.get("patterns"),
            )
