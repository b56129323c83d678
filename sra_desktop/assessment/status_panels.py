"""The status: its probabilities, and the fried egg over the zones."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.status import EGG_PARTS, why_no_call
from sra_desktop.core.call import NOT_OVERFISHED_TO, OVERFISHED, OVERFISHED_FROM
from sra_desktop.core.reference_points import ZONES, ReferencePoints
from sra_desktop.core.result import Result, Series
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.density_contours import SHARES
from sra_desktop.engine.status import StatusRule
from sra_desktop.plots.figure import (
    Area,
    Axis,
    Figure,
    Layer,
    Line,
    Note,
    Points,
    axis_from_zero,
    band_and_line,
    floats,
    guide,
    round_up,
    year_axis,
)
from sra_desktop.plots.layout import Headline, Reading, Table
from sra_desktop.util.formatting import chance, percent

DOUBTS_TITLE = "What the call had to survive"
FAR = 1000.0  # zones reach beyond any zoom
_EGG_STYLE = (("rim", "rim_edge", 13.0), ("white", "rim_edge", 9.0), ("yolk", "yolk_edge", 9.0))


def _ramp(rule: StatusRule) -> tuple[list[float], list[float]]:
    """The corners of the line between fishing and overfishing, up to the threshold."""
    if rule.closed_below is None:
        return [0, rule.threshold], [1, 1]
    return [0, rule.closed_below, rule.threshold], [0, 0, 1]


def level_lines(rule: StatusRule, years: Axis) -> list[Layer]:
    """The limit and the target, across a plot of the stock by year."""
    span = [years.low, years.high]
    lines = [
        guide(span, rule.limit, "alarm", f"Limit {percent(rule.limit)}"),
        guide(span, rule.target, "future", f"Target {percent(rule.target)}"),
    ]
    if rule.threshold not in (rule.limit, rule.target):
        lines.append(guide(span, rule.threshold, "rule", f"Overfished {percent(rule.threshold)}"))
    return list(lines)


def history_figure(reference: ReferencePoints, series: Series, caveat: str) -> Figure:
    """The stock against its limit and its target, through the years."""
    x, levels = year_axis(series.year), level_lines(reference.rule, year_axis(series.year))
    band, line = band_and_line(series, "estimate", "Estimate")
    y = axis_from_zero(reference.stock_label, [1, np.minimum(series.high, 1.5), series.estimate])
    layers = (replace(band, name="95% interval"), *levels, line)
    return Figure("The stock, its limit and its target", x, y, layers, True, "", caveat, True)


def _zones(rule: StatusRule) -> list[Layer]:
    high, ramp = rule.threshold, _ramp(rule)
    corners: dict[str, tuple[list[float], list[float]]] = {
        "a": ([high, FAR, FAR, high], [0, 0, 1, 1]),
        "b": ([high, FAR, FAR, high], [1, 1, FAR, FAR]),
        "c": ([*ramp[0], high, 0], [*ramp[1], FAR, FAR]),
        "d": ([*ramp[0], high, 0], [*ramp[1], 0, 0]),
    }
    return [Area(floats(x), floats(y), f"zone_{zone}") for zone, (x, y) in corners.items()]


def _zone_notes(reference: ReferencePoints, x: Axis, y: Axis, result: Result | None) -> list[Layer]:
    words = {"A": "neither", "B": "overfishing only", "C": "both", "D": "overfished only"}
    if not reference.policy.name:
        words["D"] = "low stock only"
    is_wide = reference.rule.threshold > 0.3 * x.high
    words["D"] = words["D"] if is_wide else words["D"].replace(" only", "\nonly")
    places = {
        "A": (x.high, 1, (1, 0)),
        "B": (x.high, y.high, (1, 0)),
        "C": (0, y.high, (0, 0)),
        "D": (reference.rule.threshold, 0, (1, 1)) if is_wide else (0, 0, (0, 1)),
    }
    notes: list[Layer] = []
    for zone, (left, up, anchor) in places.items():
        share = chance(result.zones[zone], brief=True) if result and result.zones else ""
        cramped = zone in "AD" and y.high > 3
        text = f"{zone}  {share}".strip() + ("" if cramped else f"\n{words[zone]}")
        notes.append(Note(floats(left), floats(up), "text", text=text, anchor=anchor))
    return notes


def _egg(regions: list[Floats]) -> list[Layer]:
    """The contours' layers. One of two points is a line: the last year had no catch."""
    layers: list[Layer] = []
    for points, share, (fill, edge, width) in zip(regions, SHARES, _EGG_STYLE, strict=True):
        x, y, name = points[:, 0], points[:, 1], f"{share:.0%}"
        if len(points) > 2:
            layers.append(Area(x, y, fill, name, edge=edge))
        else:
            layers.append(Line(x, y, fill, name, width=width))
    return layers


