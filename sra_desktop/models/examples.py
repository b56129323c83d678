"""The examples that ship with the program."""

from dataclasses import dataclass, replace
from pathlib import Path

from sra_desktop.core.inputs import Draft
from sra_desktop.core.shipped import shipped
from sra_desktop.models.registry import MODELS
from sra_desktop.models.saving import open_draft
from sra_desktop.parfile.reading import read_parfile


@dataclass(frozen=True)
class Example:
    path: Path
    name: str
    blurb: str  # the parfile's first comment
    practice: bool
    model: str

    def copy(self) -> Draft:
        """It has no place on disk, so saving cannot change the original."""
        return replace(open_draft(self.path), path=None)


def examples() -> list[Example]:
    """Real stocks first, and then by model."""
    found = []
    for path in sorted(shipped("parfiles").rglob("*.par")):
        draft = read_parfile(path)
        blurb = next((line[1:].strip() for line in draft.text.splitlines() if line[:1] == "#"), "")
        found.append(
            Example(
                path,
                draft.get(("name",)),
                blurb,
                bool(draft.get(("practice_data",))),
                draft.get(("model",)),
            )
        )
    family = {model: entry.module.split(".")[0] for model, entry in MODELS.items()}
    order = list(family.values())
    return sorted(found, key=lambda example: (example.practice, order.index(family[example.model])))
