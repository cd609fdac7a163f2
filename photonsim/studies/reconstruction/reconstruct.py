"""State and process tomography of a lab's table of counts."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from photonsim.bench.arguments import File, Names, Time, as_names, as_seconds
from photonsim.common.aliases import Complexes, Progress, Reals
from photonsim.common.doubts import Doubt, doubts
from photonsim.common.errors import PhotonsimError, Place, warn
from photonsim.labdata.grouping import Value, show_group
from photonsim.labdata.readings import take_readings
from photonsim.labdata.row_states import read_settings
from photonsim.labdata.table import read_table
from photonsim.labdata.tomograms import Tomogram, find_tomograms
from photonsim.labdata.wide_tables import as_rows, grid_columns
from photonsim.numerics.deviance import POOR_FIT, deviance_residuals
from photonsim.numerics.goodness import chance_of_worse
from photonsim.numerics.random_streams import choose_seed, root_key
from photonsim.studies.reconstruction.given_target import Target, TargetOfGroup, fidelity_with, read_targets
from photonsim.studies.reconstruction.result import Measure, Reconstruction, Reconstructions
from photonsim.tomography.bootstrap import interval, resample
from photonsim.tomography.design import Design
from photonsim.tomography.estimate import estimate
from photonsim.tomography.measures import concurrence, purity
from photonsim.tomography.named_targets import Kind

MIN_RESAMPLES, MAX_RESAMPLES = 20, 10_000
MAX_DRAWS = 20_000_000  # resamples × rows of one tomogram, which are held in memory together

Measures = dict[str, Callable[[Complexes], Reals]]


def reconstruct(
    file: File,
    *,
    target: Target | TargetOfGroup | None = None,
    targets: File | None = None,
    trace_preserving: bool = False,
    flip_circular: bool = False,
    window: Time | None = None,
    duration: Time | None = None,
    channels: Names = (),
    select: Mapping[str, Value] | None = None,
    by: Names = (),
    columns: Mapping[str, str | int] | None = None,
    ignore: Names = (),
    prepare_plates: str | None = None,
    project_plates: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    resamples: int = 200,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Reconstructions:
    """Estimate the state or process of each tomogram in a table, by Poisson maximum likelihood.

    A row's mean count is time · (Tr(E M) + S₁·S₂·window), where E is its setting and the positive matrix M
    has a free trace. The result is a sequence with one `Reconstruction` for each tomogram. The arguments
    are the options of ``photonsim reconstruct``. `target` may also be an array, or a function from a
    tomogram's `group` to its target. Remarks that bear on trusting the result are also warnings.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = pathlib.Path(folder, "counts.csv")
    ...     _ = table.write_text("proj,counts\\nH,900\\nV,100\\nD,500\\nR,500\\n")
    ...     (state,) = reconstruct(table, target="H", seed=1)
    >>> round(state.fidelity.value, 4), state.matrix.shape
    (0.9, (2, 2))
    """
    seed = choose_seed(seed)
    if resamples and not MIN_RESAMPLES <= resamples <= MAX_RESAMPLES:
        cure = f"Give {MIN_RESAMPLES} to {MAX_RESAMPLES}, or 0 for no error bars."
        raise PhotonsimError(f"the number of resamples is {resamples}.", cure)
    if targets is not None:
        if target is not None:
            raise PhotonsimError("both --target and --targets are given.", "Give one of them.")
        target = read_targets(Path(targets))
    width, by = None if window is None else as_seconds(window, "window"), as_names(by)
    names = [name for name in by if name.casefold() != "channel"]
    table = read_table(Path(file), columns=columns, ignore=ignore, sheet=sheet, decimal=decimal, names=names)
    if grid_columns(table):
        table = as_rows(table, "process" if trace_preserving else _kind_of_grid(target))
    readings = take_readings(table, duration)
    prepare = read_settings(readings.table, "prepare", prepare_plates, flip_circular)
    project = read_settings(readings.table, "project", project_plates, flip_circular)
    tomograms = find_tomograms(
        readings, project, prepare, by=by, select=select, channels=as_names(channels), window=width
    )
    kind: Kind = "process" if prepare else "state"
    if trace_preserving and kind == "state":
        problem = "holds the tomography of a state, to which trace preservation does not apply."
        raise PhotonsimError(problem, "Leave out --trace-preserving.", table.place())
    qubits = tomograms[0].project.shape[1] // 2
    measures = _measures(tomograms, target, kind, qubits, flip_circular)
    # Rounding leaves traces of counts where a simulation's exact counts are zero.
    floor = 1e-14 * max(tomogram.counts.sum() for tomogram in tomograms)
    fitter = _Fitter(kind, qubits, trace_preserving, not readings.not_poisson, resamples, seed, floor)
    results, errors = [], []
    for tomogram, wanted in zip(tomograms, measures, strict=True):
        try:
            results.append(fitter.fit(tomogram, wanted))
        except PhotonsimError as error:
            errors.append(error)
            results.append(
                Reconstruction(kind, qubits, tomogram.group, problem=f"{error.problem} {error.cure}")
            )
        if progress:
            progress(len(results), len(tomograms))
    if len(errors) == len(results):
        where = f", tomogram {show_group(results[0].group)}" if len(results) > 1 else ""
        raise errors[0].at(Place(table.source + where))
    remarks = [*table.remarks, *_remarks(results, readings.not_poisson, fitter.unproven)]
    if target is not None and (lacking := sum("fidelity" not in wanted for wanted in measures)):
        remarks.append(f"{lacking} of the {len(results)} tomograms have no target.")
    shown = ("fidelity",) * (target is not None) + tuple(name for name in measures[0] if name != "fidelity")
    for doubt in doubts(remarks):
        warn(doubt)
    return Reconstructions(results, shown, tuple(remarks), seed)


def _kind_of_grid(target: Target | TargetOfGroup | None) -> Kind | None:
    """Whether the target suits only a two-qubit state, or only a one-qubit process."""
    if target is None or callable(target):
        return None
    suited: list[Kind] = []
    shapes: dict[Kind, int] = {"state": 2, "process": 1}
    for kind, qubits in shapes.items():
        with suppress(PhotonsimError):
            fidelity_with(target, kind, qubits, False)
            suited.append(kind)
    return suited[0] if len(suited) == 1 else None


def _measures(
    tomograms: list[Tomogram], target: Target | TargetOfGroup | None, kind: Kind, qubits: int, flip: bool
) -> list[Measures]:
    """What to compute for each tomogram. A wrong target is refused before any fit."""
    common: Measures = {"purity": purity} | (
        {"concurrence": concurrence} if (kind, qubits) == ("state", 2) else {}
    )

    def with_target(own: Target | None) -> Measures:
        return common if own is None else common | {"fidelity": fidelity_with(own, kind, qubits, flip)}

    if callable(target):
        return [with_target(target(tomogram.group)) for tomogram in tomograms]
    return [with_target(target)] * len(tomograms)


@dataclass
class _Fitter:
    kind: Kind
    qubits: int
    trace_preserving: bool
    poisson: bool
    resamples: int
    seed: int
    floor: float
    unproven: int = 0  # how many fits stopped short of their convergence test
    _last: tuple[bytes, Design] | None = None

    def design(self, tomogram: Tomogram) -> Design:
        """Neighbouring tomograms nearly always share their settings."""
        key = b"".join(kets.tobytes() for kets in (tomogram.project, tomogram.prepare) if kets is not None)
        if self._last is None or self._last[0] != key:
            self._last = key, Design(tomogram.project, tomogram.prepare, self.trace_preserving)
        return self._last[1]

    def fit(self, tomogram: Tomogram, measures: Measures) -> Reconstruction:
        design = self.design(tomogram)
        if tomogram.counts.sum() <= max(self.floor, 1e-12 * self.poisson):
            raise PhotonsimError("the tomogram is empty: all its counts are zero.", "Count for longer.")
        conditions = tomogram.exposure, tomogram.background
        fitted = estimate(design, tomogram.counts, *conditions)
        if fitted.empty:
            raise PhotonsimError("the tomogram holds nothing above the accidentals.", "Check --window.")
        samples = None
        if self.poisson and self.resamples:
            if self.resamples * design.rows > MAX_DRAWS:
                cure = f"Give at most {MAX_DRAWS // design.rows}."
                raise PhotonsimError(f"{self.resamples} resamples of {design.rows} rows are too many.", cure)
            # Keyed by the counts, so that neither --select nor the file's form changes the error bars.
            key = root_key(self.seed, f"reconstruct/{tomogram.counts.sum():.9g}")
            samples = resample(design, fitted, key, self.resamples, *conditions)
        values = {}
        for name, measure in measures.items():
            ends = None if samples is None else interval(measure(samples))
            values[name] = Measure(float(measure(fitted.matrix)), ends and (float(ends[0]), float(ends[1])))
        # Positivity pins the empty part of a matrix at zero, so its elements were not free to fit.
        pinned = int((np.linalg.eigvalsh(fitted.matrix) < 1e-8).sum()) ** 2
        freedom = int(fitted.degrees_of_freedom) + min(pinned, design.parameters - 1)
        self.unproven += not fitted.converged
        residuals, p_value = tomogram.counts - fitted.expected, None
        if self.poisson:
            residuals = deviance_residuals(tomogram.counts, fitted.expected)
            p_value = chance_of_worse(float(fitted.deviance), fitted.expected, design.rows - freedom)
        return Reconstruction(
            self.kind,
            self.qubits,
            tomogram.group,
            matrix=fitted.matrix,
            purity=values["purity"],
            fidelity=values.get("fidelity"),
            concurrence=values.get("concurrence"),
            deviance=float(fitted.deviance) if self.poisson else None,
            degrees_of_freedom=freedom,
            p_value=p_value,
            residuals={
                "line": tomogram.lines,
                "measured": tomogram.counts,
                "expected": fitted.expected,
                "residual": residuals,
            },
        )


def _remarks(results: list[Reconstruction], not_poisson: str, unproven: int) -> list[str]:
    def among(count: int) -> str:
        return f" in {count} of the {len(results)} tomograms" if len(results) > 1 else ""

    remarks = []
    if poor := [
        result
        for result in results
        if result.p_value is not None and result.p_value < POOR_FIT / len(results)
    ]:
        lines, sizes = (
            np.concatenate([one.residuals[name] for one in poor]) for name in ("line", "residual")
        )
        line, size = lines[abs(sizes).argmax()], abs(sizes).max()
        remarks.append(
            f"The counts stray further from the fit than counting noise explains{among(len(poor))} "
            f"(most on line {line}, by {size:.1f}σ). The error bars hold counting noise only, "
            "not drift or wrong settings."
        )
    if unproven:
        remarks.append(f"The fit stopped short of a proven maximum{among(unproven)}.")
    failed = [result for result in results if result.problem]
    remarks += [f"No result for {show_group(result.group)}: {result.problem}" for result in failed[:5]]
    if len(failed) > 5:
        remarks.append(f"No result for {len(failed) - 5} more tomograms.")
    unknown = [f"No error bars and no goodness of fit: {not_poisson}."] if not_poisson else []
    return [*unknown, *map(Doubt, remarks)]
