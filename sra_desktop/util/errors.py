"""The error for anything that the user can mend."""

import copy
import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

Key = tuple[str | int, ...]


def dotted(key: Key) -> str:
    """A setting's name as users see it. Records count from 1: `fit.indices[1].power`."""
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
        return f"{self.problem[:1].upper()}{self.problem[1:]}. {self.cure}".strip()

    def within(self, file: str, key: Key = ()) -> Self:
        """The same error, located in this file and at this setting unless it is already."""
        located = copy.copy(self)
        located.file, located.key = self.file or file, self.key or key
        return located

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.problem}. {self.cure}".strip() if where else self.reason


class MissingFileError(InputError):
    """A file that is not there, so that the window can offer to look for it."""


class NotConvergedError(InputError):
    """Advice that is refused because its run has not converged."""


class EmptyPriorError(InputError):
    """A missing prior that the model can suggest, so that the window can offer to."""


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
        if not {"=", '"'} & set(str(key[-1])):
            cure += f' For one command, add --set "{dotted(key)}=ANSWER".'
        error = cls(problem, cure)
        error.key, error.question, error.choices = key, question, tuple(choices)
        error.former, error.labels = former, labels or {}
        return error

    def at(self, file: str, place: str) -> Self:
        self.file, self.place = file, place
        return self
