"""The catches and indices of a Stock Synthesis data file, as one yearly table."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.stock_synthesis.omissions import NOT_FITTED, POOLED_YEARS, Omissions
from sra_desktop.datafile.stock_synthesis.records import (
    BYCATCH,
    EQUILIBRIUM_YEAR,
    FISHERY,
    NORMAL_ERRORS,
    DataFile,
    Fleet,
    Observation,
)
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed

COUNTED = {0: "numbers", 1: "biomass", 30: "spawners", 33: "recruits"}  # by an index's units
EFFORT = 2


@dataclass(frozen=True, eq=False)
class Catch:
    fleet: Fleet
    amount: Floats  # by year: tonnes, or thousands of fish

    @property
    def heading(self) -> str:
        return f"catch_{self.fleet.name}_{'thousand_fish' if self.fleet.in_numbers else 't'}"


@dataclass(frozen=True, eq=False)
class Index:
    heading: str
    fleet: Fleet
    counts: str  # one of COUNTED
    timing: float  # as a share of the year
    value: Floats  # by year; of recruits, by that in which they are aged 1
    log_se: Floats


def _total(amount: float, fleet: Fleet) -> str:
    return f"{fleet.name}, {amount:,.6g} {'thousand fish' if fleet.in_numbers else 't'}"


def _remarks_on_catches(data: DataFile, amounts: Floats, earlier: Floats) -> Iterator[str]:
    fleets = list(enumerate(data.fleets))
    if idle := [
        _total(amounts[i].sum(), f) for i, f in fleets if f.type != FISHERY and amounts[i].any()
    ]:
        yield (
            "Stock Synthesis does not land the catch of a survey or a bycatch fleet, so this is "
            f"left behind: {'; '.join(idle)}."
        )
    discarding = {record.fleet for record in data.discards}
    if names := [f.name for i, f in fleets if i in discarding or f.type == BYCATCH]:
        yield (
            f"The discards of {listed(names, 12)} are left behind, so their catch is only what was "
            "landed. If many discarded fish die, add them to it."
        )
    if before := [_total(earlier[i], f) for i, f in fleets if earlier[i] > 0]:
        yield (
            f"The stock was fished before {data.years[0]}, and that yearly catch is left behind: "
            f"{'; '.join(before)}. Give priors.initial_harvest_rate, or the status is overstated."
        )
    if scaled := [f.name for _, f in fleets if f.has_multiplier and f.type == FISHERY]:
        yield f"The control file rescales the catch of {listed(scaled, 12)}; here it is as given."
    if data.areas > 1:
        yield f"The file's {data.areas} areas are pooled into one stock."


def catches(data: DataFile, omissions: Omissions) -> list[Catch]:
    """The catch of each fleet that lands any. Seasons add up, and no record means no catch."""
    amounts, earlier = np.zeros((len(data.fleets), len(data.years))), np.zeros(len(data.fleets))
    for record in data.catches:
        if record.value < 0:
            raise InputError("the catch is negative", "Correct it.", place=f"line {record.line}")
        if record.year == EQUILIBRIUM_YEAR:
            earlier[record.fleet] += record.value
        elif record.fitted:
            amounts[record.fleet, record.year - data.years[0]] += record.value
        elif record.value:
            omissions.add("catches", NOT_FITTED, record)
    omissions.remarks += _remarks_on_catches(data, amounts, earlier)
    by_fleet = map(Catch, data.fleets, amounts)
    if landed := [
        catch for catch in by_fleet if catch.fleet.type == FISHERY and catch.amount.any()
    ]:
        return landed
    raise InputError("no fishing fleet has a catch", "Choose a data file that holds the catches.")


def _year(record: Observation, fleet: Fleet) -> int:
    return record.year + (COUNTED.get(fleet.index_units) == "recruits")


def _unfit(data: DataFile, record: Observation) -> str:
    fleet = data.fleets[record.fleet]
    if not record.fitted:
        return NOT_FITTED
    if fleet.index_units not in COUNTED:
        return "of effort" if fleet.index_units == EFFORT else "of depletion or of deviations"
    if record.month < 0:
        return POOLED_YEARS
    if record.value <= 0 or record.error < 0:
        return "that are zero or negative"
    if _year(record, fleet) > data.years[-1]:
        return "of recruits that reach age 1 after the last year"
    return ""


def _timing(data: DataFile, fleet: Fleet, month: float) -> float:
    """The time of year of an index, from 0 to 1. Month 1.0 is the first of January."""
    share = float(np.clip((month - 1) / 12, 0, 1))
    if not fleet.all_season:
        return share
    ends = np.r_[0, np.cumsum(data.season_months)] / max(sum(data.season_months), 1e-9)
    season = min(int(np.searchsorted(ends, share + 1e-9)), len(ends) - 1)
    return float(np.clip(ends[season - 1 : season + 1].mean(), 0, 1))


def _index(data: DataFile, name: str, records: list[Observation], omissions: Omissions) -> Index:
    fleet = data.fleets[records[0].fleet]
    value, error = np.full((2, len(data.years)), np.nan)
    for record in records:
        if np.isnan(value[place := _year(record, fleet) - data.years[0]]):
            value[place], error[place] = record.value, record.error
        else:
            omissions.add("index points", "that repeat a year and month", record)
    if fleet.index_errors == NORMAL_ERRORS:
        error = np.sqrt(np.log1p((error / value) ** 2))
    if (counts := COUNTED[fleet.index_units]) == "recruits":
        omissions.remarks.append(f"index_{name} is moved on a year, to when the fish are aged 1.")
    timing = sum(_timing(data, fleet, record.month) for record in records) / len(records)
    timing = 0.0 if counts == "recruits" else timing
    return Index(f"index_{name}", fleet, counts, round(timing, 2), value, error)


def indices(data: DataFile, omissions: Omissions) -> list[Index]:
    """An index for each fleet; or for each of its months, if it has several points in a year."""
    by_fleet, converted = defaultdict[int, list[Observation]](list), []
    for record in data.indices:
        if reason := _unfit(data, record):
            omissions.add("index points", reason, record)
        else:
            by_fleet[record.fleet].append(record)
    for i, records in sorted(by_fleet.items()):
        name, parts = data.fleets[i].name, defaultdict[str, list[Observation]](list)
        yearly = len({record.year for record in records}) == len(records)
        for record in records:
            parts[name if yearly else f"{name}_month_{record.month:.0f}"].append(record)
        converted += [_index(data, *part, omissions) for part in parts.items()]
    return converted


def yearly_table(
    data: DataFile, landed: list[Catch], followed: list[Index]
) -> tuple[Sheet, dict[str, str]]:
    """The table, and each column's role: a fleet's name may look like a unit or a total."""
    columns = {"year": np.array(data.years, float)} | {c.heading: c.amount for c in landed}
    roles = {c.heading: "catch_thousand_fish" if c.fleet.in_numbers else "catch_t" for c in landed}
    for index in followed:
        columns |= {index.heading: index.value, f"{index.heading}_se": index.log_se}
        roles |= {index.heading: "index", f"{index.heading}_se": "se"}
    return sheet_of_columns("", columns), roles
