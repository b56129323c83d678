"""The integrated model's speed, and whether each practice stock converges, over five seeds.

Run: python -m benchmarks.integrated [--long] [NAME...]
With --long, one run to eight times the ESS says whether short chains are biased.
"""

import statistics
import sys

import sra_desktop
from reference.integrated_simulation import FOLDER, STOCKS


def main() -> None:
    names = [name for name in sys.argv[1:] if name != "--long"]
    sra_desktop.run(FOLDER / "school_mackerel.par", trials=320)  # to load everything
    for name in names or [design.name for design in STOCKS]:
        parfile = FOLDER / f"{name}.par"
        fit = sra_desktop.run(parfile, method="best_fit")
        results = [sra_desktop.run(parfile, method="mcmc", seed=seed) for seed in range(1, 6)]
        seconds, chances = [r.seconds for r in results], [r.p_overfished for r in results]
        print(
            f"{name}: {fit.inputs.data.model.parameters.size} unknowns; best fit "
            f"{fit.seconds:.1f} s; MCMC median {statistics.median(seconds):.0f} s, slowest "
            f"{max(seconds):.0f}; {sum(r.converged for r in results)} of 5 converged; chance "
            f"overfished {min(chances):.3f} to {max(chances):.3f}",
            flush=True,
        )
        if "--long" in sys.argv:
            long = sra_desktop.run(sra_desktop.load(parfile, settings={"run.target_ess": 8000}))
            print(f"  a long run: {long.p_overfished:.3f}", flush=True)


if __name__ == "__main__":
    main()
