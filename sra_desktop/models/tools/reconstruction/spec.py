"""The catch reconstruction in the window. Its pictures follow the rules as they are typed."""

import numpy as np

from sra_desktop.assessment.pages import time_figure
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.sheet import Used
from sra_desktop.core.spec import Drawing, Method, ModelSpec, Page, TableSpec
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.one_step import in_one_step
from sra_desktop.models.tables import reading_of
from sra_desktop.models.tools.handoff import catch_to_sra, send_button
from sra_desktop.models.tools.reconstruction.histories import (
    LABELS,
    Histories,
    ReconstructionInputs,
    prepare,
    reconstruct,
)
from sra_desktop.models.tools.reconstruction.step import SCENARIOS, ReconstructionSettings, Records
from sra_desktop.parfile.validation import checked
from sra_desktop.plots.figure import (
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    floats,
    series_colour,
    year_axis,
)
from sra_desktop.plots.layout import Message, Table, column, listing, rows_of
from sra_desktop.util.formatting import rounded

PALE = 0.38
MAX_COLUMNS_DRAWN = 9


def _stack(data: Histories, scenario: str) -> list[Layer]:
    """The sectors' catches as stacked bars.

    Bars start at zero, so the tallest comes first. A pale bar is blanked out before it is drawn,
    lest the one behind show through.
    """
    year, catches = floats(data.year), data.scenarios[scenario]
    tops, layers = catches.catch.cumsum(axis=0), list[Layer]()
    for i in reversed(range(len(data.sectors))):
        name, colour = data.sectors[i].capitalize(), series_colour(i)
        filled = catches.catch[i] - catches.recorded[i]
        has_fill, has_record = filled > 0, catches.recorded[i] > 0
        key = name if has_record.any() else f"{name}, filled"
        layers += [
            Bars(year[has_fill], tops[i, has_fill], "paper"),
            Bars(year[has_fill], tops[i, has_fill], colour, f"{name}, filled", PALE),
            Bars(year[has_record], (tops[i] - filled)[has_record], colour, key),
        ]
    return [layer for layer in layers if len(layer.x)]


def stacked(data: Histories, scenario: str, title: str) -> Figure:
    layers = _stack(data, scenario)
    names = {layer.name for layer in layers}
    keys = [name.capitalize() for name in data.sectors]
    legend = tuple(key if key in names else f"{key}, filled" for key in keys)
    shown = data.scenarios.values()
    axis = axis_from_zero("Catch (t)", [catches.total for catches in shown])
    return Figure(title, year_axis(data.year), axis, tuple(layers), legend, link="year")


def _totals(data: Histories) -> Figure:
    lines = [
        Line(floats(data.year), data.scenarios[n].total, colour, n.title(), dashed=n != "middle")
        for n, colour in (("low", "future"), ("high", "crashed"), ("middle", "estimate"))
    ]
    return time_figure("Scenarios", "Catch (t)", lines)


def overview(inputs: ReconstructionInputs, _result: Result | None) -> Drawing:
    figure = stacked(inputs.data, "middle", "By sector: rules filled in the pale bars")
    return column(figure, _totals(inputs.data), weights=(3, 2)) if inputs.data.varied else figure


def scenarios_page(inputs: ReconstructionInputs, _result: Result | None) -> Drawing:
    if not inputs.data.varied:
        return Message("Every rule applies in all scenarios, so the three are the same.")
    return column(*(stacked(inputs.data, name, name.title()) for name in SCENARIOS))


def months_page(_inputs: ReconstructionInputs, result: Result | None) -> Drawing:
    if result is None or "monthly_catch" not in result.series:
        return Message("Add a months rule and press Run to split the years into months.")
    series = result.series["monthly_catch"]
    line = Line(series.time, series.estimate, name="Catch", width=1.3)
    return time_figure("Monthly catch, middle scenario", "Catch (t a month)", [line], link="")


def output_page(inputs: ReconstructionInputs, _result: Result | None) -> Drawing:
    data = inputs.data
    columns: dict[str, Floats] = {
        f"{name.capitalize()} ": catch  # the space keeps a sector called "total" apart
        for name, catch in zip(data.sectors, data.scenarios["middle"].catch, strict=True)
    }
    totals = {"Total": "middle"} | ({"Low": "low", "High": "high"} if data.varied else {})
    columns |= {label: data.scenarios[name].total for label, name in totals.items()}
    rows = tuple(
        (str(year), *(rounded(values[i], 4) for values in columns.values()))
        for i, year in enumerate(data.year)
    )
    header = ("Year", *map(str.strip, columns))
    return listing([Table("Catch (t)", header, rows)])


def draw_records(draft: Draft) -> Drawing:
    records, figures = Records(draft.tables["datafile",], reading_of(draft)), []
    for i, heading in enumerate(records.headings[:MAX_COLUMNS_DRAWN]):
        values = records.column(heading)
        known = np.isfinite(values)
        points = Points(
            floats(records.year)[known], values[known], series_colour(i), heading, size=5
        )
        axis = axis_from_zero("", [values])
        figures.append(Figure(heading, year_axis(records.year), axis, (points,)))
    if not figures:
        return Message("Add a column for each series of records, surveys or proxies.")
    return column(*rows_of(figures, 1 if len(figures) < 4 else 2))


def status_line(result: Result) -> str:
    years, filled = len(result.inputs.data.year), result.quantities["filled_share"].estimate
    return f"Reconstructed  |  {years} years  |  {filled:.0%} filled"


def _used(draft: Draft) -> Used:
    return prepare(checked(ReconstructionSettings, draft.values), draft.tables)[0].used


SPEC = ModelSpec(
    name="catch-reconstruction",
    settings=ReconstructionSettings,
    methods=(Method("auto", "Reconstruct", "Apply the rules in order, in each scenario."),),
    tables=(TableSpec(DATAFILE, "Records", ("year", "commercial_t"), draw_records, used=_used),),
    prepare=prepare,
    run=in_one_step(reconstruct),
    only_sums=True,
    labels=LABELS,
    status_line=status_line,
    pages=(
        Page("History", overview),
        Page("Scenarios", scenarios_page),
        Page("Months", months_page),
        Page("Output", output_page),
    ),
    handoffs=(send_button(catch_to_sra),),
    assumptions=(
        "Catches that were not recorded are as the rules make them. They are not observations.",
    ),
)
