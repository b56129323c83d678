"""The harvest reconstruction: monthly numbers by sex, from logbook yield and market samples."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.assessment.estimates import exact_series
from sra_desktop.assessment.pages import time_figure
from sra_desktop.core.inputs import DATAFILE, Draft, Inputs, Sheet, Used
from sra_desktop.core.result import Result, summarised
from sra_desktop.core.settings import ReadingSettings, Section, Text, setting
from sra_desktop.core.spec import Drawing, Handoff, Method, ModelSpec, TableSpec
from sra_desktop.datafile import sample_columns, stocks, writer
from sra_desktop.datafile.dated import DatedTable, month_name
from sra_desktop.datafile.standing import answers_for
from sra_desktop.datafile.units import KILOGRAM, measured_position
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab.fishery import weight_kg
from sra_desktop.engine.crab.market_samples import mean_by_calendar_month, smoothed_widths
from sra_desktop.models import one_step
from sra_desktop.models.crab import figures, records
from sra_desktop.models.crab.settings import SEXES, Effort, LegalSizes, Weights, legal_sizes
from sra_desktop.models.tables import reading_of
from sra_desktop.plots.figure import Axis, Figure, Line, Points, floats
from sra_desktop.plots.layout import Table, column, listing, row
from sra_desktop.util.errors import Key
from sra_desktop.util.formatting import MONTH_NAMES, listed, rounded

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
PROMPT = "Press Run to turn the logbook's yield into numbers of crabs."
NEXT = {"crab-equilibrium": "To equilibrium", "crab-monthly": "To monthly model"}
LOGBOOK_HEADER = ("year", "month", "yield_kg", "effort")
MARKET_HEADER = ("year", "month", "sex", "width_cm")


def _of_single_crabs(table: DatedTable) -> tuple[Floats, Floats]:
    """The mean width by sex, and the share of females, in the month of each row of single crabs."""
    sex = np.array([_SEX_OF.get(cell.lower(), -1) for cell in table.text("sex")])
    table.refuse(sex < 0, "a crab's sex is not F or M", "Correct it, or remove the row.")
    width = records.read_widths(table, "width_cm", optional=False)
    records.refuse_millimetres(table, width, WIDEST_CRAB_CM)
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
    sheet = records.with_usual_headings(sheet, reading, NAME)
    sheet = stocks.one_species(sheet, ReadingSettings(stock=reading.stock))
    sex, width, count = (measured_position(sheet, *names) for names in _HEADINGS)
    read = [sex, width, count, *DatedTable(sheet).dating, *stocks.species_positions(sheet)]
    free = [i for i in range(len(sheet.header)) if i not in read]
    if sex is not None:  # a row for each crab, and not for each month
        vacant = ["width_cm", "width_mm"] * (width is None) + ["count"] * (count is None)
        sheet = sample_columns.of_the_catch(sheet, NAME, answers_for(reading, NAME), free, vacant)
    return DatedTable(sheet, name=NAME)


def monthly_means(table: DatedTable) -> tuple[Floats, Floats]:
    """The mean width by sex, and the share of females, in each row's month."""
    table.require_months()
    if table.has("sex"):
        return _of_single_crabs(table)
    if table.has("width_cm", "width"):
        raise table.sheet.error("no column is headed sex", "Add one, with F or M for each crab.")
    table.require_each_once(unbroken=False)
    is_mixed = table.has("width_female_cm", "width_female") or table.has("share_female")
    female = records.read_widths(table, "width_female_cm", optional=not is_mixed)
    widths = np.array([female, records.read_widths(table, "width_male_cm", optional=False)])
    records.refuse_millimetres(table, widths, WIDEST_CRAB_CM)
    if not is_mixed:
        table.refuse_unexplained("width_female_cm", "share_female")
        return widths, np.zeros(len(table.step))
    share = table.amounts("share_female", "proportion_female")
    table.refuse(share > 1, "share_female is above 1", "Give 0.4 for 40%.")
    return widths, share


def read_market(table: DatedTable, step: Integers, limits: LegalSizes) -> tuple[Floats, list[str]]:
    """Rows of each sex's mean width and of the share of females in these months, and notices."""
    widths, share = monthly_means(table)
    inside, place = np.isin(table.step, step), np.clip(table.step - step[0], 0, len(step) - 1)
    laid_out = np.full((3, len(step)), np.nan)
    laid_out[:, place[inside]] = np.vstack([widths, share])[:, inside]
    for i, sex in enumerate(SEXES):
        in_months = np.where(inside, widths[i], np.nan)
        legal_cm = legal_sizes(limits, sex, step, bool(np.isfinite(in_months).any()))
        records.refuse_undersized(table, in_months, legal_cm[place], sex)
    has_females = (laid_out[2] > 0).any()
    for i, name in enumerate(("female width", "male width", "share of females")):
        if (i or has_females) and np.isnan(laid_out[i]).all():
            cure = "Add samples from those years."
            raise table.sheet.error(f"no {name} falls in the logbook's months", cure)
    notices = table.notices()
    if outside := np.count_nonzero(~inside):
        notices.append(f"{outside:,} rows of samples lie outside the logbook's months.")
    return laid_out, notices


