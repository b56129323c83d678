"""What any model's tables need of a draft that may be unfinished, and what was read from them."""

from collections.abc import Callable, Mapping
from contextlib import suppress

from sra_desktop.core.inputs import COLUMNS, Draft, Sheet, Values
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile.sample_columns import SampleTable
from sra_desktop.datafile.series import sheet_account
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.registry import spec_for
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Figure, Line, Points, axis_from_zero, floats, year_axis
from sra_desktop.util.errors import InputError, Key

Tables = Mapping[Key, Sheet]  # by the setting that names each file


def reading_of(draft: Draft) -> ReadingSettings:
    return section_of(ReadingSettings, draft.values, "reading")


def given_roles(draft: Draft, key: Key = COLUMNS) -> dict[str, str]:
    roles = draft.get(key)
    return roles if isinstance(roles, dict) else {}


def records_of(draft: Draft, key: Key) -> list[Values]:
    records = draft.get(key)
    return [dict(r) for r in records if isinstance(r, dict)] if isinstance(records, list) else []


def samples_page(
    table: SampleTable, title: str, header: tuple[str, ...], draw: Callable[[Sheet], Drawing]
) -> TableSpec:
    """A table of samples on the Data page. `draw` is given the table as it is understood."""
    key = ("samples", table.name)

    def read(draft: Draft) -> Sheet:
        return table.read(draft.tables[key], reading_of(draft))

    return TableSpec(
        key,
        title,
        header,
        lambda draft: draw(read(draft)),
        notices=lambda draft: read(draft).notices,
        account=lambda draft: (sheet_account(title, read(draft)),),
        used=lambda draft: table.used(draft.tables[key], reading_of(draft)),
    )


def yearly_lines(unit: str, years: Integers, values: dict[str, Floats], title: str = "") -> Figure:
    year, layers = floats(years), []
    for i, (name, series) in enumerate(values.items()):
        colour = plot.series_colour(i)
        layers += [Line(year, series, colour, width=1), Points(year, series, colour, name, size=5)]
    y = axis_from_zero(unit, values.values())
    return Figure(title, year_axis(year), y, tuple(layers), legend=True, link="year")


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
