"""The monthly model as it is shown: its pages, its part of a report, and its spec."""

from dataclasses import replace
from itertools import compress

import numpy as np

from sra_desktop.assessment import pages
from sra_desktop.assessment.builder import status_line
from sra_desktop.assessment.pages import result_page, stacked, time_figure, xy_figure
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Exhibit, Method, ModelSpec, Page, Writeup
from sra_desktop.engine.autodiff.tape import load_gradient_kernels, load_kernels
from sra_desktop.models import studies
from sra_desktop.models.crab import figures
from sra_desktop.models.crab.figures import GROUPS, MONTH_AXIS, MONTHS, by_sex
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.advice import ADVICE, harvests
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyData, MonthlyInputs, prepare
from sra_desktop.models.crab.monthly.run import run
from sra_desktop.models.crab.monthly.settings import MonthlySettings
from sra_desktop.models.crab.records import records_page
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.models.writeup import methods, yearly_figures, yearly_totals
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Band, Figure, Layer, Line, Points, axis_around, guide
from sra_desktop.plots.layout import Message, Table, column, panels, row
from sra_desktop.util.formatting import rounded

HEADER = ("year", "month", "effort", "catch_kg", "width_male_cm", "width_female_cm")
LOSS_NOTE = (
    "The data allow a scenario whose loss of fit is under 2, and speak against one above that."
)
NO_SCENARIOS = "The scenarios force L∞, raise q and move recruitment, to show how far F can go."


def _fitted_sexes(result: Result) -> dict[str, str]:
    """The sexes that have an F of their own, each with the group that it stands for."""
    fitted = np.isfinite(result.inputs.data.fishery.harvest).any(axis=1)
    return dict(compress(zip(("female", "male", "male"), GROUPS, strict=True), fitted))


def _seasons(result: Result) -> Figure:
    share = result.arrays["recruitment_share"][0]
    layers: list[Layer] = [guide(MONTHS, share / share.max(), "future", "Recruits")]
    for sex, name in _fitted_sexes(result).items():
        estimate, low, high = result.arrays[f"seasonal_{sex}"]
        layers.append(Band(MONTHS, low, GROUPS[name], opacity=0.2, high=high))
        layers.append(Line(MONTHS, estimate, GROUPS[name], name))
    return xy_figure("Seasons", MONTH_AXIS, Axis("Share of peak", 0, 1.1), layers)


def _width_figures(result: Result) -> list[Figure]:
    fishery, drawn = result.inputs.data.fishery, []
    time, names = fishery.plan.step / 12, ("width_female_cm", "width_male_cm", "width_cm")
    legal_cm = *fishery.plan.legal_cm, fishery.plan.legal_cm.min(axis=0)
    for i, (group, colour) in enumerate(GROUPS.items()):
        if np.isfinite(observed := fishery.width_cm[i]).any():
            fit = Line(time, result.series[names[i]].estimate, colour, "Model", width=1.3)
            drawn.append(figures.widths_against_model(group, time, observed, fit, legal_cm[i]))
    return drawn


def _mortality_figure(result: Result) -> Figure:
    rates = list[Layer]()
    for sex, name in _fitted_sexes(result).items():
        rates += plot.band_and_line(result.series[f"fishing_mortality_{sex}"], GROUPS[name], name)
    limit = guide(rates[0].x[[0, -1]], outputs.natural_mortality(result).estimate, "rule", "M")
    return time_figure("F", "Per year", [*rates, limit], link="", caveat=outputs.caveat(result))


def fit_page(result: Result) -> Drawing:
    colours = (GROUPS[name] for name in _fitted_sexes(result).values())
    pairs = zip(harvests(result), colours, strict=True)
    caught = [pages.index_figure(fit, fit.name, colour, link="year") for fit, colour in pairs]
    m = outputs.natural_mortality(result).estimate
    headline = figures.verdict_headline(result, outputs.verdicts(result), m, outputs.caveat(result))
    status = column(headline, _mortality_figure(result), _seasons(result), weights=(0, 1, 1))
    return row(column(*caught, *_width_figures(result)), status, weights=(8, 5))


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
        xy_figure("Effort", "Abundance (crabs)", inputs.data.effort_unit, response),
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
        return Message(NO_SCENARIOS)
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


