"""A SPAD in time: arrivals in, tags out."""

import math

import numpy as np

from photonsim.numerics.compiling import kernel
from photonsim.optics.parts import Values
from photonsim.timetags.recording import NEVER, PICOSECONDS, Times

_LARGEST_JITTER = 8.0  # in standard deviations; one tag in 1e15 is clipped


class Diode:
    """Random numbers are drawn click by click, so the tags do not depend on how time is cut up."""

    def __init__(self, values: Values, jitter: float, rng: np.random.Generator) -> None:
        """`jitter`, in seconds, includes the length of a pulse's wave packet."""
        self.dead = math.ceil(float(values["dead_time"]) * PICOSECONDS * (1 - 1e-12))
        self.afterpulsing = float(values["afterpulsing"])
        self.wait = float(values["afterpulse_time"]) * PICOSECONDS if self.afterpulsing else 0.0
        self.jitter = jitter * PICOSECONDS
        self.reach = math.ceil(_LARGEST_JITTER * self.jitter)  # how far jitter can move a tag
        self._afterpulse_rng, self._jitter_rng = rng.spawn(2)
        self._blind_until, self._afterpulse = -1, NEVER
        self._held = np.empty(0, np.int64)

    def tags(self, arrivals: Times, known: int, end: int) -> Times:
        """The new tags before `end`, given the new arrivals before `known`, at least `reach` later."""
        clicks = self._clicks(arrivals, known)
        if self.jitter:
            errors = self._jitter_rng.standard_normal(len(clicks)).clip(-_LARGEST_JITTER, _LARGEST_JITTER)
            clicks += np.rint(errors * self.jitter).astype(np.int64)
        clicks = np.concatenate([self._held, clicks])
        if self.jitter:
            clicks.sort(kind="stable")  # nearly in order, which this kind of sort exploits
        first, last = np.searchsorted(clicks, (0, end))
        self._held = clicks[last:].copy()
        return clicks[first:last]

    def _clicks(self, arrivals: Times, known: int) -> Times:
        pieces = []
        while True:
            clicks = np.empty(len(arrivals) + len(arrivals) // 8 + 64, np.int64)
            used, filled, self._blind_until, self._afterpulse = _fire(
                self._afterpulse_rng,
                arrivals,
                known,
                (self._blind_until, self._afterpulse),
                self.dead,
                self.afterpulsing,
                self.wait,
                clicks,
            )
            pieces.append(clicks[:filled])
            if filled < len(clicks):
                return np.concatenate(pieces)
            arrivals = arrivals[used:]


@kernel
def _fire(
    rng: np.random.Generator,
    arrivals: Times,
    known: int,
    state: tuple[int, int],
    dead: int,
    afterpulsing: float,
    wait: float,
    clicks: Times,
) -> tuple[int, int, int, int]:
    """Gives the arrivals used, the clicks written and the new state. It stops early if `clicks` is full."""
    blind_until, afterpulse = state
    used = filled = 0
    while filled < len(clicks):
        time = arrivals[used] if used < len(arrivals) else known
        if afterpulse < time:
            time = afterpulse
        elif used == len(arrivals):
            break
        else:
            used += 1
            if time <= blind_until:
                continue
        clicks[filled] = time
        filled += 1
        blind_until, afterpulse = time + dead, NEVER
        if afterpulsing > 0 and rng.random() < afterpulsing:
            afterpulse = blind_until + 1 + int(rng.standard_exponential() * wait)
    return used, filled, blind_until, afterpulse
