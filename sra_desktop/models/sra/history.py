"""The years of an assessment: its yearly tables, the catch history, and any future after it."""

from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.advice_settings import MAX_YEARS_AHEAD
from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.roles import Roles
from sra_desktop.datafile.series import TimeSeries, index_table, read_series, with_index_files
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.sra.stock import KNOWN_CATCH, SAME_RATE, Years
from sra_desktop.models.sra.biology import Schedules
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.tables import Tables
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

INDEX_FILE, ERROR_FILE = ("index_file",), ("index_error_file",)
JOINED: tuple[Key, ...] = (INDEX_FILE, ERROR_FILE, EFFORT_FILE)

MIN_YEARS = 2
DEFAULT_YEARS_AHEAD = 20


def joined_series(
    tables: Tables, roles: Roles, index_roles: Roles, reading: ReadingSettings, fitted: list[str]
) -> TimeSeries:
    """The datafile's series, joined by year to those of any further tables."""
    further = tables.get(INDEX_FILE)
    elsewhere = {heading.lower() for heading in further.header} if further else set()
    in_datafile = [name for name in fitted if name.strip().lower() not in elsewhere]
    effort = tables.get(EFFORT_FILE)
    series = read_series(tables[DATAFILE], roles, reading, in_datafile, effort, bool(further))
    if further:
        table = index_table(further, index_roles, reading, fitted)
        return with_index_files(series, table, tables.get(ERROR_FILE))
    if ERROR_FILE in tables:
        cure = "Name the table of indices too, or remove this."
        raise InputError("there is no index_file for these errors", cure, key=ERROR_FILE)
    return series


def time_series(settings: SraSettings, tables: Tables) -> TimeSeries:
    named: Tables = {k: tables[k] for k in (DATAFILE, *JOINED) if getattr(settings, str(k[0]))}
    fitted = [index.column for index in settings.indices]
    return joined_series(named, settings.columns, settings.index_columns, settings.reading, fitted)


@dataclass(frozen=True, eq=False)
class History:
    series: TimeSeries  # of all the datafile's years
    year: Integers
    catch_t: Floats  # NaN where it is predicted from a flat harvest rate
    within: Flags  # which of those years these are
    fish: Floats | None = None  # the catch, where it is fitted as numbers; `catch_t` is then rough

    def peeled(self, years: int) -> "History":
        """The history without so many of its last years."""
        kept = len(self.year) - years
        within = self.within & (np.cumsum(self.within) <= kept)
        fish = None if self.fish is None else self.fish[:kept]
        return History(self.series, self.year[:kept], self.catch_t[:kept], within, fish)

    def counted(self, mean_weight_t: float) -> "History":
        """The history with its catches taken as numbers of fish, of about this weight."""
        return replace(self, catch_t=self.catch_t * mean_weight_t, fish=self.catch_t)


def _flat_years(settings: SraSettings, series: TimeSeries) -> Flags:
    span, key = settings.fit.flat_harvest_years, ("fit", "flat_harvest_years")
    if not span:
        return np.zeros(len(series.year), bool)
    if len(span) != 2 or span[0] >= span[1]:
        raise InputError("it needs two years, in order", "Write it like [1985, 1990].", key=key)
    if span[1] > series.year[-1] or not (series.catch_t[series.year == span[0]] > 0).any():
        problem = f"the datafile needs a catch above zero in {span[0]}, and a row for {span[1]}"
        raise InputError(problem, "Correct the years, or add the rows.", key=key)
    return (series.year > span[0]) & (series.year <= span[1])


def read_history(settings: SraSettings, series: TimeSeries, notices: list[str]) -> History:
    flat = _flat_years(settings, series)
    known = np.flatnonzero(~np.isnan(series.catch_t) | flat)
    if len(known) < MIN_YEARS or not (series.catch_t > 0).any():
        cure = f"Give the catch for at least {MIN_YEARS} years, not all of them zero."
        raise series.table.sheet.error("there are too few catches to assess", cure)
    within = (series.year >= series.year[known[0]]) & (series.year <= series.year[known[-1]])
    if (gaps := within & np.isnan(series.catch_t) & ~flat).any():
        question = series.gap_question(gaps)
        question.cure += " Or let the model estimate it, with fit.flat_harvest_years."
        raise question
    if not within.all():
        notices.append(f"Left out for having no catch: {listed(series.year[~within])}.")
    if (replaced := flat & ~np.isnan(series.catch_t)).any():
        when = listed(series.year[replaced])
        notices.append(f"The harvest rate is held flat, so the catches of {when} are not used.")
    catch_t = np.where(flat, np.nan, series.catch_t)
    return History(series, series.year[within], catch_t[within], within)


def years_ahead(settings: SraSettings, history: History) -> int:
    future, past = settings.future, len(history.year)
    if future.tac_t is not None and future.harvest_rate is not None:
        problem = "the future has both a TAC and a harvest rate"
        raise InputError(problem, "Keep one of them.", key=("future", "harvest_rate"))
    if (future.harvest_rate or 0) > settings.fit.max_harvest_rate:
        problem = f"it is above fit.max_harvest_rate ({settings.fit.max_harvest_rate:g})"
        raise InputError(problem, "Lower it.", key=("future", "harvest_rate"))
    total, key = future.years_to_simulate, ("future", "years_to_simulate")
    if total is not None and not past <= total <= past + MAX_YEARS_AHEAD:
        cure = f"Give {past} to {past + MAX_YEARS_AHEAD}."
        raise InputError(f"it counts the {past} years of history too", cure, key=key)
    if future.tac_t is None and future.harvest_rate is None:
        if total not in (None, past):
            cure = "Give future.tac_t or future.harvest_rate, or remove this."
            raise InputError("there is no policy for the years ahead", cure, key=key)
        return 0
    return DEFAULT_YEARS_AHEAD if total is None else total - past


