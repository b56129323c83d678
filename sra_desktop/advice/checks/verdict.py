"""One line of the checks."""

from dataclasses import dataclass
from typing import Literal

from sra_desktop.core.spec import Drawing

Verdict = Literal["pass", "caution", "too few points"]
TITLES = {
    "convergence": "Convergence",
    "warnings": "The run's own warnings",
    "data_added": "What the data added",
    "index_fit": "Index fit",
    "runs_test": "Runs test",
    "mohn_rho": "Retrospective",
    "mase": "Hindcast",
    "profile": "Profile",
    "self_test": "Self-test",
}


@dataclass(frozen=True)
class Check:
    name: str  # from TITLES
    verdict: Verdict
    value: float | None
    brief: str  # the value in a few words
    finding: str
    remedy: str  # what to do
    panels: tuple[Drawing, ...] = ()

    @property
    def title(self) -> str:
        return TITLES[self.name]


def judged(passed: bool) -> Verdict:
    return "pass" if passed else "caution"


def too_few(name: str, finding: str) -> Check:
    remedy = "This check cannot be made, so do not count it as passed."
    return Check(name, "too few points", None, "", finding, remedy)
