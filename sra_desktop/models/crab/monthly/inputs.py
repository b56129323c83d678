"""The monthly model's inputs: whichever records a fishery has, checked with its settings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.assessment import studies as errors
from sra_desktop.core.inputs import DATAFILE, Inputs, Sheet
from sra_desktop.datafile.dated import DatedTable, month_name
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.evidence import OutsideEstimates, Weather, serial_inflation
from sra_desktop.engine.crab.fishery import BOTH
from sra_desktop.engine.crab.fit import OPEN
from sra_desktop.engine.crab.management import whole_years
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.priors import Prior
from sra_desktop.models import studies
from sra_desktop.models.crab import records as reader
from sra_desktop.models.crab.figures import RECENT_YEARS
from sra_desktop.models.crab.monthly.settings import Covariate, MonthlySettings
from sra_desktop.models.crab.settings import SEXES, legal_sizes
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import CAUTION, MONTH_NAMES, counted, listed

MIN_MONTHS, MIN_HARVESTS, MIN_WIDTHS = 36, 12, 12
HARVEST_LOG_SD = 0.2
F_LOG_SD = 1.0  # about M, where only catch rates bear on F
STANDARD = Prior(-5.0, 5.0, 0.0, 1.0)
START_MONTHS = 60  # after which no crab is left from before the data
STRAY = 30  # times the usual catch rate
EFFECTS = {model.ON_RECRUITS: "recruitment", model.ON_CATCHABILITY: "catchability"}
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
class Observed:
    step: Integers
    effort: Floats
    harvest: Floats  # by sex and then of both; NaN where there is nothing to fit
    width_cm: Floats
    legal_cm: Floats
    landed: tuple[bool, bool]

    @property
    def has_widths(self) -> bool:
        return bool(np.isfinite(self.width_cm).sum() >= MIN_WIDTHS)

    @property
    def scatter(self) -> float:
        """The SD of log catch rates about their year's and month's effects, allowing for runs."""
        group, t = np.nonzero(np.isfinite(self.harvest))
        factors = 12 * group + t % 12, t // 12
        design = 1.0 * np.hstack([each[:, None] == np.unique(each) for each in factors])
        rate = np.log(self.harvest[group, t] / self.effort[t])
        effects, _, rank, _ = np.linalg.lstsq(design, rate)
        left = rate - design @ effects
        return float(np.sqrt(left @ left / max(len(t) - rank, 1) * serial_inflation(left)))


def _landed(records: reader.Records, settings: MonthlySettings, notices: list[str]) -> Flags:
    """Which sexes are landed: by their harvests, the parfile, or their widths and legal sizes."""
    named, caught = settings.fishery.sexes, (records.harvest[:BOTH] > 0).max(axis=1)
    measured = np.isfinite(records.width_cm[:BOTH]).max(axis=1)
    if named:
        landed = np.isin(SEXES, SEXES if named == "both" else named)
        if ((caught | measured) & ~landed).any() or (caught.any() and (caught != landed).any()):
            problem = "the datafile's harvests or widths are of other sexes than these"
            raise InputError(problem, "Correct it, or leave it out.", key=("fishery", "sexes"))
        return landed
    hinted = measured | [bool(getattr(settings.legal_size, sex)) for sex in SEXES]
    landed = caught if caught.any() else hinted | (not hinted.any())
    if not caught.all():
        who = "both sexes" if landed.all() else f"{SEXES[landed.argmax()]}s alone"
        notices.append(f"The catch is taken to be of {who}. If it is not, set fishery.sexes.")
    return np.asarray(landed)


def _filled(effort: Floats, step: Integers, caught: Flags, notices: list[str]) -> Floats:
    """The effort with no gaps. A month that is absent in half of the years or more is closed."""
    effort, closed, unknown = effort.copy(), [], []
    for month, name in enumerate(MONTH_NAMES):
        gaps = (step % 12 == month) & np.isnan(effort)
        known = (step % 12 == month) & ~gaps
        if (gaps & ~caught).sum() >= known.sum():
            effort[gaps & ~caught] = 0
            closed.append(name)
            gaps &= caught
        if gaps.any():
            known = known if known.any() else np.isfinite(effort)
            effort[gaps] = np.interp(step[gaps], step[known], effort[known])
            unknown += step[gaps].tolist()
    if closed:
        notices.append(f"With no record, these months count as closed: {listed(closed, 12)}.")
    if unknown:
        notices.append(
            f"No effort is given for {counted(len(unknown), 'month')}, so it is put between "
            f"that of the nearest years: {listed(map(month_name, sorted(unknown)))}. "
            "Enter 0 for a closure."
        )
    return effort


def _strays(rate: Floats, step: Integers) -> Flags:
    """The months whose catch rate is far from those around it, and from its calendar month's."""
    known = np.flatnonzero(rate > 0)
    log, month, strays = np.log(rate[known]), step[known] % 12, np.zeros(len(rate), bool)
    for i, value in enumerate(log):
        usual = np.median(log[max(i - 3, 0) : i + 4]), np.median(log[month == month[i]])
        strays[known[i]] = np.abs(value - usual).min() > np.log(STRAY)
    return strays


