"""An `Emission` from a library's answer to one question: how likely are these detectors to stay dark?"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError
from photonsim.engine.backends.events import Detectors, Event, one_setting, pair_event, pulse_events
from photonsim.engine.emission import Emission, detector_indices, patterns_from_dark
from photonsim.engine.light import Light
from photonsim.optics.detectors import Channel

Library = Callable[[Event, Sequence[Detectors]], Iterable[float]]

MAX_DETECTOR_SETS = 4096
MAX_MEAN_PAIRS = 1000

_ROUNDING = 1e-15  # of one chance of staying dark
_RESOLUTION = 1e-6


def library_emission(
    name: str, library: Library, evaluated: EvaluatedBench, channels: Sequence[Channel]
) -> Emission:
    light, detectors = Light(evaluated), len(evaluated.detectors)
    groups = [detector_indices(evaluated, channel) for channel in channels]
    pulsed = bool(light.singles or light.squeezed)
    if pulsed:
        refuse_bright_pulses(light, f"the {name} back end")
        _refuse_many_sets(name, evaluated, groups)
    used = [array for values in (*evaluated.sources, *evaluated.optics) for array in values.values()]
    shape = np.broadcast_shapes(
        *{array.shape for array in used}, evaluated.detector_values("efficiency").shape[:-1]
    )
    stream = np.zeros((*shape, detectors, detectors))
    pulses = [np.zeros((*shape, 2 ** len(group))) for group in groups] if pulsed else []
    asked = [group[: len(channel.required)] for group, channel in zip(groups, channels, strict=True)]
    darkness, doubtful = _Darkness(library), set()
    for index in np.ndindex(shape):
        setting = one_setting(evaluated, index, shape)
        for source in dict.fromkeys(pair.source for pair in light.stream):
            pair = _Clicks(darkness, [(pair_event(setting, source), 1)], _up_to_two(range(detectors)))
            stream[index] += setting.sources[source]["pair_rate"] * pair.two_folds(detectors)
            doubtful |= {c for c, group in enumerate(asked) if not all(map(pair.resolves, _up_to_two(group)))}
        if pulsed:
            pulse = _Clicks(darkness, pulse_events(setting), groups)
            for patterns, group in zip(pulses, groups, strict=True):
                patterns[index] = pulse.patterns(group)
            doubtful |= {c for c, group in enumerate(asked) if not pulse.resolves(group)}
    remarks = tuple(
        f"the {name} back end works in double precision, which cannot resolve the chance of "
        f"{channels[c].label} to six digits in such faint light. Use the native back end."
        for c in sorted(doubtful)
    )
    return Emission(stream if light.stream else None, pulses or None, remarks)


def refuse_bright_pulses(light: Light, what: str) -> None:
    """Beyond the limit, rounding in a covariance matrix swamps the vacuum's share of it."""
    for pair in light.squeezed:
        if (most := light.mean_pairs(pair).max()) > MAX_MEAN_PAIRS:
            raise PhotonsimError(
                f"a Schmidt mode holds {most:.4g} pairs a pulse; the limit of {what} is {MAX_MEAN_PAIRS}.",
                "Check the two rates, or use the native back end.",
                light.evaluated.bench.sources[pair.source].place,
            )


def _refuse_many_sets(name: str, evaluated: EvaluatedBench, groups: list[list[int]]) -> None:
    count = len({subset for group in groups for subset in _subsets(group)})
    if count > MAX_DETECTOR_SETS:
        raise PhotonsimError(
            f"the channels hold {count:,} different sets of detectors; the limit of the {name} back end "
            f"for pulses is {MAX_DETECTOR_SETS:,}.",
            "Count fewer or shorter channels, or use the native back end.",
            evaluated.bench.counting.place,
        )


def _up_to_two(detectors: Sequence[int]) -> list[tuple[int, ...]]:
    return [group for size in (1, 2) for group in itertools.combinations(detectors, size)]


def _subsets(group: Sequence[int]) -> list[Detectors]:
    """Ordered so that bit i of the index stands for ``group[i]``."""
    subsets: list[Detectors] = [frozenset()]
    for detector in group:
        subsets += [subset | {detector} for subset in subsets]
    return subsets


class _Darkness:
    """Asks the library only what it has not yet answered, and nothing about detectors without light."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._answers: dict[object, dict[Detectors, float]] = {}

    def chances(self, event: Event, sets: Sequence[Detectors]) -> Reals:
        known, lit = self._answers.setdefault(event.key, {frozenset(): 1.0}), event.lit
        missing = [subset for subset in dict.fromkeys(subset & lit for subset in sets) if subset not in known]
        if missing:
            known.update(zip(missing, self._library(event, missing), strict=True))
        return np.array([known[subset & lit] for subset in sets])


class _Clicks:
    """The clicks of independent events together, within each of some groups of detectors."""

    def __init__(
        self, darkness: _Darkness, events: list[tuple[Event, int]], groups: Sequence[Sequence[int]]
    ) -> None:
        sets = list(dict.fromkeys(subset for group in groups for subset in _subsets(group)))
        dark = np.prod([darkness.chances(event, sets) ** copies for event, copies in events], axis=0)
        self._dark = dict(zip(sets, dark, strict=True))
        self._lit = frozenset().union(*(event.lit for event, _ in events))
        self._rounding = _ROUNDING * sum(copies for _, copies in events)

    def patterns(self, group: Sequence[int]) -> Reals:
        return np.clip(patterns_from_dark(np.array([self._dark[subset] for subset in _subsets(group)])), 0, 1)

    def two_folds(self, detectors: int) -> Reals:
        """The chance that both of two detectors click, and on the diagonal that the one does."""
        chances = np.zeros((detectors, detectors))
        for group in _up_to_two(range(detectors)):
            chances[group[0], group[-1]] = chances[group[-1], group[0]] = self.patterns(group)[-1]
        return chances

    def resolves(self, group: Sequence[int]) -> bool:
        """Whether the chance that all click stands clear of rounding.

        A zero from interference passes, if independent detectors with the same singles would be resolved.
        """
        if not self._lit.issuperset(group):
            return True
        independent = math.prod(1 - self._dark[frozenset({detector})] for detector in group)
        return max(self.patterns(group)[-1], independent) * _RESOLUTION > self._rounding * 2 ** (
            len(group) / 2
        )
