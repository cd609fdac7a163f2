"""Many different benches that all meet the paper's statements. They show what its text leaves open.

Each is `retrieval-fitted` with other transmissions of the central PPBS, other retardances behind the gate and
other phase errors. They are found by rejection sampling.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from photonsim.common.aliases import Complexes, Flags, Reals
from photonsim.numerics.random_streams import derive, root_key, uniform
from photonsim.retrieval.circuit import Prediction, phase_gate_protocol, predict
from photonsim.retrieval.experiment import bundled, measured_gate

# From the paper. Its "3%" is read as anything that rounds to that.
VISIBILITY = 0.95
GATE_FIDELITY, GATE_ERROR = 0.929, 0.001
DROP, DROP_ERROR = 0.03, 0.005
ORDER_TOLERANCE = 0.002  # at n = 3 the protocol's fidelity is nowhere further below the phase-gate protocol's

# Assumed: what ordinary parts could have.
_TRANSMISSIONS = {"ppbs_transmission_h": "0.98:1:5", "ppbs_transmission_v": "1/3 - 0.02:1/3 + 0.02:3"}
_RETARDANCE, _INTERFEROMETER_PHASE, _STORED_PHASE_ERROR = 0.4, 0.35, 0.05  # the largest, in radians

_DRAWS, _MOST = 48_000, 100
_SMALL_ALPHA = np.pi / 8 * (np.arange(3) + 0.5) / 3
_ALPHA_AT_THREE = np.pi / 12 * np.linspace(0, 1, 7)
_CZ = np.diag([1.0, 1, 1, -1]).ravel()


class Benches(NamedTuple):
    """Each array has a first axis over the benches, and a second of length 1 for α."""

    gate: Complexes  # (benches, 1, 16, 16), in the form "cz"
    gate_yield: Reals
    interferometer_phase: Reals
    stored_phase_error: Reals

    def take(self, which: Flags | slice) -> "Benches":
        return Benches(*(part[which] for part in self))  # type: ignore[arg-type]

    def protocol(self, n: int, alpha: Reals) -> Prediction:
        return predict(n, alpha, self.gate, self.interferometer_phase, self.stored_phase_error)

    def phase_gate_protocol(self, n: int, alpha: Reals) -> Prediction:
        return phase_gate_protocol(n, alpha, self.gate, gate_yield=self.gate_yield)


def plausible_benches(seed: int) -> Benches:
    gates, yields = _gates_without_birefringence()
    draws = uniform(derive(derive(root_key(seed, "benches"), np.arange(5))[:, None], np.arange(_DRAWS)))
    which, signed = (draws[0] * len(gates)).astype(int), 2 * draws[1:] - 1
    phases = birefringence(*(_RETARDANCE * signed[:2]))
    # F = ⟨⟨CZ|J|CZ⟩⟩ / 16, of which only four rows and columns count.
    used = np.flatnonzero(_CZ)
    vectors = (phases * _CZ)[:, used]
    fidelity = (
        np.einsum("ni,nij,nj->n", vectors, gates[:, used[:, None], used][which], vectors.conj()).real / 16
    )
    kept = np.abs(fidelity - GATE_FIDELITY) <= GATE_ERROR
    benches = Benches(
        (gates[which[kept]] * phases[kept, :, None] * phases[kept, None].conj())[:, None],
        yields[which[kept], None],
        _INTERFEROMETER_PHASE * signed[2, kept, None],
        _STORED_PHASE_ERROR * signed[3, kept, None],
    )
    # The drop is that of the gate alone, as in the paper's text, and also that of its dashed line.
    benches = benches.take(_drops_as_stated(predict(1, _SMALL_ALPHA, benches.gate)))
    benches = benches.take(_drops_as_stated(benches.protocol(1, _SMALL_ALPHA)))
    ours, rival = benches.protocol(3, _ALPHA_AT_THREE), benches.phase_gate_protocol(3, _ALPHA_AT_THREE)
    in_order = np.asarray((ours.fidelity >= rival.fidelity - ORDER_TOLERANCE).all(axis=1))
    return benches.take(in_order).take(slice(_MOST))


def birefringence(storage: Reals, input: Reals) -> Complexes:
    """(..., 16): the diagonal of I ⊗ D, where D retards V of each output. A Choi matrix J becomes DJD†."""
    return np.tile(np.exp(-1j * np.stack([0 * input, input, storage, storage + input], axis=-1)), 4)


def _drops_as_stated(prediction: Prediction) -> Flags:
    return np.asarray(np.abs(1 - prediction.fidelity.mean(axis=1) - DROP) <= DROP_ERROR)


def _gates_without_birefringence() -> tuple[Complexes, Reals]:
    """From tomography of the optics. A retardance behind the gate then only turns its output."""
    bench = bundled("cnot-fitted").vary({"storage_retardance": 0, "input_retardance": 0})
    optics = [
        replace(part, transmission_v="ppbs_transmission_v") if part.name == "central" else part  # type: ignore[call-arg]
        for part in bench.optics
    ]
    bench = replace(
        bench, parameters={**bench.parameters, "ppbs_transmission_v": "1/3"}, optics=tuple(optics)
    )
    gates, yields = measured_gate(bench.vary(sweep=_TRANSMISSIONS))
    return gates.reshape(-1, 16, 16), np.ravel(yields)
