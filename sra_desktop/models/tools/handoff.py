"""Buttons that put a tool's output into the open stock reduction analysis. Undo takes it out."""

from collections.abc import Callable, Container, Mapping

from sra_desktop.core.inputs import COLUMNS, DATAFILE, EFFORT_FILE, READING, Draft, Sheet
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Handoff
from sra_desktop.datafile import standing, writer
from sra_desktop.datafile.catches import read_catch
from sra_desktop.datafile.columns import years
from sra_desktop.datafile.roles import CATCHES, ERRORS, columns_of
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.models.tables import given_roles, reading_of

YearlyCells = dict[str, dict[int, str]]  # by heading and year


def marked(result: Result, draft: Draft) -> Draft:
    """The draft, labelled as practice data if the result is."""
    return draft.with_value(("practice_data",), True) if result.practice_data else draft


def _kept_columns(draft: Draft, replaced: Container[str]) -> tuple[YearlyCells, dict[str, str]]:
    """The datafile's columns whose roles are not replaced, and the roles that must be declared."""
    sheet, roles, reading = draft.tables.get(DATAFILE), given_roles(draft), reading_of(draft)
    if sheet is None:
        return {}, {}
    kept = [c for c in columns_of(sheet, roles) if c.role != "year" and c.role not in replaced]
    if not sheet.rows:
        return {c.heading: {} for c in kept}, {c.heading: c.shown_role for c in kept if c.given}
    table = YearlyTable(sheet, roles, reading, whole_years=True)
    year, catches = table.year.tolist(), [column for column in kept if column.role in CATCHES]
    columns, declared = {}, {}
    # Catches that took answers to read are written as they were read.
    if catches and (draft.get(READING) or sheet.around):
        catch = read_catch(table, catches)
        cells = writer.sheet_of_columns("", {"catch": catch.amount}).column(0)
        columns["catch"] = dict(zip(year, cells, strict=True))
        declared["catch"] = "catch_fish" if catch.in_numbers else "catch_t"
        kept = [column for column in kept if column.role not in ("unused", *CATCHES)]
    for part in (part for column in kept for part in table.split(column)):
        columns[part.heading] = {y: c for y, c in zip(year, table.cells(part), strict=True) if c}
        if part.given:
            declared[part.heading] = part.shown_role
    return columns, declared


def _merged(draft: Draft, new: Sheet, roles: Mapping[str, str], replaced: Container[str]) -> Draft:
    """The draft with the columns of `new` that `roles` names, in place of the replaced roles'."""
    import pandas as pd

    columns, given = _kept_columns(draft, replaced)
    for heading in (heading for heading in roles if heading in new.header):
        cells = new.column(new.header.index(heading))
        columns[heading] = dict(zip(years(new).tolist(), cells, strict=True))
        given[heading] = roles[heading]
    joined = pd.DataFrame(columns, dtype=object).fillna("").sort_index().rename(index=str)
    # Under a name of its own, so that saving never writes over the assessment's old datafile.
    sheet = Sheet(("year", *joined), tuple(joined.itertuples(name=None)), "assessment_data.csv")
    draft = draft.with_value(DATAFILE, sheet.name).with_table(DATAFILE, sheet)
    reading = {"catch_in_fish": "fit"} if "catch_fish" in given.values() else None
    of_samples = draft.get(standing.TABLES)
    draft = draft.with_value(COLUMNS, given).with_value(READING, reading)
    return draft.with_value(standing.TABLES, of_samples)


def catch_to_sra(result: Result, current: Draft) -> Draft:
    """The SRA's draft with the result's `catch`, in tonnes, in place of its own catches."""
    return marked(result, _merged(current, result.tables["catch"], {"catch": "catch_t"}, CATCHES))


def index_to_sra(result: Result, current: Draft) -> Draft:
    """The SRA's draft with the result's `cpue` and `se` in place of its own indices."""
    roles, replaced = {"cpue": "index", "se": "se"}, ("index", "effort", *ERRORS)
    merged = _merged(current, result.tables["index"], roles, replaced)
    merged = merged.with_value(EFFORT_FILE, None).with_table(EFFORT_FILE, None)
    return marked(result, merged.with_value(("indices",), None))


def send_button(make: Callable[[Result, Draft], Draft]) -> Handoff:
    return Handoff("Send to the SRA", "sra", make, amends=True)
