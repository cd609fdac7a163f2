"""What to show first of a result, for tables and plots."""

import math
from dataclasses import dataclass, replace

import numpy as np

from photonsim.bench.own_quantities import evaluate_quantities
from photonsim.bench.result_names import merit_names
from photonsim.common.aliases import Reals
from photonsim.common.digits import decimals_for, plus_minus, with_interval
from photonsim.results.result import Result, plan_of
from photonsim.units.dimensions import BASE_UNITS, RATE
from photonsim.units.quantities import Quantity
from photonsim.units.symbols import display_unit


@dataclass(frozen=True, eq=False)
class SummaryColumn:
    """A column of the summary in the unit that suits it, with the ends of its error bars."""

    name: str
    unit: str
    values: Reals
    low: Reals
    high: Reals
    spread: Reals | None = None  # over the builds of the bench
    is_rate: bool = False  # of a channel

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def text(self, point: int) -> str:
        """One value, with its error bar and to as many digits as that deserves."""
        value, low, high = (float(part[point]) for part in (self.values, self.low, self.high))
        if math.isnan(value):
            return "no counts"
        text = f"{value:.7g}"
        if high > low and math.isclose(high - value, value - low, rel_tol=1e-6):
            text = plus_minus(value, high - value)
        elif high > low:
            text = with_interval(value, low, high, decimals_for((high - low) / 2))
        return text if self.spread is None else f"{text}, spread {self.spread[point]:.2g}"


def swept_columns(result: Result) -> list[SummaryColumn]:
    columns = []
    for name in result.bench.sweep:
        values = result.summary[name]
        finite = np.abs(values[np.isfinite(values)])
        unit = display_unit(finite.max(initial=0), plan_of(result).dimensions[name])
        shown = values / unit.factor
        columns.append(SummaryColumn(name, unit.name, shown, shown, shown))
    return columns


def merit_columns(result: Result) -> list[SummaryColumn]:
    """Those that the analysis gives. A setup without any has its coincidence rates, or else its singles."""
    units = _quantity_units(result) if result.bench.analysis.quantities else {}
    merits = [_column(result, name, name, units.get(name, "")) for name in merit_names(result.bench)]
    return merits or main_rate_columns(result)


def main_rate_columns(result: Result) -> list[SummaryColumn]:
    """Of the listed channels and the patterns, or else of the singles."""
    bench = result.bench
    main = [*bench.counting.listed(bench.detectors), *(one for one in bench.channels if one.pattern)]
    return [
        rate_column(result, label) for label in dict.fromkeys(one.label for one in main or bench.channels)
    ]


def unbiased_column(result: Result) -> SummaryColumn | None:
    """The unbiased fidelity, where the bootstrap's interval is missing or not to be trusted."""
    plan = plan_of(result)
    if plan.exact or "unbiased_fidelity" not in result or "fidelity" not in merit_names(result.bench):
        return None
    from photonsim.tomography.unbiased import quantiles_fail

    usual, unbiased = (_column(result, name, name, "") for name in ("fidelity", "unbiased_fidelity"))
    is_needed = (
        not plan.resamples or quantiles_fail(usual.values, usual.low, usual.high, unbiased.values).any()
    )
    return unbiased if is_needed else None


def rate_column(result: Result, channel: str) -> SummaryColumn:
    return replace(_column(result, f"rate_{channel}", channel, "Hz"), is_rate=True)


def coincidence_column(result: Result) -> SummaryColumn:
    return _column(result, "coincidence_rate", "coincidence_rate", "Hz")


def _quantity_units(result: Result) -> dict[str, str]:
    grid = plan_of(result).grid
    scope, rate = grid.scope(next(grid.boxes(1))), Quantity(np.array(1.0), RATE)
    found = evaluate_quantities(result.bench, lambda name: rate if name.startswith("rate(") else scope(name))
    return {name: BASE_UNITS.get(quantity.dimension, "") for name, quantity in found.items()}


def _column(result: Result, key: str, name: str, unit: str) -> SummaryColumn:
    summary = result.summary
    values, error = summary[key], summary.get(f"{key}_error", 0)
    low, high = summary.get(f"{key}_low", values - error), summary.get(f"{key}_high", values + error)
    return SummaryColumn(name, unit, values, low, high, summary.get(f"{key}_spread"))
