"""Rules that give years a catch."""

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.catch_history import along_proxy, decayed, joined
from sra_desktop.models.tools.reconstruction.step import Step

SHARE_LEFT = 0.01


def _column_within(step: Step, span: Flags) -> tuple[Floats, bool]:
    values, fish = step.in_units(step.column(), "column")
    if np.isnan(values[span]).all():
        cure = "Enter its values, or change the rule's years."
        raise step.error("column", f"{step.rule.column} has no value in the rule's years", cure)
    return values, fish


def _level(step: Step, anchors: Flags) -> tuple[float, bool]:
    return float(step.sector.catch[anchors].mean()), step.counts_fish(step.sector, anchors)


def recorded(step: Step) -> None:
    values, fish = _column_within(step, step.span())
    step.put(values, step.span(), fish, recorded=True)


def constant(step: Step) -> None:
    span, ones = step.span(), np.ones(len(step.year))
    if step.rule.value is None:
        level, fish = _level(step, step.anchors(span))
        step.put(level * ones, span, fish)
    else:
        values, fish = step.in_units(step.rule.value * ones)
        step.put(values, span, fish)


def _corners(step: Step) -> tuple[Floats, bool]:
    rule, corners = step.rule, np.full(len(step.year), np.nan)
    if len(rule.values) != len(rule.anchor_years):
        problem = f"there are {len(rule.anchor_years)} anchor years and {len(rule.values)} values"
        raise step.error("values", problem, "Give one value for each anchor year.")
    corners[np.array(rule.anchor_years, int) - step.year[0]] = rule.values
    return step.in_units(corners)


def linear(step: Step) -> None:
    """Interpolate through the rule's anchors and, unless it adds, the sector's known years."""
    rule, sector, (corners, fish) = step.rule, step.sector, _corners(step)
    anchored = np.isfinite(corners)
    span = step.span(
        anchored if rule.existing != "keep" and anchored.sum() > 1 else anchored | sector.known
    )
    kept = sector.known & (rule.existing != "add")
    if rule.existing == "replace":
        kept &= ~span & ~anchored
    if (kept & (sector.catch > 0)).any():
        stated, fish = fish, step.counts_fish(sector, kept)
        if stated != fish and (corners > 0).any():
            cure = "Give the anchors in the unit that the sector has here."
            raise step.error("unit", "it would join numbers of fish to weights", cure)
    step.note("uses earlier values, not its anchors,", anchored & kept & (corners != sector.catch))
    points = np.where(kept, sector.catch, corners)
    if rule.mean_of > 1 and anchored.any():
        raise step.error("mean_of", "it would average the anchors", "Use a rule for each.")
    line = joined(points, rule.mean_of)
    cure = "Add an anchor beyond those years, or shorten the rule's years."
    step.refuse(span & np.isnan(line), "anchor_years", "the line has only one end", cure)
    step.put(line, span, fish)


def surveys(step: Step) -> None:
    """Enter the surveys, and fill between along the proxy, which surveys of any year scale."""
    has_proxy = np.isfinite(step.proxy())
    span = step.span(has_proxy | np.isfinite(step.column()))
    values, fish = _column_within(step, span)
    surveyed = np.isfinite(values) & (span | has_proxy)
    proxy = step.proxy(span | surveyed)
    cure = "A survey cannot be scaled to a proxy of zero. Correct it, or choose another."
    step.refuse(surveyed & (proxy == 0), "proxy", "the proxy is zero", cure)
    step.put(along_proxy(np.where(surveyed, values, np.nan), proxy), span & ~surveyed, fish)
    step.put(values, span, fish, recorded=True)


def proportional(step: Step) -> None:
    rule, span = step.rule, step.span()
    anchors = step.anchors(span) if rule.value is None else np.zeros_like(span)
    proxy = step.proxy(span | anchors)
    if rule.from_zero:
        proxy = proxy - proxy[span][0]
        cure = "Start in the proxy's lowest year, or do not start from zero."
        step.refuse(span & (proxy < 0), "from_zero", "the proxy is below its first value", cure)
    if rule.value is None:
        if proxy[anchors].mean() <= 0:
            problem = "the proxy is not above zero in the years that set the level"
            raise step.error("anchor_years", problem, "Choose other anchor years.")
        level, fish = _level(step, anchors)
        values = level * proxy / proxy[anchors].mean()
    elif rule.proxy:
        values, fish = step.in_units(rule.value * proxy, "proxy")
    else:
        values, fish = rule.value * proxy, step.counts_fish(step.followed(), span)
    step.put(values, span, fish)


def decay(step: Step) -> None:
    """Decay back from the anchor: by default, the first known year after the rule's first."""
    rule = step.rule
    share = SHARE_LEFT if rule.value is None else rule.value
    if not 0 < share < 1:
        cure = "Give the share of the catch left in the first year, such as 0.01."
        raise step.error("value", f"{share:g} is not between 0 and 1", cure)
    later = step.sector.known & (step.year > (rule.from_year or 0))
    ends = step.year[np.isin(step.year, rule.anchor_years) if rule.anchor_years else later]
    if not len(ends):
        cure = "Move this rule below the one that gives the later catches."
        raise step.error("from_year", "the sector has no later catch to decay from", cure)
    span = step.span(step.year < ends[0])
    anchors = step.anchors(span)
    start, first = int(step.year[anchors][0]), int(step.year[span][0])
    if start <= first or start < step.year[span][-1]:
        cure = "A decay runs back in time. End the rule before its anchor year."
        raise step.error("to_year", f"the rule's years do not come before {start}", cure)
    level, fish = _level(step, anchors)
    back = np.clip(start - step.year, 0, start - first).astype(float)
    step.put(decayed(back, start - first, level, share), span, fish)
