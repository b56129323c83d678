"""What differs between two assessments' inputs, in the words of the form."""

from collections.abc import Iterator, Mapping
from typing import Any

from sra_desktop.core.advice_settings import ADVICE_SECTIONS
from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import Setting, describe
from sra_desktop.core.spec import ModelSpec
from sra_desktop.parfile.words import shown_setting
from sra_desktop.util.errors import Key
from sra_desktop.util.formatting import listed, spans

IDLE = ("name", "display", *ADVICE_SECTIONS)  # they bear on no number of the result
NOT_SET = "not set"


def _values(
    draft: Draft, settings: tuple[Setting, ...], at: Key, within: str
) -> Iterator[tuple[Key, tuple[str, str]]]:
    for item in settings:
        key, label = (*at, item.name), item.about.label
        if (not at and item.name in IDLE) or item.kind == "file":
            continue
        if item.kind == "section":
            yield from _values(draft, item.children, key, within or label)
        elif item.kind == "records":
            for i in range(len(draft.get(key) or ())):
                yield from _values(draft, item.children, (*key, i), f"{label} {i + 1}")
        else:
            value: Any = item.default if draft.get(key) is None else draft.get(key)
            name = f"{within}: {label}" if within and within != label else label
            yield key, (name, shown_setting(item, value) or NOT_SET)


def settings_of(draft: Draft, spec: ModelSpec) -> dict[Key, tuple[str, str]]:
    """The name and the value of each setting that bears on the result, files aside."""
    return dict(_values(draft, describe(spec.settings), (), ""))


def changed_settings(old: Draft, new: Draft, spec: ModelSpec) -> list[tuple[str, str, str]]:
    """The name of each setting that differs, with its old value and its new."""
    before, after = settings_of(old, spec), settings_of(new, spec)
    rows = (
        (name, before.get(key, ("", NOT_SET))[1], after.get(key, ("", NOT_SET))[1])
        for key, (name, _) in (before | after).items()
    )
    return [row for row in rows if row[1] != row[2]]


def changed_series(
    old: Mapping[str, Mapping[int, float]], new: Mapping[str, Mapping[int, float]]
) -> list[str]:
    """A sentence for each yearly series that was added, dropped or changed."""
    sentences = [f"{name}: dropped." for name in old if name not in new]
    for name, after in new.items():
        before = old.get(name, {})
        revised = {
            y: after[y] - value for y, value in before.items() if after.get(y, value) != value
        }
        kinds = {
            "added": after.keys() - before,
            "dropped": before.keys() - after,
            "revised": revised,
        }
        parts = [f"{spans(sorted(years))} {kind}" for kind, years in kinds.items() if years]
        if shares := [abs(change / before[y]) for y, change in revised.items() if before[y]]:
            parts[-1] += f", by up to {100 * max(shares):.2g}%"
        if parts:
            sentences.append(f"{name}: {'; '.join(parts)}.")
    return sentences


def changed_tables(old: Draft, new: Draft, keys: set[Key]) -> list[str]:
    """A sentence for each of these tables that was added, dropped or changed."""
    sentences = []
    for key in sorted(keys, key=str):
        before, after = old.tables.get(key), new.tables.get(key)
        name = str(key[-1]).removesuffix("_file").replace("_", " ").capitalize()
        name += " samples" if key[0] == "samples" else ""
        if before is None or after is None:
            sentences.append(f"{name}: {'added' if after else 'dropped'}.")
        elif before != after:
            gone, come = set(before.rows) - set(after.rows), set(after.rows) - set(before.rows)
            parts = [
                f"{len(rows):,} {kind}" for kind, rows in (("new", come), ("gone", gone)) if rows
            ]
            sentences.append(f"{name}: rows {listed(parts) or 'rearranged'}.")
    return sentences
