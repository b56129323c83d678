"""Write docs/settings.md from the schemas. Run: python scripts/write_settings_reference.py"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from sra_desktop.core.settings import Setting, Settings, describe
from sra_desktop.engine.priors import Prior
from sra_desktop.models.registry import MODELS, spec_for

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
INTRODUCTION = """# Settings

Every key of a [parfile](file-formats.md#parfiles). In brackets are what it takes and, after a
semicolon, its default. Its label in the window follows in bold, unless that only repeats the key.

- Among choices, the default is in bold. A switch shows only its default, true or false.
- An *uncertain* setting takes a number, a range or a distribution. A *year* is an integer, 1–9999.
- A default of *usual* is one of [the usual assumptions](real-stocks.md); the value after "else"
  holds where they are off.
"""
KINDS = {
    "number": "",
    "whole": "integer",
    "flag": "boolean",
    "file": "path",
    "changes": "table of settings",
    "values": "list",
}
SHORTER = {
    r"at least (\S+) and at most ": r"\1–",
    " and ": ", ",
    "at least ": "≥",
    "at most ": "≤",
    "above ": ">",
    "below ": "<",
}
LONGEST_REPEAT = 6  # words of help that are quicker to read again than to follow a link to


def default_of(item: Setting) -> str:
    default = item.default
    if isinstance(default, Prior):
        default = default.low if default.fixed else (default.low, default.high)
    if default and isinstance(default, tuple):
        default = f"[{', '.join(f'{value:g}' for value in default)}]"
    unset = "required" if item.required else item.about.empty
    shown = unset if default in (None, "", (), {}) else str(default).lower().removesuffix(".0")
    if item.about.usual:
        return f"usual, else {shown}" if shown else "usual"
    return shown


def form_of(item: Setting) -> str:
    """What a setting takes, and its default."""
    about, default, limits = item.about, default_of(item), str(item.about.limits)
    if item.kind == "flag" and default in ("true", "false"):
        return default
    for long, short in SHORTER.items():
        limits = re.sub(long, short, limits)
    choices = [f'**"{word}"**' if word == default else f'"{word}"' for word in item.choices]
    kind = ", ".join(choices) or KINDS.get(item.kind, item.kind)
    takes = ", ".join(filter(None, [kind, about.unit, limits])).replace("integer, 1–9999", "year")
    if about.answers:
        takes = ", ".join([*(f'"{word}"' for word, _ in about.answers), f"or {takes}"])
    return "; ".join(filter(None, [takes or "number", "" if default in item.choices else default]))


@dataclass(frozen=True)
class Row:
    """One key of a parfile."""

    key: str
    form: str
    label: str
    help: str
    original: str

    @classmethod
    def of(cls, item: Setting) -> "Row":
        about = item.about
        return cls(item.name, form_of(item), about.label, about.help, about.original)

    def line(self, help: str) -> str:
        repeats_key = self.label.lower() == re.sub(r"_(cm|kg|t)$", "", self.key).replace("_", " ")
        label = "" if repeats_key else f"**{self.label}.**"
        original = f"*Original: {self.original}.*" if self.original else ""
        return " ".join(filter(None, [f"- `{self.key}` ({self.form})", label, help, original]))


@dataclass(frozen=True)
class Table:
    """The keys of one section. Equal tables of several models are printed once."""

    name: str
    label: str
    help: str
    rows: tuple[Row, ...]

    @property
    def heading(self) -> str:
        repeats_name = self.label.lower() == re.split(r"[\[.]", self.name)[-1].strip("]`")
        return self.name if repeats_name else f"{self.name} {self.label}".strip()


@dataclass
class Printer:
    """Prints tables, and links to where a row, or a key's help, was first printed."""

    links: dict[Table, str]
    rows: dict[Row, str] = field(default_factory=dict)
    helps: dict[tuple[str, str], str] = field(default_factory=dict)

    def text(self, table: Table) -> str:
        link, lines, earlier = self.links[table], [], defaultdict(list)
        for row in table.rows:
            is_long = len(row.help.split()) > LONGEST_REPEAT
            if self.rows.setdefault(row, link) != link:
                earlier[self.rows[row]].append(f"`{row.key}`")
            elif (place := self.helps.setdefault((row.key, row.help), link)) != link and is_long:
                lines.append(row.line(f"See {place}."))
            else:
                lines.append(row.line(row.help))
        lines += [f"- As in {place}: {', '.join(keys)}." for place, keys in earlier.items()]
        parts = [f"### {table.heading}", table.help, "\n".join(lines)]
        return "\n\n".join(filter(None, parts)) + "\n"


def tables(top: Table, section: str, settings: tuple[Setting, ...]) -> Iterator[Table]:
    """`top` with the rows of these settings, and then the tables of the sections within them."""
    if rows := tuple(Row.of(item) for item in settings if not item.children):
        yield replace(top, rows=rows)
    for item in settings:
        if item.children:
            key = f"{section}.{item.name}".removeprefix(".")
            name = f"`[{key}]`" if item.kind == "section" else f"`[[{key}]]`"
            yield from tables(
                Table(name, item.about.label, item.about.help, ()), key, item.children
            )


def model_tables(model: str, common: Table) -> list[Table]:
    """A model's tables, with the keys that start every parfile set apart from its own."""
    top, *sections = tables(common, "", describe(spec_for(model).settings))
    further = tuple(row for row in top.rows if row not in common.rows)
    return [common, replace(top, rows=further), *sections] if further else [common, *sections]


def links(in_order: list[Table]) -> dict[Table, str]:
    """A link to each table. As on GitHub, the anchor of a repeated heading is numbered."""
    result, repeats = {}, Counter[str]()
    for table in in_order:
        anchor = re.sub(r"[^\w -]", "", table.heading.lower()).replace(" ", "-")
        suffix = f"-{repeats[anchor]}" if repeats[anchor] else ""
        result[table] = f"[{table.name}](#{anchor}{suffix})"
        repeats[anchor] += 1
    return result


def page() -> str:
    common = next(tables(Table("Top level", "", "", ()), "", describe(Settings)))
    by_model = {model: model_tables(model, common) for model in MODELS}
    by_takers = defaultdict(list)
    for table in dict.fromkeys(table for listed in by_model.values() for table in listed):
        by_takers[tuple(model for model in MODELS if table in by_model[model])].append(table)
    groups = sorted(by_takers, key=lambda takers: (len(takers) < len(MODELS), len(takers) == 1))
    printer = Printer(links([table for takers in groups for table in by_takers[takers]]))
    parts = [INTRODUCTION]
    for takers in groups:
        if len(takers) == len(MODELS):
            parts.append("## For every model\n")
        elif len(takers) > 1:
            parts.append(f"## For {', '.join(f'`{model}`' for model in takers)}\n")
        else:
            shared = [
                printer.links[table]
                for table in by_model[takers[0]]
                if table not in by_takers[takers] + by_takers[tuple(MODELS)]
            ]
            parts.append(f'## `model = "{takers[0]}"`\n\nIt also takes {", ".join(shared)}.\n')
        parts += [printer.text(table) for table in by_takers[takers]]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
