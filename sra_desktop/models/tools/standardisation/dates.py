"""A logbook's dates and months."""

import numpy as np
import numpy.typing as npt

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import filled_rows, position_of, refuse
from sra_desktop.datafile.date_columns import date_parts, month_numbers
from sra_desktop.datafile.dates import NO_DAY, is_date
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.tools.logbook_columns import date_position


def _parts(sheet: Sheet, position: int) -> Integers:
    """The parts of the dates, in the narrowest type since there may be millions."""

    def read() -> npt.NDArray[np.int16]:
        return date_parts(sheet, position, filled_rows(sheet), gaps=True).astype(np.int16)

    return sheet.cached(("logbook dates", position), read).astype(np.int64)


def days(sheet: Sheet, position: int) -> Floats:
    """Each row's days since 1 January 1970; NaN where there is no date."""

    def read() -> Floats:
        year, month, day = _parts(sheet, position)
        cure = "The moon needs whole dates, like 2019-03-27."
        refuse(sheet, (year > 0) & (day == NO_DAY), "the date has no day", cure)
        first = (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[D]")
        return np.where(year > 0, first.astype(np.int64) + day - 1, np.nan)

    return sheet.cached(("logbook days", position), read)


def _months(sheet: Sheet) -> Floats | None:
    rows, position = filled_rows(sheet), position_of(sheet, "month")
    if position is not None and not is_date(sheet.rows[rows[0]][position]):
        return month_numbers(sheet, position, gaps=True)
    if (position := date_position(sheet) if position is None else position) is None:
        return None
    month = _parts(sheet, position)[1]
    return np.where(month > 0, month - 1.0, np.nan)


def months(sheet: Sheet) -> Floats | None:
    """Each row's month from 0, by the month column or else the date; None with neither."""
    return sheet.cached("logbook months", lambda: _months(sheet))
