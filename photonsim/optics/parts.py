"""What sources, components and detectors have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from photonsim.optics.declaring.kinds import Name, Number
from photonsim.optics.declaring.sections import Section, key
from photonsim.units.dimensions import NUMBER

# A part's numeric keys, evaluated: arrays that broadcast over the batch. A key left out is absent.
Values = Mapping[str, NDArray[np.float64]]


def fraction(ideal: str | None = None) -> Number:
    return Number(NUMBER, 0, 1, ideal=ideal)


@dataclass(frozen=True)
class Part(Section):
    """Something that stands on the table."""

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
