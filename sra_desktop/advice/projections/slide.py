"""The presentation's slide of one constant catch, against the risk that a room accepts."""

from sra_desktop.advice.projections import projections as policies
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.projections.page import catch_figure, recommended_reading, stock_figure
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.layout import Headline, Reading, column, row
from sra_desktop.util.formatting import chance, percent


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
