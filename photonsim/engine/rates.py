"""Exact rates of a table's channels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.table import Table
from photonsim.engine.counter import count
from photonsim.engine.emission import find_backend
from photonsim.engine.validity import model_remarks

_ROUNDING = 1e-28  # of the light emitted: what is left of an amplitude that should vanish


@dataclass(frozen=True)
class Rates:
    """In hertz, with shape (*table.shape, channels), in the order of `Bench.channels`."""

    total: NDArray[np.float64]
    accidentals: NDArray[np.float64]  # what a channel counts when its last detector is delayed far
    remarks: tuple[str, ...]


def exact_rates(table: Table, backend: str = "native") -> Rates:
    channels = table.bench.channels
    emission = find_backend(backend)(table, channels)
    total, accidentals = count(table, emission, channels)
    emitted = sum(values.get("pair_rate", values.get("repetition_rate", 0)) for values in table.sources)
    dust = _ROUNDING * np.asarray(emitted)[..., None]
    total, accidentals = (rates * (rates > dust) for rates in (total, accidentals))
    remarks = (*table.remarks, *emission.remarks, *model_remarks(table, total))
    shape = (*table.shape, len(channels))
    return Rates(np.broadcast_to(total, shape), np.broadcast_to(accidentals, shape), remarks)
