"""Random events on the ticks of a clock: a pulse train, or picoseconds for a stream."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy import uintp
from numpy.typing import NDArray

from photonsim.common.aliases import Flags, Reals
from photonsim.numerics.compiling import kernel
from photonsim.timetags.recording import NEVER, PICOSECONDS, Times

_TIMES_AT_ONCE = 2**20
_LIKELIEST = 7  # outcomes that are searched without branches, which random draws would defeat


class _Outcomes(NamedTuple):
    """The possible outcomes of a tick, the likeliest first. In state 0 the empty one is left out."""

    cumulative: Reals  # (states, outcomes)
    next_state: NDArray[np.int64]  # (states, outcomes)
    hits: NDArray[np.int64]  # (outcomes, rows)


class _Position(NamedTuple):
    tick: int  # the next one to draw
    state: int
    until_shared: int  # the events before the next that shares a tick with the one before it


class Ticks:
    """At each tick, outcome k has `probabilities[state, k]` and puts a time in the rows marked in `hits[k]`.

    With one state the ticks are independent. With Kᴸ states for K outcomes they are a Markov chain of order
    L: the state's digits are the last L outcomes, the latest the highest, and outcome 0 must be empty.

    With `sharing_rng`, two events share a tick as often as in a Poisson process that is rounded to ticks.
    """

    def __init__(
        self,
        period: Fraction,
        probabilities: Reals,
        hits: Flags,
        rng: np.random.Generator,
        sharing_rng: np.random.Generator | None = None,
    ) -> None:
        states, outcomes = probabilities.shape
        probabilities = np.maximum(probabilities, 0)
        probabilities[0, ~hits.any(axis=1)] = 0
        possible = np.flatnonzero(probabilities.any(axis=0))
        order = possible[np.argsort(-probabilities[0, possible], kind="stable")]
        next_state = (np.arange(states)[:, None] + states * order) // outcomes
        cumulative = np.ascontiguousarray(np.cumsum(probabilities[:, order], axis=1))
        self._outcomes = _Outcomes(cumulative, next_state.astype(np.int64), hits[order].astype(np.int64))

        busy = cumulative[0, -1] if len(order) else 0.0
        self._mean_gap = 0.0 if busy >= 1 else -1 / math.log1p(-max(busy, 1e-300))
        self._period, self._rng = period, rng
        self._last_tick = NEVER // math.ceil(period)
        # Of λ events a tick, λ²/2 are the second in their tick.
        self._sharing = (sharing_rng or rng, 2 / max(busy, 1 / NEVER) if sharing_rng else math.inf)
        until_shared = min(sharing_rng.exponential(self._sharing[1]), NEVER) if sharing_rng else NEVER
        first_tick = min(rng.standard_exponential() * self._mean_gap, self._last_tick)
        self._position = _Position(int(first_tick), 0, int(until_shared))

    def until(self, end: int) -> list[Times]:
        """Each row's times in picoseconds, from where the last call stopped."""
        stop, rows = math.ceil(end / self._period), self._outcomes.hits.shape[1]
        pieces: list[list[Times]] = [[np.empty(0, np.int64)] for _ in range(rows)]
        while self._position.tick < stop:
            times, filled = np.empty((rows, _TIMES_AT_ONCE // rows), np.int64), np.zeros(rows, np.int64)
            self._position = _draw(
                self._rng,
                self._sharing,
                self._position,
                (stop, self._last_tick),
                self._period.as_integer_ratio(),
                self._mean_gap,
                self._outcomes,
                times,
                filled,
            )
            for piece, row, count in zip(pieces, times, filled, strict=True):
                piece.append(row[:count])
        return [np.concatenate(piece) for piece in pieces]


def ticks_a_second(period: Fraction) -> float:
    return float(PICOSECONDS / period)


@kernel
def _draw(
    rng: np.random.Generator,
    sharing: tuple[np.random.Generator, float],
    position: _Position,
    ends: tuple[int, int],
    period: tuple[int, int],
    mean_gap: float,
    outcomes: _Outcomes,
    times: Times,
    filled: NDArray[np.int64],
) -> _Position:
    """Fill `times` with events. In state 0 the empty ticks are skipped, by a geometric distribution."""
    (tick, state, until_shared), (stop, last_tick), (cycle, ticks_in_cycle) = position, ends, period
    (cumulative, next_state, hits), (sharing_rng, events_between_shared) = outcomes, sharing
    last_outcome, room = cumulative.shape[1] - 1, times.shape[1]
    time, shares_tick = 0, False
    while shares_tick or (tick < stop and room > 1):
        if shares_tick:
            pass
        elif ticks_in_cycle == 1:
            time = tick * cycle
        else:
            time = tick // ticks_in_cycle * cycle + tick % ticks_in_cycle * cycle // ticks_in_cycle
        now = uintp(state)
        drawn, outcome = rng.random() * cumulative[now, uintp(last_outcome)], 0
        for likely in range(min(last_outcome, _LIKELIEST)):
            outcome += drawn >= cumulative[now, likely]
        while outcome < last_outcome and drawn >= cumulative[now, uintp(outcome)]:
            outcome += 1
        for row in range(len(filled)):  # always written and kept only on a hit, to spare a branch
            times[row, uintp(filled[row])] = time
            filled[row] += hits[uintp(outcome), row]
        state, room = next_state[now, uintp(outcome)], room - 1
        tick += 1 if state else 1 + int(min(rng.standard_exponential() * mean_gap, float(last_tick)))
        shares_tick, until_shared = until_shared == 0, until_shared - 1
        if shares_tick:
            until_shared = 1 + int(
                min(sharing_rng.standard_exponential() * events_between_shared, float(NEVER))
            )
    return _Position(tick, state, until_shared)
