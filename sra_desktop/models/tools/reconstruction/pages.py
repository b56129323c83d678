"""The reconstruction's pictures. They need no run, so they follow the rules as they are typed."""

import numpy as np

from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.tools.reconstruction.histories import Histories, ReconstructionInputs
from sra_desktop.models.tools.reconstruction.records import Records
from sra_desktop.models.tools.reconstruction.settings import SCENARIOS
from sra_desktop.models.yearly_tables import reading_of
from sra_desktop.plots.figure import (
    Bars,
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    floats,
    year_axis,
)
from sra_desktop.plots.layout import Message, Table, column, rows_of
from sra_desktop.util.formatting import rounded

PALE = 0.38
MAX_COLUMNS_DRAWN = 9


def _colour(index: int) -> str:
    return f"series_{index % 8 + 1}"


def _stack(data: Histories, scenario: str) -> list[Layer]:
    """The sectors' catches as stacked bars.

    Bars start at zero, so the tallest comes first. A pale bar is blanked out before it is drawn,
    lest the one behind show through.
    """
    year, catches = floats(data.year), data.scenarios[scenario]
    tops, layers = catches.catch.cumsum(axis=0), list[Layer]()
    for i in reversed(range(len(data.sectors))):
        name, colour = data.sectors[i].capitalize(), _colour(i)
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
    axis = axis_from_zero("Catch (t)", [catches.catch.sum(axis=0) for catches in shown])
    return Figure(title, year_axis(data.year), axis, tuple(layers), legend, link="year")


def _totals(data: Histories) -> Figure:
    lines = [
        Line(
            floats(data.year), data.scenarios[name].catch.sum(axis=0), colour, name.title(), **style
        )
        for name, colour, style in (
            ("low", "future", {"dashed": True}),
            ("high", "crashed", {"dashed": True}),
            ("middle", "estimate", {}),
        )
    ]
    axis = axis_from_zero("Catch (t)", [line.y for line in lines])
    return Figure("Scenarios", year_axis(data.year), axis, tuple(lines), True, link="year")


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
    axis = axis_from_zero("Catch (t a month)", [line.y])
    return Figure("Monthly catch, middle scenario", year_axis(series.time), axis, (line,))


def output_page(inputs: ReconstructionInputs, _result: Result | None) -> Drawing:
    data = inputs.data
    columns: dict[str, Floats] = {
        f"{name.capitalize()} ": catch  # the space keeps a sector called "total" apart
        for name, catch in zip(data.sectors, data.scenarios["middle"].catch, strict=True)
    }
    totals = {"Total": "middle"} | ({"Low": "low", "High": "high"} if data.varied else {})
    columns |= {label: data.scenarios[name].catch.sum(axis=0) for label, name in totals.items()}
    rows = tuple(
        (str(year), *(rounded(values[i], 4) for values in columns.values()))
        for i, year in enumerate(data.year)
    )
    header = ("Year", *map(str.strip, columns))
    return column(Table("Catch (t)", header, rows), weights=[0], scrolls=True)


def draw_records(draft: Draft) -> Drawing:
    records, figures = Records(draft.tables["datafile",], reading_of(draft)), []
    for i, heading in enumerate(records.headings[:MAX_COLUMNS_DRAWN]):
        values = records.column(heading)
        known = np.isfinite(values)
        points = Points(floats(records.year)[known], values[known], _colour(i), heading, size=5)
        axis = axis_from_zero("", [values])
        figures.append(Figure(heading, year_axis(records.year), axis, (points,)))
    if not figures:
        return Message("Add a column for each series of records, surveys or proxies.")
    return column(*rows_of(figures, 1 if len(figures) < 4 else 2))
