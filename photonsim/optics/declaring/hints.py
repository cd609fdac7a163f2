"""Cures for the mistakes that people make first, where the nearest spelling would mislead."""

_PATHS = "A splitter has only 'paths: [a, b]': transmitted light keeps its path, and reflected light changes."

UNKNOWN_KEYS = dict.fromkeys(("inputs", "outputs", "input", "output", "in", "out"), _PATHS) | {
    "reflectivity": "Give 'transmission', which is 1 minus that.",
    "reflection": "Give 'transmission', which is 1 minus that.",
    "wavelength": "Leave it out: components act alike at all wavelengths.",
}
UNKNOWN_TYPES = {
    "mirror": "Leave mirrors out: a path needs no steering. For their errors, use 'loss' or 'phase'.",
    "lens": "Leave lenses out: beams have no shape here.",
    "fiber": "Use 'loss' for its coupling, and 'delay' for its length.",
    "laser": "There are no lasers. For a probe beam, use 'single_photon' or one photon of an 'spdc'.",
    "spad": "Detectors stand under 'detectors', as in D0: {path: a}.",
    "detector": "Detectors stand under 'detectors', as in D0: {path: a}.",
}


def for_unknown_key(name: str, value: object) -> str | None:
    if ":" in name:
        return "Put a space after the ':'."
    if isinstance(value, dict) and "points" in value:
        return "If this is an axis, indent it under 'sweep'."
    return UNKNOWN_KEYS.get(name)
