"""What a stream of time tags is made of."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]

PICOSECONDS = 10**12  # in a second
MAX_SECONDS = 1_000_000  # 64 bits hold nine times as many picoseconds
NEVER = 2**62


class Chunk(NamedTuple):
    """The tags from the end of the last chunk up to, but without, `end`: a sorted array for each detector."""

    end: int
    times: tuple[Times, ...]


@dataclass(frozen=True)
class Recording:
    """What a counter must know besides the tags. Times are in picoseconds."""

    detectors: tuple[str, ...]
    duration: int
    period: float  # of the pulses; 0 without them
    cycle: int  # a whole number of periods
    memory: int  # clicks further apart than this are independent
    jitter: tuple[float, ...]
