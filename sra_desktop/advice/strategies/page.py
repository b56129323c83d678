"""The figures and tables that compare harvest strategies, and their page."""

from dataclasses import replace

import numpy as np

from sra_desktop.advice.strategies import evaluation
from sra_desktop.advice.strategies.evaluation import ProcedureOutcome, Strategies, Strategy
from sra_desktop.assessment.status_panels import level_lines
from sra_desktop.core.advice_settings import Procedure
from sra_desktop.core.result import Series
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Bars, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Remark, Table, column, listing, row
from sra_desktop.util.formatting import chance, counted, percent, rounded

_HEADER = (
    *("Worst risk", "At target", f"First {evaluation.EARLY_YEARS} years (t)", "Mean catch (t)"),
    *("Variability", "Closure", "Years to rebuild"),
)


def _cells(outcome: ProcedureOutcome) -> tuple[str, ...]:
    years = outcome.years_to_rebuild
    return (
        *(chance(p, brief=True) for p in (outcome.worst_risk, outcome.p_at_target)),
        *map(rounded, (outcome.early_catch_t, outcome.mean_catch_t)),
        percent(outcome.variability),
        chance(outcome.p_closure, brief=True),
        "not reached" if years is None else str(years or "none needed"),
    )


def performance_table(found: Strategies) -> Table:
    strategies, year = found.strategies, found.loop.year
    numbered = enumerate(strategies, 1)
    rows = tuple((f"{i}. {s.name}", rounded(s.next_tac_t), *_cells(s.outcome)) for i, s in numbered)
    marked = frozenset((i, 2) for i, s in enumerate(strategies) if not found.meets(s.outcome))
    closed = percent(evaluation.CLOSED)
    note = (
        f"Worst risk is the highest yearly chance of being {found.event}; it is shaded from "
        f"{100 * found.risk:g}%. At target is the chance of being at or above it in {year[-1]}. "
        "Variability is the mean change in catch from year to year. Closure is the chance that the "
        f"TAC ever falls to {closed} of today's. There are {found.loop.draws:,} futures."
    )
    header = ("Procedure", f"TAC for {year[0]} (t)", *_HEADER)
    return Table("How each procedure does", header, rows, found.caveat, marked, note)


def what_if_table(found: Strategies) -> Table:
    lines = [
        (case * (i == 0), f"{i + 1}. {each.name}", each.if_wrong[case])
        for case in found.strategies[0].if_wrong
        for i, each in enumerate(found.strategies)
    ]
    rows = tuple((case, name, *_cells(outcome)) for case, name, outcome in lines)
    marked = frozenset((i, 2) for i, line in enumerate(lines) if not found.meets(line[2]))
    header = ("If", "Procedure", *_HEADER)
    note = evaluation.WHAT_IF_NOTE
    return Table("What if we are wrong?", header, rows, found.caveat, marked, note)


def _how(rule: Procedure, index: str) -> str:
    if rule.kind == "constant_catch":
        text = f"{rounded(rule.catch_t or 0)} t every year"
    elif rule.kind == "index_target":
        text = (
            f"{rounded(rule.target_catch_t or 0)} t when the {rule.recent_years}-year mean of "
            f"{index} is {rounded(rule.target_index or 0)}, falling to nothing at "
            f"{rounded(rule.limit_index or 0)}"
        )
    elif rule.kind == "index_slope":
        trend = f"{rule.recent_years}-year trend of {index}"
        text = f"The last TAC, moved by {rule.gain:.3g} times the {trend}"
    else:
        source = "a refitted SRA" if rule.estimate == "refit" else "an estimate with errors"
        text = f"{rule.rate_multiple:.0%} of the policy's harvest rule, on {source}"
    parts = [text]
    parts += [f"at most {rule.max_catch_t:,.10g} t"] if rule.max_catch_t is not None else []
    if rule.max_change_percent is not None:
        parts.append(f"changes capped at {rule.max_change_percent:g}%")
    parts += [f"set every {rule.interval_years} years"] * (rule.interval_years > 1)
    parts += [f"data {counted(rule.lag_years, 'year')} late"] * (rule.lag_years > 0)
    return "; ".join([*parts, *["tuned"] * rule.tune])


def procedures_remark(found: Strategies) -> Remark:
    index, errors = found.loop.stock.index.name, found.loop.errors
    numbered = enumerate(found.strategies, 1)
    lines = (f"{i}. {each.name}: {_how(each.outcome.procedure, index)}." for i, each in numbered)
    seen = (
        f"Future points of {index} scatter as its residuals do, with an SD of {errors.sd:.2f} and "
        f"an autocorrelation of {errors.autocorrelation:.2f}. The current TAC is "
        f"{rounded(found.loop.history.tac_t)} t."
    )
    return Remark("The procedures", (*lines, seen))


