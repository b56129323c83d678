"""The `import` command: the import preview in words, and a new parfile for the file."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from sra_desktop.cli import output
from sra_desktop.core.document import Document
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.models import dispatch, save
from sra_desktop.models.account import what_was_read
from sra_desktop.models.registry import spec_for
from sra_desktop.models.stock_synthesis import described
from sra_desktop.parfile.reader import parse_override
from sra_desktop.util.errors import InputError


def _draft(path: Path, model: str, overrides: Sequence[str]) -> Draft:
    name = path.stem.replace("_", " ").capitalize()
    draft = dispatch.changed(save.new_draft(model), {"name": name, "datafile": path.absolute()})
    draft = dispatch.changed(described(draft, afresh=True), dict(map(parse_override, overrides)))
    draft, unread = dispatch.with_tables(draft)
    if unread:
        raise unread[0]
    return draft


def import_file(path: Path, model: str, out: Path | None, overrides: Sequence[str]) -> int:
    if out and (out.suffix.lower() != ".par" or os.path.lexists(out)):
        cure = "Give a new name that ends in .par."
        raise InputError("no new parfile can be started under this name", cure, str(out))
    spec, draft = spec_for(model), _draft(path, model, overrides)
    table = spec.tables[0]
    table.draw(draft)  # raises whatever the preview would ask
    lines = what_was_read(draft)
    lines += table.notices(draft) if table.notices else draft.tables[DATAFILE].notices
    if out:
        with contextlib.suppress(InputError):  # some suggestions wait for the biology
            draft = dispatch.suggested(draft)
        save.save(Document(draft), out)
        lines.append(f"Wrote {out}. Complete its settings, such as the biology, and then run it.")
    output.print_panels(lines)
    return 0
