"""A run's inputs as files that stand alone, and its settings as a table."""

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from sra_desktop.core.inputs import FILE_ANSWERS, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.settings import Setting, describe
from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.priors import Prior
from sra_desktop.models.dispatch import named_files
from sra_desktop.models.registry import spec_for
from sra_desktop.parfile.writer import inline_text, parfile_text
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


def _shown(value: Any) -> str:
    if isinstance(value, Prior):
        value = value.low if value.fixed else [value.low, value.high]
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and "distribution" in value:
        return ", ".join(f"{name} {_shown(part)}" for name, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    if isinstance(value, int | float):
        return f"{value:,.10g}" if abs(value) >= 10_000 else f"{value:.10g}"
    return value if isinstance(value, str) else inline_text(value)


def _rows(draft: Draft, settings: tuple[Setting, ...], at: Key) -> Iterator[tuple[str, ...]]:
    for item in settings:
        key, about = (*at, item.name), item.about
        value = draft.get(key)
        if item.name in ("compare", "display"):  # they bear on no number of the base case
            continue
        if item.kind == "section":
            yield from _rows(draft, item.children, key)
        elif item.kind == "records":
            for i in range(len(value or ())):
                yield from _rows(draft, item.children, (*key, i))
        elif len(key) > 1 and (in_effect := item.default if value is None else value) not in _UNSET:
            text = _shown(in_effect)
            if item.kind == "uncertain" and isinstance(in_effect, list):
                text = " to ".join(map(_shown, in_effect))
            source = "default" if value is None else "given"
            if value is not None or in_effect is not False:
                unit = "year" if (text, about.unit) == ("1", "years") else about.unit
                yield about.label, f"{text} {unit}".strip(), source, dotted(key)


_UNSET: tuple[Any, ...] = (None, "", (), {})


def settings_table(result: Result) -> Table:
    """Every setting that has a value, whether the parfile gives it or not."""
    rows = _rows(result.inputs.draft, describe(spec_for(result.model).settings), ())
    header, note = ("Setting", "Value", "From", "In the parfile"), "Options not listed are off."
    return Table("Settings", header, tuple(rows), note=note, wordy=True)
