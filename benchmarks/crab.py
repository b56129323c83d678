"""Speed, bias and coverage of the monthly crab model. Run: python -m benchmarks.crab"""

import statistics
import tempfile
from pathlib import Path

import numpy as np

import sra_desktop
from reference.crab_simulation import random_truth

CASE = Path(__file__).resolve().parents[1] / "tests/cases/crab_monthly.par"
FISHERIES = 50


def speed() -> None:
    for name, settings in {
        "one start": {"run.starts": 1},
        "all starts": {},
        "with scenarios and the profile": {"run.method": "scenarios"},
    }.items():
        inputs = sra_desktop.load(CASE, settings=settings)
        print(
            f"{name}: {statistics.median(sra_desktop.run(inputs).seconds for _ in range(3)):.2f} s"
        )


def recovery() -> None:
    errors, covered, converged = {}, {}, 0
    for number in range(FISHERIES):
        rng = np.random.default_rng([5, number])
        truth = random_truth(rng)
        with tempfile.TemporaryDirectory() as folder:
            result = sra_desktop.run(truth.write(Path(folder), rng))
        converged += result.converged
        female, male = truth.recent_fishing_mortality()
        for name, true in {
            "growth_linf_cm": truth.linf,
            "recruitment_peak_month": truth.peak,
            "mean_fishing_mortality_female": female,
            "mean_fishing_mortality_male": male,
        }.items():
            found = result.quantities[name]
            true += 12 * round((found.estimate - true) / 12) * ("month" in name)
            error = (
                100 * (found.estimate / true - 1) if "mortality" in name else found.estimate - true
            )
            errors.setdefault(name, []).append(error)
            covered.setdefault(name, []).append(found.low <= true <= found.high)
    print(f"{converged} of {FISHERIES} converged")
    for name, values in errors.items():
        unit = "%" if "mortality" in name else ""
        print(
            f"{name}: bias {np.mean(values):+.2f}{unit}, SD {np.std(values):.2f}{unit}, "
            f"95% intervals cover {np.mean(covered[name]):.0%}"
        )


if __name__ == "__main__":
    speed()
    recovery()
