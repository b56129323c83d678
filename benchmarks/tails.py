"""Hamiltonian chains' tails against Metropolis chains'. Run: python -m benchmarks.tails [NAME...]

R-hat can pass a wrong tail. The two kinds of chain share the model and the likelihood, but not
their coordinates, Jacobians or steps. For each stock this gives the share of the Hamiltonian draws
that lie beyond the Metropolis 2.5% and 97.5% points. Errors of 0.4 points are to be expected.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import sra_desktop
from benchmarks import depleted, real_stocks
from benchmarks.speed import COLLAPSE
from sra_desktop.core.inputs import Draft
from sra_desktop.models import dispatch
from sra_desktop.models.save import open_draft

NAMES = ("msy_t", "egg_ratio", "harvest_ratio")


def drafts() -> dict[str, Draft]:
    found = {"collapse": open_draft(COLLAPSE)}
    for name in depleted.STOCKS:
        with tempfile.TemporaryDirectory() as folder:
            found[name] = open_draft(depleted.simulated(name, Path(folder))[0])
    real = sorted(real_stocks.FOLDERS[0].glob("*/*.par"))
    return found | {parfile.stem: open_draft(parfile) for parfile in real}


def main() -> None:
    shares, gaps = [], []
    for name, draft in drafts().items():
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        settings = {"run.method": "mcmc"}
        usual, check = (
            sra_desktop.run(
                dispatch.check(dispatch.changed(draft, settings | {"run.chains": kind}))
            )
            for kind in ("automatic", "metropolis")
        )
        tails = []
        for quantity in NAMES:
            draws, ends = usual.draws[quantity], check.quantities[quantity]
            varies = ends.low < ends.high
            tails += (
                [np.mean(draws < ends.low), np.mean(draws > ends.high)] if varies else [np.nan] * 2
            )
        shares.append(100 * np.array(tails))
        gaps.append(100 * (usual.p_overfished - check.p_overfished))
        print(
            f"{name:22} {shares[-1].round(1)}; chance overfished {usual.p_overfished:.1%} in "
            f"{usual.seconds:.1f} s, against {check.p_overfished:.1%} in {check.seconds:.0f} s"
            + ", not converged"
            * (not (usual.converged and check.converged)),
            flush=True,
        )
    print(f"Low and high tails of {', '.join(NAMES)}, in %: mean {np.nanmean(shares, 0).round(2)}")
    print(f"least {np.nanmin(shares, 0).round(1)}, most {np.nanmax(shares, 0).round(1)}")
    largest = max(gaps, key=abs)
    print(f"Gaps in the chance overfished: mean {np.mean(gaps):+.2f}, largest {largest:+.1f}")


if __name__ == "__main__":
    main()
