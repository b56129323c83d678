"""The columns of a table of samples, and its rows by fleet, sex, length or month."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.inputs import Cells, Sheet, Used
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile import columns, dates, samples, standing, stocks
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.numbers import MISSING, looks_numeric, to_number
from sra_desktop.datafile.samples import Counts, bin_label, in_fish, read_counts
from sra_desktop.datafile.standing import SUM, TABLES, Answers
from sra_desktop.datafile.units import CM, NOT_LOWER_EDGES, column_unit, unit_in
from sra_desktop.datafile.vocabulary import FLEETS, LABELS, NOTES, SPECIES, TIMES, word_set, words
from sra_desktop.util.errors import InputError, Question
from sra_desktop.util.formatting import listed

AGE, LENGTH, COUNT = "age", "length_cm", "count"
_ROLES = {AGE: (AGE,), LENGTH: (LENGTH, "length_mm"), COUNT: (COUNT,)}
_HEADINGS = {
    AGE: re.compile(r"ages?( (class|group))?( (in )?(years?|yrs?|y))?"),
    LENGTH: re.compile(
        r"((fork|total|standard|carapace|mantle|shell|mid|lower|upper) ?)*"
        r"(lengths?|len|lngt|size|width|[fstc]l|cw|lcf|mids|midpoints?)"
        r"( (class|bin|group|interval|lower|upper|edge|limit|mid ?(points?)?))*"
        r"( in)?( (cm|mm|inch|inches|(centi|milli)met\w+))?"
    ),
    COUNT: re.compile("|".join([*samples.COUNT_HEADINGS, "numbers", "frequencies"])),
}
# What is recorded of a fish or a sample, and does not say whether it is of the catch.
_DETAILS = TIMES.union(NOTES - {"source"}) | word_set(
    "id row sex weight maturity mature sample specimen otolith trip haul vessel reader sampler "
    "unit units depth lat latitude lon longitude gonad stage length"
)
_SEXES = {"f": 0, "female": 0, "females": 0, "m": 1, "male": 1, "males": 1}
_UNSEXED = stocks.POOLED | {"", "u", "unknown", "unsexed", "i", "immature", "j", "juvenile"}
_OF_A_SEX = re.compile(r"(?i)((n|no\.?|number)( of)?[ _])?((fe)?males?|[fmu]|unknown|unsexed)")
BOTH_SEXES = -1
_NOT_KEPT = re.compile(r"(?i)survey|research|discard|releas|independent|^-\d+$")
NO_YEAR = 2000  # given to a table that needs none
_BINS = "length_bins"
_BIN_WIDTHS_ABOVE_EDGE = {"lower_edges": 0.0, "midpoints": 0.5, "upper_edges": 1.0}


@dataclass(frozen=True)
class SampleTable:
    """A model's table of samples: the setting that names it, and what the model reads from it."""

    name: str
    measures: tuple[str, ...]  # the last is the one that a wide table has bins of
    labels: tuple[str, ...] = ()  # the headings that the model itself tells samples apart by
    needs_year: bool = True

    def read(self, sheet: Sheet, reading: ReadingSettings) -> Sheet:
        """The rows in use, with standard headings. Columns that are not used have none."""
        answers = standing.answers_for(reading, self.name)
        key = (self, repr(answers), reading.stock)
        return sheet.cached(key, lambda: _understood(self, sheet, answers, reading.stock))

    def used(self, sheet: Sheet, reading: ReadingSettings) -> Used:
        part = self.read(sheet, reading)
        return sheet.origin(part, (i for i, heading in enumerate(part.header) if heading))


def is_detail(heading: str) -> bool:
    """Whether it is known as something recorded of each fish, such as its weight or its date."""
    groups = (FLEETS | SPECIES) - {"fish", "name"}
    return standing.is_headed_as(heading, _DETAILS) and groups.isdisjoint(words(heading))


def of_the_catch(
    sheet: Sheet, table: str, answers: Answers, free: Collection[int], vacant_roles: list[str]
) -> Sheet:
    """The rows that the answers pick by the `free` columns, each of which is explained or asked."""
    free = [i for i in free if sheet.header[i]]
    for i in (i for i in free if answers.get(sheet.header[i], SUM) != SUM):
        sheet = standing.with_label(sheet, table, i, answers[sheet.header[i]])
    for i in (i for i in free if sheet.header[i] not in answers):
        heading, names = sheet.header[i], standing.names_in(sheet, i)
        is_label = not (LABELS - {"fish"}).isdisjoint(words(heading))
        is_amount = standing.holds_amounts(names) or all(map(looks_numeric, names))
        if (is_label or not is_amount) and any(map(_NOT_KEPT.search, names)):
            raise standing.label_question(sheet, table, i)
        if is_detail(heading):
            continue
        if is_amount and not is_label and (vacant_roles or len(names) > standing.FEW_NAMES):
            raise standing.role_question(sheet, table, heading, vacant_roles)
        if len(names) > 1:
            raise standing.label_question(sheet, table, i)
    return sheet


