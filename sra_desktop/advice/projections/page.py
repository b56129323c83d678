"""A decision table's tables and figures, its page, and the presentation's slide of one catch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.advice.projections import projections as policies
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.projections.projections import Performance, PolicyOutcome, Projections
from sra_desktop.assessment.status_panels import level_lines, status_figure
from sra_desktop.core.inputs import Sheet
from sra_desktop.core.result import Series
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Band, Bars, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Headline, Reading, Remark, Table, column, listing, row
from sra_desktop.util.formatting import capitalised, chance, percent, rounded

YEARS_SHOWN = 8
ON_THE_LEVEL = 0.01  # of unfished
_OUTCOME_HEADINGS = ("Asked (t)", "Taken (t)", "Variability", "NPV (t)", "Years to rebuild")
_EVENTS = {
    "p_overfished": "being overfished at the start of the year",
    "p_below_limit": "being below the limit at the start of the year",
    "p_below_target": "being below the target at the start of the year",
    "p_overfishing": "overfishing in the year",
    "p_zone_a": "zone A: neither overfished nor overfishing",
}


def _shown_columns(decisions: DecisionTable) -> list[int]:
    """The indices of the years to show: the first, last and judged ones, and round ones between."""
    year = decisions.year
    step = next(s for s in (1, 2, 5, 10, 20) if len(year) <= s * YEARS_SHOWN)
    between = np.flatnonzero(year % step == 0).tolist()
    return sorted({0, *between, decisions.risk_column, len(year) - 1})


def chance_table(decisions: DecisionTable, event: str) -> Table:
    """The chance of an event by catch and year. A best fit gives its stock's size, or a yes."""
    columns, outcomes = _shown_columns(decisions), decisions.catches
    header = ("Catch each year", *map(str, decisions.year[columns]))
    chances = np.array([getattr(outcome, event)[columns] for outcome in outcomes])
    risks = 1 - chances if event == "p_zone_a" else chances
    is_target = event == "p_below_target" != f"p_{decisions.risk_of}"  # met half the time, at best
    risk = 0.5 if is_target else decisions.risk
    marked = frozenset((int(i), int(j) + 1) for i, j in np.argwhere(risks >= risk))
    words = decisions.reference.say(_EVENTS[event])
    title = f"Chance of {words}"
    note = f"Shaded: a risk of {100 * risk:g}% or more. Redder is riskier."
    if event == "p_zone_a":
        note = f"Shaded: a chance of {100 - 100 * decisions.risk:g}% or less. Redder is riskier."
    if decisions.sampled:
        cells = [[chance(p, brief=True) for p in row] for row in chances]
    elif event == f"p_{decisions.risk_of}":
        cells = [[percent(round(v, 3)) for v in c.stock_ratio.estimate[columns]] for c in outcomes]
        title = f"{decisions.reference.stock_label} at the start of the year, by the best fit"
        note = f"Shaded: {decisions.event}."
    else:
        cells = [["yes" if p else "no" for p in row] for row in chances]
        title, note = f"By the best fit: {words}", ""
    rows = tuple((outcome.name, *row) for outcome, row in zip(outcomes, cells, strict=True))
    depths = tuple((0.0, *row) for row in risks.tolist()) if decisions.sampled else ()
    return Table(title, header, rows, decisions.caveat, marked, note, risks=depths)


def decision_tables(decisions: DecisionTable) -> list[Table]:
    """A table for each level of the stock, that of the risk first, and then those of fishing."""
    by_level: dict[float, str] = {}
    for event in decisions.risk_of, "overfished", "below_limit", "below_target":
        by_level.setdefault(decisions.reference.level(event), f"p_{event}")
    events = (*by_level.values(), "p_overfishing", "p_zone_a")
    return [chance_table(decisions, event) for event in events]


def pooled_table(decisions: DecisionTable) -> Table:
    """The first of the decision tables, for pooled runs."""
    table = chance_table(decisions, f"p_{decisions.risk_of}")
    return replace(table, title=f"Pooled: {table.title[0].lower()}{table.title[1:]}")


def rule_catch_table(decisions: DecisionTable) -> Table:
    """The catch that each rule or rate gives, year by year."""

    def cell(catch: Series, i: int) -> str:
        middle, low, high = (rounded(float(p[i])) for p in (catch.estimate, catch.low, catch.high))
        return middle if low == high else f"{middle} ({low} to {high})"

    rows = tuple(
        (str(year), *(cell(outcome.catch_interval_t, i) for outcome in decisions.rules))
        for i, year in enumerate(decisions.year)
    )
    note = (
        f"{'Medians' if decisions.sampled else 'The best fit'}, with 95% intervals. A rule is "
        "applied to the true stock, which nobody will know, so its risks are understated."
    )
    header = ("Year", *(outcome.name for outcome in decisions.rules))
    return Table("Catch under each rule (t)", header, rows, decisions.caveat, note=note)


