"""Speed and memory of the SRA. Run: python -m benchmarks.speed"""

import contextlib
import io
import json
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import sra_desktop
from reference import sra_numpy
from sra_desktop.engine.sra.kernel import simulate

ROOT = Path(__file__).resolve().parents[1]
SPEED, COLLAPSE = ROOT / "tests/cases/speed.par", ROOT / "tests/cases/collapse.par"
HAKE = ROOT / "parfiles/namibian_hake.par"
TRIALS, REPEATS = 4_000_000, 7


def baseline_rate() -> float:
    with threadpool_limits(1), contextlib.redirect_stdout(io.StringIO()) as printed:
        sra_numpy.main(SPEED, "200000")
    return json.loads(printed.getvalue())["trials_per_second"]


def trial_rate(threads: int) -> float:
    """Whole runs: drawing, the model, weighting, resampling and the summaries."""
    return TRIALS / sra_desktop.run(SPEED, method="sir", trials=TRIALS, threads=threads).seconds


def machine_ceiling() -> float:
    """How much faster two threads run the bare kernel than one: what the two cores can give."""
    trials = sra_desktop.load(SPEED).data.trials
    draws = trials.draws(np.arange(40_000))
    natural = trials.natural_parameters(draws.leading)

    def seconds(threads: int) -> float:
        began = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            for _ in range(80):
                pool.submit(simulate, trials.screening_stock, natural, draws.normals)
        return time.perf_counter() - began

    return seconds(1) / seconds(2)


def throughput() -> None:
    """All are measured in turn, so that a busy moment slows them alike."""
    rounds = [
        (baseline_rate(), trial_rate(1), trial_rate(2), machine_ceiling()) for _ in range(REPEATS)
    ]
    baseline, one, two, ceiling = (statistics.median(rates) for rates in zip(*rounds, strict=True))
    print(f"NumPy baseline: {baseline:,.0f} trials/s")
    print(f"one core:       {one:,.0f} trials/s, {one / baseline:.1f} times the baseline")
    print(f"two cores:      {two:,.0f} trials/s, {two / one:.2f} times one core")
    print(f"the bare kernel on two cores: {ceiling:.2f} times one core")


def watched(*arguments: str | Path) -> tuple[float, float]:
    """The seconds and peak megabytes of a whole command."""
    began, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "sra_desktop", "run", *map(str, arguments)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    return time.perf_counter() - began, peak / 1e6


def convergence() -> None:
    hakes = {
        "hake": {},
        "hake, earlier fishing unknown": {"priors.initial_harvest_rate": None},
        "hake, original": {"assumptions": "original"},
        "hake, original, precise index": {"assumptions": "original", "fit.index_variance": 0.01},
    }
    sources = {name: sra_desktop.load(HAKE, settings=settings) for name, settings in hakes.items()}
    for name, source in (sources | {"collapse": COLLAPSE}).items():
        results = [sra_desktop.run(source, seed=seed, threads=2) for seed in range(1, 6)]
        seconds = [result.seconds for result in results]
        print(
            f"{name}: {statistics.median(seconds):.2f} s (slowest {max(seconds):.2f}) by "
            f"{results[0].method}, {sum(r.converged for r in results)} of 5 seeds converged"
        )
    results = [sra_desktop.run(HAKE, seed=seed, threads=1) for seed in range(1, 6)]
    rate = statistics.median(r.quantities["egg_ratio"].ess / r.seconds for r in results)
    print(f"hake on one core: {rate:,.0f} effective draws of the egg ratio a second")


def main() -> None:
    sra_desktop.run(HAKE, method="mcmc")  # loads every kernel
    throughput()
    convergence()
    print(f"ten million trials: {watched(SPEED, '--trials', '10000000')[1]:.0f} MB at most")
    whole = statistics.median(watched(HAKE)[0] for _ in range(5))
    print(f"the whole command on hake, start-up included: {whole:.2f} s")


if __name__ == "__main__":
    main()
