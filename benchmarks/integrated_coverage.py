"""Do the integrated model's MCMC intervals hold the truth?

Run: python -m benchmarks.integrated_coverage [STOCKS [NAME...]]
Each stock is drawn from a practice parfile's own priors, at evenly spaced quantiles of depletion.
It is given data, and fitted with that parfile to an ESS of 400. A right posterior then ranks the
truths uniformly. Every run counts, converged or not. The data come from the same engine, so this
tests the inference and not the equations.
"""

import multiprocessing
import sys

import numpy as np
from scipy.stats import kstest

from benchmarks.capped import capped
from reference.integrated_simulation import STOCKS, simulate
from sra_desktop.core.call import CANNOT_TELL, OVERFISHED
from sra_desktop.models.dispatch import changed, check

FIRST_SEED, MOST_SECONDS = 2000, 75
QUICK = {"run.target_ess": 400, "run.starts": 2}


def trial(design, seed, quantile):
    """Convergence, any call and whether it is wrong, and the ranks of depletion and MSY."""
    draft, truth = simulate(design, seed, prior_quantile=quantile)
    inputs = check(changed(draft, QUICK))
    result, reference = capped(inputs, MOST_SECONDS, threads=1), inputs.data.reference
    if not result.draws:
        return False, False, False, np.nan, np.nan
    ranks = (np.mean(result.draws[name] < truth[name]) for name in (reference.basis, "msy_t"))
    called = result.call not in (None, CANNOT_TELL)
    is_low = truth[reference.basis] < reference.rule.threshold
    return result.converged, called, called and (result.call == OVERFISHED) != is_low, *ranks


def report(name, trials):
    converged, called, wrong, *ranks = np.transpose(trials)
    cells = [name, len(trials), *(f"{count.sum():.0f}" for count in (converged, called, wrong))]
    for rank in ranks:
        held = (f"{np.mean(abs(rank - 0.5) <= share / 2):.0%}" for share in (0.8, 0.95))
        uniform = kstest(rank[~np.isnan(rank)], "uniform").pvalue
        cells.append(f"{', '.join(held)}; mean rank {np.nanmean(rank):.2f}, p {uniform:.2f}")
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    count, everything = int([*sys.argv, 20][1]), []
    print("| Stock | Runs | Converged | Calls | Wrong | Depletion: 80%, 95% held | MSY |")
    with multiprocessing.get_context("spawn").Pool() as pool:
        for design in (d for d in STOCKS if d.name in (sys.argv[2:] or [d.name])):
            trials = pool.starmap(
                trial, [(design, FIRST_SEED + i, (i + 0.5) / count) for i in range(count)], 1
            )
            report(design.name, trials)
            everything += trials
    report("all", everything)


if __name__ == "__main__":
    main()