class Samples(Section):
    market_file: Text = setting(
        "Market samples",
        "Single crabs (year, month, sex, width_cm), or monthly means (year, month, "
        "width_female_cm, width_male_cm, share_female).",
        kind="file",
    )


class HarvestSettings(one_step.OneStepSettings):
    samples: Samples = setting("Samples")
    legal_size: LegalSizes = setting("Legal sizes")
    fishery: Effort = setting("Fishery")
    weight: Weights = setting("Weight at width", more=True)


@dataclass(frozen=True, eq=False)
class Landings:
    step: Integers
    yield_kg: Floats
    effort: Floats
    legal_cm: Floats  # by sex
    width_cm: Floats  # by sex; NaN in a month with no market sample
    share_female: Floats

    @property
    def sampled(self) -> list[int]:
        """The sexes that are in the catch."""
        return np.flatnonzero(np.isfinite(self.width_cm).any(axis=1)).tolist()


HarvestInputs = Inputs[HarvestSettings, Landings]


def read_logbook(sheet: Sheet, reading: ReadingSettings) -> tuple[DatedTable, Floats, Floats]:
    """The logbook's table, with its yields in kg and its efforts."""
    table = records.dated_table(sheet, reading)
    sheet = table.sheet
    table.require_months()
    table.require_each_once(unbroken=True)
    table.set_aside([measured_position(sheet, "effort")])
    landed = table.amounts("yield_kg", "catch_kg", unit=(KILOGRAM, "kg"))
    effort = table.amounts("effort")
    records.refuse_no_unit(sheet, measured_position(sheet, "yield_kg", "catch_kg") or 0)
    cure = "Enter it. A closed month has an effort and a yield of 0."
    table.refuse((landed > 0) & ~(effort > 0), "there is a yield but no effort", cure)
    table.refuse(np.isnan(landed + effort), "the yield or the effort is missing", cure)
    return table, landed, effort


def prepare(settings: HarvestSettings, tables: Mapping[Key, Sheet]) -> tuple[Landings, list[str]]:
    table, landed, effort = read_logbook(tables[DATAFILE], settings.reading)
    samples = market_table(tables[MARKET], settings.reading)
    market, notices = read_market(samples, table.step, settings.legal_size)
    legal = np.array([legal_sizes(settings.legal_size, sex, table.step, False) for sex in SEXES])
    data = Landings(table.step, landed, effort, legal, market[:2], market[2])
    unsampled = sorted(set(range(12)) - set(table.step[np.isfinite(data.share_female)] % 12))
    if len(data.sampled) == 1:
        notices.append("No female was sampled, so the catch is taken to be all males.")
    elif unsampled:
        months = listed(MONTH_NAMES[month] for month in unsampled)
        notices.append(f"No sample gives the share of females in {months}, so it is interpolated.")
    for i in data.sampled:
        for size in sorted(set(legal[i]) - set(legal[i, np.isfinite(data.width_cm[i])])):
            notices.append(
                f"No {SEXES[i]}s were measured under the legal size of {size:g} cm, so widths from "
                f"another size stand in, and those months' numbers may be well out."
            )
    return data, table.notices() + notices


def _as_datafile(data: Landings, harvest: Floats) -> Sheet:
    """The harvest as a datafile, with observed widths: models are to fit data, not a smoothing."""
    year, month = np.divmod(data.step, 12)
    columns = (year, month + 1, data.effort, *harvest.round(1), *data.width_cm.round(3))
    headed = dict(zip(records.MONTHLY_HEADER, columns, strict=True))
    return writer.sheet_of_columns("reconstructed_harvest.csv", headed)


