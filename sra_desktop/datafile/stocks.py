"""Picking one stock's rows from a table that stacks species, regions, gears and their totals.

The surer it is that a cell names a group of rows, the more labels count. Total does in any cell,
and All only among the names of groups, since a boat may be All Day. Combined may be a real gear,
so it counts only among parts that are about to be added up.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile import columns, units
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.columns import distinct_cells, filled_rows, noted, per_sheet
from sra_desktop.datafile.dates import first_year_heading, is_year_heading, to_year
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.standing import SUM, names_given, which_name
from sra_desktop.datafile.vocabulary import BESIDE_SPECIES, PERIODS, has_word, word_set, words
from sra_desktop.util.errors import InputError, Key, Question
from sra_desktop.util.formatting import counted, listed

POOLED = word_set("total all both combined")  # beside samples of each sex or fleet
_TOTAL = r"(?:grand |sub-? ?)?total"
_OF_A_GROUP = r".* (?:sub-?)?total"
_ALL = r"all(?: (?!other)\w+)?|sum"  # All other is one more part
_ANYWHERE = rf"{_TOTAL}s?(?::| (?:for |of )?[\d/-]+| (?:for|of) .*)?|{_OF_A_GROUP}"
_AMONG_GROUPS = rf"{_ALL}|totals? .*"
_AMONG_PERIODS = r"annual|year|mean|average"
# The names that would count the other parts twice, if all were added up.
AMONG_PARTS = re.compile(
    rf"(?i){_TOTAL}[es]?\b.*|{_OF_A_GROUP}|{_ALL}|combined|overall|annual"
    r"|tod[oa]s|(ins)?gesamt|ensemble"
)
_AMONG_YEARS = re.compile(r"(?i).*\b(sub-?)?total|all( years)?|overall")
# A row that starts with this is a total, a mean or a note, and not data.
SUMMARY = re.compile(r"(?i)(grand |sub ?)?(totals?|sum|mean|average|sources?|notes?)\b")
_GROUPS = (known.LABELS | known.PERIODS | {"grid", "site", "block", "age"}) - {"name", "code"}
STOCK, WHERE = ("reading", "stock"), ("reading", "where")
MAX_PARTS = 300


def _total_marks(sheet: Sheet, position: int) -> set[str]:
    """The cells of a column that say that their row adds up others."""
    heading = sheet.header[position]
    if has_word(heading, known.NOTES):
        return set()
    cells = set(distinct_cells(sheet, position)[0]) - {""}
    text = "\n".join(cells).lower()
    if not any(word in text for word in (*known.TOTALS, *_AMONG_PERIODS.split("|"))):
        return set()
    pattern = f"(?i){_ANYWHERE}"
    pattern += f"|{_AMONG_GROUPS}" if has_word(heading, _GROUPS) else ""
    pattern += f"|{_AMONG_PERIODS}" if has_word(heading, known.PERIODS) else ""
    marks = set(filter(re.compile(pattern).fullmatch, cells))
    return marks if marks != cells else set()


def _total_rows(sheet: Sheet) -> set[int]:
    """The rows of totals, except in a year that has no other rows."""
    year = first_year_heading(sheet.header)
    totals = set[int]()
    for position in range(len(sheet.header)):
        if not (marks := _total_marks(sheet, position)):
            continue
        marked = {i for i, row in enumerate(sheet.rows) if row[position] in marks}
        if year not in (None, position):
            years = sheet.column(year or 0)
            detailed = {"", *(cell for i, cell in enumerate(years) if i not in marked)}
            marked = {i for i in marked if years[i] in detailed}
        totals |= marked
    return totals


def without_totals(sheet: Sheet) -> Sheet:
    """A table of months, logbook records or fish, less its rows of totals."""

    def part() -> Sheet | None:
        totals = _total_rows(sheet)
        if not 0 < len(totals) < len(sheet.rows):
            return None
        kept = sheet.part([i for i in range(len(sheet.rows)) if i not in totals])
        count, first = counted(len(totals), "row"), sheet.line(min(totals))
        return noted(kept, f"Left out: {count} of totals, starting at row {first}.")

    return sheet.cached("without totals", part) or sheet


def without_pooled_rows(sheet: Sheet) -> Sheet:
    """The sheet less rows such as those of both sexes, where they stand beside their parts."""
    sheet = without_totals(sheet)
    rows = filled = filled_rows(sheet)
    for cells in map(sheet.column, range(len(sheet.header))):
        rows = [row for row in rows if cells[row].lower() not in POOLED] or rows
    if rows == filled:
        return sheet
    return noted(sheet.part(rows), "Rows of totals are left out of the samples.")


def rows_of_years(sheet: Sheet, at: int) -> list[int]:
    """The rows less a pivot table's subtotals, and a last row of sums. Column `at` has years."""
    cells, rows = sheet.rows, filled_rows(sheet)
    labels = {row: [cells[row][at]] if cells[row][at] else cells[row] for row in rows}
    rows = [row for row in rows if not any(map(_AMONG_YEARS.fullmatch, labels[row]))] or rows
    last = cells[rows[-1]]
    if len(rows) <= 2 or to_year(last[at]):
        return rows
    for position, cell in enumerate(last):
        above = [to_number(cells[row][position]) or 0.0 for row in rows[:-1]]
        if (total := to_number(cell)) and np.isclose(np.nansum(above), total, rtol=0.005):
            return rows[:-1]
    return rows


