"""The equilibrium model's pages."""

import numpy as np

from sra_desktop.assessment.figures import heights, time_figure
from sra_desktop.assessment.pages import reading
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.crab.equilibrium.estimators import LABELS, verdicts
from sra_desktop.models.crab.equilibrium.inputs import EquilibriumInputs
from sra_desktop.models.crab.verdict import verdict_reading
from sra_desktop.plots.figure import (
    Band,
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    band_and_line,
    floats,
    guide,
)
from sra_desktop.plots.layout import Headline, Message, column, quantity_table, row

WAITING = Message("Press Run to turn mean widths into mortality.")


def _dots(x: Floats | Integers, y: Floats, sex: str, name: str = "") -> Points:
    return Points(floats(x), y, sex, name or f"{sex.title()}s", hollow=sex == "male")


def _by_year(
    inputs: EquilibriumInputs,
    result: Result,
    name: str,
    title: str,
    unit: str,
    assumed: float,
    called: str = "Assumed",
) -> Figure:
    years = np.concatenate([sex.year for sex in inputs.data.sexes])
    layers: list[Layer] = [guide([years.min(), years.max()], assumed, name=called)]
    for sex in inputs.data.sexes:
        series = result.series[f"{name}_{sex.name}"]
        layers.append(Line(series.time, series.estimate, sex.name, opacity=0.5, width=1))
        layers.append(_dots(series.year, series.estimate, sex.name))
    return time_figure(title, unit, layers, from_zero=False, link="")


def _against_effort(inputs: EquilibriumInputs, result: Result) -> Figure:
    layers: list[Layer] = []
    for sex in inputs.data.sexes:
        if (line := result.arrays.get(f"regression_{sex.name}")) is not None:
            layers += [
                Band(line[0], line[2], sex.name, opacity=0.15, high=line[3]),
                Line(line[0], line[1], sex.name),
            ]
        layers.append(
            _dots(sex.effort, result.series[f"total_mortality_{sex.name}"].estimate, sex.name)
        )
    x = axis_from_zero(f"Effort ({inputs.settings.fishery.effort_unit})", [k.x for k in layers])
    return Figure(
        "a  Z against effort", x, axis_from_zero("Per year", heights(layers)), tuple(layers), True
    )


def four_views(inputs: EquilibriumInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    biology = inputs.settings.biology
    b, c, d = (
        _by_year(inputs, result, *view)
        for view in (
            ("catchability", "b  Catchability q", "F per unit of effort", inputs.data.catchability),
            ("natural_mortality", "c  Natural mortality", "Per year", biology.natural_mortality),
            ("growth_linf_cm", "d  L∞", "cm", biology.growth_linf_cm),
        )
    )
    return column(row(_against_effort(inputs, result), b), row(c, d))


def fishing_page(inputs: EquilibriumInputs, result: Result | None) -> Drawing:
    """F by year against M, which is the report's verdict."""
    if result is None or not any(name.startswith("fishing_") for name in result.series):
        return WAITING
    m, found = inputs.settings.biology.natural_mortality, verdicts(inputs, result.quantities)
    figure = _by_year(inputs, result, "fishing_mortality", "F, as Z less M", "Per year", m, "M")
    readings = [
        reading(
            f"Recent F, {s}s", result.quantities[f"mean_fishing_mortality_{s}"], "{:.2f}".format
        )
        for s in found
    ]
    return column(Headline((*readings, verdict_reading(found, m))), figure, weights=(0, 1))


def width_page(inputs: EquilibriumInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    figures = []
    for sex in inputs.data.sexes:
        layers: list[Layer] = [guide(sex.year, sex.sizes.knife_edge, name="Knife edge")]
        layers.append(Points(sex.sizes.year, sex.sizes.mean, "data", "Observed"))
        if fit := result.series.get(f"predicted_width_cm_{sex.name}"):
            layers.append(Line(fit.time, fit.estimate, sex.name, "From effort"))
        figures.append(time_figure(f"Mean width, {sex.name}s", "cm", layers, from_zero=False))
    return column(*figures)


def change_page(inputs: EquilibriumInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    rows = []
    for sex in inputs.data.sexes:
        if steps := result.series.get(f"stepped_mortality_{sex.name}"):
            yearly, width = (
                result.series[f"{n}_{sex.name}"] for n in ("total_mortality", "stepped_width_cm")
            )
            rates = [
                *band_and_line(steps, sex.name, "Stepped"),
                Points(yearly.time, yearly.estimate, "data", "Equilibrium", size=5),
            ]
            widths = [
                Line(width.time, width.estimate, sex.name, "Fit"),
                Points(width.time, sex.sizes.mean, "data", "Observed", size=5),
            ]
            rows.append(
                row(
                    time_figure(f"Z, {sex.name}s", "Per year", rates, link=""),
                    time_figure(f"Mean width, {sex.name}s", "cm", widths, from_zero=False, link=""),
                )
            )
    return column(
        *rows, quantity_table(result, LABELS, ""), weights=[1] * len(rows) + [0], scrolls=True
    )
