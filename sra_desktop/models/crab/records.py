"""The crab models' table of effort, harvests and mean widths, and the headings that it goes by."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.assessment.pages import time_figure
from sra_desktop.core.inputs import DATAFILE, Cells, Draft, Sheet, Used
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile import standing, units
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.numbers import MISSING
from sra_desktop.datafile.stocks import one_series
from sra_desktop.datafile.units import CM, FISH, KILOGRAM, measured_position
from sra_desktop.datafile.vocabulary import has_word, word_set
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.crab.figures import by_sex
from sra_desktop.models.crab.settings import POT_LIFTS, SEXES, LegalSizes, legal_sizes
from sra_desktop.models.tables import reading_of
from sra_desktop.plots.figure import Bars, Line
from sra_desktop.plots.layout import column
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import rounded

_BY_SEX = ("harvest_{}", "yield_{}_kg", "width_{}_cm", "width_{}_mm")
_TOTALS = ("yield_kg", "yield_t", "yield_lb", "harvest_numbers")
ROLES = {"effort", *_TOTALS, "width_cm", "width_mm", "count", "share_female"}
EFFORT_KEY, Q_KEY = ("fishery", "effort_unit"), ("fishery", "catchability")
LIFTS_A_YEAR, POSSIBLE_F = (20, 2e8), (0.001, 50)  # in the busiest year

HARVESTS = tuple(f"harvest_{sex}" for sex in SEXES)
MONTHLY_HEADER = ("year", "month", "effort", *HARVESTS, *(f"width_{sex}_cm" for sex in SEXES))
MEASURED = tuple(f"measured_{sex}" for sex in SEXES)
ROLES |= {heading.format(sex) for heading in _BY_SEX for sex in SEXES}
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "000": 1e3, "million": 1e6}
_SYNONYMS = {
    r"^(no\.? of |number of |total )?(pot|trap)s?[ _-]?(lift(s|ed)|days|hauls)(?=$| \()": (
        "effort (pot-lifts)"
    ),
    r"^effort ?\((\w+[ -])?(days|nights|hours|trips)\)$|^(fishing|total)[ _]effort": "effort",
    r"^(boat|fishing|vessel)[ _-]?(days|nights)$|^(days|nights)[ _]fished$": "effort",
    r"(?<![a-z])(mean[ _])?(carapace[ _]width|cw)(?![a-z])|^mean[ _]width": "width",
    r"^(total[ _])?(landings|(landed|retained)[ _](catch|weight))(?![a-z])": "yield",
}
_USUAL_WORDS = word_set("effort pot lifts yield width male males female females")
_CLOSED, _NIL_IF_CLOSED = {"closed", "closure"}, {"effort", "catch", "yield", "harvest", "width"}


def with_usual_headings(sheet: Sheet, reading: ReadingSettings, table: str) -> Sheet:
    """The sheet with the confirmed roles, and with usual headings for those that it lacks."""
    sheet = standing.with_roles(sheet, standing.answers_for(reading, table), ROLES)
    for pattern, name in _SYNONYMS.items():
        for i, given in enumerate(sheet.header):
            usual = re.sub(pattern, name, given, flags=re.IGNORECASE)
            is_new = usual != given and set(units.without_unit(usual)) <= _USUAL_WORDS
            if is_new and measured_position(sheet, usual, usual.replace("yield", "catch")) is None:
                header = (*sheet.header[:i], usual, *sheet.header[i + 1 :])
                sheet = standing.with_header(sheet, header)
    return sheet


@dataclass(frozen=True, eq=False)
class Records:
    """The efforts, harvests and widths, with NaN for what is unknown."""

    table: DatedTable
    effort: Floats
    harvest: Floats  # a row for each sex, and a third for both together
    width_cm: Floats  # the same
    by_weight: bool  # the harvests are in kg


def read_widths(table: DatedTable, heading: str, optional: bool = True) -> Floats:
    """A column of widths, with NaN for a zero: many tables mark an unsampled month so."""
    names = heading, heading.removesuffix("_cm")
    widths = table.amounts(*names, optional=optional, unit=(CM, "cm"))
    return np.where(widths > 0, widths, np.nan)


def refuse_millimetres(table: DatedTable, width_cm: Floats, largest_cm: float) -> None:
    problem = f"a width is over {largest_cm:g} cm, so it looks to be in mm"
    table.refuse(np.atleast_2d(width_cm > largest_cm).max(axis=0), problem, "Give widths in cm.")


def refuse_undersized(table: DatedTable, mean_cm: Floats, legal_cm: Floats, sex: str) -> None:
    below = mean_cm < legal_cm
    if below.any():
        i = int(below.argmax())
        mean = f"the {sex}s' mean width, {mean_cm[i]:.4g} cm"
        problem = f"{mean}, is below the legal size of {legal_cm[i]:g} cm"
        table.refuse(below, problem, f"Correct the width, or the dates in legal_size.{sex}.")


def refuse_no_unit(sheet: Sheet, position: int, examples: str = "yield_kg or yield_t") -> None:
    heading = sheet.header[position]
    if not (units.unit_in(heading) or units.unit_cells(sheet, position, is_length=False)):
        raise sheet.error(f"{heading} has no unit", f"Head it {examples}.")


def _harvests(table: DatedTable, any_form: bool) -> tuple[Floats, bool]:
    """The harvests of each sex, or else of both; and whether they are in kg."""
    sheet, harvest = table.sheet, np.full((3, len(table.step)), np.nan)
    nouns = ("harvest", "catch", "yield") if any_form else ("harvest",)
    names = [[f"{noun}_{sex}{s}" for noun in nouns for s in ("", "s")] for sex in SEXES]
    if any_form and not any(table.has(*each) for each in names):
        names.append([*nouns, *(f"total_{noun}" for noun in nouns)])
    given = {i: p for i, n in enumerate(names) if (p := measured_position(sheet, *n)) is not None}
    by_weight = False
    for order, (i, position) in enumerate(given.items()):
        if i == len(SEXES) or not has_word(sheet.header[position], {"harvest"}):
            refuse_no_unit(sheet, position, "like catch_kg, or catch_numbers")
        if table.monthly and not order:
            by_weight = units.column_unit(sheet, position, table.rows, FISH).kind == units.WEIGHT
        unit = (KILOGRAM, "kg") if by_weight else (FISH, "numbers")
        harvest[i] = table.amounts(*names[i], unit=unit if table.monthly else None)
    return harvest, by_weight


def _with_closures(sheet: Sheet) -> Sheet:
    """The sheet with a zero for the effort and catch that a row marked as closed leaves out."""
    is_nil = [has_word(heading, _NIL_IF_CLOSED) for heading in sheet.header]

    def closed(row: Cells) -> Cells:
        cells = zip(row, is_nil, strict=True)
        return tuple("0" if nil and c.lower() in _CLOSED | MISSING else c for c, nil in cells)

    rows = tuple(closed(row) if _CLOSED & set(map(str.lower, row)) else row for row in sheet.rows)
    return sheet if rows == sheet.rows else replace(sheet, rows=rows)


def dated_table(sheet: Sheet, reading: ReadingSettings, may_sum: bool = False) -> DatedTable:
    sheet = _with_closures(with_usual_headings(sheet, reading, "datafile"))
    return DatedTable(one_series(sheet, reading, may_sum))


def read_records(table: DatedTable, others: Iterable[str] = (), any_form: bool = False) -> Records:
    """The records. `others` are the headings of further columns that the model reads.

    With `any_form`, the sexes may be together, months may be missing, and parts may be summed.
    """
    if not (has_parts := any_form and table.has_parts()):
        table.require_each_once(unbroken=table.monthly and not any_form)
    read_later = [measured_position(table.sheet, heading) for heading in others if heading]
    table.set_aside([*read_later, measured_position(table.sheet, "effort")])
    harvest, by_weight = _harvests(table, any_form)
    width = np.full(harvest.shape, np.nan)
    width[:2] = [read_widths(table, f"width_{sex}_cm") for sex in SEXES]
    if any_form and np.isnan(width).all():
        width[-1] = read_widths(table, "width_cm")
    absent, vacant = np.isnan(harvest).min(axis=1), ["effort"] * (not table.has("effort"))
    vacant += [h for i, h in enumerate(HARVESTS) if table.monthly and absent[i] and absent[-1]]
    vacant += _TOTALS * bool(any_form and absent.all())
    unmeasured = [sex for sex in SEXES if not table.has(f"width_{sex}_cm", f"width_{sex}")]
    vacant += [f"width_{sex}_{unit}" for sex in unmeasured for unit in ("cm", "mm")]
    table.refuse_unexplained(*vacant, besides={"cpue"})
    effort = table.amounts("effort")
    cure = "Enter the effort" + ", or leave it empty if it is unknown" * any_form
    cure += ". A closed month has an effort and a harvest of 0."
    harvested = (harvest > 0).max(axis=0)
    idle = effort == 0 if any_form else ~(effort > 0)
    table.refuse(harvested & idle, "there is a harvest but no effort", cure)
    table.refuse(np.isnan(effort) & (not any_form), "the effort is missing", cure)
    if has_parts:
        if read_later or np.isfinite(width).any():
            cure = "Pick one part, or give one row for each month."
            raise table.sheet.error("the widths or weather of several parts cannot be summed", cure)
        first, harvest[:, idle] = table.merge_parts(), 0
        effort, harvest = (np.add.reduceat(each, first, axis=-1) for each in (effort, harvest))
        width = width[:, first]
    return Records(table, effort, harvest, width, by_weight)


def pot_lifts_in(unit: str) -> float | None:
    """The pot-lifts in a unit of effort; None if it is not one of pots."""
    if not re.search(r"(?i)(pot|trap)s?[ _-]?(lift|day|haul)", unit):
        return None
    figures = re.sub(r"(?<=\d)[, ](?=\d{3})", "", unit.lower().replace("10^6", "million"))
    times = re.findall(r"hundred|thousand|million|\d+", figures.replace("10^3", "thousand"))
    return math.prod(_MULTIPLES.get(each) or float(each) for each in times)


def effort_unit(records: Records, named: str | None, catchability: float | None) -> str:
    """The unit that is named, or else the heading's. Raises InputError if it is impossible."""
    table, effort = records.table, np.nan_to_num(records.effort)
    heading = table.sheet.header[measured_position(table.sheet, "effort") or 0]
    busiest = float(np.bincount(table.step // 12 - table.step[0] // 12, effort).max())
    headed = {lifts: name for name, lifts in POT_LIFTS.items()}.get(pot_lifts_in(heading) or 0)
    unit = named or headed or ("million pot-lifts" if busiest <= 20 else "units of effort")
    lifts, reached = pot_lifts_in(unit), f"effort reaches {rounded(busiest)} a year"
    if headed and lifts not in (None, POT_LIFTS[headed]):
        raise InputError(f"the datafile's effort is in {headed}", "Correct one.", key=EFFORT_KEY)
    if lifts and busiest and not LIFTS_A_YEAR[0] <= lifts * busiest <= LIFTS_A_YEAR[1]:
        cure = "Name the unit that the datafile's effort is in."
        raise InputError(f"{reached}, which cannot be in {unit}", cure, key=EFFORT_KEY)
    if catchability and busiest and not POSSIBLE_F[0] <= catchability * busiest <= POSSIBLE_F[1]:
        problem = f"{reached}, so this gives an F of {rounded(catchability * busiest)}"
        cure = "It is probably for another unit of effort. Convert it, or leave it out."
        raise InputError(problem, cure, key=Q_KEY)
    rate = np.nansum(records.harvest, axis=0) / np.where(effort > 0, effort, np.nan)
    if (known := np.log10(rate[rate > 0])).size > 24 and table.monthly:
        jump = np.convolve(known, np.repeat([1, -1], 12) / 12, "valid")
        is_jump = np.flatnonzero(rate > 0)[12 + np.abs(jump).argmax()] == np.arange(len(rate))
        problem = "the catch rate changes over 30-fold, as if a unit had changed,"
        table.refuse(is_jump & (np.abs(jump).max() > 1.5), problem, "Use one unit in all rows.")
    return unit


def check_widths(records: Records, limits: LegalSizes, linf_cm: float) -> None:
    table = records.table
    refuse_millimetres(table, records.width_cm, 2.5 * linf_cm)
    for sex, width in zip(SEXES, records.width_cm, strict=False):
        if np.isfinite(width).any():
            months = table.step[:, None] + np.arange(1 if table.monthly else 12)
            refuse_undersized(table, width, legal_sizes(limits, sex, months).min(axis=1), sex)


def records_page(
    title: str, header: Cells, others: Callable[[Draft], Iterable[str]], any_form: bool = False
) -> TableSpec:
    """The table on the Data page. `others` gives the further headings that the model reads."""

    def read(draft: Draft) -> Records:
        table = dated_table(draft.tables[DATAFILE], reading_of(draft), any_form)
        return read_records(table, others(draft), any_form)

    def used(draft: Draft) -> Used:
        return read(draft).table.used_of(draft.tables[DATAFILE])

    return TableSpec(DATAFILE, title, header, lambda draft: _draw(read(draft)), used=used)


def _draw(records: Records) -> Drawing:
    time, unit = records.table.step / 12, "kg" if records.by_weight else "Crabs"
    effort = (Line if records.table.monthly else Bars)(time, records.effort, "catch", "Effort")
    figures = [time_figure("Effort", "Effort", [effort])]
    if harvests := by_sex(time, records.harvest):
        figures.append(time_figure("Harvest", unit, harvests))
    if widths := by_sex(time, records.width_cm, points=True):
        figures.append(time_figure("Mean width", "cm", widths, from_zero=False))
    return column(*figures)
