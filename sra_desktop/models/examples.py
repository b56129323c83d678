"""The examples that ship with the program."""

import functools
import itertools
from dataclasses import dataclass, replace
from pathlib import Path

from sra_desktop.core.inputs import Draft
from sra_desktop.models.registry import MODELS
from sra_desktop.models.save import open_draft
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.util.resources import shipped

KINDS = REAL, PRACTICE, PUBLISHED = (
    "Real stocks: one click runs them",
    "Practice data: not assessments of real stocks",
    "Published parameters: nothing is fitted",
)


@dataclass(frozen=True)
class Example:
    path: Path
    name: str
    blurb: str  # the parfile's first comment
    practice: bool
    model: str

    @property
    def kind(self) -> str:
        if self.practice:
            return PRACTICE
        return PUBLISHED if self.path.parent.name == "published" else REAL

    def copy(self) -> Draft:
        """The example as a draft with no place on disk, so that saving leaves the original."""
        return replace(open_draft(self.path), path=None)


def _example(path: Path) -> Example:
    draft = read_parfile(path)
    blurb = next((line[1:].strip() for line in draft.text.splitlines() if line[:1] == "#"), "")
    practice = bool(draft.get(("practice_data",)))
    return Example(path, draft.get(("name",)), blurb, practice, draft.get(("model",)))


def _family(model: str) -> str:
    return MODELS[model].module.split(".")[0]


@functools.cache
def examples() -> tuple[Example, ...]:
    """The examples, in order of kind and then of family of models."""
    unsorted = map(_example, sorted(shipped("parfiles").rglob("*.par")))
    order = [_family(model) for model in MODELS]
    return tuple(
        sorted(unsorted, key=lambda e: (KINDS.index(e.kind), order.index(_family(e.model))))
    )


def shelves() -> dict[str, list[list[Example]]]:
    """The examples by kind, and then by family of models."""
    return {
        kind: [list(shelf) for _, shelf in itertools.groupby(of_kind, lambda e: _family(e.model))]
        for kind, of_kind in itertools.groupby(examples(), lambda e: e.kind)
    }
