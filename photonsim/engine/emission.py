"""What a back end computes: how the sources' light makes detectors click, before any timing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.optics.detectors import Channel


@dataclass(frozen=True)
class Emission:
    """Detection efficiency is included; dark counts, dead time and the window are not.

    `stream`, (..., D, D) in hertz, is from the CW sources: the rate of pairs that make both detectors
    click, and on the diagonal of those that make the one click.

    `pulses` has an array (..., 2**m) for each channel of m detectors: the chance that a pulse makes
    exactly these click, with bit i of the index for ``channel.detectors[i]``.

    Each is None on a table without such sources. The leading axes broadcast to the table's shape.
    """

    stream: NDArray[np.float64] | None
    pulses: list[NDArray[np.float64]] | None
    remarks: tuple[str, ...] = ()


Backend = Callable[[EvaluatedBench, Sequence[Channel]], Emission]

# Each module has a function `emission`, and is imported only on use.
BACKENDS = {
    "native": "photonsim.engine.backends.native.backend",
    "thewalrus": "photonsim.engine.backends.walrus",
    "strawberryfields": "photonsim.engine.backends.strawberry",
}


def find_backend(name: str) -> Backend:
    if name not in BACKENDS:
        raise PhotonsimError(f"unknown back end '{name}'.", suggest(name, BACKENDS))
    return import_module(BACKENDS[name]).emission


def detector_indices(evaluated: EvaluatedBench, channel: Channel) -> list[int]:
    names = list(evaluated.bench.detectors)
    return [names.index(name) for name in channel.detectors]


def patterns_from_dark(dark: NDArray) -> NDArray:
    """Inclusion–exclusion, from the chance (..., 2**m) that each set stays dark to that of each pattern."""
    bits = dark.shape[-1].bit_length() - 1
    patterns = dark[..., ::-1].copy()
    for bit in range(bits):
        halves = patterns.reshape(*dark.shape[:-1], -1, 2, 2**bit)
        halves[..., 1, :] -= halves[..., 0, :]
    return patterns
