"""Where each public name lives."""

# ruff: noqa: F401
from photonsim.bench.bench import Bench
from photonsim.bench.load import load
from photonsim.bench.plans import Analysis, Tomography
from photonsim.common.errors import PhotonsimError, PhotonsimWarning
from photonsim.optics.components import (
    BS,
    HWP,
    PBS,
    PPBS,
    QWP,
    BeamDisplacer,
    Delay,
    Dump,
    Loss,
    Phase,
    Polarizer,
    WavePlate,
)
from photonsim.optics.detectors import SPAD, Counting
from photonsim.optics.kinds import Tolerance
from photonsim.optics.sources import SPDC, EntangledPair, SinglePhoton
from photonsim.results.result import Result, open_result
from photonsim.studies.run import run
