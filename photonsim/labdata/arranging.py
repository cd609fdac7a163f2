"""Bringing the layouts of spreadsheets into one: a row for each count, with its settings written out."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from photonsim.common.doubts import Doubt
from photonsim.common.errors import PhotonsimError
from photonsim.labdata.columns import READINGS, Column, carried_on, line_list, new_column, titles
from photonsim.labdata.headings import label_letters, port_of, singles_port_of, squeezed
from photonsim.labdata.ports import port_names
from photonsim.labdata.table import Table
from photonsim.labdata.wide_tables import as_rows, grid_columns
from photonsim.tomography.named_targets import Kind

KindOf = Callable[[int], Kind | None]  # what labels of so many letters in all are known to describe


def arranged(table: Table, kind_of: KindOf) -> Table:
    table = ports_as_rows(blocks_as_rows(with_labels_filled(table)))
    if grid := grid_columns(table):
        down = [column for column in table.columns if _holds_labels(column)]
        return as_rows(table, kind_of(len(label_letters(grid[0].title)) + _letters(down)))
    return _with_unnamed_labels(table, kind_of)


def with_labels_filled(table: Table) -> Table:
    """A setting or a time may appear once for its block of rows. A few gaps are faults, and stay."""

    def appears_once(column: Column) -> bool:
        suits = column.side or column.role in ("seconds", "window", "channel") or _holds_labels(column)
        return bool(suits and column.cells[0]) and 2 * column.cells.count("") >= len(column.cells)

    filled = {
        column: replace(column, cells=carried_on(column.cells))
        for column in table.columns
        if appears_once(column)
    }
    if not filled:
        return table
    remark = f"An empty cell in {titles(filled)} is read as the one above it."
    return replace(table, columns=[filled.get(column, column) for column in table.columns]).noting(remark)


def blocks_as_rows(table: Table) -> Table:
    """Tomograms side by side become one below the other, told apart by a column "column"."""
    by_role: dict[str, dict[str, Column]] = {}
    for column in table.columns:
        if column.heading.block and column.role:
            by_role.setdefault(column.role, {})[column.heading.block] = column
    by_role = {role: columns for role, columns in by_role.items() if len(columns) > 1}
    if not by_role:
        return table
    blocks = list(next(iter(by_role.values())))
    for role, columns in by_role.items():
        if set(columns) != set(blocks):
            problem = f"has no column of '{role}' for each of {', '.join(blocks)}."
            raise PhotonsimError(problem, "Name the columns of one tomogram with --column.", table.place())
    stacks = {role: [columns[block] for block in blocks] for role, columns in by_role.items()}
    remark = f"Read {', '.join(blocks)} as tomograms side by side; --select column=NAME picks one."
    return _stacked(table, new_column("column", blocks), stacks).noting(remark)


def ports_as_rows(table: Table) -> Table:
    """The 2ⁿ columns of coincidences between the ports of n analysers become rows, with a column "port"."""
    ports = {
        column.role[5:]: column for column in table.columns if column.role and column.role[:5] == "port "
    }
    remarks = []
    if not ports and (ports := _recognised_ports(table)):
        remarks.append(f"Read {titles(ports.values())} as the ports {', '.join(ports)}.")
    if not ports:
        return table
    names = port_names(len(next(iter(ports))))
    stacks = {"counts": [ports[name] for name in names]}
    if singles := _singles_of_ports(table, len(names[0])):
        stacks |= {f"singles{q + 1}": [singles[q, name[q]] for name in names] for q in range(len(names[0]))}
    # One column cannot serve all ports.
    spent = [c for c in table.columns if c.holds_singles or c.role == "accidentals"]
    stacked = _stacked(table, new_column("port", names, "port"), stacks)
    lost = {column.number for column in spent} - {0}
    columns = [replace(column, role=None) if column.number in lost else column for column in stacked.columns]
    return replace(stacked, columns=columns).noting(*remarks)


def _recognised_ports(table: Table) -> dict[str, Column]:
    """A full set such as TT, TR, RT, RR or N++, N+-, N-+, N--, in a table that has no other counts."""
    free = [column for column in table.columns if not (column.assigned or column.hidden or column.side)]
    found = [(port, column) for column in free if len(port := port_of(column.heading)) > 1]
    ports = dict(found)
    others = [c for c in table.columns if c.role in READINGS and c not in ports.values()]
    # With more polarizations across than H and V, or D and A, the columns are a grid.
    if not found or others or table.own or len(grid_columns(table)) > len(found):
        return {}
    names = port_names(len(found[0][0]))
    return {name: ports[name] for name in names} if sorted(port for port, _ in found) == sorted(names) else {}


def _singles_of_ports(table: Table, qubits: int) -> dict[tuple[int, str], Column]:
    """By qubit (from 0) and port: as the user listed them, or as headings such as "singles 1R" say."""
    detectors = [(qubit, port) for qubit in range(qubits) for port in "TR"]
    listed = sorted((c for c in table.columns if c.holds_singles and c.assigned), key=lambda c: str(c.role))
    if listed and len(listed) != len(detectors):
        cure = f"Name {len(detectors)} with --column singles=…: of the first qubit's T and R, then the next."
        raise PhotonsimError(
            f"has {len(detectors)} detectors, and singles for {len(listed)}.", cure, table.place()
        )
    if listed:
        return dict(zip(detectors, listed, strict=True))
    named = {singles_port_of(c.heading): c for c in table.columns if table.is_numeric(c) and not c.side}
    return {detector: named[detector] for detector in detectors} if named.keys() >= set(detectors) else {}


def _stacked(table: Table, key: Column, stacks: Mapping[str, Sequence[Column]]) -> Table:
    """Each row becomes one for each cell of `key`, and the columns of a stack become one with its role."""
    spent = {column for stack in stacks.values() for column in stack}
    main = next(stack for role, stack in [*stacks.items()] if role in READINGS or len(stacks) == 1)
    # An empty cell is a count that was not measured.
    pairs = [(row, k) for row in range(len(table.lines)) for k, own in enumerate(main) if own.cells[row]]
    if not pairs:
        raise PhotonsimError(
            f"has nothing in {titles(main)}.", "Name the counts with --column.", table.place()
        )
    columns = [replace(c, cells=[c.cells[row] for row, _ in pairs]) for c in table.columns if c not in spent]
    columns.append(replace(key, cells=[key.cells[k] for _, k in pairs]))
    for role, stack in stacks.items():
        if len({(column.heading.unit, "rate" in column.title.lower()) for column in stack}) > 1:
            raise PhotonsimError(
                f"the columns {titles(stack)} differ in their units.", "Give them one.", table.place()
            )
        heading = replace(stack[0].heading, title=" / ".join(dict.fromkeys(c.title for c in stack)), block="")
        columns.append(Column(heading, [stack[k].cells[row] for row, k in pairs], role, stack[0].assigned))
    stacked = replace(table, columns=columns, lines=[table.lines[row] for row, _ in pairs])
    gaps = [line for own in main for line, cell in zip(table.lines, own.cells, strict=True) if not cell]
    return stacked.noting(f"Empty cells on {line_list(gaps)} are taken as not measured.") if gaps else stacked


def _with_unnamed_labels(table: Table, kind_of: KindOf) -> Table:
    """In a table that names no projections, columns full of polarizations are its settings."""
    labels = [column for column in table.others if _holds_labels(column) and not column.hidden]
    if not labels or table.own or any(column.side == "project" for column in table.columns):
        return table
    if len(labels) > 1 and all(re.fullmatch("[a-f]", squeezed(column.title)) for column in labels):
        labels.sort(key=lambda column: squeezed(column.title))
        assumed, inputs = False, 0
    else:
        assumed = len(labels) > 1
        has_inputs = any(column.side == "prepare" for column in table.columns)
        kind = "state" if has_inputs or not assumed else kind_of(_letters(labels))
        if kind is None or (kind == "process" and len(labels) % 2):
            first, last = labels[0].title, labels[-1].title
            raise PhotonsimError(
                f"has polarizations in {titles(labels)}, which could be those of a state or of a process.",
                f"Name each column: --column 'project1={first}' --column 'project{len(labels)}={last}' for a "
                f"state, or --column 'prepare={first}' --column 'project={last}' for a process.",
                table.place(),
            )
        inputs = len(labels) // 2 if kind == "process" else 0
    roles = [f"prepare{n + 1}" for n in range(inputs)] + [
        f"project{n + 1}" for n in range(len(labels) - inputs)
    ]
    named = {column: replace(column, role=role) for column, role in zip(labels, roles, strict=False)}
    remark = f"Read {titles(labels)} as {', '.join(roles)}"
    table = replace(table, columns=[named.get(column, column) for column in table.columns])
    return table.noting(Doubt(f"{remark}, which is assumed; --column sets it.") if assumed else f"{remark}.")


def _holds_labels(column: Column) -> bool:
    cells = set(column.cells) - {""}
    return len(cells) > 1 and all(map(label_letters, cells))


def _letters(columns: Sequence[Column]) -> int:
    return sum(len(label_letters(next(filter(None, column.cells)))) for column in columns)
