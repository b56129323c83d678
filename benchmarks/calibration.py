"""Simulation-based calibration (Talts et al. 2018). Run: python -m benchmarks.calibration

If truths are drawn from the prior and their data from the model, then a correct posterior ranks
each truth uniformly among its draws, and its 80% intervals cover 80% of the truths.
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

import sra_desktop
from reference.sra_simulation import Fishery, catches

NAMES = ("msy_t", "egg_ratio", "harvest_ratio")
FISHERY = Fishery(catches((0, 30), (14, 750), (20, 700), (29, 350)), 20, {})


@dataclass(frozen=True)
class Study:
    ranks: dict[str, np.ndarray]  # the share of draws below the truth, for each stock
    true_egg_ratios: np.ndarray
    methods: Counter[str]
    converged: int

    def coverage(self, name: str) -> float:
        return float(np.mean(np.abs(self.ranks[name] - 0.5) < 0.4))

    def uniformity(self, name: str) -> float:
        """The Kolmogorov-Smirnov p-value."""
        return float(stats.kstest(self.ranks[name], "uniform").pvalue)


def study(stocks: int, seed: int, method: str = "auto", **settings: object) -> Study:
    ranks, eggs, methods, converged = [], [], Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder:
        for number in range(stocks):
            parfile, truth = FISHERY.simulate(Path(folder), np.random.default_rng([seed, number]))
            inputs = sra_desktop.load(parfile, settings=settings)
            result = sra_desktop.run(inputs, method=method, seed=number)
            ranks.append([np.mean(result.draws[name] < getattr(truth, name)) for name in NAMES])
            eggs.append(truth.egg_ratio)
            methods[result.method] += 1
            converged += result.converged
    return Study(
        dict(zip(NAMES, np.transpose(ranks), strict=True)), np.array(eggs), methods, converged
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=1500)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    found = study(options.stocks, options.seed, options.method)
    print(f"{found.converged} of {options.stocks} converged, by {dict(found.methods)}")
    print("true egg ratios, 5%, 50%, 95%:", np.quantile(found.true_egg_ratios, [0.05, 0.5, 0.95]))
    for name in NAMES:
        tenths = np.histogram(found.ranks[name], 10, (0, 1))[0]
        print(
            f"{name}: 80% intervals cover {found.coverage(name):.1%}; "
            f"ranks by tenth {tenths}, KS p = {found.uniformity(name):.2f}"
        )


if __name__ == "__main__":
    main()
