"""The GLM's settings and logbook, checked together: which rows are fitted, and on what."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import numpy.typing as npt

from sra_desktop.core.inputs import DATAFILE, Inputs, Sheet
from sra_desktop.core.settings import Flag, LogbookSettings, Number, Section, Text, Whole, setting
from sra_desktop.datafile import columns, dates
from sra_desktop.datafile.columns import filled_rows, per_sheet, refuse
from sra_desktop.datafile.vocabulary import words
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.models.one_step import OneStepSettings
from sra_desktop.models.tables import Tables
from sra_desktop.models.tools.logbook import Logbook, LogbookColumns, column_named, date_position
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import counted, listed

Kind = Literal["factor", "continuous", "log", "lunar"]
Sources = tuple["Source", ...]
MISSING_CODES = (-999, -9999)
REGIONS = ("glm", "regions")


# fmt: off
class GlmColumns(LogbookColumns):
    region: Text = setting(
        "Region", "The heading of the region, for a region-year index.", "region", more=True)


class TermSetting(Section):
    column: Text = setting(
        "Column", "Its heading. Join headings with a colon for an interaction: month:zone.")
    kind: Kind = setting(
        "Kind", "A factor has an effect for each value. Continuous has a slope, log a slope on "
        "the log of the value, and lunar four waves from a column of dates.", "factor")
    bin_width: Number | None = setting(
        "Bin width", "Makes a factor of numbers, each rounded down to a multiple of this.", None,
        above=0, empty="no bins", when=("kind", "factor"))
    degree: Whole = setting(
        "Degree", "Of a continuous or log term: 1 is a line, 2 a parabola.", 1, least=1, most=4,
        when=("kind", "continuous", "log"))


class Region(Section):
    name: Text = setting("Name", "As it is written in the datafile.")
    weight: Number = setting(
        "Weight", "Such as its area of habitat. Only the ratios matter.", least=0)


class GlmSettings(Section):
    family: Literal["lognormal", "gamma", "quasi-poisson", "quasi-negative-binomial"] = setting(
        "Family", "How catches scatter. Only the quasi families take zero catches.", "lognormal")
    index: Literal["year", "year-month", "region-year"] = setting(
        "Index by", "What has an abundance of its own.", "year")
    terms: tuple[TermSetting, ...] = setting(
        "Terms", "What else changes catch rates, in the order in which to add them.", ())
    regions: tuple[Region, ...] = setting(
        "Region weights", "How a region-year index combines its regions.", (), more=True)
    effort_offset: Flag = setting(
        "Effort offset", "Catch is proportional to effort. Turn it off to fit effort as a term.",
        True, more=True)
    shape: Number | None = setting(
        "Shape", "The quasi-negative-binomial's phi, in the unit of the catch.", None,
        least=1e-6, most=1e12, more=True, empty="estimated")


class Species(Section):
    column: Text = setting("Column", "The heading of its catch; or its name, if it has rows.")


class Zeros(Section):
    associated: tuple[Species, ...] = setting(
        "Associated species", "A row without the target species is a zero catch if it has one of "
        "these, and is otherwise left out.", ())
    leave_out: Flag = setting(
        "Leave out zeros", "Fit only the rows with some catch. This can hide a decline.", False)


class StandardisationSettings(LogbookSettings, OneStepSettings):
    columns: GlmColumns = setting("Columns")
    glm: GlmSettings = setting("GLM")
    zeros: Zeros = setting("Zero catches", more=True)
# fmt: on


@per_sheet
def _narrow_parts(sheet: Sheet, position: int) -> npt.NDArray[np.int16]:
    """The parts of the dates, in the narrowest type since there may be millions."""
    return columns.date_parts(sheet, position, filled_rows(sheet), gaps=True).astype(np.int16)


@per_sheet
def days(sheet: Sheet, position: int) -> Floats:
    """Each row's days since 1 January 1970; NaN where there is no date."""
    year, month, day = _narrow_parts(sheet, position).astype(np.int64)
    cure = "The moon needs whole dates, like 2019-03-27."
    refuse(sheet, (year > 0) & (day == dates.NO_DAY), "the date has no day", cure)
    return np.where(year > 0, dates.first_days(12 * year + month - 1) + day - 1, np.nan)


