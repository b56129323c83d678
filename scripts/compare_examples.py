"""Every example's JSON, written with one seed, and two such folders compared.

    python -m scripts.compare_examples write FOLDER [PART OF A NAME ...]
    python -m scripts.compare_examples compare FOLDER OTHER

A change that should move no result is guarded by writing a folder before it and after it. The
integrated model's chains are cut short, since they need only take the same steps.
"""

import json
import math
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sra_desktop

PARFILES = Path(__file__).resolve().parents[1] / "parfiles"
FURTHER_METHODS = {"integrated": "best_fit", "crab-monthly": "scenarios", "sra": "deterministic"}
CHAIN_TRIALS = 3200


def runs() -> Iterator[tuple[str, Path, dict[str, Any]]]:
    """Each run's name, parfile and options."""
    for path in sorted(PARFILES.rglob("*.par")):
        values, name = tomllib.loads(path.read_text("utf-8")), f"{path.parent.name}-{path.stem}"
        model, own_method = values["model"], values.get("run", {}).get("method")
        in_chains = model == "integrated" and not own_method
        yield name, path, {"trials": CHAIN_TRIALS} if in_chains else {}
        if model in FURTHER_METHODS and not own_method:
            yield f"{name}-{FURTHER_METHODS[model]}", path, {"method": FURTHER_METHODS[model]}


def write(folder: Path, wanted: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, path, options in runs():
        if not wanted or any(part in name for part in wanted):
            result = sra_desktop.run(path, seed=1, **options)
            (folder / f"{name}.json").write_text(json.dumps(result.to_dict()), "utf-8")
            print(f"{name}: {result.seconds:.1f} s", flush=True)


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """The numbers and texts within a JSON value, by their dotted keys."""
    if not isinstance(value, dict | list):
        yield key, value
        return
    for name, part in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(part, f"{key}.{name}".lstrip("."))


def change(before: Any, after: Any) -> float:
    """The relative change in a number. Any change in a text counts as infinite."""
    if before == after:
        return 0.0
    if not (isinstance(before, int | float) and isinstance(after, int | float)):
        return math.inf
    return abs(after - before) / max(abs(before), abs(after))


def compare(folder: Path, other: Path) -> None:
    for path in sorted(other.glob("*.json")):
        before, after = (
            dict(leaves(json.loads((f / path.name).read_text("utf-8")))) for f in (folder, other)
        )
        keys = before.keys() - {"seconds", "version"}
        changes = {key: change(before[key], after.get(key, "gone")) for key in keys}
        worst = sorted((key for key in keys if changes[key]), key=changes.__getitem__)[::-1]
        print(f"{path.stem}: {len(worst)} of {len(keys)} values differ")
        for key in worst[:4]:
            print(f"    {key}: {before[key]!r} to {after.get(key, 'gone')!r}")


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write(Path(sys.argv[2]), sys.argv[3:])
    else:
        compare(*map(Path, sys.argv[2:4]))
