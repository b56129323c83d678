"""A run's inputs as files that stand alone, with only what was used and no fisher's records."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from sra_desktop.core.advice_settings import ADVICE_SECTIONS
from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE, FILE_ANSWERS, Draft, Sheet
from sra_desktop.core.result import Result
from sra_desktop.core.settings import LogbookSettings, Setting, describe
from sra_desktop.core.spec import TableSpec
from sra_desktop.core.uncertain import written
from sra_desktop.engine.priors import Prior
from sra_desktop.models import dispatch
from sra_desktop.models.registry import spec_for
from sra_desktop.models.yearly.sectors import creel_tables
from sra_desktop.parfile.reader import SUGGESTED, parfile_text
from sra_desktop.parfile.words import labels_by_key, shown_setting
from sra_desktop.util.errors import Key, dotted
from sra_desktop.util.files import file_stem, unused
from sra_desktop.util.formatting import CAUTION

_OF_A_FISHER = re.compile(
    r"fisher(?!y|ies)|skipper|master|captain|operator|vessel|boat|licen[cs]e|permit|trip", re.I
)
_A_COUNT = re.compile(r"(boat|vessel|trip|licen[cs]e|fisher)s\b|days|hours|nights|number of", re.I)

_UNLISTED = ("compare", "display", "report")  # they bear on no number of the base case
_NOT_THE_MODEL = (*ADVICE_SECTIONS, "run", "reading", "settled", "scenarios")
LIBRARY = "Library: "  # starts the reason for a value from the species library


def _uses(result: Result) -> Iterator[tuple[TableSpec, Sheet, set[int], set[int]]]:
    """Each table of a result's model, with the rows and columns that it used."""
    draft = result.inputs.draft
    for table in *spec_for(result.model).tables, *creel_tables(draft):
        if table.used and draft.get(table.key) and (sheet := draft.tables.get(table.key)):
            rows, columns = table.used(draft)
            yield table, sheet, set(rows), set(columns)


def logbooks(result: Result) -> list[Key]:
    """The tables of fishers' own records, which are never copied.

    In a model of years or months, those have a column of fishers, and more rows than it has steps.
    """
    if isinstance(result.inputs.settings, LogbookSettings):
        return [DATAFILE]
    steps = max((len(series.year) for series in result.series.values()), default=0)
    return [
        table.key
        for table, sheet, rows, _ in _uses(result)
        if table.key in (DATAFILE, EFFORT_FILE) and 0 < steps < len(rows)
        if any(_OF_A_FISHER.search(text) and not _A_COUNT.search(text) for text in sheet.header)
    ]


def _cut(sheet: Sheet, rows: set[int], columns: set[int]) -> Sheet:
    sheet, kept = sheet.part(sorted(rows)), sorted(columns)
    header, *cells = (tuple(row[i] for i in kept) for row in (sheet.header, *sheet.rows))
    return replace(sheet, header=header, rows=tuple(cells))


def _trimmed(draft: Draft, result: Result, runs: Sequence[Result]) -> Draft:
    """The result's draft, with each table cut to what any of the runs used of it."""
    uses, whole = [use for run in runs for use in _uses(run)], logbooks(result)
    for key, sheet in draft.tables.items():
        own = [(rows, columns) for _, its, rows, columns in uses if its == sheet]
        if key not in whole and (own or key[0] == "compare"):
            rows, columns = (set().union(*(use[i] for use in own)) for i in (0, 1))
            draft = draft.with_table(key, _cut(sheet, rows, columns))
    for key in dict.fromkeys(table.roles_key for table, *_ in uses):
        headings = {text.lower() for sheet in draft.tables.values() for text in sheet.header}
        for heading, role in (draft.get(key) or {}).items():
            if role == "unused" and heading.lower() not in headings:
                draft = draft.with_value((*key, heading), None)
    return draft


def fit_to_share(result: Result, scenarios: Sequence[Result] = ()) -> Result:
    """The result with only the rows and columns that it or its scenarios used.

    Its notes on reading are then those of the smaller tables, so they name nothing that was cut.
    """
    inputs, runs = result.inputs, (result, *scenarios)
    if (draft := _trimmed(inputs.draft, result, runs)) == inputs.draft:
        return result
    trimmed = dispatch.check(draft, inputs.assumed and _trimmed(inputs.completed, result, runs))
    others = [text for text in result.warnings if text not in result.notes]
    notes = [text for text in trimmed.notices if not text.startswith(CAUTION)]
    return replace(result, inputs=trimmed, warnings=(*others, *notes))


