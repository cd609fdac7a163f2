"""Where the free parameters may lie, by the ranges of the keys and the setup's `requires`."""

from collections.abc import Mapping, Sequence

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.dependencies import reached_from
from photonsim.bench.scope import Scope
from photonsim.common.aliases import Flags, Reals
from photonsim.optics.declaring.kinds import Number

_TRUE = Number(low=1, high=1)
_LADDER = 2.0 ** np.arange(-60, 61)
_SECTIONS, _ROUNDS = 16, 13
_VALUES_AT_ONCE = 2_000_000


class Domain:
    """Points are arrays (..., free parameters). A rule must hold in every row of the table."""

    def __init__(self, bench: Bench, free: Sequence[str], bound: Mapping[str, Reals]) -> None:
        self.bench, self.free = bench, free
        limited = [(value, kind) for *_, kind, value in bench.numbers()]
        limited += [(requirement.that, _TRUE) for requirement in bench.requires]
        uses = [(value, kind, reached_from(bench, value)) for value, kind in limited]
        self._rules = [(value, kind, used & set(free)) for value, kind, used in uses if used & set(free)]
        names = sorted({name for *_, used in uses if used & set(free) for name in used} & set(bound))
        rows = np.unique([bound[name] for name in names], axis=1) if names else np.zeros((0, 1))
        self._bound, self._step = dict(zip(names, rows, strict=True)), _VALUES_AT_ONCE // rows.shape[1] + 1

    def allows(self, points: Reals, only: str | None = None) -> Flags:
        """With `only`, by the rules that involve no other free parameter."""
        flat = points.reshape(-1, len(self.free))
        allowed = np.ones(len(flat), bool)
        for start in range(0, len(flat), self._step):
            part = slice(start, start + self._step)
            scope = Scope(
                self.bench, self._bound | dict(zip(self.free, flat[part].T[..., None], strict=True))
            )
            for value, kind, used in self._rules:
                if only is None or used == {only}:
                    allowed[part] &= _within(scope.value(value, "").value, kind).all(axis=-1)
        return allowed.reshape(points.shape[:-1])

    def edge(self, start: Reals, index: int, sign: int) -> float:
        """How far one parameter can go in one direction, whatever the others are."""
        points = np.tile(start, (len(_LADDER) + 1, 1))
        points[1:, index] += sign * _LADDER
        allowed = self.allows(points, self.free[index])
        if allowed[1:].all():
            return sign * np.inf
        first = 1 + int(allowed[1:].argmin())
        inside = self.last_allowed(points[first - 1], points[first : first + 1], self.free[index])[0]
        # An edge is mostly a round number, such as 0 or 1.
        size, rounded = max(abs(inside[index]), abs(start[index])) or 1.0, inside.copy()
        rounded[index] = round(inside[index], 8 - int(np.floor(np.log10(size)))) + 0.0
        return float((rounded if self.allows(rounded, self.free[index]) else inside)[index])

    def last_allowed(self, inside: Reals, outside: Reals, only: str | None = None) -> Reals:
        """Where the lines from an allowed point to forbidden ones (n, free) leave the domain."""
        inside, each = np.broadcast_to(inside, outside.shape), np.arange(len(outside))
        shares = np.linspace(0, 1, _SECTIONS + 1)[:, None]
        for _ in range(_ROUNDS):
            points = inside[:, None] + shares * (outside - inside)[:, None]
            allowed = self.allows(points, only)
            allowed[:, 0], allowed[:, -1] = True, False
            first = allowed.argmin(axis=1)
            inside, outside = points[each, first - 1], points[each, first]
        return inside


def _within(values: Reals, kind: Number) -> Flags:
    within = (values > kind.low if kind.above_low else values >= kind.low) & (values <= kind.high)
    within &= np.isfinite(values) | kind.infinite
    return within & (values == np.round(values)) if kind.whole else within
