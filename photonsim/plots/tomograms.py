"""The counts and the reconstructed matrix at one point of a run, arranged to be shown.

A `case` counts the combinations of `average_over`. Of several builds, the first is taken.
"""

import math
from typing import NamedTuple

import numpy as np

from photonsim.common.aliases import Complexes, Reals
from photonsim.common.text import printable
from photonsim.results.result import Result, at_point, plan_of
from photonsim.tomography.states import all_labels
from photonsim.units.symbols import show

MOST_TOMOGRAMS = 4


class TomogramAxis(NamedTuple):
    title: str
    labels: list[str]


def tomogram_axes(result: Result) -> tuple[TomogramAxis, TomogramAxis]:
    """Down and across. A state has the first half of its qubits down."""
    labels = plan_of(result).grid.labels
    if "prepare" in labels:
        return TomogramAxis("preparation", labels["prepare"]), TomogramAxis("projection", labels["project"])
    qubits = len(labels["project"][0])
    if qubits == 1:
        return TomogramAxis("", [""]), TomogramAxis("projection", labels["project"])
    down, across = (
        TomogramAxis(f"projection {', '.join(map(str, numbers))}", all_labels(len(numbers)))
        for numbers in (range(1, qubits // 2 + 1), range(qubits // 2 + 1, qubits + 1))
    )
    return down, across


def input_qubits(result: Result) -> int | None:
    prepared = plan_of(result).grid.labels.get("prepare")
    return len(prepared[0]) if prepared else None


def case_count(result: Result) -> int:
    return math.prod(plan_of(result).grid.sizes[name] for name in result.bench.average_over)


def case_in_words(result: Result, case: int) -> list[str]:
    values = plan_of(result).grid.case_values()
    return [
        f"{printable(name, 20)} = {show(values[name].value[index], values[name].dimension)}"
        for name, index in zip(result.bench.average_over, _case_indices(result, case), strict=True)
    ]


def matrix_at(result: Result, point: tuple, case: int) -> Complexes:
    """`point` may hold slices, whose axes then come first."""
    kind, which = "choi" if input_qubits(result) else "density", _which(result, point, case)
    return at_point(result, f"{kind}_real", which) + 1j * at_point(result, f"{kind}_imag", which)


def tomograms_at(result: Result, point: tuple, case: int) -> dict[str, Reals]:
    """Each channel's counts, from the run whose feed-forward suits it. `point` is as for `matrix_at`."""
    bench, (down, across) = result.bench, tomogram_axes(result)
    labels, stages = [channel.label for channel in bench.channels], len(plan_of(result).grid.labels)
    found = {}
    for label in [*bench.success_channels, *bench.analysis.failure][:MOST_TOMOGRAMS]:
        run = [
            list(dict.fromkeys(values.values())).index(values[label]) if label in values else 0
            for values in bench.analysis.feed_forward.values()
        ]
        index: tuple = (*_which(result, point, case), *run, *[slice(None)] * stages, labels.index(label))
        counts = at_point(result, "counts", index)
        found[label] = counts.reshape(*counts.shape[:-stages], len(down.labels), len(across.labels))
    return found


def _case_indices(result: Result, case: int) -> list[int]:
    sizes = [plan_of(result).grid.sizes[name] for name in result.bench.average_over]
    return list(map(int, np.unravel_index(case, sizes)))


def _which(result: Result, point: tuple, case: int) -> tuple:
    return (*point, *(0,) * bool(plan_of(result).grid.builds), *_case_indices(result, case))
