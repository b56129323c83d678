"""The commands that write a parfile: `import`, `suggest` and `evaluate --adopt`."""

import os
from pathlib import Path
from typing import Any

import sra_desktop
from sra_desktop.advice.strategies.adopted import ADOPTED, adopting
from sra_desktop.api import EvaluationOutcome
from sra_desktop.cli.printing import print_json, print_panels
from sra_desktop.core.inputs import DATAFILE, Document
from sra_desktop.models import dispatch, save
from sra_desktop.models.registry import spec_for
from sra_desktop.models.tables import what_was_read
from sra_desktop.models.yearly.tables import described
from sra_desktop.parfile.reader import inline_text, parse_override, read_parfile
from sra_desktop.util.errors import InputError, dotted
from sra_desktop.util.formatting import chance


def evaluate_and_adopt(parfile: Path, number: int, **options: Any) -> EvaluationOutcome:
    """Test the procedures, and write the one of this number into the parfile as in force."""
    if (draft := read_parfile(parfile)).get(ADOPTED):
        cure = "To replace it and its history, delete [adopted] first."
        raise InputError("a rule is already in force", cure, str(parfile))
    outcome = sra_desktop.evaluate(parfile, **options)
    if not 1 <= number <= len(tested := outcome.strategies.strategies):
        cure = f"Give a number from 1 to {len(tested)}."
        raise InputError(f"there is no procedure {number}", cure, place="--adopt")
    document = Document(dispatch.with_every_table(draft))
    document.edit(adopting(document.draft, outcome.strategies, tested[number - 1]))
    save.save(document, parfile)
    return outcome


def suggest(
    parfile: Path, out: Path | None, data: Path | None, overrides: list[str], as_json: bool
) -> None:
    changes = dict(map(parse_override, overrides))
    changes |= {"datafile": data.absolute()} if data else {}
    draft = dispatch.suggested(dispatch.changed(read_parfile(parfile), changes))
    inputs = dispatch.check(draft)
    implied_chance = spec_for(inputs.settings.model).implied_chance
    p_before_data = implied_chance(inputs) if implied_chance else None
    if out:
        save.save_settings(draft, out)
    reasons = draft.reasons.items()
    suggestions = [{"key": dotted(k), "value": draft.get(k), "reason": why} for k, why in reasons]
    if as_json:
        before_data = {"p_overfished_before_data": p_before_data}
        print_json({"suggested": suggestions, **before_data, "out": out and str(out)})
        return
    lines = [f"{s['key']} = {inline_text(s['value'])}\n    {s['reason']}" for s in suggestions]
    if p_before_data is not None:
        lines.append(
            "\nBefore any data are fitted, these priors and the catches put the chance of being "
            f"overfished at {chance(p_before_data)}."
        )
    last = f'Written. Next: sra-desktop run "{out}"' if out else "Add --out NEW.par to keep them."
    print_panels([*lines, last])


def import_table(datafile: Path, model: str, out: Path | None, overrides: list[str]) -> None:
    if out and (out.suffix.lower() != ".par" or os.path.lexists(out)):
        cure = "Give a new name that ends in .par."
        raise InputError("no new parfile can be started under this name", cure, str(out))
    spec = spec_for(model)
    start = {"name": datafile.stem.replace("_", " ").capitalize(), "datafile": datafile.absolute()}
    draft = described(dispatch.changed(save.new_draft(model), start), afresh=True)
    draft = dispatch.changed(draft, dict(map(parse_override, overrides)))
    draft = dispatch.with_every_table(draft)
    table = spec.tables[0]
    table.draw(draft)  # raises whatever the preview would ask
    lines = what_was_read(draft)
    lines += table.notices(draft) if table.notices else draft.tables[DATAFILE].notices
    if out:
        save.save(Document(spec.begin(draft)), out)
        lines.append(f"Wrote {out}. Complete its settings, such as the biology, and then run it.")
    print_panels(lines)
