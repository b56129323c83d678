"""A parfile and its tables while they are being edited, with undo."""

from collections.abc import Callable

from sra_desktop.core.inputs import Draft

UNDO_STEPS = 500


class Document:
    def __init__(self, draft: Draft, saved: Draft | None = None) -> None:
        """A document of this draft. `saved` is what is on disk, if that differs."""
        self.draft, self.saved = draft, saved or draft
        self._done: list[Draft] = []
        self._undone: list[Draft] = []
        self._gesture: object = None

    @property
    def modified(self) -> bool:
        return self.draft != self.saved

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def edit(self, draft: Draft, gesture: object = None) -> bool:
        """Take a new draft, and return whether anything changed.

        Edits of one gesture, such as typing a number, undo as one.
        """
        if draft == self.draft:
            return False
        if gesture is None or gesture != self._gesture:
            self._done = [*self._done[1 - UNDO_STEPS :], self.draft]
        self.draft, self._undone, self._gesture = draft, [], gesture
        return True

    def end_gesture(self) -> None:
        self._gesture = None

    def undo(self) -> None:
        self._step(self._done, self._undone)

    def redo(self) -> None:
        self._step(self._undone, self._done)

    def _step(self, source: list[Draft], other: list[Draft]) -> None:
        if source:
            other.append(self.draft)
            self.draft, self._gesture = source.pop(), None

    def mark_saved(self, move: Callable[[Draft], Draft]) -> None:
        """Note a save. `move` gives any draft its place and file names, so undo still works."""
        self.saved = self.draft = move(self.draft)
        self._done, self._undone = list(map(move, self._done)), list(map(move, self._undone))
        self._gesture = None
