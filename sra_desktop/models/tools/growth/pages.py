"""The growth and mortality tool's pages."""

from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Drawing
from sra_desktop.models.tools.growth import figures
from sra_desktop.models.tools.growth.fish import Fish, GrowthInputs, idle_roles, read_fish
from sra_desktop.models.tools.growth.results import LABELS, caveat, fits_marked
from sra_desktop.models.tools.growth.settings import Columns, LengthWeight, Maturity, Rows
from sra_desktop.models.yearly_tables import reading_of
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots.layout import Message, Table, column, quantity_table, rows_of

WAITING = Message("Press Run to fit the curves.")
AGES_ACROSS = 6  # in one printed part of the key


def _grid(fish: Fish, result: Result | None) -> Drawing:
    drawn = (
        figures.growth(fish, result),
        figures.catch_curve(fish, result),
        figures.weight(fish, result),
        *(figures.conversion(fish, result, measure) for measure in fish.measured_cm),
        *(figures.maturity(fish, result, by) for by in ("length", "age")),
    )
    if not (shown := [figure for figure in drawn if figure]):
        return Message("Add ages, weights, maturity or a second length beside the lengths.")
    return column(*rows_of(shown, 1 if len(shown) < 3 else 2))


def fits_page(inputs: GrowthInputs, result: Result | None) -> Drawing:
    return _grid(result.inputs.data if result else inputs.data, result)


def draw_fish(draft: Draft) -> Drawing:
    columns = section_of(Columns, draft.values, "headings")
    choice = section_of(Rows, draft.values, "rows")
    maturity = section_of(Maturity, draft.values, "maturity")
    idle = idle_roles(maturity, section_of(LengthWeight, draft.values, "length_weight"))
    return _grid(
        read_fish(draft.tables["datafile",], columns, choice, reading_of(draft), idle)[0], None
    )


def estimates_page(_inputs: GrowthInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    doubtful = fits_marked(result, "doubtful")
    note = caveat(result) or (doubtful and f"Poorly determined: {doubtful}")
    tables = [quantity_table(result, LABELS, note)]
    if sheet := result.tables.get("length_conversions"):
        tables.append(Table("Length conversions", sheet.header, sheet.rows))
    return column(*tables, weights=[0] * len(tables), scrolls=True)


def _brief(cell: str) -> str:
    return f"{float(cell):.2f}".removesuffix(".00") if cell else ""


def _key_table(sheet: Sheet) -> Table:
    ages = (heading.removeprefix("age_") for heading in sheet.header[3:])
    rows = tuple(
        (*row[:3], *(_brief(cell) if cell and float(cell) else "" for cell in row[3:]))
        for row in sheet.rows
    )
    header = ("From (cm)", "Aged", "Unaged", *ages)
    return Table("Age-length key, shares by age", header, rows, on_paper=(3, AGES_ACROSS))


def key_page(_inputs: GrowthInputs, result: Result | None) -> Drawing:
    if result is None:
        return WAITING
    if "age_length_key" not in result.tables:
        return Message("An age-length key needs fish with both an age and a length.")
    ages = result.tables["age_composition"].rows
    rows = tuple(tuple(map(_brief, row)) for row in ages)
    tables = [_key_table(result.tables["age_length_key"])]
    tables.append(Table("Fish by age", ("Age", "Aged", "With those placed by the key"), rows))
    return column(*tables, weights=[0] * len(tables), scrolls=True)
