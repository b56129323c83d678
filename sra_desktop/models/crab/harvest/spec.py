"""The harvest reconstruction, as the window and the command line see it."""

import functools

import numpy as np

from sra_desktop.assessment.figures import time_figure
from sra_desktop.core.inputs import Draft
from sra_desktop.core.progress import at_once
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Handoff, Method, ModelSpec, Page, TableSpec
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.stock_rows import one_series
from sra_desktop.models.crab.figures import MONTH_AXIS, by_sex, widths_against_model
from sra_desktop.models.crab.harvest.market import market_rows, monthly_means
from sra_desktop.models.crab.harvest.reconstruction import (
    LABELS,
    MARKET,
    HarvestInputs,
    HarvestSettings,
    prepare,
    read_logbook,
    reconstruct,
)
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.models.yearly_tables import reading_of
from sra_desktop.plots.figure import Axis, Figure, Line, Points, floats
from sra_desktop.plots.layout import Message, Table, column, row

WAITING = Message("Press Run to turn the logbook's yield into numbers of crabs.")


def overview(inputs: HarvestInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    data, series, time = inputs.data, result.series, inputs.data.step / 12
    widths = [
        widths_against_model(
            sex,
            time,
            observed,
            Line(time, series[f"width_{sex}_cm"].estimate, sex, "Smoothed", width=1.5),
            legal,
        )
        for sex, observed, legal in zip(SEXES, data.market.width_cm, data.legal_cm, strict=True)
    ]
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


def output_page(_inputs: HarvestInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    (sheet,) = result.tables.values()
    return column(
        Table("Reconstructed harvest", sheet.header, sheet.rows), weights=[0], scrolls=True
    )


def draw_logbook(draft: Draft) -> Drawing:
    table, landed, effort = read_logbook(one_series(draft.tables["datafile",], reading_of(draft)))
    return column(
        time_figure(
            "Yield", "kg a month", [Line(table.step / 12, landed, name="Yield", width=1.3)]
        ),
        time_figure(
            "Effort", "Effort", [Line(table.step / 12, effort, "catch", "Effort", width=1.3)]
        ),
    )


def draw_market(draft: Draft) -> Drawing:
    table = DatedTable(market_rows(draft.tables[MARKET], reading_of(draft)))
    widths, share = monthly_means(table)
    first = np.unique(table.step, return_index=True)[1]
    time = table.step[first] / 12
    return column(
        time_figure(
            "Mean width", "cm", by_sex(time, widths[:, first], points=True), from_zero=False
        ),
        time_figure(
            "Share of females", "Share", [Points(time, share[first], "data", "Share", size=4)]
        ),
    )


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
        TableSpec(("datafile",), "Logbook", ("year", "month", "yield_kg", "effort"), draw_logbook),
        TableSpec(MARKET, "Market samples", ("year", "month", "sex", "width_cm"), draw_market),
    ),
    prepare=prepare,
    run=lambda inputs, _threads: at_once(functools.partial(reconstruct, inputs)),
    only_sums=True,
    labels=LABELS,
    status_line=lambda result: f"Reconstructed  |  {len(result.inputs.data.step)} months",
    pages=(Page("Reconstruction", overview), Page("Output", output_page)),
    handoffs=(
        Handoff(
            "To equilibrium", "crab-equilibrium", functools.partial(as_input, "crab-equilibrium")
        ),
        Handoff("To sex-age model", "crab-monthly", functools.partial(as_input, "crab-monthly")),
    ),
    assumptions=(
        "The logbooks' yield is complete, and the market samples are typical of it.",
        "A month with no sample has the smoothed width, and its calendar month's sex ratio.",
    ),
)
