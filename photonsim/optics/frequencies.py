"""Wavelengths (in vacuum) and angular frequencies."""

import math
from typing import Any

SPEED_OF_LIGHT = 299_792_458.0

Band = tuple[float, float]  # the lowest and the highest angular frequency

# A Gaussian falls to 1e-16 of its peak at this many FWHM from its centre.
GAUSSIAN_REACH = math.sqrt(math.log(1e16) / (4 * math.log(2)))


def angular_frequency(wavelength: Any) -> Any:
    return 2 * math.pi * SPEED_OF_LIGHT / wavelength


def wavelength_of(omega: Any) -> Any:
    return 2 * math.pi * SPEED_OF_LIGHT / omega


def in_nanometres(omega: float) -> str:
    """
    >>> in_nanometres(angular_frequency(810e-9))
    '810 nm'
    """
    return f"{wavelength_of(omega) * 1e9:.6g} nm" if omega > 0 else "an infinite wavelength"
