"""Opening a parfile or an example, and saving a draft without ever harming the user's originals."""

import functools
import itertools
import os
from collections.abc import Callable, Collection, Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sra_desktop.core.inputs import DATAFILE, Document, Draft, Sheet
from sra_desktop.core.settings import FORMAT
from sra_desktop.datafile.writer import sheet_bytes
from sra_desktop.models.dispatch import named_files, read_table, with_tables
from sra_desktop.models.registry import MODELS, spec_for
from sra_desktop.parfile.reader import locate, parfile_text, read_parfile
from sra_desktop.util.errors import InputError, Key, errors_within
from sra_desktop.util.files import decode, read_bytes, stamp, write_files
from sra_desktop.util.resources import shipped

SLOW_ROWS = 20_000
Renamed = dict[tuple[Key, Path | str], str]  # a table's new file, by its key and its old one

KINDS = REAL, PRACTICE, PUBLISHED = (
    "Real stocks: one click runs them",
    "Practice data: not assessments of real stocks",
    "Published parameters: nothing is fitted",
)


def open_draft(path: Path) -> Draft:
    """A parfile with whichever of its tables can be read. Bad values are left for the form."""
    with errors_within(str(path)):
        return with_tables(read_parfile(path.absolute()))[0]


def new_draft(model: str) -> Draft:
    table = spec_for(model).tables[0]
    values = {"format": FORMAT, "model": model, "name": "New stock", "datafile": "data.csv"}
    return Draft(values, {table.key: Sheet(table.header, ())})


def _source(draft: Draft, name: str) -> Path | None:
    """Where a table's file is. A draft that was never saved has only those named in full."""
    return locate(draft, name) if draft.path or Path(name).is_absolute() else None


def _on_disk(draft: Draft, key: Key) -> Sheet | None:
    """The table as its file now has it. A large one is read again only if its file has changed."""
    source, known = _source(draft, draft.get(key)), draft.tables.get(key)
    when_read = known.stamp if known and len(known.rows) > SLOW_ROWS else None
    if source and when_read and when_read == stamp(source):
        return known
    try:
        return read_table(draft, key) if source else None
    except InputError:
        return None


def _unedited(document: Document, key: Key) -> bool:
    draft, saved = document.draft, document.saved
    return draft.get(key) == saved.get(key) and draft.tables.get(key) == saved.tables.get(key)


def reload_tables(document: Document) -> bool:
    """Take in changes made to the files by other programs, unless the table is edited here too.

    A file that can no longer be read is dropped, so that checking says why. If it has gone
    altogether, the table here may be the last copy, so it stays and counts as unsaved.
    """
    changed = False
    for key, name in named_files(document.draft).items():
        source = _source(document.draft, name)
        if source and _unedited(document, key):
            sheet = _on_disk(document.draft, key)
            if sheet is None and not os.path.lexists(source):
                changed |= key in document.saved.tables
                document.saved = document.saved.with_table(key, None)
            elif sheet != document.draft.tables.get(key):
                document.saved = document.saved.with_table(key, sheet)
                changed |= document.edit(document.draft.with_table(key, sheet))
    return changed


def _parfile_changed(draft: Draft) -> bool:
    try:
        return draft.path is not None and decode(read_bytes(draft.path, 1)) != draft.text
    except InputError:
        return False


def _edited_files(document: Document) -> dict[Key, Path]:
    """The files of the tables whose cells have been edited here, and are not as on disk."""
    draft, saved, files = document.draft, document.saved, {}
    for key, name in named_files(draft).items():
        source, sheet = _source(draft, name), draft.tables.get(key)
        edited = sheet and name == saved.get(key) and not _unedited(document, key)
        if edited and source and os.path.lexists(source) and sheet != _on_disk(draft, key):
            files[key] = source
    return files


def changed_elsewhere(document: Document) -> list[Path]:
    """The files whose changes by another window or program would drop out in a save."""
    draft, saved = document.draft, document.saved
    tables = _edited_files(document).items()
    paths = [path for key, path in tables if _on_disk(saved, key) != saved.tables.get(key)]
    return [draft.path, *paths] if draft.path and _parfile_changed(draft) else paths


def _is_outside(path: Path, parfile: Path) -> bool:
    return not path.resolve().is_relative_to(parfile.parent.resolve())


def _is_rewritable(draft: Draft, key: Key, source: Path) -> bool:
    """Whether writing the table over its file would lose nothing but the old cells."""
    sheet, existing = draft.tables[key], _on_disk(draft, key)
    sharers = (k for k, name in named_files(draft).items() if _source(draft, name) == source)
    alike = all(draft.tables.get(k) == sheet for k in sharers)
    return bool(existing and existing.clean and alike and source.suffix.lower() == ".csv")


