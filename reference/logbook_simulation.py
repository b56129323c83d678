"""Simulated logbooks with known abundance, for the benchmark, the tests and the examples."""

import csv
from pathlib import Path

import numpy as np

from sra_desktop.engine.cpue.design import phase

FIRST_YEAR = 2005


def write_columns(path: Path, columns: dict[str, np.ndarray]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*(values.tolist() for values in columns.values()), strict=True))


def improving_fleet(
    rng: np.random.Generator, rows: int, fishers: int, years: int = 15, shape: float = 2.0
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Better fishers replace worse ones while the stock halves. Also the true index.

    Catches are negative binomial counts.
    """
    abundance = 0.5 ** np.linspace(0, 1, years) * np.exp(rng.normal(0, 0.06, years))
    career = np.linspace(-0.2, 1.2, fishers)
    skill = 0.9 * career + rng.normal(0, 0.2, fishers)
    when = np.sort(rng.random(rows))
    fisher = np.searchsorted(career, when + rng.uniform(-0.3, 0.3, rows)).clip(0, fishers - 1)
    place = (when * years).astype(int)
    date = (FIRST_YEAR - 1970 + place).astype("datetime64[Y]").astype("datetime64[D]")
    date += (when * years % 1 * 365).astype(int)
    month = date.astype("datetime64[M]").astype(int) % 12
    region, depth = rng.integers(3, size=rows), rng.integers(5, 60, rows)
    hours = rng.integers(2, 11, rows)
    log_rate = skill[fisher] + 0.3 * np.cos(month * np.pi / 6) + 0.25 * region
    log_rate += 0.2 * np.cos(phase(date.astype(float))) - ((depth - 30) / 35) ** 2
    mean = 0.8 * hours * abundance[place] * np.exp(log_rate)
    columns = {
        "year": FIRST_YEAR + place,
        "date": date.astype(str),
        "fisher": np.char.add("F", (fisher + 1).astype(str)),
        "region": np.array(["North", "Central", "South"])[region],
        "depth_m": depth,
        "effort": hours,
        "catch": rng.poisson(mean * rng.gamma(shape, 1 / shape, rows)),
    }
    return columns, abundance / abundance.mean()


def serial_depletion(
    rng: np.random.Generator, years: int = 12, trips: int = 12
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each year the fleet opens one grid and leaves another fished down. Also the true stock."""
    stock, rows, total = rng.uniform(95, 105, years + 4), [], []
    stock[:4] *= 0.7 ** np.arange(4, 0, -1)  # these were open before the logbook began
    for year in range(years):
        total.append(stock.mean())
        for grid in range(year, year + 5):
            for days in rng.integers(1, 6, trips):
                catch = days * stock[grid] * rng.gamma(20, 1 / 20)
                rows.append((FIRST_YEAR + year, 1130 + grid, round(catch), days))
            stock[grid] *= 0.7
    names = ("year", "grid", "catch_kg", "effort")
    return dict(zip(names, np.array(rows).T, strict=True)), np.array(total)
