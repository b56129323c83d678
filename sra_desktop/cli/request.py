"""What the commands that run one parfile have in common."""

from dataclasses import dataclass
from pathlib import Path

BAD_INPUT, NOT_CONVERGED = 2, 3


@dataclass(frozen=True)
class Request:
    parfile: Path
    data: Path | None
    method: str | None
    trials: int | None
    seed: int | None
    threads: int | None
    overrides: list[str] | None
    as_json: bool
