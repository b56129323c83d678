"""The species library: published biology by name, from the shipped table and an agency's own.

A model takes part by having `species_setting()` in its [biology] section. It is then given those
of the library's values that it has settings for. docs/species.md describes the tables.
"""

import difflib
import functools
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import Section, Setting, describe, flatten, setting
from sra_desktop.datafile.cells import grids_of_bytes
from sra_desktop.datafile.writer import csv_bytes
from sra_desktop.engine.priors import Prior
from sra_desktop.util.errors import InputError, Key, errors_within, suggestion
from sra_desktop.util.files import make_folder, read_bytes, stamp, write_files
from sra_desktop.util.resources import home, shipped

SPECIES: Key = ("biology", "species")
FROM_LIBRARY = "Library: "
TABLE, FOLDER_NOTE = "species.csv", "species_folder.txt"
LIMIT_MB = 2
Row = dict[str, str]  # the cells that are not empty, by heading

_NAMES = ("species", "scientific_name", "code")
_WORDS = ("group", "length_type", "weight_units")
_MORTALITY = ("natural_mortality", "oldest_age_seen", "survival")
_MATURITY = ("maturity_length_cm", "maturity_by_age", "maturity_length50_cm", "maturity_age50")
# Each setting that a table may give, in the order that they are taken, and those that displace it.
DISPLACED_BY: dict[str, tuple[str, ...]] = {
    "group": (),
    "length_type": (),
    "natural_mortality": _MORTALITY,
    "oldest_age_seen": _MORTALITY,
    "growth_k": (),
    "growth_linf_cm": ("old_age",),
    "growth_t0": ("young_length_cm",),
    "weight_exponent": ("weight_kg_at_100cm",),
    "weight_kg_at_100cm": ("weight_a", "weight_units"),
    "weight_a": ("weight_kg_at_100cm",),
    "weight_units": ("weight_kg_at_100cm",),
    "maturity_length_cm": (*_MATURITY, "maturity_length95_cm", "maturity_age95"),
    "maturity_length95_cm": (*_MATURITY, "maturity_age95"),
    "maturity_length50_cm": (*_MATURITY, "maturity_age95"),
    "maturity_age95": (*_MATURITY, "maturity_length95_cm"),
    "maturity_age50": (*_MATURITY, "maturity_length95_cm"),
    "total_length_intercept_cm": ("total_length_slope",),
    "total_length_slope": (),
}
HEADINGS = (*_NAMES, "stock", *DISPLACED_BY, "source")
_IN_ONE_MEASURE = ("growth_linf", "weight", "maturity_length")  # how their names start


def agency_table() -> Path:
    """Where the agency's table is: in the folder that is chosen, or else in the user's own."""
    chosen = os.environ.get("SRA_DESKTOP_SPECIES", "")
    with suppress(OSError):
        chosen = chosen or (home() / FOLDER_NOTE).read_text(encoding="utf-8").strip()
    if chosen and not stamp(Path(chosen)):
        cure = "Connect to it, or choose another folder for the species library."
        raise InputError(f"the species library's folder {chosen} is not there", cure)
    return Path(chosen or home()) / TABLE


def choose_folder(folder: Path) -> None:
    """Keep the agency's table in this folder from now on, for the window and the commands."""
    make_folder(home())
    write_files({home() / FOLDER_NOTE: str(folder.absolute()).encode()})


def _checked(row: Row) -> Row:
    """The row, with any decimal commas as points."""
    for heading in row.keys() - HEADINGS:
        raise InputError(f"a species has no {heading!r}", suggestion(heading, HEADINGS))
    if "species" not in row or (_has_biology(row) and "source" not in row):
        raise InputError("it lacks its species or its source", "Give both.")
    numbers = {h: row[h].replace(",", ".") for h in row.keys() & DISPLACED_BY.keys() - _WORDS}
    for heading, cell in numbers.items():
        if not re.fullmatch(r"-?\d*\.?\d+([eE][-+]?\d\d?)?", cell):
            raise InputError(f"{heading} is not a number", "Write it like 0.25.")
    return row | numbers


@functools.lru_cache(maxsize=4)
def _read(path: Path, _stamp: str) -> list[Row]:
    """A table's rows. Its first row is the header, since the rest may hold no numbers at all."""
    with errors_within(str(path)):
        grid = next(iter(grids_of_bytes(read_bytes(path, LIMIT_MB)).values()))
    header, rows = [cell.strip().lower() for cells in grid.rows[:1] for cell in cells], []
    for line, cells in zip(grid.lines[1:], grid.rows[1:], strict=True):
        row = {h: " ".join(c.split()) for h, c in zip(header, cells, strict=False) if c.strip()}
        try:
            rows += [_checked(row)] if row else []
        except InputError as error:
            raise InputError(error.problem, error.cure, str(path), f"row {line}") from None
    return rows


def _table(path: Path) -> list[Row]:
    return _read(path, str(when)) if (when := stamp(path)) else []


def _rows() -> list[Row]:
    """Every row, the weightiest first: the agency's from the last up, and then those shipped."""
    return [*reversed(_table(agency_table())), *_table(shipped("resources") / TABLE)]


