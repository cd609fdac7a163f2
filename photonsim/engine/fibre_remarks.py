"""The remark on a fibre whose dispersion is given for another colour than that of its light."""

from collections.abc import Iterator

import numpy as np

from photonsim.common.aliases import Flags, Reals
from photonsim.engine.input_modes import Inputs
from photonsim.engine.routes import Routes
from photonsim.engine.stacking import joined
from photonsim.optics.components import Dichroic, Fibre, Filter
from photonsim.optics.frequencies import angular_frequency

_FARTHEST = 0.02  # of the frequency; the C band lies within 1.3% of 1550 nm
_FAINT = 1e-3  # a lower transmission blocks the light
_CORE = 4  # standard deviations of a spectrum


def fibre_remarks(inputs: Inputs, routes: Routes) -> Iterator[str]:
    for index in routes.chromatic:
        fibre = inputs.evaluated.bench.optics[index].original
        if isinstance(fibre, Fibre) and any(
            _is_far(inputs, routes, index, m) for m in routes.modes_at[index]
        ):
            yield (
                f"light in the fibre on path '{fibre.path}' is more than {_FARTHEST:.0%} from the fibre's "
                "'wavelength'. The dispersion's slope is not modelled, so the delay and the spreading can be "
                "far off. Give 'dispersion' and 'wavelength' for the light's own colour."
            )


def _is_far(inputs: Inputs, routes: Routes, fibre: int, mode: int) -> bool:
    values, omega = inputs.evaluated.optics[fibre], _colours(inputs, routes, mode)
    far = abs(omega / np.expand_dims(angular_frequency(values["wavelength"]), -1) - 1) > _FARTHEST
    far = far & np.expand_dims(values["dispersion"] * values["length"] != 0, -1)
    return bool(far.any() and (far & _detected_through(routes, fibre, mode, omega)).any())


def _colours(inputs: Inputs, routes: Routes, mode: int) -> Reals:
    """(..., n): a mode's centre, and the frequencies within its spectrum that a filter may pick."""
    assert inputs.reference is not None
    evaluated, line = inputs.evaluated, inputs.lines[mode]
    centre = np.expand_dims(inputs.reference + line.centre, -1)
    found = [centre]
    for index in routes.chromatic_parts([mode]):
        if isinstance(part := evaluated.bench.optics[index].original, Filter):
            edges = part.edges(evaluated.optics[index])
            found += [edges, edges.mean(axis=-1, keepdims=True)]
    omega = joined(found)
    return np.where(abs(omega - centre) < _CORE * line.width[..., None], omega, centre)


def _detected_through(routes: Routes, fibre: int, mode: int, omega: Reals) -> Flags:
    """(..., n): whether these frequencies of a mode can pass the fibre and end at a detector."""
    evaluated, lit = routes.evaluated, routes.lit_at_start()[:, mode]
    for index, (part, values) in enumerate(zip(evaluated.bench.optics, evaluated.optics, strict=True)):
        rows, couples = routes.rows(*part.ports), routes.couplings[index]
        if isinstance(part.original, Filter | Dichroic) and mode in routes.modes_at[index]:
            at_colours = {name: array[..., None] for name, array in values.items()}
            couples = abs(part.response(at_colours, omega)) ** 2 > _FAINT
        leaving = (couples & lit[..., None, rows]).any(axis=-1)
        lit = np.broadcast_to(lit, (*leaving.shape[:-1], lit.shape[-1])) & (index != fibre)
        lit[..., rows] = leaving
    watched = routes.rows(*(detector.path for detector in evaluated.bench.detectors.values()))
    return np.asarray(lit[..., watched].any(axis=-1))
