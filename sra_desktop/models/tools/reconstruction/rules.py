"""Each kind of rule: those that give years a catch, and those that change it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.settings import Limits
from sra_desktop.datafile.vocabulary import words
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.catch_history import along_proxy, decayed, joined
from sra_desktop.models.tools.reconstruction.step import Rule, Step, rule_error, sector_name
from sra_desktop.util.formatting import listed

SHARE_LEFT = 0.01
EVERY_SECTOR = "all"
_FACTORS = {
    "species_fraction": (Limits(least=0, most=1), "Give 0.9 for 90%."),
    "processed_weight": (Limits(least=1, most=20), "Give whole weight over processed weight."),
    "numbers_to_weight": (Limits(above=0, most=2000), "Give the mean weight of a fish in kg."),
    "scale": (Limits(least=0), ""),
}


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
    between_anchors = rule.existing != "keep" and anchored.sum() > 1
    span = step.span(anchored if between_anchors else anchored | sector.known)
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


def _years(step: Step) -> Flags:
    span = step.span(step.sector.known)
    if not (span & step.sector.known).any():
        cure = "Move it below the rules that give the catch, or change its years."
        raise step.error("rule", "the sector has no catch yet in this rule's years", cure)
    if step.rule.from_year or step.rule.to_year:
        step.note("finds no catch to change", span & ~step.sector.known)
    return span & step.sector.known


def _multiply(step: Step, when: Flags, factor: Floats) -> None:
    step.sector.catch[when] *= factor[when]
    step.sector.recorded[when] *= factor[when]


def _factor(step: Step, when: Flags) -> Floats:
    """The rule's value, or its column of yearly values."""
    name = "column" if step.rule.column else "value"
    factor = step.column() if step.rule.column else np.full(len(when), step.rule.value, float)
    cure = "Enter it, or shorten the rule's years."
    step.refuse(when & np.isnan(factor), name, f"{step.rule.column} is empty", cure)
    limits, hint = _FACTORS[step.rule.rule]
    bad = when & ~np.array([limits.allow(value) for value in factor])
    step.refuse(bad, name, "the factor is out of range", f"It must be {limits}. {hint}")
    return factor


def multiply(step: Step) -> None:
    when = _years(step) & (step.sector.catch > 0)
    if step.rule.rule == "processed_weight":
        cure = "Leave out those years: numbers_to_weight takes whole weights."
        step.refuse(when & step.sector.in_fish, "rule", "the catch is in fish", cure)
    _multiply(step, when, _factor(step, when))


def numbers_to_weight(step: Step) -> None:
    sector = step.sector
    when = _years(step) & sector.in_fish
    if not when.any():
        cure = 'Set unit = "fish" on the rule that gives the numbers.'
        raise step.error("rule", "no catch in this rule's years is in numbers of fish", cure)
    if {"g", "grams", "lb", "lbs", "t"} & set(words(step.rule.column or "")):
        raise step.error("column", "the weights are not in kg", "Give them in kg.")
    caught = when & (sector.catch > 0)
    _multiply(step, caught, _factor(step, caught) / 1000)
    sector.in_fish[when] = False


def dead_discards(step: Step) -> None:
    """Add the discards that die. From a column they count as recorded, from a ratio as filled."""
    rule, sector, when = step.rule, step.sector, _years(step)
    mortality = rule.mortality or 0.0
    if rule.value is not None:
        sector.catch[when] *= 1 + rule.value * mortality
        return
    if {"ratio", "rate", "share", "fraction", "percent"} & set(words(rule.column or "")):
        cure = "The column is for amounts discarded. Give a ratio as the rule's value."
        raise step.error("column", f"{rule.column} seems to be a ratio", cure)
    discards, fish = step.in_units(step.column(), "column")
    cure = "Enter it, or shorten the rule's years."
    step.refuse(when & np.isnan(discards), "column", f"{rule.column} is empty", cure)
    mixed = when & (sector.catch > 0) & (discards > 0) & (sector.in_fish != fish)
    cure = "Give both in one unit, or make the discards a sector of their own."
    step.refuse(mixed, "unit", "it would add numbers of fish to weights", cure)
    sector.in_fish[when & (discards > 0)] = fish
    sector.catch[when] += mortality * discards[when]
    sector.recorded[when] += mortality * discards[when]


