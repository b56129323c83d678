"""Write the petrale sole examples' tables from the assessment's Stock Synthesis data file.

Run: python -m scripts.make_petrale petrale_data.ss
The file is models/2023.a034.001 of the Pacific Fishery Management Council's petrale repository.
"""

import sys
from pathlib import Path

import numpy as np

from sra_desktop.datafile.stock_synthesis.parser import FISHERY, DataFile, parse
from sra_desktop.datafile.writer import csv_bytes, sheet_bytes
from sra_desktop.models.integrated.spec import from_stock_synthesis

FOLDER = Path(__file__).resolve().parents[1] / "parfiles"
FIRST_SAMPLE_YEAR = 2003
BY_FLEET = {
    "datafile": "catches",
    "length_file": "lengths",
    "age_file": "ages",
    "age_at_length_file": "ages_at_length",
}


def rounded(cell: str) -> str:
    return f"{round(float(cell), 3):g}" if "." in cell else cell


def yearly(data: DataFile) -> list[list[str]]:
    """Landings of both fleets together, and each survey with its standard errors."""
    surveys = sorted({point.fleet for point in data.indices if point.fitted})
    names = [data.fleets[fleet].name.lower() for fleet in surveys]
    rows = [["year", "catch", *(f"{kind}_{name}" for name in names for kind in ("survey", "se"))]]
    points = {(p.fleet, p.year): (f"{p.value:.0f}", f"{p.error:.3f}") for p in data.indices}
    for year in data.years:
        catch = sum(c.value for c in data.catches if c.fitted and c.year == year)
        cells = (cell for fleet in surveys for cell in points.get((fleet, year), ("", "")))
        rows.append([str(year), f"{catch:.1f}", *cells])
    return rows


def ages(data: DataFile) -> list[list[str]]:
    """The fisheries' ages, sexes pooled, each sample scaled to its input size."""
    by_year: dict[int, np.ndarray] = {}
    for sample in data.ages:
        is_fishery = data.fleets[sample.fleet].type == FISHERY
        if sample.fitted and is_fishery and sample.year >= FIRST_SAMPLE_YEAR:
            by_year[sample.year] = by_year.get(sample.year, 0) + sum(sample.counts().values())
    header = ["year", *(f"{age:g}" for age in data.age_bins[:-1]), f"{data.age_bins[-1]:g}+"]
    return [header, *([str(y), *(f"{n:.1f}" for n in by_year[y])] for y in sorted(by_year))]


if __name__ == "__main__":
    text = Path(sys.argv[1]).read_text(encoding="utf-8")
    for key, sheet in from_stock_synthesis(text).tables.items():
        cells = [[rounded(cell) for cell in row] for row in sheet.rows]
        path = FOLDER / "petrale_sole_by_fleet" / f"{BY_FLEET[key[-1]]}.csv"
        path.write_bytes(sheet_bytes(sheet.edited(sheet.header, cells)))
    found = parse(text)
    (FOLDER / "petrale_sole.csv").write_bytes(csv_bytes(yearly(found)))
    (FOLDER / "petrale_sole_ages.csv").write_bytes(csv_bytes(ages(found)))
