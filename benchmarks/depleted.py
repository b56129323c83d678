"""Depleted practice stocks of awkward kinds. Run: python -m benchmarks.depleted

Each is fitted by the default method with five seeds. Where a long SIR run converges too, it is an
independent answer: it shares neither the chains nor their change of coordinates.
"""

import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import sra_desktop
from reference.sra_simulation import Fishery, catches
from sra_desktop import Result

NAMES = ("msy_t", "umsy", "egg_ratio", "harvest_ratio")
SIR_TRIALS = 60_000_000
PRECISE = {"fit": {"index_variance": 0.01}}
BOOM_AND_BUST = catches((0, 30), (22, 950), (30, 700), (44, 120))
LONG_LIVED = {
    "biology": {"growth_k": 0.06, "growth_linf_cm": 45, "maturity_length_cm": 34, "max_age": 90},
    "vulnerability": {"age50": 22, "age95": 30},
    "priors": {"msy_t": [30, 600], "umsy": [0.01, 0.1], "survival": [0.94, 0.97]},
}
SHORT_LIVED = {
    "biology": {"growth_k": 0.8, "maturity_length_cm": 60, "max_age": 6},
    "vulnerability": {"age50": 1, "age95": 1.8},
    "priors": {"msy_t": [250, 2000], "umsy": [0.1, 0.6], "survival": [0.35, 0.55]},
}
CLOSURES = catches(
    (0, 0), (3, 0), (20, 1000), (28, 600), (29, 0), (32, 0), (33, 150), (38, 100), (39, 0)
)
# Each with the egg ratio that its truth ends near.
STOCKS = {
    "long-lived": (
        Fishery(catches((0, 50), (8, 1500), (20, 400), (39, 60)), 30, LONG_LIVED | PRECISE),
        0.08,
    ),
    "short-lived": (Fishery(BOOM_AND_BUST, 30, SHORT_LIVED), 0.08),
    "zero catches": (Fishery(CLOSURES, 25, PRECISE), 0.07),
    "autocorrelated": (Fishery(BOOM_AND_BUST, 30, {"recruitment": {"autocorrelation": 0.8}}), 0.05),
    "short index": (Fishery(BOOM_AND_BUST, 10, {"priors": {"msy_t": [100, 10000]}}), 0.08),
    "noisy recruits": (Fishery(BOOM_AND_BUST, 20, {"recruitment": {"sd": 0.9}}), 0.06),
    "90 years": (Fishery(catches((0, 10), (55, 650), (70, 600), (89, 130)), 45, {}), 0.07),
}


def gap(one: Result, other: Result) -> float:
    """The largest difference of means, in posterior standard deviations."""
    pairs = [(one.quantities[name], other.quantities[name]) for name in NAMES]
    return max(abs(a.mean - b.mean) / b.sd for a, b in pairs if b.sd)


def simulated(name: str, folder: Path) -> tuple[Path, SimpleNamespace]:
    fishery, egg_ratio = STOCKS[name]
    return fishery.simulate(folder, np.random.default_rng([3, list(STOCKS).index(name)]), egg_ratio)


def main() -> None:
    for name in sys.argv[1:] or STOCKS:
        with tempfile.TemporaryDirectory() as folder:
            parfile, truth = simulated(name, Path(folder))
            first, *others = results = [sra_desktop.run(parfile, seed=s) for s in range(1, 6)]
            long = sra_desktop.run(parfile, method="sir", trials=SIR_TRIALS, seed=6)
        egg, seconds = first.quantities["egg_ratio"], [result.seconds for result in results]
        check = f"{gap(first, long):.2f} SD" if long.converged else "did not converge"
        print(
            f"{name}: truth {truth.egg_ratio:.3f}, fit {egg.estimate:.3f} ({egg.low:.3f} to "
            f"{egg.high:.3f}); {first.method}, median {np.median(seconds):.1f} s, slowest "
            f"{max(seconds):.1f}, {sum(result.converged for result in results)} of 5 converged; "
            f"seeds differ by {max(gap(first, other) for other in others):.2f} SD; long SIR "
            f"{check} (ESS {long.diagnostics['ess']:.0f})",
            flush=True,
        )


if __name__ == "__main__":
    main()
