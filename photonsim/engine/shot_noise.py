"""Monte Carlo counts about the exact rates."""

from collections.abc import Sequence

import numpy as np

from photonsim.common.aliases import Indices, Reals
from photonsim.numerics.poisson import poisson
from photonsim.numerics.random_streams import Keys, derive
from photonsim.optics.channels import Channel

_ROUNDING = 1e-9  # relative to a mean


def draw_counts(means: Reals, channels: Sequence[Channel], keys: Keys) -> Reals:
    """Poisson counts for means (..., channels), with a key (...) for each setting.

    As on a real counter, singles include their coincidences, two-folds their three-folds, and any click those
    of each photon number: a channel is its own Poisson draw plus those of the channels within it. Where these
    overlap so much that they would exceed its mean, it includes only the busiest.
    """
    means = np.moveaxis(means, -1, 0)
    counts, own, own_means = np.zeros((3, *means.shape))
    # Patterns exclude each other, and nothing is within them, so they are drawn all at once.
    patterns = _Patterns(channels)
    if len(rows := patterns.rows):
        own_means[rows] = means[rows]
        counts[rows] = own[rows] = poisson(derive(keys, rows.reshape(-1, *[1] * keys.ndim)), means[rows])

    others = [index for index, channel in enumerate(channels) if not channel.pattern]
    others.sort(key=lambda index: -_conditions(channels[index]))
    for done, index in enumerate(others):
        within = [other for other in others[:done] if channels[other].implies(channels[index])]
        within += patterns.within(channels[index])
        shared, shared_mean = own[within].sum(axis=0), own_means[within].sum(axis=0)
        room = means[index] * (1 + _ROUNDING)
        if (overlapping := shared_mean > room).any():
            shared, shared_mean = np.where(overlapping, 0.0, [shared, shared_mean])
            for other in within:
                busier = overlapping & (shared_mean < means[other]) & (means[other] <= room)
                shared, shared_mean = np.where(busier, [counts[other], means[other]], [shared, shared_mean])
        own_means[index] = np.maximum(means[index] - shared_mean, 0)
        own[index] = poisson(derive(keys, index), own_means[index, ...])
        counts[index] = shared + own[index]
    return np.ascontiguousarray(np.moveaxis(counts, 0, -1))


def _conditions(channel: Channel) -> int:
    """A channel has more of them than any that it is within."""
    return len(channel.detectors) + len(channel.photons) + channel.gated


class _Patterns:
    """The pattern channels, each as the bits of the detectors that click."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.rows: Indices = np.flatnonzero([channel.pattern for channel in channels])
        names = channels[int(self.rows[0])].detectors if len(self.rows) else ()
        self._bit = {name: 1 << place for place, name in enumerate(names)}
        self._clicking = np.array(
            [self._bits(channels[row].required) for row in self.rows.tolist()], np.int64
        )

    def within(self, channel: Channel) -> list[int]:
        """`Channel.implies` for all of them."""
        if not len(self.rows) or channel.gated or channel.photons:
            return []
        agree = self._clicking & self._bits(channel.detectors) == self._bits(channel.required)
        return self.rows[agree].tolist()

    def _bits(self, names: Sequence[str]) -> int:
        return sum(map(self._bit.__getitem__, names))
