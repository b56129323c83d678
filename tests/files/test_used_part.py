"""A table cut down to the rows and columns in use gives the same data, and asks nothing."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import pytest

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.models.dispatch import check, with_tables
from sra_desktop.models.registry import spec_for
from sra_desktop.parfile.reader import read_parfile
from tests.support import CATCH, INDEX, ROOT, YEARS, draft

LOGBOOKS = ("cpue-standardisation", "spatial-cpue")
EXAMPLES = sorted((ROOT / "parfiles").rglob("*.par"))
# These say where in its file something stood, or what was left out of it.
ABOUT_THE_FILE = {"notices", "table", "sheet", "used", "line", "row", "cells", "columns"}


def figures(value):
    """Every number and name in a model's data, in order."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [f.name for f in dataclasses.fields(value) if f.name not in ABOUT_THE_FILE]
        return [figures(getattr(value, name)) for name in names]
    if isinstance(value, Mapping):
        return figures(list(value.values()))
    if isinstance(value, list | tuple):
        return list(map(figures, value))
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return repr(value) if isinstance(value, int | float | str | np.generic) else type(value)


def cut_down(whole):
    """The draft with only what is in use. Its data must be those of the whole."""
    whole = cut = with_tables(whole)[0]
    for table in spec_for(whole.get(("model",))).tables:
        if sheet := whole.tables.get(table.key):
            rows, columns = table.used(whole)
            lines = (sheet.header, *(sheet.rows[row] for row in rows))
            header, *cells = (tuple(line[i] for i in columns) for line in lines)
            cut = cut.with_table(table.key, Sheet(header, tuple(cells), around=sheet.around))
    assert figures(check(cut).data) == figures(check(whole).data)
    return cut


def all_cells(made):
    return {c for sheet in made.tables.values() for row in (sheet.header, *sheet.rows) for c in row}


def table(*lines):
    return sheet_of_bytes("\n".join(lines).encode(), "table.csv")


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_is_the_same_without_a_column_of_remarks_in_each_table(path):
    made = with_tables(read_parfile(path))[0]
    if made.get(("model",)) in LOGBOOKS:
        assert spec_for(made.get(("model",))).tables[0].used is None
        return
    for key in (table.key for table in spec_for(made.get(("model",))).tables):
        if sheet := made.tables.get(key):
            rows = [(f"secret {'ab'[i % 2]}", *row) for i, row in enumerate(sheet.rows)]
            made = made.with_table(key, sheet.edited(("notes", *sheet.header), rows))
    assert all_cells(cut_down(made)).isdisjoint({"notes", "secret a"})


def test_other_stocks_and_unused_columns_go_from_every_yearly_table():
    def both(heading, values, more=""):
        rows = zip(YEARS, values, strict=True)
        lines = [f"{y},{name},{v},{y % 7}1" for y, v in rows for name in ("Hake", "Ling")]
        return table(f"year,species,{heading},{more or 'row id'}", *lines)

    files = {"index_file": "i.csv", "index_error_file": "e.csv", "effort_file": "f.csv"}
    made = draft(files | {"reading.stock": "Hake", "columns.Permit": "unused"})
    made = made.with_table(("datafile",), both("catch", CATCH, "Permit"))
    for name, heading, values in zip(
        files, ("trawl", "trawl", "days"), (INDEX, INDEX / 4, CATCH / INDEX), strict=True
    ):
        made = made.with_table((name,), both(heading, values))
    cut = cut_down(made)
    assert all_cells(cut).isdisjoint({"Ling", "Permit", "row id"})
    assert [len(sheet.header) for sheet in cut.tables.values()] == [3, 3, 3, 3]


def test_a_pivot_table_keeps_the_rows_that_hold_its_years():
    rows = zip(YEARS, CATCH, strict=True)
    lines = [line for y, c in rows for line in (f"{y},Cod,1", f",Hake,{c}", ",Ling,2")]
    made = draft({"reading.stock": "Hake"})
    made = made.with_table(("datafile",), table("year,species,catch", *lines))
    assert "Ling" not in all_cells(cut_down(made))


def test_samples_keep_the_label_that_picks_them_and_lose_the_rest():
    lines = [
        f"2005,{fleet},{port},{age},{age + 3}"
        for fleet in ("Line", "Survey")
        for port in ("Hobart", "Eden")
        for age in range(3, 9)
    ]
    answers = {"reading.tables.age_file": {"fleet": "Line", "port": "sum"}}
    cut = cut_down(draft(answers, {"age": table("year,fleet,port,age,count", *lines)}))
    assert cut.tables["samples", "age_file"].header == ("year", "fleet", "age", "count")
    assert "Survey" not in all_cells(cut)
