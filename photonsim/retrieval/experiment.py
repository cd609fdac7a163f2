"""The paper's benches, and what their simulated counts say about the gate and the three outcomes."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.bench import Bench
from photonsim.bench.load import bundled_setups, load
from photonsim.bench.scope import Scope
from photonsim.results.result import Result
from photonsim.studies.simulation.run import run
from photonsim.studies.simulation.tomogram_merits import corrected_order
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import estimate

OUTCOMES = ("DT-D0", "DT-D1", "DT-D2")


@cache
def bundled(name: str) -> Bench:
    """Never a user's file of the same name."""
    return load(bundled_setups()[name])


def parameter(bench: Bench, name: str) -> float:
    return float(Scope(bench)(name).value)


def over_alpha(points: int) -> dict[str, str]:
    """A sweep over the whole range of α, for whichever n."""
    return {"alpha": f"0:pi/(4*n):{points}"}


def with_source(bench: Bench, **keys: Any) -> Bench:
    return replace(bench, sources=(replace(bench.sources[0], **keys),))


def lab_measure_prepare() -> Bench:
    """`measure-prepare` with the errors and detectors of `retrieval-fitted`, at the same coincidence rate."""
    lab, rival = bundled("retrieval-fitted"), bundled("measure-prepare")
    shared = ("interferometer_phase", "stored_phase_error", "efficiency", "dark_rate", "window", "duration")
    rate = parameter(rival, "pair_rate") / parameter(lab, "efficiency") ** 2
    return rival.vary({"pair_rate": rate, **{name: lab.parameters[name] for name in shared}})


def measured_gate(bench: Bench) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """From a variant of `cnot-lab`: its exact Choi matrix, and its success probability over 1/9."""
    result = run(bench, exact=True, seed=0)
    detected_pairs = parameter(bench, "pair_rate") * parameter(bench, "efficiency") ** 2
    return result["choi"], 9 * result["coincidence_rate"] / detected_pairs


def measured_outcomes(result: Result) -> NDArray[np.complex128]:
    """(..., sign, 3, 4, 4): each outcome's Choi matrix from its own tomogram, after the feed-forward.

    Half of each trace is the outcome's share of the coincidences.
    """
    channels, corrections = list(result["channel"]), result.bench.analysis.correct
    tomograms = np.stack(
        [
            result["counts"][..., channels.index(label)][..., corrected_order(corrections.get(label, "I"))]
            for label in OUTCOMES
        ],
        axis=-3,
    )
    totals = tomograms.sum(axis=(-2, -1))
    matrices = estimate(Design.standard("process", 1), tomograms.reshape(*totals.shape, -1)).matrix
    return matrices * (totals / totals.sum(axis=-1, keepdims=True))[..., None, None]
