"""The speed of packages of measures and of a plan. Run: python -m benchmarks.measures"""

import statistics
import time
from dataclasses import replace
from pathlib import Path

import psutil

import sra_desktop
from sra_desktop.advice.measures.packages import PackageTrial
from sra_desktop.assessment.estimates import evenly
from sra_desktop.core.measure_settings import Measure, Package
from sra_desktop.core.result import Result
from sra_desktop.models.dispatch import assessor_for

PARFILES = Path(__file__).resolve().parents[1] / "parfiles"
SEEDS = range(1, 6)
STOCKS = (
    "nt_practice/golden_snapper.par",
    "queensland_practice/gulf_barramundi.par",
    "queensland_practice/fitzroy_barramundi.par",
)


def thinned(result: Result, count: int) -> Result:
    """An SRA's result with only so many draws to project."""
    places = evenly(len(result.arrays["draws_trial"]), count)
    stored = {
        name: a[..., places] for name, a in result.arrays.items() if name.startswith("draws_")
    }
    return replace(result, arrays={**result.arrays, **stored})


def package_seconds(result: Result) -> float:
    trial = PackageTrial(result, assessor_for(result.model))
    bag_limit = 2 if result.model == "sra" else None
    measure = Measure(bag_limit=bag_limit, min_length_cm=61, closed_share=0.3)
    began = time.perf_counter()
    trial.outcome(Package(measures=(measure,)))
    return time.perf_counter() - began


def plan_seconds(result: Result) -> float:
    began = time.perf_counter()
    sra_desktop.plan(result)
    return time.perf_counter() - began


def report(name: str, seconds: list[float]) -> None:
    print(f"{name}: median {statistics.median(seconds):.3f} s, slowest {max(seconds):.3f} s")


def main() -> None:
    for stock in STOCKS:
        settings = {"projection.years": 30}
        results = [sra_desktop.run(PARFILES / stock, seed=n, settings=settings) for n in SEEDS]
        if results[0].model == "sra":
            report("A package on 1,000 draws", [package_seconds(thinned(r, 1000)) for r in results])
        report(f"{stock}: a package on every draw", list(map(package_seconds, results)))
        if results[0].model != "river-flow":
            report(f"{stock}: a plan", list(map(plan_seconds, results)))
        print(f"memory: {psutil.Process().memory_info().rss / 1e6:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
