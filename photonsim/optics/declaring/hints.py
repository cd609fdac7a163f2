"""Cures for the mistakes that people make first, where the nearest spelling would mislead."""

_PATHS = "A splitter has only 'paths: [a, b]': transmitted light keeps its path, and reflected light changes."

UNKNOWN_KEYS = dict.fromkeys(("inputs", "outputs", "input", "output", "in", "out"), _PATHS) | {
    "reflectivity": "Give 'transmission', which is 1 minus that.",
    "reflection": "Give 'transmission', which is 1 minus that.",
    "wavelength": "Leave it out: this part acts alike at all wavelengths. For a band, add a 'filter'.",
}
UNKNOWN_TYPES = {
    "lens": "Leave lenses out: beams have no shape here.",
    "fiber": "Write 'fibre'.",
    "bandpass": "Write 'filter'.",
    "etalon": "Use a 'filter' with 'shape: lorentzian'.",
    "attenuator": "Write 'loss'.",
    "spad": "Detectors go under 'detectors', as in D0: {path: a}.",
    "detector": "Detectors go under 'detectors', as in D0: {path: a}.",
}


def for_unknown_key(name: str, value: object) -> str | None:
    if ":" in name:
        return "Put a space after the ':'."
    if isinstance(value, dict) and "points" in value:
        return "If this is an axis, indent it under 'sweep'."
    return UNKNOWN_KEYS.get(name)
