"""CPUE standardisation as the window sees it: the index, its steps and the residuals."""

import itertools
import statistics

import numpy as np

from sra_desktop.assessment.pages import xy_figure
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result, Run
from sra_desktop.core.spec import Drawing, Method, ModelSpec
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.one_step import result_pages
from sra_desktop.models.tools import handoff, logbook
from sra_desktop.models.tools.standardisation import inputs as glm
from sra_desktop.models.tools.standardisation.summary import LABELS, caveat, status_line, step_names
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Figure, Line, Points, axis_around, floats, guide, year_axis
from sra_desktop.plots.layout import Table, column, listing, row, rows_of, with_caveat
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import rounded

MAX_POINTS = 3000
COLOURS = ("estimate", "crashed", "future", "living", "female", "prior", "yolk_edge", "data")


def _regions(result: Result) -> Figure:
    rows, lines = result.tables["regional_index"].rows, []
    for i, (name, group) in enumerate(itertools.groupby(rows, lambda cells: cells[0])):
        year, index = np.array([cells[1:3] for cells in group], float).T
        lines.append(Line(year, index, COLOURS[i % len(COLOURS)], name, dashed=i >= len(COLOURS)))
    x = year_axis(np.concatenate([line.x for line in lines]))
    return xy_figure("By region", x, "Index (mean 1)", lines, legend=len(lines) <= 12, verdict=True)


def index_page(result: Result) -> Drawing:
    index, nominal = result.series["cpue"], result.series["nominal"]
    band = plot.band_and_line(index, "estimate", "")[0]
    layers = (band, *logbook.against_nominal(index, nominal, "Standardised"))
    top = np.fmin(index.high, 3 * index.estimate)
    y = plot.axis_from_zero("Index (mean 1)", [top, nominal.estimate])
    title = "Index, with its 95% interval"
    figures = [Figure(title, year_axis(index.time), y, layers, legend=True, verdict=True)]
    if "regional_index" in result.tables:
        figures.append(_regions(result))
    return with_caveat(column(*figures), caveat(result))


def _step_table(result: Result) -> Table:
    steps, rows = result.tables["steps"].rows, []
    deviance, logs = [float(step[2]) for step in steps], np.log(result.arrays["index_by_step"])
    for i, (name, parameters, _, converged) in enumerate(steps):
        fall = (deviance[i - 1] - deviance[i]) / (deviance[0] or 1)
        changes = (f"{fall:.1%}", f"{np.abs(np.expm1(logs[i] - logs[i - 1])).max():.1%}")
        name += "" if converged == "true" else " (not converged)"
        rows.append((name, parameters, rounded(deviance[i], 5), *(changes if i else ("", ""))))
    header = ("Term added", "Parameters", "Deviance", "Deviance removed", "Most the index moves")
    return Table("Steps", header, tuple(rows))


def step_page(result: Result) -> Drawing:
    time, indices = result.series["cpue"].time, result.arrays["index_by_step"]
    x, y, figures = year_axis(time), plot.axis_from_zero("Index", [indices]), []
    for i, name in enumerate(step_names(result.inputs)):
        lines = [Line(time, indices[i], name="After" if i else "Index")]
        if i > 0:
            lines.insert(0, Line(time, indices[i - 1], "crashed", "Before", width=1.5, dashed=True))
        title = f"+ {name}" if i else f"{name} alone"
        figures.append(Figure(title, x, y, tuple(lines), legend=i == 1))
    rows = rows_of(figures, min(len(figures), 2 if len(figures) <= 4 else 3))
    page = column(*rows, _step_table(result), weights=[*[1] * len(rows), 0])
    return with_caveat(page, caveat(result))


def _against_normal(residual: Floats) -> Figure:
    count = len(residual)
    normal = statistics.NormalDist()
    limit = -normal.inv_cdf(0.5 / count)
    expected = np.linspace(-limit, limit, min(count, 150))
    observed = np.quantile(residual, [normal.cdf(z) for z in expected], method="hazen")
    layers = guide(expected, expected), Points(expected, observed, name="Residuals", size=4)
    x, y = axis_around("Normal quantile", [expected]), axis_around("Residual", [observed, expected])
    return Figure("Against a normal distribution", x, y, layers)


