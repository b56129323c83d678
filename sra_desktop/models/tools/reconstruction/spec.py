"""A catch history in each scenario: from the rules to its Result, and to its pages."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.assessment.estimates import exact_series
from sra_desktop.assessment.pages import time_figure, xy_figure
from sra_desktop.core.inputs import DATAFILE, Draft, Inputs, Sheet, Used
from sra_desktop.core.result import Result, Series, summarised
from sra_desktop.core.spec import Drawing, Method, ModelSpec, Page, TableSpec
from sra_desktop.datafile.gaps import span_of
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.catch_history import by_month
from sra_desktop.models.one_step import exact_quantities, in_one_step, new_result
from sra_desktop.models.tables import Tables, reading_of
from sra_desktop.models.tools.handoff import catch_to_sra, send_button
from sra_desktop.models.tools.reconstruction import rules, step
from sra_desktop.models.tools.reconstruction.step import History, Records, Sector, rule_error
from sra_desktop.parfile.validation import checked
from sra_desktop.plots import figure as plot
from sra_desktop.plots.layout import Message, Table, column, listing, rows_of
from sra_desktop.util.errors import InputError, suggestion
from sra_desktop.util.formatting import listed, rounded, spans

SUSPICIOUS_RATIO = 20  # of a filled catch to the largest record
Sectors = dict[str, Sector]

SUFFIXES = {"middle": "", "low": "_low", "high": "_high"}
LABELS = {
    **{f"total_catch{end}_t": f"Total catch, {n} scenario (t)" for n, end in SUFFIXES.items()},
    "filled_share": "Share of the middle scenario that is filled",
    **{f"catch{end}": f"Catch, {name} scenario (t)" for name, end in SUFFIXES.items()},
    "recorded": "Recorded catch (t)",
    "filled": "Filled catch (t)",
    **{f"monthly_catch{end}": f"Monthly catch, {n} scenario (t)" for n, end in SUFFIXES.items()},
}
PALE = 0.38
MAX_COLUMNS_DRAWN = 9


@dataclass(frozen=True, eq=False)
class Scenario:
    """One scenario's catches in tonnes, by sector and then by year or month."""

    catch: Floats
    recorded: Floats
    monthly: Floats | None

    @property
    def total(self) -> Floats:
        """Every sector's catch together, by year."""
        return np.asarray(self.catch.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Histories:
    year: Integers
    sectors: tuple[str, ...]
    scenarios: Mapping[str, Scenario]
    varied: bool  # some rule is for one scenario alone
    used: Used  # of the datafile


ReconstructionInputs = Inputs[step.ReconstructionSettings, Histories]


def _sector_names(history: History) -> tuple[str, ...]:
    if not history.rules:
        cure = 'Add one, such as sector = "commercial", rule = "recorded", column = "catch".'
        raise InputError("there are no rules", cure, key=step.RULES)
    names = {step.sector_name(rule.sector): 0 for rule in history.rules if rule.rule != "months"}
    for i, rule in enumerate(history.rules):
        rules.check_rule(rule, i)
        if not names or step.sector_name(rule.sector) not in (*names, "all"):
            cure = suggestion(rule.sector, names) if names else "Add a rule that does."
            raise rule_error(i, "sector", "no rule gives this sector a catch", cure)
        if rule.scenario == "middle" and history.middle != "by_its_rules":
            problem = "the middle scenario is the mean of the other two"
            cure = "Change this rule's scenario, or history.middle."
            raise rule_error(i, "scenario", problem, cure)
    return tuple(names)


def _apply(
    history: History, records: Records, names: tuple[str, ...], scenario: str, notices: list[str]
) -> Sectors:
    sectors = {name: Sector(len(records.year)) for name in names}
    for i, rule in enumerate(history.rules):
        if rule.scenario in ("all", scenario):
            with np.errstate(over="ignore", invalid="ignore"):
                rules.KINDS[rule.rule].apply(step.Step(rule, i, records, sectors, notices))
            if any((sector.catch > 1e15).any() for sector in sectors.values()):
                cure = "Check its values and their units."
                raise rule_error(i, "rule", "it gives an impossibly large catch", cure)
    return sectors


def _check_sector(history: History, name: str, sector: Sector, year: Integers) -> None:
    last = max(i for i, rule in enumerate(history.rules) if step.sector_name(rule.sector) == name)
    caught, split = sector.catch > 0, any(rule.rule == "months" for rule in history.rules)
    faults = {
        "has no catch": (
            span_of(sector.known) & ~sector.known,
            "Enter it, or add a rule for those years: linear, or a constant of 0.",
        ),
        "is still in numbers of fish": (caught & sector.in_fish, "Add a numbers_to_weight rule."),
        "has no seasonal pattern": (
            caught & np.isnan(sector.pattern[:, 0]) & split,
            'Add a months rule for it, or one with sector = "all".',
        ),
    }
    for problem, (bad, cure) in faults.items():
        if bad.any():
            problem = f"the {name} sector {problem} in {spans(year[bad])}"
            raise rule_error(last, "sector", problem, cure)


def _sector_notices(name: str, sector: Sector, year: Integers, shown: Flags) -> list[str]:
    notices = []
    if (outside := shown & ~sector.known).any():
        years = spans(year[outside])
        notices.append(f"No rule covers the {name} sector in {years}, so it counts as zero.")
    largest = sector.recorded.max()
    if largest and (high := sector.catch > SUSPICIOUS_RATIO * largest).any():
        notices.append(
            f"The {name} catch in {spans(year[high])} is over {SUSPICIOUS_RATIO} times its largest "
            f"record: check the rules' units."
        )
    return notices


def _finished(history: History, sectors: Sectors, year: Integers, shown: Flags) -> Scenario:
    for name, sector in sectors.items():
        _check_sector(history, name, sector, year)
    covered = np.any([sector.known for sector in sectors.values()], axis=0)
    started = covered.cumsum() > 0 if covered.any() else shown
    if (bare := shown & started & ~covered).any():
        cure = "Add a rule for those years, even if it is a constant of 0."
        problem = f"no sector has a catch in {spans(year[bare])}"
        raise rule_error(len(history.rules) - 1, "sector", problem, cure)
    catch = np.nan_to_num([sector.catch[shown] for sector in sectors.values()])
    recorded = np.array([sector.recorded[shown] for sector in sectors.values()])
    if not any(rule.rule == "months" for rule in history.rules):
        return Scenario(catch, recorded, None)
    patterns = (np.nan_to_num(sector.pattern[shown], nan=1) for sector in sectors.values())
    monthly = [by_month(*pair, history.first_month) for pair in zip(catch, patterns, strict=True)]
    return Scenario(catch, recorded, np.array(monthly))


def _mean(low: Scenario, high: Scenario) -> Scenario:
    split = None
    if low.monthly is not None and high.monthly is not None:
        split = (low.monthly + high.monthly) / 2
    return Scenario((low.catch + high.catch) / 2, (low.recorded + high.recorded) / 2, split)


def _merged(notices: Mapping[str, list[str]]) -> list[str]:
    """Each notice once, with its scenarios unless it holds in all."""
    merged = []
    for text in dict.fromkeys(text for texts in notices.values() for text in texts):
        within = [name for name, texts in notices.items() if text in texts]
        label = "" if len(within) == len(notices) else f" ({' and '.join(within)} only)"
        merged.append(f"{text[:-1]}{label}.")
    return merged


def prepare(settings: step.ReconstructionSettings, tables: Tables) -> tuple[Histories, list[str]]:
    history = settings.history
    names = _sector_names(history)
    records = Records(tables[DATAFILE], settings.reading, history.rules)
    varied = any(rule.scenario != "all" for rule in history.rules)
    ruled = ("middle", "low", "high") if history.middle == "by_its_rules" else ("low", "high")
    notices: dict[str, list[str]] = {scenario: [] for scenario in ruled}
    built, scenarios, scenario = {}, {}, ruled[0]
    try:
        for scenario in ruled:
            built[scenario] = _apply(history, records, names, scenario, notices[scenario])
        shown = span_of(np.any([s.known for b in built.values() for s in b.values()], axis=0))
        for scenario, sectors in built.items():
            scenarios[scenario] = _finished(history, sectors, records.year, shown)
            for name, sector in sectors.items():
                notices[scenario] += _sector_notices(name, sector, records.year, shown)
    except InputError as error:
        if not varied or error.file:
            raise
        problem = f"in the {scenario} scenario, {error.problem}"
        raise InputError(problem, error.cure, key=error.key) from None
    if "middle" not in scenarios:
        scenarios["middle"] = _mean(scenarios["low"], scenarios["high"])
    year = records.year[shown]
    merged = [*records.notices(), *_merged(notices)]
    low, middle, high = (scenarios[name].total for name in step.SCENARIOS)
    if crossed := spans(year[(low > middle * (1 + 1e-9)) | (middle > high * (1 + 1e-9))]):
        merged.append(f"The scenarios are not in the order low, middle, high in {crossed}.")
    return Histories(year, names, scenarios, varied, records.table.in_use), merged


def _steps(year: Integers, first_month: int) -> Integers:
    """The history's months, as 12 year + month. A split year is named by its end."""
    return 12 * int(year[0]) - (13 - first_month) % 12 + np.arange(12 * len(year))


def _series(data: Histories, first_month: int) -> dict[str, Series]:
    middle, series = data.scenarios["middle"], {}
    for name, suffix in SUFFIXES.items():
        scenario = data.scenarios[name]
        series[f"catch{suffix}"] = exact_series(data.year, scenario.total)
        if scenario.monthly is not None:
            months, total = _steps(data.year, first_month), scenario.monthly.sum(axis=0)
            series[f"monthly_catch{suffix}"] = exact_series(months, total, monthly=True)
    series["recorded"] = exact_series(data.year, middle.recorded.sum(axis=0))
    series["filled"] = exact_series(data.year, (middle.catch - middle.recorded).sum(axis=0))
    return series


def _tables(data: Histories, first_month: int, sent: str) -> dict[str, Sheet]:
    totals = {name: data.scenarios[name].total for name in step.SCENARIOS}
    tables: dict[str, dict[str, Floats | Integers]] = {
        "catch": {"year": data.year, "catch": totals[sent]},
        "scenarios": {"year": data.year, **{f"{name} (t)": t for name, t in totals.items()}},
    }
    for name, suffix in SUFFIXES.items():
        scenario = data.scenarios[name]
        if suffix and not data.varied:
            continue
        parts = tables[f"sectors{suffix}"] = {"year": data.year}
        for i, sector in enumerate(data.sectors):
            parts[f"{sector} recorded (t)"] = scenario.recorded[i]
            parts[f"{sector} filled (t)"] = scenario.catch[i] - scenario.recorded[i]
        if scenario.monthly is not None:
            year, month = np.divmod(_steps(data.year, first_month), 12)
            tables[f"months{suffix}"] = {
                "year": year,
                "month": month + 1,
                **{f"{s} (t)": v for s, v in zip(data.sectors, scenario.monthly, strict=True)},
                "total (t)": scenario.monthly.sum(axis=0),
            }
    return {name: sheet_of_columns(f"{name}.csv", columns) for name, columns in tables.items()}


def reconstruct(inputs: ReconstructionInputs) -> Result:
    data, history = inputs.data, inputs.settings.history
    totals = {name: float(scenario.catch.sum()) for name, scenario in data.scenarios.items()}
    recorded = float(data.scenarios["middle"].recorded.sum())
    filled = 1 - recorded / totals["middle"] if totals["middle"] else 0.0
    values = {f"total_catch{suffix}_t": totals[name] for name, suffix in SUFFIXES.items()}
    result = new_result(
        inputs,
        "reconstruction",
        quantities=exact_quantities(values | {"filled_share": filled}),
        series=_series(data, history.first_month),
        tables=_tables(data, history.first_month, history.send),
    )
    sentences = [
        f"{inputs.name}, {data.year[0]} to {data.year[-1]}: {rounded(totals['middle'])} t from "
        f"{listed(data.sectors, 8)} fishing, of which {filled:.0%} is filled in by rules."
    ]
    if data.varied:
        low, high = rounded(totals["low"]), rounded(totals["high"])
        sentences.append(f"The low scenario comes to {low} t, and the high to {high} t.")
        sentences.append(f"The {history.send} one goes to an assessment.")
    return summarised(result, sentences)


def stacked(data: Histories, scenario: str, title: str) -> plot.Figure:
    """The sectors' catches as stacked bars.

    Bars start at zero, so the tallest comes first. A pale bar is blanked out before it is drawn,
    lest the one behind show through.
    """
    year, catches = plot.floats(data.year), data.scenarios[scenario]
    tops, layers = catches.catch.cumsum(axis=0), list[plot.Layer]()
    for i in reversed(range(len(data.sectors))):
        name, colour = data.sectors[i].capitalize(), plot.series_colour(i)
        filled = catches.catch[i] - catches.recorded[i]
        has_fill, has_record = filled > 0, catches.recorded[i] > 0
        key = name if has_record.any() else f"{name}, filled"
        layers += [
            plot.Bars(year[has_fill], tops[i, has_fill], "paper"),
            plot.Bars(year[has_fill], tops[i, has_fill], colour, f"{name}, filled", PALE),
            plot.Bars(year[has_record], (tops[i] - filled)[has_record], colour, key),
        ]
    layers = [layer for layer in layers if len(layer.x)]
    names = {layer.name for layer in layers}
    keys = [name.capitalize() for name in data.sectors]
    legend = tuple(key if key in names else f"{key}, filled" for key in keys)
    axis = plot.axis_from_zero("Catch (t)", [each.total for each in data.scenarios.values()])
    return plot.Figure(title, plot.year_axis(data.year), axis, tuple(layers), legend, link="year")


def overview(inputs: ReconstructionInputs, _result: Result | None) -> Drawing:
    data = inputs.data
    figure = stacked(data, "middle", "By sector: rules filled in the pale bars")
    if not data.varied:
        return figure
    year = plot.floats(data.year)
    totals = [
        plot.Line(year, data.scenarios[n].total, colour, n.title(), dashed=n != "middle")
        for n, colour in (("low", "future"), ("high", "crashed"), ("middle", "estimate"))
    ]
    return column(figure, time_figure("Scenarios", "Catch (t)", totals), weights=(3, 2))


def scenarios_page(inputs: ReconstructionInputs, _result: Result | None) -> Drawing:
    if not inputs.data.varied:
        return Message("Every rule applies in all scenarios, so the three are the same.")
    return column(*(stacked(inputs.data, name, name.title()) for name in step.SCENARIOS))


def months_page(_inputs: ReconstructionInputs, result: Result | None) -> Drawing:
    if result is None or "monthly_catch" not in result.series:
        return Message("Add a months rule and press Run to split the years into months.")
    series = result.series["monthly_catch"]
    line = plot.Line(series.time, series.estimate, name="Catch", width=1.3)
    return time_figure("Monthly catch, middle scenario", "Catch (t a month)", [line], link="")


def output_page(inputs: ReconstructionInputs, _result: Result | None) -> Drawing:
    data = inputs.data
    columns: dict[str, Floats] = {
        f"{name.capitalize()} ": catch  # the space keeps a sector called "total" apart
        for name, catch in zip(data.sectors, data.scenarios["middle"].catch, strict=True)
    }
    totals = {"Total": "middle"} | ({"Low": "low", "High": "high"} if data.varied else {})
    columns |= {label: data.scenarios[name].total for label, name in totals.items()}
    cells = ([rounded(value, 4) for value in values] for values in columns.values())
    rows = tuple(zip(map(str, data.year), *cells, strict=True))
    return listing([Table("Catch (t)", ("Year", *map(str.strip, columns)), rows)])


def draw_records(draft: Draft) -> Drawing:
    records = Records(draft.tables[DATAFILE], reading_of(draft))
    figures = []
    for i, heading in enumerate(records.headings[:MAX_COLUMNS_DRAWN]):
        values = records.column(heading)
        known = np.isfinite(values)
        year = plot.floats(records.year)[known]
        points = plot.Points(year, values[known], plot.series_colour(i), heading, size=5)
        figures.append(xy_figure(heading, plot.year_axis(records.year), "", [points]))
    if not figures:
        return Message("Add a column for each series of records, surveys or proxies.")
    return column(*rows_of(figures, 1 if len(figures) < 4 else 2))


def status_line(result: Result) -> str:
    years, filled = len(result.inputs.data.year), result.quantities["filled_share"].estimate
    return f"Reconstructed  |  {years} years  |  {filled:.0%} filled"


def _used(draft: Draft) -> Used:
    return prepare(checked(step.ReconstructionSettings, draft.values), draft.tables)[0].used


SPEC = ModelSpec(
    name="catch-reconstruction",
    settings=step.ReconstructionSettings,
    methods=(Method("auto", "Reconstruct", "Apply the rules in order, in each scenario."),),
    tables=(TableSpec(DATAFILE, "Records", ("year", "commercial_t"), draw_records, used=_used),),
    prepare=prepare,
    run=in_one_step(reconstruct),
    only_sums=True,
    labels=LABELS,
    status_line=status_line,
    pages=(
        Page("History", overview),
        Page("Scenarios", scenarios_page),
        Page("Months", months_page),
        Page("Output", output_page),
    ),
    handoffs=(send_button(catch_to_sra),),
    assumptions=(
        "Catches that were not recorded are as the rules make them. They are not observations.",
    ),
)
