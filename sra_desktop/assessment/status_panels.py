"""The status: its probabilities, and the fried egg over the zones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.status import EGG_PARTS, shown_class, why_no_call
from sra_desktop.core import call
from sra_desktop.core.reference_points import ZONES, ReferencePoints
from sra_desktop.core.result import Result, Series
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.status import SHARES, StatusRule
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Area, Axis, Figure, Layer, Line, Points, floats, guide
from sra_desktop.plots.layout import Headline, Reading, Table
from sra_desktop.util.formatting import capitalised, chance, percent

DOUBTS_TITLE = "What it hangs on"
_GROUNDS = {
    call.OVERFISHED: "a chance of 2 in 3 or more",
    call.NOT_OVERFISHED: f"a chance of {call.NOT_OVERFISHED_TO:.0%} or less",
    call.CANNOT_TELL: f"a chance between {call.NOT_OVERFISHED_TO:.0%} and 2 in 3",
}
LABEL_STRIP = 0.09  # of the egg's height: room under it for the names of two zones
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
    levels = [("Limit", rule.limit, "alarm"), ("Target", rule.target, "future")]
    if rule.threshold not in (rule.limit, rule.target):
        levels.append(("Overfished", rule.threshold, "rule"))
    return [guide(span, y, colour, f"{name} {percent(y)}") for name, y, colour in levels]


def history_figure(reference: ReferencePoints, series: Series, caveat: str) -> Figure:
    """The stock against its limit and its target, through the years."""
    x = plot.year_axis(series.year)
    band, line = plot.band_and_line(series, "estimate", "Estimate")
    y = plot.axis_from_zero(reference.stock_label, [1, np.minimum(series.high, 4), series.estimate])
    layers = (replace(band, name="95% interval"), *level_lines(reference.rule, x), line)
    return Figure("The stock, its limit and its target", x, y, layers, True, "", caveat, True)


def _zones(rule: StatusRule) -> list[Layer]:
    high, ramp = rule.threshold, _ramp(rule)
    corners: dict[str, tuple[list[float], list[float]]] = {
        "a": ([high, FAR, FAR, high], [-FAR, -FAR, 1, 1]),
        "b": ([high, FAR, FAR, high], [1, 1, FAR, FAR]),
        "c": ([*ramp[0], high, 0], [*ramp[1], FAR, FAR]),
        "d": ([*ramp[0], high, 0], [*ramp[1], -FAR, -FAR]),
    }
    return [Area(floats(x), floats(y), f"zone_{zone}") for zone, (x, y) in corners.items()]


def _zone_notes(reference: ReferencePoints, x: Axis, y: Axis, result: Result | None) -> list[Layer]:
    """Each zone's name and chance, in the strips above and below the egg."""
    words = {"A": "neither", "B": "overfishing only", "C": "both", "D": "overfished only"}
    if not reference.policy.name:
        words["D"] = "low stock only"
    places = {"A": (1, 1), "B": (1, 0), "C": (0, 0), "D": (0, 1)}
    notes: list[Layer] = []
    for zone, (right, low) in places.items():
        share = chance(result.zones[zone], brief=True) if result and result.zones else ""
        text = " ".join(filter(None, [f"{zone}:", words[zone], share]))
        notes.append(plot.tag(right * x.high, y.low if low else y.high, text, (right, low)))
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
    return [
        Line(result.series[basis].estimate, path, "living", "Earlier years", width=1.5),
        Line(*plot.cross(x, y), "data", "95%", width=1.5),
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
    x = Axis(reference.stock_label, 0, plot.round_up(max(right, 0.99)))
    top = plot.round_up((1 + LABEL_STRIP) * max(top, 1.5))
    y = Axis(reference.harvest_label, -LABEL_STRIP * top, top)
    across, up = _ramp(rule)
    name = reference.rule_name if rule.holds is None else capitalised(reference.reference_rate)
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
    highs = np.array([result.quantities[name].high for name in (basis, fishing)])
    drawn = np.nanmax([stock[0].x, stock[0].y], axis=1)
    right, top = np.clip(1.05 * drawn, 1.05 * highs, 2.5 * highs).tolist()
    return status_figure(reference, stock, right, top, result, caveat)


def _chances(reference: ReferencePoints, result: Result | None) -> list[Reading]:
    """The two chances. A best fit has none, and gives its two estimates."""
    titles = (reference.say("Chance overfished"), "Chance of overfishing")
    details = (reference.overfished, reference.overfishing)
    if result is None:
        return [Reading(t, "–", d) for t, d in zip(titles, details, strict=True)]
    if result.p_overfished is None or result.p_overfishing is None:
        stock = result.quantities[reference.basis].estimate
        fishing = result.quantities[reference.fishing].estimate
        return [
            Reading("Best fit", percent(stock), f"of unfished {reference.measure}"),
            Reading("Its fishing", f"{fishing:.2f}", f"times {reference.reference_rate}"),
        ]
    both = zip(titles, details, (result.p_overfished, result.p_overfishing), strict=True)
    return [Reading(title, chance(p), text, p >= call.OVERFISHED_FROM) for title, text, p in both]


def _call(reference: ReferencePoints, result: Result | None) -> Reading:
    if not (result and result.call):
        return Reading("The call", "–", wordy=True)
    detail = _GROUNDS[result.call] if result.sensitivity else why_no_call(result)
    if result.sensitivity and not result.sensitivity.is_from_chance:
        detail = "that chance rests on the priors"
    words = reference.say(result.call).capitalize()
    return Reading("The call", words, detail, result.call == call.OVERFISHED, wordy=True)


def headline(reference: ReferencePoints, result: Result | None, caveat: str) -> Headline:
    """The two chances and the call; and the class, under a policy where it follows the call."""
    readings = [*_chances(reference, result), _call(reference, result)]
    if reference.class_follows_call:
        name = shown_class(reference, result) if result else ""
        is_alarming = name.startswith("deplet")
        readings.append(Reading("Suggested class", name.capitalize() or "–", "", is_alarming, True))
    return Headline(tuple(readings), caveat)


def span_bars(spans: Mapping[str, tuple[float, float]], base: float, bad_side: int) -> list[Layer]:
    """A tornado's bars, from the bottom up. Those below the base are red if `bad_side` is -1."""
    bars: list[Layer] = []
    for i, (name, (low, high)) in enumerate(spans.items()):
        for side, left, right in (-1, low, min(high, base)), (1, max(low, base), high):
            if left < right:
                across, up = [left, right, right, left], i + 0.33 * np.array([-1, -1, 1, 1])
                colour = "crashed" if side == bad_side else "living"
                bars.append(Area(floats(across), up, colour, name))
    return bars


def tornado(reference: ReferencePoints, result: Result, caveat: str) -> list[Figure]:
    """How far each doubt moves the chance of being overfished. A run with no call has none."""
    sensitivity = result.sensitivity
    doubts = [doubt for doubt in sensitivity.ranked[::-1] if doubt.chances] if sensitivity else []
    if not (sensitivity and doubts):
        return []
    spans = {capitalised(d.subject): (100 * min(d.chances), 100 * max(d.chances)) for d in doubts}
    base, y = 100 * sensitivity.p_overfished, Axis("", -0.7, len(spans) - 0.3, names=tuple(spans))
    label = "Chance overfished (%), with each at its lowest and its highest third"
    layers = (*span_bars(spans, base, 1), guide(base, [y.low, y.high], "data"))
    return [Figure(DOUBTS_TITLE, Axis(reference.say(label), 0, 100), y, layers, caveat=caveat)]


def doubt_table(reference: ReferencePoints, result: Result) -> list[Table]:
    """The tornado in words."""
    rows = tuple(
        (capitalised(doubt.subject), end.prior, chance(end.p_overfished))
        for doubt in (result.sensitivity.ranked if result.sensitivity else ())
        for end in doubt.alternatives
        if end.p_overfished is not None
    )
    header = ("Doubt", "If it were known", reference.say("Chance overfished"))
    return [Table(DOUBTS_TITLE, header, rows, wordy=True)] if rows else []


def chance_table(reference: ReferencePoints, result: Result, caveat: str) -> list[Table]:
    """Every chance of the last year. A best fit has none."""
    rule, rate = reference.rule, reference.rate.capitalize()
    before_data = result.diagnostics.get("p_overfished_before_data")
    events = {
        "Overfished, before any data were fitted": before_data,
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
    table = Table("Chances", ("In the last catch year", "Chance"), rows, caveat)
    return [table] if result.zones else []