@per_sheet
def months(sheet: Sheet) -> Floats | None:
    """Each row's month from 0, by the month column or else the date; None with neither."""
    rows, position = filled_rows(sheet), columns.position_of(sheet, "month")
    if position is not None and not dates.is_date(sheet.rows[rows[0]][position]):
        return columns.month_numbers(sheet, position, gaps=True)
    if (position := date_position(sheet) if position is None else position) is None:
        return None
    month = _narrow_parts(sheet, position)[1]
    return np.where(month > 0, month - 1.0, np.nan)


@dataclass(frozen=True, eq=False)
class Source:
    """One variable of the GLM, in every row."""

    heading: str
    values: Floats  # NaN where missing. A factor's are any numbers that tell its levels apart
    kind: Kind = "factor"
    bin_width: float | None = None
    degree: int = 1


@dataclass(frozen=True)
class NamedTerm:
    name: str
    sources: Sources
    key: Key


def month_source(sheet: Sheet, key: Key) -> Source:
    if (values := months(sheet)) is None:
        raise InputError("no column is headed month or date", "Add one to the datafile.", key=key)
    return Source("month", values)


def _check(term: TermSetting, key: Key) -> None:
    if ":" in term.column and (term.kind != "factor" or term.bin_width):
        cure = "Remove it, and set it in an earlier term for that column alone."
        which = "bin_width" if term.bin_width else "kind"
        raise InputError("an interaction cannot have this", cure, key=(*key, which))
    if term.bin_width and term.kind != "factor":
        cure = "Remove it, or make the term a factor."
        raise InputError("only a factor has bins", cure, key=(*key, "bin_width"))
    if term.degree > 1 and term.kind not in ("continuous", "log"):
        cure = "Remove it, or make the term continuous."
        raise InputError("only a continuous or log term has a degree", cure, key=(*key, "degree"))


def _values(sheet: Sheet, position: int, term: TermSetting) -> Floats:
    if term.kind == "lunar":
        return days(sheet, position)
    if term.kind == "factor" and not term.bin_width:
        return columns.levels(sheet, position).number
    values, heading = columns.numbers(sheet, position), sheet.header[position]
    problem = f"{heading} looks like a code for a missing value"
    refuse(sheet, np.isin(values, MISSING_CODES), problem, "Leave the cell empty.")
    if term.kind == "log":
        cure = "Leave the cell empty, or make the term continuous."
        refuse(sheet, values <= 0, f"{heading} is not above 0, so it has no log", cure)
    return values


def _source(book: Logbook, term: TermSetting, known: dict[str, Source], key: Key) -> Source:
    """A term's variable. A bare heading means what `known` says that it has meant so far."""
    sheet, bare = book.sheet, term.kind == "factor" and not term.bin_width
    if bare and words(term.column) == ["month"]:
        return known.get("month") or month_source(sheet, key)
    if bare and dates.is_year_heading(term.column) and term.column not in sheet.header:
        return known["year"]
    position = column_named(sheet, term.column, key)
    heading = sheet.header[position]
    if position == book.catch_position:
        raise InputError("the catch cannot explain itself", "Remove the term.", key=key)
    if bare and (earlier := known.get(name_of(heading))):
        return earlier
    return Source(heading, _values(sheet, position, term), term.kind, term.bin_width, term.degree)


def name_of(heading: str) -> str:
    return "year" if dates.is_year_heading(heading) else " ".join(words(heading))


def read_terms(book: Logbook, glm: GlmSettings, index: Sources) -> tuple[NamedTerm, ...]:
    known, terms = {name_of(source.heading): source for source in index}, list[NamedTerm]()
    for i, term in enumerate(glm.terms):
        _check(term, ("glm", "terms", i))
        key, sources = ("glm", "terms", i, "column"), []
        for part in term.column.split(":"):
            source = _source(book, term.model_copy(update={"column": part.strip()}), known, key)
            known.setdefault(name_of(source.heading), source)
            sources.append(source)
        if set(sources) <= set(index):
            raise InputError("the index already has this", "Remove the term.", key=key)
        name = ":".join(source.heading for source in sources)
        name = {"log": f"log {name}", "lunar": "moon"}.get(term.kind, name)
        if any(earlier.name == name and set(earlier.sources) == set(sources) for earlier in terms):
            raise InputError(f"{name} is already a term", "Remove one of them.", key=key)
        terms.append(NamedTerm(name, tuple(sources), key))
    return tuple(terms)


@dataclass(frozen=True, eq=False)
class GlmData:
    """The GLM's variables, with a value for every row of the datafile."""

    kept: Flags
    catch: Floats
    effort: Floats  # 1 where there is no offset
    index: Sources  # the year, then any month or region
    terms: tuple[NamedTerm, ...]
    regions: Mapping[str, float]  # their weights, in the order of their levels