def observed_of(records: reader.Records, settings: MonthlySettings) -> tuple[Observed, list[str]]:
    """The records from the first effort to the last, and notices. Other rows may hold weather."""
    table, notices, known = records.table, list[str](), np.isfinite(records.effort)
    given = table.step[known]
    if len(given) < 2 or np.ptp(given) + 1 < MIN_MONTHS:
        problem = f"the records span only {np.ptp(given) + 1 if len(given) else 0} months"
        raise table.sheet.error(problem, f"Give at least {MIN_MONTHS}.")
    landed, step = _landed(records, settings, notices), np.arange(given[0], given[-1] + 1)
    rows = np.full((7, len(step)), np.nan)
    recorded = np.vstack([records.effort, records.harvest, records.width_cm])
    rows[:, given - step[0]] = recorded[:, known]
    effort, harvest, width = rows[0], rows[1:4], rows[4:]
    for each in (harvest, width) if not landed.all() else ():
        each[landed.argmax()], each[BOTH] = np.fmax(each[landed.argmax()], each[BOTH]), np.nan
    if (strays := _strays(np.nansum(harvest, 0) / np.where(effort, effort, np.nan), step)).any():
        notices.append(
            f"{CAUTION}: the catch rate of {listed(map(month_name, step[strays]))} is {STRAY} "
            "times or more from the usual, so that record is left out. Check its catch and effort."
        )
        rows[:, strays] = np.nan
    harvest[harvest == 0] = width[:BOTH][~landed] = np.nan
    fitted = [BOTH] if np.isfinite(harvest[BOTH]).any() else np.flatnonzero(landed).tolist()
    for i in fitted:
        if np.isfinite(harvest[i]).sum() < MIN_HARVESTS:
            name = reader.HARVESTS[i] if (records.harvest[:BOTH] > 0).any() else "the catch"
            problem = f"{name} is above zero in fewer than {MIN_HARVESTS} months"
            raise table.sheet.error(problem, "Fill it in, under a heading such as catch_kg.")
    if empty := np.count_nonzero((effort > 0) & np.isnan(harvest[fitted])):
        notices.append(
            f"{empty} harvests are zero or missing despite some effort, and are not fitted."
        )
    if idle := np.count_nonzero(np.isfinite(width) & ~(effort > 0)):
        notices.append(f"{idle} widths are from months with no effort, and are not fitted.")
    width[:, ~(effort > 0)] = np.nan
    caught = np.isin(step, table.step[(records.harvest > 0).any(axis=0)])
    needed = zip(SEXES, np.isfinite(width).any() & landed, strict=True)
    legal = [legal_sizes(settings.legal_size, sex, step, is_needed) for sex, is_needed in needed]
    if not (np.any(legal) or settings.legal_size.model_fields_set):
        notices.append("No legal size is given, so every crab caught is taken to be kept.")
    if not settings.biology.model_fields_set and np.isnan(width).all():
        notices.append("No species or biology is given, so growth and M are the mud crab's.")
    effort, sexes = _filled(effort, step, caught, notices), (bool(landed[0]), bool(landed[1]))
    return Observed(step, effort, harvest, width, np.array(legal), sexes), notices


