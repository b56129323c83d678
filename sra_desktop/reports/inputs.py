"""A run's inputs as files that stand alone, and its settings as a table."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

from sra_desktop.core.inputs import FILE_ANSWERS, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.settings import Setting, describe
from sra_desktop.core.sheet import Sheet
from sra_desktop.models.dispatch import named_files
from sra_desktop.models.registry import spec_for
from sra_desktop.parfile.words import shown_setting
from sra_desktop.parfile.writer import parfile_text
from sra_desktop.plots.layout import Table
from sra_desktop.util.errors import Key, dotted
from sra_desktop.util.files import file_stem, unused


def copy_names(draft: Draft) -> dict[Key, str]:
    """The file that each table is copied to."""
    stems: dict[Key, str] = {}
    for key, name in named_files(draft).items():
        stems[key] = unused(file_stem(PureWindowsPath(name).stem), stems.values())
    return {key: f"{stem}.csv" for key, stem in stems.items()}


def parfile_name(draft: Draft, stock: str) -> str:
    return f"{file_stem(draft.path.stem if draft.path else stock)}.par"


def portable(result: Result) -> tuple[str, str, dict[str, Sheet]]:
    """The parfile's name and text, with its seed written in, and its tables by their new names."""
    draft = result.inputs.draft.with_value(("run", "seed"), result.seed)
    for answer in FILE_ANSWERS:  # the copies are clean CSV
        draft = draft.with_value(answer, None)
    sheets: dict[str, Sheet] = {}
    for key, name in copy_names(draft).items():
        sheets[name], draft = draft.tables[key], draft.with_value(key, name)
    return parfile_name(draft, result.name), parfile_text(draft), sheets


def _rows(draft: Draft, settings: tuple[Setting, ...], at: Key) -> Iterator[tuple[str, ...]]:
    for item in settings:
        key, about = (*at, item.name), item.about
        value = draft.get(key)
        if item.name in ("compare", "display", "report"):  # they bear on no number of the base case
            continue
        if item.kind == "section":
            yield from _rows(draft, item.children, key)
        elif item.kind == "records":
            for i in range(len(value or ())):
                yield from _rows(draft, item.children, (*key, i))
        elif len(key) > 1 and (value is not None or item.default is not False):
            text = shown_setting(item, item.default if value is None else value)
            source = "default" if value is None else "given"
            yield from [(about.label, text, source, dotted(key))] if text else []


def settings_table(result: Result) -> Table:
    """Every setting that has a value, whether the parfile gives it or not."""
    rows = _rows(result.inputs.draft, describe(spec_for(result.model).settings), ())
    header, note = ("Setting", "Value", "From", "In the parfile"), "Options not listed are off."
    return Table("Settings", header, tuple(rows), note=note, wordy=True)
