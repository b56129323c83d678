"""Time and memory of a CPUE standardisation of a million rows. Run: python -m benchmarks.glm

Each family is a fresh `sra-desktop run`, so start-up and reading are included. Needs a Unix.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from reference.logbook_simulation import improving_fleet, write_columns

ROWS, FISHERS, YEARS = 1_000_000, 1000, 30
FAMILIES = ("lognormal", "gamma", "quasi-poisson", "quasi-negative-binomial")
PARFILE = """format = 1
model = "cpue-standardisation"
datafile = "logbook.csv"

[glm]
terms = [
    { column = "fisher" },
    { column = "month" },
    { column = "region" },
    { column = "month:region" },
    { column = "depth_m", kind = "continuous", degree = 2 },
    { column = "date", kind = "lunar" },
]
"""


def write(folder: Path) -> None:
    columns, truth = improving_fleet(np.random.default_rng(1), ROWS, FISHERS, YEARS)
    columns["weight"] = columns["catch"] + 0.5  # for the families that take no zeros
    write_columns(folder / "logbook.csv", columns)
    np.save(folder / "truth.npy", truth)
    (folder / "logbook.par").write_text(PARFILE, encoding="utf-8")


def measure(folder: Path, family: str) -> None:
    counts = family.startswith("quasi")
    command = [sys.executable, "-m", "sra_desktop", "run", str(folder / "logbook.par"), "--json"]
    command += ["--set", f'glm.family="{family}"']
    command += [] if counts else ["--set", 'columns.catch="weight"']
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - start
    gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    error = np.abs(result["series"]["cpue"]["estimate"] / np.load(folder / "truth.npy") - 1).max()
    print(
        f"{family}: {seconds:.1f} s, of which fitting {result['seconds']:.1f} s; "
        f"{gigabytes:.2f} GB; converged {result['converged']}"
        + f"; index within {error:.1%} of the truth"
        * counts
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        # In a process of its own, since a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write, args=(Path(name),))
        writer.start()
        writer.join()
        for family in FAMILIES:
            measure(Path(name), family)


if __name__ == "__main__":
    main()
