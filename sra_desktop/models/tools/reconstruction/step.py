"""A rule of catch reconstruction: its settings, and the records and sector that it acts on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.settings import Flag, Number, ReadingSettings, Section, Text, Whole, setting
from sra_desktop.datafile import columns, indices, units
from sra_desktop.datafile.units import COUNT, TONNE, WEIGHT, Unit
from sra_desktop.datafile.vocabulary import words
from sra_desktop.datafile.yearly import MAX_YEARS, YearlyTable
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.catch_history import joined
from sra_desktop.models.one_step import OneStepSettings
from sra_desktop.util.errors import InputError, Key, Question, suggestion
from sra_desktop.util.formatting import listed, spans

SCENARIOS = ("low", "middle", "high")
FillRule = Literal["recorded", "constant", "linear", "surveys", "proportional", "decay"]
FactorRule = Literal[
    "species_fraction", "numbers_to_weight", "processed_weight", "dead_discards", "scale"
]
RuleName = Literal[FillRule, FactorRule, "calibrate", "months"]
_BY_A_FACTOR = get_args(FactorRule)
RULES: Key = ("history", "rules")
_RULE_UNITS = ("t", "kg", "lb", "fish")


# fmt: off
class Rule(Section):
    sector: Text = setting("Sector", "Any name, such as commercial or recreational.")
    rule: RuleName = setting("Rule", "What it does. Rules apply in order.", "recorded")
    scenario: Literal["all", "low", "middle", "high"] = setting(
        "Scenario", "The scenario in which it applies.", "all")
    from_year: Whole | None = setting(
        "From year", "The first year that it may change.", None, least=1, most=9999)
    to_year: Whole | None = setting(
        "To year", "The last year that it may change.", None, least=1, most=9999)
    column: Text | None = setting(
        "Column", "The datafile's column of records, surveys, discards or yearly factors.", None,
        when=("rule", "recorded", "surveys", "calibrate", *_BY_A_FACTOR))
    proxy: Text | None = setting(
        "Proxy", "The datafile's column that the catch follows, such as population.", None,
        when=("rule", "surveys", "proportional"))
    proxy_sector: Text | None = setting(
        "Proxy sector", "Another sector for the catch to follow, as the rules above leave it.",
        None, more=True, when=("rule", "surveys", "proportional"))
    value: Number | None = setting(
        "Value", "The constant catch, the catch per unit of proxy, the share left by a decay, the "
        "species fraction, the weight of a fish in kg, the discards per unit kept, or the factor.",
        None, least=0, most=1e13,
        when=("rule", "constant", "proportional", "decay", *_BY_A_FACTOR))
    anchor_years: tuple[Whole, ...] = setting(
        "Anchor years", "The corners of a line, or the years whose catch sets the level.", (),
        least=1, most=9999,
        when=("rule", "constant", "linear", "proportional", "decay", "calibrate"))
    values: tuple[Number, ...] = setting(
        "Values", "The catch in each anchor year, or the shares of January to December.", (),
        least=0, most=1e13, when=("rule", "linear", "months"))
    unit: Literal["t", "kg", "lb", "fish"] | None = setting(
        "Unit", "Of the catches that this rule gives. Left out, it is the unit in the column's "
        "heading, or else tonnes.", None, empty="heading, or t", more=True,
        when=("rule", "recorded", "constant", "linear", "surveys", "proportional", "dead_discards",
              "calibrate"))
    mean_of: Whole = setting(
        "Ends are means of", "A line across a gap joins the means of this many known years on "
        "each side.", 1, unit="years", least=1, most=50, more=True, when=("rule", "linear"))
    from_zero: Flag = setting(
        "Start from zero", "Follow the proxy's rise since the first year, not the proxy itself.",
        False, more=True, when=("rule", "proportional"))
    mortality: Number | None = setting(
        "Discard mortality", "The share of discarded fish that die.", None,
        least=0, most=1, when=("rule", "dead_discards"))
    existing: Literal["keep", "add", "replace"] = setting(
        "Earlier values", "What to do in years that the rules above have given a catch.", "keep",
        more=True, when=("rule", *get_args(FillRule)))


class History(Section):
    middle: Literal["by_its_rules", "mean_of_low_and_high"] = setting(
        "Middle scenario", "How the middle scenario is made.", "by_its_rules")
    send: Literal["low", "middle", "high"] = setting(
        "Scenario to send", "The one that the button puts into an assessment.", "middle")
    first_month: Whole = setting(
        "Years start in month", "For splitting years into months. With 7, the year 1990 runs from "
        "July 1989 to June 1990.", 1, least=1, most=12, more=True)
    rules: tuple[Rule, ...] = setting("Rules", "In order, each for one sector.", ())


class ReconstructionSettings(OneStepSettings):
    history: History = setting("Catch history")
# fmt: on


def rule_error(index: int, name: str, problem: str, cure: str) -> InputError:
    """An error at one setting of one rule."""
    return InputError(problem, cure, key=(*RULES, index, name))


def _every_year(first: int, last: int, rules: Sequence[Rule]) -> Integers:
    for i, rule in enumerate(rules):
        named = [("from_year", rule.from_year), ("to_year", rule.to_year)]
        for name, year in [*named, *(("anchor_years", year) for year in rule.anchor_years)]:
            first, last = min(first, year or first), max(last, year or last)
            if last - first >= MAX_YEARS:
                problem = f"{year} makes the history longer than {MAX_YEARS} years"
                raise rule_error(i, name, problem, "Look for a mistyped year.")
    return np.arange(first, last + 1)


class Records:
    """The datafile's columns by heading, with a value or NaN for every year of the history."""

    def __init__(self, sheet: Sheet, reading: ReadingSettings, rules: Sequence[Rule] = ()) -> None:
        if columns.position_of(sheet, "month") is not None:
            raise sheet.error("it has a month column", "Give one row for each year.")
        self.sheet, self.table = sheet, YearlyTable(sheet, None, reading, whole_years=True)
        self.last_year = int(self.table.year[-1])
        self.year = _every_year(int(self.table.year[0]), self.last_year, rules)
        self.headings = self._unused()

    def _unused(self) -> list[str]:
        return [h for i, h in enumerate(self.sheet.header) if h and i not in self.table.used]

    def _position(self, heading: str, key: Key) -> int:
        position = columns.named_position(self.sheet, heading)
        if position is None or self.sheet.header[position] not in self.headings:
            cure = suggestion(heading, self.headings) if self.headings else "Add it."
            problem = f"the datafile has no column of values called {heading}"
            raise InputError(problem, cure, key=key)
        return position

    def column(self, heading: str, key: Key = ()) -> Floats:
        column = self.table.columns[self._position(heading, key)]
        return indices.aligned(self.table.amounts(column), self.table.year, self.year)

    def unit(self, heading: str, given: Unit | None) -> tuple[str, Floats]:
        """The kind of a column of catches, and by year its unit's size in kg or fish."""
        position, table = self._position(heading, ()), self.table
        unit = units.column_unit(self.sheet, position, table.rows, given or TONNE, bool(given))
        table.used.update(unit.beside)
        size = unit.size
        if len(set(size[np.isfinite(size)].tolist())) < 2:
            return unit.kind, np.full(len(self.year), np.nan_to_num(np.fmax.reduce(size), nan=1))
        if len(set(table.places.tolist())) < len(size):
            raise self.sheet.error("the rows that are summed differ in unit", "Give them in one.")
        by_year = np.ones(len(table.year))
        by_year[table.places] = size
        return unit.kind, indices.aligned(by_year, table.year, self.year)

    def notices(self) -> list[str]:
        unused = self._unused()
        idle = [f"No rule uses these columns: {listed(unused, 12)}."] if unused else []
        return [*dict.fromkeys(self.table.notices), *idle]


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
    """One rule as it is applied in one scenario, with the records and sectors that it acts on."""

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
        return rule_error(self.index, name, problem, cure)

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
        unit = units.unit_in(re.sub(r"/|\bper\b", " ", heading))
        if unit and unit.kind == units.UNKNOWN and unit.size > 1:
            cure = "Give the column in t, kg, lb or fish, and head it so."
            raise self.error("proxy", f"{heading} seems to be in thousands or millions", cure)
        counts_fish = {"number", "numbers", "fish"} & set(words(heading))
        is_catch = unit and (unit.kind == WEIGHT or (unit.kind == COUNT and counts_fish))
        return unit if is_catch else None

    def _column_unit(self, given: Unit | None) -> tuple[str, Floats]:
        """The kind and size of the column's unit. Asks, if the rule's `unit` would settle it."""
        heading = self.rule.column or ""
        try:
            return self.records.unit(heading, given)
        except InputError as error:
            self.records.unit(heading, given or TONNE)
            key = (*RULES, self.index, "unit")
            question = Question.asking(error.problem, "What is it in?", key, _RULE_UNITS, "t")
            raise question.within(error.file) from None

    def in_units(self, values: Floats, name: str = "") -> tuple[Floats, bool]:
        """The values in tonnes or fish, and whether in fish. `name` is the column's setting."""
        given = units.UNITS.get(self.rule.unit or "")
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
