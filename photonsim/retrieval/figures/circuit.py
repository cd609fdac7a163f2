"""The paper's Fig. 7, and how closely the simulated optics realise each of its three outcomes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Arc, Circle, Rectangle

from photonsim.plots.style import BLUE, GREEN, GREY, MARKERS, PAGE, RED, new_figure, styled
from photonsim.retrieval.circuit import outcome_chois
from photonsim.retrieval.experiment import bundled, measured_outcomes, over_alpha
from photonsim.retrieval.figures.base import Plot, Sampling, Series
from photonsim.studies.simulation.run import run
from photonsim.tomography.measures import mixed_fidelity

USES = 1
POINTS = 61
OUTCOMES = {"0: success": BLUE, "1: success after σz": GREEN, "2: failure": RED}
_OCCURS = 1e-9


@styled()
def make(sampling: Sampling) -> Plot:
    """Exact rates, so nothing is sampled."""
    figure = new_figure(PAGE, 3.7)
    panels = figure.subplot_mosaic([["circuit", "share"], ["circuit", "fidelity"]], width_ratios=(1.2, 1))
    _draw_circuit(panels["circuit"])
    series = Series("optics", "outcome", "alpha", "probability", "circuit_probability", "fidelity")
    benches = {"perfect": bundled("retrieval").vary({"visibility": 1}), "as built": bundled("retrieval-lab")}
    for optics, bench in benches.items():
        result = run(bench.vary({"n": USES, "sign": 1}, over_alpha(POINTS)), exact=True, seed=0)
        alpha, measured = result["alpha"], measured_outcomes(result)
        ideal = outcome_chois(USES, alpha, +1)
        share, wanted = (np.einsum("...ii->...", chois).real / 2 for chois in (measured, ideal))
        occurs = wanted > _OCCURS
        fidelity = np.full(share.shape, np.nan)
        fidelity[occurs] = mixed_fidelity(measured[occurs], ideal[occurs])
        for index, colour in enumerate(OUTCOMES.values()):
            for name, values in (("share", share), ("fidelity", fidelity)):
                axes, x, y = panels[name], np.degrees(alpha), values[:, index]
                if optics == "perfect":
                    axes.plot(x, y, MARKERS[index], color=colour, mfc="w", markevery=(2 * index, 6), zorder=3)
                    axes.plot(
                        x, wanted[:, index] if name == "share" else y * 0 + 1, color=colour, linewidth=0.9
                    )
                else:
                    axes.plot(x, y, "--", color=colour, linewidth=1.1)
                    axes.plot(
                        x, y, MARKERS[index], color=colour, markersize=2.2, markevery=(3 + 2 * index, 12)
                    )
            series.add(
                optics=optics,
                outcome=index,
                alpha=alpha,
                probability=share[:, index],
                circuit_probability=wanted[:, index],
                fidelity=fidelity[:, index],
            )
        if optics == "perfect":
            power = int(np.ceil(np.log10(max(np.abs(measured - ideal).max(), 1e-16))))
            remark = f"With perfect parts, each outcome's Choi\nmatrix is the circuit's to $10^{{{power}}}$."
            panels["circuit"].text(5, -0.7, remark, ha="center", va="top", color=GREY)
    panels["share"].sharex(panels["fidelity"])
    panels["share"].tick_params(labelbottom=False)
    panels["share"].set_ylabel("probability")
    panels["fidelity"].set(xlabel="α (degrees)", ylabel="fidelity with the circuit", xticks=[0, 15, 30, 45])
    for name, title in {
        "circuit": "(a)  the circuit",
        "share": f"(b)  each outcome's share, n = {USES}",
        "fidelity": "(c)  each outcome's operation",
    }.items():
        panels[name].set_title(title, loc="left")
    handles = [
        *(
            Line2D([], [], color=colour, marker=marker, label=name)
            for (name, colour), marker in zip(OUTCOMES.items(), MARKERS, strict=False)
        ),
        Line2D([], [], color=GREY, linewidth=0.9, label="the circuit"),
        Line2D([], [], color=GREY, marker="o", mfc="w", linestyle="", label="optics with perfect parts"),
        Line2D([], [], color=GREY, linestyle="--", label="optics as built (retrieval-lab)"),
    ]
    figure.legend(
        handles=[handles[index] for index in (0, 3, 1, 4, 2, 5)], loc="outside lower center", ncols=3
    )
    return Plot(figure, series.numbers)


def _draw_circuit(axes: Axes) -> None:
    memory, qubit = 3.4, 1.0

    def wire(xs: list[float], ys: list[float]) -> None:
        axes.plot(xs, ys, color="k", linewidth=0.9, zorder=1)

    def box(x: float, y: float, label: str, fill: str = "w") -> None:
        axes.add_patch(Rectangle((x - 0.55, y - 0.55), 1.1, 1.1, facecolor=fill, edgecolor="k", zorder=2))
        axes.text(x, y, label, ha="center", va="center", fontsize=10)

    wire([0.8, 5.6], [memory, memory])
    wire([0.8, 8.7], [qubit, qubit])
    for offset in (-0.16, 0, 0.16):  # a qutrit
        wire([5.6, 7.6], [memory + offset] * 2)
    for offset in (-0.06, 0.06):  # a classical signal
        wire([7.6 + offset] * 2, [memory, qubit])
    wire([3.9, 3.9], [qubit, memory + 0.3])
    axes.add_patch(Circle((3.9, memory), 0.3, fill=False, linewidth=0.9))
    axes.add_patch(Circle((3.9, qubit), 0.12, color="k"))
    box(1.9, memory, "$U_i^{\\,n}$", "#FBF5B8")
    box(5.6, memory, "$M$")
    box(7.6, memory, "")
    box(7.6, qubit, "$\\sigma_z$")
    axes.add_patch(Arc((7.6, memory - 0.2), 0.8, 0.8, theta1=10, theta2=170, linewidth=0.8, zorder=3))
    axes.plot([7.6, 7.9], [memory - 0.2, memory + 0.32], color="k", linewidth=0.8, zorder=3)
    axes.text(0.7, memory, "$|+\\rangle$", ha="right", va="center", fontsize=10)
    axes.text(0.7, qubit, "$|\\xi\\rangle$", ha="right", va="center", fontsize=10)
    axes.text(8.8, qubit, "$U_i|\\xi\\rangle$", va="center", fontsize=10)
    axes.text(8.35, memory, "0, 1: success\n2: failure", va="center", fontsize=7)
    axes.text(7.85, 2.2, "if 1", va="center", fontsize=7)
    axes.text(6.6, memory + 0.35, "qutrit", ha="center", fontsize=6.5)
    axes.plot([3.0, 3.0], [0.1, 5.0], color=GREY, linestyle=":", linewidth=0.9)
    axes.text(1.5, 4.7, "storage", ha="center", color=GREY)
    axes.text(6.0, 4.7, "retrieval", ha="center", color=GREY)
    axes.set(xlim=(-0.2, 10.7), ylim=(-2.2, 5.8), aspect="equal", anchor="N")
    axes.set_axis_off()