@dataclass(frozen=True, eq=False)
class MonthlyData:
    fishery: model.Fishery
    bounds: Bounds
    priors: dict[int, Prior]  # by row of a point
    covariate: Floats | None  # by calendar month
    effort_unit: str
    has_widths: bool

    @property
    def problem(self) -> Problem:
        return self.fishery.problem(self.bounds).with_priors(self.priors)


MonthlyInputs = Inputs[MonthlySettings, MonthlyData]


def _fixed_by_lists(settings: MonthlySettings, bounds: Bounds, fishery: model.Fishery) -> Bounds:
    years, in_use = len(fishery.recruitment_years), np.isin([0, 1], fishery.crabs.season_of)
    shapes = settings.fishery.female_seasonal_shape, settings.fishery.male_seasonal_shape
    shapes = shapes if in_use.all() else (shapes[in_use.argmax()],) * 2
    for sex, shape in zip(SEXES, shapes, strict=True):
        if any(shapes) and len(shape) != 12:
            cure = "Give twelve for each sex, or none for either."
            key = ("fishery", f"{sex}_seasonal_shape")
            raise InputError(f"it has {len(shape)} values", cure, key=key)
    if any(shapes):
        bounds = bounds.fixing(model.LOG_CATCHABILITY, np.log(np.ravel(shapes) / np.max(shapes)))
    else:
        bounds = bounds.fixing(model.LOG_SCALE, 0.0)
    for first in model.LOG_CATCHABILITY.start + 12 * np.flatnonzero(~in_use):
        bounds = bounds.fixing(slice(first, first + 12), 0.0)
    if yearly := settings.recruitment.yearly:
        if len(yearly) not in (1, years):
            problem = f"it has {len(yearly)} values, but the data touch {years} recruitment years"
            raise InputError(problem, "Give one, or one for each.", key=("recruitment", "yearly"))
        bounds = bounds.fixing(model.LOG_RECRUITS, np.log(yearly))
    return bounds


def _priors(settings: MonthlySettings, has_widths: bool, steady_start: bool) -> dict[int, Prior]:
    """The priors by row. With no widths little bears on a range, so it is given a middle."""
    given = {row: getattr(getattr(settings, key[0]), key[1]) for row, key in PARAMETERS.items()}
    priors: dict[int, Prior] = {row: prior for row, prior in given.items() if prior}
    for row, prior in priors.items():
        if prior.uniform and not (has_widths or prior.fixed or row == model.PEAK):
            top = min(prior.high, prior.low + 4) if row == model.CONCENTRATION else prior.high
            priors[row] = replace(prior, centre=(prior.low + top) / 2, spread=(top - prior.low) / 4)
    rows = [row for row, name in EFFECTS.items() if settings.covariate.effect_on in (name, "both")]
    rows += () if steady_start else range(model.EARLIER_F, model.EARLIER_COHORTS.stop)
    return priors | dict.fromkeys(rows, STANDARD)


def _bounds(settings: MonthlySettings, fishery: model.Fishery, priors: dict[int, Prior]) -> Bounds:
    high = np.full(fishery.size, OPEN)
    low = -high
    for row in *PARAMETERS, *range(model.LOG_CATCHABILITY.stop, model.LOG_RECRUITS.start):
        if prior := priors.get(row):
            low[row], high[row] = prior.low, prior.high
        elif row != model.PEAK:
            low[row] = high[row] = 0.0  # the males grow as the females do, or there is no effect
    legal_cm = fishery.plan.legal_cm.max()
    sizes = {"legal size": legal_cm, "width half vulnerable": fishery.crabs.width50_cm}
    for row in model.LINF, model.MALE_LINF:
        for name, size_cm in sizes.items():
            if 0 < high[row] < 0.9 * size_cm:
                problem = f"hardly a crab would reach the {name} of {size_cm:g} cm"
                cure = "Correct one of them, and check that both are in cm."
                raise InputError(problem, cure, key=PARAMETERS[row][:2])
    return _fixed_by_lists(settings, Bounds(low, high), fishery)


