"""Write docs/settings.md from the schemas. Run: python scripts/write_settings_reference.py"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from sra_desktop.core.settings import Setting, Settings, describe
from sra_desktop.engine.priors import Prior
from sra_desktop.models.registry import MODELS, spec_for

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
INTRODUCTION = """# Settings

Every key of a parfile, with its label in the window. In brackets are what it takes and, after a
semicolon, its default. [File formats](file-formats.md) says how to write them; an *uncertain*
setting takes a number, a range or a distribution. A default of *usual* is one of
[the usual assumptions](real-stocks.md); the value after it holds where they are off.
`scripts/write_settings_reference.py` writes this page from the program's own schemas.
"""
KINDS = {
    "number": "",
    "whole": "integer",
    "flag": "boolean",
    "file": "path",
    "changes": "table of settings",
    "values": "list",
}


def row(item: Setting) -> str:
    about, default = item.about, item.default
    kind = ", ".join(f'"{choice}"' for choice in item.choices) or KINDS.get(item.kind, item.kind)
    limits = re.sub(r"at least (\S+) and at most ", r"\1–", str(about.limits))
    takes = ", ".join(filter(None, [kind, about.unit, limits.replace("at least ", "≥")]))
    if isinstance(default, Prior):
        default = default.low if default.fixed else (default.low, default.high)
    if default and isinstance(default, tuple):
        default = f"[{', '.join(f'{value:g}' for value in default)}]"
    unset = "required" if item.required else about.empty
    shown = unset if default in (None, "", (), {}) else str(default).lower().removesuffix(".0")
    if about.answers:
        takes = ", ".join([*(f'"{word}"' for word, _ in about.answers), f"or {takes}"])
    if about.usual:
        shown = f"usual; else {shown}" if shown else "usual"
    original = f" *Original: {about.original}.*" if about.original else ""
    form = "; ".join(filter(None, [takes or "number", shown]))
    return f"- `{item.name}` ({form}) **{about.label}.** {about.help}{original}".rstrip()


@dataclass(frozen=True)
class Table:
    """The keys of one section. Equal tables of several models are printed once."""

    heading: str
    help: str
    rows: tuple[str, ...]

    def text(self, printed: dict[str, str], link: str, note: str = "") -> str:
        """The table. Rows that are already `printed` are only named, with a link to their place."""
        new, earlier = [], defaultdict(list)
        for line in self.rows:
            if printed.setdefault(line, link) == link:
                new.append(line)
            else:
                earlier[printed[line]].append(line.split()[1])
        preface = f"{self.help} {note}".strip()
        others = [f"- As in {place}: {', '.join(keys)}." for place, keys in earlier.items()]
        parts = [f"### {self.heading}", preface, "\n".join([*new, *others])]
        return "\n\n".join(filter(None, parts)) + "\n"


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


def links(in_order: list[Table]) -> dict[Table, str]:
    """A link to each table. As on GitHub, the anchor of a repeated heading is numbered."""
    result, repeats = {}, Counter[str]()
    for table in in_order:
        anchor = re.sub(r"[^\w -]", "", table.heading.lower()).replace(" ", "-")
        suffix = f"-{repeats[anchor]}" if repeats[anchor] else ""
        result[table] = f"[{table.heading}](#{anchor}{suffix})"
        repeats[anchor] += 1
    return result


def page() -> str:
    common = next(tables("At the top of every file", "", "", describe(Settings)))
    by_model = {model: model_tables(model, common) for model in MODELS}
    uses = Counter(table for listed in by_model.values() for table in listed)
    shared = [table for table, count in uses.items() if count > 1]
    link = links([*shared, *(table for table in uses if table not in shared)])
    parts, printed = [INTRODUCTION, "## Shared by several models\n"], dict[str, str]()
    for table in shared:
        models = [f"`{model}`" for model in MODELS if table in by_model[model]]
        takers = "every model" if len(models) == len(MODELS) else ", ".join(models)
        parts.append(table.text(printed, link[table], f"For {takers}."))
    for model, listed in by_model.items():
        parts.append(f'## `model = "{model}"`\n\nIt takes these shared keys, and its own below.\n')
        parts.append("".join(f"- {link[table]}\n" for table in listed if table in shared))
        parts += [table.text(printed, link[table]) for table in listed if table not in shared]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
