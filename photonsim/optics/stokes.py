"""Stokes parameters, and the polarization that they describe in words."""

import math

import numpy as np
from numpy.typing import ArrayLike

from photonsim.common.aliases import Complexes, Reals

_NAMED = {"H": (1, 0, 0), "V": (-1, 0, 0), "D": (0, 1, 0), "A": (0, -1, 0), "R": (0, 0, 1), "L": (0, 0, -1)}
_LEAST_ANGLE = 0.05  # degrees; anything less rounds to nothing


def stokes(coherency: Complexes) -> Reals:
    """(S₀, S₁, S₂, S₃) of J = ⟨E·E†⟩, (2, 2): the power, H − V, D − A and R − L, with R = (H + iV)/√2."""
    h, v, cross = coherency[0, 0].real, coherency[1, 1].real, 2 * coherency[1, 0]
    return np.array([h + v, h - v, cross.real, cross.imag])


def polarization_in_words(direction: ArrayLike) -> str:
    """From (S₁, S₂, S₃)/S₀. The azimuth is ψ = ½ atan2(S₂, S₁), from H towards D, and sin 2χ = S₃/|S|.

    >>> [polarization_in_words(s) for s in ((0, 0, 1), (0.5, 0.866, 0), (0.6, 0, -0.8), (0, 0.5, 0))]
    ['R', 'linear 30.0°', 'elliptical 0.0°, χ −26.6°', 'D, 50.0% polarized']
    """
    degree = float(np.linalg.norm(np.asarray(direction)))
    if degree < 5e-4:
        return "unpolarized"
    unit = np.asarray(direction) / degree
    azimuth = math.degrees(math.atan2(round(unit[1], 9) + 0, unit[0])) / 2
    ellipticity = math.degrees(math.asin(np.clip(unit[2], -1, 1))) / 2
    near = math.cos(math.radians(2 * _LEAST_ANGLE))
    words = next((name for name, axis in _NAMED.items() if unit @ axis > near), "")
    if not words and abs(ellipticity) < _LEAST_ANGLE:
        words = f"linear {azimuth:z.1f}°"
    words = words or f"elliptical {azimuth:z.1f}°, χ {ellipticity:+.1f}°"
    return words.replace("-", "−") + f", {degree:.1%} polarized" * (degree < 0.9995)
