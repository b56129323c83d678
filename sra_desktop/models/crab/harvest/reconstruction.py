"""The harvest reconstruction's settings, inputs and sums."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.assessment.intervals import exact_series, quantity_of
from sra_desktop.core.inputs import Inputs
from sra_desktop.core.result import Result, summarised
from sra_desktop.core.settings import PlainRun, Section, Settings, Text, setting
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import MONTH_NAMES, DatedTable, month_name
from sra_desktop.datafile.measures import KILOGRAM, measured_position, unit_cells, unit_in
from sra_desktop.datafile.stock_rows import one_series
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab.fishery import weight_kg
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month, smoothed_widths
from sra_desktop.models.crab.harvest.market import Market, market_rows, read_market
from sra_desktop.models.crab.records import MONTHLY_HEADER
from sra_desktop.models.crab.settings import (
    SEXES,
    Effort,
    LegalSizes,
    Weights,
    legal_sizes,
)
from sra_desktop.util.errors import Key
from sra_desktop.util.formatting import listed, rounded
from sra_desktop.util.stopwatch import Stopwatch

MARKET = ("samples", "market_file")
LABELS = {
    "mean_weight_kg": "Mean weight of a crab (kg)",
    "share_female": "Share of females",
    **{f"harvest_{sex}": f"Harvest of {sex}s (crabs)" for sex in SEXES},
    **{f"width_{sex}_cm": f"Smoothed width of {sex}s (cm)" for sex in SEXES},
}


class Samples(Section):
    market_file: Text = setting(
        "Market samples",
        "Single crabs (year, month, sex, width_cm), or monthly means (year, month, "
        "width_female_cm, width_male_cm, share_female).",
        kind="file",
    )


class HarvestSettings(Settings):
    samples: Samples = setting("Samples")
    legal_size: LegalSizes = setting("Legal sizes")
    fishery: Effort = setting("Fishery")
    weight: Weights = setting("Weight at width", more=True)
    run: PlainRun = setting("Run")


@dataclass(frozen=True, eq=False)
class HarvestData:
    step: Integers
    yield_kg: Floats
    effort: Floats
    legal_cm: Floats  # by sex
    market: Market  # by the same months


HarvestInputs = Inputs[HarvestSettings, HarvestData]


def read_logbook(sheet: Sheet) -> tuple[DatedTable, Floats, Floats]:
    """The logbook's table, with its yields in kg and its efforts."""
    table = DatedTable(sheet)
    table.require_months()
    table.require_each_once(unbroken=True)
    landed, effort = (
        table.amounts("yield_kg", "catch_kg", unit=(KILOGRAM, "kg")),
        table.amounts("effort"),
    )
    position = measured_position(sheet, "yield_kg", "catch_kg") or 0
    if not (unit_in(sheet.header[position]) or unit_cells(sheet, position, is_length=False)):
        raise sheet.error(f"{sheet.header[position]} has no unit", "Head it yield_kg or yield_t.")
    cure = "Enter it. A closed month has an effort and a yield of 0."
    table.refuse((landed > 0) & ~(effort > 0), "there is a yield but no effort", cure)
    table.refuse(np.isnan(landed + effort), "the yield or the effort is missing", cure)
    return table, landed, effort


def prepare(
    settings: HarvestSettings, tables: Mapping[Key, Sheet]
) -> tuple[HarvestData, list[str]]:
    table, landed, effort = read_logbook(one_series(tables["datafile",], settings.reading))
    legal = np.array([legal_sizes(settings.legal_size, sex, table.step) for sex in SEXES])
    market, notices = read_market(market_rows(tables[MARKET], settings.reading), table.step, legal)
    if unsampled := sorted(set(range(12)) - set(table.step[np.isfinite(market.share_female)] % 12)):
        months = listed(MONTH_NAMES[month] for month in unsampled)
        notices.append(f"No sample gives the share of females in {months}, so it is interpolated.")
    for sex, sizes, widths in zip(SEXES, legal, market.width_cm, strict=True):
        for size in sorted(set(sizes) - set(sizes[np.isfinite(widths)])):
            notices.append(
                f"No {sex}s were measured under the legal size of {size:g} cm, so widths from "
                f"another size stand in, and those months' numbers may be well out."
            )
    return HarvestData(table.step, landed, effort, legal, market), table.notices() + notices


def _as_datafile(data: HarvestData, harvest: Floats) -> Sheet:
    """The reconstructed harvest as a datafile for the assessment models.

    Its widths are the observed ones: the models are to fit data, not a smoothing of them.
    """
    year, month = np.divmod(data.step, 12)
    columns = (year, month + 1, data.effort, *harvest.round(1), *data.market.width_cm.round(3))
    return sheet_of_columns(
        "reconstructed_harvest.csv", dict(zip(MONTHLY_HEADER, columns, strict=True))
    )


def reconstruct(inputs: HarvestInputs) -> Result:
    clock, data, settings = Stopwatch(), inputs.data, inputs.settings
    year, month = np.divmod(data.step, 12)
    periods = np.cumsum(np.diff(data.legal_cm, prepend=data.legal_cm[:, :1]) != 0, axis=1)
    widths = [
        smoothed_widths(w, year, month, p)
        for w, p in zip(data.market.width_cm, periods, strict=True)
    ]
    share = mean_by_calendar_month(data.market.share_female, month)[month]
    female, male = (
        weight_kg(w, *curve) for w, curve in zip(widths, settings.weight.curves, strict=True)
    )
    weight = share * female + (1 - share) * male
    harvest = data.yield_kg / weight * np.array([share, 1 - share])
    series = {"share_female": share, "mean_weight_kg": weight}
    for sex, numbers, width in zip(SEXES, harvest, widths, strict=True):
        series |= {f"harvest_{sex}": numbers, f"width_{sex}_cm": width}
    totals = {f"harvest_{sex}": numbers.sum() for sex, numbers in zip(SEXES, harvest, strict=True)}
    totals["mean_weight_kg"] = (
        data.yield_kg.sum() / harvest.sum() if harvest.any() else weight.mean()
    )
    result = Result(
        settings.model,
        "reconstruction",
        settings.run.seed,
        True,
        inputs,
        warnings=inputs.notices,
        seconds=clock.seconds,
        quantities={name: quantity_of([total] * 3) for name, total in totals.items()},
        series={
            name: exact_series(data.step, values, monthly=True) for name, values in series.items()
        },
        tables={"reconstructed_harvest": _as_datafile(data, harvest)},
    )
    sampled = np.isfinite(data.market.width_cm).any(axis=0).sum()
    sentences = (
        f"{inputs.name}, {month_name(data.step[0])} to {month_name(data.step[-1])}: the "
        f"{rounded(float(data.yield_kg.sum()) / 1000)} t landed come to "
        f"{rounded(harvest[0].sum())} females and {rounded(harvest[1].sum())} males.",
        f"Market samples cover {sampled} of the {len(month)} months.",
    )
    return summarised(result, sentences)
