"""Which of a logbook's columns hold the catch, the effort and the date."""

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import (
    filled_rows,
    named_position,
    position_of,
)
from sra_desktop.datafile.date_columns import date_headed
from sra_desktop.datafile.dates import is_date
from sra_desktop.datafile.years import words
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed


def column_named(sheet: Sheet, heading: str, key: Key) -> int:
    if (position := named_position(sheet, heading)) is None:
        cure = f"The datafile has {listed(filter(None, sheet.header), 20)}: name one of them."
        raise InputError(f"no column is headed {heading!r}", cure, key=key)
    return position


def _headed(sheet: Sheet, *names: str) -> list[int]:
    """The columns with one of these words in their headings, other than rates, units and dates."""
    others = {"per", "rate", "rates", "unit", "units", "date"}
    headings = enumerate(set(words(heading)) for heading in sheet.header)
    return [
        i
        for i, heading_words in headings
        if heading_words & set(names) and not heading_words & others
    ]


def _only(sheet: Sheet, positions: list[int], role: str) -> int:
    if len(positions) != 1:
        both = listed(sheet.header[i] for i in positions)
        problem = f"{both} could each be the {role}" if positions else f"no column is headed {role}"
        cure = f"Name the {role} here. The datafile has {listed(filter(None, sheet.header), 20)}."
        raise InputError(problem, cure, key=("columns", role))
    return positions[0]


def catch_position(sheet: Sheet, heading: str) -> int:
    if heading:
        return column_named(sheet, heading, ("columns", "catch"))
    return _only(sheet, _headed(sheet, "catch", "catches", "landings"), "catch")


def effort_position(sheet: Sheet, heading: str) -> int | None:
    if heading:
        return column_named(sheet, heading, ("columns", "effort"))
    positions = _headed(sheet, "effort")
    return _only(sheet, positions, "effort") if positions else None


def date_position(sheet: Sheet) -> int | None:
    """The column headed date; or the first that has the word and holds a date; or one of months."""
    exact, first = position_of(sheet, "date"), sheet.rows[filled_rows(sheet)[0]]
    others = [*date_headed(sheet), position_of(sheet, "month", "year_month")]
    dated = (i for i in others if i is not None and is_date(first[i]))
    return next(dated, None) if exact is None else exact
