"""What sources, components and detectors have in common."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from photonsim.common.records import record
from photonsim.optics.declaring.kinds import Name, Number
from photonsim.optics.declaring.sections import Section, key
from photonsim.units.dimensions import LENGTH, NUMBER

MAX_PATHS = 64

EXTINCTION = Number(NUMBER, low=1, infinite=True, ideal="inf")
WAVELENGTH = Number(LENGTH, 100e-9, 100e-6)

# A part's numeric keys, evaluated: arrays that broadcast over the batch. A key left out is absent.
# A number inside a list or a section has a dotted name: `wavelength.0`, `crystal.length`.
Values = Mapping[str, NDArray[np.float64]]


def fraction(ideal: str | None = None) -> Number:
    return Number(NUMBER, 0, 1, ideal=ideal)


def distinct(values: Values, names: Iterable[str]) -> tuple[list[Values], NDArray[np.intp]]:
    """The different settings of these keys, as single numbers, and which of them each point of the batch has.

    >>> distinct({"a": np.array([2.0, 1.0, 2.0]), "b": np.array(5.0)}, ["a", "c"])[1]
    array([1, 0, 1])
    """
    given = [name for name in names if name in values]
    if not given:
        return [{}], np.zeros((), np.intp)
    stacked = np.stack(np.broadcast_arrays(*(values[name] for name in given)), axis=-1)
    rows, index = np.unique(stacked.reshape(-1, len(given)), axis=0, return_inverse=True)
    settings: list[Values] = [dict(zip(given, map(np.asarray, row), strict=True)) for row in rows]
    return settings, index.reshape(stacked.shape[:-1])


@record
class Part(Section):
    """Something that stands on the bench."""

    type: ClassVar[str]
    symbol: ClassVar[str] = "box"  # how a drawing shows it

    name: str | None = key(Name(), "A label for drawings, and a handle for `extends`.", None, kw_only=True)
    group: str | None = key(
        Name(), "Parts of one group share a labelled box in drawings.", None, kw_only=True
    )

    @property
    def ports(self) -> tuple[str, ...]:
        """The paths that it touches."""
        paths: tuple[str, ...] | None = getattr(self, "paths", None)
        return paths or (self.path,)  # type: ignore[attr-defined]