def edited_outside(document: Document) -> list[Path]:
    """The files outside the parfile's folder that a save could replace, given leave."""
    draft, tables = document.draft, _edited_files(document).items()
    rewritable = (path for key, path in tables if _is_rewritable(draft, key, path))
    return [path for path in rewritable if draft.path and _is_outside(path, draft.path)]


def _unused_path(parfile: Path, key: Key, taken: Container[Path]) -> Path:
    stem = parfile.stem + ("" if key == DATAFILE else f"_{str(key[-1]).removesuffix('_file')}")
    names = (f"{stem}{f'_{n}' if n > 1 else ''}.csv" for n in itertools.count(1))
    paths = map(parfile.with_name, names)
    return next(path for path in paths if not os.path.lexists(path) and path not in taken)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _mover(path: Path, text: str, renamed: Renamed) -> Callable[[Draft], Draft]:
    """A function that gives a draft this path and text, and its tables their names from there."""
    by_file = {source: name for (_, source), name in renamed.items()}

    def move(draft: Draft) -> Draft:
        moved = replace(draft, path=path, text=text)
        for key, name in named_files(draft).items():
            source = _source(draft, name)
            if (key, source or name) in renamed:
                moved = moved.with_value(key, renamed[key, source or name])
            elif draft.path != path and (source or name) in by_file:  # its record has since moved
                moved = moved.with_value(key, by_file[source or name])
            elif source and (draft.path != path or Path(name).is_absolute()):
                moved = moved.with_value(key, _relative(source, path.parent))
        return moved

    return move


def save_settings(draft: Draft, path: Path) -> None:
    """Write the parfile alone, naming its tables where they are. No other parfile is replaced."""
    path = path.absolute()
    content = parfile_text(_mover(path, draft.text, {})(draft)).encode("utf-8")
    is_same_file = draft.path is not None and path.resolve() == draft.path.resolve()
    if os.path.lexists(path) and not is_same_file and read_bytes(path, 1) != content:
        raise InputError("it exists already", "Choose another name, or delete it.", str(path))
    with suppress(OSError):  # writing will say what is wrong
        path.parent.mkdir(parents=True, exist_ok=True)
    write_files({path: content})


def save(
    document: Document,
    path: Path,
    overwrite: Collection[Path] = (),
    beside: Mapping[Path, bytes] | None = None,
) -> None:
    """Write the parfile, any table that differs from its file, and the files `beside`: all or none.

    A table goes over its own file only if that is clean CSV, within the parfile's folder and just
    as it was last read or written here. The files in `overwrite` need only be clean CSV. Any other
    table gets a new file beside the parfile. So does every table when a parfile is saved under
    another name, or a later edit would change the first assessment too.
    """
    draft, path = document.draft, path.absolute()
    is_copy = draft.path not in (None, path)
    contents: dict[Path, bytes] = {}
    renamed: Renamed = {}
    for key, name in named_files(draft).items():
        sheet, source = draft.tables.get(key), _source(draft, name)
        existing = _on_disk(draft, key)
        current = sheet == existing or (source and source.exists() and _unedited(document, key))
        if sheet is None or (current and not is_copy):
            continue
        known = source and existing == document.saved.tables.get(key)
        allowed = source in overwrite or (source and known and not _is_outside(source, path))
        if not (source and allowed and draft.path == path and _is_rewritable(draft, key, source)):
            target = _unused_path(path, key, contents)
            renamed[key, source or name], source = target.name, target
        contents[source] = sheet_bytes(sheet)
    text = parfile_text(_mover(path, draft.text, renamed)(draft))
    write_files({**contents, **(beside or {}), path: text.encode("utf-8")})
    document.mark_saved(_mover(path, text, renamed))
    for key, name in named_files(document.draft).items():
        # A table is now what its file reads back as, or it would seem to have changed on disk.
        if locate(document.draft, name) in contents and (sheet := _on_disk(document.draft, key)):
            document.saved = document.draft = document.draft.with_table(key, sheet)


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


def _family(model: str) -> str:
    return MODELS[model].module.split(".")[0]


@functools.cache
def examples() -> tuple[Example, ...]:
    """The examples, in order of kind and then of family of models."""
    found = []
    for path in sorted(shipped("parfiles").rglob("*.par")):
        draft = read_parfile(path)
        blurb = next((line[1:].strip() for line in draft.text.splitlines() if line[:1] == "#"), "")
        practice = bool(draft.get(("practice_data",)))
        found.append(Example(path, draft.get(("name",)), blurb, practice, draft.get(("model",))))
    order = [_family(model) for model in MODELS]
    return tuple(sorted(found, key=lambda e: (KINDS.index(e.kind), order.index(_family(e.model)))))


def shelves() -> dict[str, list[list[Example]]]:
    """The examples by kind, and then by family of models."""
    return {
        kind: [list(shelf) for _, shelf in itertools.groupby(of_kind, lambda e: _family(e.model))]
        for kind, of_kind in itertools.groupby(examples(), lambda e: e.kind)
    }
