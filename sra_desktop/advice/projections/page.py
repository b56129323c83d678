"""A decision table's figures, and its page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.advice.projections import policies
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.projections.performance import PolicyOutcome
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.advice.projections.tables import decision_tables, outcome_table, rule_catch_table
from sra_desktop.assessment.status_panels import level_lines, status_figure
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Bars,
    Figure,
    Layer,
    Line,
    Note,
    Points,
    axis_from_zero,
    band_and_line,
    floats,
    guide,
    series_colour,
    year_axis,
)
from sra_desktop.plots.layout import Headline, Reading, Remark, column, listing, row
from sra_desktop.util.formatting import chance, percent, rounded


def _years(decisions: DecisionTable) -> Axis:
    return year_axis([decisions.projections.history[0].year[0], decisions.projections.year[-1]])


def stock_figure(decisions: DecisionTable, outcome: PolicyOutcome, caveat: str) -> Figure:
    reference, past, x = (
        decisions.projections.reference,
        decisions.projections.history[0],
        _years(decisions),
    )
    ahead = outcome.stock_ratio
    parts = {
        n: np.append(getattr(past, n)[-1], getattr(ahead, n))
        for n in ("year", "estimate", "low", "high")
    }
    band, line = band_and_line(past, "estimate", "History")
    layers = (
        replace(band, name="95%" if decisions.sampled else "Envelope"),
        line,
        *band_and_line(replace(ahead, **parts), "future", "Projected"),
        *(levels := level_lines(reference.rule, x)),
    )
    y = axis_from_zero(reference.stock_label, [1.1, np.minimum(past.high, 1.9), ahead.estimate])
    return Figure(
        f"Policy: {outcome.name}",
        x,
        y,
        layers,
        ("95%", "Envelope", *(level.name for level in levels)),
        "",
        caveat,
        True,
    )


def catch_figure(decisions: DecisionTable, outcome: PolicyOutcome) -> Figure:
    past, year = decisions.projections.history, floats(decisions.projections.year)
    layers: list[Layer] = [
        Bars(floats(past[0].year), past[2], "catch", "History"),
        Bars(year, outcome.catch_t, "future", "Taken (mean)", 0.7),
    ]
    if outcome.asked_t is not None:
        layers.append(Line(year, outcome.asked_t, "rule", "Asked", dashed=True))
    y = axis_from_zero("Tonnes", [layer.y for layer in layers])
    return Figure("Catch", _years(decisions), y, tuple(layers), legend=("Taken (mean)", "Asked"))


def policy_figure(
    decisions: DecisionTable, outcomes: Sequence[PolicyOutcome], caveat: str
) -> Figure:
    """Each policy's risk through the years; for a best fit, its stock."""
    year, reference, x = (
        floats(decisions.projections.year),
        decisions.projections.reference,
        year_axis(decisions.projections.year),
    )
    values = [
        100 * c.risks(decisions.risk_of) if decisions.sampled else c.stock_ratio.estimate
        for c in outcomes
    ]
    lines = (Line(year, values[i], series_colour(i), c.name) for i, c in enumerate(outcomes))
    level = (
        100 * decisions.risk
        if decisions.sampled
        else decisions.projections.level(decisions.risk_of)
    )
    y = axis_from_zero(
        f"Chance {decisions.event} (%)" if decisions.sampled else reference.stock_label,
        [*values, level],
    )
    y = replace(y, high=min(y.high, 102))
    return Figure("", x, y, (guide([x.low, x.high], level), *lines), True, "", caveat, True)


