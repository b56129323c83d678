"""The monthly model's pages."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.pages import (
    estimate_rows,
    heights,
    index_figure,
    reading,
    series_figure,
    stacked,
    time_figure,
)
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.models.crab.figures import (
    MONTH_AXIS,
    MONTHS,
    by_sex,
    verdict_reading,
    widths_against_model,
)
from sra_desktop.models.crab.monthly.advice import harvests
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.monthly.outputs import LABELS, PROJECTED, SCENARIOS
from sra_desktop.models.crab.monthly.run import COMPARED
from sra_desktop.models.crab.monthly.summary import caveat, natural_mortality, new_rules, verdicts
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    axis_from_zero,
    band_and_line,
    floats,
    guide,
)
from sra_desktop.plots.layout import Headline, Message, Remark, Table, column, row
from sra_desktop.util.formatting import rounded

LOSS_NOTE = (
    "The data allow a scenario whose loss of fit is under 2, and speak against one above that."
)


def _seasons(result: Result) -> Figure:
    share = result.arrays["recruitment_share"][0]
    layers: list[Layer] = [guide(MONTHS, share / share.max(), "future", "Recruits")]
    for sex in SEXES:
        estimate, low, high = result.arrays[f"seasonal_{sex}"]
        layers += [
            Band(MONTHS, low, sex, opacity=0.2, high=high),
            Line(MONTHS, estimate, sex, f"{sex.title()}s"),
        ]
    return Figure("Seasons", MONTH_AXIS, Axis("Share of peak", 0, 1.1), tuple(layers), legend=True)


def fit_page(result: Result) -> Drawing:
    fishery, series = result.inputs.data.fishery, result.series
    time, caught, widths, rates, readings = fishery.plan.step / 12, [], [], list[Layer](), []
    for i, (sex, harvest) in enumerate(zip(SEXES, harvests(result), strict=True)):
        caught.append(index_figure(harvest, f"Harvest, {sex}s", sex, link="year"))
        fit = Line(time, series[f"width_{sex}_cm"].estimate, sex, "Model", width=1.3)
        widths.append(
            widths_against_model(sex, time, fishery.width_cm[i], fit, fishery.plan.legal_cm[i])
        )
        rates += band_and_line(series[f"fishing_mortality_{sex}"], sex, f"{sex.title()}s")
        recent = result.quantities[f"mean_fishing_mortality_{sex}"]
        readings.append(reading(f"Recent F, {sex}s", recent, "{:.2f}".format))
    m = natural_mortality(result).estimate
    rates.append(guide(time[[0, -1]], m, "rule", "M"))
    readings.append(verdict_reading(verdicts(result), m))
    mortality = replace(time_figure("F", "Per year", rates, link=""), caveat=caveat(result))
    headline = Headline(tuple(readings), caveat(result))
    return row(
        column(*caught, *widths, weights=(4, 4, 4, 5)),
        column(headline, mortality, _seasons(result), weights=(0, 1, 1)),
        weights=(8, 5),
    )


def _scatter(
    title: str, x_label: str, y_label: str, layers: list[Layer], from_zero: bool = True
) -> Figure:
    across = (axis_from_zero if from_zero else axis_around)(x_label, [layer.x for layer in layers])
    named = sum(bool(layer.name) for layer in layers)
    return Figure(title, across, axis_from_zero(y_label, heights(layers)), tuple(layers), named > 1)


def _relations(inputs: MonthlyInputs, result: Result) -> list[Drawing]:
    recruits, females = result.series["recruits"], result.series["january_females"]
    _, later, earlier = np.intersect1d(recruits.year[:-1], females.year + 1, return_indices=True)
    spawning = Points(females.estimate[earlier], recruits.estimate[later], "estimate", "Years")
    abundance, effort, used = result.arrays["effort_by_abundance"]
    along, curve = result.arrays["effort_response"]
    response: list[Layer] = [
        Line(along, curve, "living", "Logistic"),
        Points(abundance[used > 0], effort[used > 0], "data", "Years"),
        Points(abundance[used == 0], effort[used == 0], "data", "Not fitted", hollow=True),
    ]
    against: Drawing = Message(
        "Give a monthly covariate in the form, to plot vulnerability against it."
    )
    if inputs.data.covariate is not None:
        layers = by_sex(
            inputs.data.covariate, [result.arrays[f"seasonal_{sex}"][0] for sex in SEXES], True
        )
        against = _scatter(
            "Vulnerability", inputs.settings.covariate.name, "Share of peak", layers, False
        )
    return [
        _scatter("Recruits", "January females a year before", "Crabs", [spawning]),
        _scatter("Effort", "Abundance (crabs)", inputs.settings.fishery.effort_unit, response),
        against,
    ]


def stock_page(result: Result) -> Drawing:
    inputs: MonthlyInputs = result.inputs
    time, series = inputs.data.fishery.plan.step / 12, result.series
    layers = by_sex(time, [series[f"vulnerable_{sex}"].estimate for sex in SEXES])
    layers.insert(
        0, Line(time, series["monthly_recruits"].estimate, "future", "Recruits", 0.7, width=1)
    )
    numbers = time_figure("Recruits and legal, vulnerable crabs, by month", "Crabs", layers)
    return column(replace(numbers, caveat=caveat(result)), row(*_relations(inputs, result)))


def scenario_page(_inputs: MonthlyInputs, result: Result | None) -> Drawing:
    if result is None or "scenarios" not in result.arrays:
        return Message(
            "The scenarios force L∞, raise q and move recruitment, to show how far F can go."
        )
    profile = dict(zip(COMPARED, result.arrays["profile"], strict=True))
    linf = profile["growth_linf_cm"]
    rates = by_sex(linf, [profile[f"mean_fishing_mortality_{sex}"] for sex in SEXES])
    worse_by: list[Layer] = [
        guide(linf[[0, -1]], 1.92, "rule", "Ruled out above"),
        Line(linf, profile["worse_by"], name="Profile"),
    ]
    rows = tuple(
        (
            name,
            *map(rounded, values[:-2]),
            f"{values[-2]:,.1f}" + ("" if values[-1] else " (unsettled)"),
        )
        for name, values in zip(
            ("Best fit", *SCENARIOS.values()), result.arrays["scenarios"].T, strict=True
        )
    )
    header = (
        "Scenario",
        "L∞ (cm)",
        "Overall q",
        "Peak month",
        "Sharpness of peak",
        "F, females",
        "F, males",
        "Loss of fit",
    )
    return column(
        Table("Scenarios", header, rows, caveat(result), note=LOSS_NOTE),
        row(
            _scatter("Recent F against L∞", "L∞ (cm)", "Per year", rates, from_zero=False),
            _scatter("Fit against L∞", "L∞ (cm)", "Loss of fit", worse_by, from_zero=False),
        ),
        weights=(0, 1),
        scrolls=True,
    )


def future_page(inputs: MonthlyInputs, result: Result | None) -> Drawing:
    if result is None or "unchanged_yield_t" not in result.series:
        return Message("Set a legal size, a closed season or a cap under New rules, and press Run.")
    figures = []
    for name, title in PROJECTED.items():
        layers: list[Layer] = []
        if series := result.series.get(f"changed_{name}"):
            layers += band_and_line(series, "future", "New rules")
        if series := result.series.get(f"unchanged_{name}"):
            band, line = band_and_line(series, "guide", "No change")
            layers += [band, replace(line, colour="data", dashed=bool(layers))]
        unit = {
            "yield_t": "Tonnes",
            "width_cm": "cm",
            "effort": inputs.settings.fishery.effort_unit,
        }
        layers = layers or [
            Line(floats(result.series["unchanged_yield_t"].year[0]), floats(np.nan))
        ]
        figure = time_figure(
            title.split(" (")[0], unit.get(name, "Crabs"), layers, name != "width_cm", ""
        )
        figures.append(replace(figure, caveat=caveat(result), legend=True))
    rules = Remark("What is compared", (new_rules(inputs),))
    return column(rules, row(*figures[:2]), row(*figures[2:]), weights=(0, 1, 1))


def estimates_page(result: Result) -> Drawing:
    recruits = series_figure("Yearly recruits", "Crabs", result.series["recruits"])
    priors = {name: result.inputs.data.priors.get(row) for row, (*_, name) in PARAMETERS.items()}
    priors |= dict.fromkeys(f"mean_fishing_mortality_{sex}" for sex in SEXES)
    return stacked([recruits, *estimate_rows(result, LABELS, caveat(result), priors)])
