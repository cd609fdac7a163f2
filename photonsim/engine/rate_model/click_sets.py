"""Distributions over which detectors have clicked: arrays (2**n, ...) with a bit of the index for each.

Outcomes in which a veto clicks are dropped, so a distribution need not sum to one. Only positive terms are
summed, and not those of inclusion–exclusion, so that a tiny rate keeps its digits.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from photonsim.common.aliases import Reals


def halves(distribution: Reals, bit: int) -> tuple[Reals, Reals]:
    """The outcomes without and with one detector's click, each (2**(n − 1), ...)."""
    split = distribution.reshape(-1, 2, 2**bit, *distribution.shape[1:])
    return split[:, 0].reshape(-1, *split.shape[3:]), split[:, 1].reshape(-1, *split.shape[3:])


def joined(without: Reals, clicked: Reals, bit: int) -> Reals:
    """The inverse of `halves`."""
    parts = [part.reshape(-1, 2**bit, *part.shape[1:]) for part in np.broadcast_arrays(without, clicked)]
    return np.stack(parts, axis=1).reshape(-1, *parts[0].shape[2:])


def click_probability(distribution: Reals, bit: int) -> Reals:
    return halves(distribution, bit)[1].sum(axis=0)


def thinned(distribution: Reals, survival: Sequence[Reals], required: int) -> Reals:
    """Keep detector i's click with the probability `survival[i]`. All but the first `required` are vetoes."""
    for bit in reversed(range(len(survival))):
        kept, all_kept = survival[bit], (survival[bit] == 1).all()
        if bit >= required or not all_kept:
            without, clicked = halves(distribution, bit)
            without = without if all_kept else without + clicked * (1 - kept)
            distribution = without if bit >= required else joined(without, clicked * kept, bit)
    return distribution


def with_poisson_events(distribution: Reals, bits: Iterable[int], mean: Reals) -> Reals:
    """Add a Poisson number of events, each of which makes the detectors `bits` click."""
    if not (mean > 0).any():
        return distribution
    mean, after_event = np.maximum(mean, 0), distribution
    no_event = distribution * np.exp(-mean)
    for bit in bits:
        if 2**bit >= len(distribution):  # a veto
            return no_event
        without, clicked = halves(after_event, bit)
        after_event = joined(np.zeros_like(without), without + clicked, bit)
    return no_event - after_event * np.expm1(-mean)


def union(first: Reals, second: Reals) -> Reals:
    """The distribution of the union of two independent sets: a covering product, in 3**n terms."""
    if len(first) == 1:
        return first * second
    (first_0, first_1), (second_0, second_1) = np.split(first, 2), np.split(second, 2)
    # The last detector clicks in neither set, in the first, or only in the second.
    cases = union(
        np.stack([first_0, first_1, first_0], axis=1),
        np.stack([second_0, second_0 + second_1, second_1], axis=1),
    )
    return np.concatenate([cases[:, 0], cases[:, 1] + cases[:, 2]])


def with_pulses(distribution: Reals, pulse: Reals, pulses: Reals) -> Reals:
    """Add a mean number of independent pulses, of which the last comes only sometimes."""
    left = np.floor(pulses)
    if (last := pulses - left).any():
        sometimes = last * pulse
        sometimes[0] += 1 - last
        distribution = union(distribution, sometimes)
    while left.any():  # exponentiation by squaring
        left, odd = np.divmod(left, 2)
        if odd.any():
            distribution = np.where(odd, union(distribution, pulse), distribution)
        if left.any():
            pulse = union(pulse, pulse)
    return distribution