def _best_fit(result: Result, basis: str, fishing: str) -> list[Layer]:
    """The path through the years, and the intervals of where it ends."""
    x, y = result.quantities[basis], result.quantities[fishing]
    path = result.series[fishing].estimate
    across = floats([x.low, x.high, np.nan, x.estimate, x.estimate])
    up = floats([y.estimate, y.estimate, np.nan, y.low, y.high])
    return [
        Line(result.series[basis].estimate, path, "living", "Earlier years", width=1.5),
        Line(across, up, "data", "95%", width=1.5),
        Points(floats(x.estimate), floats(y.estimate), "yolk", "Last year", size=14),
    ]


def _stock(result: Result, basis: str, fishing: str) -> list[Layer]:
    if not result.draws:
        return _best_fit(result, basis, fishing)
    if EGG_PARTS[0] in result.arrays:
        return _egg([result.arrays[part] for part in EGG_PARTS])
    points = np.unique([result.draws[basis], result.draws[fishing]], axis=1)
    return [Points(points[0, :500], points[1, :500], "yolk", "Draws", size=11)]


def status_figure(
    reference: ReferencePoints,
    stock: list[Layer],
    right: float,
    top: float,
    result: Result | None = None,
    caveat: str = "",
) -> Figure:
    """The zones under some picture of the stock, which reaches this far right and up."""
    rule = reference.rule
    x = Axis(reference.stock_label, 0, round_up(max(right, 0.99)))
    y = Axis(reference.harvest_label, 0, round_up(max(top, 1.7)))
    across, up = _ramp(rule)
    name = reference.rule_name if rule.holds is None else reference.reference_rate
    marks = [
        guide(rule.limit, [0, FAR], "alarm", "Limit"),
        guide(rule.target, [0, FAR], "future", "Target"),
        Line(floats([*across, FAR]), floats([*up, 1]), "rule", name),
    ]
    layers = (*_zones(rule), *stock, *marks, *_zone_notes(reference, x, y, result))
    title = f"Status in {reference.year}"
    return Figure(title, x, y, layers, legend=True, caveat=caveat, verdict=True)


def egg_figure(reference: ReferencePoints, result: Result | None, caveat: str) -> Figure:
    if result is None:
        return status_figure(reference, [], 0, 0)
    basis, fishing = reference.basis, reference.fishing
    stock = _stock(result, basis, fishing)
    # Room for the rim, but not for a thin spike of it.
    right, top = (
        float(np.clip(1.05 * np.nanmax(drawn), 1.05 * high, 2.5 * high))
        for drawn, high in (
            (stock[0].x, result.quantities[basis].high),
            (stock[0].y, result.quantities[fishing].high),
        )
    )
    figure = status_figure(reference, stock, right, top, result, caveat)
    if result.quantities[fishing].high == 0:  # with no catch, the axis would hide half
        return replace(figure, y=replace(figure.y, low=-0.05 * figure.y.high))
    return figure


def _chances(reference: ReferencePoints, result: Result | None) -> list[Reading]:
    titles = (reference.say("Chance overfished"), "Chance of overfishing")
    details = (reference.overfished, reference.overfishing)
    if result is None:
        return [Reading(t, "–", d) for t, d in zip(titles, details, strict=True)]
    readings = []
    if result.zones is None:
        zone = reference.best_zone(result)
        for title, detail, zones in zip(
            (reference.say("Overfished"), "Overfishing"), details, ("CD", "BC"), strict=True
        ):
            readings.append(Reading(title, "Yes" if zone in zones else "No", detail, zone in zones))
        return readings
    for title, detail, name in zip(titles, details, ("p_overfished", "p_overfishing"), strict=True):
        p, error = getattr(result, name), result.diagnostics.get(f"{name}_error", 0)
        note = f"± {100 * error:.1f}" if error >= 0.0005 else ""
        readings.append(Reading(title, chance(p), detail, p >= 0.5, note))
    return readings