def _against_fitted(log_fitted: Floats, residual: Floats) -> Figure:
    sample = np.random.default_rng(0).choice(len(residual), min(len(residual), MAX_POINTS), False)
    fitted, shown = log_fitted[sample], residual[sample]
    x = axis_around("Log of the fitted catch", [fitted])
    layers = Points(fitted, shown, "living", "Residuals", 0.4, size=3), guide([x.low, x.high], 0)
    title = "Against the fit"
    if len(residual) > MAX_POINTS:
        title += f" ({MAX_POINTS:,} at random)"
    return Figure(title, x, axis_around("Residual", [shown]), layers)


def _by_year(year: Floats, residual: Floats) -> Figure:
    years = np.unique(year)
    levels = [0.05, 0.25, 0.5, 0.75, 0.95]
    spread = np.array([np.quantile(residual[year == one], levels) for one in years]).T
    layers = (
        plot.Band(years, spread[0], name="90%", opacity=0.12, high=spread[4]),
        plot.Band(years, spread[1], name="50%", opacity=0.25, high=spread[3]),
        Line(years, spread[2], name="Median"),
        guide(years, 0),
    )
    return Figure("By year", year_axis(years), axis_around("Residual", [spread]), layers, True)


def residual_page(result: Result) -> Drawing:
    residual = result.arrays["residual"]
    year = result.inputs.data.index[0].values[result.arrays["row"].astype(np.int64)]
    x = axis_around("Scaled deviance residual", [floats(np.quantile(residual, [0.001, 0.999]))])
    bars = plot.histogram(residual, x, "living", "Residuals")
    spread = xy_figure("Residuals", x, "% of records", [bars])
    return column(
        row(spread, _against_normal(residual)),
        row(_against_fitted(result.arrays["log_fitted"], residual), _by_year(year, residual)),
    )


def output_page(result: Result) -> Drawing:
    titles = {"index": "Annual index", "monthly_index": "By month", "regional_index": "By region"}
    tables = []
    for name, title in titles.items():
        if sheet := result.tables.get(name):
            rows = [(*r[:-2], *(rounded(float(v or "nan"), 4) for v in r[-2:])) for r in sheet.rows]
            tables.append(Table(title, sheet.header, tuple(rows)))
    return with_caveat(listing(tables), caveat(result))


PAGES = {"Index": index_page, "Steps": step_page, "Residuals": residual_page, "Output": output_page}


def run(inputs: glm.StandardisationInputs, _threads: int | None) -> Run:
    # Imported here, since scipy is slow to load.
    from sra_desktop.models.tools.standardisation.run import standardise

    return standardise(inputs)


def send(result: Result, current: Draft) -> Draft:
    """The SRA's draft with this index. One with a caveat is refused: the SRA would not show it."""
    if caveat(result):
        raise InputError("this index is not sound enough to send", result.warnings[0])
    if "index" not in result.tables:
        cure = "Too few years have all the usual months. Set glm.index to year, with a month term."
        raise InputError("there is no annual index to send", cure)
    return handoff.index_to_sra(result, current)


SPEC = ModelSpec(
    name="cpue-standardisation",
    settings=glm.StandardisationSettings,
    methods=(Method("auto", "Fit", "Fit the GLM, adding its terms one at a time."),),
    tables=(logbook.logbook_table("year", "month", "fisher", "catch", "effort"),),
    prepare=glm.prepare,
    run=run,
    labels=LABELS,
    status_line=status_line,
    pages=result_pages("Press Run to fit the GLM.", PAGES),
    caveat=caveat,
    handoffs=(handoff.send_button(send),),
    assumptions=(
        "Whatever changes catch rates, other than abundance, is among the terms or the offsets.",
        "Records are independent. Where they are not, the errors shown are too small.",
    ),
)
