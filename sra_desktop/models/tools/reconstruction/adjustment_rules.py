"""Rules that change the catches that earlier rules gave."""

import numpy as np

from sra_desktop.core.settings import Limits
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.catch_history import joined
from sra_desktop.models.tools.reconstruction.step import Step, sector_name

EVERY_SECTOR = "all"
_FACTORS = {
    "species_fraction": (Limits(least=0, most=1), "Give 0.9 for 90%."),
    "processed_weight": (Limits(least=1, most=20), "Give whole weight over processed weight."),
    "numbers_to_weight": (Limits(above=0, most=2000), "Give the mean weight of a fish in kg."),
    "scale": (Limits(least=0), ""),
}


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