def yield_figure(decisions: DecisionTable) -> Figure:
    curve, reference = decisions.projections.yield_curve, decisions.projections.reference
    middle, low, high = curve.yield_t
    layers: list[Layer] = [
        Band(curve.stock_ratio, low, "living", "95%", 0.25, high=high),
        Line(curve.stock_ratio, middle, name="Yield"),
    ]
    for name, (ratio, yield_t), anchor in (
        (reference.msy[0].upper() + reference.msy[1:], curve.msy, (0.5, 1)),
        (f"At {percent(reference.rule.target)}", curve.target, (0, 1)),
    ):
        place, text = (
            (floats(ratio), floats(yield_t.estimate)),
            f"{name}: {rounded(yield_t.estimate)} t",
        )
        layers += [
            Points(*place, "yolk", name, size=10),
            Note(*place, "text", text=text, anchor=anchor),
        ]
    y = axis_from_zero("Tonnes a year", [1.2 * middle, np.minimum(high, 2 * middle.max())])
    return Figure("Yield in equilibrium", Axis(reference.stock_label, 0, 1), y, tuple(layers))


def phase_figure(decisions: DecisionTable, outcome: PolicyOutcome, caveat: str) -> Figure:
    stock, harvest, _ = decisions.projections.history
    x, y = stock.estimate, harvest.estimate
    later = np.append(x[-1], outcome.stock_ratio.estimate), np.append(y[-1], outcome.fishing_ratio)
    layers: list[Layer] = [
        Line(x, y, "estimate", "History", width=1.5),
        Points(x, y, "estimate", size=4),
        Line(*later, "future", "Projected", width=1.5),
        Points(x[-1:], y[-1:], "yolk", size=11),
    ]
    for across, up, year in (
        (x[:1], y[:1], stock.year[0]),
        (x[-1:], y[-1:], stock.year[-1]),
        (later[0][-1:], later[1][-1:], decisions.projections.year[-1]),
    ):
        layers.append(Note(across, up, "text", text=str(year), anchor=(0, 1)))
    right, top = 1.12 * max(x.max(), later[0].max()), 1.1 * max(y.max(), min(later[1].max(), 4))
    figure = status_figure(decisions.projections.reference, layers, right, top, None, caveat)
    return replace(figure, title="Through the years", legend=("History", "Projected"))


def future_slide(projections: Projections, tac_t: float, caveat: str) -> Drawing:
    """What a room sees of one constant catch: the stock's path, and its chances at the end."""
    outcome, reference = projections.outcome(policies.constant(tac_t)), projections.reference
    decisions = DecisionTable(projections, (), (outcome,), 0.1, int(projections.year[-1]), None)
    year, level = decisions.by_year, outcome.stock_ratio.estimate[-1]
    readings = [Reading(f"Stock in {year}", percent(level), "of unfished")]
    if decisions.sampled:
        p, title = float(outcome.p_overfished[-1]), reference.say(f"Chance overfished in {year}")
        readings.insert(0, Reading(title, chance(p), reference.overfished, p >= 0.5))
    doubt = "Under these priors only: the call is “cannot tell”"
    caveat = caveat or doubt * (projections.result.call == CANNOT_TELL)
    beside = column(
        Headline(tuple(readings), caveat), catch_figure(decisions, outcome), weights=(0, 1)
    )
    return row(stock_figure(decisions, outcome, caveat), beside)


def projections_page(decisions: DecisionTable, chosen: PolicyOutcome, caveat: str) -> Drawing:
    """The Projections page, where the `chosen` outcome is drawn in full."""
    named = decisions.distinct if chosen in decisions.policies else (chosen, *decisions.distinct)
    first, *others = decision_tables(decisions, caveat)
    return listing(
        [
            Remark("What if?", (" ".join(decisions.sentences), *decisions.warnings), caveat=caveat),
            stock_figure(decisions, chosen, caveat),
            catch_figure(decisions, chosen),
            first,
            outcome_table(decisions, "Policies", named, caveat),
            policy_figure(decisions, named, caveat),
            rule_catch_table(decisions, caveat),
            replace(
                outcome_table(decisions, "What each catch gives", decisions.catches, caveat),
                note="",
            ),
            phase_figure(decisions, chosen, caveat),
            yield_figure(decisions),
            *others,
        ]
    )