def _has_biology(row: Row) -> bool:
    return not DISPLACED_BY.keys().isdisjoint(row)


@functools.lru_cache(maxsize=4096)
def _plain(name: str) -> frozenset[str]:
    """A name's words in any order, since exports write "Mackerel - Spanish"."""
    return frozenset(re.findall(r"\w+", re.sub(r"(?<=\d) (?=\d)", "", name.lower())))


def _of_stock(row: Row) -> str:
    return f"{row['species']} ({row['stock']})" if "stock" in row else row["species"]


def rows_of(name: str) -> list[Row]:
    """The rows of a species, by any of its names. With no stock named, they are of its first."""
    rows, wanted = _rows(), _plain(name)
    known = ((row["species"], row[heading]) for row in rows for heading in _NAMES if heading in row)
    for common, called in dict.fromkeys(pair for pair in known if _plain(pair[1]) <= wanted):
        species = [row for row in rows if _plain(row["species"]) == _plain(common)]
        stocks = [row["stock"] for row in species if "stock" in row]
        for stock in "", *stocks:
            if wanted == _plain(f"{called} ({stock})"):
                chosen = _plain(stock or next(iter(stocks), ""))
                return [r for r in species if "stock" not in r or _plain(r["stock"]) == chosen]
    return []


def names() -> list[str]:
    """The names that have biology, to offer while one is typed."""
    with suppress(InputError):
        rows = [row for row in _rows() if _has_biology(row)]
        common = {row["species"] for row in rows}
        latin = {row.get("scientific_name", "") for row in _rows() if row["species"] in common}
        return sorted(common | set(map(_of_stock, rows))) + sorted(latin - {""})
    return []


def labels_of_codes() -> dict[str, str]:
    """What to call each species code that an export may hold."""
    with suppress(InputError):
        coded = (row for row in reversed(_rows()) if "code" in row)
        return {row["code"]: ", ".join(row[h] for h in _NAMES if h in row) for row in coded}
    return {}


def species_setting() -> Any:
    about = "Its common or scientific name. The library then fills in any biology that is left out."
    return setting("Species", about, None, empty="none", suggestions=names)


def _value(item: Setting, cell: str) -> float | str | list[float]:
    """A cell as a setting's value. One that is fitted by default is given a range round it."""
    if item.name in _WORDS:
        return re.sub(r"\W+", "_", cell.lower())
    is_fitted = isinstance(item.default, Prior) and not item.default.fixed
    return [round(share * float(cell), 4) for share in (0.8, 1.15)] if is_fitted else float(cell)


def with_library(draft: Draft, schema: type[Section]) -> Draft:
    """The draft with its species' values, apart from those that it gives in any form."""
    name, settings = draft.get(SPECIES), flatten(describe(schema))
    if not (isinstance(name, str) and name.strip() and SPECIES in settings):
        return draft
    if not (rows := list(filter(_has_biology, rows_of(name)))):
        known = {each.lower(): each for each in names()}
        typed = name[:100].strip().lower()
        near = [k for k in known if typed in k] or difflib.get_close_matches(typed, known, 1)
        cure = f"Did you mean {known[near[0]]}? If not, leave" if near else "Leave"
        problem = f"the species library has no biology for {name[:60]!r}"
        raise InputError(problem, f"{cure} this empty, and give the biology.", key=SPECIES)
    oldest = settings.get(("biology", "max_age"))
    for row in rows:
        reason, measure = FROM_LIBRARY + row["source"], row.get("length_type", "").lower()
        is_other = measure and draft.get(("biology", "length_type")) not in (None, measure)
        for key in (("biology", each) for each in DISPLACED_BY if each in row):
            others = ((s, other) for s in ("biology", "priors") for other in DISPLACED_BY[key[1]])
            is_displaced = any(draft.get(other) is not None for other in others)
            is_unfit = is_other and key[1].startswith(_IN_ONE_MEASURE)
            if key in settings and not (is_displaced or is_unfit):
                draft = draft.suggesting(key, _value(settings[key], row[key[1]]), reason)
        if oldest and oldest.required and (age := float(row.get("oldest_age_seen", 0))) > 0:
            draft = draft.suggesting(("biology", "max_age"), round(min(age, 1000)), reason)
    return draft


def save(name: str, values: Mapping[str, Any], source: str) -> Path:
    """Add a row to the agency's table, which then outranks earlier ones. Returns the table."""
    path, known = agency_table(), rows_of(name)
    row = {key: str(value) for key, value in values.items() if key in DISPLACED_BY}
    row |= {"species": known[0]["species"] if known else name.strip(), "source": source}
    stocks = (each["stock"] for each in known if "stock" in each)
    row["stock"] = next((stock for stock in stocks if _plain(stock) <= _plain(name)), "")
    cells = [tuple(each.get(heading, "") for heading in HEADINGS) for each in (*_table(path), row)]
    make_folder(path.parent)
    write_files({path: csv_bytes([HEADINGS, *cells])})
    return path