def _anomaly_means(settings: SraSettings, history: History, notices: list[str]) -> Floats:
    key = ("recruitment", "use_historical_anomalies")
    if not settings.recruitment.use_historical_anomalies:
        if history.series.anomaly is not None:
            notices.append("The anomaly column is not used: historical anomalies are off.")
        return np.zeros(len(history.year))
    if history.series.anomaly is None:
        cure = "Add one, or turn this off."
        raise InputError("the datafile has no anomaly column", cure, key=key)
    means = np.nan_to_num(history.series.anomaly[history.within])
    if np.abs(means).max() > 5:
        problem = f"the anomaly of {history.year[np.abs(means).argmax()]} is beyond 5"
        raise InputError(problem, "Give anomalies on the log scale, about zero.", key=key)
    if means[0]:
        notices.append("The first year's anomaly is not used: the stock starts in equilibrium.")
    return means


def _covariate(settings: SraSettings, history: History, ahead: int, notices: list[str]) -> Floats:
    """The standardised covariate, by the year in which fish are aged 1; average where unknown."""
    series = history.series
    recruitment, key = settings.recruitment, ("recruitment", "covariate_effect")
    year = history.year[0] + np.arange(len(history.year) + ahead) - recruitment.covariate_lag_years
    if recruitment.covariate_effect is None:
        if recruitment.covariate_effect_sd:
            raise InputError("it is missing, but its SD is given", "Give 0 if unsure.", key=key)
        if series.covariate is not None:
            notices.append("The covariate is not used: set recruitment.covariate_effect to use it.")
        return np.zeros(len(year))
    if series.covariate is None:
        cure = "Add one, or remove this."
        raise InputError("the datafile has no covariate column", cure, key=key)
    known = ~np.isnan(series.covariate) & (series.year <= history.year[-1])
    observed = series.covariate[known]
    if len(observed) < 3 or not np.ptp(observed):
        raise InputError("the covariate does not vary", "Give it for three years or more.", key=key)
    standardised = (observed - observed.mean()) / observed.std()
    by_year = dict(zip(series.year[known], standardised, strict=True))
    if gaps := [y for y in year[1 : len(history.year)] if y not in by_year]:
        notices.append(f"The covariate is taken as average in {listed(gaps)}, where it is missing.")
    return np.array([by_year.get(y, 0.0) for y in year])


def _bycatch_recruits(settings: SraSettings, history: History) -> Floats:
    """The next year's recruits that each year's bycatch costs."""
    survival, key = settings.bycatch.survival_to_age_1, ("bycatch", "survival_to_age_1")
    if history.series.bycatch is not None and survival is None:
        cure = "Give the recruits lost for each age-0 fish killed, or 0 to ignore the column."
        raise InputError("it is missing, and the datafile has a bycatch column", cure, key=key)
    if not survival:
        return np.zeros(len(history.year))
    if history.series.bycatch is None:
        raise InputError("the datafile has no bycatch column", "Add one, or remove this.", key=key)
    killed = history.series.bycatch[history.within]
    if np.isnan(killed).any():
        problem = f"the datafile has no bycatch for {listed(history.year[np.isnan(killed)])}"
        raise InputError(problem, "Enter it, or 0 if there was none.", key=key)
    # The last year's falls on recruits after the history, so it bears only on a projection.
    return survival * killed


def year_plan(
    settings: SraSettings, history: History, by_age: Schedules, notices: list[str]
) -> Years:
    """What the engine needs of each year, of the history and then of any projection."""
    ahead, recruitment = years_ahead(settings, history), settings.recruitment
    year = history.year[0] + np.arange(len(history.year) + ahead)
    starts = [selection.from_year for selection in by_age.selections]
    if unused := [start for start in starts if start > year[-1]]:
        notices.append(f"The change of vulnerability in {listed(unused)} comes too late to matter.")

    def join(past: Floats | Integers | float, later: float) -> Floats:
        return np.append(np.broadcast_to(past, len(history.year)), np.full(ahead, later))

    small_cohort = float(recruitment.individual_survival * recruitment.individual_survival_below)
    caught = history.catch_t if history.fish is None else history.fish
    rule = np.where(np.isnan(history.catch_t), SAME_RATE, KNOWN_CATCH)
    plan = Years(
        rule=join(rule, KNOWN_CATCH).astype(np.int64),
        amount=join(np.nan_to_num(caught), 0.0),
        period=np.searchsorted(starts, year, "right") - 1,
        anomaly_mean=join(_anomaly_means(settings, history, notices), 0.0),
        bycatch_recruits=join(_bycatch_recruits(settings, history), 0.0),
        bycatch_share=join(0.0, settings.bycatch.future_harvest_rate),
        small_cohort=join(small_cohort, small_cohort),
        covariate=_covariate(settings, history, ahead, notices),
    )
    if small_cohort and settings.run.method == "mcmc":
        plan.small_cohort[: len(history.year) - 1] = 0
        notices.append(
            "Individual survival makes the likelihood random, so MCMC leaves it out of the history "
            "and uses it only in projections. SIR uses it throughout."
        )
    if small_cohort and settings.run.method == "deterministic":
        plan.small_cohort[:] = 0
        notices.append("The deterministic method leaves out individual survival.")
    return plan
