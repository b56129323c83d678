"""What the datafile says of each fleet and year, and a region's years in the engine's terms."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.inputs import Sheet, Values
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile.catches import missing_catch
from sra_desktop.datafile.columns import places_named
from sra_desktop.datafile.roles import Column
from sra_desktop.datafile.series import FleetTable, Index, is_named_after
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated import biology
from sra_desktop.models.integrated.biology import ParameterRegistry, within
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.yearly.data import check_names, position_among
from sra_desktop.util.errors import InputError, suggestion
from sra_desktop.util.formatting import listed

MEASURES = {
    "spawning_biomass": stock.SPAWNING,
    "eggs": stock.EGGS,
    "vulnerable_biomass": stock.VULNERABLE,
}
PEAK_RATES = (1e-4, 5.0)  # of the largest effort: the automatic range of catchability
EARLIER_MIX_YEARS = 3  # the first with any fishing, which give the fleets' shares before them


@dataclass(frozen=True, eq=False)
class History:
    year: Integers
    catch_t: Floats  # (fleets, years); NaN only where there is an effort
    effort: Floats  # NaN where the fleet is not driven by it
    indices: tuple[Index, ...]  # those that the parfile lists, and then the rest
    index_fleet: tuple[int, ...]
    covariate: Floats  # standardised, by the year of the recruits that it acts on
    notices: tuple[str, ...]

    def fished(self, fleets: list[int]) -> Integers:
        fished = ((self.catch_t[fleets] > 0) | (self.effort[fleets] > 0)).any(axis=0)
        return np.flatnonzero(fished).astype(np.int64)

    def mix_years(self, settings: IntegratedSettings, fleets: list[int]) -> Integers:
        """The years that give the fleets' shares: the last few with any fishing."""
        return self.fished(fleets)[-settings.status.fleet_mix_years :].copy()

    def shares(self, settings: IntegratedSettings, fleets: list[int], years: Integers) -> Floats:
        """The fleets' shares of these years' catch; even shares, if there is none."""
        catch = np.nansum(self.catch_t[fleets].T[years], axis=0)
        if not catch.any():
            catch = np.array([not settings.fleets[i].survey for i in fleets], float)
        return np.asarray(catch / catch.sum())


def _catch_columns(settings: IntegratedSettings, table: FleetTable, i: int) -> list[Column]:
    fleet, key = settings.fleets[i], ("fleets", i, "catch_column")
    if fleet.survey and (fleet.catch_column or fleet.effort_column):
        raise InputError("a survey takes no catch", "Remove one or the other.", key=key)
    if fleet.catch_column or fleet.survey:
        return [table.column(fleet.catch_column, key)] if fleet.catch_column else []
    alone = sum(not other.survey for other in settings.fleets) == 1
    if columns := [c for c in table.catches if alone or is_named_after(fleet.name, c.qualifier)]:
        return columns
    if alone:
        table.catch([])  # asks which column it is
    catches = listed(column.heading for column in table.catches) or "none"
    problem = f"the datafile has no catch for the fleet {fleet.name}; its catches are {catches}"
    cure = "Name its column here, or mark the fleet as a survey if it takes no catch."
    raise InputError(problem, cure, key=key)


def _catches(settings: IntegratedSettings, table: FleetTable) -> Floats:
    catch, taken = np.zeros((len(settings.fleets), len(table.year))), set[Column]()
    for i in range(len(catch)):
        columns = [part for c in _catch_columns(settings, table, i) for part in table.split(c)]
        if twice := taken.intersection(columns):
            problem = f"an earlier fleet also takes {twice.pop().heading}, so it would count twice"
            raise InputError(problem, "Give each its own.", key=("fleets", i, "catch_column"))
        taken.update(columns)
        catch[i] = table.catch(columns).amount if columns else 0
    return catch


def _efforts(settings: IntegratedSettings, table: FleetTable) -> Floats:
    effort = np.full((len(settings.fleets), len(table.year)), np.nan)
    for i, fleet in enumerate(settings.fleets):
        key = ("fleets", i, "effort_column")
        if fleet.effort_column:
            if settings.fit.timing != "continuous":
                problem = "effort gives a continuous F, but fit.timing is a pulse"
                raise InputError(problem, "Change one of them.", key=key)
            effort[i] = table.amounts(table.column(fleet.effort_column, key))
            if not (effort[i] > 0).any():
                raise InputError("the column holds no effort", "Fill it in.", key=key)
        for name in "catchability", "catchability_increase", "catch_log_sd", "catch_sd_t":
            if getattr(fleet, name) and not fleet.effort_column:
                cure = "Name the effort column; or for an index, set this under [[indices]]."
                problem = "only a fleet driven by effort uses it"
                raise InputError(problem, cure, key=(*key[:2], name))
    return effort


