"""A sector's catch while it is being built, and one rule's view of it."""

import re
from dataclasses import dataclass

import numpy as np

from sra_desktop.datafile.measures import (
    COUNT,
    FISH,
    KILOGRAM,
    POUND_KG,
    TONNE,
    UNKNOWN,
    WEIGHT,
    Unit,
    unit_in,
)
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.catch_history import joined
from sra_desktop.models.tools.reconstruction.records import (
    RULES,
    Records,
    spans,
)
from sra_desktop.models.tools.reconstruction.settings import Rule
from sra_desktop.util.errors import InputError, Question, suggestion

_UNITS = {"t": TONNE, "kg": KILOGRAM, "lb": Unit(WEIGHT, POUND_KG), "fish": FISH}


def sector_name(text: str) -> str:
    return " ".join(text.lower().split())


class Sector:
    """A sector's catch by year: in tonnes, or in fish where `in_fish` says so."""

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

    def _proxy_unit(self) -> Unit | None:
        """The proxy's unit, if its heading names a plain one: a proxy is seldom a catch."""
        heading = self.rule.proxy or ""
        unit = unit_in(re.sub(r"/|\bper\b", " ", heading))
        if unit and unit.kind == UNKNOWN and unit.size > 1:
            cure = "Give the column in t, kg, lb or fish, and head it so."
            raise self.error("proxy", f"{heading} seems to be in thousands or millions", cure)
        counts_fish = {"number", "numbers", "fish"} & set(words(heading))
        return (
            unit if unit and (unit.kind == WEIGHT or (unit.kind == COUNT and counts_fish)) else None
        )

    def _column_unit(self, given: Unit | None) -> tuple[str, Floats]:
        """The kind and size of the column's unit. Asks, if the rule's `unit` would settle it."""
        heading = self.rule.column or ""
        try:
            return self.records.unit(heading, given)
        except InputError as error:
            self.records.unit(heading, given or TONNE)
            key = (*RULES, self.index, "unit")
            question = Question.asking(error.problem, "What is it in?", key, list(_UNITS), "t")
            raise question.within(error.file) from None

    def in_units(self, values: Floats, name: str = "") -> tuple[Floats, bool]:
        """The values in tonnes or fish, and whether in fish. `name` is the column's setting."""
        given = _UNITS.get(self.rule.unit or "")
        if name == "column":
            kind, size = self._column_unit(given)
        else:
            unit = (self._proxy_unit() if name else None) or given or TONNE
            kind, size = unit.kind, np.full(len(values), unit.size)
        if given and (kind != given.kind or (size[np.isfinite(size)] != given.size).any()):
            problem = f"it is {self.rule.unit}, but the datafile says otherwise"
            raise self.error("unit", problem, "Remove the unit, or correct the heading.")
        return values * (size if kind == COUNT else size / TONNE.size), kind == COUNT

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
            fault = f"could be {spans(self.year[beside])}" if beside.any() else "is missing"
            cure = "Give anchor_years: years whose catch the rules above have set."
            raise self.error("anchor_years", f"the year that sets the level {fault}", cure)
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
        """The years to be written. A record displaces a filled value, and nothing else does."""
        sector, cure = self.sector, 'Shorten its years, or set existing to "add" or "replace".'
        if recorded:
            self.refuse(where & sector.has_record, "existing", "there is already a record", cure)
            self.note("replaces filled values with records", where & sector.known)
            return where
        differs = where & sector.known & ~np.isclose(values, sector.catch, rtol=1e-9, atol=0)
        self.note("leaves the earlier values", differs)
        return where & ~sector.known
