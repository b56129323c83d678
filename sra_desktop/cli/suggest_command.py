"""The suggest command: a parfile's empty priors, filled in and explained."""

from pathlib import Path

from sra_desktop.cli import output
from sra_desktop.cli.arguments import Arguments
from sra_desktop.core.spec import AnyInputs
from sra_desktop.models import dispatch
from sra_desktop.models.registry import spec_for
from sra_desktop.models.save import save_settings
from sra_desktop.parfile.reader import parse_override, read_parfile
from sra_desktop.parfile.writer import inline_text
from sra_desktop.util.errors import dotted
from sra_desktop.util.formatting import chance


def _p_overfished_before_data(inputs: AnyInputs) -> float | None:
    implied = spec_for(inputs.settings.model).implied_chance
    return implied(inputs) if implied else None


def suggest(arguments: Arguments, out: Path | None) -> int:
    """Print the suggested priors, and write them to `out` if the parfile would then run."""
    settings = dict(map(parse_override, arguments.overrides or []))
    settings |= {"datafile": arguments.data.absolute()} if arguments.data else {}
    draft = dispatch.suggested(dispatch.changed(read_parfile(arguments.parfile), settings))
    p_before_data = _p_overfished_before_data(dispatch.check(draft))
    if out:
        save_settings(draft, out)
    suggestions = [
        {"key": dotted(key), "value": draft.get(key), "reason": reason}
        for key, reason in draft.reasons.items()
    ]
    if arguments.as_json:
        parfile = out and str(out)
        output.print_json(
            {"suggested": suggestions, "p_overfished_before_data": p_before_data, "out": parfile}
        )
        return 0
    lines = [f"{s['key']} = {inline_text(s['value'])}\n    {s['reason']}" for s in suggestions]
    if p_before_data is not None:
        lines.append(
            "\nBefore any data are fitted, these priors and the catches put the chance of being "
            f"overfished at {chance(p_before_data)}."
        )
    last = f'Written. Next: sra-desktop run "{out}"' if out else "Add --out NEW.par to keep them."
    output.print_panels([*lines, last])
    return 0
