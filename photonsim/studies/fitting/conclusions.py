"""From a model to its fit: estimates, goodness of fit, the fitted setup, and what the user should know."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.parameter_dimension import dimension_of
from photonsim.bench.plans import Range
from photonsim.common.aliases import Reals
from photonsim.common.doubts import Doubt
from photonsim.common.errors import PhotonsimError
from photonsim.engine.rates import exact_rates
from photonsim.numerics.deviance import POOR_FIT, deviance_residuals
from photonsim.numerics.goodness import chance_of_worse
from photonsim.optics.declaring.kinds import Tolerance
from photonsim.studies.fitting.advice import what_to_free
from photonsim.studies.fitting.bindings import Axis
from photonsim.studies.fitting.curves import trace_scan
from photonsim.studies.fitting.intervals import Curvature, Profile, curvature, profile, rivals
from photonsim.studies.fitting.model import Model
from photonsim.studies.fitting.result import READING_COLUMNS, Fit, Parameter
from photonsim.studies.fitting.search import Minima, search, settle
from photonsim.units.dimensions import Dimension
from photonsim.units.symbols import display_unit, show

_STRONG_CORRELATION = 0.99
_UNKNOWN_NOISE = {
    "rates": "The rates have no counting time, so the intervals come from their scatter about the fit, and "
    "there is no goodness of fit. Give --duration for both.",
    "analog": "The readings are analog, so this is least squares. The intervals take the scatter about the "
    "fit for independent noise of one size: they leave out any error of the model, and there is no p.",
}


def conclude(model: Model, axes: Mapping[str, Axis], remarks: list[str], source: str) -> Fit:
    minima, noise = search(model), model.seen.noise
    for attempt in range(3):
        best, cost = minima.points[0], float(minima.costs[0])
        local = curvature(model, best)
        rates = exact_rates(model.evaluated(best[None]))
        means = model.likelihood.means(rates.total[0])
        freedom = max(model.likelihood.informative(means) - local.rank, 0)
        if noise != "counts" and freedom < 1:
            raise PhotonsimError(
                "there are too few readings to tell their noise from their scatter.", "Free fewer parameters."
            )
        variance = 1.0 if noise == "counts" else max(cost / freedom, 1e-8)
        walked = profile(model, best, cost, local, variance)
        if walked.lower is None or attempt == 2:
            break
        minima = settle(model, np.vstack([walked.lower, minima.points]))
    p_value = chance_of_worse(cost, means, local.rank) if noise == "counts" else None
    poor = p_value is not None and p_value < POOR_FIT
    parameters = _parameters(model, best, walked, poor)
    others = rivals(model, minima, walked.ends, local.tangled, variance)
    correlation = _correlation(local, parameters)

    residuals = _residuals(model, rates.total[0], means, freedom, variance)
    remarks = [*remarks, *map(Doubt, rates.remarks)]
    if poor:  # what the parameters do about a wrong minimum would only mislead
        worst = np.abs(residuals["residual"]).argmax()
        remarks.append(
            Doubt(
                f"The setup does not describe these counts (deviance {cost:.0f} for {freedom} degrees of "
                f"freedom), so trust neither the values nor their intervals. The worst reading is "
                f"{residuals['channel'][worst]} on line {residuals['line'][worst]}, at "
                f"{residuals['residual'][worst]:+.1f} σ. {what_to_free(model, best, cost, freedom)}"
            )
        )
    else:
        remarks += _about_parameters(model, best, parameters, local, correlation)
        remarks += (_about_rival(model, minima, index, variance) for index in others)
    if noise != "counts":
        remarks.append(_UNKNOWN_NOISE[noise])
    if not minima.converged or walked.lower is not None:
        cure = " Start it from these values with --set." * (not poor)
        remarks.append(Doubt(f"The search stopped before it converged.{cure}"))
    return Fit(
        parameters,
        correlation,
        tuple(tuple(model.free[index] for index in np.flatnonzero(row).tolist()) for row in local.blind),
        tuple(dict(zip(model.free, minima.points[index].tolist(), strict=True)) for index in others),
        noise,
        cost if noise == "counts" else None,
        freedom,
        p_value,
        _fitted_bench(model, best),
        residuals,
        tuple(remarks),
        trace_scan(model, best, axes),
        source,
    )


def _about_rival(model: Model, minima: Minima, index: int, variance: float) -> Doubt:
    values = zip(model.free, minima.points[index], model.dimensions, strict=True)
    excess = max(minima.costs[index] - minima.costs[0], 0) / variance
    how = "as well" if excess < 0.01 else f"nearly as well (deviance +{excess:.2f})"
    listed = ", ".join(f"{name} = {show(value, dimension, 4)}" for name, value, dimension in values)
    return Doubt(f"Another solution fits {how}: {listed}. The intervals do not include it.")


def _parameters(model: Model, best: Reals, walked: Profile, poor: bool) -> dict[str, Parameter]:
    steps = np.array([1e-8, -1e-8])[:, None, None] * np.diag(model.sizes(best))
    up, down = model.domain.allows(best + steps)
    on_bound, determined = ~(up & down), ~(walked.open[0] & walked.open[1])
    return {
        name: Parameter(
            float(best[index]),
            float(min(walked.ends[0, index], best[index])),
            float(max(walked.ends[1, index], best[index])),
            bool(determined[index]),
            bool(on_bound[index] and determined[index]),
            model.dimensions[index],
            poor,
        )
        for index, name in enumerate(model.free)
    }


def _correlation(local: Curvature, parameters: Mapping[str, Parameter]) -> Reals:
    errors = np.sqrt(np.diag(local.covariance))
    errors = np.where((errors > 0) & [one.determined for one in parameters.values()], errors, np.nan)
    return np.clip(local.covariance / np.outer(errors, errors), -1, 1)


def _about_parameters(
    model: Model, best: Reals, parameters: Mapping[str, Parameter], local: Curvature, correlation: Reals
) -> Iterator[str]:
    for direction in local.blind:
        members = np.flatnonzero(direction).tolist()
        change = direction / max(direction / model.sizes(best), key=abs) / 100
        steps = ", ".join(
            f"{model.free[index]} by {show(change[index], model.dimensions[index], 3)}" for index in members
        )
        yield Doubt(
            f"The data fix only a combination of {', '.join(model.free[index] for index in members)}: "
            f"changing {steps} leaves the readings alone. Fix one of them."
        )
    for index, (name, one) in enumerate(parameters.items()):
        if not one.determined and not local.tangled[index]:
            yield Doubt(f"The data do not determine {name}: any value fits within one sigma.")
        elif one.on_bound:
            yield f"{name} is at the edge of what the setup allows, so its interval is a limit on one side."
        elif one.determined and one.error is None:
            yield Doubt(f"The data limit {name} only from {'below' if np.isfinite(one.low) else 'above'}.")
    for first, second in combinations(range(len(best)), 2):
        if abs(correlation[first, second]) > _STRONG_CORRELATION:
            yield (
                f"The data hardly tell {model.free[first]} from {model.free[second]}: "
                f"their correlation is {correlation[first, second]:+.4f}."
            )


def _residuals(model: Model, rates: Reals, means: Reals, freedom: int, variance: float) -> dict[str, Any]:
    """Readings as in the file. The residual of a channel leaves out the coincidences inside it."""
    seen, likelihood = model.seen, model.likelihood
    moment, channel = np.nonzero(likelihood.mask)
    if seen.ports:
        measured, expected = likelihood.cells, means
        residual = (measured - means) / np.sqrt(((measured - means) ** 2).sum() / freedom + 1e-300)
    else:
        measured, expected = seen.values[moment, channel], rates[moment, channel] * seen.seconds[moment]
        residual = deviance_residuals(likelihood.cells, means) / np.sqrt(variance)
    return {
        "line": seen.lines[moment, channel],
        **{name + "_" * (name in READING_COLUMNS): values[moment] for name, values in seen.bound.items()},
        "channel": np.array([one.label for one in model.bench.channels])[channel],
        **({"seconds": seen.seconds[moment]} if seen.noise == "counts" else {}),
        "measured": measured,
        "expected": expected,
        "residual": residual,
    }


def _written(value: float, dimension: Dimension) -> str:
    unit = display_unit(value, dimension)
    if unit.name or not any(dimension):
        return show(value, dimension, 13)
    powers = (
        f" * (1 {name}) ** {power:g}"
        for name, power in zip(("rad", "s", "m"), dimension, strict=True)
        if power
    )
    return f"{value:.13g}{''.join(powers)}"


def _fitted_bench(model: Model, best: Reals) -> Bench:
    """It also takes the values of constant columns, and its sweep covers the measured scan."""
    bench = model.bench
    given = {name: values for name, values in model.seen.bound.items() if name in bench.parameters}
    cases = (*bench.average_over, *bench.analysis.feed_forward)
    values = {name: row[0] for name, row in given.items() if np.ptp(row) == 0 and name not in cases}
    values |= dict(zip(model.free, best, strict=True))
    texts = {name: _written(value, dimension_of(bench, name)) for name, value in values.items()}
    sweep = {name: axis for name, axis in bench.sweep.items() if name not in texts}
    if len(sweep) == 1:
        (name,) = sweep
        scan, dimension = np.unique(given[name]), dimension_of(bench, name)
        listed = tuple(_written(value, dimension) for value in scan[:: -(-len(scan) // 1000)])
        even = np.allclose(np.diff(scan), np.ptp(scan) / (len(scan) - 1), rtol=1e-6, atol=0)
        sweep[name] = Range(listed[0], _written(scan[-1], dimension), len(scan)) if even else listed
    average_over = {name: axis for name, axis in bench.average_over.items() if name not in texts}
    # The fit has measured a static error, but a drift goes on.
    parameters = dict(bench.parameters)
    for name, text in texts.items():
        before = parameters[name]
        parameters[name] = (
            replace(before, mean=text) if isinstance(before, Tolerance) and before.drift else text
        )
    fitted = replace(bench, parameters=parameters, sweep=sweep, average_over=average_over, builds=None)
    return replace(fitted, builds=bench.builds) if fitted.tolerances else fitted