def _index_fleet(settings: IntegratedSettings, j: int, index: Index) -> int:
    names = [fleet.name for fleet in settings.fleets]
    if j < len(settings.indices) and (given := settings.indices[j].fleet):
        return position_among(given, names, "fleet", ("indices", j, "fleet"))
    alike = [i for i, name in enumerate(names) if is_named_after(name, index.qualifier)]
    if alike or len(names) == 1:
        return alike[0] if alike else 0
    problem = f"the index {index.name} is not named after a fleet"
    cure = f"List it among the indices with its fleet, one of {listed(names, 12)}."
    key = ("indices", j, "fleet") if j < len(settings.indices) else ("indices",)
    raise InputError(problem, cure, key=key)


def _covariate(
    settings: IntegratedSettings, table: FleetTable, year: Integers, notices: list[str]
) -> Floats:
    """The covariate, standardised, by the year of the recruits that it acts on."""
    recruitment, key = settings.recruitment, ("recruitment", "covariate_column")
    if recruitment.covariate_effect is None:
        if recruitment.covariate_column:
            cure = "Give a number, or a range such as [-1, 1] to estimate it."
            raise InputError("the covariate needs it", cure, key=(key[0], "covariate_effect"))
        return np.zeros(len(year))
    usual = next((column.heading for column in table.having("covariate")), "covariate")
    column = table.column(recruitment.covariate_column or usual, key)
    lag = recruitment.covariate_lag_years
    acting_year = year - (recruitment.age if lag is None else lag)
    known = dict(zip(table.year, table.signed(column), strict=True))
    values = np.array([known.get(y, np.nan) for y in acting_year])
    if len(np.unique(values[~np.isnan(values)])) < 3:
        raise InputError(f"{column.heading} has under three values", "Give more years.", key=key)
    if np.isnan(values).any():
        lacking = listed(year[np.isnan(values)])
        notices.append(f"{column.heading} is taken at its mean for the recruits of {lacking}.")
    return np.asarray(np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values)))


def _fished_span(settings: IntegratedSettings, table: FleetTable, known: Flags) -> slice:
    """The years from the first with any catch or effort to the last. None may lack them."""
    fishing = [i for i, fleet in enumerate(settings.fleets) if not fleet.survey]
    has_data = known[fishing].any(axis=0) & (table.year <= settings.fit.end_year)
    has_data[: max(catch.start for catch in table.claimed.values())] = False
    if not has_data.any():
        if known[fishing].any():
            raise InputError("it is before the first catch", "Raise it.", key=("fit", "last_year"))
        raise table.sheet.error("there is no catch in any year", "Fill them in.")
    span = slice(int(has_data.argmax()), len(has_data) - int(has_data[::-1].argmax()))
    within = np.isin(table.year, table.year[span])
    for i in (i for i in fishing if not known[i, span].all()):
        missing = within & ~known[i]
        when = listed(table.year[missing])
        problem = f"the catch of {settings.fleets[i].name} in {when} is missing"
        raise missing_catch(table, _catch_columns(settings, table, i), missing, problem)
    return span


def _indices(settings: IntegratedSettings, table: FleetTable, efforts: Sheet | None) -> list[Index]:
    """The indices that the parfile lists, and then the rest."""
    in_table = table.indices((fleet.effort_column or "" for fleet in settings.fleets), efforts)
    by_name, in_parfile = {index.name.lower(): index for index in in_table}, []
    for j, wanted in enumerate(settings.indices):
        key, name = ("indices", j, "column"), wanted.column.strip().lower()
        name = name if name in by_name else table.column(wanted.column, key).heading.lower()
        if name not in by_name:
            names = [index.name for index in in_table]
            cure = suggestion(wanted.column, names) if names else "Remove it."
            raise InputError(f"{wanted.column} is not read as an index", cure, key=key)
        in_parfile.append(by_name.pop(name))
    return [*in_parfile, *by_name.values()]


def fleet_table(
    sheet: Sheet, roles: Values, reading: ReadingSettings, indices: list[str], covariate: str
) -> FleetTable:
    """The datafile as a table of fleets. The `covariate` is no index, whatever its heading."""
    if covariate and covariate not in indices:
        headings = [sheet.header[i] for i in places_named(sheet.header, covariate)]
        roles = {**roles, **dict.fromkeys(headings, "covariate")}
    return FleetTable(sheet, roles, reading, indices)


