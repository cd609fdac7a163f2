import numpy as np
import pytest
from scipy import stats
from tag_benches import CW, MIXED, PULSED, heralded

from photonsim.bench.load import loads
from photonsim.bench.sweep.one_setting import choose_setting
from photonsim.common.errors import PhotonsimError
from photonsim.timetags.generating.generator import TagGenerator

EVERY_PULSE = "{type: single_photon, path: h, repetition_rate: %s}"
PERFECT = {"efficiency": 1, "dark_rate": 0}


def generator(bench, seed=0):
    return TagGenerator(choose_setting(bench, 0).evaluated, np.random.default_rng(seed))


def tags(bench, size=2**17, **options):
    chunks = list(generator(bench, **options).chunks(size))
    for start, chunk in zip([0, *(chunk.end for chunk in chunks)], chunks, strict=False):
        assert all((np.diff(np.r_[start, times, chunk.end - 1]) >= 0).all() for times in chunk.times)
    return [np.concatenate(times) for times in zip(*(chunk.times for chunk in chunks), strict=True)]


@pytest.mark.parametrize("jitter", ["0 s", "3 us"])
def test_tags_depend_on_the_seed_and_not_on_the_chunks(jitter):
    bench = heralded(MIXED, duration="0.3 ms", dead_time="300 ns", afterpulsing=0.4, jitter=jitter)
    whole = tags(bench)
    assert min(map(len, whole)) > 100
    for size in (3, 100):
        assert all(map(np.array_equal, whole, tags(bench, size)))
    assert not np.array_equal(whole[0], tags(bench, seed=1)[0])


def test_full_buffers_lose_nothing():
    bench = heralded(CW, duration="0.4 s", afterpulsing=0.5)
    assert all(map(np.array_equal, tags(bench, 10**7), tags(bench, 10**4)))


def test_waits_are_the_dead_time_and_then_exponential():
    waits = np.diff(tags(heralded(CW, duration="50 ms", dead_time="1 us", **PERFECT))[0]) - 10**6
    assert waits.min() > 0
    assert stats.kstest(waits, stats.expon(0, 1e6).cdf).pvalue > 1e-3


def test_afterpulses_follow_the_dead_time_and_cause_more():
    slow = EVERY_PULSE % "10 kHz"
    times = tags(heralded(slow, duration="2 s", dead_time="30 ns", afterpulsing=0.3, **PERFECT))[0]
    waits = np.diff(times)[np.diff(times) < 10**7] - 30_000
    assert len(times) == pytest.approx(20_000 / 0.7, rel=0.015)
    assert stats.kstest(waits, stats.expon(0, 50_000).cdf).pvalue > 1e-3


def test_jitter_is_gaussian_and_comes_after_the_dead_time():
    bench = heralded(EVERY_PULSE % "10 MHz", duration="2 ms", dead_time="99.9 ns", jitter="1 ns", **PERFECT)
    times = tags(bench)[0]
    assert abs(len(times) - 20_000) <= 1
    assert stats.kstest((times + 50_000) % 100_000 - 50_000, stats.norm(0, 1000).cdf).pvalue > 1e-3


def test_a_pulse_at_the_end_of_the_dead_time_is_missed():
    times = tags(heralded(EVERY_PULSE % "80 MHz", duration="1 us", dead_time="25 ns", **PERFECT))[0]
    assert set(np.diff(times)) == {37_500}


def test_pulses_keep_their_picosecond_in_the_longest_recording():
    dim = PULSED.replace("2 MHz", "0.001 Hz")
    times = tags(heralded(dim, duration="1e6 s", **PERFECT))[0].tolist()
    assert len(times) == pytest.approx(1000, abs=130)
    assert all(-time * 76 % 10**6 < 76 for time in times)


def test_a_dark_bench_gives_no_tags():
    assert not any(map(len, tags(heralded(MIXED, efficiency=0, dark_rate=0))))


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"duration": "1e4 s"}, "the limit is 2,000,000,000"),
        ({"duration": "2e6 s"}, "1,000,000 s"),
        ({"dark_rate": "2 GHz"}, "limit for time tags is 1 GHz"),
    ],
)
def test_too_much_is_refused_before_any_tag(keys, limit):
    with pytest.raises(PhotonsimError, match=limit):
        generator(heralded(**keys))


def test_only_pulsed_benches_limit_the_detectors():
    def fan(source):
        optics = ", ".join(f"{{type: bs, paths: [a, p{i}]}}" for i in range(15))
        detectors = ", ".join(f"D{i}: {{path: p{i}}}" for i in range(15))
        return loads(f"format: 1\nsources: [{source}]\noptics: [{optics}]\ndetectors: {{{detectors}}}")

    assert generator(fan(CW)).rate == pytest.approx(1e6 * (1 - 2**-15))
    with pytest.raises(PhotonsimError, match="pulsed source is 14"):
        generator(fan(PULSED))
