"""A Stock Synthesis data file wherever a yearly model's parfile names a table.

The one file serves as the datafile and as each file of samples. It is never written to.
"""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sra_desktop.core.inputs import COLUMNS, DATAFILE, Draft, Values
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Conversion
from sra_desktop.datafile.frame import Reading
from sra_desktop.datafile.stock_synthesis import parser, tables
from sra_desktop.datafile.stock_synthesis.tables import AGES, AGES_AT_LENGTH, LENGTHS, Omissions
from sra_desktop.models.registry import spec_for
from sra_desktop.models.tables import records_of
from sra_desktop.models.yearly.priors import earlier_rate
from sra_desktop.models.yearly.settings import EARLIER_ANSWERS, EARLIER_RATE_KEY
from sra_desktop.parfile.reader import locate
from sra_desktop.util.errors import InputError, Key, Question, dotted, errors_within
from sra_desktop.util.files import decode, read_bytes
from sra_desktop.util.formatting import listed

ENDINGS, SHARED_ENDINGS = (".ss", ".ss_new", ".ctl"), (".dat", ".txt", "")
SLIGHT_CATCH = 0.02  # of the largest: one that may be answered with "none"
_FILES = {LENGTHS: "length_file", AGES: "age_file", AGES_AT_LENGTH: "age_at_length_file"}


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
    with contextlib.suppress(InputError):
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
