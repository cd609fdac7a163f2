"""What `reconstruct` returns, and its forms as JSON and as columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from photonsim.common.aliases import Complexes
from photonsim.common.digits import decimals_for, with_interval
from photonsim.labdata.grouping import Value
from photonsim.tomography.named_targets import Kind


class Measure(NamedTuple):
    """A figure of merit, with its one-sigma bootstrap interval where the readings are counts."""

    value: float
    interval: tuple[float, float] | None = None

    @property
    def error(self) -> float | None:
        """Half the width of the interval."""
        return self.interval and (self.interval[1] - self.interval[0]) / 2


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """One tomogram's estimate. Where there is none, `problem` says why and the figures are None."""

    kind: Kind
    qubits: int
    group: dict[str, Value]  # the values of the columns that identify it, as the file gives them
    matrix: Complexes | None = None  # a density matrix, or a Choi matrix (input ⊗ output, trace d)
    purity: Measure | None = None
    fidelity: Measure | None = None
    concurrence: Measure | None = None
    deviance: float | None = None
    degrees_of_freedom: int | None = None
    p_value: float | None = None
    # The line of the file, and the measured and expected reading with their residual, as in `Fit.residuals`.
    residuals: Mapping[str, NDArray] = field(default_factory=dict, repr=False)
    problem: str = ""


@dataclass(frozen=True, eq=False)
class Reconstructions:
    """A sequence of the file's tomograms, with what deserves a look and the seed of the error bars."""

    _tomograms: list[Reconstruction]
    measures: tuple[str, ...]  # the names of the figures of merit that apply
    remarks: tuple[str, ...]
    seed: int

    def __len__(self) -> int:
        return len(self._tomograms)

    def __iter__(self) -> Iterator[Reconstruction]:
        return iter(self._tomograms)

    def __getitem__(self, index: int) -> Reconstruction:
        return self._tomograms[index]

    def as_json(self) -> dict[str, Any] | list[dict[str, Any]]:
        """One object, or a list for several tomograms. What is unknown is null, never NaN."""
        objects = [
            {"kind": one.kind, "qubits": one.qubits, "group": one.group}
            | self._figures(one)
            | {
                "matrix": None
                if one.matrix is None
                else {"real": one.matrix.real.tolist(), "imag": one.matrix.imag.tolist()}
            }
            for one in self
        ]
        return objects if len(objects) > 1 else objects[0]

    def as_columns(self) -> dict[str, list[Any]]:
        """The identifying columns and the figures, with NaN for what is unknown."""
        rows = [self._figures(one) for one in self]
        figures = {name: [np.nan if row[name] is None else row[name] for row in rows] for name in rows[0]}
        figures |= {"seed": [str(self.seed)] * len(self), "problem": [one.problem for one in self]}
        groups = {
            f"group {title}" if title in figures else title: [one.group[title] for one in self]
            for title in self[0].group
        }
        return groups | figures

    def _figures(self, one: Reconstruction) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for name in self.measures:
            measure: Measure | None = getattr(one, name)
            low, high = (measure and measure.interval) or (None, None)
            figures[name] = measure and measure.value
            figures |= {f"{name}_error": measure and measure.error, f"{name}_low": low, f"{name}_high": high}
        fit = {"deviance": one.deviance, "degrees_of_freedom": one.degrees_of_freedom, "p_value": one.p_value}
        return figures | fit | {"seed": self.seed, "problem": one.problem or None}


def show_measure(measure: Measure | None) -> str:
    """Such as ``0.9597 [0.9571, 0.9613]``, as `run` shows it: the interval need not lie evenly about it."""
    if measure is None:
        return "-"
    if not measure.interval:
        return f"{measure.value:.4f}"
    digits = decimals_for(measure.error) if measure.error else 4
    return with_interval(measure.value, *measure.interval, digits)
