"""A sector's catch while it is being built, and one rule's view of it."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.errors import InputError, suggestion
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.catch_history import joined
from sra_desktop.models.tools.reconstruction.records import (
    RULES,
    Records,
    names_a_multiple,
    spans,
    unit_in,
)
from sra_desktop.models.tools.reconstruction.settings import Rule

_FACTORS = {"t": 1.0, "kg": 0.001, "lb": 0.00045359237, "fish": 1.0}


def sector_name(text: str) -> str:
    return " ".join(text.lower().split())


class Sector:
    """By year. Catches are in tonnes, or in fish where `in_fish` says so."""

    def __init__(self, years: int) -> None:
        self.catch: Floats = np.full(years, np.nan)
        self.recorded: Floats = np.zeros(years)  # the part of the catch that rests on a record
        self.has_record: Flags = np.zeros(years, bool)
        self.in_fish: Flags = np.zeros(years, bool)
        self.pattern: Floats = np.full((years, 12), np.nan)

    @property
    def known(self) -> Flags:
        return np.isfinite(self.catch)


@dataclass(frozen=True, eq=False)
class Step:
    """A rule at work in one scenario."""

    rule: Rule
    index: int
    records: Records
    sectors: dict[str, Sector]
    notices: list[str]

    @property
    def sector(self) -> Sector:
        return self.sectors[sector_name(self.rule.sector)]

    @property
    def year(self) -> Integers:
        return self.records.year

    def error(self, name: str, problem: str, cure: str) -> InputError:
        return InputError(problem, cure, key=(*RULES, self.index, name))

    def refuse(self, bad: Flags, name: str, problem: str, cure: str) -> None:
        if bad.any():
            raise self.error(name, f"{problem} in {spans(self.year[bad])}", cure)

    def note(self, text: str, when: Flags) -> None:
        if when.any():
            rule = f"Rule {self.index + 1} ({self.rule.sector}, {self.rule.rule})"
            self.notices.append(f"{rule} {text} in {spans(self.year[when])}.")

    def span(self, default: Flags | None = None) -> Flags:
        """The rule's years. An end that is left out is that of `default`, or of the datafile."""
        usual = self.year[self.year <= self.records.last_year if default is None else default]
        usual = usual if len(usual) else self.year
        first, last = self.rule.from_year or usual[0], self.rule.to_year or usual[-1]
        if first > last:
            problem = f"the rule would run from {first} back to {last}"
            name = "to_year" if self.rule.to_year else "from_year"
            raise self.error(name, problem, "Give from_year and to_year, the earlier first.")
        return np.asarray((self.year >= first) & (self.year <= last))

    def column(self, name: str = "column") -> Floats:
        return self.records.column(getattr(self.rule, name), (*RULES, self.index, name))

    def in_units(self, values: Floats, name: str = "") -> tuple[Floats, bool]:
        """In tonnes or fish, and whether it is fish. `name` is the setting that names a column."""
        heading = getattr(self.rule, name) if name else ""
        named, given = unit_in(heading), self.rule.unit
        if names_a_multiple(heading):
            cure = "Give the column in t, kg, lb or fish, and head it so."
            raise self.error(name, f"{heading} seems to be in thousands or millions", cure)
        if named and given and named != given:
            problem = f"it is {given}, but the heading {heading} says {named}"
            raise self.error("unit", problem, "Remove the unit, or correct the heading.")
        unit = given or named or "t"
        return values * _FACTORS[unit], unit == "fish"

    def counts_fish(self, sector: Sector, when: Flags) -> bool:
        """Whether these years are in fish. A zero has no unit, and the rest must agree."""
        kinds = set(sector.in_fish[when & (sector.catch > 0)].tolist())
        if len(kinds) > 1:
            cure = "Put a numbers_to_weight rule before this one, or give its unit as fish."
            raise self.error("rule", "it would mix numbers of fish with weights", cure)
        return True in kinds

    def proxy(self, needed: Flags | None = None) -> Floats:
        """The proxy, joined across its gaps. It must reach the years that are needed."""
        name = "proxy" if self.rule.proxy else "proxy_sector"
        values = self.column(name) if self.rule.proxy else self.followed().catch
        whole = joined(values)
        if needed is not None:
            cure = "Give it a value there, or shorten the rule's years."
            self.refuse(needed & np.isnan(whole), name, "the proxy has no value", cure)
            self.note("interpolates its proxy", needed & np.isnan(values))
        return whole

    def followed(self) -> Sector:
        name = sector_name(self.rule.proxy_sector or "")
        if name not in self.sectors:
            problem = f"there is no sector called {name}"
            raise self.error("proxy_sector", problem, suggestion(name, self.sectors))
        self.counts_fish(self.sectors[name], self.sectors[name].known)
        return self.sectors[name]

    def anchors(self, span: Flags) -> Flags:
        """The years whose catch sets a level: those given, or the one known year beside the gap."""
        known = self.sector.known
        if self.rule.anchor_years:
            given = np.isin(self.year, self.rule.anchor_years)
            cure = "Move this rule below the one that gives it, or choose another year."
            self.refuse(given & ~known, "anchor_years", "the sector has no catch yet", cure)
            return given
        open_years = span & ~known if self.rule.existing == "keep" else span
        beside = np.convolve(open_years, [1, 1, 1])[1:-1].astype(bool) & known & ~open_years
        if beside.sum() != 1:
            found = f"could be {spans(self.year[beside])}" if beside.any() else "is missing"
            cure = "Give anchor_years: years whose catch the rules above have set."
            raise self.error("anchor_years", f"the year that sets the level {found}", cure)
        return np.asarray(beside)

    def put(self, values: Floats, span: Flags, fish: bool, recorded: bool = False) -> None:
        """Enter the values that are known within the span."""
        sector, where = self.sector, span & np.isfinite(values)
        if self.rule.existing == "keep":
            where = self._open_years(values, where, recorded)
        adding = where & sector.known & (self.rule.existing == "add")
        mixed = adding & (sector.catch > 0) & (values > 0) & (sector.in_fish != fish)
        cure = "Put a numbers_to_weight rule before this one, or use another sector."
        self.refuse(mixed, "existing", "it would add numbers of fish to weights", cure)
        fresh = where & ~adding
        sector.catch[fresh], sector.recorded[fresh], sector.has_record[fresh] = 0, 0, False
        sector.in_fish[fresh | (adding & (values > 0))] = fish
        sector.catch[where] += values[where]
        if recorded:
            sector.recorded[where] += values[where]
            sector.has_record[where] = True

    def _open_years(self, values: Floats, where: Flags, recorded: bool) -> Flags:
        """A record displaces a filled value. Otherwise the earlier value stays."""
        sector, cure = self.sector, 'Shorten its years, or set existing to "add" or "replace".'
        if recorded:
            self.refuse(where & sector.has_record, "existing", "there is already a record", cure)
            self.note("replaces filled values with records", where & sector.known)
            return where
        differs = where & sector.known & ~np.isclose(values, sector.catch, rtol=1e-9, atol=0)
        self.note("leaves the earlier values", differs)
        return where & ~sector.known