def is_species(heading: str) -> bool:
    heading_words = set(words(heading))
    return bool(heading_words & known.SPECIES) and heading_words - known.SPECIES <= BESIDE_SPECIES


def names_several_species(names: Iterable[str]) -> bool:
    """Whether all are short, and some name different fish."""
    worded = list(map(words, names))
    animals = {known.ANIMALS.intersection(name_words) for name_words in worded}
    are_short = all(len(name_words) < 5 for name_words in worded)
    return are_short and any(a - b and b - a for a in animals for b in animals)


def is_like(name: str, wanted: str) -> bool:
    """Whether a name could be the wanted one, misspelt. Zone 1 is not like Zone 2 or Zone 12."""
    name, wanted = name.lower(), wanted.strip().lower()
    if wanted.isdigit() or len(wanted) < 4:
        return "".join(words(name)) == wanted
    alike = wanted in name or SequenceMatcher(None, name, wanted).ratio() >= 0.8
    return alike and set(re.findall(r"\d+", wanted)) <= set(re.findall(r"\d+", name))


def misspelt(sheet: Sheet, position: int, name: str, wanted: str, row: int) -> InputError:
    exact = f'"{sheet.header[position]}" = ["{wanted}"]'
    cure = f"Correct it. If it is not, write {exact} under [reading.where]."
    return sheet.error(f"{name!r} may be {wanted}, misspelt", cure, row)


