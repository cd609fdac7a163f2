"""The paper's Fig. 9. The points are simulated counts; the paper's data are not available."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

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
from photonsim.studies.simulation.headline import merit_columns
from photonsim.studies.simulation.run import run

USES = (1, 2, 3)
POINTS = 16
CURVE_POINTS = 121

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
    lab, sweep = bundled("retrieval-lab"), {"n": USES, **over_alpha(POINTS)}
    with warnings.catch_warnings():
        # Discrimination never succeeds at α = 0, so that one point may have no fidelity.
        warnings.filterwarnings("ignore", ".* left blank", PhotonsimWarning)
        sampled = {
            name: run(bench.vary(sweep=sweep), seed=sampling.seed ^ offset, resamples=sampling.resamples)
            for offset, (name, bench) in enumerate({PROTOCOL: lab, RIVAL: lab_measure_prepare()}.items())
        }
    hom_only = run(
        bundled("retrieval").vary(sweep={"n": USES, **over_alpha(CURVE_POINTS)}), exact=True, seed=0
    )
    gate, gate_yield = measured_gate(bundled("cnot-lab"))
    errors = [parameter(lab, name) for name in ("interferometer_phase", "stored_phase_error")]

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
        for row, (quantity, lines) in enumerate(curves.items()):
            axes = panels[row, column]
            for name, values in lines.items():
                axes.plot(np.degrees(alpha), np.broadcast_to(values, alpha.shape), **LOOKS[name])
                series.add(quantity=quantity, n=n, series=name, alpha=alpha, value=values)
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
    figure.legend(handles=handles, loc="outside lower center", ncols=3, columnspacing=1.4)
    return Plot(figure, series.numbers)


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
