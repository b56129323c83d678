"""The columns that the terms call for, read and checked."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import numbers, refuse
from sra_desktop.datafile.levels import levels
from sra_desktop.datafile.years import is_year_heading, words
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.tools.logbook import Logbook
from sra_desktop.models.tools.logbook_columns import column_named
from sra_desktop.models.tools.standardisation.dates import days, months
from sra_desktop.models.tools.standardisation.settings import Kind, TermSetting
from sra_desktop.util.errors import InputError, Key

MISSING_CODES = (-999, -9999)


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
    sources: tuple[Source, ...]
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
        return levels(sheet, position).number
    values, heading = numbers(sheet, position), sheet.header[position]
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
    if bare and is_year_heading(term.column) and term.column not in sheet.header:
        return known["year"]
    position = column_named(sheet, term.column, key)
    heading = sheet.header[position]
    if position == book.catch_position:
        raise InputError("the catch cannot explain itself", "Remove the term.", key=key)
    if bare and (earlier := known.get(name_of(heading))):
        return earlier
    return Source(heading, _values(sheet, position, term), term.kind, term.bin_width, term.degree)


def name_of(heading: str) -> str:
    return "year" if is_year_heading(heading) else " ".join(words(heading))


def read_terms(
    book: Logbook, settings: tuple[TermSetting, ...], index: tuple[Source, ...]
) -> tuple[NamedTerm, ...]:
    known, terms = {name_of(source.heading): source for source in index}, list[NamedTerm]()
    for i, term in enumerate(settings):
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
