"""The bench: everything that a setup file describes, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from photonsim.bench.blocks.expansion import Expansion
from photonsim.bench.checks.structure import check_structure
from photonsim.bench.files.yaml_writer import write_yaml
from photonsim.bench.overrides import vary
from photonsim.bench.returns import join_returns
from photonsim.bench.spec import BenchSpec


@dataclass(frozen=True, kw_only=True)
class Bench(BenchSpec):
    """An optical bench with its sources, detectors and counter, and the plan for measuring on it.

    Blocks are replaced by their parts when it is made.
    """

    def check(self) -> None:
        expanded = Expansion(self.optics, self.blocks, self.parameters)
        object.__setattr__(self, "optics", join_returns(expanded))
        object.__setattr__(self, "parameters", expanded.parameters)
        object.__setattr__(self, "blocks", {})
        check_structure(self)

    def vary(self, fixed: Mapping[str, Any] | None = None, sweep: Mapping[str, Any] | None = None) -> "Bench":
        """A copy with some parameters fixed and others swept, as by ``--set`` and ``photonsim sweep``.

        A value is text with a unit, or a number in radians, seconds or hertz. A sweep is a sequence of
        values, or text such as ``"-1ps:1ps:41"``. The bench's own sweeps stay, unless named here.
        """
        return vary(self, fixed or {}, sweep or {})

    def to_yaml(self) -> str:
        """A setup file that stands alone and loads as this bench."""
        return write_yaml(self)

    def _repr_svg_(self) -> str:
        """Jupyter shows a bench as its drawing."""
        from photonsim.plots.drawing import notebook_svg

        return notebook_svg(self)
