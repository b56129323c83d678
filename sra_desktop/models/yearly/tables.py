"""A yearly model's tables: on the Data page, and as a Stock Synthesis data file supplies them.

The one file serves as the datafile and as each file of samples. It is never written to.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sra_desktop.assessment.pages import AGE_LABEL, LENGTH_LABEL
from sra_desktop.core.inputs import COLUMNS, DATAFILE, EFFORT_FILE, Cells, Draft, Sheet, Values
from sra_desktop.core.spec import Cell, Conversion, Drawing, TableSpec
from sra_desktop.datafile import sample_columns, series
from sra_desktop.datafile.catches import Catch
from sra_desktop.datafile.frame import Reading
from sra_desktop.datafile.indices import Index, read_effort
from sra_desktop.datafile.roles import Column, columns_of
from sra_desktop.datafile.sample_columns import FleetCounts, SampleTable
from sra_desktop.datafile.stock_synthesis import parser, tables
from sra_desktop.datafile.stock_synthesis.tables import AGES, AGES_AT_LENGTH, LENGTHS, Omissions
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.models.registry import spec_for
from sra_desktop.models.tables import given_roles, records_of, samples_page, yearly_lines
from sra_desktop.models.yearly.priors import earlier_rate
from sra_desktop.models.yearly.settings import EARLIER_ANSWERS, EARLIER_RATE_KEY, INDICES
from sra_desktop.parfile.reader import locate
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Figure, Line, Points, axis_from_zero, floats, year_axis
from sra_desktop.plots.layout import column
from sra_desktop.util.errors import InputError, Key, Question, dotted, errors_within
from sra_desktop.util.files import decode, read_bytes
from sra_desktop.util.formatting import listed

ENDINGS, SHARED_ENDINGS = (".ss", ".ss_new", ".ctl"), (".dat", ".txt", "")
SLIGHT_CATCH = 0.02  # of the largest: one that may be answered with "none"
_FILES = {LENGTHS: "length_file", AGES: "age_file", AGES_AT_LENGTH: "age_at_length_file"}
LENGTH_TABLE = SampleTable("length_file", ("length_cm",))
AGE_TABLE = SampleTable("age_file", ("age",))
AGE_AT_LENGTH_TABLE = SampleTable("age_at_length_file", ("length_cm", "age"))
BUBBLE_SIZES = 8
_COUNTED = {
    "biomass": "vulnerable biomass",
    "spawners": "spawning biomass",
    "numbers": "vulnerable numbers",
    "recruits": "recruits of age 1",
}


@functools.lru_cache(maxsize=2)
def _converted(convert: Callable[[str], Conversion], data: bytes) -> Conversion | None:
    return convert(text) if parser.is_data_file(text := decode(data) or "") else None


def _conversion(draft: Draft, path: Path) -> Conversion | None:
    """The file converted for the draft's model; None if it is not Stock Synthesis's."""
    convert, ending = spec_for(draft.get(("model",))).from_stock_synthesis, path.suffix.lower()
    if ending not in (ENDINGS + SHARED_ENDINGS if convert else ENDINGS):
        return None
    with errors_within(str(path)):
        if convert is None:
            cure = "Open it in the SRA or the integrated model."
            raise InputError("this model cannot use a Stock Synthesis file", cure)
        conversion = _converted(convert, read_bytes(path, Reading().limit_mb))
        if conversion is None and ending in ENDINGS:
            cure = "Choose the data file, which is the first file that starter.ss names."
            raise InputError("this is not a Stock Synthesis data file", cure)
    return conversion


def table_from(draft: Draft, path: Path, key: Key) -> Sheet | None:
    """The part of the file that the setting at `key` calls for, if it is Stock Synthesis's."""
    if (conversion := _conversion(draft, path)) is None:
        return None
    if key not in conversion.tables:
        problem = f"this Stock Synthesis file holds nothing that {dotted(key)} can use"
        raise InputError(problem, "Remove that setting.", str(path))
    sheet = replace(conversion.tables[key], name=str(path), clean=False)
    if key == DATAFILE and (unnamed := [dotted(k) for k in conversion.tables if not draft.get(k)]):
        notice = f"To fit its samples, name the same file as {listed(unnamed)}."
        return replace(sheet, notices=(*sheet.notices, notice))
    return sheet


