"""The harvest reconstruction: its settings, its logbook and market samples, and its sums."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.assessment.estimates import exact_series
from sra_desktop.core.inputs import Inputs
from sra_desktop.core.result import Result, summarised
from sra_desktop.core.settings import PlainRun, ReadingSettings, Section, Settings, Text, setting
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import DatedTable, month_name
from sra_desktop.datafile.dates import MONTH_NAMES
from sra_desktop.datafile.sample_columns import of_the_catch
from sra_desktop.datafile.standing import answers_for
from sra_desktop.datafile.stocks import one_species, species_positions
from sra_desktop.datafile.units import KILOGRAM, measured_position, unit_cells, unit_in
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab.fishery import weight_kg
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month, smoothed_widths
from sra_desktop.models.crab.records import (
    MONTHLY_HEADER,
    dated_table,
    read_widths,
    refuse_millimetres,
    refuse_undersized,
    with_usual_headings,
)
from sra_desktop.models.crab.settings import SEXES, Effort, LegalSizes, Weights, legal_sizes
from sra_desktop.models.one_step import exact_quantities, new_result
from sra_desktop.util.errors import Key
from sra_desktop.util.formatting import listed, rounded

WIDEST_CRAB_CM = 40
NAME = "market_file"
_HEADINGS = ("sex",), ("width_cm", "width"), ("count", "number")
_SEX_OF = {"f": 0, "female": 0, "m": 1, "male": 1}

MARKET = ("samples", "market_file")
LABELS = {
    "mean_weight_kg": "Mean weight of a crab (kg)",
    "share_female": "Share of females",
    **{f"harvest_{sex}": f"Harvest of {sex}s (crabs)" for sex in SEXES},
    **{f"width_{sex}_cm": f"Smoothed width of {sex}s (cm)" for sex in SEXES},
}


@dataclass(frozen=True, eq=False)
class Market:
    """Monthly means, with NaN where there is no sample."""

    width_cm: Floats  # by sex
    share_female: Floats


def _of_single_crabs(table: DatedTable) -> tuple[Floats, Floats]:
    """The mean width by sex, and the share of females, in the month of each row of single crabs."""
    sex = np.array([_SEX_OF.get(cell.lower(), -1) for cell in table.text("sex")])
    table.refuse(sex < 0, "a crab's sex is not F or M", "Correct it, or remove the row.")
    width = read_widths(table, "width_cm", optional=False)
    refuse_millimetres(table, width, WIDEST_CRAB_CM)
    crabs = np.nan_to_num(table.amounts("count", "number", optional=True), nan=1.0)
    month = np.unique(table.step, return_inverse=True)[1]

    def mean(values: Floats, counted: Floats) -> Floats:
        count = np.bincount(month, counted)
        total = np.bincount(month, np.where(counted, counted * values, 0))
        return np.asarray(total / np.where(count, count, np.nan))[month]

    widths = [mean(width, crabs * ((sex == i) & np.isfinite(width))) for i in range(2)]
    return np.array(widths), mean(1.0 * (sex == 0), crabs)


def market_table(sheet: Sheet, reading: ReadingSettings) -> DatedTable:
    """The market samples of the chosen stock. Answers about other columns are for the logbook."""
    sheet = with_usual_headings(sheet, reading, NAME)
    sheet = one_species(sheet, ReadingSettings(stock=reading.stock))
    sex, width, count = (measured_position(sheet, *names) for names in _HEADINGS)
    read = [sex, width, count, *DatedTable(sheet).dating, *species_positions(sheet)]
    free = [i for i in range(len(sheet.header)) if i not in read]
    if sex is not None:  # a row for each crab, and not for each month
        vacant = ["width_cm", "width_mm"] * (width is None) + ["count"] * (count is None)
        sheet = of_the_catch(sheet, NAME, answers_for(reading, NAME), free, vacant)
    return DatedTable(sheet, name=NAME)


def monthly_means(table: DatedTable) -> tuple[Floats, Floats]:
    """The mean width by sex, and the share of females, in each row's month."""
    table.require_months()
    if table.has("sex"):
        return _of_single_crabs(table)
    table.require_each_once(unbroken=False)
    widths = np.array([read_widths(table, f"width_{sex}_cm", optional=False) for sex in SEXES])
    refuse_millimetres(table, widths, WIDEST_CRAB_CM)
    share = table.amounts("share_female", "proportion_female")
    table.refuse(share > 1, "share_female is above 1", "Give 0.4 for 40%.")
    return widths, share


