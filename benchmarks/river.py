"""Speed, bias and coverage of the river-flow model.

Run: python -m benchmarks.river [speed | short [FISHERIES] | long [FISHERIES]]

The two recovery studies see the same fisheries, through a short record and through a long one.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import sra_desktop
from reference.river_simulation import LONG, SHORT, random_truth
from sra_desktop.core.spec import AnyInputs
from sra_desktop.engine.river.history import new_sampling
from sra_desktop.models.dispatch import start

EXAMPLE = Path(__file__).parents[1] / "parfiles/queensland_practice/fitzroy_barramundi.par"
FISHERIES, YEARS, AGES = 20, 60, 32


def timed(name: str, work: Callable[[], object], repeats: int) -> None:
    work()
    walls, cpus = [], []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    wall, cpu = (1000 * statistics.median(times) for times in (walls, cpus))
    print(f"{name}: {wall:,.1f} ms ({cpu:,.1f} ms of CPU)")


def slowest_stop(inputs: AnyInputs) -> float:
    """Stopping at ten points of a run. It counts the wait for a snapshot, and the result."""
    slowest = 0.0
    for progress in np.linspace(0.05, 0.92, 10):
        run = start(inputs, 2)
        while next(run).progress < progress:
            pass
        began, snapshot = time.perf_counter(), next(run)
        run.close()
        snapshot.result()
        slowest = max(slowest, time.perf_counter() - began)
    return slowest


def speed() -> None:
    inputs = sra_desktop.load(EXAMPLE)
    fishery, months = inputs.data.fishery, 12 * YEARS
    point, whole = fishery.starts(1, 1)[0], fishery.history
    history = replace(
        whole, catch_t=whole.catch_t[:months], discharge_ml=whole.discharge_ml[:months]
    )
    every = new_sampling(np.arange(months), len(history.stock.fish.legal), AGES, (0, months - 1))
    timed("60 years, 32 ages apart in every month", lambda: history.run(point, every), 21)
    timed("60 years, ages pooled", lambda: history.run(point), 21)
    timed("the example's likelihood", lambda: fishery.residuals(point), 21)
    timed("the example's fit", lambda: sra_desktop.run(inputs, method="fit", threads=2), 3)
    timed("the example's fit and futures", lambda: sra_desktop.run(inputs, threads=2), 3)
    print(f"the slowest Stop: {1000 * slowest_stop(inputs):.0f} ms")


def recovery(fisheries: int, years: tuple[int, int]) -> None:
    errors, covered, converged, realised = {}, {}, 0, []
    for number in range(fisheries):
        rng = np.random.default_rng([9, number])
        truth = random_truth(rng)
        with tempfile.TemporaryDirectory() as folder:
            parfile = truth.write(Path(folder), rng, years)
            result = sra_desktop.run(parfile, method="fit", threads=1)
        history = result.inputs.data.fishery.history
        fitted = history.fitted_years + len(truth.errors) - history.years
        realised.append(100 * (truth.realised_effects(fitted) / truth.effects - 1))
        converged += result.converged
        for name, true in {
            "unfished_recruits": truth.r0,
            "summer_effect": truth.summer,
            "spring_effect": truth.spring,
            "egg_ratio_now": truth.past["egg_ratio"][-1],
        }.items():
            found = result.quantities[name]
            errors.setdefault(name, []).append(100 * (found.estimate / true - 1))
            covered.setdefault(name, []).append(found.low <= true <= found.high)
    print(f"{years[0]} years of catch rates, {years[1]} of samples: {converged} converged")
    for name, values in errors.items():
        print(
            f"{name}: median error {np.median(values):+.1f}%, mean {np.mean(values):+.1f}%, "
            f"SD {np.std(values):.1f}%, 95% intervals cover {sum(covered[name])} of {fisheries}"
        )
    print(
        "knowing the fitted years' recruits exactly, the effects' median errors would be "
        f"{np.median(realised, axis=0).round(1)}%, "
        f"and their means {np.mean(realised, axis=0).round(1)}%"
    )


if __name__ == "__main__":
    asked, count = sys.argv[1:2] or ["speed", "short", "long"], sys.argv[2:] or [FISHERIES]
    if "speed" in asked:
        speed()
    for name, years in {"short": SHORT, "long": LONG}.items():
        if name in asked:
            recovery(int(count[0]), years)
