"""An import path that users' own components rely on. New ones use `photonsim.custom`."""

from photonsim.units.dimensions import ANGLE, LENGTH, NUMBER, RATE, TIME

__all__ = ["ANGLE", "LENGTH", "NUMBER", "RATE", "TIME"]
