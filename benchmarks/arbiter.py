"""The integrated model's chains against a slow, independent sampler, on real stocks.

Run: python -m benchmarks.arbiter
The arbiter is sequential Monte Carlo from the prior, which suits only the stocks with no samples.
So the stocks are those with the shortest histories, and any samples are left out. Cobia comes
first, with the original assumptions.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import sra_desktop
from benchmarks.real_stocks import FOLDERS, PUBLIC
from reference.tempered_smc import smc_points
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.models import dispatch
from sra_desktop.models.sra.handoff import as_integrated

STOCKS = 12
COBIA = PUBLIC / "integrated_cobia" / "cobia.par"
NO_SAMPLES = {"samples.age_file": None, "samples.length_file": None}


def inputs_of(parfile):
    if parfile == COBIA:
        return sra_desktop.load(parfile, settings={"assumptions": "original"})
    first = sra_desktop.run(parfile, settings=NO_SAMPLES, method="sir", trials=20_000, threads=1)
    return dispatch.check(as_integrated(first, first.inputs.draft))


def row(parfile):
    inputs = inputs_of(parfile)
    result, model = sra_desktop.run(inputs, threads=1), inputs.data.model
    cells = [parfile.stem, str(result.converged)]
    for points in result.arrays["points"], smc_points(model, 1, 640, 60, 1500):
        ratio = outcomes_of(model, points, 0).pool().stock_ratio[-1]
        low, median, high = np.quantile(ratio, [0.025, 0.5, 0.975])
        cells.append(f"{median:.2f} ({low:.2f} to {high:.2f}); {np.mean(ratio < 0.4):.0%}")
    return f"| {' | '.join(cells)} |"


def main():
    parfiles = [path for folder in FOLDERS for path in sorted(folder.glob("*/*.par"))]
    parfiles.sort(key=lambda path: len(sra_desktop.load(path).data.history.year))
    print("| Stock | Converged | Chains: share of unfished; below 40% | Arbiter |")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for line in pool.map(row, [COBIA, *parfiles[:STOCKS]]):
            print(line, flush=True)


if __name__ == "__main__":
    main()
