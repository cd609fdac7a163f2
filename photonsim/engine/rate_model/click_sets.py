"""Distributions over what a channel's members have registered: arrays (outcomes, ...).

Outcomes that can no longer count, as when a veto clicks, are dropped, so a distribution need not sum to one.
Only positive terms are summed, and not those of inclusion–exclusion, so that a tiny rate keeps its digits.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from photonsim.common.aliases import Reals


class Digit(NamedTuple):
    """A member's digit in the index of an outcome: 0, 1, … photons. The first member's runs fastest."""

    size: int
    saturates: bool  # whether the last value means "or more". If not, outcomes with more are dropped.


CLICK, VETO, IGNORED = Digit(2, True), Digit(1, False), Digit(1, True)

Digits = Sequence[Digit]
Photons = Mapping[int, int]  # for some members


def stride(digits: Digits, member: int) -> int:
    return math.prod(digit.size for digit in digits[:member])


def index_of(digits: Digits, photons: Photons) -> int | None:
    """That of the outcome with only these photons, or None if it is dropped."""
    index = 0
    for member, number in photons.items():
        size, saturates = digits[member]
        if number >= size and not saturates:
            return None
        index += min(number, size - 1) * stride(digits, member)
    return index


def split(distribution: Reals, size: int, step: int) -> list[Reals]:
    """The outcomes for each of the `size` values of the digit that has the stride `step`."""
    by_digit = distribution.reshape(-1, size, step, *distribution.shape[1:])
    return [by_digit[:, value].reshape(-1, *distribution.shape[1:]) for value in range(size)]


def joined(parts: Sequence[Reals], step: int) -> Reals:
    """The inverse of `split`."""
    if len(parts) == 1:
        return parts[0]
    blocks = [part.reshape(-1, step, *part.shape[1:]) for part in np.broadcast_arrays(*parts)]
    return np.stack(blocks, axis=1).reshape(-1, *blocks[0].shape[2:])


def total(parts: Sequence[Reals]) -> Reals:
    return sum(parts[1:], parts[0])


def thinned(outcomes: Reals, sizes: Sequence[int], digits: Digits, survival: Sequence[Reals]) -> Reals:
    """From digits of these `sizes` to `digits`. Member i keeps its click with probability `survival[i]`."""
    for member in reversed(range(len(digits))):
        kept, all_kept = survival[member], (survival[member] == 1).all()
        if sizes[member] > digits[member].size or not all_kept:
            step = math.prod(sizes[:member])
            without, *clicked = split(outcomes, sizes[member], step)
            without = without if all_kept else without + total(clicked) * (1 - kept)
            outcomes = joined([without, *(part * kept for part in clicked[: digits[member].size - 1])], step)
    return outcomes


def with_event(distribution: Reals, digits: Digits, photons: Photons) -> Reals:
    """Add one event, which brings these photons."""
    for member, number in photons.items():
        (size, saturates), step = digits[member], stride(digits, member)
        parts = [np.zeros((len(distribution) // size, 1, 1))] * number + split(distribution, size, step)
        last = total(parts[size - 1 :]) if saturates else parts[size - 1]
        distribution = joined([*parts[: size - 1], last], step)
    return distribution


def with_poisson_events(distribution: Reals, digits: Digits, photons: Photons, mean: Reals) -> Reals:
    """Add a Poisson number of such events."""
    if not (mean > 0).any():
        return distribution
    mean = np.maximum(mean, 0)
    probability, of_more = np.exp(-mean), -np.expm1(-mean)
    found = distribution * probability
    if index_of(digits, photons) is None:
        return found
    most = max(digits[member].size - digits[member].saturates for member in photons)  # that change anything
    for events in range(1, most + 1):
        distribution = with_event(distribution, digits, photons)
        probability = probability * mean / events if events < most else np.maximum(of_more, 0)
        found, of_more = found + distribution * probability, of_more - probability
    return found


def correlated(distribution: Reals, digits: Digits, members: Iterable[int]) -> Reals:
    """Π(E_i − 1), where E_i adds a photon at member i: the change for a unit of their joint cumulant."""
    for member in members:
        distribution = with_event(distribution, digits, {member: 1}) - distribution
    return distribution


def _cases(digit: Digit) -> list[tuple[int, slice, int]]:
    """The values of a digit in two outcomes, and that in their sum."""
    top = digit.size - 1
    return [
        (first, slice(both - first, None if both == top and digit.saturates else both - first + 1), both)
        for both in range(digit.size)
        for first in range(both + 1)
    ]


def terms_of_sum(digits: Digits) -> int:
    return math.prod(len(_cases(digit)) for digit in digits)


def summed(first: Reals, second: Reals, digits: Digits) -> Reals:
    """The distribution of two independent outcomes together. For n clicks it has 3**n terms."""
    if len(first) == 1:
        return first * second
    *lower, digit = digits
    if digit.size == 1:
        return summed(first, second, lower)
    firsts, seconds, cases = np.split(first, digit.size), np.split(second, digit.size), _cases(digit)
    products = summed(
        np.stack([firsts[value] for value, _, _ in cases], axis=1),
        np.stack([total(seconds[values]) for _, values, _ in cases], axis=1),
        lower,
    )
    return np.concatenate(
        [
            total([products[:, place] for place, case in enumerate(cases) if case[2] == both])
            for both in range(digit.size)
        ]
    )


def with_pulses(distribution: Reals, digits: Digits, pulse: Reals, pulses: Reals) -> Reals:
    """Add a mean number of independent pulses, of which the last comes only sometimes."""
    left = np.floor(pulses)
    if (last := pulses - left).any():
        sometimes = last * pulse
        sometimes[0] += 1 - last
        distribution = summed(distribution, sometimes, digits)
    while left.any():  # exponentiation by squaring
        left, odd = np.divmod(left, 2)
        if odd.any():
            distribution = np.where(odd, summed(distribution, pulse, digits), distribution)
        if left.any():
            pulse = summed(pulse, pulse, digits)
    return distribution
