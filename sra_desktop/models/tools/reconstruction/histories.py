"""From the rules to a complete history in each scenario."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import Inputs
from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.catch_history import by_month
from sra_desktop.models.tools.reconstruction.records import RULES, Records, spans
from sra_desktop.models.tools.reconstruction.rules import KINDS, check_rule
from sra_desktop.models.tools.reconstruction.settings import (
    SCENARIOS,
    History,
    ReconstructionSettings,
)
from sra_desktop.models.tools.reconstruction.step import Sector, Step, sector_name
from sra_desktop.util.errors import InputError, Key, suggestion

SUSPICIOUS_RATIO = 20  # of a filled catch to the largest record
Sectors = dict[str, Sector]


@dataclass(frozen=True, eq=False)
class Scenario:
    """One scenario's catches in tonnes, by sector and then by year or month."""

    catch: Floats
    recorded: Floats
    monthly: Floats | None


@dataclass(frozen=True, eq=False)
class Histories:
    year: Integers
    sectors: tuple[str, ...]
    scenarios: Mapping[str, Scenario]
    varied: bool  # some rule is for one scenario alone


ReconstructionInputs = Inputs[ReconstructionSettings, Histories]


def _sector_names(history: History) -> tuple[str, ...]:
    if not history.rules:
        cure = 'Add one, such as sector = "commercial", rule = "recorded", column = "catch".'
        raise InputError("there are no rules", cure, key=RULES)
    names = {sector_name(rule.sector): 0 for rule in history.rules if rule.rule != "months"}
    for i, rule in enumerate(history.rules):
        check_rule(rule, i)
        if not names or sector_name(rule.sector) not in (*names, "all"):
            cure = suggestion(rule.sector, names) if names else "Add a rule that does."
            raise InputError("no rule gives this sector a catch", cure, key=(*RULES, i, "sector"))
        if rule.scenario == "middle" and history.middle != "by_its_rules":
            problem = "the middle scenario is the mean of the other two"
            cure = "Change this rule's scenario, or history.middle."
            raise InputError(problem, cure, key=(*RULES, i, "scenario"))
    return tuple(names)


def _apply(
    history: History, records: Records, names: tuple[str, ...], scenario: str, notices: list[str]
) -> Sectors:
    sectors = {name: Sector(len(records.year)) for name in names}
    for i, rule in enumerate(history.rules):
        if rule.scenario in ("all", scenario):
            with np.errstate(over="ignore", invalid="ignore"):
                KINDS[rule.rule].apply(Step(rule, i, records, sectors, notices))
            if any((sector.catch > 1e15).any() for sector in sectors.values()):
                cure = "Check its values and their units."
                raise InputError(
                    "it gives an impossibly large catch", cure, key=(*RULES, i, "rule")
                )
    return sectors


def _between(known: Flags) -> Flags:
    """Whether each year lies from the first known year to the last."""
    return np.asarray((known.cumsum() > 0) & (known[::-1].cumsum()[::-1] > 0))


def _check_sector(history: History, name: str, sector: Sector, year: Integers) -> None:
    last = max(i for i, rule in enumerate(history.rules) if sector_name(rule.sector) == name)
    caught, split = sector.catch > 0, any(rule.rule == "months" for rule in history.rules)
    faults = {
        "has no catch": (
            _between(sector.known) & ~sector.known,
            "Enter it, or add a rule for those years: linear, or a constant of 0.",
        ),
        "is still in numbers of fish": (caught & sector.in_fish, "Add a numbers_to_weight rule."),
        "has no seasonal pattern": (
            caught & np.isnan(sector.pattern[:, 0]) & split,
            'Add a months rule for it, or one with sector = "all".',
        ),
    }
    for problem, (bad, cure) in faults.items():
        if bad.any():
            problem = f"the {name} sector {problem} in {spans(year[bad])}"
            raise InputError(problem, cure, key=(*RULES, last, "sector"))


