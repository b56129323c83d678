"""The harvest reconstruction, as the window and the command line see it."""

import functools

import numpy as np

from sra_desktop.assessment.pages import time_figure
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.sheet import Used
from sra_desktop.core.spec import Drawing, Handoff, Method, ModelSpec, TableSpec
from sra_desktop.models.crab.figures import MONTH_AXIS, by_sex, widths_against_model
from sra_desktop.models.crab.harvest.reconstruction import (
    LABELS,
    MARKET,
    HarvestInputs,
    HarvestSettings,
    market_table,
    monthly_means,
    prepare,
    read_logbook,
    reconstruct,
)
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.models.one_step import in_one_step, result_pages
from sra_desktop.models.tables import reading_of
from sra_desktop.plots.figure import Axis, Figure, Line, Points, floats
from sra_desktop.plots.layout import Table, column, listing, row

PROMPT = "Press Run to turn the logbook's yield into numbers of crabs."
NEXT = {"crab-equilibrium": "To equilibrium", "crab-monthly": "To sex-age model"}
LOGBOOK_HEADER = ("year", "month", "yield_kg", "effort")
MARKET_HEADER = ("year", "month", "sex", "width_cm")


def overview(inputs: HarvestInputs, result: Result) -> Drawing:
    data, series, time = inputs.data, result.series, inputs.data.step / 12
    widths = []
    for sex, observed, legal in zip(SEXES, data.market.width_cm, data.legal_cm, strict=True):
        smoothed = Line(time, series[f"width_{sex}_cm"].estimate, sex, "Smoothed", width=1.5)
        widths.append(widths_against_model(sex, time, observed, smoothed, legal))
    month = floats(data.step % 12 + 1)
    first = month[:12].argsort()
    ratio = (
        Points(month, data.market.share_female, "data", "Observed", 0.4, size=5),
        Line(month[first], series["share_female"].estimate[first], "female", "Mean"),
    )
    numbers = by_sex(time, [series[f"harvest_{sex}"].estimate for sex in SEXES])
    return row(
        column(*widths, time_figure("Harvest", "Crabs a month", numbers), weights=(4, 4, 5)),
        Figure("Sex ratio", MONTH_AXIS, Axis("Share of females", 0, 1), ratio, legend=True),
        weights=(7, 3),
    )


def output_page(_inputs: HarvestInputs, result: Result) -> Drawing:
    (sheet,) = result.tables.values()
    return listing([Table("Reconstructed harvest", sheet.header, sheet.rows)])


def draw_logbook(draft: Draft) -> Drawing:
    table, landed, effort = read_logbook(draft.tables[DATAFILE], reading_of(draft))
    time = table.step / 12
    return column(
        time_figure("Yield", "kg a month", [Line(time, landed, name="Yield", width=1.3)]),
        time_figure("Effort", "Effort", [Line(time, effort, "catch", "Effort", width=1.3)]),
    )


def draw_market(draft: Draft) -> Drawing:
    table = market_table(draft.tables[MARKET], reading_of(draft))
    widths, share = monthly_means(table)
    first = np.unique(table.step, return_index=True)[1]
    time = table.step[first] / 12
    means = by_sex(time, widths[:, first], points=True)
    females = Points(time, share[first], "data", "Share", size=4)
    return column(
        time_figure("Mean width", "cm", means, from_zero=False),
        time_figure("Share of females", "Share", [females]),
    )


def _used_of_logbook(draft: Draft) -> Used:
    sheet = draft.tables[DATAFILE]
    return read_logbook(sheet, reading_of(draft))[0].used_of(sheet)


def _used_of_market(draft: Draft) -> Used:
    table = market_table(draft.tables[MARKET], reading_of(draft))
    monthly_means(table)
    return table.used_of(draft.tables[MARKET])


def as_input(model: str, result: Result, _open: Draft) -> Draft:
    """A new parfile for the next model, with the settings that the two have in common."""
    (sheet,) = result.tables.values()
    shared = ["format", "name", "practice_data", "legal_size", "fishery"]
    if model == "crab-monthly":
        shared.append("weight")
    values = {key: value for key, value in result.inputs.draft.values.items() if key in shared}
    values["name"] = f"{result.name}, {model.removeprefix('crab-')}"  # which names its file
    return Draft(values | {"model": model, "datafile": sheet.name}, {("datafile",): sheet})


SPEC = ModelSpec(
    name="crab-harvest",
    settings=HarvestSettings,
    methods=(Method("auto", "Reconstruct", "Smooth the samples, and turn yield into numbers."),),
    tables=(
        TableSpec(DATAFILE, "Logbook", LOGBOOK_HEADER, draw_logbook, used=_used_of_logbook),
        TableSpec(MARKET, "Market samples", MARKET_HEADER, draw_market, used=_used_of_market),
    ),
    prepare=prepare,
    run=in_one_step(reconstruct),
    only_sums=True,
    labels=LABELS,
    status_line=lambda result: f"Reconstructed  |  {len(result.inputs.data.step)} months",
    pages=result_pages(PROMPT, {"Reconstruction": overview, "Output": output_page}),
    handoffs=tuple(Handoff(text, to, functools.partial(as_input, to)) for to, text in NEXT.items()),
    assumptions=(
        "The logbooks' yield is complete, and the market samples are typical of it.",
        "A month with no sample has the smoothed width, and its calendar month's sex ratio.",
    ),
)
