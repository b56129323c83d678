"""The error for anything that the user can mend."""

import difflib
from collections.abc import Iterable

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

    def within(self, file: str, key: Key = ()) -> "InputError":
        """The same error, located in this file and at this setting unless it has its own."""
        return type(self)(self.problem, self.cure, self.file or file, self.place, self.key or key)

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}: {self.problem}. {self.cure}".strip() if where else self.reason


class MissingFileError(InputError):
    """A file that is not there, so that the window can offer to look for it."""
