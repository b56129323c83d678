"""The status: its probabilities, and the fried egg over the zones."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.status import EGG_PARTS, why_no_call
from sra_desktop.core.call import NOT_OVERFISHED_TO, OVERFISHED, OVERFISHED_FROM
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result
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
    floats,
    guide,
    round_up,
)
from sra_desktop.plots.layout import Headline, Reading, Table
from sra_desktop.util.formatting import chance

DOUBTS_TITLE = "What the call had to survive"
FAR = 1000.0  # zones reach beyond any zoom
_EGG_STYLE = (("rim", "rim_edge", 13.0), ("white", "rim_edge", 9.0), ("yolk", "yolk_edge", 9.0))


def _zones(rule: StatusRule) -> list[Layer]:
    low, high = rule.limit, rule.threshold
    corners: dict[str, tuple[list[float], list[float]]] = {
        "a": ([high, FAR, FAR, high], [0, 0, 1, 1]),
        "b": ([high, FAR, FAR, high], [1, 1, FAR, FAR]),
        "c": ([0, low, high, high, 0], [0, 0, 1, FAR, FAR]),
        "d": ([low, high, high], [0, 0, 1]),
    }
    return [Area(floats(x), floats(y), f"zone_{zone}") for zone, (x, y) in corners.items()]


def _zone_notes(rule: StatusRule, x: Axis, y: Axis, result: Result | None) -> list[Layer]:
    words = {"A": "neither", "B": "overfishing only", "C": "both", "D": "overfished only"}
    places = {
        "A": (x.high, 1, (1, 0)),
        "B": (x.high, y.high, (1, 0)),
        "C": (0, y.high, (0, 0)),
        "D": (rule.threshold, 0, (1, 1)),
    }
    notes: list[Layer] = []
    for zone, (left, up, anchor) in places.items():
        share = chance(result.zones[zone], brief=True) if result and result.zones else ""
        cramped = zone in "AD" and y.high > 3
        text = f"{zone}  {share}".strip() + ("" if cramped else f"\n{words[zone]}")
        notes.append(Note(floats(left), floats(up), "text", text=text, anchor=anchor))
    return notes


def _egg(regions: list[Floats]) -> list[Layer]:
    """A region of two points is a line: the stock had no catch in its last year."""
    layers: list[Layer] = []
    for points, share, (fill, edge, width) in zip(regions, SHARES, _EGG_STYLE, strict=True):
        x, y, name = points[:, 0], points[:, 1], f"{share:.0%}"
        if len(points) > 2:
            layers.append(Area(x, y, fill, name, edge=edge))
        else:
            layers.append(Line(x, y, fill, name, width=width))
    return layers


def _best_fit(result: Result, basis: str) -> list[Layer]:
    """The path through the years, and the intervals of where it ends."""
    x, y = result.quantities[basis], result.quantities["harvest_ratio"]
    path = result.series["harvest_ratio"].estimate
    across = floats([x.low, x.high, np.nan, x.estimate, x.estimate])
    up = floats([y.estimate, y.estimate, np.nan, y.low, y.high])
    return [
        Line(result.series[basis].estimate, path, "living", "Earlier years", width=1.5),
        Line(across, up, "data", "95%", width=1.5),
        Points(floats(x.estimate), floats(y.estimate), "yolk", "Last year", size=14),
    ]


def _stock(result: Result, basis: str) -> list[Layer]:
    if not result.draws:
        return _best_fit(result, basis)
    if EGG_PARTS[0] in result.arrays:
        return _egg([result.arrays[part] for part in EGG_PARTS])
    points = np.unique([result.draws[basis], result.draws["harvest_ratio"]], axis=1)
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
    line = floats([0, rule.limit, rule.threshold, FAR]), floats([0, 0, 1, 1])
    marks = [guide(rule.threshold, [0, FAR]), Line(*line, "rule", reference.rule_name)]
    layers = (*_zones(rule), *stock, *marks, *_zone_notes(rule, x, y, result))
    title = f"Status in {reference.year}"
    return Figure(title, x, y, layers, legend=True, caveat=caveat, verdict=True)


def egg_figure(reference: ReferencePoints, result: Result | None, caveat: str) -> Figure:
    if result is None:
        return status_figure(reference, [], 0, 0)
    basis = reference.basis
    stock = _stock(result, basis)
    # Room for the rim, but not for a thin spike of it.
    right, top = (
        float(np.clip(1.05 * np.nanmax(drawn), 1.05 * high, 2.5 * high))
        for drawn, high in (
            (stock[0].x, result.quantities[basis].high),
            (stock[0].y, result.quantities["harvest_ratio"].high),
        )
    )
    figure = status_figure(reference, stock, right, top, result, caveat)
    if result.quantities["harvest_ratio"].high == 0:  # with no catch, the axis would hide half
        return replace(figure, y=replace(figure.y, low=-0.05 * figure.y.high))
    return figure


def _chances(reference: ReferencePoints, result: Result | None) -> list[Reading]:
    titles = ("Chance overfished", "Chance of overfishing")
    details = (reference.overfished, f"by the {reference.rule_name}")
    if result is None:
        return [Reading(t, "–", d) for t, d in zip(titles, details, strict=True)]
    readings = []
    if result.zones is None:
        zone = reference.best_zone(result)
        for title, detail, zones in zip(
            ("Overfished", "Overfishing"), details, ("CD", "BC"), strict=True
        ):
            readings.append(Reading(title, "Yes" if zone in zones else "No", detail, zone in zones))
        return readings
    for title, detail, name in zip(titles, details, ("p_overfished", "p_overfishing"), strict=True):
        p, error = getattr(result, name), result.diagnostics.get(f"{name}_error", 0)
        note = f"± {100 * error:.1f}" if error >= 0.0005 else ""
        readings.append(Reading(title, chance(p), detail, p >= 0.5, note))
    return readings


def _call(result: Result | None) -> Reading:
    if not (result and result.call):
        return Reading("The call", "–", wordy=True)
    detail = why_no_call(result)
    if found := result.sensitivity:
        detail = found.brief
    return Reading(
        "The call", result.call.capitalize(), detail, result.call == OVERFISHED, wordy=True
    )


def headline(
    reference: ReferencePoints, result: Result | None, caveat: str, calls: bool = False
) -> Headline:
    """The two chances, and the call if the model makes one."""
    return Headline((*_chances(reference, result), *[_call(result)] * calls), caveat)


def doubt_table(result: Result, caveat: str) -> list[Table]:
    """The chance under each other prior. There is no table if none was tried."""
    found = result.sensitivity
    if not (found and found.doubts):
        return []
    rows, marked = [("", "As in the parfile", chance(found.p_overfished))], set()
    for doubt in found.doubts:
        subject = doubt.subject[0].upper() + doubt.subject[1:]
        rows += [(subject, f"Settled: {doubt.settled}", "")] * bool(doubt.settled)
        for other in doubt.alternatives:
            p = other.p_overfished
            marked |= {(len(rows), 2)} if p is not None and found.is_undone_by(p) else set()
            rows.append((subject, other.prior, other.why_not if p is None else chance(p)))
    note = (
        f"“Overfished” needs at least {OVERFISHED_FROM:.0%} under every prior, and “not "
        f"overfished” at most {NOT_OVERFISHED_TO:.0%}. The other priors' chances are rough. A "
        "reason under “Doubts settled”, or [settled] in the parfile, closes a doubt."
    )
    header = ("Doubt", "Prior", "Chance overfished")
    return [Table(DOUBTS_TITLE, header, tuple(rows), caveat, frozenset(marked), note, wordy=True)]
