"""Monte Carlo counts about the exact rates."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsim.numerics.poisson import poisson
from photonsim.numerics.random_streams import Keys, derive
from photonsim.optics.detectors import Channel


def draw_counts(means: NDArray[np.float64], channels: Sequence[Channel], keys: Keys) -> NDArray[np.float64]:
    """Poisson counts for means (..., channels), with a key (...) for each setting.

    As on a real counter, singles include their coincidences, and two-folds their three-folds: a channel is
    its own Poisson draw plus those of the channels within it. Where these overlap so much that they would
    exceed its mean, it includes only the busiest.
    """
    means = np.moveaxis(means, -1, 0)
    counts, own, own_means = np.zeros((3, *means.shape))
    order = sorted(range(len(channels)), key=lambda index: -len(channels[index].detectors))
    for done, index in enumerate(order):
        within = [other for other in order[:done] if _implies(channels[other], channels[index])]
        shared, shared_mean = own[within].sum(axis=0), own_means[within].sum(axis=0)
        room = means[index] * (1 + 1e-9)
        if (overlapping := shared_mean > room).any():
            shared, shared_mean = np.where(overlapping, 0.0, [shared, shared_mean])
            for other in within:
                busier = overlapping & (shared_mean < means[other]) & (means[other] <= room)
                shared, shared_mean = np.where(busier, [counts[other], means[other]], [shared, shared_mean])
        own_means[index] = np.maximum(means[index] - shared_mean, 0)
        own[index] = poisson(derive(keys, index), own_means[index, ...])
        counts[index] = shared + own[index]
    return np.ascontiguousarray(np.moveaxis(counts, 0, -1))


def _implies(narrow: Channel, wide: Channel) -> bool:
    return set(narrow.required) >= set(wide.required) and set(narrow.veto) >= set(wide.veto)
