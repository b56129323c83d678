"""Each kind of rule: what does it, and which settings it takes."""

from collections.abc import Callable
from dataclasses import dataclass

from sra_desktop.models.tools.reconstruction import adjustment_rules, fill_rules
from sra_desktop.models.tools.reconstruction.records import RULES
from sra_desktop.models.tools.reconstruction.settings import Rule
from sra_desktop.models.tools.reconstruction.step import Step, sector_name
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed


@dataclass(frozen=True)
class Kind:
    apply: Callable[[Step], None]
    needs: tuple[str, ...] = ()  # "a|b" is exactly one of the two
    takes: tuple[str, ...] = ()


_PROXY, _FACTOR, _AMOUNTS = "proxy|proxy_sector", "value|column", ("unit", "existing")
_LEVEL = ("value", "anchor_years")
KINDS = {
    "recorded": Kind(fill_rules.recorded, ("column",), _AMOUNTS),
    "constant": Kind(fill_rules.constant, ("from_year",), (*_LEVEL, *_AMOUNTS)),
    "linear": Kind(fill_rules.linear, (), ("anchor_years", "values", "mean_of", *_AMOUNTS)),
    "surveys": Kind(fill_rules.surveys, ("column", _PROXY), _AMOUNTS),
    "proportional": Kind(
        fill_rules.proportional, ("from_year", _PROXY), (*_LEVEL, "from_zero", *_AMOUNTS)
    ),
    "decay": Kind(fill_rules.decay, ("from_year",), (*_LEVEL, "existing")),
    "species_fraction": Kind(adjustment_rules.multiply, (_FACTOR,)),
    "numbers_to_weight": Kind(adjustment_rules.numbers_to_weight, (_FACTOR,)),
    "processed_weight": Kind(adjustment_rules.multiply, (_FACTOR,)),
    "dead_discards": Kind(adjustment_rules.dead_discards, (_FACTOR, "mortality"), ("unit",)),
    "scale": Kind(adjustment_rules.multiply, (_FACTOR,)),
    "calibrate": Kind(adjustment_rules.calibrate, ("column",), ("anchor_years", "unit")),
    "months": Kind(adjustment_rules.months, ("values",)),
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

    def error(name: str, problem: str, cure: str) -> InputError:
        return InputError(problem, cure, key=(*RULES, index, name))

    kind, name = KINDS[rule.rule], sector_name(rule.sector)
    given = [k for k, f in Rule.model_fields.items() if getattr(rule, k) not in (f.default, "")]
    if not name or (name == adjustment_rules.EVERY_SECTOR and rule.rule != "months"):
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
