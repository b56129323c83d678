"""Age and length samples: counts by year and bin."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import filled_rows, numbers, position_of, years
from sra_desktop.engine.arrays import Floats, Integers

MOST_BINS = 300
_COUNT_HEADINGS = ("count", "counts", "n", "number", "frequency")


@dataclass(frozen=True, eq=False)
class Counts:
    year: Integers
    bin: Floats  # ages, or the lower edges of lengths in cm
    count: Floats  # (years, bins)


def read_counts(sheet: Sheet, measure: str) -> Counts:
    """`measure` is "age" or "length_cm". Rows of the same year and bin, as from fleets, add up."""
    rows = filled_rows(sheet)
    year, columns = years(sheet, rows), []
    for headings in (measure,), _COUNT_HEADINGS:
        position = position_of(sheet, *headings)
        if position is None:
            cure = f"Head the columns year, {measure} and count."
            raise sheet.error(f"no column is headed {headings[0]}", cure)
        values = numbers(sheet, position, rows)
        bad = ~(values >= 0) | ((values % 1 != 0) if headings == ("age",) else False)
        if bad.any():
            wanted = "a whole number" if headings == ("age",) else "a number"
            problem = f"{sheet.header[position]} is not {wanted} of zero or more"
            raise sheet.error(problem, "Correct it, or remove the row.", rows[int(bad.argmax())])
        columns.append(values)
    sampled, by_year = np.unique(year, return_inverse=True)
    bins, by_bin = np.unique(columns[0], return_inverse=True)
    if len(bins) > MOST_BINS:
        problem = f"there are {len(bins)} different values of {measure}, over {MOST_BINS}"
        raise sheet.error(problem, "Group them into wider bins.")
    count = np.zeros((len(sampled), len(bins)))
    np.add.at(count, (by_year, by_bin), columns[1])
    return Counts(sampled, bins, count)
