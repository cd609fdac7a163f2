"""Until the back end builds its own `Pulse`."""

from photonsim.engine.backends.native.outcomes import outcome_probabilities
from photonsim.engine.pulse import Layer, Photon, Pulse, Squeezer


def photon_patterns(light, grams, group, required):  # type: ignore[no-untyped-def]
    means, repeats = light.schmidt_layers()
    layers = [
        Layer(
            (
                *(Squeezer(pair.modes, means[..., k, p]) for p, pair in enumerate(light.squeezed)),
                *(Photon(mode) for mode in light.singles if k == 0),
            ),
            repeats[..., k],
        )
        for k in range(repeats.shape[-1])
    ]
    return outcome_probabilities(Pulse(tuple(layers)), grams, [group])[0]