def _class(reference: ReferencePoints, result: Result | None) -> Reading:
    """The suggested class, beside the chance of the level that the first reading is not about."""
    if not (result and result.status_class and result.finished):
        return Reading("Suggested class", "–", wordy=True)
    name, p = "limit", result.p_below_limit
    if reference.rule.limit == reference.rule.threshold:
        name, p = "target", result.p_below_target
    detail = "" if p is None else f"below the {name}: {chance(p, brief=True)}"
    is_alarming = result.status_class.startswith("deplet")
    return Reading(
        "Suggested class", result.status_class.capitalize(), detail, is_alarming, wordy=True
    )


def _call(reference: ReferencePoints, result: Result | None) -> Reading:
    if not (result and result.call):
        return Reading("The call", "–", wordy=True)
    detail = why_no_call(result)
    if sensitivity := result.sensitivity:
        detail = sensitivity.brief
    call = reference.say(result.call).capitalize()
    return Reading("The call", call, detail, result.call == OVERFISHED, wordy=True)


def headline(
    reference: ReferencePoints, result: Result | None, caveat: str, calls: bool = False
) -> Headline:
    """The two chances, the call if the model makes one, and the class."""
    readings = _chances(reference, result)
    if calls:
        readings.append(_call(reference, result))
    return Headline((*readings, _class(reference, result)), caveat)


def doubt_table(reference: ReferencePoints, result: Result, caveat: str) -> list[Table]:
    """The chance under each other prior. There is no table if none was tried."""
    sensitivity = result.sensitivity
    if not (sensitivity and sensitivity.doubts):
        return []
    rows, marked = [("", "As in the parfile", chance(sensitivity.p_overfished))], set()
    for doubt in sensitivity.doubts:
        subject = doubt.subject[0].upper() + doubt.subject[1:]
        if doubt.settled:
            rows.append((subject, f"Settled: {doubt.settled}", ""))
        for other in doubt.alternatives:
            p = other.p_overfished
            if p is not None and sensitivity.is_undone_by(p):
                marked.add((len(rows), 2))
            rows.append((subject, other.prior, other.why_not if p is None else chance(p)))
    note = (
        f"“Overfished” needs at least {OVERFISHED_FROM:.0%} under every prior, and “not "
        f"overfished” at most {NOT_OVERFISHED_TO:.0%}. The other priors' chances are rough. A "
        "reason under “Doubts settled” closes a doubt."
    )
    header = ("Doubt", "Prior", reference.say("Chance overfished"))
    note = reference.say(note)
    return [Table(DOUBTS_TITLE, header, tuple(rows), caveat, frozenset(marked), note, wordy=True)]


def chance_table(reference: ReferencePoints, result: Result, caveat: str) -> list[Table]:
    """Every chance of the last year. A best fit has none."""
    rule, rate = reference.rule, reference.rate.capitalize()
    events = {
        "Overfished, before any data were fitted": result.diagnostics.get(
            "p_overfished_before_data"
        ),
        "Overfished": result.p_overfished,
        f"Below the limit of {percent(rule.limit)}": result.p_below_limit,
        f"Below the target of {percent(rule.target)}": result.p_below_target,
        f"Overfishing, {reference.overfishing}": result.p_overfishing,
        f"{rate} above {reference.msy_rate}": result.p_above_umsy,
        f"{rate} above the rate that holds the target": result.p_above_target_rate,
        f"{rate} above the rate that holds the limit": result.p_above_limit_rate,
        **{f"Zone {zone}: {ZONES[zone]}": p for zone, p in (result.zones or {}).items()},
    }
    rows = tuple((reference.say(event), chance(p)) for event, p in events.items() if p is not None)
    return (
        [Table("Chances", ("In the last catch year", "Chance"), rows, caveat)]
        if result.zones
        else []
    )
