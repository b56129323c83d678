"""The river model's catches, catch rates, discharge and samples, counted in fishing years."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Sheet
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile import dated
from sra_desktop.datafile.columns import missing_column, only_one, per_sheet
from sra_desktop.datafile.dated import DatedTable, Discharge, flow_columns, month_name
from sra_desktop.datafile.roles import TONNES_IN, Column, columns_of
from sra_desktop.datafile.sample_columns import SampleTable, read_dated_counts
from sra_desktop.datafile.samples import MAX_BINS, Counts
from sra_desktop.datafile.standing import answers_for, with_roles
from sra_desktop.datafile.stocks import one_series
from sra_desktop.datafile.units import TONNE, is_unit_heading, unit_cells, unit_in, without_unit
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.river.fit import Samples
from sra_desktop.models.river.settings import DISCHARGE, RiverSettings
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import counted, listed

CLOSED = "A closed month has a catch of 0."
ONE_CATCH = "Keep one column for it, with every sector in it."
MEASURES = {"length": "length_cm", "age": "age"}
SAMPLE_TABLES = {
    kind: SampleTable(f"{kind}_file", (measure,), ("month", "date", "year month", "date time"))
    for kind, measure in MEASURES.items()
}
MAX_ILLEGAL = 0.25  # of the fish measured


@dataclass(frozen=True)
class Calendar:
    """Fishing years, each named by its end. A step is 12 times the year, plus the month from 0."""

    first_month: int

    def year_of(self, step: int) -> int:
        return (step + -self.first_month % 12) // 12

    def start_of(self, year: int) -> int:
        return 12 * year - -self.first_month % 12

    def whole_years(self, record: Discharge) -> range:
        return range(self.year_of(record.first - 1) + 1, self.year_of(record.end))

    def flows(self, record: Discharge, years: range | None = None) -> Floats:
        """The monthly discharge in these years, or by default in the record's whole ones."""
        years = self.whole_years(record) if years is None else years
        return record.between(self.start_of(years.start), self.start_of(years.stop))


@dataclass(frozen=True, eq=False)
class Records:
    step: Integers
    catch_t: Floats
    cpue: Floats  # NaN where there is none
    notices: tuple[str, ...]
    columns: Collection[int | None] = ()  # of its table, that were read

    def before(self, end: int) -> "Records":
        kept = self.step < end
        return Records(self.step[kept], self.catch_t[kept], self.cpue[kept], self.notices)


def _months_from_to(step: Integers) -> str:
    return f"{month_name(int(step[0]))} to {month_name(int(step[-1]))}"


def _catch_t(table: DatedTable, columns: list[Column], notices: list[str]) -> Floats:
    sheet = table.sheet
    catches = [column.position for column in columns if column.role in TONNES_IN]
    if (position := only_one(sheet, catches, "catch", ONE_CATCH)) is None:
        table.set_aside([*flow_columns(sheet), *(c.position for c in columns if c.role == "index")])
        table.refuse_unexplained("catch_t", "catch_kg")
        raise missing_column(sheet, "catch", "Head one catch_t or catch_kg.")
    column = columns[position]
    bare = columns_of(Sheet((" ".join(without_unit(column.heading)),), ()))[0]
    if bare.doubtful or (column.doubtful and not unit_in(column.heading)):
        problem = f"the unit of {column.heading} cannot be told"
        raise sheet.error(problem, "Give it in tonnes or kilograms, headed catch_t or catch_kg.")
    catch = table.in_unit(position, TONNE, "tonnes")
    if not (column.has_unit or unit_cells(sheet, position, is_length=False)):
        notices.append("The catch is taken to be in tonnes. Head it catch_kg if it is not.")
    table.refuse(catch < 0, "the catch is negative", f"Correct it. {CLOSED}")
    if not (catch > 0).any():
        raise sheet.error("no catch is above zero", "Enter the catches.")
    return catch


def _cpue(table: DatedTable, columns: list[Column], notices: list[str]) -> Floats:
    rates = [c.position for c in columns if c.role == "index" and not c.doubtful]
    if (position := only_one(table.sheet, rates, "catch rate", "Keep one column for it.")) is None:
        return np.full(len(table.rows), np.nan)
    cpue = table.values_at(position)
    if unusable := int(np.count_nonzero(cpue <= 0)):
        notices.append(f"Not fitted, being zero or less: {counted(unusable, 'catch rate')}.")
    return np.where(cpue > 0, cpue, np.nan)


@per_sheet
def read_records(sheet: Sheet) -> Records:
    table, notices = DatedTable(sheet, by_date=True), list[str]()
    table.require_months()
    table.require_each_once(unbroken=True, if_none=CLOSED)
    header = [re.sub(r"(?i)harvest|yield", "catch", heading) for heading in sheet.header]
    header = ["" if is_unit_heading(heading) else heading for heading in header]
    columns = columns_of(Sheet(tuple(header), (), sheet.name))
    catch, cpue = _catch_t(table, columns, notices), _cpue(table, columns, notices)
    kept = table.recorded(catch, "the catch is missing", f"Give an estimate. {CLOSED}")
    if np.isnan(catch).any():
        span = _months_from_to(table.step[kept])
        notices.append(f"The catches run from {span}, and so does the model.")
    read = set(table.used)
    table.set_aside(flow_columns(sheet))
    if np.isnan(cpue).all():
        table.refuse_unexplained("cpue")
    return Records(table.step[kept], catch[kept], cpue[kept], (*table.notices(), *notices), read)


