"""Storage and retrieval of two unknown unitaries (Sedlák et al., arXiv:2410.23376).

Angles are in radians. These names need only NumPy at import; SciPy loads when it is first used.
"""

from photonsim.retrieval.canonical import canonical_form
from photonsim.retrieval.circuit import isometry, outcome_chois, phase_gate_protocol, predict
from photonsim.retrieval.closed_forms import (
    average_fidelity,
    deterministic_fidelity,
    discrimination_probability,
    haar_probability,
    phase_gate_probability,
    processor_boundary,
    processor_fidelity,
    processor_success,
    regime_boundary,
    success_probability,
    success_series,
)
from photonsim.retrieval.deterministic import deterministic_retrieval
from photonsim.retrieval.plates import discrimination_angles, plate_angles
from photonsim.retrieval.probabilistic import probabilistic_retrieval
from photonsim.retrieval.storage import optimal_storage
from photonsim.retrieval.unitaries import nearest_unitary

__all__ = [
    "average_fidelity",
    "canonical_form",
    "deterministic_fidelity",
    "deterministic_retrieval",
    "discrimination_angles",
    "discrimination_probability",
    "haar_probability",
    "isometry",
    "nearest_unitary",
    "optimal_storage",
    "outcome_chois",
    "phase_gate_probability",
    "phase_gate_protocol",
    "plate_angles",
    "predict",
    "probabilistic_retrieval",
    "processor_boundary",
    "processor_fidelity",
    "processor_success",
    "regime_boundary",
    "success_probability",
    "success_series",
]
