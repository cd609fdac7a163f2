"""The paper's Fig. 9. The points are simulated counts; the paper's data are not available.

The bench is fitted to the paper's text. The bands are the range over other benches that fit it as well.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimWarning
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


@styled()
def make(sampling: Sampling) -> Plot:
    lab, sweep = bundled("retrieval-fitted"), {"n": USES, **over_alpha(POINTS)}
    hom_only = run(
        bundled("retrieval").vary(sweep={"n": USES, **over_alpha(CURVE_POINTS)}), exact=True, seed=0
    )
    gate, gate_yield = measured_gate(bundled("cnot-fitted"))
    errors = [parameter(lab, name) for name in ("interferometer_phase", "stored_phase_error")]
    # The bootstrap is compiled code that leaves Python free, so the bands are computed beside it.
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        # Discrimination never succeeds at α = 0, so that one point may have no fidelity.
        warnings.filterwarnings("ignore", ".* left blank", PhotonsimWarning)
        running = {
            name: pool.submit(
                run, bench.vary(sweep=sweep), seed=sampling.seed ^ offset, resamples=sampling.resamples
            )
            for offset, (name, bench) in enumerate({PROTOCOL: lab, RIVAL: lab_measure_prepare()}.items())
        }
        others = plausible_benches(sampling.seed)
        all_bands = [_bands(others, n, alpha) for n, alpha in zip(USES, hom_only["alpha"], strict=True)]
        sampled = {name: future.result() for name, future in running.items()}

    figure, series = new_figure(PAGE, 4.9), Series("quantity", "n", "series", "alpha", "value", "low", "high")
    panels = figure.subplots(2, 3, sharex="col", sharey="row")
    for column, n in enumerate(USES):
        alpha = hom_only["alpha"][column]
        model = predict(n, alpha, gate, *errors)
        # For n = 2 the rival needs eight gates, and the paper leaves its fidelity out.
        chain = phase_gate_protocol(n, alpha, gate, gate_yield=gate_yield) if n != 2 else None
        curves: dict[str, dict[str, ArrayLike]] = {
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
                HOM_ONLY: hom_only["fidelity"][column],
                **({PHASE_GATE: chain.fidelity} if chain else {}),
            },
        }
        bands = all_bands[column]
        for row, (quantity, lines) in enumerate(curves.items()):
            axes = panels[row, column]
            for name, values in lines.items():
                axes.plot(np.degrees(alpha), np.broadcast_to(values, alpha.shape), **LOOKS[name])
                low = high = np.full_like(alpha, np.nan)
                if (name, quantity) in bands:
                    among = np.vstack([bands[name, quantity], values])
                    low, high = among.min(axis=0), among.max(axis=0)
                    axes.fill_between(
                        np.degrees(alpha),
                        low,
                        high,
                        color=LOOKS[name]["color"],
                        alpha=BAND_OPACITY,
                        linewidth=0,
                    )
                series.add(quantity=quantity, n=n, series=name, alpha=alpha, value=values, low=low, high=high)
            for name, result in sampled.items():
                _points(axes, series, result, name, quantity, column)
            axes.axvline(np.degrees(regime_boundary(n)), color="0.85", linewidth=0.7, zorder=0)
            axes.set_title(f"({'abcdef'[3 * row + column]})  $n={n}$", loc="left")
        panels[0, column].text(
            np.degrees(regime_boundary(n)), 1.06, f"$\\chi_{n}$", color=GREY, ha="center", va="bottom"
        )
        ticks = np.linspace(0, 45 / n, 4)
        panels[1, column].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panels[1, column].set_xlabel("α (degrees)")
    panels[0, 0].set(ylabel="success probability", ylim=(-0.04, 1.05))
    panels[1, 0].set(ylabel="process fidelity")
    handles = [Line2D([], [], label=name, **look) for name, look in LOOKS.items()]
    label = "other fits to the text"
    figure.legend(
        handles=[*handles, Patch(color=GREY, alpha=BAND_OPACITY, linewidth=0, label=label)],
        loc="outside lower center",
        ncols=3,
        columnspacing=1.4,
    )
    return Plot(figure, series.numbers)


def _bands(others: Benches, n: int, alpha: Reals) -> dict[tuple[str, str], Reals]:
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
