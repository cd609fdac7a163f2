"""One HTML page about a result, which needs no other file, no network and no script."""

import base64
import math

from photonsim.bench.arguments import File
from photonsim.bench.files.yaml_reader import MAX_BYTES
from photonsim.bench.plans import Axis, Range
from photonsim.common.text import file_stem
from photonsim.optics.declaring.kinds import Tolerance, spread_in_words
from photonsim.plots import report_html as html
from photonsim.plots.drawing import draw
from photonsim.plots.excerpt import Excerpt, as_result
from photonsim.plots.overview import Sweep, plot
from photonsim.plots.point import assignment, draw_point
from photonsim.results.result import Result, plan_of
from photonsim.studies.simulation.headline import SummaryColumn, merit_columns, rate_column, swept_columns

_MOST_ROWS = 50
_MOST_NOTEBOOK_ROWS = 8
_MOST_COLUMNS = 8
_MOST_CASES = 4
_TOO_LONG = (
    "This setup is longer than a setup file may be. In Python, pass open_result(DIR).bench to run, "
    "with the options above."
)


def report(result: Result | File) -> str:
    """The page that `photonsim report` writes, as HTML text. `result` may also be the folder of one.

    >>> from photonsim import run
    >>> "--seed 7" in report(run("hom-dip", seed=7))
    True
    """
    result = as_result(result)
    bench, grid = result.bench, plan_of(result).grid
    middle = tuple(size // 2 for size in grid.sweep_shape)
    sweep = Sweep(result) if grid.points > 1 else None
    sections = {
        "Remarks": html.bullets(result.remarks),
        "Results": _sweep(sweep) if sweep else _merits(Excerpt.at(result, middle)),
        "Optical table": html.picture(draw(bench), "svg", "The optical table"),
        "Rates": _rates(Excerpt.at(result, middle), sweep),
        "Tomography": _tomography(result, middle),
        "Parameters": _parameters(result),
        "Repeat this run": _repeat(result),
    }
    return html.page(bench.name, html.paragraph(bench.description) + html.note(_about(result)), sections)


def notebook_html(result: Result) -> str:
    """What Jupyter shows of a result: its figures of merit, its remarks and its plot."""
    shape = plan_of(result).grid.sweep_shape
    if math.prod(shape) > 1:
        numbers = _points_table(Sweep(result).excerpt, _MOST_NOTEBOOK_ROWS)
    else:
        numbers = _merits(Excerpt.at(result, (0,) * len(shape)))
    heading = html.paragraph(f"{result.bench.name}: {_about(result)}")
    return heading + html.bullets(result.remarks) + numbers + html.picture(plot(result), "png", "The plot")


def _about(result: Result) -> str:
    plan = plan_of(result)
    counts = "expected counts" if plan.exact else "random counts"
    points = f" at {plan.grid.points:,} points" * (plan.grid.points > 1)
    return f"Simulated, with {counts}{points}. Seed {plan.seed}."


def _merits(here: Excerpt) -> str:
    rows = [(column.title, column.text(0)) for column in (*swept_columns(here), *merit_columns(here))]
    if "coincidence_rate" in here:
        rows.append(("coincidence_rate (Hz)", f"{here.summary['coincidence_rate'][0]:.6g}"))
    return html.table(["quantity", "value"], rows) + _error_bars(here)


def _error_bars(result: Result) -> str:
    plan, words = plan_of(result), []
    if plan.bench.average_over:
        words.append(f"Averaged over {', '.join(plan.bench.average_over)}.")
    if not plan.exact:
        words.append("Error bars show one standard error.")
    if plan.resamples:
        words.append(f"For tomography they are 68% intervals from {plan.resamples} bootstrap resamples.")
    if plan.grid.builds > 1:
        words.append(f"The spread is the standard deviation over {plan.grid.builds} builds of the table.")
    return html.note(" ".join(words))


def _sweep(sweep: Sweep) -> str:
    picture = html.picture(sweep.figure(merit_columns(sweep.excerpt)), "png", "The figures of merit")
    numbers = html.details("The numbers", _points_table(sweep.excerpt, _MOST_ROWS))
    return picture + _error_bars(sweep.excerpt) + numbers


def _points_table(excerpt: Excerpt, most: int) -> str:
    points, everything = math.prod(excerpt.shape), plan_of(excerpt).grid.points
    shown = sorted({round(row * (points - 1) / (most - 1)) for row in range(most)})
    columns = [*swept_columns(excerpt), *merit_columns(excerpt)[:_MOST_COLUMNS]]
    rows = ([column.text(point) for column in columns] for point in shown)
    rest = f"{len(shown)} of {everything:,} points. The summary has them all." * (len(shown) < everything)
    return html.table([column.title for column in columns], rows) + html.note(rest)


def _where(here: Excerpt) -> str:
    settings = ", ".join(assignment(column, column.values[0]) for column in swept_columns(here))
    return f"In the middle of the sweep, at {settings}. " if plan_of(here).grid.points > 1 else ""


def _rates(here: Excerpt, sweep: Sweep | None) -> str:
    def row(rate: SummaryColumn) -> list[str]:
        by_chance = here.summary.get(f"accidentals_{rate.name}")
        return [rate.name, rate.text(0), "" if by_chance is None else f"{by_chance[0]:.4g}"]

    rates = [rate_column(here, channel.label) for channel in here.bench.channels]
    mean = "Each is the mean over the settings of a point." * (plan_of(here).grid.settings_per_point > 1)
    table = html.table(["channel", "rate (Hz)", "accidentals (Hz)"], map(row, rates))
    return (_rates_picture(sweep) if sweep else "") + html.note(_where(here) + mean) + table


def _rates_picture(sweep: Sweep) -> str:
    """The coincidences, or the singles if the figures of merit are those coincidences."""
    bench, plotted = sweep.excerpt.bench, {merit.name for merit in merit_columns(sweep.excerpt) if merit.unit}
    for channels in (bench.counting.channels, bench.channels):
        if rates := [
            rate_column(sweep.excerpt, item.label) for item in channels if item.label not in plotted
        ]:
            return html.picture(sweep.figure(rates), "png", "The rates over the sweep")
    return ""


def _tomography(result: Result, point: tuple[int, ...]) -> str:
    bench, sizes = result.bench, plan_of(result).grid.sizes
    if bench.tomography is None:
        return ""
    cases = math.prod(sizes[name] for name in bench.average_over)
    shown = min(cases, _MOST_CASES // bench.tomography.qubits)
    matrix = "Choi matrix C (input→output)" if bench.tomography.kind == "process" else "density matrix ρ"
    words = f"The counts as recorded, and the {matrix} reconstructed from {', '.join(bench.success_channels)}"
    words += "".join(
        f", with {label} corrected by {gates}" for label, gates in bench.analysis.correct.items()
    )
    words += "." + f" These are the first {shown} of {cases} cases." * (shown < cases)
    return html.note(_where(Excerpt.at(result, point)) + words) + "".join(
        html.picture(draw_point(result, point, case), "png", "Tomograms and the reconstructed matrix")
        for case in range(shown)
    )


def _parameters(result: Result) -> str:
    bench, grid = result.bench, plan_of(result).grid
    axes, rows = {**bench.sweep, **grid.cases}, []
    for name, value in grid.parameter_values().items():
        written = _steps(axes[name]) if name in axes else bench.parameters[name]
        if isinstance(written, Tolerance):
            written = f"{written.mean} {spread_in_words(written)}"
        rows.append((name, value, "" if written == value else str(written)))
    return html.table(["parameter", "value", "as written"], rows) if rows else ""


def _steps(axis: Axis) -> str:
    if isinstance(axis, Range):
        return f"from {axis.from_} to {axis.to}" + ", in equal ratios" * (axis.spacing == "log")
    return ", ".join(map(str, axis if len(axis) <= 8 else (*axis[:3], "…", axis[-1])))


def _repeat(result: Result) -> str:
    plan, stem = plan_of(result), file_stem(result.bench.name)
    setup, file = plan.attributes["setup"], f"{stem}-resolved.yaml"
    options = [f"--seed {plan.seed}", f"--backend {file_stem(plan.backend)}"]
    if plan.exact:
        options.append("--exact")
    elif result.bench.tomography:
        options.append(f"--resamples {plan.resamples}")
    address = "data:application/yaml;base64," + base64.b64encode(setup.encode()).decode()
    return (
        html.paragraph(
            f"This is a run of photonsim {plan.attributes['photonsim_version']}. With that version, "
            f"save the setup below as {file}, and this command gives the same counts:"
        )
        + html.code(f"photonsim run {file} {' '.join(options)}", "command")
        + html.note(_TOO_LONG * (len(setup.encode()) > MAX_BYTES))
        + html.download(address, file)
        + html.details("The resolved setup", html.code(setup, "setup"))
    )
