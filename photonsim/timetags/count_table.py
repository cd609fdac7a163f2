"""The counts of several recordings as one table with a row for each, which `fit` reads."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from photonsim.bench.load import loads
from photonsim.bench.scope import Scope
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.common.located import place_of
from photonsim.optics.channels import SEPARATOR, VETO_MARK, Channel
from photonsim.timetags.tag_counts import TagCounts
from photonsim.units.symbols import find_unit, show


def file_settings(given: Mapping[str, str], files: int) -> dict[str, list[str]]:
    """A value with its unit for each file, from ``A,B,C``, from ``START:STOP:POINTS`` or from one for all."""
    settings = {}
    for name, text in given.items():
        values = _range(text) if ":" in text else [value.strip() for value in text.split(",")]
        if len(values) not in (1, files) or not all(values):
            problem = f"this has {len(values)} value(s) for {files} file(s)."
            raise PhotonsimError(problem, "Give one for each file, in their order.", place_of(text))
        settings[name] = values * (files // len(values))
    return settings


def _range(text: str) -> list[str]:
    try:
        start, stop, points = text.split(":")
        (first, unit), (last, last_unit) = _number_and_unit(start), _number_and_unit(stop)
        if (first and last and unit != last_unit) or int(points) > 100_000:
            raise ValueError(text)
        return [
            f"{value:.12g} {unit or last_unit}".strip() for value in np.linspace(first, last, int(points))
        ]
    except ValueError:
        cure = "Write START:STOP:POINTS with one unit at both ends, as in -1ps:1ps:21."
        raise PhotonsimError("this is not a range.", cure, place_of(text)) from None


def _number_and_unit(text: str) -> tuple[float, str]:
    length = max((index + 1 for index, letter in enumerate(text) if letter.isdigit()), default=0)
    return float(text[:length]), text[length:].strip()


def count_table(
    files: Sequence[Path],
    counted: Sequence[TagCounts],
    settings: Mapping[str, Sequence[str]],
    names: Mapping[str, str],
) -> dict[str, ArrayLike]:
    """The settings, counting time and window, and a column for each channel. `names` renames detectors."""
    rows = [
        {
            label: int(n)
            for (label, kind), n in zip(one.rows, one.counts, strict=True)
            if kind != "accidentals"
        }
        for one in counted
    ]
    labels = list(dict.fromkeys(label for row in rows for label in row))
    detectors = [label for label in labels if Channel.parse(label).is_singles]
    for name in (name for name in names if name not in detectors):
        raise PhotonsimError(f"--name: there is no detector '{name}'.", suggest(name, detectors))
    if len({names.get(name, name) for name in detectors}) < len(detectors):
        raise PhotonsimError("--name gives two detectors the same name.", "Give each its own.")
    recorded = {
        name: [one.setting.get(name, "") for one in counted] for one in counted for name in one.setting
    }
    columns: dict[str, ArrayLike] = {}
    for name, values in {**_varied_parameters(counted), **recorded, **settings}.items():
        columns |= _setting_column(name, values)
    columns |= {
        "seconds": [one.seconds.max() for one in counted],
        "window (ns)": [one.window * 1e9 for one in counted],
    }
    columns |= {_renamed(label, names): [row.get(label, np.nan) for row in rows] for label in labels}
    return columns | {"file": [str(file) for file in files]}


def _varied_parameters(counted: Sequence[TagCounts]) -> dict[str, list[str]]:
    """Those that the setups of simulated recordings give different values, as `--set` does."""
    if len(counted) < 2 or not all(one._setup for one in counted):
        return {}
    benches, found = [loads(one._setup) for one in counted], {}
    for name in benches[0].parameters:
        written = [bench.parameters.get(name) for bench in benches]
        if name != "window" and None not in written and len(set(map(str, written))) > 1:
            values = [Scope(bench)(name) for bench in benches]
            found[name] = [show(float(one.value), one.dimension, 12) for one in values]
    return found


def _setting_column(name: str, values: Sequence[str]) -> dict[str, ArrayLike]:
    """Numbers in one unit, which goes into the heading. Anything else stays as it is written."""
    try:
        numbers, written = zip(*map(_number_and_unit, values), strict=True)
    except ValueError:
        return {name: list(values)}
    if not any(written):
        return {name: numbers}
    sizes, units = np.abs(numbers), [find_unit(text) for text in written]
    unit = units[int(np.argmax(sizes))] or next(filter(None, units), None)
    units = [own if size else unit for own, size in zip(units, sizes, strict=True)]
    if unit is None or any(own is None or own.dimension != unit.dimension for own in units):
        return {name: list(values)}
    return {f"{name} ({unit.name})": numbers * np.array([own.factor / unit.factor for own in units if own])}


def _renamed(label: str, names: Mapping[str, str]) -> str:
    vetoes = {VETO_MARK + old: VETO_MARK + new for old, new in names.items()}
    return SEPARATOR.join({**names, **vetoes}.get(term, term) for term in Channel.split(label))
