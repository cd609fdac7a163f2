"""Accidental coincidences of a table's rows, from its singles and the window."""

import numpy as np

from photonsim.common.aliases import Indices, Reals
from photonsim.common.errors import PhotonsimError
from photonsim.labdata.grouping import codes
from photonsim.labdata.readings import Readings
from photonsim.labdata.table import Column


def accidentals(readings: Readings, window: float | None, moments: Indices, wanted: Indices) -> Reals:
    """The accidental counts S₁·S₂·window·time of each row. `moments` is shared by rows counted together."""
    table = readings.table
    if window is None:
        return np.zeros(len(moments))
    if not 0 <= window <= 1e-3:
        raise PhotonsimError(f"the window is {window:g} s.", "Give one from 0 to 1 ms, with its unit: 2ns.")
    if readings.analog or len(readings.ports) > 1:
        problem = "has no single column of coincidences, so accidentals do not apply."
        raise PhotonsimError(problem, "Leave out --window.", table.place())
    singles, channels = readings.singles(), table.role("channel")
    if len(singles) == 2:
        product = singles[0] * singles[1]
    elif channels:
        product = _singles_product(readings, channels, moments, wanted)
    else:
        cure = "Name them with --column singles1=NAME --column singles2=NAME, or leave out --window."
        raise PhotonsimError("lacks the two columns of singles that accidentals need.", cure, table.place())
    return product * window * (1 if readings.seconds is None else readings.seconds)


def _singles_product(readings: Readings, channels: Column, moments: Indices, wanted: Indices) -> Reals:
    """S₁·S₂ of each coincidence row, from the rows of its two detectors at the same point and setting."""
    table = readings.table
    (counts,) = readings.ports.values()
    rates = readings.rates(counts, readings.is_rate and readings.seconds is None)
    numbers, by_channel = (
        {name: n for n, name in enumerate(dict.fromkeys(channels.cells))},
        codes(channels.cells),
    )
    names, product = list(numbers), np.ones(len(moments))
    for number in np.unique(by_channel[wanted]):
        name, rows = names[number], wanted[by_channel[wanted] == number]
        detectors = [detector for detector in name.split("-") if not detector.startswith("!")]
        if len(detectors) != 2:
            problem = f"is '{name}', but accidentals follow from singles only for two detectors"
            raise table.fault(channels, name, problem, "Choose another --channel, or leave out --window.")
        for detector in detectors:
            own = by_channel == numbers.get(detector, -1)
            seen = np.bincount(moments[own], minlength=len(moments))[moments[rows]]
            if not seen.all():
                problem = f"there is no row of singles of '{detector}' for this setting."
                raise PhotonsimError(
                    problem, "Add it, or leave out --window.", table.place(rows[seen == 0][0])
                )
            product[rows] *= np.bincount(moments[own], rates[own], len(moments))[moments[rows]] / seen
    return product
