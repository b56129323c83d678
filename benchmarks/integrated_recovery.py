"""Does the integrated model find a simulated stock's depletion, and do its intervals hold it?

Run: python -m benchmarks.integrated_recovery [FITS [METHOD [STUDY...]]]
Each practice stock is simulated afresh, with new recruitment and data, aiming at a depletion from
15% to 80%; the barramundi's follows from its effort. Every fit counts, converged or not.

The study `reported` has samples in the few years that the reports had, and `yearly` in each of the
last 30. `known` is the first again, with M and any rise in catchability fixed at the truth.
"""

import sys
from dataclasses import replace

import numpy as np

import sra_desktop
from reference.integrated_simulation import STOCKS, simulate
from sra_desktop.models.dispatch import changed, check

FIRST_SEED, SAMPLED_YEARS = 1000, 30
KNOWN = ("biology.natural_mortality", "fleets[1].catchability_increase")


def trial(design, seed, method, study):
    """Rows of truth, estimate, low, high and convergence, for the depletion and MSY."""
    settings = {"run.method": method, "run.starts": 2}
    if study == "yearly":
        years = design.years[-SAMPLED_YEARS:]
        design = replace(design, samples=tuple(replace(s, years=years) for s in design.samples))
    if study == "known":
        settings |= {name: value for name, value in design.truth.items() if name in KNOWN}
    depletion = tuple(np.random.default_rng([seed, 1]).uniform(0.15, 0.8, len(design.depletion)))
    draft, truth = simulate(design, seed, depletion)
    inputs = check(changed(draft, settings))
    result = sra_desktop.run(inputs, threads=1 if method == "best_fit" else None)
    found = ((name, result.quantities[name]) for name in (inputs.data.reference.basis, "msy_t"))
    return [(truth[name], q.estimate, q.low, q.high, result.converged) for name, q in found]


def report(name, trials):
    cells = [name, len(trials), f"{np.sum(np.array(trials)[:, 0, 4]):.0f}"]
    for truth, estimate, low, high, _ in np.transpose(trials, (1, 2, 0)):
        error, held = estimate / truth - 1, (low <= truth) & (truth <= high)
        cells += [f"{np.median(abs(error)):.1%}", f"{np.median(error):+.1%}", f"{held.mean():.0%}"]
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    fits, method = int([*sys.argv, 40][1]), [*sys.argv[2:], "best_fit"][0]
    print(
        "| Stock | Fits | Converged | Depletion: error | bias | held | MSY: error | bias | held |"
    )
    for study in sys.argv[3:] or ("reported", "yearly", "known"):
        everything = []
        for design in STOCKS:
            trials = [trial(design, FIRST_SEED + i, method, study) for i in range(fits)]
            report(design.name, trials)
            everything += trials
        report(f"all, {study}", everything)


if __name__ == "__main__":
    main()
