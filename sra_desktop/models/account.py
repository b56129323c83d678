"""What was read from a draft's tables, for the window, the command line and the report."""

from contextlib import suppress

from sra_desktop.core.inputs import Draft
from sra_desktop.core.spec import TableSpec
from sra_desktop.datafile.account import sheet_account
from sra_desktop.models.registry import spec_for
from sra_desktop.util.errors import InputError


def account_of(draft: Draft, table: TableSpec) -> tuple[str, ...]:
    sheet = draft.tables[table.key]
    return table.account(draft) if table.account else (sheet_account(table.title, sheet),)


def what_was_read(draft: Draft) -> list[str]:
    """Sentences on each table that can be read so far."""
    sentences: list[str] = []
    for table in spec_for(draft.get(("model",))).tables:
        if draft.get(table.key) and (sheet := draft.tables.get(table.key)) and sheet.rows:
            with suppress(InputError):
                sentences += account_of(draft, table)
    return sentences