def read_history(settings: IntegratedSettings, sheet: Sheet, efforts: Sheet | None) -> History:
    """The datafile's history. `efforts` is a second table, which gives nominal catch rates."""
    if all(fleet.survey for fleet in settings.fleets):
        raise InputError("there is no fleet that fishes", "Add one, with a name.", key=("fleets",))
    check_names([fleet.name for fleet in settings.fleets], "fleets")
    check_names([index.column for index in settings.indices], "indices", "column")
    names = [i.column for i in settings.indices]
    covariate_heading = settings.recruitment.covariate_column
    table = fleet_table(sheet, settings.columns, settings.reading, names, covariate_heading or "")
    notices: list[str] = []
    catch, effort = _catches(settings, table), _efforts(settings, table)
    for i, y in np.argwhere((effort == 0) & (catch > 0)):
        problem = f"{settings.fleets[i].name} has a catch but zero effort in {table.year[y]}"
        raise table.sheet.error(problem, "Enter the effort, or leave it empty.", table.row[y])
    span = _fished_span(settings, table, ~np.isnan(catch) | ~np.isnan(effort))
    year = table.year[span].copy()
    covariate = _covariate(settings, table, year, notices)
    indices = _indices(settings, table, efforts)
    for index in indices:
        outside = (index.value > 0) & ~np.isin(table.year, year)
        if (outside := outside & (table.year <= settings.fit.end_year)).any():
            when = listed(table.year[outside])
            notices.append(f"{index.name} is not fitted in {when}, for want of a catch.")
    table.refuse_miscounted_catches()
    return History(
        *(year, catch[:, span], effort[:, span]),
        tuple(replace(index, value=index.value[span], se=index.se[span]) for index in indices),
        tuple(_index_fleet(settings, j, index) for j, index in enumerate(indices)),
        covariate,
        (*table.all_notices(), *notices),
    )


def anomaly_years(settings: IntegratedSettings, year: Integers) -> Flags:
    """Whether each year's recruits have an anomaly."""
    recruitment, key = settings.recruitment, ("recruitment", "anomaly_years")
    chosen = within(year, recruitment.anomaly_years, key)
    if not chosen.any():
        problem = f"none of them is in the history, {year[0]} to {year[-1]}"
        raise InputError(problem, "Correct them; or for no anomalies, set the SD to 0.", key=key)
    return chosen & (recruitment.sd.high > 0) & (settings.run.method != "equilibrium")


def _effort_slots(
    settings: IntegratedSettings, slots: ParameterRegistry, history: History, i: int
) -> list[int]:
    fleet = settings.fleets[i]
    if not fleet.effort_column:
        return [slots.constant(0)] * 2
    peak = float(np.nanmax(np.append(history.effort[i], 1e-9)))
    priors = {
        "catchability": fleet.catchability or biology.scaled_range(PEAK_RATES, 1 / peak),
        "catchability_increase": fleet.catchability_increase or Prior(0, 0),
    }
    return [slots.of(("fleets", i, name), prior, fleet.name) for name, prior in priors.items()]


def years_of(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    history: History,
    fleets: list[int],
    gear: Integers,
) -> stock.Years:
    """A region's years. Its anomalies are numbered from zero, until all the slots are known."""
    catch, effort = history.catch_t[fleets].T, history.effort[fleets].T
    drive = np.select([~np.isnan(effort), catch > 0], [stock.BY_EFFORT, stock.BY_CATCH], stock.IDLE)
    earlier = history.shares(settings, fleets, history.fished(fleets)[:EARLIER_MIX_YEARS])
    has_anomaly, rho = anomaly_years(settings, history.year), settings.recruitment.autocorrelation
    pulse, max_harvest_rate = settings.fit.timing != "continuous", settings.fit.max_harvest_rate
    anomaly_slot = np.where(has_anomaly, np.cumsum(has_anomaly) - 1, stock.NO_SLOT)
    effort_slots = [_effort_slots(settings, slots, history, i) for i in fleets]
    return stock.Years(
        gear=gear,
        drive=np.ascontiguousarray(drive, np.int64),
        amount=np.ascontiguousarray(np.where(np.isnan(effort), catch, effort)),
        effort_slots=np.array(effort_slots, np.int64),
        anomaly_slot=anomaly_slot.astype(np.int64),
        innovation=np.where(np.cumsum(has_anomaly) > 1, math.sqrt(1 - rho**2), 1.0),
        bias=has_anomaly * float(settings.recruitment.bias_correction != "none"),
        covariate=history.covariate,
        autocorrelation=float(rho),
        reference_gear=gear[-1].copy(),
        reference_share=history.shares(settings, fleets, history.mix_years(settings, fleets)),
        earlier_share=earlier * (biology.earlier_rate(settings).high > 0),
        pulse=pulse,
        max_rate=float(max_harvest_rate if pulse else -math.log1p(-max_harvest_rate)),
        basis=MEASURES[settings.status.share_of],
        basis_years=settings.status.mean_of_years,
    )
