"""What a number measures. Inside the simulator all values are in radians, seconds, hertz and metres."""

from typing import NamedTuple


class Dimension(NamedTuple):
    """Powers of angle, time and length."""

    angle: float = 0
    time: float = 0
    length: float = 0


NUMBER = Dimension()
ANGLE = Dimension(angle=1)
TIME = Dimension(time=1)
RATE = Dimension(time=-1)
LENGTH = Dimension(length=1)

BASE_UNITS = {NUMBER: "", ANGLE: "rad", TIME: "s", RATE: "Hz", LENGTH: "m"}

_NAMES = {NUMBER: "a plain number", ANGLE: "an angle", TIME: "a time", RATE: "a rate", LENGTH: "a length"}


def describe(dimension: Dimension) -> str:
    if dimension in _NAMES:
        return _NAMES[dimension]
    return "in units of " + " ".join(
        f"{unit}^{power:g}" for unit, power in zip(("rad", "s", "m"), dimension, strict=True) if power
    )
