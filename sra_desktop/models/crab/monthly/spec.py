"""The monthly model as it is shown: its pages, its part of a report, and its spec."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.builder import status_line
from sra_desktop.assessment.pages import (
    AGE_LABEL,
    estimate_rows,
    index_figure,
    result_page,
    series_figure,
    stacked,
    time_figure,
    xy_figure,
)
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Exhibit, Method, ModelSpec, Page, Writeup
from sra_desktop.engine.autodiff.tape import load_gradient_kernels, load_kernels
from sra_desktop.models.crab.figures import (
    MONTH_AXIS,
    MONTHS,
    by_sex,
    verdict_headline,
    widths_against_model,
)
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.advice import ADVICE, harvests
from sra_desktop.models.crab.monthly.inputs import (
    PARAMETERS,
    MonthlyData,
    MonthlyInputs,
    MonthlySettings,
    prepare,
)
from sra_desktop.models.crab.monthly.run import run
from sra_desktop.models.crab.records import MONTHLY_HEADER, records_page
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.models.writeup import methods, yearly_figures, yearly_totals
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Figure,
    Layer,
    Line,
    Points,
    axis_around,
    band_and_line,
    floats,
    guide,
)
from sra_desktop.plots.layout import Message, Remark, Table, column, panels, row
from sra_desktop.util.formatting import rounded

LOSS_NOTE = (
    "The data allow a scenario whose loss of fit is under 2, and speak against one above that."
)
NO_SCENARIOS = Message(
    "The scenarios force L∞, raise q and move recruitment, to show how far F can go."
)


def _seasons(result: Result) -> Figure:
    share = result.arrays["recruitment_share"][0]
    layers: list[Layer] = [guide(MONTHS, share / share.max(), "future", "Recruits")]
    for sex in SEXES:
        estimate, low, high = result.arrays[f"seasonal_{sex}"]
        layers.append(Band(MONTHS, low, sex, opacity=0.2, high=high))
        layers.append(Line(MONTHS, estimate, sex, f"{sex.title()}s"))
    return xy_figure("Seasons", MONTH_AXIS, Axis("Share of peak", 0, 1.1), layers)


def _width_figures(result: Result) -> list[Figure]:
    fishery, figures = result.inputs.data.fishery, []
    time = fishery.plan.step / 12
    for i, sex in enumerate(SEXES):
        fit = Line(time, result.series[f"width_{sex}_cm"].estimate, sex, "Model", width=1.3)
        legal_cm = fishery.plan.legal_cm[i]
        figures.append(widths_against_model(sex, time, fishery.width_cm[i], fit, legal_cm))
    return figures


def _mortality_figure(result: Result) -> Figure:
    rates = list[Layer]()
    for sex in SEXES:
        rates += band_and_line(result.series[f"fishing_mortality_{sex}"], sex, f"{sex.title()}s")
    rates.append(
        guide(rates[0].x[[0, -1]], outputs.natural_mortality(result).estimate, "rule", "M")
    )
    return time_figure("F", "Per year", rates, link="", caveat=outputs.caveat(result))


def fit_page(result: Result) -> Drawing:
    pairs = zip(SEXES, harvests(result), strict=True)
    caught = [index_figure(fit, f"Harvest, {sex}s", sex, link="year") for sex, fit in pairs]
    m = outputs.natural_mortality(result).estimate
    headline = verdict_headline(result, outputs.verdicts(result), m, outputs.caveat(result))
    return row(
        column(*caught, *_width_figures(result), weights=(4, 4, 4, 5)),
        column(headline, _mortality_figure(result), _seasons(result), weights=(0, 1, 1)),
        weights=(8, 5),
    )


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
    prompt = "Give a monthly covariate in the form, to plot vulnerability against it."
    against: Drawing = Message(prompt)
    if (covariate := inputs.data.covariate) is not None:
        layers = by_sex(covariate, [result.arrays[f"seasonal_{sex}"][0] for sex in SEXES], True)
        x = axis_around(inputs.settings.covariate.name, [covariate])
        against = xy_figure("Vulnerability", x, "Share of peak", layers)
    return [
        xy_figure("Recruits", "January females a year before", "Crabs", [spawning]),
        xy_figure("Effort", "Abundance (crabs)", inputs.settings.fishery.effort_unit, response),
        against,
    ]


def stock_page(result: Result) -> Drawing:
    time = result.inputs.data.fishery.plan.step / 12
    series = result.series
    recruits = Line(time, series["monthly_recruits"].estimate, "future", "Recruits", 0.7, width=1)
    layers = [recruits, *by_sex(time, [series[f"vulnerable_{sex}"].estimate for sex in SEXES])]
    title = "Recruits and legal, vulnerable crabs, by month"
    numbers = time_figure(title, "Crabs", layers, caveat=outputs.caveat(result))
    return column(numbers, row(*_relations(result.inputs, result)))


def scenario_page(_inputs: MonthlyInputs, result: Result | None) -> Drawing:
    if result is None or "scenarios" not in result.arrays:
        return NO_SCENARIOS
    rows = []
    names = ("Best fit", *outputs.SCENARIOS.values())
    for name, (*values, loss, converged) in zip(names, result.arrays["scenarios"].T, strict=True):
        note = "" if converged else " (unsettled)"
        rows.append((name, *map(rounded, values), f"{loss:,.1f}{note}"))
    header = ("Scenario", *outputs.COMPARED.values())
    table = Table("Scenarios", header, tuple(rows), outputs.caveat(result), note=LOSS_NOTE)
    profile = dict(zip(outputs.COMPARED, result.arrays["profile"][:-1], strict=True))
    linf = profile["growth_linf_cm"]
    x = axis_around("L∞ (cm)", [linf])
    rates = by_sex(linf, [profile[name] for name in outputs.RECENT_F.values()])
    limit = guide(linf[[0, -1]], 1.92, "rule", "Ruled out above")
    losses = [limit, Line(linf, profile["worse_by"], name="Profile")]
    of_rates = xy_figure("Recent F against L∞", x, "Per year", rates)
    return stacked([table, row(of_rates, xy_figure("Fit against L∞", x, "Loss of fit", losses))])


def future_page(inputs: MonthlyInputs, result: Result | None) -> Drawing:
    if result is None or "unchanged_yield_t" not in result.series:
        return Message("Set a legal size, a closed season or a cap under New rules, and press Run.")
    units = {"yield_t": "Tonnes", "width_cm": "cm", "effort": inputs.settings.fishery.effort_unit}
    nothing = Line(floats(result.series["unchanged_yield_t"].year[0]), floats(np.nan))
    figures = []
    for name, title in outputs.PROJECTED.items():
        layers: list[Layer] = []
        if series := result.series.get(f"changed_{name}"):
            layers += band_and_line(series, "future", "New rules")
        if series := result.series.get(f"unchanged_{name}"):
            band, line = band_and_line(series, "guide", "No change")
            layers += [band, replace(line, colour="data", dashed=bool(layers))]
        title = title.split(" (")[0]
        unit = units.get(name, "Crabs")
        figure = time_figure(title, unit, layers or [nothing], name != "width_cm", link="")
        figures.append(replace(figure, caveat=outputs.caveat(result), legend=True))
    rules = Remark("What is compared", (outputs.new_rules(inputs),))
    return column(rules, row(*figures[:2]), row(*figures[2:]), weights=(0, 1, 1))


def estimates_page(result: Result) -> Drawing:
    recruits = series_figure("Yearly recruits", "Crabs", result.series["recruits"])
    priors = {name: result.inputs.data.priors.get(row) for row, (*_, name) in PARAMETERS.items()}
    priors |= dict.fromkeys(outputs.RECENT_F.values())
    rows = estimate_rows(result, outputs.LABELS, outputs.caveat(result), priors)
    return stacked([recruits, *rows])


def _growth(result: Result) -> Figure:
    found, age = result.quantities, np.linspace(1, 5, 49)
    widths = []
    for prefix in "", "male_":
        linf, k = (found.get(prefix + n, found[n]).estimate for n in ("growth_linf_cm", "growth_k"))
        widths.append(linf * (1 - np.exp(-k * age)))
    return xy_figure("Growth", Axis(AGE_LABEL, 1, 5, whole=True), "Width (cm)", by_sex(age, widths))


def writeup(result: Result) -> Writeup:
    inputs = result.inputs
    data: MonthlyData = inputs.data
    fishery, year = data.fishery, data.fishery.plan.step // 12
    numbers = {"recruits": ("Recruits", "Crabs"), "january_females": ("January females", "Crabs")}
    future = [p for p in panels(future_page(inputs, result)) if isinstance(p, Figure)]
    refits = [p for p in panels(scenario_page(inputs, result)) if isinstance(p, Table)]
    effort = f"Effort ({inputs.settings.fishery.effort_unit})"
    return Writeup(
        approach="a monthly model of crabs by sex and age",
        methods=methods("crab", result),
        biology=Exhibit(
            "Mean carapace width at age, and the seasons of recruitment and of each sex's "
            "catchability, as fitted, with 95% intervals",
            [_growth(result), _seasons(result)],
        ),
        catches={
            f"{sex.title()}s": yearly_totals(year, harvest)
            for sex, harvest in zip(SEXES, fishery.harvest, strict=True)
        },
        catch_unit="crabs",
        other_data={effort: yearly_totals(year, fishery.plan.effort.ravel())},
        indices=harvests(result),
        samples=(),
        priors={name: data.priors.get(row) for row, (*_, name) in PARAMETERS.items()},
        results=[
            Exhibit(
                "Yearly fishing mortality (F) of each sex, with 95% intervals. Above the dashed "
                "line, which is natural mortality (M), there is overfishing",
                [replace(_mortality_figure(result), title="Fishing mortality")],
            ),
            Exhibit(
                "Yearly recruits, and the females large enough to enter pots each January, with "
                "95% intervals",
                yearly_figures(result, numbers),
            ),
            Exhibit(
                "Mean carapace width of the harvest by month, as measured and as fitted",
                _width_figures(result),
            ),
            Exhibit("Recent fishing mortality when the model is refitted in other ways", refits),
        ],
        advice=[
            Exhibit(
                "Yield, mean width, January females and effort in the years ahead, with steady "
                "recruitment and 95% intervals",
                future,
                outputs.new_rules(inputs) if future else "",
            )
        ],
    )


def _covariate_heading(draft: Draft) -> list[str]:
    return [str(draft.get(("covariate", "column")) or "")]


SPEC = ModelSpec(
    name="crab-monthly",
    settings=MonthlySettings,
    methods=(
        Method("auto", "Best fit", "Fit from several starts, and project."),
        Method("scenarios", "With scenarios", "Also refit under other hypotheses, and profile L∞."),
        Method("mcmc", "MCMC", "Intervals from chains, with no normal approximation. Slower."),
    ),
    tables=(records_page("Monthly harvest", MONTHLY_HEADER, _covariate_heading),),
    prepare=prepare,
    run=run,
    labels=outputs.LABELS,
    status_line=status_line,
    pages=(
        result_page("Status", fit_page, live=True),
        result_page("Stock", stock_page, live=True),
        result_page("Estimates", estimates_page),
        Page("Scenarios", scenario_page, method="scenarios"),
        Page("New rules", future_page, advises=True),
    ),
    kernel_loaders=(load_kernels, load_gradient_kernels),
    caveat=outputs.caveat,
    advice=ADVICE,
    writeup=writeup,
    assumptions=(
        "Fishing mortality is in proportion to effort, with a seasonal pattern that never changes.",
        "Growth and natural mortality do not change over the years, and F trades against both.",
        "In projections, recruitment does not depend on the number of spawners.",
    ),
)
