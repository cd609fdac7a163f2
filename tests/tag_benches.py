"""A small table for the tests of time tags: a herald H, and a splitter in front of A and B."""

from photonsim.bench.load import loads

CW = "{type: spdc, paths: [h, a], pair_rate: 1 MHz}"
PULSED = "{type: spdc, paths: [h, a], pair_rate: 2 MHz, repetition_rate: 76 MHz}"
MIXED = f"{CW}, {PULSED}"
PHOTONS = ", ".join(
    f"{{type: single_photon, path: {path}, repetition_rate: 5 MHz, brightness: 0.2, visibility: 0.7}}"
    for path in "hab"
)
REAL = {"dead_time": "25 ns", "afterpulsing": 0.02, "jitter": "150 ps"}
CHANNELS = "[[H, A], [A, B], [H, A, B], [A, B, H], [H, not A], [H, A, not B]]"


def table_text(sources=CW, window="4 ns", duration="10 ms", channels=CHANNELS, **spad):
    keys = ", ".join(
        f"{key}: {value}" for key, value in ({"efficiency": 0.7, "dark_rate": 5000} | spad).items()
    )
    return f"""
format: 1
name: heralded
sources: [{sources}]
optics: [{{type: bs, paths: [a, b]}}]
detectors: {{H: {{path: h, {keys}}}, A: {{path: a, {keys}}}, B: {{path: b, {keys}}}}}
counting: {{window: {window}, duration: {duration}, coincidences: {channels}}}
"""


def heralded(*arguments, **keys):
    return loads(table_text(*arguments, **keys))
