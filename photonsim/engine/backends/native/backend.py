"""The native back end."""

from collections.abc import Sequence

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.engine.backends.native.pairs import stream_rates
from photonsim.engine.backends.native.propagation import detector_grams
from photonsim.engine.backends.native.squeezed import squeezed_patterns
from photonsim.engine.emission import Emission, detector_indices
from photonsim.engine.light import Light
from photonsim.optics.detectors import Channel


def emission(evaluated: EvaluatedBench, channels: Sequence[Channel]) -> Emission:
    light = Light(evaluated)
    grams = detector_grams(light)
    groups = [detector_indices(evaluated, channel) for channel in channels]
    pulses = None
    if light.singles:
        from photonsim.engine.backends.native.single_photons import photon_patterns

        pulses = [
            photon_patterns(light, grams, group, len(channel.required))
            for group, channel in zip(groups, channels, strict=True)
        ]
    elif light.squeezed:
        pulses = squeezed_patterns(light, grams, groups)
    return Emission(stream_rates(light, grams) if light.stream else None, pulses)
