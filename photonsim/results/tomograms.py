"""A table's rows as tomograms: settings, counts, exposures and accidentals, ready to be fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from photonsim.common.errors import PhotonsimError, suggest
from photonsim.results.grouping import (
    Codes,
    Value,
    codes,
    combine,
    group_values,
    identifying_columns,
    same_value,
)
from photonsim.results.measured import Column, Table, line_list
from photonsim.results.readings import Readings, missing_column
from photonsim.results.settings import Settings, orthogonal, product_kets, setting_numbers
from photonsim.tomography.states import Complex, Real

MAX_TOMOGRAMS = 10_000
MAX_ROWS = 20_000  # of one tomogram


@dataclass(frozen=True, eq=False)
class Tomogram:
    """K measurements. A row of the file with two ports gives two of them."""

    group: dict[str, Value]
    lines: Codes  # (K,)
    project: Complex  # (K, d)
    prepare: Complex | None
    counts: Real
    exposure: Real
    background: Real


def find_tomograms(
    readings: Readings,
    project: Settings | None,
    prepare: Settings | None,
    *,
    by: Sequence[str] = (),
    select: Mapping[str, Value] | None = None,
    channel: str | None = None,
    window: float | None = None,
) -> list[Tomogram]:
    """The selected tomograms, in the order of the file. Remarks are added to the table's."""
    table = readings.table
    project = _checked(readings, project, prepare)
    settings = setting_numbers(np.concatenate([side.factors for side in (prepare, project) if side], axis=1))
    channels = table.role("channel")
    by_channel = codes(channels.cells) if channels else np.zeros_like(settings)
    values = _group_columns(table, by, [side for side in (prepare, project) if side], by_channel, settings)
    points = np.zeros_like(settings)
    for column in values.values():
        points = combine(points, codes(column))
    wanted = _selected(table, values, select or {}, _in_channel(table, channel))
    background = _accidentals(readings, window, combine(points, settings), wanted)
    if channels:
        values[channels.title] = list(channels.cells)
    groups = codes(combine(points, by_channel)[wanted].tolist())
    if groups.max() >= MAX_TOMOGRAMS or np.bincount(groups).max() > MAX_ROWS:
        problem = f"holds more than {MAX_TOMOGRAMS} tomograms, or one of more than {MAX_ROWS} rows."
        raise PhotonsimError(problem, "Choose some with --select, or part them with --by.", table.place())
    members = np.split(wanted[np.argsort(groups, kind="stable")], np.cumsum(np.bincount(groups))[:-1])
    _remark_on_settings(table, members, settings)
    ports, exposure = _port_counts(readings)
    lines = np.array(table.lines)
    outcomes = [project.factors if port == "transmitted" else orthogonal(project.factors) for port in ports]
    return [
        Tomogram(
            {title: column[rows[0]] for title, column in values.items()},
            np.tile(lines[rows], len(ports)),
            np.concatenate([product_kets(factors[rows]) for factors in outcomes]),
            np.tile(product_kets(prepare.factors[rows]), (len(ports), 1)) if prepare else None,
            np.concatenate([counts[rows] for counts in ports.values()]),
            np.tile(exposure[rows], len(ports)),
            np.tile(background[rows], len(ports)),
        )
        for rows in members
    ]


def _checked(readings: Readings, project: Settings | None, prepare: Settings | None) -> Settings:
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
    table: Table, by: Sequence[str], sides: list[Settings], channels: Codes, settings: Codes
) -> dict[str, list[Value]]:
    spare = [] if by else [column for side in sides for column in side.spare]
    chosen = [column for column in map(table.named, by) if column.role != "channel"]
    values = {column: group_values(table, column) for column in chosen or table.others + spare}
    if not by and not table.own:
        candidates: dict[Column, Codes] = {column: codes(own) for column, own in values.items()}
        found = identifying_columns(candidates, channels, settings, 4 ** sum(side.qubits for side in sides))
        values = {c: values[c] for c in found if any(c.cells) and (c not in spare or candidates[c].any())}
    elif by and not chosen:
        values = {}
    if unused := [f"'{column.title}'" for column in table.others if column not in values]:
        table.remarks.append(f"Columns not used: {', '.join(unused)}.")
    titled = {column.title: own for column, own in values.items()}
    if len(titled) < len(values):
        raise PhotonsimError("has columns with the same heading.", "Give them different ones.", table.place())
    return titled


