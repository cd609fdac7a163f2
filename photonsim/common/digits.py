"""Writing a value with as many digits as its error bar deserves."""

import math


def decimals_for(error: float, least: int = 0) -> int:
    """The decimal places that show two digits of an error."""
    return min(max(1 - math.floor(math.log10(error or 1)), least), 9)


def plus_minus(value: float, error: float, least: int = 0) -> str:
    """
    >>> plus_minus(0.95974, 0.0038), plus_minus(1234.5, 120), plus_minus(-1e-5, 0.1)
    ('0.9597 ± 0.0038', '1234 ± 120', '0.00 ± 0.10')
    """
    decimals = decimals_for(error, least)
    return f"{value:z.{decimals}f} ± {error:.{decimals}f}"


def with_interval(value: float, low: float, high: float, decimals: int) -> str:
    """
    >>> with_interval(0.95974, 0.9571, 0.9613, 4)
    '0.9597 [0.9571, 0.9613]'
    """
    return f"{value:.{decimals}f} [{low:.{decimals}f}, {high:.{decimals}f}]"
