"""Catches and abundance indices by year."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile import gaps
from sra_desktop.datafile.catches import Catch, missing_catch, read_catch
from sra_desktop.datafile.effort import index_hints, nominal_rates
from sra_desktop.datafile.indices import Index as Index
from sra_desktop.datafile.indices import read_indices
from sra_desktop.datafile.roles import CATCHES
from sra_desktop.datafile.yearly import Answers, YearlyTable
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import listed


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Every year from the first to the last, with NaN for what is unknown."""

    year: Integers
    row: Integers  # in the sheet; -1 for a year that it lacks
    catch_t: Floats  # in fish, if the catch is in numbers
    indices: tuple[Index, ...]
    bycatch: Floats | None
    anomaly: Floats | None
    covariate: Floats | None
    notices: tuple[str, ...]
    catch: Catch = field(repr=False)  # how it was read
    table: YearlyTable = field(repr=False)

    @property
    def fished(self) -> Flags:
        """Whether each year lies from the first known catch to the last."""
        return gaps.span_of(~np.isnan(self.catch_t))

    def gap_question(self, missing: Flags) -> Question:
        """What is to become of these years, which have no catch."""
        problem = f"there is no catch for {listed(self.year[missing])}"
        return missing_catch(self.table, self.catch.recorded, missing, problem)


def read_series(
    sheet: Sheet,
    roles: Mapping[str, str] | None = None,
    reading: Answers = None,
    fitted: Iterable[str] = (),
    effort: Sheet | None = None,
) -> TimeSeries:
    """A table's catches and indices. `roles` replace the guesses, and `fitted` are indices.

    `effort` is a second table, which is joined by year.
    """
    table = YearlyTable(sheet, roles or {}, reading, fitted, whole_years=True)
    catch = read_catch(table, table.having(*CATCHES))
    indices = (*read_indices(table), *nominal_rates(table, catch, table.having("effort"), effort))
    if len(indices) > 1:
        table.notices.append(
            f"The datafile has separate indices: {listed(i.name for i in indices)}."
        )
    table.notices += gaps.short_end_notices(table.year, catch.amount)
    table.notices += [] if indices else index_hints(table)
    bycatch, anomaly, covariate = map(table.only, ("bycatch", "anomaly", "covariate"))
    killed = table.amounts(bycatch) if bycatch else None
    anomalies = table.values(anomaly) if anomaly else None
    driver = table.signed(covariate) if covariate else None
    return TimeSeries(
        *(table.year, table.row, catch.amount, indices, killed, anomalies, driver),
        *(table.all_notices(), catch, table),
    )
