"""Where light can get to, whatever values the parameters take."""

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.dependencies import texts
from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.optics.components import Component
from photonsim.optics.declaring.kinds import Tolerance, numbers_of
from photonsim.optics.jones import POLARIZATIONS
from photonsim.optics.parts import Values
from photonsim.units.dimensions import ANGLE, NUMBER
from photonsim.units.expressions import names_in


def lit_modes(evaluated: EvaluatedBench) -> list[dict[str, NDArray[np.bool_]]]:
    """Whether each path can hold (H, V) before each component, and then at the end."""
    bench = evaluated.bench
    lit = {path: np.zeros(2, bool) for path in bench.paths}
    for source, values in zip(bench.sources, evaluated.sources, strict=True):
        for mode in source.emitted(values).modes:
            lit[mode.path] |= np.abs(POLARIZATIONS[mode.polarization]) > 0
    stages = [lit]
    for part, values in zip(bench.optics, evaluated.optics, strict=True):
        after = couplings(part, values) @ np.concatenate([stages[-1][path] for path in part.ports])
        stages.append(stages[-1] | dict(zip(part.ports, after.reshape(-1, 2), strict=True)))
    return stages


def lit_paths(evaluated: EvaluatedBench) -> list[set[str]]:
    """The paths that can hold light before each component, and then at the end."""
    return [{path for path, modes in lit.items() if modes.any()} for lit in lit_modes(evaluated)]


def couplings(part: Component, values: Values) -> NDArray[np.bool_]:
    """Which elements of its matrix can differ from zero."""
    nonzero = np.abs(part.matrix(_generic(part, values))) > 1e-9
    return np.asarray(nonzero.reshape(-1, *nonzero.shape[-2:]).any(axis=0))


def _generic(part: Component, values: Values) -> Values:
    """A number or an angle that depends on a parameter gets a value at which nothing happens to vanish.

    Other keys, such as lengths and losses, take their lowest value, at which most light passes.
    """
    generic = {}
    for name, kind, value in numbers_of(part.original):
        varies = isinstance(value, Tolerance) or any(names_in(text) for text in texts(value))
        if varies and kind.dimension in (NUMBER, ANGLE, None) and not kind.whole:
            generic[name] = np.asarray(max(kind.low, 0) + 0.37)
        else:
            generic[name] = np.asarray(np.min(values[name]))
    return generic
