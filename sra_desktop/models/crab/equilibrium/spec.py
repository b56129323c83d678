"""The equilibrium model as the window sees it: its pages and its sliders."""

import numpy as np

from sra_desktop.assessment.pages import heights, reading, time_figure
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Explorer, Method, ModelSpec, Slider
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.crab.equilibrium.estimators import (
    LABELS,
    EquilibriumInputs,
    EquilibriumSettings,
    prepare,
    solve,
    verdicts,
)
from sra_desktop.models.crab.figures import verdict_reading
from sra_desktop.models.crab.records import MEASURED, records_page
from sra_desktop.models.dispatch import changed
from sra_desktop.models.one_step import in_one_step, result_pages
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
from sra_desktop.plots.layout import Headline, Message, column, listing, quantity_table, row

PROMPT = "Press Run to turn mean widths into mortality."


def _dots(x: Floats | Integers, y: Floats, sex: str) -> Points:
    return Points(floats(x), y, sex, f"{sex.title()}s", hollow=sex == "male")


def _yearly_figure(
    inputs: EquilibriumInputs, result: Result, name: str, title: str, unit: str, assumed: float
) -> Figure:
    """A quantity by year for each sex, against the value that is assumed. F is set against M."""
    called = "M" if name == "fishing_mortality" else "Assumed"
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
        z = result.series[f"total_mortality_{sex.name}"].estimate
        layers.append(_dots(sex.effort, z, sex.name))
    x = axis_from_zero(f"Effort ({inputs.settings.fishery.effort_unit})", [k.x for k in layers])
    y = axis_from_zero("Per year", heights(layers))
    return Figure("a  Z against effort", x, y, tuple(layers), legend=True)


def four_views(inputs: EquilibriumInputs, result: Result) -> Drawing:
    biology = inputs.settings.biology
    b, c, d = (
        _yearly_figure(inputs, result, *view)
        for view in (
            ("catchability", "b  Catchability q", "F per unit of effort", inputs.data.catchability),
            ("natural_mortality", "c  Natural mortality", "Per year", biology.natural_mortality),
            ("growth_linf_cm", "d  L∞", "cm", biology.growth_linf_cm),
        )
    )
    return column(row(_against_effort(inputs, result), b), row(c, d))


def fishing_page(inputs: EquilibriumInputs, result: Result) -> Drawing:
    """F by year against M, which is the report's verdict."""
    if not any(name.startswith("fishing_") for name in result.series):
        return Message(PROMPT)
    m, found = inputs.settings.biology.natural_mortality, verdicts(inputs, result.quantities)
    figure = _yearly_figure(inputs, result, "fishing_mortality", "F, as Z less M", "Per year", m)
    recent = {sex: result.quantities[f"mean_fishing_mortality_{sex}"] for sex in found}
    readings = [reading(f"Recent F, {sex}s", f, "{:.2f}".format) for sex, f in recent.items()]
    return column(Headline((*readings, verdict_reading(found, m))), figure, weights=(0, 1))


def width_page(inputs: EquilibriumInputs, result: Result) -> Drawing:
    figures = []
    for sex in inputs.data.sexes:
        layers: list[Layer] = [guide(sex.year, sex.sizes.knife_edge, name="Knife edge")]
        layers.append(Points(sex.sizes.year, sex.sizes.mean, "data", "Observed"))
        if fit := result.series.get(f"predicted_width_cm_{sex.name}"):
            layers.append(Line(fit.time, fit.estimate, sex.name, "From effort"))
        figures.append(time_figure(f"Mean width, {sex.name}s", "cm", layers, from_zero=False))
    return column(*figures)


def change_page(inputs: EquilibriumInputs, result: Result) -> Drawing:
    figures = []
    for sex in inputs.data.sexes:
        if steps := result.series.get(f"stepped_mortality_{sex.name}"):
            yearly = result.series[f"total_mortality_{sex.name}"]
            width = result.series[f"stepped_width_cm_{sex.name}"]
            rates = [
                *band_and_line(steps, sex.name, "Stepped"),
                Points(yearly.time, yearly.estimate, "data", "Equilibrium", size=5),
            ]
            widths = [
                Line(width.time, width.estimate, sex.name, "Fit"),
                Points(width.time, sex.sizes.mean, "data", "Observed", size=5),
            ]
            title = f"Mean width, {sex.name}s"
            figures.append(time_figure(f"Z, {sex.name}s", "Per year", rates, link=""))
            figures.append(time_figure(title, "cm", widths, from_zero=False, link=""))
    return listing([*figures, quantity_table(result, LABELS, "")])


PAGES = {
    "Four views": four_views,
    "F against M": fishing_page,
    "Mean width": width_page,
    "Change points": change_page,
}


def sliders(inputs: EquilibriumInputs) -> tuple[Slider, ...]:
    biology, q = inputs.settings.biology, inputs.data.catchability
    k, linf, m = biology.growth_k, biology.growth_linf_cm, biology.natural_mortality
    return (
        Slider("biology.growth_k", "K", k / 2, min(2 * k, 5), k),
        Slider("biology.growth_linf_cm", "L∞ (cm)", 0.85 * linf, 1.15 * linf, linf),
        Slider("biology.natural_mortality", "M", 0, max(2 * m, 1), m),
        Slider("fishery.catchability", "q", q / 4, 3 * q, q),
    )


def explore(inputs: EquilibriumInputs) -> Drawing:
    views = four_views(inputs, solve(inputs, with_change_points=False))
    left_out = " ".join(notice for notice in inputs.notices if "gives no Z" in notice)
    return column(views, Message(left_out), weights=(1, 0))


def status_line(result: Result) -> str:
    used = (f"{len(sex.year)} years of {sex.name}s" for sex in result.inputs.data.sexes)
    return "  |  ".join(["Equilibrium", *used, f"{result.seconds:.2f} s"])


HEADER = ("year", "effort", "width_female_cm", "width_male_cm")
SPEC = ModelSpec(
    name="crab-equilibrium",
    settings=EquilibriumSettings,
    methods=(Method("auto", "Solve", "Work out the four views and the change points."),),
    tables=(records_page("Effort and widths", HEADER, lambda _: MEASURED),),
    prepare=prepare,
    run=in_one_step(solve),
    only_sums=True,
    labels=LABELS,
    status_line=status_line,
    pages=result_pages(PROMPT, PAGES),
    explorer=Explorer("Sliders", sliders, changed, explore),
    assumptions=(
        "Each year's mean width comes from a stock in equilibrium, with steady recruitment.",
        "Crabs above the knife-edge width are all equally vulnerable, and grow as set.",
        "Fishing mortality is in proportion to effort.",
    ),
)
