"""Write docs/settings.md from the schemas. Run: python scripts/write_settings_reference.py"""

from collections.abc import Iterator
from pathlib import Path

from sra_desktop.core.settings import Setting, describe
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


def tables(heading: str, name: str, settings: tuple[Setting, ...]) -> Iterator[str]:
    if rows := [row(item) for item in settings if not item.children]:
        yield "\n".join(
            [
                f"### {heading}",
                "",
                "| Key | Takes | Default | Meaning |",
                "|---|---|---|---|",
                *rows,
                "",
            ]
        )
    for item in settings:
        key = f"{name}.{item.name}".removeprefix(".")
        if item.children:
            brackets = f"[{key}]" if item.kind == "section" else f"[[{key}]]"
            help_text = f"\n\n{item.about.help}" if item.about.help else ""
            yield from tables(f"`{brackets}` {item.about.label}{help_text}", key, item.children)


def page() -> str:
    parts = [INTRODUCTION]
    for model in MODELS:
        parts.append(f'## `model = "{model}"`\n')
        parts += tables("At the top of the file", "", describe(spec_for(model).settings))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
