"""Write docs/settings.md from the schemas. Run: python scripts/write_settings_reference.py"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from sra_desktop.core.settings import Setting, Settings, describe
from sra_desktop.engine.priors import Prior
from sra_desktop.models.registry import MODELS, spec_for

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
INTRODUCTION = """# Settings

Every key of a parfile. [File formats](file-formats.md) says how to write them; an *uncertain*
setting takes a number, a range or a distribution. `scripts/write_settings_reference.py` writes
this page from the schemas that the form and the checks use.
"""
KINDS = {
    "whole": "whole number",
    "flag": "true or false",
    "list": "list of numbers",
    "file": "path",
    "changes": "table of settings",
    "values": "list",
}


def row(item: Setting) -> str:
    about, default = item.about, item.default
    kind = ", ".join(f'"{choice}"' for choice in item.choices) or KINDS.get(item.kind, item.kind)
    takes = ", ".join(filter(None, [kind, about.unit, str(about.limits)]))
    if isinstance(default, Prior):
        default = default.low if default.fixed else (default.low, default.high)
    if default and isinstance(default, tuple):
        default = f"[{', '.join(f'{value:g}' for value in default)}]"
    unset = "required" if item.required else about.empty
    shown = unset if default in (None, "", (), {}) else str(default).lower().removesuffix(".0")
    original = f" *Original: {about.original}.*" if about.original else ""
    return f"| `{item.name}` | {takes} | {shown} | **{about.label}.** {about.help}{original} |"


@dataclass(frozen=True)
class Table:
    """The keys of one section. Equal tables of several models are printed once."""

    heading: str
    help: str
    rows: tuple[str, ...]

    def text(self, note: str = "") -> str:
        grid = "\n".join(["| Key | Takes | Default | Meaning |", "|---|---|---|---|", *self.rows])
        preface = f"{self.help} {note}".strip()
        return "\n\n".join(filter(None, [f"### {self.heading}", preface, grid])) + "\n"


def tables(heading: str, help: str, name: str, settings: tuple[Setting, ...]) -> Iterator[Table]:
    """The table of these settings, and then those of the sections within them."""
    if rows := tuple(row(item) for item in settings if not item.children):
        yield Table(heading, help, rows)
    for item in settings:
        key = f"{name}.{item.name}".removeprefix(".")
        if item.children:
            brackets = f"[{key}]" if item.kind == "section" else f"[[{key}]]"
            yield from tables(
                f"`{brackets}` {item.about.label}", item.about.help, key, item.children
            )


def model_tables(model: str, common: Table) -> list[Table]:
    """A model's tables, with the keys that start every parfile set apart from its own."""
    top, *sections = tables("At the top of the file", "", "", describe(spec_for(model).settings))
    further = tuple(line for line in top.rows if line not in common.rows)
    return [common, replace(top, rows=further), *sections] if further else [common, *sections]


def links(shared: list[Table]) -> dict[Table, str]:
    """A link to each table. As on GitHub, the anchor of a repeated heading is numbered."""
    result, repeats = {}, Counter[str]()
    for table in shared:
        anchor = re.sub(r"[^\w -]", "", table.heading.lower()).replace(" ", "-")
        suffix = f"-{repeats[anchor]}" if repeats[anchor] else ""
        result[table] = f"[{table.heading}](#{anchor}{suffix})"
        repeats[anchor] += 1
    return result


def page() -> str:
    common = next(tables("At the top of every file", "", "", describe(Settings)))
    by_model = {model: model_tables(model, common) for model in MODELS}
    uses = Counter(table for listed in by_model.values() for table in listed)
    shared = links([table for table, count in uses.items() if count > 1])
    parts = [INTRODUCTION, "## Shared by several models\n"]
    for table in shared:
        models = [f"`{model}`" for model in MODELS if table in by_model[model]]
        takers = "every model" if len(models) == len(MODELS) else ", ".join(models)
        parts.append(table.text(f"For {takers}."))
    for model, listed in by_model.items():
        parts.append(f'## `model = "{model}"`\n\nIt takes these shared keys, and its own below.\n')
        parts.append("".join(f"- {shared[table]}\n" for table in listed if table in shared))
        parts += [table.text() for table in listed if table not in shared]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
