"""How far the rate model is from time tags, on seeded random benches. It takes a few minutes.

Run with ``python -m benchmarks.rate_model_errors``, and add ``peaks`` for benches with arrival times.
"""

import math
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from photonsim.bench.bench import Bench
from photonsim.bench.load import loads
from photonsim.bench.sweep.one_setting import choose_setting
from photonsim.optics.channels import Channel
from photonsim.optics.components import BS, Delay, Dump, Phase
from photonsim.timetags.generating.generator import TagGenerator
from photonsim.timetags.simulate import simulate_tags
from photonsim.timetags.tag_counts import TagCounts

SEEDS = range(2000, 2400)  # the limits of the warnings were set on others
TAGS = 5e6
COUNTING_ERROR = 3.5  # standard deviations
WARNINGS = ("is dead", "afterpulsing is above", "jitter carries", "timing of false clicks")
SEEDS_WITH_PEAKS = range(3000, 3060)


def random_bench(seed: int) -> Bench:
    """A herald H and a splitter to A and B, lit by CW pairs, squeezed pulses, single photons or a mix."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float, probability: float = 1.0) -> float:
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}") * (
            rng.random() < probability
        )

    repetition, rate = rng.choice([5e6, 76e6, 80e6, 1e9]), between(3e5, 2e7)
    pulses = f"repetition_rate: {repetition}"
    stream = f"{{type: spdc, paths: [h, a], pair_rate: {rate}}}"
    squeezed = f"{{type: spdc, paths: [h, a], pair_rate: {min(between(3e5, 2e7), repetition / 2)}, {pulses}}}"
    photons = ", ".join(
        f"{{type: single_photon, path: {path}, brightness: {min(rate / repetition, 1)}, {pulses}}}"
        for path in "hab"
    )
    sources = (stream, squeezed, f"{stream}, {squeezed}", photons)[seed % 4]
    dead, afterpulsing, jitter = between(5e-9, 1e-7, 0.8), between(3e-3, 0.2, 0.5), between(3e-11, 1e-9, 0.5)
    detectors = "".join(
        f"\n  {name}: {{path: {name.lower()}, efficiency: {between(0.2, 1)}, "
        f"dark_rate: {between(100, 1e5)}, dead_time: {dead * rng.choice([1, 1, 0.6, 1.5])}, "
        f"afterpulsing: {afterpulsing}, afterpulse_time: {between(1e-8, 2e-7)}, jitter: {jitter}}}"
        for name in "HAB"
    )
    return loads(
        f"""
format: 1
sources: [{sources}]
optics: [{{type: bs, paths: [a, b]}}]
detectors: {detectors}
counting:
  window: {between(1e-9, 2e-7)}
  coincidences: [[H, A], [A, B], [H, A, B], [A, B, H], [H, not A], [H, A, not B]]
"""
    )


def random_bench_with_peaks(seed: int) -> Bench:
    """The same with an unbalanced interferometer before the splitter, an offset at A, and a narrow window."""
    bench, rng = random_bench(seed), np.random.default_rng([seed, 1])
    pulsed = [source for source in bench.sources if source.pulsed]
    sources = [
        replace(source, coherence_time=1e-12, repetition_rate=80e6 if pulsed else None)
        for source in pulsed or bench.sources
    ]
    delay = rng.choice([3e-9, 5e-9, 12.5e-9, 25e-9])
    interferometer = (
        BS(("a", "long")),
        Delay("long", delay),
        Phase("long", rng.uniform(0, 2 * math.pi)),
        BS(("a", "long")),
        Dump("long"),
    )
    detectors = {**bench.detectors, "A": replace(bench.detectors["A"], time_offset=delay * rng.integers(2))}
    gated = (("clock", "A"), ("clock", "H", "A")) if pulsed else ()
    counting = replace(
        bench.counting, window=rng.uniform(1e-9, 8e-9), coincidences=bench.counting.coincidences + gated
    )
    optics = (*interferometer, *bench.optics)
    return replace(bench, sources=sources, optics=optics, detectors=detectors, counting=counting)


def record(bench: Bench, seed: int) -> tuple[TagCounts, list[str], float]:
    """The counts, the rate model's warnings, and the largest share of the time that a detector is dead."""
    evaluated = choose_setting(bench, seed).evaluated
    duration = TAGS / TagGenerator(evaluated, np.random.default_rng(seed)).rate
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = simulate_tags(bench, duration=duration, seed=seed)
    messages = [str(warning.message) for warning in caught]
    warned = sorted(
        {next((kind for kind in WARNINGS if kind in text), "another warning") for text in messages}
    )
    return found, warned, (found.rates[-3:] * evaluated.detector_values("dead_time")).max()


def report(make_bench: Callable[[int], Bench], seeds: range) -> None:
    """For each kind of bench: the largest relative error that counting does not explain."""
    errors, deviations = defaultdict(list), []
    for seed in seeds:
        found, warned, dead_share = record(make_bench(seed), seed)
        expected, counts = found.model * found.seconds, found.counts
        noise = COUNTING_ERROR * np.sqrt(np.maximum(expected, counts) + 1)
        excess = np.maximum(abs(expected - counts) - noise, 0) / np.maximum(counts, 1)
        folds = np.array([len(Channel.parse(label).required) for label, _ in found.rows])
        worst = excess[folds < 3].max(), excess[folds == 3].max()
        if not warned:
            errors["no warning"].append(worst)
            deviations += list(found.deviations[expected > 10])
        elif warned == ["is dead"]:
            errors[f"dead up to {next(x for x in (0.1, 0.2, 0.4, 1) if dead_share <= x):.0%}"].append(worst)
        elif len(warned) == 1:
            errors[warned[0]].append(worst)
    for kind, rows in sorted(errors.items()):
        fewer, threefold = np.max(rows, axis=0)
        print(f"{kind}, {len(rows)} benches: singles and two-folds {fewer:.2%}, three-folds {threefold:.2%}")
    size = np.abs(deviations)
    rms, within = np.sqrt(np.mean(size**2)), np.mean(size < 3)
    print(f"no warning, {len(size)} rates: rms {rms:.2f} σ, {within:.1%} within 3 σ")


if __name__ == "__main__":
    if sys.argv[1:] == ["peaks"]:
        report(random_bench_with_peaks, SEEDS_WITH_PEAKS)
    else:
        report(random_bench, SEEDS)
