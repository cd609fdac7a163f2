"""The time tags of one setting of a table."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from photonsim.bench.sweep.evaluated import EvaluatedBench
from photonsim.common.errors import PhotonsimError
from photonsim.common.located import place_of
from photonsim.engine.emission import find_backend
from photonsim.optics.channels import Channel
from photonsim.timetags.generating.arrivals import pulse_clock, pulse_period, stream_clock
from photonsim.timetags.generating.diode import Diode
from photonsim.timetags.recording import MAX_SECONDS, PICOSECONDS, Chunk, Recording

MAX_TAGS = 2_000_000_000
MAX_TAG_RATE = 1e9  # the stream has one event a picosecond at most, and is Poisson only well below that
MAX_PULSED_DETECTORS = 10
TAGS_IN_CHUNK = 2**17

_TIME_CONSTANTS_REMEMBERED = 20


class TagGenerator:
    """`evaluated` has the shape (). A request beyond a limit is refused here, before any tag is drawn."""

    def __init__(self, evaluated: EvaluatedBench, rng: np.random.Generator, backend: str = "native") -> None:
        bench, repetition = evaluated.bench, evaluated.repetition_rate
        names, seconds = tuple(map(str, bench.detectors)), float(evaluated.counting["duration"])
        _refuse_table(evaluated)
        emission = find_backend(backend)(evaluated, [Channel(names if repetition is not None else names[:1])])
        stream_rng, pulse_rng, *diode_rngs = rng.spawn(2 + len(names))
        pairs = np.zeros((len(names), len(names))) if emission.stream is None else emission.stream
        self._clocks = [stream_clock(pairs, evaluated.detector_values("dark_rate"), stream_rng)]
        period = Fraction(0)
        if repetition is not None and emission.pulses is not None:
            period = pulse_period(float(repetition))
            self._clocks.append(pulse_clock(emission.pulses[0], period, pulse_rng))
        self._diodes = [Diode(*arguments) for arguments in zip(evaluated.detectors, diode_rngs, strict=True)]
        memory = max(diode.dead + diode.wait + diode.jitter for diode in self._diodes)
        self.recording = Recording(
            names,
            round(seconds * PICOSECONDS),
            float(period),
            period.numerator,
            math.ceil(_TIME_CONSTANTS_REMEMBERED * memory),
            tuple(diode.jitter for diode in self._diodes),
        )
        # Tags a second, if no detector were ever dead. The work goes with this.
        offered = sum(clock.rates for clock in self._clocks) / (1 - evaluated.detector_values("afterpulsing"))
        self.rate = float(offered.sum())
        _refuse_size(evaluated, self.rate)

    def chunks(self, tags_in_chunk: int = TAGS_IN_CHUNK) -> Iterator[Chunk]:
        """The whole recording, once. The tags are the same for any `tags_in_chunk`."""
        duration, reach = self.recording.duration, max(diode.reach for diode in self._diodes)
        span = math.ceil(tags_in_chunk * PICOSECONDS / max(self.rate, 1e-9))
        for start in range(0, duration, span):
            end = min(start + span, duration)
            arrivals, *pulsed = (clock.until(end + reach) for clock in self._clocks)
            for more in pulsed:
                both = zip(arrivals, more, strict=True)
                arrivals = [np.sort(np.concatenate(pair), kind="stable") for pair in both]
            inputs = zip(self._diodes, arrivals, strict=True)
            yield Chunk(end, tuple(diode.tags(times, end + reach, end) for diode, times in inputs))


def _refuse_table(evaluated: EvaluatedBench) -> None:
    bench, seconds = evaluated.bench, float(evaluated.counting["duration"])
    if evaluated.repetition_rate is not None and len(bench.detectors) > MAX_PULSED_DETECTORS:
        raise PhotonsimError(
            f"the table has {len(bench.detectors)} detectors; "
            f"the limit for time tags of a pulsed source is {MAX_PULSED_DETECTORS}.",
            "Leave out those that no channel needs.",
            bench.place,
        )
    if not 1 / PICOSECONDS <= seconds <= MAX_SECONDS:
        raise PhotonsimError(
            f"the duration is {seconds:g} s; the limits for time tags are 1 ps and {MAX_SECONDS:,} s.",
            "Give a --duration between them.",
            place_of(bench.counting.duration),
        )


def _refuse_size(evaluated: EvaluatedBench, rate: float) -> None:
    bench, tags = evaluated.bench, rate * float(evaluated.counting["duration"])
    if rate > MAX_TAG_RATE:
        raise PhotonsimError(
            f"the detectors are offered {rate / 1e9:.3g} GHz of clicks; "
            f"the limit for time tags is {MAX_TAG_RATE / 1e9:g} GHz.",
            "Lower the sources' rates or the dark rates.",
            bench.place,
        )
    if tags > MAX_TAGS:
        raise PhotonsimError(
            f"this needs about {tags:,.0f} tags; the limit is {MAX_TAGS:,}.",
            f"Give a --duration of {0.99 * MAX_TAGS / rate:.3g} s or less.",
            place_of(bench.counting.duration),
        )
