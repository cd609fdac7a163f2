"""All that the theory says about one case, as plain values: what `photonsim theory` prints.

A value that does not exist for the case is None. The keys are those of ``--json``.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes
from photonsim.retrieval import closed_forms as forms
from photonsim.retrieval.canonical import CanonicalForm
from photonsim.retrieval.circuit import Prediction, phase_gate_protocol, predict
from photonsim.retrieval.deterministic import prepared_angle
from photonsim.retrieval.domain import SLACK, spread, uses
from photonsim.retrieval.gates import cnot_fidelity
from photonsim.retrieval.plates import discrimination_angles, plate_angles


def overview(n: int, alpha: float, dimension: int = 2) -> dict[str, Any]:
    """The closed forms and plate angles. α = 0 stands for the limit of small α."""
    alpha, end, boundary = float(spread(alpha)), float(np.pi / (4 * uses(n))), float(forms.regime_boundary(n))
    beyond, qubit = alpha > end + SLACK, dimension == 2
    fidelity = float(forms.deterministic_fidelity(n, alpha)) if qubit or alpha >= end - SLACK else None
    on_bench = qubit and not beyond
    return {
        "n": n,
        "dimension": dimension,
        "alpha": alpha,
        "regime": "distinguishable" if alpha >= end - SLACK else "small" if alpha < boundary else "large",
        "regime_boundary": boundary,
        "p_success": float(forms.success_probability(n, alpha)),
        "p_series": float(forms.success_series(n, alpha)) if alpha < boundary else None,
        "p_discrimination": float(forms.discrimination_probability(n, alpha)),
        "p_phase_gate": float(forms.phase_gate_probability(n)) if qubit else None,
        "p_haar": float(forms.haar_probability(n, dimension)),
        "deterministic_fidelity": fidelity,
        "average_fidelity": None if fidelity is None else float(forms.average_fidelity(fidelity, dimension)),
        "prepared_angle": float(prepared_angle(n, alpha)) if qubit else None,
        "plates_deg": _plates(plate_angles(n, alpha)) if on_bench else None,
        "discrimination_plates_deg": _plates(discrimination_angles(n, alpha)) if on_bench else None,
        "canonical_form": None,
        "circuit": None,
    }


def pair_overview(n: int, form: CanonicalForm) -> dict[str, Any]:
    """The same for two given unitaries, whose α may be exactly 0 or, for d > 2, more than π/4."""
    values = overview(n, min(form.alpha, np.pi / 4), len(form.betas))
    values["alpha"] = form.alpha
    values["canonical_form"] = {
        "betas": form.betas.tolist(),
        "phase": form.phase,
        "uses_to_distinguish": form.uses_to_distinguish,
        "v": _parts(form.v),
        "w": _parts(form.w),
    }
    if form.alpha == 0:
        values |= {
            "regime": "identical",
            "p_success": 1.0,
            "deterministic_fidelity": 1.0,
            "average_fidelity": 1.0,
        }
        values |= {"p_series": None, "plates_deg": None, "discrimination_plates_deg": None}
    return values


def circuit_overview(
    n: int, alpha: float, cnot: Complexes, interferometer_phase: float, stored_phase_error: float
) -> dict[str, Any]:
    """The circuit on a gate from `cnot_choi`, and the phase-gate protocol on it where that is known."""
    rival = None if n & (n + 1) else _merits(phase_gate_protocol(n, alpha, cnot, gate_form="cnot"))
    return {
        "gate_fidelity": float(cnot_fidelity(cnot)),
        "interferometer_phase": interferometer_phase,
        "stored_phase_error": stored_phase_error,
        **_merits(predict(n, alpha, cnot, interferometer_phase, stored_phase_error, gate_form="cnot")),
        "phase_gate_protocol": rival,
    }


def _merits(prediction: Prediction) -> dict[str, float]:
    return {"p_success": float(prediction.p_success), "fidelity": float(prediction.fidelity)}


def _plates(angles: ArrayLike) -> dict[str, float]:
    return dict(zip(("B", "Gamma", "Delta"), np.degrees(angles).tolist(), strict=True))


def _parts(matrix: Complexes) -> dict[str, list[list[float]]]:
    return {"real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
