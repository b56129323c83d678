"""The equilibrium model as the window sees it: its pages and its sliders."""

import numpy as np

from sra_desktop.assessment.pages import time_figure, xy_figure
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Explorer, Method, ModelSpec, Slider
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models import dispatch, one_step
from sra_desktop.models.crab.equilibrium import estimators
from sra_desktop.models.crab.figures import verdict_headline
from sra_desktop.models.crab.records import MEASURED, records_page
from sra_desktop.plots.figure import Band, Figure, Layer, Line, Points, band_and_line, floats, guide
from sra_desktop.plots.layout import Message, column, listing, quantity_table, row

PROMPT = "Press Run to turn mean widths into mortality."


def _dots(x: Floats | Integers, y: Floats, sex: str) -> Points:
    return Points(floats(x), y, sex, f"{sex.title()}s", hollow=sex == "male")


def _yearly_figure(result: Result, name: str, title: str, unit: str, assumed: float) -> Figure:
    """A quantity by year for each sex, against the value that is assumed. F is set against M."""
    called = "M" if name == "fishing_mortality" else "Assumed"
    years = np.concatenate([sex.year for sex in result.inputs.data.sexes])
    layers: list[Layer] = [guide([years.min(), years.max()], assumed, name=called)]
    for sex in result.inputs.data.sexes:
        series = result.series[f"{name}_{sex.name}"]
        layers.append(Line(series.time, series.estimate, sex.name, opacity=0.5, width=1))
        layers.append(_dots(series.year, series.estimate, sex.name))
    return time_figure(title, unit, layers, from_zero=False, link="")


def _against_effort(result: Result) -> Figure:
    layers: list[Layer] = []
    for sex in result.inputs.data.sexes:
        if (line := result.arrays.get(f"regression_{sex.name}")) is not None:
            effort, estimate, low, high = line
            layers.append(Band(effort, low, sex.name, opacity=0.15, high=high))
            layers.append(Line(effort, estimate, sex.name))
        z = result.series[f"total_mortality_{sex.name}"].estimate
        layers.append(_dots(sex.effort, z, sex.name))
    label = f"Effort ({result.inputs.data.effort_unit})"
    return xy_figure("a  Z against effort", label, "Per year", layers, legend=True)


def four_views(result: Result) -> Drawing:
    biology = result.inputs.settings.biology
    q = result.inputs.data.catchability
    m = biology.natural_mortality
    b = _yearly_figure(result, "catchability", "b  Catchability q", "F per unit of effort", q)
    c = _yearly_figure(result, "natural_mortality", "c  Natural mortality", "Per year", m)
    d = _yearly_figure(result, "growth_linf_cm", "d  L∞", "cm", biology.growth_linf_cm)
    return column(row(_against_effort(result), b), row(c, d))


def fishing_page(result: Result) -> Drawing:
    """F by year against M, which is the report's verdict."""
    if not any(name.startswith("fishing_") for name in result.series):
        return Message(PROMPT)
    m = result.inputs.settings.biology.natural_mortality
    figure = _yearly_figure(result, "fishing_mortality", "F, as Z less M", "Per year", m)
    headline = verdict_headline(result, estimators.verdicts(result.inputs, result.quantities), m)
    return column(headline, figure, weights=(0, 1))


def width_page(result: Result) -> Drawing:
    figures = []
    for sex in result.inputs.data.sexes:
        layers: list[Layer] = [guide(sex.year, sex.sizes.knife_edge, name="Knife edge")]
        layers.append(Points(sex.sizes.year, sex.sizes.mean, "data", "Observed"))
        if fit := result.series.get(f"predicted_width_cm_{sex.name}"):
            layers.append(Line(fit.time, fit.estimate, sex.name, "From effort"))
        figures.append(time_figure(f"Mean width, {sex.name}s", "cm", layers, from_zero=False))
    return column(*figures)


def change_page(result: Result) -> Drawing:
    figures = []
    for sex in result.inputs.data.sexes:
        if steps := result.series.get(f"stepped_mortality_{sex.name}"):
            yearly = result.series[f"total_mortality_{sex.name}"]
            width = result.series[f"stepped_width_cm_{sex.name}"]
            equilibrium = Points(yearly.time, yearly.estimate, "data", "Equilibrium", size=5)
            rates = [*band_and_line(steps, sex.name, "Stepped"), equilibrium]
            observed = Points(width.time, sex.sizes.mean, "data", "Observed", size=5)
            widths = [Line(width.time, width.estimate, sex.name, "Fit"), observed]
            title = f"Mean width, {sex.name}s"
            figures.append(time_figure(f"Z, {sex.name}s", "Per year", rates, link=""))
            figures.append(time_figure(title, "cm", widths, from_zero=False, link=""))
    return listing([*figures, quantity_table(result, estimators.LABELS, "")])


PAGES = {
    "Four views": four_views,
    "F against M": fishing_page,
    "Mean width": width_page,
    "Change points": change_page,
}


def sliders(inputs: estimators.EquilibriumInputs) -> tuple[Slider, ...]:
    biology, q = inputs.settings.biology, inputs.data.catchability
    k, linf, m = biology.growth_k, biology.growth_linf_cm, biology.natural_mortality
    return (
        Slider("biology.growth_k", "K", k / 2, min(2 * k, 5), k),
        Slider("biology.growth_linf_cm", "L∞ (cm)", 0.85 * linf, 1.15 * linf, linf),
        Slider("biology.natural_mortality", "M", 0, max(2 * m, 1), m),
        Slider("fishery.catchability", "q", q / 4, 3 * q, q),
    )


def explore(inputs: estimators.EquilibriumInputs) -> Drawing:
    views = four_views(estimators.solve(inputs, with_change_points=False))
    left_out = " ".join(notice for notice in inputs.notices if "gives no Z" in notice)
    return column(views, Message(left_out), weights=(1, 0))


def status_line(result: Result) -> str:
    used = (f"{len(sex.year)} years of {sex.name}s" for sex in result.inputs.data.sexes)
    return "  |  ".join(["Equilibrium", *used, f"{result.seconds:.2f} s"])


HEADER = ("year", "effort", "width_female_cm", "width_male_cm")
SPEC = ModelSpec(
    name="crab-equilibrium",
    settings=estimators.EquilibriumSettings,
    methods=(Method("auto", "Solve", "Work out the four views and the change points."),),
    tables=(records_page("Effort and widths", HEADER, lambda _: MEASURED),),
    prepare=estimators.prepare,
    run=one_step.in_one_step(estimators.solve),
    only_sums=True,
    labels=estimators.LABELS,
    status_line=status_line,
    pages=one_step.result_pages(PROMPT, PAGES),
    explorer=Explorer("Sliders", sliders, dispatch.changed, explore),
    assumptions=(
        "Each year's mean width comes from a stock in equilibrium, with steady recruitment.",
        "Crabs above the knife-edge width are all equally vulnerable, and grow as set.",
        "Fishing mortality is in proportion to effort.",
    ),
)
