"""A table's rows as tomograms: settings, counts, exposures and accidentals, ready to be fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from photonsim.common.aliases import Complexes, Flags, Indices, Reals
from photonsim.common.doubts import Doubt
from photonsim.common.errors import PhotonsimError, suggest
from photonsim.labdata.accidentals import accidentals
from photonsim.labdata.grouping import (
    Value,
    codes,
    combine,
    filled_down,
    group_values,
    identifying_columns,
    require_uniform,
    same_value,
    show_value,
)
from photonsim.labdata.headings import find_channel
from photonsim.labdata.readings import Readings, missing_column
from photonsim.labdata.row_states import RowStates, orthogonal, product_kets, setting_numbers
from photonsim.labdata.table import Column, Table, line_list

MAX_TOMOGRAMS = 10_000
MAX_ROWS = 20_000  # of one tomogram


@dataclass(frozen=True, eq=False)
class Tomogram:
    """K measurements. A row of the file with two ports may give two of them."""

    group: dict[str, Value]
    lines: Indices  # (K,)
    project: Complexes  # (K, d)
    prepare: Complexes | None
    counts: Reals
    exposure: Reals
    background: Reals

    def part(self, group: dict[str, Value], rows: Indices) -> "Tomogram":
        prepare = None if self.prepare is None else self.prepare[rows]
        rest = self.counts[rows], self.exposure[rows], self.background[rows]
        return Tomogram(group, self.lines[rows], self.project[rows], prepare, *rest)


def find_tomograms(
    readings: Readings,
    project: RowStates | None,
    prepare: RowStates | None,
    *,
    by: Sequence[str] = (),
    select: Mapping[str, Value] | None = None,
    channels: Sequence[str] = (),
    window: float | None = None,
) -> list[Tomogram]:
    """The selected tomograms, in the order of the file. Remarks are added to the table's."""
    table = readings.table
    project = _checked(readings, project, prepare)
    settings = setting_numbers(np.concatenate([side.factors for side in (prepare, project) if side], axis=1))
    labels = table.role("channel")
    by_channel = codes(labels.cells) if labels else np.zeros_like(settings)
    values = _group_columns(table, by, [side for side in (prepare, project) if side], by_channel, settings)
    points = np.zeros_like(settings)
    for column in values.values():
        points = combine(points, codes(column))
    wanted = _selected(table, values, select or {}, _in_channels(table, channels))
    background = accidentals(readings, window, combine(points, settings), wanted)
    if labels:
        values[labels.title] = list(labels.cells)
    groups = codes(combine(points, by_channel)[wanted].tolist())
    if groups.max() >= MAX_TOMOGRAMS or np.bincount(groups).max() > MAX_ROWS:
        problem = f"holds more than {MAX_TOMOGRAMS} tomograms, or one of more than {MAX_ROWS} rows."
        raise PhotonsimError(problem, "Choose some with --select, or part them with --by.", table.place())
    members = np.split(wanted[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    _remark_on_settings(table, members, settings)
    measurements = _measurements(readings, project, prepare, background)
    used = np.ones(len(measurements.lines), dtype=bool)
    if readings.analog and len(readings.ports) == 2:
        used = _not_measured_directly(project, prepare, combine(points, by_channel))
    tomograms = []
    for rows in members:
        taken = np.concatenate([rows + port * len(settings) for port in range(len(readings.ports))])
        group = {title: column[rows[0]] for title, column in values.items()}
        tomograms.append(measurements.part(group, taken[used[taken]]))
    return tomograms


def _checked(readings: Readings, project: RowStates | None, prepare: RowStates | None) -> RowStates:
    table = readings.table
    if project is None:
        raise missing_column(table, "projections", "project")
    if prepare and prepare.qubits != project.qubits:
        raise PhotonsimError(
            f"prepares {prepare.qubits} qubit(s) and analyses {project.qubits}.",
            "Name a missing column with --column. If one tells tomograms apart instead, name it with --by.",
            table.place(),
        )
    if "reflected" in readings.ports and project.qubits > 1:
        problem = "has a reflected port, but two analysers to which it could belong."
        raise PhotonsimError(problem, "Give a row for each pair of projections.", table.place())
    return project


def _group_columns(
    table: Table, by: Sequence[str], sides: list[RowStates], channels: Indices, settings: Indices
) -> dict[str, list[Value]]:
    spare = [] if by else [column for side in sides for column in side.spare]
    chosen = [column for column in map(table.named, by) if column.role != "channel"]
    values = {column: group_values(table, filled_down(column)) for column in chosen or table.others + spare}
    if not by and not table.own:
        candidates: dict[Column, Indices] = {column: codes(own) for column, own in values.items()}
        found = identifying_columns(candidates, channels, settings, 4 ** sum(side.qubits for side in sides))
        values = {c: values[c] for c in found if any(c.cells) and (c not in spare or candidates[c].any())}
    elif by and not chosen:
        values = {}
    if unused := [f"'{column.title}'" for column in table.others if column not in values]:
        table.remarks.append(f"Columns not used: {', '.join(unused)}.")
    for column in values:
        require_uniform(table, column)
    titled = {column.title: own for column, own in values.items()}
    if len(titled) < len(values):
        raise PhotonsimError("has columns with the same heading.", "Give them different ones.", table.place())
    return titled


def _in_channels(table: Table, channels: Sequence[str]) -> Indices:
    """The rows of the chosen channels, or else of all coincidence channels, or else all."""
    column = table.role("channel")
    if column is None:
        if channels:
            raise PhotonsimError("has no column of channels.", "Leave out --channel.", table.place())
        return np.arange(len(table.lines))
    names = list(dict.fromkeys(column.cells))
    if "" in names:
        raise table.fault(column, "", "is empty", "Name the channel in every row.")
    found = {channel: find_channel(channel, names) for channel in channels}
    for channel, name in found.items():
        if name is None:
            raise PhotonsimError(f"has no channel '{channel}'.", suggest("", names[:30]), table.place())
    chosen = set(found.values()) or {name for name in names if "-" in name} or set(names)
    return np.flatnonzero([cell in chosen for cell in column.cells])


def _selected(
    table: Table, values: dict[str, list[Value]], select: Mapping[str, Value], rows: Indices
) -> Indices:
    for name, wanted in select.items():
        title = table.named(name).title
        if title not in values:
            cure = "Use --channel." if table.named(name).role == "channel" else suggest("", values)
            raise PhotonsimError(f"--select cannot choose tomograms by '{name}'.", cure, table.place())
        present = list(dict.fromkeys(values[title][row] for row in rows))
        exact = {value for value in present if str(value) in (str(wanted), f"{wanted}.0")}
        matching = exact or {value for value in present if same_value(value, wanted)}
        if not matching:
            shown = map(show_value, present[:50])
            raise PhotonsimError(
                f"has no tomogram with {title} = {wanted}.", suggest("", shown), table.place()
            )
        rows = rows[[values[title][row] in matching for row in rows]]
    return rows


def _measurements(
    readings: Readings, project: RowStates, prepare: RowStates | None, background: Reals
) -> Tomogram:
    """All rows of the first port, then all of the second."""
    ports, table = readings.ports, readings.table
    exposure = np.ones(len(table.lines)) if readings.seconds is None else readings.seconds
    if readings.analog and len(ports) == 2:
        total = ports["transmitted"] + ports["reflected"]
        ports = {port: values / np.where(total > 0, total, 1) for port, values in ports.items()}
        exposure = (total > 0).astype(float)
        table.remarks.append("The two ports of each row were read as T/(T + R).")
    outcomes = [project.factors if port == "transmitted" else orthogonal(project.factors) for port in ports]
    return Tomogram(
        {},
        np.tile(table.lines, len(ports)),
        product_kets(np.concatenate(outcomes)),
        np.tile(product_kets(prepare.factors), (len(ports), 1)) if prepare else None,
        np.concatenate(list(ports.values())),
        np.tile(exposure, len(ports)),
        np.tile(background, len(ports)),
    )


def _not_measured_directly(project: RowStates, prepare: RowStates | None, groups: Indices) -> Flags:
    """Which shares to fit: each transmitted one, and a reflected one if its projection has no row.

    The reflected share is 1 − T/(T + R), which is no second reading. It only completes a basis.
    """
    factors = np.concatenate([project.factors, orthogonal(project.factors)])
    if prepare:
        factors = np.concatenate([np.tile(prepare.factors, (2, 1, 1)), factors], axis=1)
    transmitted, reflected = combine(np.tile(groups, 2), setting_numbers(factors)).reshape(2, -1)
    return np.concatenate([np.ones(len(groups), dtype=bool), ~np.isin(reflected, transmitted)])


def _remark_on_settings(table: Table, members: list[Indices], settings: Indices) -> None:
    repeats: list[int] = []
    sizes = []
    for rows in members:
        first = np.unique(settings[rows], return_index=True)[1]
        repeats += [table.lines[row] for row in np.delete(rows, first).tolist()]
        sizes.append(len(first))
    if repeats:
        table.remarks.append(
            Doubt(
                f"Settings are repeated on {line_list(repeats)}, and each row counts as a measurement. "
                "If they belong to different tomograms, name the column that says so with --by."
            )
        )
    if short := [
        table.lines[rows[0]] for rows, size in zip(members, sizes, strict=True) if size < max(sizes)
    ]:
        table.remarks.append(
            Doubt(f"Fewer than {max(sizes)} settings in the tomograms that start on {line_list(short)}.")
        )
