"""Every model's one path: files and the answers about them, checked inputs, a run, a Result."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.scenarios.cases import replacements
from sra_desktop.core.inputs import COLUMNS, DATAFILE, FILE_ANSWERS, READING, Draft, Inputs, Sheet
from sra_desktop.core.result import Run
from sra_desktop.core.settings import Setting, describe, flatten
from sra_desktop.core.spec import TableSpec
from sra_desktop.datafile.frame import DATAFRAME, Reading, read_sheet
from sra_desktop.datafile.roles import CATCHES
from sra_desktop.datafile.standing import SUM, TABLES
from sra_desktop.datafile.stocks import STOCK
from sra_desktop.datafile.units import OTHER_UNITS
from sra_desktop.models.registry import spec_for
from sra_desktop.models.species import SPECIES, names, rows_of, with_library
from sra_desktop.models.tables import given_roles, what_was_read
from sra_desktop.models.yearly import tables as stock_synthesis
from sra_desktop.parfile.migrate import as_spelt, located, with_setting
from sra_desktop.parfile.reader import locate, parse_key, typed_key
from sra_desktop.parfile.validation import checked, examine
from sra_desktop.util.errors import InputError, Key, Question

MAX_THREADS = 256
FEW_IDLE = 8
MIN_SHARED_HEADINGS = 0.8  # the share of a table's headings that its next export has too


def _file_settings(draft: Draft) -> dict[Key, Setting]:
    """The settings that name a file, with those in records and those that scenarios give."""
    settings = draft.walk(describe(spec_for(draft.get(("model",))).settings))
    declared = {key: item for key, item, _ in settings if item.kind == "file"}
    given = replacements(draft).items()
    return declared | {key: declared[replaced] for key, replaced in given if replaced in declared}


def named_files(draft: Draft) -> dict[Key, str]:
    """The names of the tables that the settings call for, by key."""
    names = {key: draft.get(key) for key in _file_settings(draft)}
    return {key: name for key, name in names.items() if name and isinstance(name, str)}


def file_answers(key: Key) -> tuple[Key, Key]:
    """The settings that say which sheet of this table to read, and with which decimal mark."""
    section = READING if key == DATAFILE else (*TABLES, key[-1])
    return (*section, "sheet"), (*section, "decimal_mark")


def datafile_reading(draft: Draft, key: Key = DATAFILE) -> Reading:
    """The parfile's answers on which sheet of a table to read, and with which decimal mark."""
    sheet, mark = (v if v is None else str(v) for v in map(draft.get, file_answers(key)))
    return Reading(sheet=sheet, decimal_mark=mark if mark in (".", ",") else None)


def _read_answered(draft: Draft, key: Key, path: Path, limit_mb: int) -> Sheet:
    try:
        return read_sheet(path, replace(datafile_reading(draft, key), limit_mb=limit_mb))
    except Question as asked:
        at = next(answer for answer in file_answers(key) if answer[-1] == asked.key[-1])
        again = Question.asking(asked.problem, asked.question, at, asked.choices, "", asked.labels)
        raise again.at(asked.file, asked.place) from None


def read_table(draft: Draft, key: Key) -> Sheet:
    """The table that the setting at `key` names, from its file.

    A scenario's table is most likely an edited copy, so it gets the answers about the table that
    it replaces, where it needs them.
    """
    path, limit_mb = locate(draft, draft.get(key)), _file_settings(draft)[key].about.limit_mb
    replaced = replacements(draft).get(key)
    if converted := stock_synthesis.table_from(draft, path, replaced or key):
        return converted
    if replaced is None:
        return _read_answered(draft, key, path, limit_mb)
    with suppress(Question):
        return read_sheet(path, Reading(limit_mb))
    try:
        return _read_answered(draft, replaced, path, limit_mb)
    except Question as question:
        cure = "Save this table alone as clean CSV."
        raise InputError(question.problem, cure, question.file, question.place) from None


def with_tables(draft: Draft) -> tuple[Draft, list[InputError]]:
    """The draft with every table that it names and lacks, and what stood in the way of any."""
    problems = []
    draft = draft if DATAFILE in draft.tables else stock_synthesis.described(draft)
    for key in named_files(draft):
        if key not in draft.tables:
            try:
                draft = draft.with_table(key, read_table(draft, key))
            except InputError as error:
                problems.append(error.within("", key))
    return draft, problems