def _covariate(covariate: Covariate, table: DatedTable) -> tuple[Floats | None, Weather | None]:
    """The covariate by calendar month, and as it acts on the stock, if it does."""
    if covariate.by_month and (covariate.column or len(covariate.by_month) != 12):
        cure = "Give twelve values, or else a column."
        raise InputError("it is not one value for each month", cure, key=("covariate", "by_month"))
    acts, key = covariate.effect_on != "none", ("covariate", "column")
    if not covariate.column:
        if acts:
            raise InputError("it is missing", "Name the column that is to have an effect.", key=key)
        return np.array(covariate.by_month) if covariate.by_month else None, None
    if not table.has(covariate.column) or np.isnan(value := table.values(covariate.column)).all():
        problem = f"the datafile has no numbers under {covariate.column!r}"
        raise InputError(problem, "Correct the name.", key=key)
    usual, known = mean_by_calendar_month(value, table.step % 12), np.isfinite(value)
    if acts and np.count_nonzero(~np.isclose(value, usual[table.step % 12]) & known) < MIN_MONTHS:
        problem = f"under {MIN_MONTHS} of its months differ from year to year"
        cure = "Give each month's own value, or set it to act on nothing."
        raise InputError(problem, cure, key=key)
    return usual, Weather(table.step[known], value[known], covariate.lag_years) if acts else None


