"""The speed of advice on hake, and a batch on threads against Dask.

Run: python -m benchmarks.advice
"""

import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from distributed import LocalCluster

import sra_desktop
from sra_desktop.advice.checks import refits
from sra_desktop.advice.projections import decision_table
from sra_desktop.batch import executor, run_batch
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.reports.folder import make_report, write_folder
from sra_desktop.util.steps import finish

PARFILES = Path(__file__).resolve().parents[1] / "parfiles"
SRA = assessor_for("sra")


def timed(name: str, work: Callable[[], object], repeats: int = 5) -> None:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    print(f"{name}: median {statistics.median(times):.2f} s, first {times[0]:.2f} s", flush=True)


def on_hake(folder: Path) -> None:
    settings = {"projection.tac_t": np.linspace(0, 380_000, 20), "projection.years": 20}
    hake = PARFILES / "namibian_hake.par"
    result = sra_desktop.run(sra_desktop.load(hake, settings=settings))
    advice = SRA.spec.advice

    def peel() -> None:
        made = finish(refits.run_peels(result, SRA, advice.peeling, 5))
        refits.retrospective(made, advice.peeling)
        refits.hindcast(made, advice.peeling, advice.indices(result))

    def report() -> None:
        fresh = sra_desktop.run(hake)
        write_folder(finish(make_report(fresh, SRA)), folder, [])

    timed(
        "20 catches by 20 years, policies and safe catch",
        lambda: finish(decision_table.project(result, SRA)),
    )
    timed("Retrospective and hindcast", peel)
    timed("The run and its report, with every check and three scenarios", report, 3)


def batches(folder: Path) -> None:
    stocks = shutil.copytree(PARFILES / "nt_practice", folder / "stocks")
    (stocks / "broken.par").write_text('format = 1\nmodel = "sra"\n', encoding="utf-8")
    rows = {}
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        for name, address in ("threads", None), ("Dask", cluster.scheduler_address):
            began = time.perf_counter()
            with executor(None, address) as pool:
                rows[name] = finish(run_batch([stocks], folder / name, pool))
            failed = [Path(row["parfile"]).name for row in rows[name] if "problem" in row]
            seconds = time.perf_counter() - began
            print(f"{len(rows[name])} parfiles on {name}: {seconds:.0f} s; failed: {failed}")
    print(f"The same numbers: {rows['threads'] == rows['Dask']}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        on_hake(Path(scratch, "report"))
        batches(Path(scratch))
