"""The passive components. Importing a class registers its `type` in `COMPONENTS`."""

from photonsim.optics.components.back import Back
from photonsim.optics.components.base import COMPONENTS, Component, OnePath
from photonsim.optics.components.filters import Dichroic, Filter
from photonsim.optics.components.lines import Delay, Dump, Fibre, Loss, Phase
from photonsim.optics.components.networks import Jones, Unitary
from photonsim.optics.components.plates import HWP, QWP, Birefringent, Mirror, Polarizer, WavePlate
from photonsim.optics.components.splitters import BS, PBS, PPBS, BeamDisplacer

# The commonest come first, in messages and in the reference.
for _type in (
    WavePlate,
    HWP,
    QWP,
    BS,
    PPBS,
    PBS,
    BeamDisplacer,
    Polarizer,
    Phase,
    Loss,
    Delay,
    Dump,
    Filter,
    Dichroic,
    Birefringent,
    Fibre,
    Mirror,
    Jones,
    Unitary,
    Back,
):
    COMPONENTS[_type.type] = COMPONENTS.pop(_type.type)

__all__ = [
    "BS",
    "COMPONENTS",
    "HWP",
    "PBS",
    "PPBS",
    "QWP",
    "Back",
    "BeamDisplacer",
    "Birefringent",
    "Component",
    "Delay",
    "Dichroic",
    "Dump",
    "Fibre",
    "Filter",
    "Jones",
    "Loss",
    "Mirror",
    "OnePath",
    "Phase",
    "Polarizer",
    "Unitary",
    "WavePlate",
]