def read_market(table: DatedTable, step: Integers, legal_cm: Floats) -> tuple[Market, list[str]]:
    """The samples laid out by these months, and notices."""
    widths, share = monthly_means(table)
    inside, place = np.isin(table.step, step), np.clip(table.step - step[0], 0, len(step) - 1)
    laid_out = np.full((3, len(step)), np.nan)
    laid_out[:, place[inside]] = np.vstack([widths, share])[:, inside]
    for i, sex in enumerate(SEXES):
        refuse_undersized(table, np.where(inside, widths[i], np.nan), legal_cm[i, place], sex)
    for i, name in enumerate(("female width", "male width", "share of females")):
        if np.isnan(laid_out[i]).all():
            cure = "Add samples from those years."
            raise table.sheet.error(f"no {name} falls in the logbook's months", cure)
    notices = table.notices()
    if outside := np.count_nonzero(~inside):
        notices.append(f"{outside:,} rows of samples lie outside the logbook's months.")
    return Market(laid_out[:2], laid_out[2]), notices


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


def read_logbook(sheet: Sheet, reading: ReadingSettings) -> tuple[DatedTable, Floats, Floats]:
    """The logbook's table, with its yields in kg and its efforts."""
    table = dated_table(sheet, reading)
    sheet = table.sheet
    table.require_months()
    table.require_each_once(unbroken=True)
    table.set_aside([measured_position(sheet, "effort")])
    landed = table.amounts("yield_kg", "catch_kg", unit=(KILOGRAM, "kg"))
    effort = table.amounts("effort")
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
    table, landed, effort = read_logbook(tables["datafile",], settings.reading)
    legal = np.array([legal_sizes(settings.legal_size, sex, table.step) for sex in SEXES])
    market, notices = read_market(market_table(tables[MARKET], settings.reading), table.step, legal)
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
    headed = dict(zip(MONTHLY_HEADER, columns, strict=True))
    return sheet_of_columns("reconstructed_harvest.csv", headed)


def reconstruct(inputs: HarvestInputs) -> Result:
    data = inputs.data
    year, month = np.divmod(data.step, 12)
    periods = np.cumsum(np.diff(data.legal_cm, prepend=data.legal_cm[:, :1]) != 0, axis=1)
    observed = data.market.width_cm
    widths = [smoothed_widths(w, year, month, periods[i]) for i, w in enumerate(observed)]
    share = mean_by_calendar_month(data.market.share_female, month)[month]
    female, male = (weight_kg(w, *inputs.settings.weight.curves[i]) for i, w in enumerate(widths))
    weight = share * female + (1 - share) * male
    harvest = data.yield_kg / weight * np.array([share, 1 - share])
    series = {"share_female": share, "mean_weight_kg": weight}
    for sex, numbers, width in zip(SEXES, harvest, widths, strict=True):
        series |= {f"harvest_{sex}": numbers, f"width_{sex}_cm": width}
    totals = {f"harvest_{sex}": numbers.sum() for sex, numbers in zip(SEXES, harvest, strict=True)}
    landed_kg = float(data.yield_kg.sum())
    totals["mean_weight_kg"] = landed_kg / harvest.sum() if harvest.any() else weight.mean()
    result = new_result(
        inputs,
        "reconstruction",
        quantities=exact_quantities(totals),
        series={name: exact_series(data.step, v, monthly=True) for name, v in series.items()},
        tables={"reconstructed_harvest": _as_datafile(data, harvest)},
    )
    sampled = np.isfinite(observed).any(axis=0).sum()
    sentences = (
        f"{inputs.name}, {month_name(data.step[0])} to {month_name(data.step[-1])}: the "
        f"{rounded(landed_kg / 1000)} t landed come to "
        f"{rounded(harvest[0].sum())} females and {rounded(harvest[1].sum())} males.",
        f"Market samples cover {sampled} of the {len(month)} months.",
    )
    return summarised(result, sentences)