def trade_off_figure(found: Strategies, chosen: Strategy) -> Figure:
    catches = [each.outcome.mean_catch_t for each in found.strategies]
    risks = [100 * each.outcome.worst_risk for each in found.strategies]
    x = plot.axis_from_zero("Mean catch (t)", [catches], 1.1)
    y = plot.axis_from_zero("Worst risk (%)", [risks, 150 * found.risk], 1.1)
    layers: list[Layer] = [plot.guide([0, x.high], 100 * found.risk, "alarm", "Acceptable")]
    for i, each in enumerate(found.strategies):
        place, size = (floats(catches[i]), floats(risks[i])), 15 if each is chosen else 10
        layers.append(Points(*place, plot.series_colour(i), each.name, size=size))
        layers.append(plot.tag(*place, i + 1))
    y = replace(y, high=min(y.high, 112))
    title = "Risk against catch"
    return Figure(title, x, y, tuple(layers), ("Acceptable",), caveat=found.caveat, verdict=True)


def _fan(series: Series, singles: Floats) -> list[Layer]:
    band, line = plot.band_and_line(series, "future", "Median")
    futures = plot.cloud(series.year, singles, "text", "Single futures", 0.45)
    return [replace(band, name="95%"), futures, line]


def stock_figure(found: Strategies, chosen: Strategy) -> Figure:
    reference, outcome = found.loop.history.reference, chosen.outcome
    past = found.evaluator.result.series[reference.basis]
    x = plot.year_axis([past.year[0], found.loop.year[-1]])
    layers = (
        *plot.band_and_line(past, "estimate", "History"),
        *_fan(outcome.stock_ratio, outcome.single_stocks),
        *level_lines(reference.rule, x),
    )
    top = np.minimum(outcome.stock_ratio.high, 1.45)
    y = plot.axis_from_zero(reference.stock_label, [1.1, top])
    return Figure(chosen.name, x, y, layers, ("Single futures",), caveat=found.caveat, verdict=True)


def catch_figure(found: Strategies, chosen: Strategy) -> Figure:
    history, ahead = found.loop.history, chosen.outcome.catch_interval_t
    past = Bars(floats(history.year), history.catch_t, "catch", "History")
    layers = past, *_fan(ahead, chosen.outcome.single_catches_t)
    x = plot.year_axis([history.year[0], found.loop.year[-1]])
    top = np.minimum(ahead.high, 3 * ahead.estimate.max())
    y = plot.axis_from_zero("Tonnes", [history.catch_t, top])
    return Figure("Its catch", x, y, layers, ("95%", "Median"))


def risk_figure(found: Strategies) -> Figure:
    year, x = floats(found.loop.year), plot.year_axis(found.loop.year)
    risks = [100 * each.outcome.risks(found.evaluator.risk_of) for each in found.strategies]
    lines = [Line(year, risk, plot.series_colour(i), str(i + 1)) for i, risk in enumerate(risks)]
    label = f"{found.event.capitalize()} (%)"
    y = plot.axis_from_zero(label, [*risks, 100 * found.risk])
    layers = (plot.guide([x.low, x.high], 100 * found.risk, "alarm"), *lines)
    y = replace(y, high=min(y.high, 102))
    return Figure("Risk by year", x, y, layers, legend=True, caveat=found.caveat, verdict=True)


def best_of(found: Strategies) -> Strategy:
    """The one with the most catch of those that meet the risk, or else the safest."""
    safe = [each for each in found.strategies if found.meets(each.outcome)]
    safest = min(found.strategies, key=lambda each: each.outcome.worst_risk)
    return max(safe, key=lambda each: each.outcome.mean_catch_t, default=safest)


def _verdict(found: Strategies) -> Remark:
    return Remark("Which rule?", (" ".join(found.sentences), *found.warnings), caveat=found.caveat)


def strategies_page(found: Strategies, chosen: Strategy) -> Drawing:
    """The page, where the `chosen` strategy is drawn in full."""
    parts = [
        _verdict(found),
        trade_off_figure(found, chosen),
        stock_figure(found, chosen),
        performance_table(found),
        risk_figure(found),
        catch_figure(found, chosen),
        procedures_remark(found),
        what_if_table(found),
    ]
    return listing(parts)


def strategies_slide(found: Strategies, chosen: Strategy) -> Drawing:
    """The presentation of the same, on one screen."""
    figures = trade_off_figure, stock_figure, catch_figure
    return column(_verdict(found), row(*(draw(found, chosen) for draw in figures)), weights=[0, 1])
