"""The paper's Fig. 9. The points are simulated counts; the paper's data are not available.

The bench is fitted to the paper's text. The bands are the range over other benches that fit it as well.
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from photonsim.bench.bench import Bench
from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimWarning
from photonsim.numerics.blas import one_blas_thread
from photonsim.plots.style import BLUE, GREEN, GREY, ORANGE, PAGE, new_figure, styled
from photonsim.results.result import Result
from photonsim.retrieval.circuit import phase_gate_protocol, predict
from photonsim.retrieval.closed_forms import (
    discrimination_probability,
    phase_gate_probability,
    regime_boundary,
    success_probability,
)
from photonsim.retrieval.experiment import bundled, lab_measure_prepare, measured_gate, over_alpha, parameter
from photonsim.retrieval.figures.base import Plot, Sampling, Series
from photonsim.retrieval.plausible import Benches, plausible_benches
from photonsim.studies.simulation.headline import merit_columns
from photonsim.studies.simulation.run import run

USES = (1, 2, 3)
POINTS = 16
CURVE_POINTS = 121
BAND_POINTS = 25
BAND_OPACITY = 0.18

LOOKS: dict[str, dict[str, Any]] = {
    "protocol, simulated counts": {"color": BLUE, "marker": "o", "linestyle": "", "zorder": 5},
    "measure-and-prepare, simulated counts": {"color": ORANGE, "marker": "s", "linestyle": "", "zorder": 4},
    "protocol, ideal": {"color": BLUE, "linewidth": 1.0, "zorder": 3},
    "measure-and-prepare, ideal": {"color": ORANGE, "linewidth": 2.0},
    "error model: gate and phase errors": {"color": BLUE, "linestyle": "--", "linewidth": 1.0},
    "HOM visibility of 95% alone": {"color": GREY, "linestyle": ":", "linewidth": 1.1},
    "phase-gate protocol, same gate": {"color": GREEN, "linestyle": "-.", "linewidth": 1.3},
}
PROTOCOL, RIVAL, IDEAL, RIVAL_IDEAL, MODEL, HOM_ONLY, PHASE_GATE = LOOKS

Lines = dict[str, dict[str, ArrayLike]]  # by quantity, then by series
Bands = dict[tuple[str, str], Reals]


@styled()
@one_blas_thread()
def make(sampling: Sampling) -> Plot:
    lab, sweep = bundled("retrieval-fitted"), {"n": USES, **over_alpha(POINTS)}
    series = Series("quantity", "n", "series", "alpha", "value", "low", "high")
    # The bootstrap is compiled code that leaves Python free, so all else is done beside it.
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
        # Discrimination never succeeds at α = 0, so that one point may have no fidelity.
        warnings.filterwarnings("ignore", ".* left blank", PhotonsimWarning)
        running = {
            name: pool.submit(
                run, bench.vary(sweep=sweep), seed=sampling.seed ^ offset, resamples=sampling.resamples
            )
            for offset, (name, bench) in enumerate({PROTOCOL: lab, RIVAL: lab_measure_prepare()}.items())
        }
        figure, panels = _empty_figure()
        curves = list(_curves(lab, sampling.seed))
        sampled = {name: future.result() for name, future in running.items()}
    for column, (alpha, lines, bands) in enumerate(curves):
        for axes, quantity in zip(panels[:, column], lines, strict=True):
            for name, values in lines[quantity].items():
                low, high = _line(axes, name, alpha, values, bands.get((name, quantity)))
                n = USES[column]
                series.add(quantity=quantity, n=n, series=name, alpha=alpha, value=values, low=low, high=high)
            for name, result in sampled.items():
                _points(axes, series, result, name, quantity, column)
    return Plot(figure, series.numbers)


def _empty_figure() -> tuple[Figure, np.ndarray]:
    figure = new_figure(PAGE, 4.9)
    panels = figure.subplots(2, 3, sharex="col", sharey="row")
    for column, n in enumerate(USES):
        change = np.degrees(regime_boundary(n))
        for row, axes in enumerate(panels[:, column]):
            axes.axvline(change, color="0.85", linewidth=0.7, zorder=0)
            # Mathematical type, or a title that finds its own height, would take longer than the lines.
            axes.set_title(f"({'abcdef'[3 * row + column]})  n = {n}", loc="left", y=1)
        panels[0, column].text(change, 1.06, f"χ{'₁₂₃'[column]}", color=GREY, ha="center", va="bottom")
        ticks = np.linspace(0, 45 / n, 4)
        panels[1, column].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panels[1, column].set_xlabel("α (degrees)")
    panels[0, 0].set(ylabel="success probability", ylim=(-0.04, 1.05))
    panels[1, 0].set(ylabel="process fidelity")
    handles = [Line2D([], [], label=name, **look) for name, look in LOOKS.items()]
    band = Patch(color=GREY, alpha=BAND_OPACITY, linewidth=0, label="other fits to the text")
    figure.legend(handles=[*handles, band], loc="outside lower center", ncols=3, columnspacing=1.4)
    return figure, panels


def _curves(lab: Bench, seed: int) -> Iterator[tuple[Reals, Lines, Bands]]:
    """For each n: the values of α, and the lines and bands over them."""
    sweep = {"n": USES, **over_alpha(CURVE_POINTS)}
    hom_only = run(bundled("retrieval").vary(sweep=sweep), exact=True, seed=0)
    gate, gate_yield = measured_gate(bundled("cnot-fitted"))
    errors = [parameter(lab, name) for name in ("interferometer_phase", "stored_phase_error")]
    others = plausible_benches(seed)
    for n, alpha, hom_fidelity in zip(USES, hom_only["alpha"], hom_only["fidelity"], strict=True):
        model = predict(n, alpha, gate, *errors)
        # For n = 2 the rival needs eight gates, and the paper leaves its fidelity out.
        chain = phase_gate_protocol(n, alpha, gate, gate_yield=gate_yield) if n != 2 else None
        lines: Lines = {
            "p_success": {
                IDEAL: success_probability(n, alpha),
                RIVAL_IDEAL: discrimination_probability(n, alpha),
                MODEL: model.p_success,
                PHASE_GATE: chain.p_success if chain else phase_gate_probability(n),
            },
            "fidelity": {
                IDEAL: 1.0,
                RIVAL_IDEAL: 1.0,
                MODEL: model.fidelity,
                HOM_ONLY: hom_fidelity,
                **({PHASE_GATE: chain.fidelity} if chain else {}),
            },
        }
        yield alpha, lines, _bands(others, n, alpha)


def _line(axes: Axes, name: str, alpha: Reals, values: ArrayLike, band: Reals | None) -> tuple[Reals, Reals]:
    """Returns the edges of its band, which are NaN if it has none."""
    axes.plot(np.degrees(alpha), np.broadcast_to(values, alpha.shape), **LOOKS[name])
    if band is None:
        return np.full_like(alpha, np.nan), np.full_like(alpha, np.nan)
    among = np.vstack([band, values])
    low, high = among.min(axis=0), among.max(axis=0)
    colour = LOOKS[name]["color"]
    axes.fill_between(np.degrees(alpha), low, high, color=colour, alpha=BAND_OPACITY, linewidth=0)
    return low, high


def _bands(others: Benches, n: int, alpha: Reals) -> Bands:
    """(2, α): the least and greatest value over the benches, for each series and quantity that has a band."""
    change = regime_boundary(n)  # the lines bend sharply just beyond it
    coarse = np.union1d(np.linspace(0, alpha[-1], BAND_POINTS), change * np.array([1, 1.01, 1.03]))
    predictions = {MODEL: others.protocol(n, coarse)}
    if n != 2:
        predictions[PHASE_GATE] = others.phase_gate_protocol(n, coarse)
    return {
        (name, quantity): np.array(
            [np.interp(alpha, coarse, edge) for edge in (values.min(axis=0), values.max(axis=0))]
        )
        for name, prediction in predictions.items()
        for quantity, values in prediction._asdict().items()
    }


def _points(axes: Axes, series: Series, result: Result, name: str, quantity: str, column: int) -> None:
    merit = next(merit for merit in merit_columns(result) if merit.name == quantity)
    # At α = 0 all that passes the discrimination is leakage, whose fidelity says nothing.
    shown = slice(1 if (name, quantity) == (RIVAL, "fidelity") else 0, None)
    alpha, value, low, high = (
        np.reshape(part, (len(USES), -1))[column, shown]
        for part in (result["alpha"], merit.values, merit.low, merit.high)
    )
    look = LOOKS[name]
    axes.plot(np.degrees(alpha), value, markersize=2.8, **look)
    # Near fidelity 1 the quantiles need not enclose the estimate, so the bars have their own centres.
    axes.errorbar(
        np.degrees(alpha),
        (low + high) / 2,
        (high - low) / 2,
        fmt="none",
        ecolor=look["color"],
        elinewidth=0.7,
        capsize=2,
        capthick=0.6,
        zorder=look["zorder"],
    )
    series.add(quantity=quantity, n=USES[column], series=name, alpha=alpha, value=value, low=low, high=high)