def _names_role(heading: str, role: str) -> bool:
    return _HEADINGS[role].fullmatch(" ".join(words(heading))) is not None


def _position(sheet: Sheet, table: str, role: str, answers: Answers) -> int | None:
    """The column whose whole heading names this role. One that is confirmed comes first."""
    named = [i for i, h in enumerate(sheet.header) if _names_role(h, role)]
    named = [i for i in named if sheet.header[i] in (*_ROLES[role], "length")] or named
    named = [i for i in named if sheet.header[i] in answers.values()] or named
    if named[1:]:
        first, second = (sheet.header[i] for i in named[:2])
        problem = f"{first} and {second} could each be the {role.removesuffix('_cm')}"
        raise standing.role_question(sheet, table, second, _ROLES[role], problem)
    return named[0] if named else None


def _dating(sheet: Sheet) -> int | None:
    with suppress(InputError):
        return columns.year_position(sheet)
    return next(iter(columns.date_headed(sheet)), None)


def _with_year(sheet: Sheet, table: str, year: object) -> Sheet:
    """The sheet with a column for the one year in which the user says that it was sampled."""
    if not dates.is_calendar_year(str(year)):
        problem, question = "no column is headed year", "In which year were these fish sampled?"
        raise Question.asking(problem, question, (*TABLES, table, "year"), ()).within(sheet.name)
    rows = tuple((*row, str(year) if any(row) else "") for row in sheet.rows)
    return replace(sheet, header=(*sheet.header, "year"), rows=rows)


def _relabelled(cells: Cells, values: Mapping[int, float]) -> Cells:
    """The cells with these numbers in their places. A plus group stays one."""
    return tuple(
        f"{values[i]:.10g}{'+' * cell.endswith('+')}" if i in values else cell
        for i, cell in enumerate(cells)
    )


def _with_values(sheet: Sheet, position: int, values: Mapping[int, float]) -> Sheet:
    pairs = zip(sheet.rows, _relabelled(sheet.column(position), values), strict=True)
    return replace(sheet, rows=tuple((*r[:position], c, *r[position + 1 :]) for r, c in pairs))


def _numbers(cells: Collection[str]) -> dict[int, float]:
    numbers = (to_number(cell.removesuffix("+")) for cell in cells)
    return {i: n for i, n in enumerate(numbers) if n is not None and not math.isnan(n)}


def _in_cm_or_mm(sheet: Sheet, position: int) -> tuple[Sheet, str]:
    """The sheet, and the standard heading of its lengths. Other units are converted to cm."""
    rows = columns.filled_rows(sheet)
    unit = column_unit(sheet, position, rows, CM, settled=bool(unit_in(sheet.header[position])))
    sheet = replace(sheet, picked_by=(*sheet.picked_by, *unit.beside))
    sizes = set(unit.size[~np.isnan(unit.size)].tolist())
    if sizes <= {1.0} or sizes == {0.1}:
        return sheet, "length_mm" if 0.1 in sizes else LENGTH
    size_of = dict(zip(rows, unit.size, strict=True))
    lengths = {i: n * size_of[i] for i, n in _numbers(sheet.column(position)).items()}
    sheet = _with_values(sheet, position, lengths)
    return columns.noted(sheet, "Lengths are converted to cm."), LENGTH


def _sexes_added(sheet: Sheet) -> Sheet:
    """The sheet with any columns of counts by sex added up, as its count."""
    named = [i for i, heading in enumerate(sheet.header) if _OF_A_SEX.fullmatch(heading)]
    if len(named) < 2 or any(_names_role(heading, COUNT) for heading in sheet.header):
        return sheet
    if not any(standing.holds_amounts(sheet.column(i)) for i in named):
        return sheet
    count = np.nansum([columns.amounts(sheet, i) for i in named], axis=0)
    if (count % 1).any():
        return sheet
    notice = f"The counts of {listed(sheet.header[i] for i in named)} are added up."
    header = [COUNT if i == named[0] else h * (i not in named) for i, h in enumerate(sheet.header)]
    sheet = _with_values(sheet, named[0], dict(zip(columns.filled_rows(sheet), count, strict=True)))
    sheet = replace(sheet, header=tuple(header), picked_by=(*sheet.picked_by, *named))
    return columns.noted(sheet, notice)


