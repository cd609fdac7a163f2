"""What `fit` gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from photonsim.bench.bench import Bench
from photonsim.common.aliases import Reals
from photonsim.common.digits import decimals_for
from photonsim.common.displayed import Description, Displayed, TextTable
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.records import record
from photonsim.studies.fitting.curves import Scan
from photonsim.units.dimensions import BASE_UNITS, Dimension
from photonsim.units.symbols import display_unit

# The columns of `Fit.residuals` that are no parameters.
_READING_COLUMNS = ("line", "channel", "seconds", "measured", "expected", "residual")


def residual_column(parameter: str) -> str:
    return f"{parameter}_" if parameter in _READING_COLUMNS else parameter


@record
class Parameter:
    """A fitted value and its one-sigma interval, in radians, seconds or hertz."""

    value: float
    low: float
    high: float
    determined: bool
    on_bound: bool
    _dimension: Dimension = field(repr=False)
    _poor_fit: bool = field(repr=False)  # the data may well determine it, once the setup describes them

    @property
    def unit(self) -> str | None:
        """Empty for a plain number, and None for a product of units."""
        return BASE_UNITS.get(self._dimension)

    @property
    def error(self) -> float | None:
        """Half the interval; for an estimate on a bound, all of it."""
        if not self.determined or not math.isfinite(self.high - self.low):
            return None
        return (self.high - self.low) / (1 if self.on_bound else 2)

    def __str__(self) -> str:
        """Such as ``0.950 ± 0.012``, or ``1.000 −0.004 +0.000`` where the interval is lopsided."""
        if not self.determined:
            return "no estimate: poor fit" if self._poor_fit else "not determined"
        unit = display_unit(max(abs(self.value), self.error or 0), self._dimension)
        value, below, above = (
            number / unit.factor for number in (self.value, self.value - self.low, self.high - self.value)
        )
        digits = decimals_for(max((side for side in (below, above) if 0 < side < math.inf), default=1e-4))
        even = math.isfinite(below + above) and abs(above - below) <= 0.1 * (above + below)
        bar = f"± {(above + below) / 2:.{digits}f}" if even else f"−{below:.{digits}f} +{above:.{digits}f}"
        return f"{value:z.{digits}f} {bar} {unit.name}".strip()


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """``fit["visibility"]`` is a `Parameter`, and `bench` is the setup with the fitted values."""

    parameters: Mapping[str, Parameter]
    correlation: Reals  # NaN for a parameter that has none
    degenerate: tuple[tuple[str, ...], ...]  # groups of which the data fix only a combination
    alternatives: tuple[Mapping[str, float], ...]  # other solutions within two sigma
    noise: str  # "counts"; or "rates" or "analog", whose intervals come from the scatter
    deviance: float | None
    degrees_of_freedom: int
    p_value: float | None
    bench: Bench
    residuals: Mapping[str, NDArray[Any]]  # the columns of residuals.csv
    remarks: tuple[str, ...]
    _scan: Scan | None = field(repr=False)  # for the picture
    _source: str = field(default="", repr=False)  # the name of the file

    def __getitem__(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise PhotonsimError(f"'{name}' was not fitted.", suggest(str(name), self.parameters))
        return self.parameters[name]

    def _describe(self) -> Description:
        others = range(len(self.parameters) - 1)
        rows = [
            [
                str(index + 1),
                name,
                str(one),
                *(_correlation(self.correlation[index, other]) if other < index else "" for other in others),
            ]
            for index, (name, one) in enumerate(self.parameters.items())
        ]
        header = ["", "parameter", "value (one sigma)", *(f"corr. {other + 1}" for other in others)]
        goodness = ""
        if self.deviance is not None:
            goodness = f"Deviance {self.deviance:.1f} for {self.degrees_of_freedom} degrees of freedom"
            goodness += "" if self.p_value is None else f", p = {self.p_value:.2g}"
        return Description(
            f"Fit of {self.bench.name} to {self._source}",
            ", ".join(f"{name} {one}" for name, one in self.parameters.items()),
            [TextTable("Parameters", header, rows, goodness, keys=2)],
            self.remarks,
            self.bench.to_yaml(),
        )

    def as_json(self) -> dict[str, Any]:
        def number(value: float | None) -> float | None:
            return float(value) if value is not None and math.isfinite(value) else None

        return {
            "parameters": {
                name: {
                    **{key: number(getattr(one, key)) for key in ("value", "error", "low", "high")},
                    "unit": one.unit,
                    "determined": one.determined,
                    "on_bound": one.on_bound,
                }
                for name, one in self.parameters.items()
            },
            "correlation": [[number(value) for value in row] for row in self.correlation],
            "degenerate": [list(group) for group in self.degenerate],
            "alternatives": list(self.alternatives),
            "noise": self.noise,
            "deviance": self.deviance,
            "degrees_of_freedom": self.degrees_of_freedom,
            "p_value": self.p_value,
            "setup": self.bench.to_yaml(),
            "remarks": list(self.remarks),
        }


def _correlation(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:+.2f}"