def monthly_rows(sheet: Sheet, reading: ReadingSettings) -> Sheet:
    """One series of the datafile, with its confirmed roles."""
    roles = ("catch_t", "catch_kg", "cpue")
    return one_series(with_roles(sheet, answers_for(reading, "datafile"), roles), reading)


def baseline_record(tables: Mapping[Key, Sheet], step: Integers, notices: list[str]) -> Discharge:
    sheet = tables.get(DISCHARGE, tables[DATAFILE])
    if DISCHARGE not in tables and not flow_columns(sheet):
        cure = "Name its file, or give the datafile a column headed discharge_ml."
        raise InputError("the river's discharge is missing", cure, key=DISCHARGE)
    record, of_table = dated.read_discharge(sheet, alone=DISCHARGE in tables)
    notices += of_table
    if DISCHARGE in tables and flow_columns(tables[DATAFILE]):
        notices.append("The datafile's own discharge is not used, as there is a discharge file.")
    if (lacking := step[(step < record.first) | (step >= record.end)]).size:
        span = _months_from_to(step)
        problem = f"there is no discharge for {month_name(int(lacking[0]))}"
        raise sheet.error(problem, f"Give it for every month of the catches, {span}.")
    return record


def _by_length(counts: Counts, settings: RiverSettings, sheet: Sheet, notices: list[str]) -> Counts:
    """The counts in the legal length bins, with any empty bins that the table skips put back."""
    low = max(settings.fishery.legal_min_cm, settings.growth.smallest_cm)
    high = min(settings.fishery.legal_max_cm, settings.growth.linf_cm)
    bins, count = counts.bin, counts.count
    width = np.diff(bins).min(initial=high - low)
    places = (bins - bins[0]) / width
    regular = places[-1] < 10 * MAX_BINS and np.allclose(places, places.round())
    if regular and not counts.has_every_bin:
        count = np.zeros((len(count), round(places[-1]) + 1))
        count[:, places.round().astype(int)] = counts.count
        bins = bins[0] + width * np.arange(count.shape[1])
    legal = (np.append(bins[1:], bins[-1] + width) > low) & (bins <= high)
    outside = count[:, ~legal].sum()
    if outside > MAX_ILLEGAL * count.sum():
        problem = f"{outside / count.sum():.0%} of these fish are outside {low:g} to {high:g} cm"
        cure = "Give landed fish in cm, and check fishery.legal_min_cm and fishery.legal_max_cm."
        raise sheet.error(problem, cure)
    if outside:
        notices.append(f"{outside:,.0f} measured fish are not of legal length, and are not fitted.")
    bins, count = bins[legal], count[:, legal]
    if len(bins) > 1 and bins[-1] == high:  # fish of exactly the largest legal length
        bins, count = bins[:-1], np.add.reduceat(count, np.arange(len(bins) - 1), axis=1)
    return replace(counts, bin=bins, count=count)


def _by_age(counts: Counts, settings: RiverSettings, notices: list[str]) -> Counts:
    oldest = settings.samples.oldest_age
    if counts.bin[-1] > oldest:
        notices.append(f"Fish older than {oldest} are pooled with that age.")
    age = counts.bin.clip(1, oldest)
    bins: Floats = np.arange(age[0], age[-1] + 1)
    return replace(counts, bin=bins, count=counts.count @ (age[:, None] == bins))


def _check_sizes(kind: str, counts: Counts, sheet: Sheet, notices: list[str]) -> None:
    """Refuse or note shares with no sample size, which would each count as one fish."""
    cure = "Give counts of fish, or add a column headed sample_size."
    if counts.shares_of == 1:
        raise sheet.error(f"the {kind} samples are shares, with no number of fish", cure)
    if counts.shares_of or (counts.count.sum(axis=1) < 1.5).all():
        notices.append(f"The {kind} samples look like shares. {cure}")


def read_samples(
    kind: str, sheet: Sheet, settings: RiverSettings, step: Integers, notices: list[str]
) -> Samples:
    """The length or age samples of a table, dated in steps. `step` is the months of the catches."""
    understood = SAMPLE_TABLES[kind].read(sheet, settings.reading)
    counts, monthly = read_dated_counts(understood, MEASURES[kind])
    calendar = Calendar(settings.fishery.year_starts_month - 1)
    notices += counts.notices
    first = counts.year if monthly else np.array([calendar.start_of(y) for y in counts.year])
    last = first if monthly else first + 11
    inside = (last >= step[0]) & (first <= step[-1])
    if not inside.all():
        names = listed(month_name(t) if monthly else t for t in counts.year[~inside].tolist())
        notices.append(f"These samples are outside the catches' dates, and unused: {names}.")
        filled = counts.count[inside].any(axis=0)  # so bins that only those fill go too
        counts = replace(counts, bin=counts.bin[filled], count=counts.count[inside][:, filled])
    if not counts.count.any():
        problem = f"no fish were sampled from {_months_from_to(step)}"
        raise sheet.error(problem, "Check the dates of the samples.")
    _check_sizes(kind, counts, sheet, notices)
    if not monthly and calendar.first_month:
        notices.append(f"The {kind} samples have no months, so their years are fishing years.")
    if kind == "age":
        counts = _by_age(counts, settings, notices)
    else:
        counts = _by_length(counts, settings, sheet, notices)
    if len(counts.bin) < 2:
        raise sheet.error(f"all the fish are of one {kind}", "Give more of them, or no samples.")
    used = counts.count.any(axis=1)
    ends = first[inside][used].clip(step[0]), last[inside][used].clip(None, step[-1])
    fish = counts.count[used].sum(axis=1)
    shares = counts.count[used] / fish[:, None]
    return Samples(*ends, counts.bin, shares, np.minimum(fish, settings.samples.most_fish))