def with_every_table(draft: Draft) -> Draft:
    """The draft with every table that it names. Raises InputError if one cannot be read."""
    draft, unread = with_tables(draft)
    if unread:
        raise unread[0]
    return draft


def _refuse_no_datafile(draft: Draft) -> None:
    if DATAFILE not in draft.tables:
        raise InputError("it is empty", "Name the datafile.", key=DATAFILE)


def inspect(
    draft: Draft, assumed: Draft | None = None
) -> tuple[Inputs[Any, Any] | None, list[InputError]]:
    """Checked inputs, or the problems that prevent them.

    What the draft leaves out takes its species' or its usual value, or that in `assumed`: the
    draft as an earlier run completed it.
    """
    try:
        spec = spec_for(draft.get(("model",)))
        draft, unread = with_tables(draft)
        assumed = assumed and replace(assumed, tables=draft.tables)
        filled = assumed if assumed and draft.get(SPECIES) else with_library(draft, spec.settings)
        settings, problems = examine(spec.settings, filled.values)
        problems += unread
        if settings and not problems:
            _refuse_no_datafile(draft)
            stock_synthesis.ask_about_earlier_fishing(draft, settings)
            completed = None if filled is draft else filled
            if spec.suggest and settings.assumptions == "usual":
                completed = assumed or spec.suggest(filled)
                settings = checked(spec.settings, completed.values)
            data, notices = spec.prepare(settings, draft.tables)
            spelt = tuple(as_spelt(notice, draft) for notice in notices)
            return Inputs(draft, settings, data, spelt, what_was_read, completed), []
    except InputError as error:
        problems = [error]
    return None, [located(problem, draft) for problem in problems]


def check(draft: Draft, assumed: Draft | None = None) -> Inputs[Any, Any]:
    inputs, problems = inspect(draft, assumed)
    if inputs is None:
        raise problems[0]
    return inputs


