"""The unit of angles that a table gives as bare numbers."""

from collections.abc import Mapping

import numpy as np

from photonsim.common.aliases import Reals
from photonsim.common.errors import PhotonsimError
from photonsim.labdata.columns import Column, titles
from photonsim.labdata.table import Table

_ONE_TURN, _TWO_TURNS, _MANY_TURNS = 6.3, 13.0, 40.0  # radians
_STEP = 0.5  # degrees; angles that someone chose are multiples of it
_ROUNDING = 0.03  # degrees; that of radians written with three decimals


def bare_angle_unit(table: Table, angles: Mapping[Column, Reals]) -> tuple[float, str]:
    """The factor to radians, and the remark that states it. Where both units are plausible, it asks.

    A measurement spans far more than a few degrees, and seldom more than a turn. Between the two, the
    unit is the one in which the angles are round numbers of degrees.
    """
    values = np.unique(np.abs(np.concatenate(list(angles.values()))))
    largest = values[-1]
    unit: str | None
    if largest > _MANY_TURNS:
        unit = "degrees"
    elif largest <= _ONE_TURN:
        unit = None if len(values) > 3 and (values == values.round()).all() else "radians"
    elif _are_round(values):
        unit = "degrees"
    elif len(values) > 4 and _are_round(np.degrees(values)):
        unit = "radians"
    else:
        unit = "degrees" if largest > _TWO_TURNS else None
    if unit is None:
        options = (f"--column '{(c.role or 'ROLE').lstrip('=')}={c.heading.name} (deg)'" for c in angles)
        raise PhotonsimError(
            f"the angles in {titles(angles)} reach {largest:g}, and could be degrees or radians.",
            f"Say which, with (deg) or (rad) in the heading or as in {' '.join(options)}.",
            table.place(),
        )
    return np.pi / 180 if unit == "degrees" else 1.0, f"No unit in {titles(angles)}: read as {unit}."


def _are_round(degrees: Reals) -> bool:
    return bool((np.abs(degrees - _STEP * np.round(degrees / _STEP)) < _ROUNDING).all())