def reconstruct(inputs: HarvestInputs) -> Result:
    data = inputs.data
    year, month = np.divmod(data.step, 12)
    periods = np.cumsum(np.diff(data.legal_cm, prepend=data.legal_cm[:, :1]) != 0, axis=1)
    observed = data.width_cm
    widths = {i: smoothed_widths(observed[i], year, month, periods[i]) for i in data.sampled}
    share = mean_by_calendar_month(data.share_female, month)[month]
    shares, curves = np.array([share, 1 - share]), inputs.settings.weight.curves
    weight = np.sum([shares[i] * weight_kg(w, *curves[i]) for i, w in widths.items()], axis=0)
    harvest = data.yield_kg / weight * shares
    series = {"share_female": share, "mean_weight_kg": weight}
    series |= dict(zip(records.HARVESTS, harvest, strict=True))
    series |= {f"width_{SEXES[i]}_cm": width for i, width in widths.items()}
    totals = {f"harvest_{sex}": numbers.sum() for sex, numbers in zip(SEXES, harvest, strict=True)}
    landed_kg = float(data.yield_kg.sum())
    totals["mean_weight_kg"] = landed_kg / harvest.sum() if harvest.any() else weight.mean()
    result = one_step.new_result(
        inputs,
        "reconstruction",
        quantities=one_step.exact_quantities(totals),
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


def overview(result: Result) -> Drawing:
    data = result.inputs.data
    series = result.series
    time = data.step / 12
    widths = []
    for i in data.sampled:
        sex, observed, legal = SEXES[i], data.width_cm[i], data.legal_cm[i]
        smoothed = Line(time, series[f"width_{sex}_cm"].estimate, sex, "Smoothed", width=1.5)
        widths.append(figures.widths_against_model(f"{sex}s", time, observed, smoothed, legal))
    month = floats(data.step % 12 + 1)
    first = month[:12].argsort()
    dots = Points(month, data.share_female, "data", "Observed", 0.4, size=5)
    mean = Line(month[first], series["share_female"].estimate[first], "female", "Mean")
    y = Axis("Share of females", 0, 1)
    ratio = Figure("Sex ratio", figures.MONTH_AXIS, y, (dots, mean), legend=True)
    numbers = figures.by_sex(time, [series[f"harvest_{sex}"].estimate for sex in SEXES])
    by_time = column(*widths, time_figure("Harvest", "Crabs a month", numbers))
    return row(by_time, ratio, weights=(7, 3))


def output_page(result: Result) -> Drawing:
    (sheet,) = result.tables.values()
    return listing([Table("Reconstructed harvest", sheet.header, sheet.rows)])


def draw_logbook(draft: Draft) -> Drawing:
    table, landed, effort = read_logbook(draft.tables[DATAFILE], reading_of(draft))
    time = table.step / 12
    yields = time_figure("Yield", "kg a month", [Line(time, landed, name="Yield", width=1.3)])
    efforts = time_figure("Effort", "Effort", [Line(time, effort, "catch", "Effort", width=1.3)])
    return column(yields, efforts)


def draw_market(draft: Draft) -> Drawing:
    table = market_table(draft.tables[MARKET], reading_of(draft))
    widths, share = monthly_means(table)
    first = np.unique(table.step, return_index=True)[1]
    time = table.step[first] / 12
    means = figures.by_sex(time, widths[:, first], points=True)
    females = Points(time, share[first], "data", "Share", size=4)
    of_widths = time_figure("Mean width", "cm", means, from_zero=False)
    return column(of_widths, time_figure("Share of females", "Share", [females]))


def _used_of_logbook(draft: Draft) -> Used:
    sheet = draft.tables[DATAFILE]
    return read_logbook(sheet, reading_of(draft))[0].used_of(sheet)


def _used_of_market(draft: Draft) -> Used:
    table = market_table(draft.tables[MARKET], reading_of(draft))
    monthly_means(table)
    return table.used_of(draft.tables[MARKET])


def as_input(model: str, result: Result, _open: Draft) -> Draft:
    """A new parfile for the next model, with the settings that the two have in common."""
    (sheet,) = result.tables.values()
    shared = ["format", "name", "practice_data", "legal_size", "fishery"]
    if model == "crab-monthly":
        shared.append("weight")
    values = {key: value for key, value in result.inputs.draft.values.items() if key in shared}
    values["name"] = f"{result.name}, {model.removeprefix('crab-')}"  # which names its file
    return Draft(values | {"model": model, "datafile": sheet.name}, {DATAFILE: sheet})


SPEC = ModelSpec(
    name="crab-harvest",
    settings=HarvestSettings,
    methods=(Method("auto", "Reconstruct", "Smooth the samples, and turn yield into numbers."),),
    tables=(
        TableSpec(DATAFILE, "Logbook", LOGBOOK_HEADER, draw_logbook, used=_used_of_logbook),
        TableSpec(MARKET, "Market samples", MARKET_HEADER, draw_market, used=_used_of_market),
    ),
    prepare=prepare,
    run=one_step.in_one_step(reconstruct),
    only_sums=True,
    labels=LABELS,
    status_line=lambda result: f"Reconstructed  |  {len(result.inputs.data.step)} months",
    pages=one_step.result_pages(PROMPT, {"Reconstruction": overview, "Output": output_page}),
    handoffs=tuple(Handoff(text, to, functools.partial(as_input, to)) for to, text in NEXT.items()),
    assumptions=(
        "The logbooks' yield is complete, and the market samples are typical of it.",
        "A month with no sample has the smoothed width, and its calendar month's sex ratio.",
    ),
)
