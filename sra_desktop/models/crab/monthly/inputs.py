"""The monthly model's settings and table, checked together and put in the engine's terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sra_desktop.core.advice_settings import Checks, Compare, Projection, Report, advice_section
from sra_desktop.core.inputs import DATAFILE, Inputs
from sra_desktop.core.settings import ChainSettings, Number, Section, Settings, Text, Whole, setting
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fit import OPEN
from sra_desktop.engine.crab.management import whole_years
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.priors import Prior
from sra_desktop.models.crab.records import Records, check_widths, dated_table, read_records
from sra_desktop.models.crab.settings import SEXES, Effort, LegalSizes, Weights, legal_sizes
from sra_desktop.util.errors import InputError, Key

MIN_MONTHS = 36
MIN_WIDTHS = 12
# The settings that bound a row of the model's parameters, and the quantities that report them.
PARAMETERS = {
    model.LINF: ("biology", "growth_linf_cm", "growth_linf_cm"),
    model.MALE_LINF: ("biology", "male_growth_linf_cm", "male_growth_linf_cm"),
    model.GROWTH_K: ("biology", "growth_k", "growth_k"),
    model.MALE_GROWTH_K: ("biology", "male_growth_k", "male_growth_k"),
    model.MORTALITY: ("biology", "natural_mortality", "natural_mortality"),
    model.PEAK: ("recruitment", "peak_month", "recruitment_peak_month"),
    model.CONCENTRATION: ("recruitment", "concentration", "recruitment_concentration"),
}


# fmt: off
class Biology(Section):
    growth_k: Uncertain = setting(
        "Growth K", "How quickly width nears its limit. One number fixes it; a range is fitted.",
        Prior(0.8, 0.8), unit="per year", least=0.1, most=5)
    growth_linf_cm: Uncertain = setting(
        "Growth L∞", "The mean width of very old crabs. It trades against F.", Prior(16.0, 23.0),
        unit="cm", least=5, most=60)
    natural_mortality: Uncertain = setting(
        "Natural mortality M", "The instantaneous rate.", Prior(1.0, 1.0),
        unit="per year", least=0.01, most=10)
    width_cv: Number = setting(
        "CV of width at age", "The spread of widths about their mean.", 0.08, least=0.01, most=0.5)
    male_growth_k: Uncertain | None = setting(
        "Males' K", "If it differs from the females'.", None,
        unit="per year", least=0.1, most=5, empty="the same", more=True)
    male_growth_linf_cm: Uncertain | None = setting(
        "Males' L∞", "If it differs from the females'.", None,
        unit="cm", least=5, most=60, empty="the same", more=True)


class Recruitment(Section):
    peak_month: Uncertain | None = setting(
        "Peak month", "When most crabs reach 12 months of age; 1 is January.", None,
        least=0, most=24, empty="fitted")
    concentration: Uncertain = setting(
        "Concentration κ", "0 spreads recruits evenly over the year, and 5 puts most in 3 months.",
        Prior(0.0, 20.0), least=0, most=50)
    yearly: tuple[Number, ...] = setting(
        "Yearly recruits", "Fixes them: one number for all years, or one for each September to "
        "August.", (), least=1, most=1e15, empty="fitted", more=True)


class Fishery(Effort):
    catchability: Number | None = setting(
        "Overall q", "Fixes the largest of the 24 catchabilities by sex and month.", None,
        least=1e-15, most=1e9, empty="fitted")
    female_seasonal_shape: tuple[Number, ...] = setting(
        "Females' seasonal shape", "Twelve values from January. With the males', fixes the shape.",
        (), least=1e-6, most=1, empty="fitted", more=True)
    male_seasonal_shape: tuple[Number, ...] = setting(
        "Males' seasonal shape", "See the females'.",
        (), least=1e-6, most=1, empty="fitted", more=True)
    width50_cm: Number = setting(
        "Width half vulnerable", "V = 1 / (1 + exp(-1.7 (width - this) / spread)).", 13.9,
        unit="cm", least=0, most=40, more=True)
    vulnerability_spread_cm: Number = setting(
        "Its spread", "See above.", 1.6, unit="cm", least=0.2, most=20, more=True)


class Fit(Section):
    harvest_log_sd: Number = setting(
        "SD of log harvest", "The error of a month's harvest.", 0.2, least=0.001, most=10)
    width_sd_cm: Number = setting(
        "SD of mean width", "The error of a month's mean width.", 0.3,
        unit="cm", least=0.001, most=10)
    recruitment_log_sd: Number = setting(
        "SD of log recruits", "Keeps each year's recruits near their mean.", 0.6,
        least=0.001, most=10, more=True)
    seasonal_sd: Number = setting(
        "SD of seasonal bends", "Of the second differences of log catchability round the year. A "
        "smaller one makes the seasons smoother.", 0.5, least=0.001, most=10, more=True)


class Future(Section):
    legal_size_female_cm: Number | None = setting(
        "Females' legal size", "From the first projected January.", None,
        unit="cm", least=0, most=60, empty="as now")
    legal_size_male_cm: Number | None = setting(
        "Males' legal size", "From the first projected January.", None,
        unit="cm", least=0, most=60, empty="as now")
    closed_months: tuple[Whole, ...] = setting(
        "Closed months", "1 is January. Their effort is lost, not moved to other months.", (),
        least=1, most=12, empty="none")
    effort_cap: Number | None = setting(
        "Yearly effort cap", "In the unit of the datafile's effort.", None, least=0, empty="none")
    effort: Literal["fixed", "logistic"] = setting(
        "Effort is", "Fixed at its recent level, or following its logistic response to abundance.",
        "fixed")
    years: Whole = setting("Years ahead", "How far to project.", 10, least=1, most=50, more=True)
    recent_years: Whole = setting(
        "Recent years", "Those that give the level and the seasonal pattern of effort.", 3,
        least=1, most=50, more=True)
    response_from_year: Whole | None = setting(
        "Fit the response from", "Leave out the years when the fishery was still growing.", None,
        least=1, most=9999, empty="the first", more=True)


class Covariate(Section):
    name: Text = setting("Name", "Such as sunshine, with its unit.", "Covariate")
    by_month: tuple[Number, ...] = setting(
        "By month", "Twelve values from January, to plot vulnerability against.", ())
    column: Text | None = setting(
        "or column", "A column of the datafile, which is averaged by calendar month.", None)


class Scenarios(Section):
    growth_linf_cm: Number = setting(
        "L∞ forced to", "The report tried 20.", 20.0, unit="cm", least=5, most=60)
    catchability_factor: Number = setting(
        "Overall q times", "With the seasonal shape left free.", 3.0, least=0.1, most=10)
    peak_shift_months: Number = setting(
        "Peak moved by", "Both earlier and later.", 2.0, unit="months", above=0, most=6)


class Run(ChainSettings):
    method: Literal["auto", "scenarios", "mcmc"] = setting(
        "Method", "The best fit alone, with the scenarios and the profile, or with MCMC.", "auto",
        hidden=True)
    starts: Whole = setting("Starts", "How many starting points to fit from.", 6, least=1, most=50)


class MonthlySettings(Settings):
    biology: Biology = setting("Growth and mortality")
    legal_size: LegalSizes = setting("Legal sizes")
    recruitment: Recruitment = setting("Recruitment")
    fishery: Fishery = setting("Fishery")
    fit: Fit = setting("Fit")
    future: Future = setting("New rules")
    covariate: Covariate = setting("Covariate", more=True)
    scenarios: Scenarios = setting("The report's scenarios", more=True)
    projection: Projection = advice_section("projection")
    checks: Checks = advice_section("checks")
    compare: Compare = advice_section("compare")
    report: Report = advice_section("report")
    weight: Weights = setting("Weight at width", more=True)
    run: Run = setting("Run", more=True)
# fmt: on


@dataclass(frozen=True, eq=False)
class MonthlyData:
    fishery: model.Fishery
    bounds: Bounds
    priors: dict[int, Prior]  # by row of a point
    covariate: Floats | None  # by calendar month

    @property
    def problem(self) -> Problem:
        return self.fishery.problem(self.bounds).with_priors(self.priors)


MonthlyInputs = Inputs[MonthlySettings, MonthlyData]


def _observations(records: Records, notices: list[str]) -> tuple[Floats, Floats]:
    sheet, fished = records.table.sheet, records.effort > 0
    harvest = np.where(records.harvest > 0, records.harvest, np.nan)
    width = np.where(fished, records.width_cm, np.nan)
    for sex, numbers in zip(SEXES, harvest, strict=True):
        if np.isfinite(numbers).sum() < 12:
            problem = f"harvest_{sex} is above zero in fewer than 12 months"
            raise sheet.error(problem, "Add that column, or fill it in.")
    if empty := np.count_nonzero(fished & np.isnan(harvest)):
        notices.append(
            f"{empty} harvests are zero or missing despite some effort, and are not fitted."
        )
    if idle := np.count_nonzero(np.isfinite(records.width_cm) & ~fished):
        notices.append(f"{idle} widths are from months with no effort, and are not fitted.")
    if np.isfinite(width).sum() < MIN_WIDTHS:
        notices.append(
            "There are few or no widths, and harvests alone can hardly tell F. Do not rely on it."
        )
    return harvest, width


def _fixed_by_lists(settings: MonthlySettings, bounds: Bounds, years: int) -> Bounds:
    shapes = settings.fishery.female_seasonal_shape, settings.fishery.male_seasonal_shape
    for sex, shape in zip(SEXES, shapes, strict=True):
        if any(shapes) and len(shape) != 12:
            cure = "Give twelve for each sex, or none for either."
            key = ("fishery", f"{sex}_seasonal_shape")
            raise InputError(f"it has {len(shape)} values", cure, key=key)
    if any(shapes):
        bounds = bounds.fixing(model.LOG_CATCHABILITY, np.log(np.ravel(shapes) / np.max(shapes)))
    else:
        bounds = bounds.fixing(model.LOG_SCALE, 0.0)
    if yearly := settings.recruitment.yearly:
        if len(yearly) not in (1, years):
            problem = f"it has {len(yearly)} values, but the data touch {years} recruitment years"
            raise InputError(problem, "Give one, or one for each.", key=("recruitment", "yearly"))
        bounds = bounds.fixing(model.LOG_RECRUITS, np.log(yearly))
    return bounds


def _priors(settings: MonthlySettings) -> dict[int, Prior]:
    given = {row: getattr(getattr(settings, key[0]), key[1]) for row, key in PARAMETERS.items()}
    return {row: prior for row, prior in given.items() if prior}


def _bounds(settings: MonthlySettings, fishery: model.Fishery) -> Bounds:
    years = len(fishery.recruitment_years)
    high = np.full(fishery.size, OPEN)
    low = -high
    for row in PARAMETERS:
        if prior := _priors(settings).get(row):
            low[row], high[row] = prior.low, prior.high
        elif row != model.PEAK:
            low[row] = high[row] = 0.0  # the males grow as the females do
    largest = fishery.plan.legal_cm.max()
    for row in model.LINF, model.MALE_LINF:
        if 0 < high[row] < 0.9 * largest:
            problem = f"hardly a crab would reach the legal size of {largest:g} cm"
            cure = "Raise it, and check that both are in cm."
            raise InputError(problem, cure, key=PARAMETERS[row][:2])
    return _fixed_by_lists(settings, Bounds(low, high), years)


def _covariate(covariate: Covariate, table: DatedTable) -> Floats | None:
    if covariate.by_month and (covariate.column or len(covariate.by_month) != 12):
        cure = "Give twelve values, or else a column."
        raise InputError("it is not one value for each month", cure, key=("covariate", "by_month"))
    if covariate.column:
        if not table.has(covariate.column) or np.isnan(table.values(covariate.column)).all():
            problem = f"the datafile has no numbers under {covariate.column!r}"
            raise InputError(problem, "Correct the name.", key=("covariate", "column"))
        return mean_by_calendar_month(table.values(covariate.column), table.step % 12)
    return np.array(covariate.by_month) if covariate.by_month else None


def _check_future(settings: MonthlySettings, records: Records, notices: list[str]) -> None:
    future, step = settings.future, records.table.step
    years = step[whole_years(step)[:, 0]] // 12
    fits_response = future.response_from_year or future.effort == "logistic"
    if fits_response and np.count_nonzero(years >= (future.response_from_year or 0)) < 4:
        name = "response_from_year" if future.response_from_year else "effort"
        cure = "Fit it to more years, or keep effort fixed."
        raise InputError("the logistic response needs four whole years", cure, key=("future", name))
    recent = records.effort[-12 * future.recent_years :]
    if not np.convolve(recent, np.ones(12), "valid").all():
        notices.append(
            "The fishery was shut for a year or more of the recent years, so the projections "
            "start from little or no effort. Raise future.recent_years to take in a usual level."
        )
    for sex in SEXES:
        now, later = legal_sizes(settings.legal_size, sex, np.array([step[-1], 12 * 9999]))
        if now != later:
            notices.append(
                f"The {sex}s' legal size of {later:g} cm starts after the data, and is not used. "
                f"To project it, set future.legal_size_{sex}_cm."
            )


def prepare(
    settings: MonthlySettings, tables: Mapping[Key, Sheet]
) -> tuple[MonthlyData, list[str]]:
    biology = settings.biology
    fit = settings.fit
    table = dated_table(tables[DATAFILE], settings.reading)
    table.require_months()
    records, notices = read_records(table, [settings.covariate.column or ""]), list[str]()
    check_widths(records, settings.legal_size, biology.growth_linf_cm.high)
    if len(table.step) < MIN_MONTHS:
        problem = f"there are only {len(table.step)} months"
        raise table.sheet.error(problem, f"Give at least {MIN_MONTHS}.")
    _check_future(settings, records, notices)
    male_growth = biology.male_growth_linf_cm is not None, biology.male_growth_k is not None
    gear = settings.fishery.width50_cm, settings.fishery.vulnerability_spread_cm
    legal = np.array([legal_sizes(settings.legal_size, sex, table.step) for sex in SEXES])
    fishery = model.Fishery(
        model.Crabs(biology.width_cv, *gear, settings.weight.curves, male_growth),
        model.Plan(table.step, records.effort[:, None], legal),
        *_observations(records, notices),
        model.Errors(fit.harvest_log_sd, fit.width_sd_cm, fit.recruitment_log_sd, fit.seasonal_sd),
    )
    covariate = _covariate(settings.covariate, table)
    data = MonthlyData(fishery, _bounds(settings, fishery), _priors(settings), covariate)
    return data, table.notices() + notices