def _outside_estimates(
    settings: MonthlySettings, tables: Mapping[Key, Sheet], observed: Observed, unit: str
) -> Iterator[OutsideEstimates]:
    """What the swept area and the tags say of F."""
    step, swept = observed.step, settings.swept_area
    if swept.usable_area_km2:
        if not (lifts := reader.pot_lifts_in(unit)):
            problem = f"the swept area needs effort in pot-lifts, not {unit}"
            raise InputError(problem, "Name its unit.", key=reader.EFFORT_KEY)
        areas = swept.pot_lift_m2.grid(50) / 1e6, 1 / swept.usable_area_km2.grid(50)
        log_q, log_sd = errors.log_moments(*areas)
        log_f = np.log([lifts * observed.effort.sum()]) + log_q
        if not 0.01 < (yearly := np.exp(log_f[0]) * 12 / len(step)) < reader.POSSIBLE_F[1]:
            cure = "Check that it is in square kilometres, and the unit of effort."
            key = ("swept_area", "usable_area_km2")
            raise InputError(f"it gives an F of {yearly:.2g} a year", cure, key=key)
        variance = np.array([[log_sd**2 + errors.EXTRA_SD**2]])
        yield OutsideEstimates(np.ones((1, len(step))), log_f, variance)
    if settings.tagging.tag_file:
        tags = studies.read_tags(tables[studies.TAG_FILE], settings.reading)
        outside = ~np.isin(tags.table.step // 12, step[whole_years(step)[:, 0]] // 12)
        tags.table.refuse(outside, "the datafile lacks some months", "Add them, or remove the row.")
        mortality = settings.biology.natural_mortality.median
        at_large, old = studies.tags_at_large(settings.tagging, tags, mortality)
        log_returned, variance = errors.log_returns(tags.values["returned"])
        log_detected, log_sd = errors.tag_detection(settings.tagging)
        own = variance + (studies.CARRIED_SD * old) ** 2 + errors.EXTRA_SD**2
        months = 1.0 * (step // 12 == tags.year[:, None])
        if (used := (at_large > 0) & (months @ observed.effort > 0)).any():
            log_share = log_returned[used] - np.log(at_large[used]) - log_detected
            yield OutsideEstimates(months[used], log_share, np.diag(own[used]) + log_sd**2, True)


def f_near_m(step: Integers, mortality: float) -> OutsideEstimates:
    """The weak prior that recent F is about M. It favours neither verdict."""
    recent = step > step[-1] - 12 * RECENT_YEARS
    months = 12 * recent[None] / recent.sum()
    return OutsideEstimates(months, np.log([mortality]), np.eye(1) * F_LOG_SD**2)


def _check_future(settings: MonthlySettings, observed: Observed) -> Iterator[str]:
    """Notices about what the projections cannot use."""
    future, step = settings.future, observed.step
    years = step[whole_years(step)[:, 0]] // 12
    fits_response = future.response_from_year or future.effort == "logistic"
    if fits_response and np.count_nonzero(years >= (future.response_from_year or 0)) < 4:
        name = "response_from_year" if future.response_from_year else "effort"
        cure = "Fit it to more years, or keep effort fixed."
        raise InputError("the logistic response needs four whole years", cure, key=("future", name))
    recent = observed.effort[-12 * future.recent_years :]
    if not np.convolve(recent, np.ones(12), "valid").all():
        yield (
            "The fishery was shut for a year or more of the recent years, so the projections "
            "start from little or no effort. Raise future.recent_years to take in a usual level."
        )
    for sex in SEXES:
        now, later = legal_sizes(settings.legal_size, sex, np.array([step[-1], 12 * 9999]), False)
        if now != later:
            yield (
                f"The {sex}s' legal size of {later:g} cm starts after the data, and is not used. "
                "Try it on the Measures page."
            )


def _crabs(settings: MonthlySettings, observed: Observed) -> model.Crabs:
    biology, pots = settings.biology, settings.fishery
    male_growth = biology.male_growth_linf_cm is not None, biology.male_growth_k is not None
    by_sex, shared = np.isfinite(observed.harvest[:2]).any(axis=1).all(), int(observed.landed[1])
    return model.Crabs(
        *(biology.width_cv, pots.width50_cm, pots.vulnerability_spread_cm),
        weight_curves=settings.weight.curves,
        separate_male_growth=male_growth,
        first_age=biology.first_age_months,
        landed=observed.landed,
        season_of=(0, 1) if by_sex else (shared, shared),
    )


def prepare(
    settings: MonthlySettings, tables: Mapping[Key, Sheet]
) -> tuple[MonthlyData, list[str]]:
    biology, fit, pots = settings.biology, settings.fit, settings.fishery
    table = reader.dated_table(tables[DATAFILE], settings.reading, may_sum=True)
    table.require_months()
    records = reader.read_records(table, [settings.covariate.column or ""], any_form=True)
    reader.check_widths(records, settings.legal_size, biology.growth_linf_cm.high)
    observed, notices = observed_of(records, settings)
    unit, step = reader.effort_unit(records, pots.effort_unit, pots.catchability), observed.step
    notices += _check_future(settings, observed)
    covariate, weather = _covariate(settings.covariate, table)
    if weather and (gaps := np.count_nonzero(~np.isin(step, weather.step))):
        notices.append(f"{gaps} months have no weather, and count as usual. Give it if you can.")
    estimates = tuple(_outside_estimates(settings, tables, observed, unit))
    if not (observed.has_widths or estimates or pots.catchability or settings.recruitment.yearly):
        estimates = (f_near_m(step, biology.natural_mortality.median),)
    harvest_sd = HARVEST_LOG_SD if observed.has_widths else max(observed.scatter, HARVEST_LOG_SD)
    sds = fit.harvest_log_sd or harvest_sd, fit.width_sd_cm, fit.recruitment_log_sd, fit.seasonal_sd
    plan = model.Plan(step, observed.effort[:, None], observed.legal_cm)
    fitted = observed.harvest, observed.width_cm, model.Errors(*sds), records.by_weight
    # Early widths would be misread by a steady start, which does no harm before later ones.
    are_late = observed.has_widths and np.isnan(observed.width_cm[:, :START_MONTHS]).all()
    steady = bool(are_late or settings.recruitment.yearly)
    fishery = model.Fishery(_crabs(settings, observed), plan, *fitted, weather, estimates, steady)
    priors = _priors(settings, observed.has_widths, steady)
    bounds = _bounds(settings, fishery, priors)
    data = MonthlyData(fishery, bounds, priors, covariate, unit, observed.has_widths)
    return data, table.notices() + notices
