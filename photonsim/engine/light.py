"""The light that enters a table: its modes, their internal states, and the ways it can be delayed.

Each photon's internal state is q^¼ parts of a state common to all sources, and the rest its own. Two
photons of one source then overlap by q, and those of two sources by √(q₁q₂). In time a photon is a
Gaussian wave packet.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError
from photonsim.optics.jones import POLARIZATIONS, from_rows
from photonsim.optics.sources import InputMode

MAX_COLUMNS = 64
MAX_PULSED_MODES = 16
MAX_SINGLE_PHOTONS = 8
MAX_MEAN_PAIRS = 1_000_000


@dataclass(frozen=True)
class Pair:
    """Pairs emitted into two input modes. Those of one source are in superposition."""

    source: int
    modes: tuple[int, int]
    rate: Reals
    schmidt_modes: Reals


@dataclass(frozen=True)
class Route:
    """The light of one input mode that has passed one set of delay lines (indices into the optics)."""

    mode: int
    delays: tuple[int, ...] = ()


class Light:
    """Only the lit input modes are propagated, and light that is lost needs no modes at all."""

    def __init__(self, evaluated: EvaluatedBench) -> None:
        self.evaluated = evaluated
        self.modes: list[InputMode] = []
        self.source_of: list[int] = []
        self.stream: list[Pair] = []  # from CW pumps
        self.squeezed: list[Pair] = []  # from pulsed pumps
        self.singles: list[int] = []  # the modes of single photons
        for index, (source, values) in enumerate(
            zip(evaluated.bench.sources, evaluated.sources, strict=True)
        ):
            first, modes, shares = len(self.modes), source.modes(values), source.shares(values)
            self.modes += modes
            self.source_of += [index] * len(modes)
            self.singles += range(first + 2 * len(shares), len(self.modes))
            for term, share in enumerate(shares):
                rate, schmidt = (
                    values["pair_rate"] * np.asarray(share),
                    values.get("schmidt_modes", np.array(1.0)),
                )
                pair = Pair(index, (first + 2 * term, first + 2 * term + 1), np.asarray(rate), schmidt)
                (self.squeezed if source.pulsed else self.stream).append(pair)
        self._refuse(len(self.singles), MAX_SINGLE_PHOTONS, "single photons")
        pulsed = len(self.singles) + 2 * len(self.squeezed)
        self._refuse(
            pulsed, MAX_PULSED_MODES, "pulsed input modes (1 for a photon, 2 for spdc, 4 for entangled)"
        )
        for pair in self.squeezed:
            self._refuse(
                math.ceil(self.mean_pairs(pair).max()), MAX_MEAN_PAIRS, "pairs a pulse in one Schmidt mode"
            )
        # The first columns are the input modes. At a delay, amplitude on its path moves between columns.
        self.columns = [Route(mode) for mode in range(len(self.modes))]
        self.moves: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._follow_delays()

    def _refuse(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            place = self.evaluated.bench.sources[-1].place
            raise PhotonsimError(f"the table has {count} {what}; the limit is {limit}.", "Use fewer.", place)

    def _follow_delays(self) -> None:
        present: dict[str, set[int]] = defaultdict(set)
        for index, mode in enumerate(self.modes):
            present[mode.path].add(index)
        for index, (part, values) in enumerate(
            zip(self.evaluated.bench.optics, self.evaluated.optics, strict=True)
        ):
            here = set().union(*(present.pop(path, set()) for path in part.ports))
            if part.delay(values) is not None:
                elsewhere = set().union(*present.values())
                for column in sorted(here):
                    delayed = Route(self.columns[column].mode, (*self.columns[column].delays, index))
                    if column in elsewhere:
                        self.moves[index].append((column, len(self.columns)))
                        here ^= {column, len(self.columns)}
                        self.columns.append(delayed)
                    else:
                        self.columns[column] = delayed
            present.update(dict.fromkeys(part.ports, here))
            self._refuse(len(self.columns), MAX_COLUMNS, "routes of photons through different delay lines")

    def jones(self, mode: int) -> NDArray[np.complex128]:
        """(..., 2): the amplitudes of H and V with which a mode is lit."""
        given = self.modes[mode]
        return np.asarray(given.amplitude)[..., None] * np.array(POLARIZATIONS[given.polarization], complex)

    def arrival_times(self) -> Reals:
        """(..., columns)"""
        optics, values = self.evaluated.bench.optics, self.evaluated.optics
        times = [
            sum(np.asarray(optics[i].delay(values[i])) for i in column.delays) for column in self.columns
        ]
        return np.stack(np.broadcast_arrays(*times), axis=-1).astype(float)

    def overlaps(self) -> Reals:
        """(..., columns, columns): the inner products of the columns' internal states."""
        count = range(len(self.modes))
        internal = from_rows([[self._overlap(i, j) for j in count] for i in count]).real
        origin = [column.mode for column in self.columns]
        internal = internal[..., origin, :][..., origin]
        sources = self.evaluated.sources
        known = [values["coherence_time"] for values in sources if "coherence_time" in values]
        if not known:
            return internal
        widths = (sources[self.source_of[mode]].get("coherence_time", known[0]) for mode in origin)
        width, time = np.stack(np.broadcast_arrays(*widths), axis=-1), self.arrival_times()
        spread = width[..., :, None] ** 2 + width[..., None, :] ** 2
        match = np.sqrt(2 * width[..., :, None] * width[..., None, :] / spread)
        return internal * match * np.exp(-((time[..., :, None] - time[..., None, :]) ** 2) / spread)

    def _overlap(self, i: int, j: int) -> Reals | float:
        if i == j:
            return 1.0
        first, second, sources = self.modes[i], self.modes[j], (self.source_of[i], self.source_of[j])
        coherence = np.asarray(first.coherence) * np.asarray(second.coherence)
        if sources[0] == sources[1] and first.photon == second.photon:
            return coherence
        q1, q2 = (
            self.evaluated.bench.sources[index].overlap(self.evaluated.sources[index]) for index in sources
        )
        return coherence * np.sqrt(np.sqrt(q1 * q2))

    def mean_pairs(self, pair: Pair) -> Reals:
        """Of a pulsed pair, in each of its Schmidt modes."""
        return pair.rate / self.evaluated.sources[pair.source]["repetition_rate"] / pair.schmidt_modes

    def schmidt_layers(self) -> tuple[Reals, Reals]:
        """Schmidt mode j of one source meets only mode j of another, so a pulse is independent layers.

        Gives the mean pairs (..., layers, squeezed) and how often each layer occurs (..., layers). The
        first layer holds every source and occurs at least once; single photons are in one copy of it.
        """
        if not self.squeezed:
            return np.zeros((1, 0)), np.ones(1)
        counts = np.stack(np.broadcast_arrays(*(pair.schmidt_modes for pair in self.squeezed)), axis=-1)
        means = np.stack(np.broadcast_arrays(*map(self.mean_pairs, self.squeezed)), axis=-1)
        ends = np.sort(counts, axis=-1)
        repeats = np.diff(ends, axis=-1, prepend=0)
        used = repeats.reshape(-1, len(self.squeezed)).any(axis=0)
        return means[..., None, :] * (counts[..., None, :] >= ends[..., used, None]), repeats[..., used]