def _in_channel(table: Table, channel: str | None) -> Codes:
    """The rows of the chosen channel, or else of all coincidence channels, or else all."""
    column = table.role("channel")
    if column is None:
        if channel is not None:
            raise PhotonsimError("has no column of channels.", "Leave out --channel.", table.place())
        return np.arange(len(table.lines))
    names = list(dict.fromkeys(column.cells))
    if "" in names:
        raise table.fault(column, "", "is empty", "Name the channel in every row.")
    if channel is None:
        chosen = {name for name in names if "-" in name} or set(names)
    else:
        detectors = sorted(channel.casefold().split("-"))
        alike = {name for name in names if sorted(name.casefold().split("-")) == detectors}
        chosen = {channel} if channel in names else alike
        if not chosen:
            raise PhotonsimError(f"has no channel '{channel}'.", suggest("", names[:30]), table.place())
    return np.flatnonzero([cell in chosen for cell in column.cells])


def _selected(
    table: Table, values: dict[str, list[Value]], select: Mapping[str, Value], rows: Codes
) -> Codes:
    for name, wanted in select.items():
        title = table.named(name).title
        if title not in values:
            cure = "Use --channel." if table.named(name).role == "channel" else suggest("", values)
            raise PhotonsimError(f"--select cannot choose tomograms by '{name}'.", cure, table.place())
        present = list(dict.fromkeys(values[title][row] for row in rows))
        exact = {value for value in present if str(value) in (str(wanted), f"{wanted}.0")}
        matching = exact or {value for value in present if same_value(value, wanted)}
        if not matching:
            shown = [value if isinstance(value, str) else f"{value:g}" for value in present[:50]]
            raise PhotonsimError(
                f"has no tomogram with {title} = {wanted}.", suggest("", shown), table.place()
            )
        rows = rows[[values[title][row] in matching for row in rows]]
    return rows


def _port_counts(readings: Readings) -> tuple[dict[str, Real], Real]:
    """Each port's counts, and each row's exposure."""
    ports = readings.ports
    if readings.analog and len(ports) == 2:
        total = ports["transmitted"] + ports["reflected"]
        readings.table.remarks.append("Each row was divided by the sum of its two ports, as T/(T + R).")
        shares = {port: values / np.where(total > 0, total, 1) for port, values in ports.items()}
        return shares, (total > 0).astype(float)
    return ports, np.ones(len(readings.table.lines)) if readings.seconds is None else readings.seconds


def _accidentals(readings: Readings, window: float | None, moments: Codes, wanted: Codes) -> Real:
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


def _singles_product(readings: Readings, channels: Column, moments: Codes, wanted: Codes) -> Real:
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


def _remark_on_settings(table: Table, members: list[Codes], settings: Codes) -> None:
    repeats: list[int] = []
    sizes = []
    for rows in members:
        first = np.unique(settings[rows], return_index=True)[1]
        repeats += [table.lines[row] for row in np.delete(rows, first)]
        sizes.append(len(first))
    if repeats:
        table.remarks.append(
            f"Settings are repeated on {line_list(repeats)}, and each row counts as a measurement. "
            "If they belong to different tomograms, name the column that says so with --by."
        )
    if short := [
        table.lines[rows[0]] for rows, size in zip(members, sizes, strict=True) if size < max(sizes)
    ]:
        table.remarks.append(
            f"Fewer than {max(sizes)} settings in the tomograms that start on {line_list(short)}."
        )
