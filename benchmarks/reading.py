"""How the time to read a table grows with its size. Run: python -m benchmarks.reading"""

import timeit
from collections.abc import Callable

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile.dated import DatedTable
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.datafile.samples import read_counts
from sra_desktop.datafile.series import read_series

RNG = np.random.default_rng(1)
# Each with its usual number of rows, its header, a maker of rows, and its reader.
TABLES: dict[str, tuple[int, str, Callable[[int], str], Callable[[Sheet], object]]] = {
    "time series, decimal commas": (
        50,
        "year;catch;cpue",
        lambda i: f"{1600 + i};{RNG.uniform(1, 900):.2f};{RNG.random():.4f}".replace(".", ","),
        read_series,
    ),
    "monthly table": (
        240,
        "year,month,effort",
        lambda i: f"{1850 + i // 12},{i % 12 + 1},{RNG.random():.5f}",
        lambda sheet: DatedTable(sheet).amounts("effort"),
    ),
    "single fish": (
        20_000,
        "year,length_cm",
        lambda i: f"{2000 + i % 20},{RNG.normal(60, 9):.1f}",
        lambda sheet: read_counts(sheet, "length_cm"),
    ),
}


def seconds(name: str, rows: int) -> float:
    _, header, row, read = TABLES[name]
    data = "\n".join([header, *map(row, range(rows))]).encode()
    return min(timeit.repeat(lambda: read(sheet_of_bytes(data, name)), number=1, repeat=5))


if __name__ == "__main__":
    for name, (usual, *_) in TABLES.items():
        small, large = seconds(name, usual), seconds(name, 10 * usual)
        print(
            f"{name}: {1000 * small:.1f} ms for {usual:,} rows, and {large / small:.1f} times "
            f"that for ten times as many"
        )
