"""`optimize` against the script that a user would write: SciPy's SLSQP around `run`, from eight starts."""

import warnings
from functools import cache

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import Comparison, best_time, one_thread, require_agreement
from photonsim.bench.bench import Bench
from photonsim.bench.load import load
from photonsim.studies.optimization.optimize import optimize
from photonsim.studies.simulation.run import run

PLATES = ("B", "Gamma", "Delta")
LEAST_SUCCESS = 0.51
STARTS = 8


def with_photonsim(bench: Bench) -> float:
    found = optimize(bench, PLATES, maximize="fidelity", subject_to=f"p_success >= {LEAST_SUCCESS}")
    return float(found["fidelity"].value)


def with_scipy(bench: Bench) -> float:
    @cache  # the objective and the condition share each run
    def figures(*angles: float) -> tuple[float, float]:
        result = run(bench.vary(dict(zip(PLATES, angles, strict=True))), exact=True, seed=0)
        return float(result["fidelity"]), float(result["p_success"])

    condition = {"type": "ineq", "fun": lambda angles: figures(*angles)[1] - LEAST_SUCCESS}
    found = [
        minimize(lambda angles: -figures(*angles)[0], start, method="SLSQP", constraints=condition)
        for start in np.random.default_rng(0).uniform(0, np.pi / 2, (STARTS, len(PLATES)))
    ]
    return max(-one.fun for one in found if one.success)


def measure() -> list[Comparison]:
    bench, ours, theirs = load("retrieval-lab"), [], []
    with one_thread(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "nothing depends")  # on the formulas of the paper's angles
        our_seconds = best_time(lambda: ours.append(with_photonsim(bench)))
        their_seconds = best_time(lambda: theirs.append(with_scipy(bench)), repeats=1)
    return [
        Comparison(
            "The best three plate angles of retrieval-lab, with one condition",
            f"SciPy's SLSQP around run, {STARTS} starts",
            our_seconds,
            their_seconds,
            require_agreement("fidelity", abs(ours[0] - theirs[0]), 1e-5),
            target=5,
        )
    ]
