"""The monthly model's settings and table, checked together and put in the engine's terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import Inputs
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fit import OPEN
from sra_desktop.engine.crab.management import whole_years
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.priors import Prior
from sra_desktop.models.crab.monthly.settings import Covariate, MonthlySettings
from sra_desktop.models.crab.records import Records, check_widths, dated_table, read_records
from sra_desktop.models.crab.settings import SEXES, legal_sizes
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
            raise sheet.error(
                f"harvest_{sex} is above zero in fewer than 12 months",
                "Add that column, or fill it in.",
            )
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
            raise InputError(
                f"it has {len(shape)} values", cure, key=("fishery", f"{sex}_seasonal_shape")
            )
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
            raise InputError(
                problem, "Raise it, and check that both are in cm.", key=PARAMETERS[row][:2]
            )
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
    if (future.response_from_year or future.effort == "logistic") and np.count_nonzero(
        years >= (future.response_from_year or 0)
    ) < 4:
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
    table, biology, fit = (
        dated_table(tables["datafile",], settings.reading),
        settings.biology,
        settings.fit,
    )
    table.require_months()
    records, notices = read_records(table, [settings.covariate.column or ""]), list[str]()
    check_widths(records, settings.legal_size, biology.growth_linf_cm.high)
    if len(table.step) < MIN_MONTHS:
        raise table.sheet.error(
            f"there are only {len(table.step)} months", f"Give at least {MIN_MONTHS}."
        )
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
