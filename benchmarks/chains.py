"""The time that each fitted model's example takes to converge by MCMC, over five seeds.

Run: python -m benchmarks.chains [--seeds N] [NAME...]
Each example has a process of its own, so that its peak memory can be told.
"""

import argparse
import multiprocessing
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import sra_desktop
from benchmarks.capped import capped, peak_memory

PARFILES = Path(__file__).resolve().parents[1] / "parfiles"
EXAMPLES = {
    "mackerel": "queensland_practice/school_mackerel.par",
    "threadfin": "queensland_practice/king_threadfin.par",
    "barramundi": "queensland_practice/gulf_barramundi.par",
    "regions": "queensland_practice/threadfin_regions.par",
    "crabs": "nt_practice/mud_crab_3_monthly.par",
    "river": "queensland_practice/fitzroy_barramundi.par",
    "petrale": "petrale_sole_by_fleet/petrale_sole_integrated.par",
}
MOST_SECONDS = 90


def row(name: str, seeds: int) -> str:
    seconds, converged, chances = [], 0, []
    for seed in range(1, seeds + 1):
        settings = {"run.method": "mcmc", "run.seed": seed}
        result = capped(
            sra_desktop.load(PARFILES / EXAMPLES[name], settings=settings), MOST_SECONDS
        )
        seconds.append(result.seconds)
        converged += result.converged
        chances += [] if result.p_overfished is None else [result.p_overfished]
        print(
            f"  {name}, seed {seed}: {result.seconds:.1f} s, {result.trials:,} trials", flush=True
        )
    spread = f"{min(chances):.1%} to {max(chances):.1%}" if chances else ""
    times = f"{statistics.median(seconds):.1f} s | {max(seconds):.1f} s"
    return f"| {name} | {times} | {converged} of {seeds} | {spread} | {peak_memory()} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(EXAMPLES))
    parser.add_argument("--seeds", type=int, default=5)
    asked = parser.parse_args()
    print("| Example | Median | Slowest | Converged | Chance overfished | Memory |")
    for name in asked.names:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(pool.submit(row, name, asked.seeds).result(), flush=True)


if __name__ == "__main__":
    main()