def ask_about_earlier_fishing(draft: Draft, settings: Any) -> None:
    """Raise a Question if the file has a catch before its first year, and the parfile has none."""
    sheet = draft.tables[DATAFILE]
    if not (sheet.earlier_catch_share and spec_for(settings.model).from_stock_synthesis):
        return
    is_slight = sheet.earlier_catch_share < SLIGHT_CATCH
    is_fished = earlier_rate(settings.priors.initial_harvest_rate, natural_mortality=1).high > 0
    if is_fished or (is_slight and draft.get(EARLIER_RATE_KEY) is not None):
        return
    problem = (
        "the stock did not start unfished: the file has a yearly catch before its first year, of "
        f"{100 * sheet.earlier_catch_share:.3g}% of its largest"
    )
    answers = {word: label for word, label in EARLIER_ANSWERS if is_slight or word != "none"}
    question = "How hard was it fished then?"
    asked = Question.asking(problem, question, EARLIER_RATE_KEY, list(answers), labels=answers)
    raise asked.at(sheet.name, "")


def _filled_in(draft: Draft, given: Values, from_file: Values) -> Values:
    """A listed index, with whatever the file says of it and the parfile does not."""
    fleets = [str(fleet.get("name")).lower() for fleet in records_of(draft, ("fleets",))]
    has_fleet = str(from_file.get("fleet")).lower() in fleets
    return {k: v for k, v in from_file.items() if k != "fleet" or has_fleet} | given


def _with_records(draft: Draft, key: Key, records: list[Values], afresh: bool) -> Draft:
    """The draft with the file's records after the user's. Each is known by its first value."""
    given = draft.get(key) or []
    if not (isinstance(given, list) and all(isinstance(record, dict) for record in given)):
        return draft
    field = next(iter(records[0])) if records else ""
    new = {record[field].lower(): record for record in records}
    if afresh:
        given = [record for record in given if str(record.get(field)).lower() in new]
    elif given and field != "column":  # fleets of the user's own take every catch already
        return draft
    if field == "column":
        given = [_filled_in(draft, r, new.get(str(r.get(field)).lower(), {})) for r in given]
    taken = {str(record.get(field)).lower() for record in given}
    taken |= {heading.lower() for heading, role in draft.get(COLUMNS).items() if role != "index"}
    return draft.with_value(key, given + [new[name] for name in new if name not in taken] or None)


def described(draft: Draft, afresh: bool = False) -> Draft:
    """The draft with the columns, fleets and indices of a Stock Synthesis datafile, if it has none.

    Taken `afresh`, as when it is first chosen, the file also gives the samples, and the records of
    any earlier datafile are dropped. A file that cannot be read is left to `table_from`.
    """
    name, roles, conversion = draft.get(DATAFILE), draft.get(COLUMNS) or {}, None
    with suppress(InputError):
        conversion = _conversion(draft, locate(draft, name)) if isinstance(name, str) else None
    if conversion is None or not isinstance(roles, dict):
        return draft
    given = {heading.lower() for heading in roles}
    guessed = {h: role for h, role in conversion.roles.items() if h.lower() not in given}
    draft = draft.with_value(COLUMNS, roles | guessed)
    for key, records in conversion.records.items():
        draft = _with_records(draft, key, records, afresh)
    if afresh:
        for key, value in conversion.suggested.items():
            draft = draft if draft.get(key) else draft.with_value(key, value)
        for table in spec_for(draft.get(("model",))).tables:
            if table.key in conversion.tables or table.key[0] == "samples":
                held = name if table.key in conversion.tables else None
                draft = draft.with_value(table.key, held).with_table(table.key, None)
    return draft


class Converter:
    """The file's catches and indices. A model adds the samples and settings that it can use."""

    def __init__(self, text: str) -> None:
        self.data = parser.parse(text)
        self.omissions = Omissions(self.data)
        self.catches = tables.catches(self.data, self.omissions)
        self.indices = tables.indices(self.data, self.omissions)
        self._sheet, self._roles = tables.yearly_table(self.data, self.catches, self.indices)
        self._tables: dict[Key, Sheet] = {}
        self.settings: dict[Key, Any] = {}

    def add_samples(
        self, kind: str, pooled: bool, refusal: Callable[[parser.Sample], str] = lambda _: ""
    ) -> list[parser.Sample]:
        """Make a table of the samples of one kind that the model has no `refusal` of."""
        if samples := tables.usable(self.data, kind, self.omissions, refusal):
            table = tables.sample_table(self.data, kind, samples, pooled)
            self._tables["samples", _FILES[kind]] = table
        return samples

    def conversion(self, records: dict[Key, list[Values]]) -> Conversion:
        sheets = self._tables | {DATAFILE: replace(self._sheet, notices=self.omissions.notices())}
        return Conversion(sheets, self._roles, records, self.settings)


