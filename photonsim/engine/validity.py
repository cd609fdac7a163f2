"""Remarks for runs that go beyond the approximations of the rate model."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.table import Table
from photonsim.engine.emission import detector_indices
from photonsim.engine.light import Light

MAX_DEAD_SHARE = 0.1

_APPROXIMATE = "The rate model is approximate there; `photonsim tags` simulates the clicks one by one."


def model_remarks(table: Table, rates: NDArray[np.float64]) -> Iterator[str]:
    """Their wording holds no numbers from the batch, so that a long sweep says each once."""
    window, repetition = table.counting["window"], table.repetition_rate
    dead, jitter = table.detector_values("dead_time"), table.detector_values("jitter")
    channels = [channel for channel in table.bench.channels if len(channel.detectors) > 1]
    if (
        dead.any()
        and (channels or repetition is not None)
        and (rates[..., -dead.shape[-1] :] * dead > MAX_DEAD_SHARE).any()
    ):
        yield f"a detector is dead more than {MAX_DEAD_SHARE:.0%} of the time. {_APPROXIMATE}"
    if not channels:
        return
    if (jitter.any(axis=-1) & (window == 0)).any():
        yield "jitter has no effect with a zero window, which counts every true coincidence."
    for channel in channels:
        spread = np.sqrt(2) * jitter[..., detector_indices(table, channel)].max(axis=-1)
        if (
            len(channel.detectors) > 2
            and repetition is not None
            and ((window > 0) & (window < 6 * spread)).any()
        ):
            yield f"jitter fills much of the window of {channel.label}. {_APPROXIMATE}"
    times = Light(table).arrival_times()
    if ((window > 0) & (np.ptp(times, axis=-1) > window / 10)).any():
        yield (
            "a delay is longer than a tenth of the coincidence window. Delays only change how photons "
            "interfere: the clicks are counted as if cables made up for them."
        )