def copy_names(draft: Draft) -> dict[Key, str]:
    """The file that each table is copied to."""
    stems: dict[Key, str] = {}
    for key, name in dispatch.named_files(draft).items():
        stems[key] = unused(file_stem(PureWindowsPath(name).stem), stems.values())
    return {key: f"{stem}.csv" for key, stem in stems.items()}


def parfile_name(draft: Draft, stock: str) -> str:
    return f"{file_stem(draft.path.stem if draft.path else stock)}.par"


def portable(result: Result) -> tuple[str, str, dict[str, Sheet]]:
    """The parfile's name and text, with its seed written in, and its tables by their new names.

    A logbook is named, but is not among them.
    """
    draft = result.inputs.draft.with_value(("run", "seed"), result.seed)
    for answer in *FILE_ANSWERS, ("report", "template"):  # the copies are clean CSV, and no more
        draft = draft.with_value(answer, None)
    sheets: dict[str, Sheet] = {}
    withheld = logbooks(result)
    for key, name in copy_names(draft).items():
        draft = draft.with_value(key, name)
        if key not in withheld:
            sheets[name] = result.inputs.draft.tables[key]
    return parfile_name(draft, result.name), parfile_text(draft), sheets


def _reasons(result: Result) -> dict[Key, str]:
    """Why each value that the user did not choose is as it is.

    A suggestion that was written into the parfile is among them, unless it has since been changed.
    """
    inputs, draft = result.inputs, result.inputs.draft
    if inputs.assumed is None:
        return {}
    names = set(re.findall(rf"{SUGGESTED}.*\n(\w+) *=", parfile_text(draft)))
    for key, *_ in draft.walk(describe(spec_for(result.model).settings)):
        draft = draft.with_value(key, None) if key[-1] in names else draft
    again, _ = dispatch.inspect(draft) if names or not inputs.assumptions else (None, None)
    if again is None:
        return inputs.assumptions
    same = (k for k in again.assumptions if again.completed.get(k) == inputs.completed.get(k))
    return {key: again.assumptions[key] for key in same} | inputs.assumptions


def _shown(item: Setting, value: Any) -> str:
    if isinstance(value, Prior):
        value = value.low if value.fixed else written(value)
    if item.kind == "choice":
        return str(value or "").replace("_", " ")
    if not (isinstance(value, dict) and "distribution" in value):
        return shown_setting(item, value)
    spread = (
        "mean {mean:,g}, SD {sd:,g}" if "sd" in value else "median {median:,g}, log SD {log_sd:g}"
    )
    text = f"{{distribution}}, {spread}, from {{low:,.7g}} to {{high:,.7g}}".format(**value)
    return f"{text} {item.about.unit}".strip()


class Input(NamedTuple):
    """A setting's value, and where it came from."""

    label: str
    value: str
    origin: str  # "given", "library" or "default"
    reason: str  # for a library's value, its source
    key: str
    is_main: bool  # it is of the model, and is not an option left at its default


def inputs_of(result: Result) -> Iterator[Input]:
    """Every setting that has a value, whether the parfile gives it or not."""
    inputs, reasons, schema = result.inputs, _reasons(result), spec_for(result.model).settings
    folded_away = {item.name for item in describe(schema) if item.about.more}
    for key, item, within in inputs.completed.walk(describe(schema)):
        value, reason = inputs.completed.get(key), reasons.get(key, "")
        if len(key) == 1 or key[0] in _UNLISTED or (value is None and item.default is False):
            continue
        origin = "default" if reason or inputs.draft.get(key) is None else "given"
        origin = "library" if reason.startswith(LIBRARY) else origin
        label = labels_by_key(schema)[".".join(part for part in key if isinstance(part, str))]
        if key[0] in folded_away or any(isinstance(part, int) for part in key):
            label = f"{within}: {label}"
        is_shown = value is not None or not (item.about.more or key[0] in folded_away)
        is_main = is_shown and key[0] not in _NOT_THE_MODEL and item.kind != "file"
        if text := _shown(item, item.default if value is None else value):
            yield Input(label, text, origin, reason.removeprefix(LIBRARY), dotted(key), is_main)