class Picking:
    """The `rows` that the answers leave, or else a question about the next column of names.

    `year` is by row, and `free` are the positions of the columns that have no role.
    """

    def __init__(
        self, sheet: Sheet, year: dict[int, int], free: list[int], reading: ReadingSettings
    ) -> None:
        self._sheet, self.year, self.rows = sheet, year, list(year)
        self._stock = reading.stock
        self._stock_is_open = True  # whether the next question is that setting's to answer
        self.summed: list[int] = []
        self.settled: list[int] = []
        self.notices: list[str] = []
        labels = list(filter(self._is_label, free))
        headed = [i for i in labels if is_species(sheet.header[i])]
        self._species = headed or list(filter(self._holds_species, labels))
        self._labels = sorted(labels, key=lambda i: i not in self._species)
        self._codes = [i for i in free if i not in labels]  # which may yet tell rows apart
        for heading, answer in reading.where.items():
            self._apply_where(heading, answer)
        for position in self._labels:
            if self._stock and self._stock_is_open and self._matching(position, [str(self._stock)]):
                self._keep(position, [str(self._stock)])
                self._stock_is_open = False
        while (doubtful := self._in_doubt()) is not None:
            self._ask(doubtful)
        self._remark_on_changes()

    def _names(self, position: int) -> Sequence[str]:
        cells = self._sheet.column(position)
        if known.LABELS.isdisjoint(words(self._sheet.header[position])):
            return cells
        sheet, rows = self._sheet, range(len(cells))
        key = "names", position
        return sheet.cached(key, lambda: [cells[row] for row in sheet.holders(position, rows)])

    def _choices(self, position: int) -> list[str]:
        names, spellings = self._names(position), dict[str, str]()
        for row in self.rows:
            spellings.setdefault(names[row].lower(), names[row])
        return list(spellings.values())

    def _is_label(self, position: int) -> bool:
        heading, choices = self._sheet.header[position], self._choices(position)
        numbers = [to_number(choice) for choice in choices]
        codes = all(n is None or (n.is_integer() and n >= 0) for n in numbers)
        named = codes and not (known.LABELS | known.WITHIN_A_YEAR).isdisjoint(words(heading))
        amounts = words(heading) in (["stock"], ["fish"]) and 2 * len(choices) > len(self.rows)
        is_text = all(number is None for number in numbers) and not units.is_unit_heading(heading)
        repeats = all(choices) and len(choices) < len(self.rows)
        return repeats and (is_text or (named and not amounts))

    def _holds_species(self, position: int) -> bool:
        """Whether the column names species. A fleet or a vessel may be named after a fish."""
        named = known.NAMED_AFTER_FISH.isdisjoint(words(self._sheet.header[position]))
        return named and names_several_species(self._choices(position))

    def _matching(self, position: int, wanted: list[str]) -> list[int]:
        names, lowered = self._names(position), {name.strip().lower() for name in wanted}
        return [row for row in self.rows if names[row].lower() in lowered]

    def _refuse_misspelt(self, position: int, wanted: str) -> None:
        """Refuse a rare name like the wanted one, in a row that fills a gap in its series."""
        names = self._names(position)
        others = [self._names(p) for p in self._labels if p != position]

        def place(row: int) -> tuple[object, ...]:
            return self.year[row], *(cells[row].lower() for cells in others)

        occupied = set(map(place, self._matching(position, [wanted])))
        counts, series = Counter(names[row] for row in self.rows), {at[1:] for at in occupied}
        if len(occupied) <= 2:
            return
        for row in self.rows:
            is_rare = counts[names[row]] <= 2 and is_like(names[row], wanted)
            if is_rare and place(row) not in occupied and place(row)[1:] in series:
                raise misspelt(self._sheet, position, names[row], wanted, row)

    def _keep(self, position: int, wanted: list[str], exactly: bool = False) -> None:
        if not exactly:
            self._refuse_misspelt(position, wanted[0])
        self.rows = self._matching(position, wanted)
        self.settled.append(position)
        if len(wanted) > 1:
            self.summed.append(position)
        self.notices.append(f"Only the rows of {listed(wanted)} are used.")

    def _sum(self, position: int) -> None:
        choices = self._choices(position)
        totals = list(filter(AMONG_PARTS.fullmatch, choices))
        if totals and len(totals) < len(choices):
            self.rows = self._matching(position, [c for c in choices if c not in totals])
            self.notices.append(f"The rows of {listed(totals)} are not added to their parts.")
        self.settled.append(position)
        self.summed.append(position)

    def _apply_where(self, heading: str, answer: object) -> None:
        key, places = (*WHERE, heading), columns.places_named(self._sheet.header, heading)
        if not places:
            raise columns.unknown_heading(self._sheet, heading, key)
        wanted = names_given(answer)
        if wanted == [SUM]:
            self._sum(places[0])
        elif wanted and all(self._matching(places[0], [name]) for name in wanted):
            self._keep(places[0], wanted, exactly=isinstance(answer, list))
        else:
            absent = [name for name in wanted if not self._matching(places[0], [name])]
            raise self._question(places[0], key, f", but no {listed(map(repr, absent))}")

    def _count(self, *positions: int, by_year: bool = True) -> int:
        """How many different rows there are, by these columns and those that are summed."""
        names = [self._names(position) for position in (*self.summed, *positions)]
        return len({(by_year and self.year[r], *(n[r].lower() for n in names)) for r in self.rows})

    def _in_doubt(self) -> int | None:
        """A column that holds several species, or one that tells a year's rows apart."""
        unsettled = [position for position in self._labels if position not in self.settled]
        groups, apart = self._count(by_year=False), self._count()
        for position in (p for p in unsettled if p in self._species):
            lacks_stock = self._stock_is_open and self._stock not in (None, SUM)
            if self._count(position, by_year=False) > groups or (lacks_stock and not self.settled):
                return position
        keys = [] if apart == len(self.rows) else self._keys()
        return max(keys, key=self._count, default=None)

    def _keys(self) -> list[int]:
        """The unsettled labels, and any columns of codes, that tell a year's rows apart."""
        keys = [position for position in self._labels if position not in self.settled]
        codes = (i for i in self._codes if i not in self.settled and self._holds_codes(i))
        if self._count(*keys) < len(self.rows):
            for position in sorted(codes, key=lambda i: len(self._choices(i))):
                keys += [position] * (self._count(*keys, position) > self._count(*keys))
        return keys if self._count(*keys) == len(self.rows) else []

    def _holds_codes(self, position: int) -> bool:
        choices = self._choices(position)
        named = all(choice and "." not in choice for choice in choices)
        repeats = 2 * len(choices) <= len(self.rows)
        return named and repeats and not units.is_unit_heading(self._sheet.header[position])

    def _question(self, position: int, key: Key, lacking: str) -> Question:
        choices, heading = self._choices(position), self._sheet.header[position]
        held = "several stocks or parts" if choices[1:] else choices[0]
        problem = f"it holds {held} under {heading}{lacking}"
        question = f"Which {heading} is it, or are they to be summed?"
        return which_name(self._sheet, problem, question, key, choices)

    def _ask(self, position: int) -> None:
        header = self._sheet.header
        keys = self._keys()
        is_no_stock = position not in self._species and any(i in self._codes for i in keys)
        if not self._stock_is_open or (is_no_stock and self._stock is None):
            others = [header[i] for i in keys if i != position and self._choices(i)[1:]]
            also = f", and its rows also differ in {listed(others)}" if others else ""
            raise self._question(position, (*WHERE, header[position]), also)
        if self._stock != SUM:
            lacking = f", but no {self._stock!r}" if self._stock else ""
            raise self._question(position, STOCK, lacking)
        self._stock_is_open = False
        self._sum(position)

    def _remark_on_changes(self) -> None:
        """Note a label that changes over the years, as when a region is renamed."""
        for position in self._labels:
            heading = self._sheet.header[position]
            varies = self._count(position, by_year=False) > self._count(by_year=False)
            if varies and set(words(heading)) & known.LABELS:
                names = listed(self._choices(position))
                self.notices.append(f"The rows of every {heading} are read as one series: {names}.")

    def parts(self, rows: list[int]) -> dict[str, list[int]]:
        """These rows by their names in the columns that are summed."""
        parts: dict[str, list[int]] = {}
        spelling: dict[str, str] = {}
        names = [self._names(position) for position in self.summed]
        for row in rows:
            name = " ".join(cells[row] for cells in names)
            parts.setdefault(spelling.setdefault(name.lower(), name), []).append(row)
        if len(parts) > MAX_PARTS:
            raise self._sheet.error(f"over {MAX_PARTS} parts would be summed", "Pick fewer.")
        return parts


