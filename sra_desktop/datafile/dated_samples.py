"""Age and length samples that may each belong to one month."""

from dataclasses import replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.samples import Counts, in_fish, read_counts
from sra_desktop.datafile.stock_rows import without_totals


def read_dated_counts(sheet: Sheet, measure: str) -> tuple[Counts, bool]:
    """The counts, and whether they are by month: then each `year` is a DatedTable's step."""

    def read() -> tuple[Counts, bool]:
        scaled = in_fish(without_totals(sheet), measure)
        table = DatedTable(scaled, by_date=True)
        if not table.monthly:
            return read_counts(scaled, measure), False
        # Each month is numbered, and stands in for a year.
        steps, number = np.unique(table.step, return_inverse=True)
        kept = [i for i in range(len(scaled.header)) if i not in table.dating]
        numbered = replace(
            scaled,
            header=("year", *(scaled.header[i] for i in kept)),
            rows=tuple(
                (str(n + 1), *(scaled.rows[row][i] for i in kept))
                for n, row in zip(number, table.rows, strict=True)
            ),
            lines=tuple(map(scaled.line, table.rows)),
        )
        counts = read_counts(numbered, measure)
        return replace(counts, year=steps[counts.year - 1]), True

    return sheet.cached(("dated counts", measure), read)
