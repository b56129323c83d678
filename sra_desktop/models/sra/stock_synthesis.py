"""A Stock Synthesis data file as the SRA's tables: one fleet, and indices of their own kinds."""

from dataclasses import replace
from typing import Any

from sra_desktop.core.inputs import DATAFILE
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Conversion
from sra_desktop.datafile.stock_synthesis import compositions, series
from sra_desktop.datafile.stock_synthesis.compositions import AGES, AGES_AT_LENGTH, LENGTHS
from sra_desktop.datafile.stock_synthesis.omissions import Omissions
from sra_desktop.datafile.stock_synthesis.parser import parse
from sra_desktop.datafile.stock_synthesis.records import FISHERY, Sample
from sra_desktop.models.sra.standard_priors import SAMPLE_BINS, SAMPLE_FISH, SAMPLE_YEARS
from sra_desktop.util.errors import Key
from sra_desktop.util.formatting import listed


def _record(index: series.Index) -> dict[str, Any]:
    kind = "fishery" if index.fleet.type == FISHERY else "survey"
    return {"column": index.heading, "kind": kind, "counts": index.counts, "timing": index.timing}


def from_stock_synthesis(text: str) -> Conversion:
    data = parse(text)
    omissions = Omissions(data)
    catches, indices = series.catches(data, omissions), series.indices(data, omissions)
    sheet, roles = series.yearly_table(data, catches, indices)
    settings: dict[Key, Any] = {}
    if surveys := [index.heading for index in indices if index.fleet.type != FISHERY]:
        omissions.remarks.append(
            f"The file lists {listed(surveys, 12)} among its surveys. Under fit.indices, change "
            "the kind of any that is a fishery's catch rate."
        )
    landing, tables = [catch.fleet for catch in catches], dict[Key, Sheet]()

    def not_landed(sample: Sample) -> str:
        return "" if data.fleets[sample.fleet] in landing else "that are not of the catch"

    for kind, name in (LENGTHS, "length_file"), (AGES, "age_file"):
        if samples := compositions.usable(data, kind, omissions, not_landed):
            tables["samples", name] = compositions.sample_table(data, kind, samples, pooled=True)
    compositions.usable(data, AGES_AT_LENGTH, omissions, lambda _: "for the integrated model alone")
    if tables:  # one vulnerability stands for every fleet, so it cannot fit them closely
        limits = {"last_years": SAMPLE_YEARS, "most_fish": SAMPLE_FISH, "pooled_bins": SAMPLE_BINS}
        settings |= {("samples", name): limit for name, limit in limits.items()}
    if ("samples", "age_file") in tables and data.age_bins[0] > 1:
        settings["samples", "min_age"] = int(data.age_bins[0])
    tables[DATAFILE] = replace(sheet, notices=omissions.notices())
    return Conversion(tables, roles, {("fit", "indices"): list(map(_record, indices))}, settings)
