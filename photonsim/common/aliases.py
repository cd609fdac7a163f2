"""Names for the types that every layer passes around."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

Progress = Callable[[int, int], None]  # called with the work done and the work in all
