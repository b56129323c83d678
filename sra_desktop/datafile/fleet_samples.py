"""Samples that name their fleet and perhaps their sex, and samples of ages at length."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import filled_rows, numbers, position_of
from sra_desktop.datafile.numbers import MISSING
from sra_desktop.datafile.samples import Counts, in_fish, read_counts

_TOTALS = {"total", "all", "both", "combined"}
_SEXES = {"f": 0, "female": 0, "females": 0, "m": 1, "male": 1, "males": 1}
_UNSEXED = {"", "u", "unknown", "unsexed", "i", "immature", "j", "juvenile", *_TOTALS}
BOTH_SEXES = -1


@dataclass(frozen=True, eq=False)
class FleetCounts:
    fleet: str  # as the table spells it; empty if it has no such column
    sex: int
    row: int  # its first, for messages
    counts: Counts
    length_cm: float = np.nan  # of ages at length: a fish's length, or the lower edge of its bin


def _sex(sheet: Sheet, position: int | None, row: int) -> int:
    cell = "" if position is None else sheet.rows[row][position].lower()
    if cell not in _SEXES and cell not in _UNSEXED:
        raise sheet.error(f"the sex {cell[:20]!r} is not known", "Write F, M or unknown.", row)
    return _SEXES.get(cell, BOTH_SEXES)


def _parts(sheet: Sheet, by_sex: bool) -> Iterator[tuple[str, int, list[int]]]:
    """The rows of each fleet and sex, less any rows of totals that stand beside their parts."""
    fleet, sex = position_of(sheet, "fleet", "fleet name"), position_of(sheet, "sex")
    rows = filled_rows(sheet)
    for position in (fleet, sex):
        if position is not None:
            rows = [i for i in rows if sheet.rows[i][position].lower() not in _TOTALS] or rows
    groups, spelling = defaultdict[tuple[str, int], list[int]](list), dict[str, str]()
    for i in rows:
        name = "" if fleet is None else sheet.rows[i][fleet]
        if fleet is not None and not name:
            raise sheet.error("the fleet is missing", "Name it in every row.", i)
        name = spelling.setdefault(name.lower(), name)
        groups[name, _sex(sheet, sex if by_sex else None, i)].append(i)
    for (name, sex_code), group in groups.items():
        yield name, sex_code, group


def read_fleet_counts(sheet: Sheet, measure: str, by_sex: bool) -> list[FleetCounts]:
    """The counts of "age" or "length_cm" by fleet. Unless `by_sex`, the sexes add up."""

    def read() -> list[FleetCounts]:
        scaled = in_fish(sheet, measure)
        return [
            FleetCounts(fleet, sex, rows[0], read_counts(scaled.part(rows), measure))
            for fleet, sex, rows in _parts(scaled, by_sex)
        ]

    return sheet.cached(("fleet counts", measure, by_sex), read)


def _ages_at_length(sheet: Sheet, by_sex: bool) -> Iterator[FleetCounts]:
    sheet = in_fish(sheet, "age")
    in_cm, in_mm = position_of(sheet, "length_cm", "length"), position_of(sheet, "length_mm")
    if (position := in_mm if in_cm is None else in_cm) is None:
        cure = "Head the columns year, fleet, length_cm, age and count."
        raise sheet.error("no column is headed length_cm", cure)
    aged = position_of(sheet, "age", "age_years")
    for fleet, sex, rows in _parts(sheet, by_sex):
        length = numbers(sheet, position, rows) / (10 if in_cm is None else 1)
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