def _rebuilding(outcome: PolicyOutcome, level: float) -> str:
    years = outcome.years_to_rebuild
    if years is None and outcome.stock_ratio.estimate[-1] > level - ON_THE_LEVEL:
        return f"settles at {percent(level)}"
    return "not reached" if years is None else str(years) if years else "none needed"


def outcome_table(decisions: DecisionTable, title: str, outcomes: Sequence[PolicyOutcome]) -> Table:
    def row(outcome: PolicyOutcome) -> tuple[str, ...]:
        p = decisions.risk_under(outcome)
        return (
            outcome.name,
            chance(p, brief=True) if decisions.sampled else "yes" if p else "no",
            "" if outcome.asked_t is None else rounded(float(outcome.asked_t.mean())),
            rounded(outcome.mean_catch_t),
            f"{outcome.variability:.0%}",
            rounded(outcome.npv_t),
            _rebuilding(outcome, decisions.reference.rule.threshold),
        )

    header = ("Policy", f"{decisions.event.capitalize()}, {decisions.by_year}", *_OUTCOME_HEADINGS)
    risky = (i for i, c in enumerate(outcomes) if decisions.risk_under(c) >= decisions.risk)
    rule = decisions.reference.rule
    note = (
        "Catches are yearly means. Variability is the mean change from one year to the next. NPV "
        f"discounts by {decisions.projections.discount_rate:g} a year. Rebuilt means "
        f"more likely than not to be above {percent(rule.threshold)} of unfished, from then on. "
        "Where MSY lies below 40%, the 40/10 rule holds the stock just under that."
    )
    rows, marked = tuple(map(row, outcomes)), frozenset((i, 1) for i in risky)
    return Table(title, header, rows, decisions.caveat, marked, note)


def every_year(decisions: DecisionTable) -> Sheet:
    """Every policy in every year, unrounded, for a spreadsheet."""
    outcomes, year = (*decisions.catches, *decisions.policies), decisions.year
    asked = [np.full(len(year), np.nan) if c.asked_t is None else c.asked_t for c in outcomes]
    columns = {
        "policy": np.repeat([outcome.name for outcome in outcomes], len(year)).tolist(),
        "year": np.tile(year, len(outcomes)),
        "asked_t": np.concatenate(asked),
    }
    for name in "catch_t", *_EVENTS, "p_shortfall", "harvest_ratio":
        columns[name] = np.concatenate([getattr(outcome, name) for outcome in outcomes])
    for part in "estimate", "low", "high":
        ratios = [getattr(outcome.stock_ratio, part) for outcome in outcomes]
        columns[f"stock_ratio_{part}"] = np.concatenate(ratios)
    return sheet_of_columns("projections", columns)


def _years(projections: Projections) -> Axis:
    return plot.year_axis([projections.history[0].year[0], projections.year[-1]])


def stock_figure(projections: Projections, outcome: Performance) -> Figure:
    past, ahead = projections.history[0], outcome.stock_ratio
    parts = ("year", "estimate", "low", "high")
    joined = Series(*(np.append(getattr(past, n)[-1], getattr(ahead, n)) for n in parts))
    x = _years(projections)
    band, line = plot.band_and_line(past, "estimate", "History")
    band = replace(band, name="95%" if projections.sampled else "Envelope")
    levels = level_lines(projections.reference.rule, x)
    layers = (band, line, *plot.band_and_line(joined, "future", "Projected"), *levels)
    heights: list[Any] = [1.1, np.minimum(np.append(past.high, ahead.high), 4), ahead.estimate]
    y = plot.axis_from_zero(projections.reference.stock_label, heights)
    legend = (band.name, *(level.name for level in levels))
    title = f"Policy: {outcome.name}"
    return Figure(title, x, y, layers, legend, caveat=projections.caveat, verdict=True)


def catch_figure(projections: Projections, outcome: PolicyOutcome) -> Figure:
    past, year = projections.history, floats(projections.year)
    layers: list[Layer] = [
        Bars(floats(past[0].year), past[2], "catch", "History"),
        Bars(year, outcome.catch_t, "future", "Taken (mean)", 0.7),
    ]
    if outcome.asked_t is not None:
        layers.append(Line(year, outcome.asked_t, "rule", "Asked", dashed=True))
    y = plot.axis_from_zero("Tonnes", [layer.y for layer in layers])
    return Figure("Catch", _years(projections), y, tuple(layers), legend=("Taken (mean)", "Asked"))


def policy_figure(decisions: DecisionTable, outcomes: Sequence[PolicyOutcome]) -> Figure:
    """Each policy's risk through the years; for a best fit, its stock."""
    year, x = floats(decisions.year), plot.year_axis(decisions.year)
    if decisions.sampled:
        values = [100 * outcome.risks(decisions.risk_of) for outcome in outcomes]
        level = 100 * decisions.risk
        y = plot.axis_from_zero(f"Chance {decisions.event} (%)", [*values, level])
    else:
        values = [outcome.stock_ratio.estimate for outcome in outcomes]
        level = decisions.reference.level(decisions.risk_of)
        y = plot.axis_from_zero(decisions.reference.stock_label, [*values, level])
    lines = (Line(year, values[i], plot.series_colour(i), c.name) for i, c in enumerate(outcomes))
    y = replace(y, high=min(y.high, 102))
    layers = (plot.guide([x.low, x.high], level), *lines)
    return Figure("", x, y, layers, legend=True, caveat=decisions.caveat, verdict=True)