def _by_lower_edge(sheet: Sheet, table: SampleTable, position: int | None, answer: object) -> Sheet:
    """The sheet with its length bins, in this column or else the headings, named by lower edge."""
    lengths = _numbers(sheet.header if position is None else sheet.column(position))
    bins = np.unique(list(lengths.values()))
    if len(bins) < 2:
        return sheet
    width = float(np.diff(bins).min())
    heading = "" if position is None else sheet.header[position]
    said = NOT_LOWER_EDGES.search(f"{sheet.around} {heading}")
    # These mean lower edges. Tables for LBSPR, though, are most often wide and of midpoints.
    is_standard = heading in _ROLES[LENGTH] or (table.needs_year and not heading)
    halves = bins[0] % 1 and math.isclose(bins[0] / width % 1, 0.5)
    lowest = f"{bins[0]:g}, {bins[1]:g}"
    if answer is None and not said and (is_standard or not halves):
        notice = f"The lengths {lowest} and so on are taken as lower edges, and not midpoints."
        return columns.noted(sheet, notice) if halves else sheet
    if str(answer) not in _BIN_WIDTHS_ABOVE_EDGE:
        problem = f"the lengths {lowest} and so on may not be their bins' lower edges"
        labels = {name: name.replace("_", " ").capitalize() for name in _BIN_WIDTHS_ABOVE_EDGE}
        key = (*TABLES, table.name, _BINS)
        asked = Question.asking(problem, "Which are they?", key, [*labels], "lower_edges", labels)
        raise asked.within(sheet.name)
    if not (shift := width * _BIN_WIDTHS_ABOVE_EDGE[str(answer)]):
        return sheet
    notice = f"The lengths are {str(answer).replace('_', ' ')}, so each bin starts {shift:g} lower."
    sheet = columns.noted(sheet, notice)
    edges = {i: length - shift for i, length in lengths.items()}
    if position is not None:
        return _with_values(sheet, position, edges)
    return replace(sheet, header=_relabelled(sheet.header, edges))


def _headings(table: SampleTable, sheet: Sheet, answers: Answers) -> dict[int, str]:
    """The columns that the model reads, each with its standard heading."""
    found = {role: _position(sheet, table.name, role, answers) for role in (*table.measures, COUNT)}
    headings = {i: role for role, i in found.items() if i is not None}
    is_wide = found[table.measures[-1]] is None
    share = None if is_wide else samples.share_position(sheet)
    is_counted = is_wide or share is not None or found[COUNT] is not None
    for i, heading in enumerate(sheet.header):
        name = " ".join(words(heading))
        is_bin = is_wide and (bin_label(heading, table.measures[-1]) or re.search(r"\d", heading))
        if is_bin or name in table.labels or (is_counted and samples.is_size(heading)):
            headings[i] = heading if is_wide or i not in headings else headings[i]
        elif not is_counted and re.fullmatch(r"(number|no|n)( of)? ?fish", name):
            headings[i] = COUNT
    if share is not None:
        headings[share] = sheet.header[share]
    if (dating := _dating(sheet)) is not None:
        is_named = dating not in columns.date_headed(sheet)
        headings[dating] = sheet.header[dating] if is_named else "date"
    return headings


def _understood(table: SampleTable, sheet: Sheet, answers: Answers, stock: str | None) -> Sheet:
    roles = [role for names in _ROLES.values() for role in names]
    sheet = stocks.without_pooled_rows(sheet)
    sheet = standing.with_roles(sheet, answers, ["year", *roles, *table.labels])
    sheet = sheet if "sex" in table.labels else _sexes_added(sheet)
    headings = _headings(table, sheet, answers)
    for i in stocks.species_positions(sheet):
        if stock and stock.lower() in map(str.lower, standing.names_in(sheet, i)):
            answers = {sheet.header[i]: stock, **answers}
    free = {i: heading for i, heading in enumerate(sheet.header) if i not in headings}
    is_wide = any(bin_label(heading, table.measures[-1]) for heading in headings.values())
    vacant = [r for r in (*table.measures, COUNT) if r not in headings.values() and not is_wide]
    offered = [role for name in vacant for role in _ROLES[name]]
    offered += ["year"] * (table.needs_year and _dating(sheet) is None)
    unmeasured = [i for i, h in free.items() if not (_names_role(h, AGE) or _names_role(h, LENGTH))]
    sheet = of_the_catch(sheet, table.name, answers, unmeasured, offered)
    if any(samples.is_size(heading) or heading == "n" for heading in sheet.header):
        headings |= {i: h for i, h in free.items() if samples.tells_samples_apart(h)}
    length = next((i for i, role in headings.items() if role == LENGTH), None)
    is_counted = COUNT in headings.values() or samples.share_position(sheet) is not None
    if LENGTH in table.measures and (is_wide or (is_counted and length is not None)):
        sheet = _by_lower_edge(sheet, table, length, answers.get(_BINS))
        headings |= {i: sheet.header[i] for i in headings if length is None and is_wide}
    if length is not None:
        sheet, headings[length] = _in_cm_or_mm(sheet, length)
    sheet = replace(sheet, header=tuple(headings.get(i, "") for i in range(len(sheet.header))))
    if _dating(sheet) is not None:
        return sheet
    return _with_year(sheet, table.name, answers.get("year") if table.needs_year else NO_YEAR)


