"""The native back end."""

from collections.abc import Sequence

from photonsim.bench.table import Table
from photonsim.engine.emission import Emission, detector_indices
from photonsim.engine.light import Light
from photonsim.engine.native.pairs import stream_rates
from photonsim.engine.native.propagation import detector_grams
from photonsim.engine.native.squeezed import squeezed_patterns
from photonsim.optics.detectors import Channel


def emission(table: Table, channels: Sequence[Channel]) -> Emission:
    light = Light(table)
    grams = detector_grams(light)
    groups = [detector_indices(table, channel) for channel in channels]
    pulses = None
    if light.singles:
        from photonsim.engine.native.single_photons import photon_patterns

        pulses = [
            photon_patterns(light, grams, group, len(channel.required))
            for group, channel in zip(groups, channels, strict=True)
        ]
    elif light.squeezed:
        pulses = squeezed_patterns(light, grams, groups)
    return Emission(stream_rates(light, grams) if light.stream else None, pulses)
