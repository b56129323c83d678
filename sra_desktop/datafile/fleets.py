"""A yearly table with several fleets: a catch and perhaps an effort for each, and indices."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.catches import Catch, catch_span, read_catch
from sra_desktop.datafile.effort import nominal_rates
from sra_desktop.datafile.gaps import short_end_notices
from sra_desktop.datafile.headings import places_named
from sra_desktop.datafile.indices import Index, read_indices
from sra_desktop.datafile.roles import CATCHES, Column, as_named_catch
from sra_desktop.datafile.sectors import refuse_dropped_sectors
from sra_desktop.datafile.vocabulary import TOTALS
from sra_desktop.datafile.yearly import Answers, YearlyTable
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed


def is_named_after(fleet: str, qualifier: Iterable[str]) -> bool:
    """Whether a heading's other words are a fleet's name, as in "catch_north_t" for North."""
    return sorted(qualifier) == sorted(words(fleet))


class FleetTable(YearlyTable):
    """A yearly table whose columns are claimed by fleets. In a long one, a fleet's rows are one."""

    def __init__(
        self, sheet: Sheet, roles: Mapping[str, str], reading: Answers, indices: Iterable[str] = ()
    ) -> None:
        super().__init__(sheet, roles, reading, indices, whole_years=True)
        self.catches = [part for column in self.having(*CATCHES) for part in self.split(column)]
        self.claimed: dict[tuple[Column, ...], Catch] = {}

    def column(self, heading: str, key: Key) -> Column:
        """The column that the setting at `key` names."""
        named = [self.columns[i] for i in places_named(self.sheet.header, heading)]
        parts = (part for column in self.having(*CATCHES, "effort") for part in self.split(column))
        named = [part for part in parts if part.heading.lower() == heading.strip().lower()] or named
        if len(named) > 1:
            raise self.sheet.error(f"two columns are headed {heading}", "Rename or remove one.")
        if not named:
            cure = suggestion(heading, [h for h in self.sheet.header if h][:30])
            raise InputError(f"the datafile has no column {heading!r}", cure, key=key)
        return named[0]

    def _as_catch(self, column: Column) -> Column:
        """The column as a catch. If it is not headed as one, it must have a plain unit."""
        if catch := column if column.role in CATCHES else as_named_catch(column):
            return catch
        problem = f"{column.heading} is a fleet's catch, but its unit is not plain"
        raise self.ask_role(column, problem, "What is it in?", *CATCHES)

    def catch(self, columns: list[Column]) -> Catch:
        """The sum of these columns, in tonnes."""
        catches = list(map(self._as_catch, columns))
        span = catch_span(self, [*self.catches, *catches])
        total = read_catch(self, catches, span, alone=False)
        self.claimed[tuple(part for column in columns for part in self.split(column))] = total
        return total

    @property
    def sectors(self) -> dict[Column, Floats]:
        return {c: v for catch in self.claimed.values() for c, v in catch.recorded.items()}

    @property
    def whole(self) -> Catch:
        """Every fleet's catch together."""
        catches = list(self.claimed.values())
        amount = np.sum([catch.amount for catch in catches], axis=0)
        return replace(catches[0], amount=amount, recorded=self.sectors)

    def indices(
        self, efforts_in_use: Iterable[str] = (), second: Sheet | None = None
    ) -> list[Index]:
        """The indices, with a nominal one for any effort that drives no fleet or is in `second`."""
        taken = {heading.strip().lower() for heading in efforts_in_use}
        efforts = [
            part
            for column in self.having("effort")
            for part in self.split(column)
            if taken.isdisjoint({column.heading.lower(), part.heading.lower()})
        ]
        return [*read_indices(self), *nominal_rates(self, self.whole, efforts, second)]

    def all_notices(self) -> tuple[str, ...]:
        return *super().all_notices(), *short_end_notices(self.year, self.whole.amount)

    def refuse_miscounted_catches(self) -> None:
        """Refuse a catch that no fleet takes, which would flatter the stock."""
        total = np.nansum([catch.amount for catch in self.claimed.values()], axis=0)
        taken = {column for columns in self.claimed for column in columns}
        refuse_dropped_sectors(self, self.sectors)
        for column in (column for column in self.catches if column not in taken):
            is_total = not column.qualifier or TOTALS & set(column.qualifier)
            catch = np.nan_to_num(read_catch(self, [column], alone=False).amount) if is_total else 0
            if not (is_total and np.allclose(catch, total, rtol=0.01, atol=1e-3 * np.max(total))):
                cure = "Add a fleet for it" + (
                    "."
                    if column.part
                    else f', or under [columns] write "{column.heading}" = "unused".'
                )
                raise InputError(
                    f"no fleet takes the catch in {column.heading}", cure, key=("fleets",)
                )
            self.notices.append(f"{column.heading} is the fleets' total, and is not added.")

    @property
    def catch_headings(self) -> str:
        return listed(column.heading for column in self.catches) or "none"
