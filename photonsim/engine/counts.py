"""Monte Carlo counts about the exact rates."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from photonsim.common.keys import Keys, derive
from photonsim.common.poisson import poisson
from photonsim.optics.detectors import Channel


def draw_counts(means: NDArray[np.float64], channels: Sequence[Channel], keys: Keys) -> NDArray[np.float64]:
    """Poisson counts for means (..., channels), with a key (...) for each setting.

    A detector's singles include the coincidences that it takes part in, as on a real counter. Where
    channels overlap too much for that, they include those of the busiest channel.
    """
    streams = derive(keys[..., None], np.arange(len(channels)))
    first_singles = sum(len(channel.detectors) > 1 for channel in channels)
    counts = np.empty(means.shape)
    counts[..., :first_singles] = poisson(streams[..., :first_singles], means[..., :first_singles])
    for index, channel in enumerate(channels[first_singles:], first_singles):
        within = [other for other in range(first_singles) if channel.required[0] in channels[other].required]
        shared_mean, shared = means[..., within].sum(axis=-1), counts[..., within].sum(axis=-1)
        overlapping = shared_mean > means[..., index] * (1 + 1e-9)
        if overlapping.any():
            busiest = np.array(within)[means[..., within].argmax(axis=-1, keepdims=True)]
            shared_mean = np.where(overlapping, np.take_along_axis(means, busiest, -1)[..., 0], shared_mean)
            shared = np.where(overlapping, np.take_along_axis(counts, busiest, -1)[..., 0], shared)
        counts[..., index] = shared + poisson(
            streams[..., index], np.asarray(means[..., index] - shared_mean)
        )
    return counts
