"""A parfile's answers about how its tables are read."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import PureWindowsPath

from sra_desktop.core.inputs import COLUMNS, DATAFILE, FILE_ANSWERS, READING, Draft
from sra_desktop.core.settings import describe, flatten
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import TableSpec
from sra_desktop.datafile.roles import CATCHES
from sra_desktop.datafile.standing import SUM, TABLES
from sra_desktop.datafile.stocks import STOCK
from sra_desktop.datafile.units import OTHER_UNITS
from sra_desktop.models.dispatch import read_table
from sra_desktop.models.registry import spec_for
from sra_desktop.models.species import SPECIES, names, rows_of
from sra_desktop.models.tables import given_roles
from sra_desktop.util.errors import InputError, Question

FEW_IDLE = 8
MIN_SHARED_HEADINGS = 0.8  # the share of a table's headings that its next export has too


def used_part(draft: Draft, table: TableSpec) -> tuple[list[int] | None, list[int] | None]:
    """The rows and the columns in use; or None for either, where few or none are idle."""
    sheet = draft.tables[table.key]
    with suppress(InputError):
        if table.used:
            rows, columns = table.used(draft)
            many_rows = sum(map(any, sheet.rows)) - len(rows) > FEW_IDLE
            many_columns = len(sheet.header) - len(columns) > FEW_IDLE
            return rows if many_rows else None, columns if many_columns else None
    return None, None


def answered_questions(draft: Draft, read: Callable[[Draft], object]) -> Iterator[Question]:
    """The questions that `read` would ask, in order, were they not answered under [reading]."""
    answers = draft.get(READING)
    if not isinstance(answers, dict):
        return
    bare = draft
    for name in answers:
        if (*READING, name) not in FILE_ANSWERS:
            bare = bare.with_value((*READING, name), None)
    while bare.values != draft.values:
        try:
            read(bare)
            return
        except InputError as error:
            if not isinstance(error, Question) or bare.get(error.key) == draft.get(error.key):
                return
            bare = bare.with_value(error.key, draft.get(error.key))
            yield error


def _picked_species(draft: Draft) -> str:
    """The library's name for the species whose rows or column were picked; empty if none was."""
    catches = [heading for heading, role in given_roles(draft).items() if role in CATCHES]
    rows = given_roles(draft, (*READING, "where")).values()
    with suppress(InputError):
        for picked in (draft.get(STOCK), *rows, *(catches if len(catches) == 1 else ())):
            if isinstance(picked, str | int) and (known := rows_of(str(picked))):
                return known[0]["species"]
    return ""


def with_picked_species(before: Draft, after: Draft) -> Draft:
    """The draft after an import. If another species is picked, its name and biology follow."""
    old, new = _picked_species(before), _picked_species(after)
    if old == new or SPECIES not in flatten(describe(spec_for(after.get(("model",))).settings)):
        return after
    if not (new or after.get(STOCK)) and after.get(DATAFILE) != before.get(DATAFILE):
        return after  # another table of the same stock, with nothing to pick
    if new or after.get(("name",)) == old:
        after = after.with_value(("name",), stock_name(after))
    return after.with_value(SPECIES, new if new in names() else None)


def stock_name(draft: Draft) -> str:
    """A first name for a new assessment: that of the stock that was picked, or else the file's."""
    if species := _picked_species(draft):
        return species
    name = PureWindowsPath(draft.get(DATAFILE)).stem
    catches = [heading for heading, role in given_roles(draft).items() if role in CATCHES]
    if (stock := draft.get(STOCK)) not in (None, SUM):
        name = str(stock)
    elif len(catches) == 1 and len(draft.tables[DATAFILE].header) > 2 * FEW_IDLE:
        name = catches[0]
    return f"{name[:1].upper()}{name[1:]}".replace("_", " ")


def _is_next_export(old: Sheet, new: Sheet, named: list[str]) -> bool:
    kept = set(old.header) & set(new.header)
    alike = len(kept) >= MIN_SHARED_HEADINGS * len(set(old.header)) and kept.issuperset(named)
    return alike and OTHER_UNITS.findall(old.around) == OTHER_UNITS.findall(new.around)


def with_datafile(draft: Draft, name: str) -> Draft:
    """The draft with another datafile. The answers stay only for a new export of the same table."""
    old, new = draft.tables.get(DATAFILE), draft.with_value(DATAFILE, name)
    if old is None:
        return new
    with suppress(InputError):
        sheet = read_table(new, DATAFILE)
        if old.rows and _is_next_export(old, sheet, list(given_roles(draft))):
            return new.with_table(DATAFILE, sheet)
    of_other_tables = new.with_value((*TABLES, *DATAFILE), None).get(TABLES)
    new = new.with_table(DATAFILE, None).with_value(COLUMNS, None).with_value(READING, None)
    return new.with_value(TABLES, of_other_tables)
