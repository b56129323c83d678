"""A decision table's numbers, as tables for people and for a spreadsheet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.projections.performance import PolicyOutcome
from sra_desktop.core.result import Series
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.plots.layout import Table
from sra_desktop.util.formatting import chance, percent, rounded

YEARS_SHOWN = 8
ON_THE_LEVEL = 0.01  # of unfished
_EVENTS = {
    "p_overfished": "being overfished at the start of the year",
    "p_below_limit": "being below the limit at the start of the year",
    "p_below_target": "being below the target at the start of the year",
    "p_overfishing": "overfishing in the year",
    "p_zone_a": "zone A: neither overfished nor overfishing",
}


def _shown_columns(decisions: DecisionTable) -> list[int]:
    """The indices of the years to show: the first, last and judged ones, and round ones between."""
    year = decisions.projections.year
    step = next(s for s in (1, 2, 5, 10, 20) if len(year) <= s * YEARS_SHOWN)
    between = np.flatnonzero(year % step == 0).tolist()
    return sorted({0, *between, decisions.risk_column, len(year) - 1})


def chance_table(decisions: DecisionTable, event: str, caveat: str) -> Table:
    """The chance of an event by catch and year. A best fit gives its stock's size, or a yes."""
    columns, outcomes = _shown_columns(decisions), decisions.catches
    header = ("Catch each year", *map(str, decisions.projections.year[columns]))
    chances = np.array([getattr(outcome, event)[columns] for outcome in outcomes])
    risks = 1 - chances if event == "p_zone_a" else chances
    is_target = event == "p_below_target" != f"p_{decisions.risk_of}"  # met half the time, at best
    risk = 0.5 if is_target else decisions.risk
    marked = frozenset((int(i), int(j) + 1) for i, j in np.argwhere(risks >= risk))
    words = decisions.projections.reference.say(_EVENTS[event])
    title, note = (
        f"Chance of {words}",
        f"Shaded: a risk of {100 * risk:g}% or more. Redder is riskier.",
    )
    if event == "p_zone_a":
        note = f"Shaded: a chance of {100 - 100 * decisions.risk:g}% or less. Redder is riskier."
    if decisions.sampled:
        cells = [[chance(p, brief=True) for p in row] for row in chances]
    elif event == f"p_{decisions.risk_of}":
        cells = [[percent(round(v, 3)) for v in c.stock_ratio.estimate[columns]] for c in outcomes]
        label = decisions.projections.reference.stock_label
        title = f"{label} at the start of the year, by the best fit"
        note = f"Shaded: {decisions.event}."
    else:
        cells = [["yes" if p else "no" for p in row] for row in chances]
        title, note = f"By the best fit: {words}", ""
    rows = tuple((outcome.name, *row) for outcome, row in zip(outcomes, cells, strict=True))
    depths = tuple((0.0, *row) for row in risks.tolist()) if decisions.sampled else ()
    return Table(title, header, rows, caveat, marked, note, risks=depths)


def decision_tables(decisions: DecisionTable, caveat: str) -> list[Table]:
    """A table for each level of the stock, that of the risk first, and then those of fishing."""
    by_level: dict[float, str] = {}
    for event in decisions.risk_of, "overfished", "below_limit", "below_target":
        by_level.setdefault(decisions.projections.level(event), f"p_{event}")
    events = (*by_level.values(), "p_overfishing", "p_zone_a")
    return [chance_table(decisions, event, caveat) for event in events]


def pooled_table(decisions: DecisionTable, caveat: str) -> Table:
    """The first of the decision tables, for pooled runs."""
    table = chance_table(decisions, f"p_{decisions.risk_of}", caveat)
    return replace(table, title=f"Pooled: {table.title[0].lower()}{table.title[1:]}")


def rule_catch_table(decisions: DecisionTable, caveat: str) -> Table:
    """The catch that each rule or rate gives, year by year."""

    def cell(catch: Series, i: int) -> str:
        middle, low, high = (rounded(float(p[i])) for p in (catch.estimate, catch.low, catch.high))
        return middle if low == high else f"{middle} ({low} to {high})"

    rows = tuple(
        (str(year), *(cell(outcome.catch_interval_t, i) for outcome in decisions.rules))
        for i, year in enumerate(decisions.projections.year)
    )
    note = (
        f"{'Medians' if decisions.sampled else 'The best fit'}, with 95% intervals. A rule is "
        "applied to the true stock, which nobody will know, so its risks are understated."
    )
    header = ("Year", *(outcome.name for outcome in decisions.rules))
    return Table("Catch under each rule (t)", header, rows, caveat, note=note)


def _rebuilding(outcome: PolicyOutcome, level: float) -> str:
    years = outcome.years_to_rebuild
    if years is None and outcome.stock_ratio.estimate[-1] > level - ON_THE_LEVEL:
        return f"settles at {percent(level)}"
    return "not reached" if years is None else str(years) if years else "none needed"


def outcome_table(
    decisions: DecisionTable, title: str, outcomes: Sequence[PolicyOutcome], caveat: str
) -> Table:
    def row(outcome: PolicyOutcome) -> tuple[str, ...]:
        p = decisions.risk_under(outcome)
        return (
            outcome.name,
            chance(p, brief=True) if decisions.sampled else "yes" if p else "no",
            "" if outcome.asked_t is None else rounded(float(outcome.asked_t.mean())),
            rounded(float(outcome.catch_t.mean())),
            f"{outcome.variability:.0%}",
            rounded(outcome.npv_t),
            _rebuilding(outcome, decisions.projections.reference.rule.threshold),
        )

    risk = f"{decisions.event.capitalize()}, {decisions.by_year}"
    header = ("Policy", risk, "Asked (t)", "Taken (t)", "Variability")
    risky = (i for i, c in enumerate(outcomes) if decisions.risk_under(c) >= decisions.risk)
    rule = decisions.projections.reference.rule
    note = (
        "Catches are yearly means. Variability is the mean change from one year to the next. NPV "
        f"discounts by {decisions.projections.performance.discount_rate:g} a year. Rebuilt means "
        f"more likely than not to be above {percent(rule.threshold)} of unfished, from then on. "
        "Where MSY lies below 40%, the 40/10 rule holds the stock just under that."
    )
    rows, marked = tuple(map(row, outcomes)), frozenset((i, 1) for i in risky)
    return Table(title, (*header, "NPV (t)", "Years to rebuild"), rows, caveat, marked, note)


def every_year(decisions: DecisionTable) -> Sheet:
    """Every policy in every year, unrounded, for a spreadsheet."""
    outcomes, year = (*decisions.catches, *decisions.policies), decisions.projections.year
    asked = [np.full(len(year), np.nan) if c.asked_t is None else c.asked_t for c in outcomes]
    columns = {
        "policy": np.repeat([outcome.name for outcome in outcomes], len(year)).tolist(),
        "year": np.tile(year, len(outcomes)),
        "asked_t": np.concatenate(asked),
    }
    for name in "catch_t", *_EVENTS, "p_shortfall", "harvest_ratio":
        columns[name] = np.concatenate([getattr(outcome, name) for outcome in outcomes])
    for part in "estimate", "low", "high":
        columns[f"stock_ratio_{part}"] = np.concatenate(
            [getattr(c.stock_ratio, part) for c in outcomes]
        )
    return sheet_of_columns("projections", columns)
