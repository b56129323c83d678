"""An outlook's tables."""

from collections.abc import Sequence

import numpy as np

from sra_desktop.advice.projections.decision_table import Outlook
from sra_desktop.advice.projections.performance import Course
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


def _places(outlook: Outlook) -> list[int]:
    """The first year, the last, the one that is judged, and round years between."""
    year = outlook.futures.year
    step = next(s for s in (1, 2, 5, 10, 20) if len(year) <= s * YEARS_SHOWN)
    between = np.flatnonzero(year % step == 0).tolist()
    return sorted({0, *between, outlook.place, len(year) - 1})


def decision_table(outlook: Outlook, event: str, caveat: str) -> Table:
    """For a best fit, the first of them gives the stock's size."""
    places, courses = _places(outlook), outlook.catches
    header = ("Catch each year", *map(str, outlook.futures.year[places]))
    chances = np.array([getattr(course, event)[places] for course in courses])
    risks = 1 - chances if event == "p_zone_a" else chances
    marked = frozenset((int(i), int(j) + 1) for i, j in np.argwhere(risks >= outlook.risk))
    title, note = (
        f"Chance of {_EVENTS[event]}",
        f"Shaded: a risk of {100 * outlook.risk:g}% or more.",
    )
    if event == "p_zone_a":
        note = f"Shaded: a chance of {100 - 100 * outlook.risk:g}% or less."
    if outlook.sampled:
        cells = [[chance(p, brief=True) for p in row] for row in chances]
    elif event == "p_overfished":
        cells = [[percent(round(v, 3)) for v in c.stock_ratio.estimate[places]] for c in courses]
        title = f"{outlook.futures.stick.stock_label} at the start of the year, by the best fit"
        note = "Shaded: overfished."
    else:
        cells = [["yes" if p else "no" for p in row] for row in chances]
        title, note = f"By the best fit: {_EVENTS[event]}", ""
    rows = tuple((course.name, *row) for course, row in zip(courses, cells, strict=True))
    return Table(title, header, rows, caveat, marked, note)


def decision_tables(outlook: Outlook, caveat: str) -> list[Table]:
    return [decision_table(outlook, event, caveat) for event in _EVENTS]


def _rebuilding(course: Course) -> str:
    years = course.years_to_rebuild
    return "not reached" if years is None else str(years) if years else "none needed"


def outcome_table(outlook: Outlook, title: str, courses: Sequence[Course], caveat: str) -> Table:
    def row(course: Course) -> tuple[str, ...]:
        p = course.p_overfished[outlook.place]
        return (
            course.name,
            chance(p, brief=True) if outlook.sampled else "yes" if p else "no",
            "" if course.asked_t is None else rounded(float(course.asked_t.mean())),
            rounded(float(course.catch_t.mean())),
            f"{course.variability:.0%}",
            rounded(course.npv_t),
            _rebuilding(course),
        )

    header = ("Policy", f"Overfished, {outlook.by_year}", "Asked (t)", "Taken (t)", "Variability")
    risky = (i for i, c in enumerate(courses) if c.p_overfished[outlook.place] >= outlook.risk)
    note = (
        "Catches are yearly means. Variability is the mean change from one year to the next. NPV "
        f"discounts by {outlook.futures.scoring.discount_rate:g} a year. Rebuilt means more likely "
        "than not to be above the overfished level, from then on. Where MSY lies below "
        "that level, the 40/10 rule holds the stock just under it."
    )
    rows, marked = tuple(map(row, courses)), frozenset((i, 1) for i in risky)
    return Table(title, (*header, "NPV (t)", "Years to rebuild"), rows, caveat, marked, note)


def every_year(outlook: Outlook) -> Sheet:
    """Every policy in every year, unrounded, for a spreadsheet."""
    courses, year = (*outlook.catches, *outlook.policies), outlook.futures.year
    asked = [np.full(len(year), np.nan) if c.asked_t is None else c.asked_t for c in courses]
    columns = {
        "policy": np.repeat([course.name for course in courses], len(year)).tolist(),
        "year": np.tile(year, len(courses)),
        "asked_t": np.concatenate(asked),
    }
    for name in "catch_t", *_EVENTS, "p_shortfall", "harvest_ratio":
        columns[name] = np.concatenate([getattr(course, name) for course in courses])
    for part in "estimate", "low", "high":
        columns[f"stock_ratio_{part}"] = np.concatenate(
            [getattr(c.stock_ratio, part) for c in courses]
        )
    return sheet_of_columns("projections", columns)
