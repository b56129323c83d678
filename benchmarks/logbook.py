"""Time and memory to read and check a logbook of a million rows. Needs a Unix.

Run: python -m benchmarks.logbook [FOLDER...], where each folder is another checkout to compare.
"""

import multiprocessing
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.glm import write

REPEATS = 3
# It runs in each checkout, so it may use nothing but the public interface.
LOAD = """
import resource, sys, time
from sra_desktop import load
start = time.process_time()
load(sys.argv[1], settings={"glm.family": "quasi-poisson"})
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.process_time() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)
"""


def write_both(folder: Path) -> None:
    """As clean CSV, and as a European spreadsheet saves it."""
    write(folder)
    text = (folder / "logbook.csv").read_text("utf-8").translate({44: ";", 46: ",", 10: "\r\n"})
    (folder / "semicolons.csv").write_bytes(text.replace("North", "Côte").encode("cp1252"))
    parfile = (folder / "logbook.par").read_text("utf-8").replace("logbook.csv", "semicolons.csv")
    (folder / "semicolons.par").write_text(parfile, "utf-8")


def measure(checkout: Path, parfile: Path) -> tuple[float, float]:
    """Processor seconds, and peak gigabytes."""
    command = [sys.executable, "-c", LOAD, str(parfile)]
    done = subprocess.run(command, cwd=checkout, stdout=subprocess.PIPE, text=True, check=True)
    seconds, gigabytes = map(float, done.stdout.split())
    return seconds, gigabytes


def main() -> None:
    checkouts = [Path(__file__).parents[1], *map(Path, sys.argv[1:])]
    with tempfile.TemporaryDirectory() as name:
        # In a process of its own, since a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_both, args=(Path(name),))
        writer.start()
        writer.join()
        for parfile in sorted(Path(name).glob("*.par")):
            rounds = [[measure(own, parfile) for own in checkouts] for _ in range(REPEATS)]
            for checkout, found in zip(checkouts, zip(*rounds, strict=True), strict=True):
                seconds, gigabytes = min(found)
                print(f"{parfile.stem}, {checkout.name}: {seconds:.1f} s, {gigabytes:.2f} GB")


if __name__ == "__main__":
    main()
