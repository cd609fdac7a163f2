import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from photonsim.common.errors import PhotonsimError
from photonsim.units import dimensions
from photonsim.units.expressions import evaluate, quantity
from photonsim.units.symbols import ANGLE, NUMBER, RATE, TIME, UNITS, find_unit


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("22.5 deg", ANGLE, math.pi / 8),
        ("22,5°", ANGLE, math.pi / 8),
        ("pi/8 rad", ANGLE, math.pi / 8),
        ("0.1 rad + pi", ANGLE, 0.1 + math.pi),
        ("90 deg / pi", NUMBER, 0.5),
        ("−π/8", ANGLE, -math.pi / 8),
        ("pi / 4 - 45 DEG", ANGLE, 0),
        ("(20 + 25) deg", ANGLE, math.pi / 4),
        ("asin(sqrt(1/2))", ANGLE, math.pi / 4),
        ("3 µs + 3 μs + 3 us", TIME, 9e-6),
        ("1 / 80 MHz", TIME, 12.5e-9),
        ("2 * 15 mm / speed_of_light", TIME, 0.03 / 299792458),
        ("1e3", RATE, 1000),
        ("1.8 khz", RATE, 1800),
        ("0,950", NUMBER, 0.95),
        ("95 %", NUMBER, 0.95),
        ("-2 ** 2", NUMBER, -4),
        ("2 ^ 3 ^ 2", NUMBER, 512),
        ("8 / 2 / 2 - 1 - 1", NUMBER, 0),
        ("max(1, 5, 2)", NUMBER, 5),
        ("if(1 < 2 < 1, 1 / 0, 7)", NUMBER, 7),
        ("0.7853981634 rad <= pi / 4", NUMBER, 1),
    ],
)
def test_values(text, dimension, value):
    assert quantity(text, dimension) == pytest.approx(value, rel=1e-14, abs=1e-30)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("9 ** 9 ** 9", "not a finite number"),
        ("1 ns + 2 deg", "mixes"),
        ("sin(30)", "'30 deg' or '30 rad'"),
        ("3 dgr", "not a unit"),
        ("5 mHz", "not a unit"),
        ("1,000", "thousands or decimals"),
        ("45 deg +- 1 deg", "tolerance"),
        ("45 deg ± 1 deg", "tolerance"),
        ("__import__('os')", "unknown function"),
        ("(1).real", "cannot read"),
        ("(" * 50 + "1" + ")" * 50, "limit of 40"),
        ("-" * 900 + "1", "limit of 40"),
        ("1+" * 600 + "1", "limit is 1000"),
        ("(1<" * 15 + "1" + "<1)" * 15, "too many comparisons"),
        ("atan2(1)", "takes 2"),
        ("", "ends too early"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(PhotonsimError, match=words):
        quantity(text, NUMBER)


PIECES = [
    *"0123456789.,e+-*/^()<>= %°",
    "**",
    "pi",
    "inf",
    "sin(",
    "if(",
    "sqrt(",
    "min(",
    "rate(",
    " and ",
    "x",
    "²",
    "٣",
    *UNITS,
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_finite_number_or_a_message(text):
    unit = find_unit(text)
    assert unit is None or unit in UNITS.values()
    with contextlib.suppress(PhotonsimError):
        assert math.isfinite(quantity(text, TIME))


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("0.2 dB/km * 50 km", dimensions.LEVEL, 10),
        ("0,2 db / km", dimensions.ATTENUATION, 2e-4),
        ("17 ps/nm/km * 10 km * 1 nm", dimensions.TIME, 170e-12),
        ("17ps/(nm·km)", dimensions.DISPERSION, 17e-6),
        ("1.7e-05 s/m²", dimensions.DISPERSION, 17e-6),
        ("20 °C + 5degC", dimensions.TEMPERATURE, 25),
        ("speed_of_light / 193.4 THz", dimensions.LENGTH, 299792458 / 193.4e12),
        ("10 ** (-3 dB / 10 dB)", dimensions.NUMBER, 10**-0.3),
        ("cosh(0.6) ** 2 - sinh(0.6) ** 2 + atanh(tanh(0.5)) + log10(1000)", dimensions.NUMBER, 4.5),
    ],
)
def test_the_units_of_fibres_and_crystals(text, dimension, value):
    found = evaluate(text, None)
    assert (found.dimension, float(found.value)) == (dimension, pytest.approx(value, rel=1e-12))


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("5 pm", "1 pm is 0.001 nm"),
        ("5 mHz", "1 mHz is 0.001 Hz"),
        ("5 urad", "1 urad is 5.729577951e-05 deg"),
        ("5 kcps", "Did you mean 'kHz'"),
        ("5 msec", "Did you mean 'ms'"),
        ("5 hours", "1 hours is 3600 s"),
        ("5 mil", "The units are"),
        ("5 grad", "The units are"),
        ("300 K", "273.15"),
        ("log2(8)", r"log\(x\) / log\(2\)"),
        ("sinx(8)", "The functions are"),
    ],
)
def test_no_hint_changes_the_value(text, cure):
    with pytest.raises(PhotonsimError, match=cure):
        evaluate(text, None)


def test_a_loss_and_an_attenuation_are_not_told_to_swap_units():
    with pytest.raises(PhotonsimError, match="Multiply it by the length"):
        quantity("0.2 dB/km", dimensions.LEVEL)
    with pytest.raises(PhotonsimError, match="Divide it by the length"):
        quantity("5 dB", dimensions.ATTENUATION)
