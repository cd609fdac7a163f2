"""What the library back ends and the export cannot model, and what is too large for them."""

import math

import numpy as np

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.errors import PhotonsimError
from photonsim.engine.light import Light
from photonsim.optics.states import LaserLight, Pairs, Photons, SqueezedLight

MAX_CONDITIONS = 4096
MAX_MEAN_PHOTONS = 1000
MAX_PHASE_POINTS = 20_000

_SHORTEST_BUNCHING = 0.01  # of the window
_NATIVE = "Use the native back end."


def refuse_beyond_libraries(light: Light, what: str) -> None:
    refuse_beyond_packets(light, what)
    refuse_bright_pulses(light.evaluated, what)
    _refuse_bunching(light.evaluated, what)


def refuse_beyond_packets(light: Light, what: str) -> None:
    if missing := light.beyond_packets():
        raise PhotonsimError(
            f"{what} cannot model {missing}: it knows only Gaussian wave packets of one colour.",
            _NATIVE,
            light.evaluated.bench.place,
        )


def refuse_bright_pulses(evaluated: EvaluatedBench, what: str) -> None:
    """Beyond the limit, rounding in a covariance matrix swamps the vacuum's share of it."""
    for source, values in zip(evaluated.bench.sources, evaluated.sources, strict=True):
        state = source.emitted(values)
        if not source.pulsed or isinstance(state, Photons | LaserLight):
            continue
        mean = source.emitted_rate(values) / values["repetition_rate"]
        if isinstance(state, Pairs):
            mean = mean / state.schmidt_modes * np.maximum.reduce(np.broadcast_arrays(*state.shares))
        if mean.max() > MAX_MEAN_PHOTONS:
            held = (
                "a Schmidt mode holds {:.4g} pairs"
                if isinstance(state, Pairs)
                else "a mode holds {:.4g} photons"
            )
            raise PhotonsimError(
                f"{held.format(mean.max())} a pulse; the limit of {what} is {MAX_MEAN_PHOTONS}.",
                f"Check the {'squeezing' if isinstance(state, SqueezedLight) else 'two rates'}, or use the "
                "native back end.",
                source.place,
            )


def refuse_many_sets(name: str, evaluated: EvaluatedBench, count: int) -> None:
    if count > MAX_CONDITIONS:
        raise PhotonsimError(
            f"the channels hold {count:,} different sets of detectors and photon numbers; the limit of the "
            f"{name} back end for pulses is {MAX_CONDITIONS:,}.",
            "Count fewer or shorter channels, or use the native back end.",
            evaluated.bench.counting.place,
        )


def _refuse_bunching(evaluated: EvaluatedBench, what: str) -> None:
    """The libraries take CW light as independent pairs or photons. One laser is that, whatever its line."""
    bench, window = evaluated.bench, evaluated.counting["window"]
    if not any(len(channel.detectors) > 1 or channel.photons for channel in bench.channels):
        return
    lasers = 0
    for source, values in zip(bench.sources, evaluated.sources, strict=True):
        if source.pulsed:
            continue
        if isinstance(source.emitted(values), LaserLight):
            lasers += 1
            slow = lasers > 1
        else:
            width = source.lines(values)[0].width
            slow = width is not None and math.sqrt(0.5) / width > _SHORTEST_BUNCHING * window
        if np.any(slow & (window > 0)):
            raise PhotonsimError(
                f"{what} cannot model the bunching of CW light, or the interference of independent CW "
                "sources, which a window this short can see.",
                _NATIVE,
                source.place,
            )
