"""A yearly table with several fleets: a catch and perhaps an effort for each, and indices."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.errors import InputError, Key, suggestion
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import listed
from sra_desktop.datafile.roles import ERRORS, TONNES_IN, TOTALS, Column
from sra_desktop.datafile.series import Index, TimeSeries, read_series
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats

_OF_THE_WHOLE_TABLE = ("These columns are not used", "The datafile has separate indices")


class FleetTable:
    """Each part is read as a one-fleet time series would be, from its own columns alone."""

    def __init__(self, sheet: Sheet, roles: Mapping[str, str], stock: str | None) -> None:
        self._table, self._stock = YearlyTable(sheet, roles, stock), stock
        self._roles = {h.strip().lower(): role for h, role in roles.items()}
        self.sheet, self.year, self.row = sheet, self._table.year, self._table.row
        self.catches, self.indices = self._table.having(*TONNES_IN), self._table.having("index")
        self._claimed: dict[int, Floats] = {}

    def column(self, heading: str, key: Key) -> Column:
        """The one that the setting at `key` names."""
        named = [c for c in self._table.columns if c.heading.lower() == heading.strip().lower()]
        if len(named) > 1:
            raise self.sheet.error(f"two columns are headed {heading}", "Rename or remove one.")
        if not named:
            cure = suggestion(heading, [h for h in self.sheet.header if h][:30])
            raise InputError(f"the datafile has no column {heading!r}", cure, key=key)
        return named[0]

    def having(self, role: str) -> list[Column]:
        return self._table.having(role)

    def named_after(self, fleet: str, columns: Iterable[Column]) -> list[Column]:
        """Such as "catch_north_t" for the fleet North."""
        return [column for column in columns if sorted(column.qualifier) == sorted(words(fleet))]

    def _read(self, wanted: Iterable[Column], roles: Mapping[str, str]) -> TimeSeries:
        others = self._table.having("year", "unused", *ERRORS)
        kept = sorted({column.position for column in (*wanted, *others)})
        roles = self._roles | {heading.lower(): role for heading, role in roles.items()}

        def read() -> TimeSeries:
            header = tuple(self.sheet.header[i] for i in kept)
            rows = tuple(tuple(row[i] for i in kept) for row in self.sheet.rows)
            own = {h: roles[h.lower()] for h in header if h.lower() in roles}
            return read_series(replace(self.sheet, header=header, rows=rows), own, self._stock)

        series = self.sheet.cached(("part", *kept, *roles.items(), self._stock), read)
        self._table.used.update(column.position for column in wanted)
        self._table.notices += [n for n in series.notices if not n.startswith(_OF_THE_WHOLE_TABLE)]
        return series

    def catch_t(self, columns: list[Column]) -> Floats:
        """Their sum. A column that is not headed as a catch must at least have a plain unit."""
        roles = {}
        for column in (column for column in columns if column.role not in TONNES_IN):
            unit = f"catch_{(words(column.heading) or [''])[-1]}"
            if unit not in TONNES_IN or column.given or any(map(str.isdigit, column.heading)):
                problem = f"{column.heading} is a fleet's catch, but its unit is not plain"
                raise self._table.ask_role(column, problem, "What is it in?", *TONNES_IN)
            roles[column.heading] = self._roles[column.heading.lower()] = unit
        catch = self._read(columns, roles).catch_t
        self._claimed |= {c.position: catch * (c is columns[0]) for c in columns}
        return catch

    def index(self, columns: list[Column]) -> list[Index]:
        """Read together, so that each finds its own errors."""
        wanted = [*columns, *self.indices, self._table.columns[next(iter(self._claimed))]]
        roles = {column.heading: "index" for column in columns if column.role != "index"}
        used = set(self._table.used)
        found = {index.name: index for index in self._read(wanted, roles).indices}
        errors = self._table.having(*ERRORS) if any(i.se.any() for i in found.values()) else []
        self._table.used = used | {column.position for column in (*columns, *errors)}
        return [found[column.heading] for column in columns]

    def effort(self, column: Column) -> Floats:
        return self._table.amounts(column)

    def values(self, column: Column) -> Floats:
        return self._table.signed(column)

    def refuse_unclaimed_catches(self) -> None:
        """A catch that no fleet takes would make the stock look healthier than it is."""
        whole = np.nansum(list(self._claimed.values()), axis=0)
        for column in self.catches:
            if column.position in self._table.used:
                continue
            catch = np.nan_to_num(self._table.amounts(column)) * TONNES_IN[column.role]
            is_total = not column.qualifier or TOTALS & set(column.qualifier)
            if not (is_total and np.allclose(catch, whole, rtol=0.01, atol=1e-3 * np.max(whole))):
                cure = (
                    f'Add a fleet for it, or under [columns] write "{column.heading}" = "unused".'
                )
                raise InputError(
                    f"no fleet takes the catch in {column.heading}", cure, key=("fleets",)
                )
            self._table.notices.append(f"{column.heading} is the fleets' total, and is not added.")

    @property
    def catch_headings(self) -> str:
        return listed(column.heading for column in self.catches) or "none"

    def notices(self) -> list[str]:
        return list(dict.fromkeys(self._table.all_notices()))
