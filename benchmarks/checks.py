"""How often each check cautions, on sound data and on data made to break it.

Run: python -m benchmarks.checks [STOCKS]. The stocks are practice data from the NumPy baseline.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import sra_desktop
from reference.sra_simulation import Fishery, catches
from sra_desktop.advice.checks.checklist import Checklist, run_checks
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.util.steps import finish

FISHERY = Fishery(
    catches((0, 100), (9, 700), (16, 300), (22, 300), (24, 1200), (29, 1200)),
    30,
    {"recruitment": {"sd": 0.1}, "fit": {"index_variance": 0.0225}},
)
FAULTS = ("none", "catchability", "under-reporting")
BROKEN_YEARS = 7


def stock(folder: Path, seed: int, fault: str) -> Path:
    """In the last years catchability rises 20% a year, or a fifth of the catch is reported."""
    rng = np.random.default_rng([seed, 11])
    _, truth = FISHERY.simulate(folder, rng, egg_ratio=0.3)
    late = np.maximum(np.arange(30) - (29 - BROKEN_YEARS), 0)
    index = truth.biomass_t * rng.lognormal(0, 0.15, 30)
    if fault == "catchability":
        index = index * 1.2**late
    if fault == "under-reporting":
        reported = FISHERY.catch_t * np.where(late > 0, 0.2, 1)
        return replace(FISHERY, catch_t=reported).write(folder, index)
    return FISHERY.write(folder, index)


def checked(parfile: Path, **settings: object) -> Checklist:
    result = sra_desktop.run(sra_desktop.load(parfile, settings=settings))
    return finish(run_checks(result, assessor_for("sra")))


def main(count: int) -> None:
    for fault in FAULTS:
        cautions, names, caught = Counter[str](), {}, 0
        for seed in range(count):
            with tempfile.TemporaryDirectory() as folder:
                parfile = stock(Path(folder), seed, fault)
                tests = 20 if fault == "none" else 0
                checks = checked(parfile, **{"checks.self_tests": tests}).checks
            names |= dict.fromkeys(check.name for check in checks)
            raised = {check.name for check in checks if check.verdict == "caution"}
            cautions.update(raised)
            caught += bool(raised & {"index_fit", "runs_test", "mohn_rho", "mase"})
        counts = ", ".join(f"{name} {cautions[name]}" for name in names)
        print(f"Fault {fault}, of {count}: {counts}; any of the four on the index {caught}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
