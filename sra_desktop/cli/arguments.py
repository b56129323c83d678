"""The arguments that the commands on one parfile share, and the exit statuses."""

from dataclasses import dataclass
from pathlib import Path

BAD_INPUT, NOT_CONVERGED = 2, 3


@dataclass(frozen=True)
class Arguments:
    parfile: Path
    data: Path | None
    method: str | None
    trials: int | None
    seed: int | None
    threads: int | None
    overrides: list[str] | None
    as_json: bool
