"""The error for anything that the user can mend."""

import copy
import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

from sra_desktop.util.formatting import capitalised

Key = tuple[str | int, ...]


def dotted(key: Key) -> str:
    """A setting's name as users see it. Records count from 1: `indices[1].power`."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).removeprefix(".")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for a misspelt word: the nearest known one, or else all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, 1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Use one of: {', '.join(known)}."


class InputError(ValueError):
    """Bad input. Its text is one message that says where, why, and what to do."""

    def __init__(
        self, problem: str, cure: str = "", file: str = "", place: str = "", key: Key = ()
    ) -> None:
        super().__init__(problem, cure, file, place, key)
        self.problem, self.cure, self.file, self.key = problem, cure, file, key
        self.place = place or ("" if file else dotted(key))

    @property
    def reason(self) -> str:
        """The message without its location, for showing at a field."""
        return f"{capitalised(self.problem)}. {self.cure}".strip()

    def within(self, file: str, key: Key = ()) -> Self:
        """The same error, located in this file and at this setting unless it is already."""
        located = copy.copy(self)
        located.file, located.key = self.file or file, self.key or key
        return located

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        problem = f"{where}: {self.problem}" if where else capitalised(self.problem)
        return f"{problem}. {self.cure}".strip()


@contextmanager
def errors_within(file: str) -> Iterator[None]:
    """A block whose InputError is located in this file, unless it names another."""
    try:
        yield
    except InputError as error:
        raise error.within(file) from None


class MissingFileError(InputError):
    """A file that is not there, so that the window can offer to look for it."""


class NotConvergedError(InputError):
    """Advice that is refused because its run has not converged."""


class Question(InputError):
    """A file that can be read in several ways. The setting at `key` says which, from `choices`."""

    question = ""
    choices: tuple[str, ...] = ()  # none, where the answer is a number
    labels: Mapping[str, str] = {}  # how the window words some of them
    former = ""  # the answer that was taken unasked, when a run may have been saved
    mendable = False  # an edit to the table settles it too

    @classmethod
    def asking(
        cls,
        problem: str,
        question: str,
        key: Key,
        choices: Sequence[str],
        former: str = "",
        labels: Mapping[str, str] | None = None,
    ) -> Self:
        shortlist = [*choices[:11], "...", choices[-1]] if len(choices) > 12 else choices
        shown = ", ".join(choice if choice == "..." else f'"{choice}"' for choice in shortlist)
        name = key[-1] if str(key[-1]).isidentifier() else f'"{key[-1]}"'
        cure = f"{question} Under [{dotted(key[:-1])}], set {name}"
        cure += f" to one of: {shown}." if choices else "."
        error = cls(problem, cure)
        error.key, error.question, error.choices = key, question, tuple(choices)
        error.former, error.labels = former, labels or {}
        return error

    @property
    def reason(self) -> str:
        """The problem and the question, without the parfile's syntax."""
        return f"{capitalised(self.problem)}. {self.question}"

    @property
    def option(self) -> str:
        """How to answer on the command line; empty if a heading rules that out."""
        name = dotted(self.key) + ".HEADING" * (len(self.key) == 1)
        return "" if {"=", '"'} & set(name) else f'For one command, add --set "{name}=ANSWER".'

    def at(self, file: str, place: str) -> Self:
        self.file, self.place = file, place
        return self
