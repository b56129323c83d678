"""A decision table's numbers, as tables for people and for a spreadsheet."""

from collections.abc import Sequence

import numpy as np

from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.projections.performance import PolicyOutcome
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.plots.layout import Table
from sra_desktop.util.formatting import chance, percent, rounded

YEARS_SHOWN = 8
_EVENTS = {
    "p_overfished": "being overfished at the start of the year",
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
    marked = frozenset((int(i), int(j) + 1) for i, j in np.argwhere(risks >= decisions.risk))
    title, note = (
        f"Chance of {_EVENTS[event]}",
        f"Shaded: a risk of {100 * decisions.risk:g}% or more.",
    )
    if event == "p_zone_a":
        note = f"Shaded: a chance of {100 - 100 * decisions.risk:g}% or less."
    if decisions.sampled:
        cells = [[chance(p, brief=True) for p in row] for row in chances]
    elif event == "p_overfished":
        cells = [[percent(round(v, 3)) for v in c.stock_ratio.estimate[columns]] for c in outcomes]
        label = decisions.projections.reference.stock_label
        title = f"{label} at the start of the year, by the best fit"
        note = "Shaded: overfished."
    else:
        cells = [["yes" if p else "no" for p in row] for row in chances]
        title, note = f"By the best fit: {_EVENTS[event]}", ""
    rows = tuple((outcome.name, *row) for outcome, row in zip(outcomes, cells, strict=True))
    return Table(title, header, rows, caveat, marked, note)


def decision_tables(decisions: DecisionTable, caveat: str) -> list[Table]:
    return [chance_table(decisions, event, caveat) for event in _EVENTS]


def _rebuilding(outcome: PolicyOutcome) -> str:
    years = outcome.years_to_rebuild
    return "not reached" if years is None else str(years) if years else "none needed"


def outcome_table(
    decisions: DecisionTable, title: str, outcomes: Sequence[PolicyOutcome], caveat: str
) -> Table:
    def row(outcome: PolicyOutcome) -> tuple[str, ...]:
        p = outcome.p_overfished[decisions.risk_column]
        return (
            outcome.name,
            chance(p, brief=True) if decisions.sampled else "yes" if p else "no",
            "" if outcome.asked_t is None else rounded(float(outcome.asked_t.mean())),
            rounded(float(outcome.catch_t.mean())),
            f"{outcome.variability:.0%}",
            rounded(outcome.npv_t),
            _rebuilding(outcome),
        )

    header = ("Policy", f"Overfished, {decisions.by_year}", "Asked (t)", "Taken (t)", "Variability")
    risky = (
        i for i, c in enumerate(outcomes) if c.p_overfished[decisions.risk_column] >= decisions.risk
    )
    note = (
        "Catches are yearly means. Variability is the mean change from one year to the next. NPV "
        f"discounts by {decisions.projections.performance.discount_rate:g} a year. Rebuilt means "
        "more likely than not to be above the overfished level, from then on. Where MSY lies "
        "below that level, the 40/10 rule holds the stock just under it."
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
