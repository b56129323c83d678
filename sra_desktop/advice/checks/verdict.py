"""A check's verdict, and the statistics behind the verdicts."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats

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


def mohn_rho(peeled: ArrayLike, full: ArrayLike) -> float:
    """The mean of (peel - full) / full, each at the peel's last year (Mohn 1999)."""
    return float(np.mean(np.divide(peeled, full) - 1))


def revision_z(peeled: Floats, full: Floats) -> Floats:
    """How far each peel was revised, in SDs of the revision that new data alone should bring.

    Each has rows of estimate, low and high. z = ln(peel / full) / sqrt(var peel - var full), with
    the variances of the logs, and their difference floored at a tenth of the peel's.
    """
    before, after = ((np.log(high / low) / 3.92) ** 2 for _, low, high in (peeled, full))
    sd = np.sqrt(np.maximum(before - after, before / 10))
    return np.asarray(np.log(peeled[0] / full[0]) / sd)


def mase(observed: ArrayLike, forecast: ArrayLike, previous: ArrayLike) -> float:
    """The forecasts' mean absolute log error over that of repeating the previous point."""
    model, naive = (np.abs(np.log(np.divide(observed, p))).mean() for p in (forecast, previous))
    return float(model / naive) if naive else math.inf


def runs_test(residuals: Floats) -> float:
    """The exact chance of so few runs of one sign, or fewer, if their order were random."""
    signs = residuals[residuals != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not (above and below):
        return min(1.0, 2.0 ** (1 - len(signs)))

    def splits(first: int, second: int) -> int:
        """Ways to cut the points above into `first` runs, and those below into `second`."""
        return math.comb(above - 1, first - 1) * math.comb(below - 1, second - 1)

    runs = 1 + int(np.count_nonzero(np.diff(signs)))
    ways = sum(splits(r // 2, r - r // 2) + splits(r - r // 2, r // 2) for r in range(2, runs + 1))
    return ways / math.comb(above + below, above)


def overlap(prior: Floats, posterior: Floats) -> float:
    """The share that two samples have in common, over the tenths of the first. 1 is the same."""
    tenths = np.searchsorted(np.quantile(prior, np.arange(1, 10) / 10), posterior)
    return float(np.minimum(np.bincount(tenths, minlength=10) / len(posterior), 0.1).sum())
