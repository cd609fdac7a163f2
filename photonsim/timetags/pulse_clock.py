"""The ticks of a pulse clock. They are far too many to store, so they are computed where they are needed."""

from fractions import Fraction

import numpy as np

from photonsim.timetags.recording import Times


class PulseClock:
    """Tick n = 0, 1, … comes at start + ⌊n · period⌋ picoseconds.

    `cycle` is a whole number of periods, if one is known. It makes the period an exact fraction.
    """

    def __init__(self, period: float, cycle: int = 0, start: int = 0) -> None:
        exact = Fraction(cycle, max(round(cycle / period), 1))
        if float(exact) != period:
            exact = Fraction(period).limit_denominator(2**31)
        self.period, self.start, self._denominator = period, start, exact.denominator
        self._whole, self._remainder = divmod(exact.numerator, exact.denominator)

    def times(self, ticks: Times) -> Times:
        cycles, within = np.divmod(ticks, self._denominator)
        fractions = cycles * self._remainder + within * self._remainder // self._denominator
        return self.start + ticks * self._whole + fractions

    def first_from(self, times: Times) -> Times:
        """The first tick at or after each time. It is negative before the start."""
        ticks = np.rint((times - self.start) / self.period).astype(np.int64)
        return ticks + (self.times(ticks) < times)

    def ticks_near(self, times: Times, half: int) -> Times:
        """The distinct ticks within ± `half` of any of these sorted times."""
        first, stop = self.first_from(times - half), self.first_from(times + half + 1)
        first[1:] = np.maximum(first[1:], stop[:-1])
        sizes = np.maximum(stop - first, 0)
        return np.repeat(first - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
