"""Fitting the parameters of a setup to a table of counts."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from photonsim.bench.arguments import File, Names, Setup, Time, as_bench, as_names
from photonsim.bench.bench import Bench
from photonsim.bench.dependencies import reached_from
from photonsim.common.aliases import Progress
from photonsim.common.doubts import doubts
from photonsim.common.errors import PhotonsimError, suggest, warn
from photonsim.labdata.accounting import unused_remarks
from photonsim.labdata.columns import READINGS, Column
from photonsim.labdata.headings import ROLES, Heading, parse_heading, usual_role
from photonsim.labdata.readings import take_readings
from photonsim.labdata.table import Table, read_table
from photonsim.labdata.wide_tables import as_rows, grid_columns
from photonsim.optics.components import Loss
from photonsim.optics.declaring.kinds import numbers_of
from photonsim.studies.fitting.bindings import bind_parameters, bind_plates, mark_parameters
from photonsim.studies.fitting.conclusions import conclude
from photonsim.studies.fitting.likelihood import without_overlaps
from photonsim.studies.fitting.model import Model
from photonsim.studies.fitting.observations import mark_channels, observe
from photonsim.studies.fitting.port_channels import name_ports
from photonsim.studies.fitting.result import Fit
from photonsim.studies.search.domain import check_free_names
from photonsim.studies.search.effort import effort


def fit(
    setup: Setup,
    file: File,
    free: Names,
    *,
    fixed: Mapping[str, Any] | None = None,
    channels: Names = (),
    duration: Time | None = None,
    passes: float | None = None,
    flip_circular: bool = False,
    columns: Mapping[str, str | int] | None = None,
    ignore: Names = (),
    sheet: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit the `free` parameters of a setup to a table, by Poisson maximum likelihood.

    It minimises the deviance D = 2 Σ (μ − n + n ln(n/μ)) of the counts n from the simulated means μ. An
    interval holds the values at which D is within 1 of its minimum, with the other parameters refitted.

    `fixed` sets parameters, and starts free ones, as `Bench.vary` does. Columns named like parameters set
    them row by row; `columns` maps parameters and roles to other headings. `channels` are those to fit.
    `duration` is the counting time where the file has none, and `passes` is how often the light travels the
    displacement of a delay stage. `progress` is called with the work done and an estimate of all of it.
    Remarks that bear on trusting the result are also warnings.

    >>> import tempfile
    >>> from photonsim import load, run
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run(load("hom-dip").vary({"visibility": 0.8}), exact=True).save(folder)
    ...     found = fit("hom-dip", f"{folder}/counts.csv", ["visibility", "pair_rate"])
    >>> round(found["visibility"].value, 4)
    0.8
    """
    bench = as_bench(setup).vary(fixed)
    check_free_names(bench, names := as_names(free))
    if passes is not None and not 0 < passes < math.inf:
        raise PhotonsimError(f"the number of passes is {passes:g}.", "Give 1, or 2 for a retroreflector.")
    labels = as_names(channels)
    readings = take_readings(
        _read(bench, Path(file), labels, columns or {}, ignore, sheet, decimal), duration
    )
    table = readings.table
    given = bind_parameters(table, bench, names, list(fixed or {}), passes)
    plates, on_plates = bind_plates(table, bench, flip_circular)
    singles = _sets_an_efficiency(bench, names)
    seen, on_channels = observe(readings, bench, given.values | plates, labels, singles=singles)
    seen, on_overlaps = without_overlaps(seen, bench.channels)
    unused = [column for column in table.columns if not _is_read(column) and column not in given.columns]
    remarks = [*table.remarks, *given.remarks, *on_plates, *on_channels, *on_overlaps]
    remarks += unused_remarks(readings, unused)
    if bench.tolerances:
        remarks.append("The fit puts each value that has a tolerance at its mean.")
    with effort("Fitting", progress) as spent:
        found = conclude(Model(bench, names, seen, spent), given.axes, remarks, Path(file).name)
    for doubt in doubts(found.remarks):
        warn(doubt)
    return found


def _read(
    bench: Bench,
    path: Path,
    channels: Sequence[str],
    columns: Mapping[str, str | int],
    ignore: Names,
    sheet: str | None,
    decimal: str | None,
) -> Table:
    chosen = {
        name: str(title) for name, title in columns.items() if name in bench.parameters and name not in ROLES
    }
    for name in columns:
        if (
            name not in chosen
            and name.lower() not in (*ROLES, "ports")
            and not usual_role(Heading(name, name))
        ):
            problem = f"--column names '{name}', which is neither a parameter nor a role."
            raise PhotonsimError(problem, suggest(name, [*bench.parameters, *ROLES, "ports"]))
    # A column headed "duration" is the counting time, as it is for `reconstruct`.
    names = [name for name in bench.parameters if usual_role(Heading(name, name)) != ("seconds", True)]
    names += [part for title in chosen.values() for part in (title, parse_heading(title).name)]
    names += [channel.label for channel in bench.channels]
    roles = {role: title for role, title in columns.items() if role not in chosen}
    table = read_table(path, columns=roles, ignore=ignore, sheet=sheet, decimal=decimal, names=names)
    table = name_ports(table, bench, channels)
    # Detectors may well be called H, V, D and A.
    if bench.tomography and any(column.title not in names for column in grid_columns(table)):
        table = as_rows(table, bench.tomography.kind)
    return mark_channels(mark_parameters(table, bench, chosen), bench)


def _is_read(column: Column) -> bool:
    """Whether its role is one that a fit knows. Singles that are left out get a remark of their own."""
    role = column.role or ""
    return (
        bool(column.side) or role in (*READINGS, "seconds", "channel", "named") or role.startswith("singles")
    )


def _sets_an_efficiency(bench: Bench, free: Sequence[str]) -> bool:
    """Otherwise a lab's singles, which far outnumber its coincidences, would force the pair rate."""
    losses = [[value for *_, value in numbers_of(part)] for part in bench.optics if isinstance(part, Loss)]
    return bool(
        reached_from(bench, [losses, [spad.efficiency for spad in bench.detectors.values()]]) & set(free)
    )