@dataclass(frozen=True, eq=False)
class FleetCounts:
    fleet: str  # as the table spells it; empty if it has no such column
    sex: int
    row: int  # its first, for messages
    counts: Counts
    length_cm: float = np.nan  # of ages at length: a fish's length, or the lower edge of its bin


def _parts(sheet: Sheet, by_sex: bool) -> dict[tuple[str, int], list[int]]:
    """The rows of each fleet and sex."""
    fleet = columns.position_of(sheet, "fleet", "fleet name")
    sex = columns.position_of(sheet, "sex")
    groups = defaultdict[tuple[str, int], list[int]](list)
    spelling: dict[str, str] = {}
    for i in columns.filled_rows(sheet):
        name = "" if fleet is None else sheet.rows[i][fleet]
        if fleet is not None and not name:
            raise sheet.error("the fleet is missing", "Name it in every row.", i)
        cell = sheet.rows[i][sex].lower() if by_sex and sex is not None else ""
        if cell not in _SEXES and cell not in _UNSEXED:
            raise sheet.error(f"the sex {cell[:20]!r} is not known", "Write F, M or unknown.", i)
        groups[spelling.setdefault(name.lower(), name), _SEXES.get(cell, BOTH_SEXES)].append(i)
    return groups


@columns.per_sheet
def read_fleet_counts(sheet: Sheet, measure: str, by_sex: bool) -> list[FleetCounts]:
    """The counts of "age" or "length_cm" by fleet. Unless `by_sex`, the sexes add up."""
    scaled = in_fish(sheet, measure)
    return [
        FleetCounts(fleet, sex, rows[0], read_counts(scaled.part(rows), measure))
        for (fleet, sex), rows in _parts(scaled, by_sex).items()
    ]


def _ages_at_length(sheet: Sheet, by_sex: bool) -> Iterator[FleetCounts]:
    sheet = in_fish(sheet, "age")
    position, in_mm = samples.measure_position(sheet, "length_cm")
    if position is None:
        cure = "Head the columns year, fleet, length_cm, age and count."
        raise sheet.error("no column is headed length_cm", cure)
    aged = samples.measure_position(sheet, "age")[0]
    for (fleet, sex), rows in _parts(sheet, by_sex).items():
        length = columns.numbers(sheet, position, rows) / (10 if in_mm else 1)
        if (length < 0).any():
            raise sheet.error("the length is negative", "Correct it.", rows[np.argmax(length < 0)])
        if aged is not None:  # a fish that was measured but not aged says nothing of ages
            length[[sheet.rows[row][aged].lower() in MISSING for row in rows]] = np.nan
        lacking = int(np.isnan(length).sum())
        notice = (f"{lacking:,} rows of ages at length lack a value, and are left out.",)
        for value in np.unique(length[~np.isnan(length)]):
            at_length = [rows[i] for i in np.flatnonzero(length == value)]
            counts = read_counts(sheet.part(at_length), "age")
            if lacking:
                counts = replace(counts, notices=counts.notices + notice)
            yield FleetCounts(fleet, sex, at_length[0], counts, float(value))


def read_ages_at_length(sheet: Sheet, by_sex: bool) -> list[FleetCounts]:
    """One entry for each fleet, sex and length."""
    entries = sheet.cached(("ages at length", by_sex), lambda: list(_ages_at_length(sheet, by_sex)))
    if not entries:
        raise sheet.error("no row has both a length and an age", "Fill them in.")
    return entries


@columns.per_sheet
def read_dated_counts(sheet: Sheet, measure: str) -> tuple[Counts, bool]:
    """The counts, and whether they are by month: then each `year` is a DatedTable's step."""
    scaled = in_fish(sheet, measure)
    table = DatedTable(scaled, by_date=True)
    if not table.monthly:
        return read_counts(scaled, measure), False
    # Each month is numbered, and stands in for a year.
    steps, number = np.unique(table.step, return_inverse=True)
    kept = [i for i in range(len(scaled.header)) if i not in table.dating]
    header = ("year", *(scaled.header[i] for i in kept))
    dated = scaled.part(table.rows)
    pairs = zip(number, dated.rows, strict=True)
    rows = tuple((str(n + 1), *(cells[i] for i in kept)) for n, cells in pairs)
    counts = read_counts(replace(dated, header=header, rows=rows), measure)
    return replace(counts, year=steps[counts.year - 1]), True
