"""Settings in a reader's words, and not a parfile's."""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from sra_desktop.core.settings import Section, Setting, describe
from sra_desktop.engine.priors import Prior
from sra_desktop.parfile.writer import inline_text

_KEY = re.compile(
    r"(?<![\w./\\-])[a-z_]+(?:\[\d+\])?(?:\.[a-z_0-9]+(?:\[\d+\])?)+|\[\[?[a-z_.]+\]\]?"
)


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


def shown_setting(item: Setting, value: Any) -> str:
    """A setting's value with its unit; empty if it has none."""
    if value in (None, "", (), [], {}):
        return ""
    is_range = item.kind == "uncertain" and isinstance(value, list)
    text = " to ".join(map(_shown, value)) if is_range else _shown(value)
    unit = "year" if (text, item.about.unit) == ("1", "years") else item.about.unit
    return f"{text} {unit}".strip()


def _labels(settings: tuple[Setting, ...], at: str) -> Iterator[tuple[str, str]]:
    for item in settings:
        yield at + item.name, item.about.label
        yield from _labels(item.children, f"{at}{item.name}.")


@functools.cache
def labels_by_key(schema: type[Section]) -> dict[str, str]:
    return dict(_labels(describe(schema), ""))


def without_keys(text: str, schema: type[Section], verbatim: Sequence[str] = ()) -> str:
    """The text with each dotted key, and each [section], called what the form calls it.

    Keys within any of `verbatim` are left as they are.
    """
    spans = [found.span() for own in verbatim for found in re.finditer(re.escape(own), text)]

    def named(match: re.Match[str]) -> str:
        label = labels_by_key(schema).get(re.sub(r"\[\d+\]|[][]", "", match[0]))
        is_own = any(start <= match.start() and match.end() <= end for start, end in spans)
        return f"“{label}”" if label and not is_own else match[0]

    def unless_repeated(match: re.Match[str]) -> str:
        return "" if match.string[: match.start()].endswith(match[1]) else match[0]

    return re.sub(r" \(“([^”]+)”\)", unless_repeated, _KEY.sub(named, text))
