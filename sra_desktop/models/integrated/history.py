"""What the datafile says of each fleet and year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.catches import missing_catch
from sra_desktop.datafile.fleets import FleetTable, is_named_after
from sra_desktop.datafile.headings import places_named
from sra_desktop.datafile.roles import Column
from sra_desktop.datafile.series import Index
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.models.integrated.parameter_registry import check_names, position_among
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.util.errors import InputError, suggestion
from sra_desktop.util.formatting import listed


@dataclass(frozen=True, eq=False)
class History:
    year: Integers
    catch_t: Floats  # (fleets, years); NaN only where there is an effort
    effort: Floats  # NaN where the fleet is not driven by it
    indices: tuple[Index, ...]  # those that the parfile lists, and then the rest
    index_fleet: tuple[int, ...]
    covariate: Floats  # standardised, by the year of the recruits that it acts on
    notices: tuple[str, ...]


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
    problem = f"the datafile has no catch for the fleet {fleet.name}; its catches are "
    cure = "Name its column here, or mark the fleet as a survey if it takes no catch."
    raise InputError(problem + table.catch_headings, cure, key=key)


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
                raise InputError(
                    "only a fleet driven by effort uses it", cure, key=(*key[:2], name)
                )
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
            raise InputError(
                "the covariate needs it", cure, key=("recruitment", "covariate_effect")
            )
        return np.zeros(len(year))
    usual = next((column.heading for column in table.having("covariate")), "covariate")
    column = table.column(recruitment.covariate_column or usual, key)
    lag = recruitment.covariate_lag_years
    known = dict(zip(table.year, table.signed(column), strict=True))
    values = np.array(
        [known.get(y, np.nan) for y in year - (recruitment.age if lag is None else lag)]
    )
    if len(np.unique(values[~np.isnan(values)])) < 3:
        raise InputError(f"{column.heading} has under three values", "Give more years.", key=key)
    if np.isnan(values).any():
        lacking = listed(year[np.isnan(values)])
        notices.append(f"{column.heading} is taken at its mean for the recruits of {lacking}.")
    return np.asarray(np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values)))


def _fished_span(settings: IntegratedSettings, table: FleetTable, known: Flags) -> slice:
    """The years from the first with any catch or effort to the last. None may lack them."""
    fishing = [i for i, fleet in enumerate(settings.fleets) if not fleet.survey]
    has_data = known[fishing].any(axis=0) & (table.year <= (settings.fit.last_year or 9999))
    has_data[: max(catch.start for catch in table.claimed.values())] = False
    if not has_data.any():
        if known[fishing].any():
            raise InputError("it is before the first catch", "Raise it.", key=("fit", "last_year"))
        raise table.sheet.error("there is no catch in any year", "Fill them in.")
    span = slice(int(has_data.argmax()), len(has_data) - int(has_data[::-1].argmax()))
    within = np.isin(table.year, table.year[span])
    for i in (i for i in fishing if not known[i, span].all()):
        missing = within & ~known[i]
        problem = (
            f"the catch of {settings.fleets[i].name} in {listed(table.year[missing])} is missing"
        )
        raise missing_catch(table, _catch_columns(settings, table, i), missing, problem)
    return span


def _refuse_catch_without_effort(
    settings: IntegratedSettings, table: FleetTable, without_effort: Flags
) -> None:
    for i, y in zip(*np.nonzero(without_effort), strict=True):
        problem = f"{settings.fleets[i].name} has a catch but zero effort in {table.year[y]}"
        raise table.sheet.error(problem, "Enter the effort, or leave it empty.", table.row[y])


def _indices(settings: IntegratedSettings, table: FleetTable, efforts: Sheet | None) -> list[Index]:
    """The indices that the parfile lists, and then the rest."""
    in_table = table.indices((fleet.effort_column or "" for fleet in settings.fleets), efforts)
    by_name, in_parfile = {index.name.lower(): index for index in in_table}, []
    for j, wanted in enumerate(settings.indices):
        key, name = ("indices", j, "column"), wanted.column.strip().lower()
        name = name if name in by_name else table.column(wanted.column, key).heading.lower()
        if name not in by_name:
            cure = (
                suggestion(wanted.column, [i.name for i in in_table]) if in_table else "Remove it."
            )
            raise InputError(f"{wanted.column} is not read as an index", cure, key=key)
        in_parfile.append(by_name.pop(name))
    return [*in_parfile, *by_name.values()]


def fleet_table(
    sheet: Sheet,
    roles: Mapping[str, str],
    reading: ReadingSettings,
    indices: list[str],
    covariate_heading: str,
) -> FleetTable:
    """The datafile as a table of fleets.

    `covariate_heading` names the covariate, which is no index whatever it is called.
    """
    named = (
        [sheet.header[i] for i in places_named(sheet.header, covariate_heading)]
        if covariate_heading
        else []
    )
    covariate = {heading: "covariate" for heading in named if covariate_heading not in indices}
    return FleetTable(sheet, {**roles, **covariate}, reading, indices)


def read_history(settings: IntegratedSettings, sheet: Sheet, efforts: Sheet | None) -> History:
    """The datafile's history. `efforts` is a second table, which gives nominal catch rates."""
    if all(fleet.survey for fleet in settings.fleets):
        raise InputError("there is no fleet that fishes", "Add one, with a name.", key=("fleets",))
    check_names([fleet.name for fleet in settings.fleets], "fleets")
    check_names([index.column for index in settings.indices], "indices", "column")
    names, covariate_heading = (
        [i.column for i in settings.indices],
        settings.recruitment.covariate_column,
    )
    table = fleet_table(sheet, settings.columns, settings.reading, names, covariate_heading or "")
    notices: list[str] = []
    catch, effort = _catches(settings, table), _efforts(settings, table)
    _refuse_catch_without_effort(settings, table, (effort == 0) & (catch > 0))
    span = _fished_span(settings, table, ~np.isnan(catch) | ~np.isnan(effort))
    year = table.year[span].copy()
    covariate = _covariate(settings, table, year, notices)
    indices = _indices(settings, table, efforts)
    for index in indices:
        outside = (index.value > 0) & ~np.isin(table.year, year)
        if (outside := outside & (table.year <= (settings.fit.last_year or 9999))).any():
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