def calibrate(step: Step) -> None:
    """Rescale so that the sector, interpolated to the anchor years, matches a better series."""
    sector, when = step.sector, _years(step)
    reference, fish = step.in_units(step.column(), "column")
    line = joined(np.where(when, sector.catch, np.nan))
    shared = np.isfinite(line + reference)
    anchors = np.isin(step.year, step.rule.anchor_years) if step.rule.anchor_years else shared
    cure = "Choose years that the column has, within the sector's known years."
    step.refuse(anchors & ~shared, "anchor_years", "the two cannot be compared", cure)
    if not line[anchors].sum() > 0:
        raise step.error("column", "the sector has no catch to compare with it", cure)
    if step.counts_fish(sector, when) != fish:
        raise step.error("unit", "it would compare fish with weights", "Give both in one unit.")
    _multiply(step, when, np.full(len(when), reference[anchors].sum() / line[anchors].sum()))


def months(step: Step) -> None:
    """Set the seasonal pattern of the rule's years, in place of any earlier one."""
    if len(step.rule.values) != 12 or not any(step.rule.values):
        cure = "Give twelve, January first, on any scale and not all zero."
        raise step.error("values", "these are not the shares of twelve months", cure)
    everyone = sector_name(step.rule.sector) == EVERY_SECTOR
    for sector in step.sectors.values() if everyone else [step.sector]:
        sector.pattern[step.span(step.year > 0)] = step.rule.values


@dataclass(frozen=True)
class Kind:
    """A kind of rule: its function, and the settings that it needs or may take."""

    apply: Callable[[Step], None]
    needs: tuple[str, ...] = ()  # "a|b" is exactly one of the two
    takes: tuple[str, ...] = ()


_PROXY, _FACTOR, _AMOUNTS = "proxy|proxy_sector", "value|column", ("unit", "existing")
_LEVEL = ("value", "anchor_years")
KINDS = {
    "recorded": Kind(recorded, ("column",), _AMOUNTS),
    "constant": Kind(constant, ("from_year",), (*_LEVEL, *_AMOUNTS)),
    "linear": Kind(linear, (), ("anchor_years", "values", "mean_of", *_AMOUNTS)),
    "surveys": Kind(surveys, ("column", _PROXY), _AMOUNTS),
    "proportional": Kind(proportional, ("from_year", _PROXY), (*_LEVEL, "from_zero", *_AMOUNTS)),
    "decay": Kind(decay, ("from_year",), (*_LEVEL, "existing")),
    "species_fraction": Kind(multiply, (_FACTOR,)),
    "numbers_to_weight": Kind(numbers_to_weight, (_FACTOR,)),
    "processed_weight": Kind(multiply, (_FACTOR,)),
    "dead_discards": Kind(dead_discards, (_FACTOR, "mortality"), ("unit",)),
    "scale": Kind(multiply, (_FACTOR,)),
    "calibrate": Kind(calibrate, ("column",), ("anchor_years", "unit")),
    "months": Kind(months, ("values",)),
}
_COMMON = ("sector", "rule", "scenario", "from_year", "to_year")


def _unit_is_idle(rule: Rule) -> bool:
    if rule.rule == "proportional":
        return rule.value is None or not rule.proxy
    if rule.rule == "constant":
        return rule.value is None
    return rule.rule == "dead_discards" and not rule.column


def check_rule(rule: Rule, index: int) -> None:
    """Refuse a rule that lacks a setting, or has one that it would ignore."""
    error = functools.partial(rule_error, index)
    kind, name = KINDS[rule.rule], sector_name(rule.sector)
    given = [k for k, f in Rule.model_fields.items() if getattr(rule, k) not in (f.default, "")]
    if not name or (name == EVERY_SECTOR and rule.rule != "months"):
        raise error("sector", "it names no single sector", "Give a name, such as commercial.")
    needs = [need.split("|") for need in kind.needs]
    allowed = [*(key for need in needs for key in need), *kind.takes]
    for key in (key for key in given if key not in (*_COMMON, *allowed)):
        cure = f"Remove it. This rule takes {listed(allowed, 9)}."
        raise error(key, f"a {rule.rule} rule does not use it", cure)
    for need in needs:
        if (count := len(set(need) & set(given))) != 1:
            problem = f"a {rule.rule} rule needs {' or '.join(need)}"
            raise error(need[0], problem, "Give only one." if count else "Give it.")
    if rule.rule in ("constant", "proportional") and set(_LEVEL) <= set(given):
        raise error("value", "value and anchor_years both set the level", "Give only one.")
    if rule.unit and _unit_is_idle(rule):
        raise error("unit", "this rule takes its unit from an earlier catch", "Remove it.")
    if list(rule.anchor_years) != sorted(set(rule.anchor_years)):
        raise error("anchor_years", "they are out of order", "List each once, the earliest first.")
