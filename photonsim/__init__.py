"""Linear-optics experiments on an optical table.

The public API is the names in `__all__`, and those in `photonsim.retrieval`. Each is imported on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from photonsim.version import __version__

if TYPE_CHECKING:
    from photonsim.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "BS",
    "HWP",
    "PBS",
    "PPBS",
    "QWP",
    "SPAD",
    "SPDC",
    "Analysis",
    "BeamDisplacer",
    "Bench",
    "Counting",
    "Delay",
    "Dump",
    "EntangledPair",
    "Loss",
    "Phase",
    "PhotonsimError",
    "PhotonsimWarning",
    "Polarizer",
    "Result",
    "SinglePhoton",
    "Tolerance",
    "Tomography",
    "WavePlate",
    "__version__",
    "load",
    "open_result",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'photonsim' has no attribute '{name}'")
    return getattr(import_module("photonsim.api"), name)


def __dir__() -> list[str]:
    return __all__
