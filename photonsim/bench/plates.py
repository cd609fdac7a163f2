"""The plate angles that tomography steps through.

A setup refers to them by name, as in ``angle: project_hwp``. They suit whichever order the two plates
stand in, so that H is turned into the labelled state, or the labelled state into H.
"""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.dependencies import reached_from, texts
from photonsim.bench.plans import Tomography
from photonsim.bench.spec import BenchSpec
from photonsim.common.errors import PhotonsimError
from photonsim.optics.jones import POLARIZATIONS, waveplate
from photonsim.tomography.states import LABELS, all_labels


def plate_names(tomography: Tomography | None) -> dict[tuple[str, int], tuple[str, str]]:
    """The names of the HWP's and the QWP's angle, for each stage and qubit."""
    if tomography is None:
        return {}
    suffixes = [""] if tomography.qubits == 1 else ["_1", "_2"]
    return {
        (stage, qubit): (f"{stage}_hwp{suffix}", f"{stage}_qwp{suffix}")
        for stage in tomography.stages
        for qubit, suffix in enumerate(suffixes)
    }


def plate_angles(bench: BenchSpec) -> dict[str, tuple[str, NDArray[np.float64]]]:
    """For each name: its stage, and its angle for each label of that stage."""
    if bench.tomography is None:
        return {}
    uses = [
        reached_from(
            bench, texts(getattr(part, entry.attribute) for entry in part.declared() if entry.name == "angle")
        )
        for part in bench.optics
    ]
    angles: dict[str, tuple[str, NDArray[np.float64]]] = {}
    for (stage, qubit), names in plate_names(bench.tomography).items():
        positions = [next((index for index, used in enumerate(uses) if name in used), None) for name in names]
        for name, plate, position in zip(names, ("hwp", "qwp"), positions, strict=True):
            if position is None:
                raise PhotonsimError(
                    f"no plate turns with '{name}', so this tomography cannot set its states.",
                    f"Add {{type: {plate}, path: ..., angle: {name}}} to the optics.",
                    bench.tomography.place,
                )
        table = _angles(stage, hwp_first=positions == sorted(positions))  # type: ignore[type-var]
        rows = [LABELS.index(label[qubit]) for label in all_labels(bench.tomography.qubits)]
        angles |= {name: (stage, table[rows, column]) for column, name in enumerate(names)}
    return angles


@cache
def _angles(stage: str, hwp_first: bool) -> NDArray[np.float64]:
    """(6, 2): the smallest multiples of 22.5° for the HWP and the QWP that serve each label."""
    turns = np.pi / 8 * np.array(list(itertools.product((0, 1, -1, 2), (0, 2, -2))))
    half, quarter = waveplate(turns[:, 0], np.pi), waveplate(turns[:, 1], np.pi / 2)
    both = quarter @ half if hwp_first else half @ quarter
    states = both[:, :, 0] if stage == "prepare" else both[:, 0, :].conj()
    wanted = np.array([POLARIZATIONS[label] for label in LABELS])
    return turns[np.argmax(np.abs(wanted.conj() @ states.T) > 1 - 1e-9, axis=1)]
