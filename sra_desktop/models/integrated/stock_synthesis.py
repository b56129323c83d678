"""A Stock Synthesis data file as the integrated model's tables, fleet by fleet."""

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
from sra_desktop.models.integrated.biology_settings import MAX_AGES
from sra_desktop.util.errors import Key

_FILES = {LENGTHS: "length_file", AGES: "age_file", AGES_AT_LENGTH: "age_at_length_file"}


def _record(index: series.Index) -> dict[str, Any]:
    kind = "fishery" if index.fleet.type == FISHERY else "survey"
    record = {"column": index.heading, "fleet": index.fleet.name, "kind": kind}
    timing = (
        {} if index.fleet.all_season and index.counts != "recruits" else {"timing": index.timing}
    )
    return record | {"counts": index.counts} | timing


def from_stock_synthesis(text: str) -> Conversion:
    data = parse(text)
    omissions = Omissions(data)
    catches, indices = series.catches(data, omissions), series.indices(data, omissions)
    sheet, roles = series.yearly_table(data, catches, indices)
    aged = list[Sample]()
    tables, observed = dict[Key, Sheet](), [index.fleet for index in indices]
    for kind, name in _FILES.items():
        if samples := compositions.usable(data, kind, omissions):
            tables["samples", name] = compositions.sample_table(data, kind, samples, pooled=False)
            aged += samples if kind != LENGTHS else []
            observed += [data.fleets[i] for i in {sample.fleet for sample in samples}]
    fleets: list[dict[str, Any]] = [
        {"name": catch.fleet.name, "catch_column": catch.heading} for catch in catches
    ]
    surveys = set(observed) - {catch.fleet for catch in catches}
    fleets += [{"name": fleet.name, "survey": True} for fleet in data.fleets if fleet in surveys]
    settings: dict[Key, Any] = {("biology", "max_age"): min(max(data.oldest_age, 2), MAX_AGES)}
    if sd := compositions.usual_ageing_sd(data, aged):
        settings["samples", "ageing_sd_by_age"] = sd
        omissions.of_ageing = "ageing bias, and every ageing error but the most used"
    if aged and data.age_bins[0] > 0:
        settings["samples", "pool_younger"] = True
        settings["samples", "ages"] = [int(age) for age in data.age_bins[[0, -1]]]
    tables[DATAFILE] = replace(sheet, notices=omissions.notices())
    records: dict[Key, Any] = {("fleets",): fleets, ("indices",): list(map(_record, indices))}
    return Conversion(tables, roles, records, settings)
