"""A pandas DataFrame as a Sheet. It is read as a workbook is, with the same checks."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.cells import grid_of_rows
from sra_desktop.datafile.dates import is_date
from sra_desktop.datafile.frame import sheet_of_grid
from sra_desktop.datafile.numbers import WORKBOOK
from sra_desktop.datafile.workbook import cell_text
from sra_desktop.datafile.years import is_calendar_year, is_year_heading, words
from sra_desktop.util.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

DATAFRAME = "DataFrame"  # stands where a datafile's name would


def _heading(label: Any) -> str:
    """A column's label as text. The levels of a MultiIndex are joined."""
    levels = label if isinstance(label, tuple) else (label,)
    return " ".join(cell_text(level) for level in levels if level is not None).strip()


def _column(values: "pd.Series | pd.Index") -> tuple[list[str], set[str]]:
    """The cells, which are empty where a value is missing; and those that were text already."""
    try:
        codes, distinct = values.factorize()
    except TypeError:
        problem = f"{values.name} holds lists or other collections"
        raise InputError(problem, "Put one value in each cell, or drop it.", DATAFRAME) from None
    if str(distinct.dtype).lower() == "float32":  # widened directly, 0.1 gains false digits
        distinct = [float(str(value)) for value in distinct.to_numpy(np.float32)]
    cells = np.array([*map(cell_text, distinct), ""], object)  # a missing value's code is -1
    return cells[codes].tolist(), {value.strip() for value in distinct if isinstance(value, str)}


def _index_heading(level: "pd.Index", headings: list[str]) -> str | None:
    """The heading of a level of the index as a column; None if it only numbers or repeats."""
    if level.name is not None:
        return None if _heading(level.name) in headings else _heading(level.name)
    if any(is_year_heading(h) or {"date", "season"} & set(words(h)) for h in headings):
        return None
    labels = [cell_text(value) for value in level.dropna().unique()]
    if all(map(is_date, labels)) and level.dtype.kind not in "iuf":
        return "date"
    if all(map(is_calendar_year, labels)):
        return "year"
    return None if level.dtype.kind in "iuf" else ""  # such as the names of rows, under years


def sheet_of_dataframe(frame: object, decimal_mark: str | None = None) -> Sheet:
    """The table in a DataFrame or a Series. Messages count its rows from 0, as `iloc` does."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame | pd.Series):
        cure = "Give a file's path, or a pandas DataFrame."
        raise InputError(f"a {type(frame).__name__} is not a table", cure, place="data")
    table = pd.DataFrame(frame)
    if table.empty:
        raise InputError("the table has no rows of data", "Give it some.", DATAFRAME)
    headings = list(map(_heading, table.columns))
    levels = map(table.index.get_level_values, range(table.index.nlevels))
    labelled = [(_index_heading(level, headings), level) for level in levels]
    labelled += zip(headings, (values for _, values in table.items()), strict=True)
    columns, texts = [], set[str]()
    for heading, values in labelled:
        if heading is not None:
            cells, as_text = _column(values)
            columns.append([heading, *cells])
            texts |= as_text
    grid = grid_of_rows(zip(*columns, strict=True), WORKBOOK, first_line=-1)
    try:
        return sheet_of_grid(replace(grid, texts=frozenset(texts)), DATAFRAME, decimal_mark)
    except InputError as error:
        raise error.within(DATAFRAME) from None