def species_positions(sheet: Sheet) -> list[int]:
    """The columns of species or stocks. Fish, or Fish ID, is a count or a fish's own label."""
    named = (i for i, heading in enumerate(sheet.header) if is_species(heading))
    return [i for i in named if set(words(sheet.header[i])) - {"fish", "id"}]


def _picked(sheet: Sheet, times: Iterable[int], free: list[int], reading: ReadingSettings) -> Sheet:
    """The rows that the answers pick by the `free` columns. `times` has each filled row's."""
    picking = Picking(sheet, dict(zip(filled_rows(sheet), times, strict=True)), free, reading)
    if not picking.settled:
        return sheet
    part = replace(sheet.part(picking.rows), picked_by=tuple(picking.settled))
    return columns.noted(part, *picking.notices)


@per_sheet
def one_series(sheet: Sheet, reading: ReadingSettings, may_sum: bool = False) -> Sheet:
    """One series of a table with a row for each time, which may stack species, regions or gears.

    Unless it `may_sum`, one part must be picked, since it holds means and rates too.
    """
    sheet = without_totals(sheet)
    dating = [i for i, h in enumerate(sheet.header) if is_year_heading(h) or has_word(h, PERIODS)]
    free = [i for i in range(len(sheet.header)) if i not in dating]
    try:
        return _picked(sheet, columns.group_numbers(sheet, dating), free, reading)
    except Question as question:
        if may_sum:
            raise
        names = [choice for choice in question.choices if choice != SUM]
        again = Question.asking(question.problem, "Which is it?", question.key, names, SUM)
        raise again.within(sheet.name) from None


@per_sheet
def one_species(sheet: Sheet, reading: ReadingSettings) -> Sheet:
    """One species' rows of a table of single fish or samples, with regions and gears pooled."""
    sheet = without_totals(sheet)
    mixed = [i for i in species_positions(sheet) if len(set(sheet.column(i)) - {""}) > 1]
    return _picked(sheet, filled_rows(sheet), mixed, reading) if mixed or reading.where else sheet
