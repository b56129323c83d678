"""Buttons that put a tool's output into the open stock reduction analysis. Undo takes it out."""

from collections.abc import Container, Mapping

from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Handoff
from sra_desktop.datafile.columns import years
from sra_desktop.datafile.roles import ERRORS, TONNES_IN, columns_of
from sra_desktop.datafile.yearly import YearlyTable


def marked(result: Result, draft: Draft) -> Draft:
    """Practice data stays labelled wherever it goes."""
    return draft.with_value(("practice_data",), True) if result.practice_data else draft


def _by_year(draft: Draft, replaced: Container[str]) -> dict[str, dict[int, str]]:
    """The cells of the datafile's columns that are to stay."""
    sheet, roles = draft.tables.get(DATAFILE), draft.get(("columns",))
    if sheet is None:
        return {}
    kept = [c for c in columns_of(sheet, roles) if c.role != "year" and c.role not in replaced]
    if not sheet.rows:
        return {column.heading: {} for column in kept}
    table = YearlyTable(sheet, roles, draft.get(("reading", "stock")))
    rows = dict(zip(table.year[table.places].tolist(), table.rows, strict=True))
    return {
        c.heading: {year: sheet.rows[row][c.position] for year, row in rows.items()} for c in kept
    }


def _merged(draft: Draft, new: Sheet, roles: Mapping[str, str], replaced: Container[str]) -> Draft:
    """The columns of `new` that `roles` names, in place of those with the replaced roles."""
    columns, given = _by_year(draft, replaced), draft.get(("columns",)) or {}
    given = {heading: role for heading, role in given.items() if heading in columns}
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
    return draft.with_value(("columns",), given).with_value(("reading",), None)


def catch_to_sra(table_name: str, label: str = "Send to the SRA") -> Handoff:
    """The table's `catch`, in tonnes, replaces the assessment's catches."""

    def make(result: Result, current: Draft) -> Draft:
        return marked(
            result, _merged(current, result.tables[table_name], {"catch": "catch_t"}, TONNES_IN)
        )

    return Handoff(label, "sra", make, amends=True)


def index_to_sra(table_name: str, label: str = "Send to the SRA") -> Handoff:
    """The table's `cpue` and `se` replace the datafile's indices, which may be the same data."""

    def make(result: Result, current: Draft) -> Draft:
        roles, replaced = {"cpue": "index", "se": "se"}, ("index", *ERRORS)
        merged = _merged(current, result.tables[table_name], roles, replaced)
        return marked(result, merged.with_value(("fit", "indices"), None))

    return Handoff(label, "sra", make, amends=True)