def estimates_page(result: Result) -> Drawing:
    recruits = pages.series_figure("Yearly recruits", "Crabs", result.series["recruits"])
    priors = {name: result.inputs.data.priors.get(row) for row, (*_, name) in PARAMETERS.items()}
    priors |= dict.fromkeys(outputs.RECENT_F.values())
    rows = pages.estimate_rows(result, outputs.LABELS, outputs.caveat(result), priors)
    return stacked([recruits, *rows])


def _growth(result: Result) -> Figure:
    found, age = result.quantities, np.linspace(1, 5, 49)
    widths = []
    for prefix in "", "male_":
        linf, k = (found.get(prefix + n, found[n]).estimate for n in ("growth_linf_cm", "growth_k"))
        widths.append(linf * (1 - np.exp(-k * age)))
    x = Axis(pages.AGE_LABEL, 1, 5, whole=True)
    return xy_figure("Growth", x, "Width (cm)", by_sex(age, widths))


def writeup(result: Result) -> Writeup:
    data: MonthlyData = result.inputs.data
    fishery, year = data.fishery, data.fishery.plan.step // 12
    numbers = {"recruits": ("Recruits", "Crabs"), "january_females": ("January females", "Crabs")}
    refits = [p for p in panels(scenario_page(result.inputs, result)) if isinstance(p, Table)]
    effort = f"Effort ({data.effort_unit})"
    harvested = zip(GROUPS, fishery.harvest, strict=True)
    fits = _width_figures(result)
    return Writeup(
        approach="a monthly model of crabs by sex and age",
        methods=methods("crab", result),
        biology=Exhibit(
            "Mean carapace width at age, and the seasons of recruitment and of each sex's "
            "catchability, as fitted, with 95% intervals",
            [_growth(result), _seasons(result)],
        ),
        catches={group: yearly_totals(year, h) for group, h in harvested if np.isfinite(h).any()},
        catch_unit="kg" if fishery.by_weight else "crabs",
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
            Exhibit("Mean carapace width of the harvest by month, as measured and as fitted", fits),
            Exhibit("Recent fishing mortality when the model is refitted in other ways", refits),
        ],
    )


def _covariate_heading(draft: Draft) -> list[str]:
    return [str(draft.get(("covariate", "column")) or "")]


SPEC = ModelSpec(
    name="crab-monthly",
    settings=MonthlySettings,
    methods=(
        Method("auto", "Best fit", "Fit from several starts."),
        Method("scenarios", "With scenarios", "Also refit under other hypotheses, and profile L∞."),
        Method("mcmc", "MCMC", "Intervals from chains, with no normal approximation. Slower."),
    ),
    tables=(records_page("Monthly catch", HEADER, _covariate_heading, True), studies.TABLES[0]),
    prepare=prepare,
    run=run,
    labels=outputs.LABELS,
    status_line=status_line,
    pages=(
        result_page("Status", fit_page, live=True),
        result_page("Stock", stock_page, live=True),
        result_page("Estimates", estimates_page),
        Page("Scenarios", scenario_page, method="scenarios"),
    ),
    kernel_loaders=(load_kernels, load_gradient_kernels),
    caveat=outputs.caveat,
    brief=lambda result: f"Overfishing: {figures.is_overfishing(outputs.verdicts(result)).lower()}",
    advice=ADVICE,
    writeup=writeup,
    assumptions=(
        "Fishing mortality is in proportion to effort, with a seasonal pattern that never changes.",
        "Growth and natural mortality do not change over the years, and F trades against both.",
        "In projections, recruitment depends on the females by an assumed steepness.",
    ),
)