def yield_figure(projections: Projections) -> Figure:
    curve, reference = projections.yield_curve, projections.reference
    middle, low, high = curve.yield_t
    layers: list[Layer] = [
        Band(curve.stock_ratio, low, "living", "95%", 0.25, high=high),
        Line(curve.stock_ratio, middle, name="Yield"),
    ]
    for name, (ratio, yield_t), anchor in (
        (capitalised(reference.msy), curve.msy, (0.5, 1)),
        (f"At {percent(reference.rule.target)}", curve.target, (0, 1)),
    ):
        layers.append(Points(floats(ratio), floats(yield_t.estimate), "yolk", name, size=10))
        text = f"{name}: {rounded(yield_t.estimate)} t"
        layers.append(plot.tag(ratio, yield_t.estimate, text, anchor))
    y = plot.axis_from_zero("Tonnes a year", [1.2 * middle, np.minimum(high, 2 * middle.max())])
    return Figure("Yield in equilibrium", Axis(reference.stock_label, 0, 1), y, tuple(layers))


def phase_figure(projections: Projections, outcome: PolicyOutcome) -> Figure:
    stock, harvest, _ = projections.history
    x, y = stock.estimate, harvest.estimate
    later = np.append(x[-1], outcome.stock_ratio.estimate), np.append(y[-1], outcome.fishing_ratio)
    layers: list[Layer] = [
        Line(x, y, "estimate", "History", width=1.5),
        Points(x, y, "estimate", size=4),
        Line(*later, "future", "Projected", width=1.5),
        Points(x[-1:], y[-1:], "yolk", size=11),
        plot.tag(x[0], y[0], stock.year[0]),
        plot.tag(x[-1], y[-1], stock.year[-1]),
        plot.tag(later[0][-1], later[1][-1], projections.year[-1]),
    ]
    right, top = 1.12 * max(x.max(), later[0].max()), 1.1 * max(y.max(), min(later[1].max(), 4))
    figure = status_figure(projections.reference, layers, right, top, None, projections.caveat)
    return replace(figure, title="Through the years", legend=("History", "Projected"))


def recommended_reading(decisions: DecisionTable) -> list[Reading]:
    """The recommended catch as a large number, if there is one."""
    if (catch_t := decisions.recommended_catch_t) is None:
        return []
    return [Reading("Recommended catch", f"{catch_t:,.10g} t", decisions.against_current)]


def projections_page(decisions: DecisionTable, chosen: PolicyOutcome) -> Drawing:
    """The Advice page, where the `chosen` outcome is drawn in full."""
    named = decisions.distinct if chosen in decisions.policies else (chosen, *decisions.distinct)
    by_catch = outcome_table(decisions, "What each catch gives", decisions.catches)
    first, *others = decision_tables(decisions)
    words = (" ".join(decisions.sentences), *decisions.warnings)
    parts = [
        *(Headline((reading,)) for reading in recommended_reading(decisions)),
        Remark("What if?", words, caveat=decisions.caveat),
        stock_figure(decisions.projections, chosen),
        catch_figure(decisions.projections, chosen),
        first,
        outcome_table(decisions, "Policies", named),
        policy_figure(decisions, named),
        rule_catch_table(decisions),
        replace(by_catch, note=""),
        phase_figure(decisions.projections, chosen),
        yield_figure(decisions.projections),
    ]
    return listing([*parts, *others])


def recommended_at(projections: Projections, risk: float) -> DecisionTable:
    """A decision table with no rows, for its recommended catch at this risk."""
    asked, first, last = projections.asked, *map(int, projections.year[[0, -1]])
    year = min(max(asked.by_year or last, first), last)
    safe_t = projections.safe_catch_t(risk, year, asked.risk_of)
    return DecisionTable(projections, (), (), risk, year, safe_t, asked.risk_of)


def future_slide(decisions: DecisionTable, tac_t: float) -> Drawing:
    """The stock's path under a catch, with its risk and the catch that is recommended."""
    projections, year = decisions.projections, decisions.by_year
    outcome = projections.outcome(policies.constant(tac_t))
    level = percent(outcome.stock_ratio.estimate[decisions.risk_column])
    reading = Reading(f"Stock in {year}", level, "of unfished")
    if decisions.sampled:
        risk = decisions.risk_under(outcome)
        detail = f"of being {decisions.event}"
        reading = Reading(f"Risk in {year}", chance(risk), detail, risk >= decisions.risk)
    headline = Headline((reading, *recommended_reading(decisions)), projections.caveat)
    beside = column(headline, catch_figure(projections, outcome), weights=(0, 1))
    return row(stock_figure(projections, outcome), beside)