def index_record(index: tables.Index) -> Values:
    kind = "fishery" if index.fleet.type == parser.FISHERY else "survey"
    return {"column": index.heading, "kind": kind, "counts": index.counts}


def index_names(draft: Draft) -> list[str]:
    """The headings of the indices that the parfile lists."""
    return [str(record.get("column")) for record in records_of(draft, INDICES)]


def _record(records: list[Values], index: Index) -> Values:
    return next((r for r in records if str(r.get("column")).lower() == index.name.lower()), {})


class Datafile(ABC):
    """A draft's catches and indices, as one model reads them. Its settings may be unfinished."""

    table: YearlyTable
    indices: Sequence[Index]

    def __init__(self, draft: Draft) -> None:
        self.draft = draft

    @staticmethod
    @abstractmethod
    def catches(draft: Draft) -> tuple[YearlyTable, Catch]:
        """The table and its whole catch, read without the indices that effort would add."""

    @abstractmethod
    def catch_figures(self) -> list[Figure]: ...

    @abstractmethod
    def catch_account(self) -> tuple[list[str], Flags]:
        """Sentences on the catches, and which of the table's years are fished."""

    @abstractmethod
    def notices(self) -> tuple[str, ...]:
        """Notices on reading. A gap in the catches that nothing can fill is raised at once."""

    def _is_out(self, index: Index, year: Iterable[int]) -> Flags:
        record = _record(records_of(self.draft, INDICES), index)
        years = record["left_out_years"] if isinstance(record.get("left_out_years"), list) else []
        return np.array([record.get("left_out") is True or y in years for y in year], bool)

    def _cells_out(self, index: Index) -> set[Cell]:
        out = self._is_out(index, index.cells.values())
        return {cell for cell, is_out in zip(index.cells, out, strict=True) if is_out}

    def left_out(self) -> set[Cell]:
        return {cell for index in self.indices for cell in self._cells_out(index)}

    def leave_out(self, cells: set[Cell], out: bool) -> Draft:
        """The draft with these points left out of the fit, or put back."""
        records = records_of(self.draft, INDICES)
        touched = [index for index in self.indices if not cells.isdisjoint(index.cells)]
        if not touched:
            cure = "Select cells of an index, or its heading."
            raise InputError("no index point is selected", cure)
        for index in touched:
            before = self._cells_out(index)
            after = before | cells if out else before - cells
            years = sorted(year for cell, year in index.cells.items() if cell in after)
            if not (record := _record(records, index)):
                records.append(record := {"column": index.name})
            for name in "left_out", "left_out_years":
                record.pop(name, None)
            if years:
                whole = len(years) == len(index.cells)
                record |= {"left_out": True} if whole else {"left_out_years": years}
        tidy = self.draft.with_value(INDICES, [r for r in records if len(r) > 1] or None)
        with suppress(InputError):  # a record of nothing but a name may be what makes it an index
            if len(type(self)(tidy).indices) == len(self.indices):
                return tidy
        return self.draft.with_value(INDICES, records)

    def _index_figure(self, index: Index) -> Figure:
        year, out = floats(self.table.year), self._is_out(index, self.table.year)
        used, out = (index.value > 0) & ~out, (index.value > 0) & out
        layers = (
            Line(year[used], index.value[used], "living", width=1.5),
            Points(year[used], index.value[used], "data", "Fitted"),
            Points(year[out], index.value[out], "data", "Left out", hollow=True),
        )
        y = axis_from_zero("Index", [index.value], headroom=1.06)
        return Figure(index.name, year_axis(year), y, layers, bool(out.any()), "year")

    def draw(self) -> Drawing:
        observed = (index for index in self.indices if (index.value > 0).any())
        figures = [*self.catch_figures(), *map(self._index_figure, observed)]
        return column(*figures, scrolls=len(figures) > 4)

    def _index_account(self, index: Index, fished: Flags) -> str:
        record = _record(records_of(self.draft, INDICES), index)
        counted = _COUNTED.get(str(record.get("counts", "recruits" if index.of_recruits else "")))
        scale = "an estimate in tonnes" if record.get("kind") == "survey_biomass" else "an index"
        nature = f"{scale} of {counted or _COUNTED['biomass']}"
        used = fished & ~self._is_out(index, self.table.year)
        return series.index_account(index, self.table.year, used, nature)

    def account(self) -> tuple[str, ...]:
        catches, fished = self.catch_account()
        return (*catches, *(self._index_account(index, fished) for index in self.indices))


