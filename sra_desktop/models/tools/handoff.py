"""Buttons that put a tool's output into the open stock reduction analysis. Undo takes it out."""

from collections.abc import Container, Mapping

from sra_desktop.core.inputs import COLUMNS, DATAFILE, EFFORT_FILE, READING, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Handoff
from sra_desktop.datafile.catches import read_catch
from sra_desktop.datafile.columns import years
from sra_desktop.datafile.roles import CATCHES, ERRORS, columns_of
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.models.yearly_tables import given_roles, reading_of


def marked(result: Result, draft: Draft) -> Draft:
    """Practice data stays labelled wherever it goes."""
    return draft.with_value(("practice_data",), True) if result.practice_data else draft


def _kept(draft: Draft, replaced: Container[str]) -> dict[str, tuple[str, dict[int, str]]]:
    """The datafile's columns that are to stay: each one's role if it must be said, and its cells.

    Catches that took answers to read are written as they were read.
    """
    sheet, roles, reading = draft.tables.get(DATAFILE), given_roles(draft), reading_of(draft)
    if sheet is None:
        return {}
    kept = [c for c in columns_of(sheet, roles) if c.role != "year" and c.role not in replaced]
    if not sheet.rows:
        return {column.heading: (column.shown_role * column.given, {}) for column in kept}
    table, found = YearlyTable(sheet, roles, reading, whole_years=True), {}
    year, catches = table.year.tolist(), [column for column in kept if column.role in CATCHES]
    if catches and (draft.get(READING) or sheet.around):
        catch = read_catch(table, catches)
        cells = sheet_of_columns("", {"catch": catch.amount}).column(0)
        role = "catch_fish" if catch.in_numbers else "catch_t"
        found["catch"] = role, dict(zip(year, cells, strict=True))
        kept = [column for column in kept if column.role not in ("unused", *CATCHES)]
    for part in (part for column in kept for part in table.split(column)):
        own = zip(year, table.cells(part), strict=True)
        found[part.heading] = part.shown_role * part.given, {y: cell for y, cell in own if cell}
    return found


def _merged(draft: Draft, new: Sheet, roles: Mapping[str, str], replaced: Container[str]) -> Draft:
    """The columns of `new` that `roles` names, in place of those with the replaced roles."""
    kept = _kept(draft, replaced)
    columns = {heading: cells for heading, (_, cells) in kept.items()}
    given = {heading: role for heading, (role, _) in kept.items() if role}
    for heading in (heading for heading in roles if heading in new.header):
        columns[heading] = dict(
            zip(years(new).tolist(), new.column(new.header.index(heading)), strict=True)
        )
        given[heading] = roles[heading]
    every = sorted({year for cells in columns.values() for year in cells})
    rows = [(str(year), *(cells.get(year, "") for cells in columns.values())) for year in every]
    # Under a name of its own, so that saving never writes over the assessment's old datafile.
    sheet = Sheet(("year", *columns), tuple(rows), "assessment_data.csv")
    draft = draft.with_value(DATAFILE, sheet.name).with_table(DATAFILE, sheet)
    reading = {"catch_in_fish": "fit"} if "catch_fish" in given.values() else None
    return draft.with_value(COLUMNS, given).with_value(READING, reading)


def catch_to_sra(table_name: str, label: str = "Send to the SRA") -> Handoff:
    """The table's `catch`, in tonnes, replaces the assessment's catches."""

    def make(result: Result, current: Draft) -> Draft:
        return marked(
            result, _merged(current, result.tables[table_name], {"catch": "catch_t"}, CATCHES)
        )

    return Handoff(label, "sra", make, amends=True)


def index_to_sra(table_name: str, label: str = "Send to the SRA") -> Handoff:
    """The table's `cpue` and `se` replace the datafile's indices, which may be the same data."""

    def make(result: Result, current: Draft) -> Draft:
        roles, replaced = {"cpue": "index", "se": "se"}, ("index", "effort", *ERRORS)
        merged = _merged(current, result.tables[table_name], roles, replaced)
        merged = merged.with_value(EFFORT_FILE, None).with_table(EFFORT_FILE, None)
        return marked(result, merged.with_value(("fit", "indices"), None))

    return Handoff(label, "sra", make, amends=True)
