"""The integrated model's speed, and whether each practice stock converges.

Run: python -m benchmarks.integrated [NAME...]
The king threadfin is the design's case: 60 years, 2 fleets and about 60 unknowns.
"""

import sys
import time

import sra_desktop
from reference.integrated_simulation import FOLDER, STOCKS


def main() -> None:
    print(
        "| Stock | Unknowns | Method | Seconds | CPU seconds | Trials | ESS | R-hat | Converged |"
    )
    sra_desktop.run(FOLDER / "school_mackerel.par", trials=320)  # to load everything
    for name in sys.argv[1:] or [design.name for design in STOCKS]:
        for method in "best_fit", "mcmc":
            before = time.process_time()
            result = sra_desktop.run(FOLDER / f"{name}.par", method=method, threads=2)
            found, size = result.diagnostics, result.inputs.data.model.parameters.size
            chains = "| |"
            if result.draws:
                trials = result.trials + found["warm_up_trials"]
                chains = f"{trials:,} | {found['ess']:,.0f} | {found['rhat']:.4f}"
            print(
                f"| {name} | {size} | {method} | {result.seconds:.1f} | "
                f"{time.process_time() - before:.1f} | {chains} | {result.converged} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
