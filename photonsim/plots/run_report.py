"""The report of a run or a sweep, and its display in a notebook."""

from photonsim.bench.files.yaml_reader import MAX_BYTES
from photonsim.bench.plans import Axis, Range
from photonsim.common.text import file_stem
from photonsim.optics.declaring.kinds import Tolerance, spread_in_words
from photonsim.plots import report_html as html
from photonsim.plots.drawing import draw
from photonsim.plots.excerpt import Excerpt
from photonsim.plots.overview import Sweep, plot
from photonsim.plots.point import assignment, draw_point
from photonsim.plots.sliders import script, sliders
from photonsim.plots.tables import merits_table, point_tables, rates_table, sweep_tables, truth_table
from photonsim.plots.tomograms import case_count
from photonsim.results.result import Result, plan_of
from photonsim.studies.simulation.headline import main_rate_columns, rate_column, swept_columns

_MOST_ROWS = 50
_MOST_NOTEBOOK_ROWS = 8
_MOST_CHANNELS = 100
_MOST_NOTEBOOK_CHANNELS = 16
_MOST_CASES = 4
_TOO_LONG = (
    "This setup is longer than a setup file may be. In Python, pass open_result(DIR).bench to run, "
    "with the options above."
)


def run_report(result: Result) -> str:
    bench, grid = result.bench, plan_of(result).grid
    middle = tuple(size // 2 for size in grid.sweep_shape)
    sweep = Sweep(result) if grid.points > 1 else None
    here = Excerpt.at(result, middle)
    sections = {
        "Remarks": html.bullets(result.remarks),
        "Results": _sweep(result, sweep) if sweep else _point(here),
        "Optical table": html.picture(draw(bench), "svg", "The optical table"),
        "Rates": _rates(here, sweep),
        "Tomography": _tomography(result, middle),
        "Parameters": _parameters(result),
        "Repeat this run": _repeat(result),
    }
    introduction = html.paragraph(bench.description) + html.note(_about(result))
    return html.page(bench.name, introduction, sections, script() if sweep else "")


def run_notebook_html(result: Result) -> str:
    grid = plan_of(result).grid
    if grid.points > 1:
        tables = sweep_tables(result, _MOST_NOTEBOOK_ROWS)
    else:
        tables = point_tables(Excerpt.at(result, (0,) * len(grid.sweep_shape)), _MOST_NOTEBOOK_CHANNELS)
    numbers = "".join(map(html.text_table, tables)) + _error_bars(result)
    heading = html.paragraph(f"{result.bench.name}: {_about(result)}")
    return heading + html.bullets(result.remarks) + numbers + html.picture(plot(result), "png", "The plot")


def _about(result: Result) -> str:
    plan = plan_of(result)
    counts = "expected counts" if plan.exact else "random counts"
    points = f" at {plan.grid.points:,} points" * (plan.grid.points > 1)
    return f"Simulated, with {counts}{points}. Seed {plan.seed}."


def _point(here: Excerpt) -> str:
    picture = "" if here.bench.tomography else html.picture(plot(here), "png", "The plot")
    return (
        html.text_table(merits_table(here)) + html.text_table(truth_table(here)) + picture + _error_bars(here)
    )


def _error_bars(result: Result) -> str:
    plan, words = plan_of(result), []
    if plan.bench.average_over:
        words.append(f"Averaged over {', '.join(plan.bench.average_over)}.")
    if not plan.exact:
        words.append("Error bars show one standard error.")
    if plan.resamples:
        words.append(f"For tomography they are 68% intervals from {plan.resamples} bootstrap resamples.")
    if plan.grid.builds > 1:
        words.append(f"The spread is the standard deviation over {plan.grid.builds} builds of the setup.")
    return html.note(" ".join(words))


def _sweep(result: Result, sweep: Sweep) -> str:
    picture = html.picture(sweep.overview(), "png", "The figures of merit")
    numbers = html.details("The numbers", "".join(map(html.text_table, sweep_tables(result, _MOST_ROWS))))
    return picture + _error_bars(result) + numbers + sliders(result)


def _where(here: Excerpt) -> str:
    settings = ", ".join(assignment(column, column.values[0]) for column in swept_columns(here))
    return f"In the middle of the sweep, at {settings}. " if plan_of(here).grid.points > 1 else ""


def _rates(here: Excerpt, sweep: Sweep | None) -> str:
    mean = "Each is the mean over the settings of a point." * (plan_of(here).grid.settings_per_point > 1)
    table = html.text_table(rates_table(here, _MOST_CHANNELS))
    return (_rates_picture(sweep) if sweep else "") + html.note(_where(here) + mean) + table


def _rates_picture(sweep: Sweep) -> str:
    """The coincidences, or the singles if the figures of merit are those coincidences."""
    excerpt = sweep.excerpt
    plotted = {column.name for column in sweep.overview_columns() if column.is_rate}
    singles = [rate_column(excerpt, name) for name in excerpt.bench.detectors]
    for columns in (main_rate_columns(excerpt), singles):
        if rates := [column for column in columns if column.name not in plotted]:
            return html.picture(sweep.figure(rates), "png", "The rates over the sweep")
    return ""


def _tomography(result: Result, point: tuple[int, ...]) -> str:
    bench = result.bench
    if bench.tomography is None:
        return ""
    cases = case_count(result)
    shown = min(cases, max(_MOST_CASES // bench.tomography.qubits, 1))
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
    return (
        html.paragraph(
            f"This is a run of photonsim {plan.attributes['photonsim_version']}. With that version, "
            f"save the setup below as {file}, and this command gives the same counts:"
        )
        + html.code(f"photonsim run {file} {' '.join(options)}", "command")
        + html.note(_TOO_LONG * (len(setup.encode()) > MAX_BYTES))
        + html.setup_file(setup, file)
    )