def shown_roles(columns: Iterable[Column]) -> dict[str, str]:
    """Each column's role by its heading, for the import preview."""
    return {column.heading: column.shown_role for column in columns if column.heading}


def _roles(draft: Draft) -> dict[str, str]:
    return shown_roles(columns_of(draft.tables[DATAFILE], given_roles(draft), index_names(draft)))


def datafile_page(read: type[Datafile], header: Cells, role_names: Mapping[str, str]) -> TableSpec:
    return TableSpec(
        DATAFILE,
        "Catches and indices",
        header,
        draw=lambda draft: read(draft).draw(),
        left_out=lambda draft: read(draft).left_out(),
        leave_out=lambda draft, cells, out: read(draft).leave_out(cells, out),
        roles=_roles,
        role_names=role_names,
        notices=lambda draft: read(draft).notices(),
        account=lambda draft: read(draft).account(),
        used=lambda draft: read(draft).table.in_use,
        joins=(EFFORT_FILE,),
    )


def effort_page(read: type[Datafile]) -> TableSpec:
    """The table of effort on the Data page, which is joined to the datafile."""

    def efforts(draft: Draft) -> tuple[YearlyTable, dict[str, Floats]]:
        table, columns = read_effort(draft.tables[EFFORT_FILE], *read.catches(draft))
        return table, {p.heading: table.amounts(p) for c in columns for p in table.split(c)}

    def draw(draft: Draft) -> Figure:
        table, values = efforts(draft)
        return yearly_lines("Effort", table.year, values)

    return TableSpec(
        EFFORT_FILE,
        "Effort",
        ("year", "effort"),
        draw,
        account=lambda draft: (series.effort_account(*efforts(draft)),),
        used=lambda draft: efforts(draft)[0].in_use,
    )


def _bubbles(x: Floats, y: Floats, count: Floats) -> tuple[Points, ...]:
    """A bubble plot of samples, whose areas are each (x, y)'s share of the fish at its x."""
    places, place_of = np.unique([x, y], axis=1, return_inverse=True)
    count = floats(np.bincount(place_of.ravel(), count))
    x_of = np.unique(places[0], return_inverse=True)[1]
    share = count / np.maximum(np.bincount(x_of, count), 1e-300)[x_of]
    size = np.ceil(BUBBLE_SIZES * np.sqrt(share / max(share.max(), 1e-300)))
    classes = ((s, places[:, size == s]) for s in range(1, BUBBLE_SIZES + 1))
    return tuple(Points(x, y, "living", f"Size class {s}", 0.7, 2.0 * s) for s, (x, y) in classes)


def counts_by_fleet(sheet: Sheet, measures: tuple[str, ...], by_sex: bool) -> list[FleetCounts]:
    """The counts in a table of ages, of lengths, or of both: ages at length."""
    if len(measures) > 1:
        return sample_columns.read_ages_at_length(sheet, by_sex)
    return sample_columns.read_fleet_counts(sheet, measures[0], by_sex)


def _draw_samples(title: str, measures: tuple[str, ...], sheet: Sheet) -> Drawing:
    parts, figures = counts_by_fleet(sheet, measures, by_sex=False), []
    at_length = len(measures) > 1
    for fleet in dict.fromkeys(part.fleet for part in parts):
        cells = [
            (part.length_cm if at_length else year, value, count)
            for part in parts
            for year, counts in zip(part.counts.year, part.counts.count, strict=True)
            for value, count in zip(part.counts.bin, counts, strict=True)
            if part.fleet == fleet
        ]
        x, y, count = np.array(cells, float).T
        across = plot.axis_around(LENGTH_LABEL, [x]) if at_length else year_axis(x)
        is_age = measures[-1] == "age"
        top = plot.round_up(1.05 * y.max())
        up = plot.Axis(AGE_LABEL if is_age else LENGTH_LABEL, 0, top, whole=is_age)
        named = ", ".join(filter(None, [title, fleet]))
        figures.append(Figure(f"{named}: shares of each sample", across, up, _bubbles(x, y, count)))
    return column(*figures, scrolls=len(figures) > 3)


def bubble_page(table: SampleTable, title: str) -> TableSpec:
    """A table of samples on the Data page, with a bubble plot for each fleet."""
    header = (*["year"] * table.needs_year, *table.labels[:1], *table.measures, "count")
    draw = functools.partial(_draw_samples, title, table.measures)
    return samples_page(table, title, header, draw)