StandardisationInputs = Inputs[StandardisationSettings, GlmData]


def _region_weights(glm: GlmSettings, regions: columns.Levels) -> dict[str, float]:
    names, weights = {columns.level_key(name): name for name in regions.names}, {}
    for i, region in enumerate(glm.regions):
        name, key = names.get(columns.level_key(region.name)), (*REGIONS, i, "name")
        if name is None:
            cure = f"The datafile has {listed(regions.names, 12)}: name one of them."
            raise InputError(f"no row is from {region.name!r}", cure, key=key)
        if name in weights:
            raise InputError(f"{name} is listed twice", "Remove one.", key=key)
        weights[name] = region.weight
    if lacking := [name for name in regions.names if name not in weights]:
        cure = "Give each region a name and a weight. A weight of 0 keeps it out of the index."
        raise InputError(f"there is no weight for {listed(lacking)}", cure, key=REGIONS)
    if not any(weights.values()):
        raise InputError("every weight is 0", "Give some region a weight.", key=REGIONS)
    return {name: weights[name] for name in regions.names}


def _index(book: Logbook, settings: StandardisationSettings) -> tuple[Sources, dict[str, float]]:
    year, glm = Source("year", book.year.astype(float)), settings.glm
    if glm.index == "region-year":
        position = column_named(book.sheet, settings.columns.region, ("columns", "region"))
        regions = columns.levels(book.sheet, position)
        region = Source(book.sheet.header[position], regions.number)
        return (year, region), _region_weights(glm, regions)
    if glm.regions:
        book.notices.append("The region weights are not used, as the index is not region-year.")
    if glm.index == "year-month":
        return (year, month_source(book.sheet, ("glm", "index"))), {}
    return (year,), {}


def _infer_zeros(book: Logbook, settings: StandardisationSettings) -> None:
    key = ("zeros", "associated")
    if settings.zeros.leave_out or not settings.glm.family.startswith("quasi"):
        problem = "these give zero catches, which the other settings leave out or cannot fit"
        cure = "Use a quasi family with zeros.leave_out off, or remove the associated species."
        raise InputError(problem, cure, key=key)
    others = np.zeros(len(book.catch), bool)
    for i, species in enumerate(settings.zeros.associated):
        others |= book.catch_of(species.column, (*key, i, "column")) > 0
    book.catch = np.nan_to_num(book.catch)
    book.leave_out((book.catch == 0) & ~others, "neither the target nor an associated species")
    zeros = counted(int(np.count_nonzero(book.kept & (book.catch == 0))), "row")
    book.notices.append(f"Counted as zero catches: {zeros} with only associated species.")


def _settle_zeros(book: Logbook, settings: StandardisationSettings) -> None:
    if settings.zeros.associated:
        _infer_zeros(book, settings)
        return
    book.leave_out(np.isnan(book.catch), "an unknown catch")
    if settings.zeros.leave_out:
        book.leave_out(book.catch == 0, "a catch of zero")
    elif not settings.glm.family.startswith("quasi"):
        problem = f"the catch is 0, which the {settings.glm.family} family cannot fit"
        cure = "Use a quasi family for glm.family, or set zeros.leave_out to true."
        refuse(book.sheet, book.kept & (book.catch == 0), problem, cure)


def prepare(settings: StandardisationSettings, tables: Tables) -> tuple[GlmData, list[str]]:
    glm = settings.glm
    modelled = [heading for term in glm.terms for heading in term.column.split(":")]
    if glm.index == "region-year":
        modelled.append(settings.columns.region)
    book = Logbook(tables[DATAFILE], settings.columns, settings.reading, modelled)
    index, regions = _index(book, settings)
    terms = read_terms(book, glm, index)
    if glm.effort_offset:
        book.require_effort()
    for source in dict.fromkeys([*index, *(source for term in terms for source in term.sources)]):
        book.leave_out(np.isnan(source.values), f"no {source.heading}")
    _settle_zeros(book, settings)
    book.require_two_years()
    if glm.shape and glm.family != "quasi-negative-binomial":
        book.notices.append(f"The shape is not used by the {glm.family} family.")
    effort = book.effort if glm.effort_offset else np.ones(len(book.effort))
    return GlmData(book.kept, book.catch, effort, index, terms, regions), book.notices
