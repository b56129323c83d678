"""A parfile's scenarios: their inputs, and running them all."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.errors import InputError, Key, dotted
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result, Work, as_part, keeping
from sra_desktop.core.spec import AnyInputs
from sra_desktop.parfile.writing import inline_text

MOST_SCENARIOS = 200
BASE = "Base case"
DATAFILE = ("datafile",)


@dataclass(frozen=True)
class Case:
    """One of the runs that are compared."""

    name: str
    result: Result | None = None
    problem: str = ""  # why there is no result
    levels: Mapping[str, str] = field(default_factory=dict)  # in a grid, its value of each setting


@dataclass(frozen=True)
class Planned:
    case: Case
    inputs: AnyInputs


def _by_dotted_name(values: Mapping[str, Any], at: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted a.b = 1 as a table. A table that is a distribution is one value."""
    for name, value in values.items():
        if isinstance(value, dict) and "distribution" not in value:
            yield from _by_dotted_name(value, f"{at}{name}.")
        else:
            yield f"{at}{name}", value


def _levels(changes: Mapping[str, Any]) -> dict[str, str]:
    return {name: inline_text(value).strip('"') for name, value in changes.items()}


def _described(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{n.rpartition('.')[2]} {text}" for n, text in _levels(changes).items())


def _varied(assessor: Assessor, draft: Draft, changes: Mapping[str, Any], key: Key) -> AnyInputs:
    try:
        if "model" in changes:
            raise InputError("it cannot be changed", "Use a parfile of its own.", key=("model",))
        return assessor.vary(draft, changes)
    except InputError as error:
        elsewhere = error.file not in ("", draft.label)
        where = ", ".join(filter(None, [error.file * elsewhere, error.place]))
        problem = f"in this scenario, {f'{where}: ' * bool(where)}{error.problem}"
        raise InputError(problem, error.cure, draft.label, dotted(key), key) from None


def _listed(inputs: AnyInputs, assessor: Assessor, base: Draft) -> Iterator[Planned]:
    for i, scenario in enumerate(Advised.of(inputs.settings).compare.scenarios):
        key, draft = ("compare", "scenarios", i), base
        changes = dict(_by_dotted_name(scenario.settings))
        if scenario.datafile:
            sheet = inputs.draft.tables[(*key, "datafile")]
            draft = base.with_value(DATAFILE, scenario.datafile).with_table(DATAFILE, sheet)
        elif not changes:
            cure = "Give it some settings or a datafile, or remove it."
            where = (*key, "settings")
            raise InputError("it changes nothing", cure, base.label, dotted(where), where)
        name = scenario.name or _described(changes) or str(scenario.datafile)
        yield Planned(Case(name), _varied(assessor, draft, changes, (*key, "settings")))


def _gridded(inputs: AnyInputs, assessor: Assessor, base: Draft) -> Iterator[Planned]:
    axes, key = Advised.of(inputs.settings).compare.grid, ("compare", "grid", 0, "values")
    names, count = [axis.setting_name for axis in axes], math.prod(len(a.values) for a in axes)
    if not 0 < count <= MOST_SCENARIOS or len(set(names)) < len(names):
        cure = f"List each setting once, with values that make 1 to {MOST_SCENARIOS} combinations."
        raise InputError(
            f"the grid has {count:,} combinations", cure, base.label, "compare.grid", key
        )
    for i, axis in enumerate(axes):  # each alone first, so that a fault is placed at its own axis
        try:
            _varied(assessor, base, {axis.setting_name: axis.values[0]}, (*key[:2], i, "setting"))
        except InputError as error:
            if "no such setting" in error.problem:
                raise
    for values in itertools.product(*(axis.values for axis in axes)) if axes else ():
        changes = dict(zip(names, values, strict=True))
        case = Case(_described(changes), levels=_levels(changes))
        yield Planned(case, _varied(assessor, base, changes, key))


def planned(inputs: AnyInputs, assessor: Assessor) -> list[Planned]:
    """Every scenario is checked before any is run. Raises InputError, placed at the scenario."""
    tables = {key: sheet for key, sheet in inputs.draft.tables.items() if key[0] != "compare"}
    base = replace(inputs.draft.with_value(("compare",), None), tables=tables)
    return [*_listed(inputs, assessor, base), *_gridded(inputs, assessor, base)]


def run_scenarios(result: Result, assessor: Assessor) -> Work[tuple[Case, ...]]:
    """The base case and then the scenarios. Each snapshot has those so far."""
    plans, cases = planned(result.inputs, assessor), [Case(BASE, result)]
    for i, plan in enumerate(plans):
        text = f"Scenario {i + 1} of {len(plans)}: {plan.case.name}"
        work = keeping(as_part(assessor.fit(plan.inputs), i, len(plans), text), tuple(cases))
        try:
            cases.append(replace(plan.case, result=(yield from work)))
        except InputError as error:
            cases.append(replace(plan.case, problem=error.reason))
    return tuple(cases)