def _sector_notices(name: str, sector: Sector, year: Integers, shown: Flags) -> list[str]:
    notices = []
    if (outside := shown & ~sector.known).any():
        notices.append(
            f"No rule covers the {name} sector in {spans(year[outside])}, so it counts as zero."
        )
    largest = sector.recorded.max()
    if largest and (high := sector.catch > SUSPICIOUS_RATIO * largest).any():
        notices.append(
            f"The {name} catch in {spans(year[high])} is over {SUSPICIOUS_RATIO} times its largest "
            f"record: check the rules' units."
        )
    return notices


def _finished(history: History, sectors: Sectors, year: Integers, shown: Flags) -> Scenario:
    for name, sector in sectors.items():
        _check_sector(history, name, sector, year)
    covered = np.any([sector.known for sector in sectors.values()], axis=0)
    started = covered.cumsum() > 0 if covered.any() else shown
    if (bare := shown & started & ~covered).any():
        cure = "Add a rule for those years, even if it is a constant of 0."
        problem = f"no sector has a catch in {spans(year[bare])}"
        raise InputError(problem, cure, key=(*RULES, len(history.rules) - 1, "sector"))
    catch = np.nan_to_num([sector.catch[shown] for sector in sectors.values()])
    recorded = np.array([sector.recorded[shown] for sector in sectors.values()])
    if not any(rule.rule == "months" for rule in history.rules):
        return Scenario(catch, recorded, None)
    patterns = (np.nan_to_num(sector.pattern[shown], nan=1) for sector in sectors.values())
    monthly = [by_month(*pair, history.first_month) for pair in zip(catch, patterns, strict=True)]
    return Scenario(catch, recorded, np.array(monthly))


def _mean(low: Scenario, high: Scenario) -> Scenario:
    split = (
        None if low.monthly is None or high.monthly is None else (low.monthly + high.monthly) / 2
    )
    return Scenario((low.catch + high.catch) / 2, (low.recorded + high.recorded) / 2, split)


def _merged(notices: Mapping[str, list[str]]) -> list[str]:
    """Each notice once, with its scenarios unless it holds in all."""
    merged = []
    for text in dict.fromkeys(text for texts in notices.values() for text in texts):
        within = [name for name, texts in notices.items() if text in texts]
        label = "" if len(within) == len(notices) else f" ({' and '.join(within)} only)"
        merged.append(f"{text[:-1]}{label}.")
    return merged


def _order_notices(year: Integers, scenarios: Mapping[str, Scenario]) -> list[str]:
    low, middle, high = (scenarios[name].catch.sum(axis=0) for name in SCENARIOS)
    crossed = (low > middle * (1 + 1e-9)) | (middle > high * (1 + 1e-9))
    if not crossed.any():
        return []
    return [f"The scenarios are not in the order low, middle, high in {spans(year[crossed])}."]


def prepare(
    settings: ReconstructionSettings, tables: Mapping[Key, Sheet]
) -> tuple[Histories, list[str]]:
    history = settings.history
    names, records = (
        _sector_names(history),
        Records(tables["datafile",], settings.reading, history.rules),
    )
    varied = any(rule.scenario != "all" for rule in history.rules)
    ruled = ("middle", "low", "high") if history.middle == "by_its_rules" else ("low", "high")
    notices: dict[str, list[str]] = {scenario: [] for scenario in ruled}
    built, scenarios, scenario = {}, {}, ruled[0]
    try:
        for scenario in ruled:
            built[scenario] = _apply(history, records, names, scenario, notices[scenario])
        shown = _between(np.any([s.known for b in built.values() for s in b.values()], axis=0))
        for scenario, sectors in built.items():
            scenarios[scenario] = _finished(history, sectors, records.year, shown)
            for name, sector in sectors.items():
                notices[scenario] += _sector_notices(name, sector, records.year, shown)
    except InputError as error:
        if not varied or error.file:
            raise
        problem = f"in the {scenario} scenario, {error.problem}"
        raise InputError(problem, error.cure, key=error.key) from None
    if "middle" not in scenarios:
        scenarios["middle"] = _mean(scenarios["low"], scenarios["high"])
    year = records.year[shown]
    merged = [*records.notices(), *_merged(notices)]
    return Histories(year, names, scenarios, varied), merged + _order_notices(year, scenarios)
