"""Benches on which the window tells arrival times apart."""

from photonsim.bench.load import loads

PAIRS = "{type: spdc, paths: [a, b], pair_rate: 16 kHz, coherence_time: 200 fs}"
PULSED_PAIRS = (
    "{type: spdc, paths: [a, b], pair_rate: 2 MHz, repetition_rate: 80 MHz, coherence_time: 200 fs}"
)
REAL = "efficiency: 0.7, dark_rate: 2 kHz, dead_time: 25 ns, jitter: 250 ps"


def interferometer(path, delay, phase="0 deg", other=None):
    """Its second output is `other`, or is dumped."""
    arm = other or f"{path}_{phase}".replace(" ", "")
    parts = [
        f"{{type: bs, paths: [{path}, {arm}]}}",
        f"{{type: delay, path: {arm}, time: {delay}}}",
        f"{{type: phase, path: {arm}, phase: {phase}}}",
        f"{{type: bs, paths: [{path}, {arm}]}}",
    ]
    return parts + [f"{{type: dump, path: {arm}}}"] * (other is None)


def bench_of(source, optics, a="", b=None, window="1 ns", channels="[[A, B]]", parameters=""):
    return loads(
        f"""
parameters: {{{parameters}}}
sources: [{source}]
optics: [{", ".join(optics)}]
detectors: {{A: {{path: a, {a}}}, B: {{path: b, {a if b is None else b}}}}}
counting: {{window: {window}, coincidences: {channels}}}
"""
    )


def franson(source=PAIRS, phase="90 deg", delay="3 ns", **keys):
    return bench_of(source, [*interferometer("a", delay, phase), *interferometer("b", delay)], **keys)


def time_bins(source=PAIRS, phase="90 deg", **keys):
    return bench_of(source, [*interferometer("a", "3 ns", phase), *interferometer("a", "3 ns")], **keys)


def consecutive_photons(delay="12.5 ns", overlap=0.5, brightness=0.1, **keys):
    source = (
        f"{{type: single_photon, path: a, repetition_rate: 80 MHz, brightness: {brightness}, "
        f"visibility: {overlap}, coherence_time: 200 ps}}"
    )
    return bench_of(source, interferometer("a", delay, other="b"), **{"window": "2 ns"} | keys)


def thermal_arm(rate="500 kHz", **keys):
    source = f"{{type: spdc, paths: [a, x], pair_rate: {rate}, coherence_time: 100 ns}}"
    return bench_of(
        source, ["{type: dump, path: x}", "{type: bs, paths: [a, b]}"], **{"window": "2 ns"} | keys
    )
