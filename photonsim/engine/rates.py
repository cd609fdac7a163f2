"""Exact rates of a table's channels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.engine.emission import find_backend
from photonsim.engine.rate_model.counter import count
from photonsim.engine.rate_model.validity import model_remarks

_ROUNDING = 1e-28  # of the light emitted: what is left of an amplitude that should vanish


@dataclass(frozen=True)
class Rates:
    """In hertz, with shape (*evaluated.shape, channels), in the order of `Bench.channels`."""

    total: NDArray[np.float64]
    accidentals: NDArray[np.float64]  # what a channel counts when its last detector is delayed far
    remarks: tuple[str, ...]


def exact_rates(evaluated: EvaluatedBench, backend: str = "native") -> Rates:
    channels = evaluated.bench.channels
    emission = find_backend(backend)(evaluated, channels)
    total, accidentals = count(evaluated, emission, channels)
    emitted = sum(values.get("pair_rate", values.get("repetition_rate", 0)) for values in evaluated.sources)
    dust = _ROUNDING * np.asarray(emitted)[..., None]
    total, accidentals = (rates * (rates > dust) for rates in (total, accidentals))
    remarks = (*evaluated.remarks, *emission.remarks, *model_remarks(evaluated, total))
    shape = (*evaluated.shape, len(channels))
    return Rates(np.broadcast_to(total, shape), np.broadcast_to(accidentals, shape), remarks)