def _as_toml(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    if isinstance(value, Mapping):
        return {name: _as_toml(item) for name, item in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def changed(draft: Draft, settings: Mapping[str, Any]) -> Draft:
    """The draft with these values, by dotted name. A table that is renamed is read afresh."""
    for name, value in settings.items():
        key = parse_key(name)
        try:
            draft = with_setting(draft, typed_key(name), _as_toml(value)).with_table(key, None)
            on_disk = draft.path and draft.get(DATAFILE) != DATAFRAME
            if key in (*FILE_ANSWERS, ("reading",)) and on_disk:
                draft = draft.with_table(DATAFILE, None)
        except (LookupError, TypeError, AttributeError):
            cure = "Name it like priors.msy_t, or indices[1].power for a record that exists."
            raise InputError("there is no such setting", cure, draft.label, name) from None
    return draft


def suggested(draft: Draft) -> Draft:
    """The draft with its usual assumptions written in. Its `reasons` say which, and why."""
    try:
        spec = spec_for(draft.get(("model",)))
        if spec.suggest is None:
            raise InputError("this model has no priors to suggest", "Run it as it is.")
        draft = with_every_table(draft)
        _refuse_no_datafile(draft)
        return spec.suggest(with_library(draft, spec.settings))
    except InputError as error:
        raise located(error, draft) from None


def check_threads(threads: int | None) -> None:
    if threads is not None and not (isinstance(threads, int) and 1 <= threads <= MAX_THREADS):
        cure = f"Give a whole number from 1 to {MAX_THREADS}."
        raise InputError(f"{threads!r} is out of range", cure, place="threads")


def start(inputs: Inputs[Any, Any], threads: int | None = None) -> Run:
    """The run as a generator of snapshots."""
    check_threads(threads)
    try:
        result = yield from spec_for(inputs.settings.model).run(inputs, threads)
    except InputError as error:
        raise located(error, inputs.draft) from None
    return replace(result, warnings=tuple(as_spelt(text, inputs.draft) for text in result.warnings))


def assessor_for(model: str, threads: int | None = None) -> Assessor:
    def vary(draft: Draft, settings: Mapping[str, Any]) -> Inputs[Any, Any]:
        return check(changed(draft, settings))

    return Assessor(spec_for(model), vary, start, threads)


def used_part(draft: Draft, table: TableSpec) -> tuple[list[int] | None, list[int] | None]:
    """The rows and the columns in use; or None for either, where few or none are idle."""
    sheet = draft.tables[table.key]
    with suppress(InputError):
        if table.used:
            rows, columns = table.used(draft)
            many_rows = sum(map(any, sheet.rows)) - len(rows) > FEW_IDLE
            many_columns = len(sheet.header) - len(columns) > FEW_IDLE
            return rows if many_rows else None, columns if many_columns else None
    return None, None


def answered_questions(draft: Draft, read: Callable[[Draft], object]) -> Iterator[Question]:
    """The questions that `read` would ask, in order, were they not answered under [reading]."""
    answers = draft.get(READING)
    if not isinstance(answers, dict):
        return
    bare = draft
    for name in answers:
        if (*READING, name) not in FILE_ANSWERS:
            bare = bare.with_value((*READING, name), None)
    while bare.values != draft.values:
        try:
            read(bare)
            return
        except InputError as error:
            if not isinstance(error, Question) or bare.get(error.key) == draft.get(error.key):
                return
            bare = bare.with_value(error.key, draft.get(error.key))
            yield error


def _picked_species(draft: Draft) -> str:
    """The library's name for the species whose rows or column were picked; empty if none was."""
    catches = [heading for heading, role in given_roles(draft).items() if role in CATCHES]
    rows = given_roles(draft, (*READING, "where")).values()
    with suppress(InputError):
        for picked in (draft.get(STOCK), *rows, *(catches if len(catches) == 1 else ())):
            if isinstance(picked, str | int) and (known := rows_of(str(picked))):
                return known[0]["species"]
    return ""


def with_picked_species(before: Draft, after: Draft) -> Draft:
    """The draft after an import. If another species is picked, its name and biology follow."""
    old, new = _picked_species(before), _picked_species(after)
    if old == new or SPECIES not in flatten(describe(spec_for(after.get(("model",))).settings)):
        return after
    if not (new or after.get(STOCK)) and after.get(DATAFILE) != before.get(DATAFILE):
        return after  # another table of the same stock, with nothing to pick
    if new or after.get(("name",)) == old:
        after = after.with_value(("name",), stock_name(after))
    return after.with_value(SPECIES, new if new in names() else None)


def stock_name(draft: Draft) -> str:
    """A first name for a new assessment: that of the stock that was picked, or else the file's."""
    if species := _picked_species(draft):
        return species
    name = PureWindowsPath(draft.get(DATAFILE)).stem
    catches = [heading for heading, role in given_roles(draft).items() if role in CATCHES]
    if (stock := draft.get(STOCK)) not in (None, SUM):
        name = str(stock)
    elif len(catches) == 1 and len(draft.tables[DATAFILE].header) > 2 * FEW_IDLE:
        name = catches[0]
    return f"{name[:1].upper()}{name[1:]}".replace("_", " ")


def _is_next_export(old: Sheet, new: Sheet, named: list[str]) -> bool:
    kept = set(old.header) & set(new.header)
    alike = len(kept) >= MIN_SHARED_HEADINGS * len(set(old.header)) and kept.issuperset(named)
    return alike and OTHER_UNITS.findall(old.around) == OTHER_UNITS.findall(new.around)


def with_datafile(draft: Draft, name: str) -> Draft:
    """The draft with another datafile. The answers stay only for a new export of the same table."""
    old, new = draft.tables.get(DATAFILE), draft.with_value(DATAFILE, name)
    if old is None:
        return new
    with suppress(InputError):
        sheet = read_table(new, DATAFILE)
        if old.rows and _is_next_export(old, sheet, list(given_roles(draft))):
            return new.with_table(DATAFILE, sheet)
    of_other_tables = new.with_value((*TABLES, *DATAFILE), None).get(TABLES)
    new = new.with_table(DATAFILE, None).with_value(COLUMNS, None).with_value(READING, None)
    return new.with_value(TABLES, of_other_tables)
