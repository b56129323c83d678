"""A parfile's scenarios: their inputs, and running them all."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.advice_settings import Advised
from sra_desktop.core.inputs import DATAFILE, FILE_ANSWERS, Draft
from sra_desktop.core.progress import Task, as_part, keeping
from sra_desktop.core.result import Result
from sra_desktop.core.spec import AnyInputs
from sra_desktop.parfile.reader import parse_key
from sra_desktop.parfile.writer import inline_text
from sra_desktop.util.errors import InputError, Key, Question

MAX_SCENARIOS = 200
BASE = "Base case"
SCENARIOS, GRID = ("compare", "scenarios"), ("compare", "grid")
Changes = dict[str, Key]  # by a setting's dotted name, where the parfile has its new value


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


def _leaves(values: Mapping[str, Any], key: Key, at: str = "") -> Iterator[tuple[str, Key]]:
    """The dotted name and the key of each value within a scenario's settings.

    TOML reads an unquoted a.b = 1 as a table. A table that is a distribution is one value.
    """
    for name, value in values.items():
        if isinstance(value, dict) and "distribution" not in value:
            yield from _leaves(value, (*key, name), f"{at}{name}.")
        else:
            yield f"{at}{name}", (*key, name)


def _items(draft: Draft, key: Key) -> list[Key]:
    items = draft.get(key)
    return [(*key, i) for i in range(len(items))] if isinstance(items, list) else []


def _changes(draft: Draft, scenario: Key) -> Changes:
    settings = draft.get((*scenario, "settings"))
    return dict(_leaves(settings, (*scenario, "settings"))) if isinstance(settings, dict) else {}


def replacements(draft: Draft) -> dict[Key, Key]:
    """For each value that a scenario gives, the setting that it replaces. Nothing is checked."""
    replaced: dict[Key, Key] = {}
    for scenario in _items(draft, SCENARIOS):
        replaced[(*scenario, *DATAFILE)] = DATAFILE
        replaced |= {key: parse_key(name) for name, key in _changes(draft, scenario).items()}
    for axis in _items(draft, GRID):
        name = str(draft.get((*axis, "setting")))
        replaced |= dict.fromkeys(_items(draft, (*axis, "values")), parse_key(name))
    return replaced


def _levels(draft: Draft, changes: Changes) -> dict[str, str]:
    """Each changed setting's value as text. A table goes by its file's name alone."""
    texts = {name: inline_text(draft.get(key)).strip('"') for name, key in changes.items()}
    files = (name for name, key in changes.items() if key in draft.tables)
    return texts | {name: PureWindowsPath(draft.get(changes[name])).name for name in files}


def _described(levels: Mapping[str, str]) -> str:
    return ", ".join(f"{name.rpartition('.')[2]} {text}" for name, text in levels.items())


def _refuse_unchangeable(name: str) -> None:
    if (key := parse_key(name)) == ("model",):
        raise InputError("it cannot be changed", "Use a parfile of its own.", key=key)
    if key in FILE_ANSWERS:
        cure = "Save the other table as a file of its own, and give that as the datafile."
        raise InputError("it cannot be changed", cure, key=key)


def _with_its_columns(draft: Draft) -> Draft:
    """The draft without the roles of headings that its datafile does not have."""
    headings = {heading.lower() for heading in draft.tables[DATAFILE].header}
    for heading in draft.get(("columns",)) or ():
        if heading.strip().lower() not in headings:
            draft = draft.with_value(("columns", heading), None)
    return draft


def _varied(assessor: Assessor, draft: Draft, changes: Changes, key: Key) -> AnyInputs:
    """The inputs with these changes. Any tables that they name were read with the parfile."""
    base, values = draft.with_value(("compare",), None), {}
    try:
        for name, place in changes.items():
            _refuse_unchangeable(name)
            if sheet := draft.tables.get(place):
                table_key = parse_key(name)
                base = base.with_value(table_key, draft.get(place)).with_table(table_key, sheet)
                base = _with_its_columns(base) if table_key == DATAFILE else base
            else:
                values[name] = draft.get(place)
        return assessor.vary(base, values)
    except InputError as error:
        elsewhere = error.file not in ("", draft.label)
        where = ", ".join(filter(None, [error.file if elsewhere else "", error.place]))
        placed = f"{where}: {error.problem}" if where else error.problem
        problem, cure = f"in this scenario, {placed}", error.cure
        if isinstance(error, Question) and error.choices:
            choices = " or ".join(map(inline_text, error.choices[:12]))
            name = ".".join(p if p.isidentifier() else inline_text(p) for p in map(str, error.key))
            cure = f"{error.question} In the scenario's settings, set {name} to {choices}."
        raise InputError(problem, cure, key=key).within(draft.label) from None


def _listed(inputs: AnyInputs, assessor: Assessor) -> Iterator[Planned]:
    draft = inputs.draft
    for i, scenario in enumerate(Advised.of(inputs.settings).compare.scenarios):
        changes, key = _changes(draft, (*SCENARIOS, i)), (*SCENARIOS, i, "settings")
        if scenario.datafile:
            changes = {"datafile": (*SCENARIOS, i, *DATAFILE)} | changes
        if not changes:
            cure = "Give it some settings or a datafile, or remove it."
            raise InputError("it changes nothing", cure, key=key).within(draft.label)
        name = scenario.name or _described(_levels(draft, changes)).removeprefix("datafile ")
        yield Planned(Case(name), _varied(assessor, draft, changes, key))


def _gridded(inputs: AnyInputs, assessor: Assessor) -> Iterator[Planned]:
    axes, key = Advised.of(inputs.settings).compare.grid, (*GRID, 0, "values")
    if not axes:
        return
    names, count = [axis.setting_name for axis in axes], math.prod(len(a.values) for a in axes)
    draft = inputs.draft
    if not 0 < count <= MAX_SCENARIOS or len(set(names)) < len(names):
        cure = f"List each setting once, with values that make 1 to {MAX_SCENARIOS} combinations."
        raise InputError(
            f"the grid has {count:,} combinations", cure, draft.label, "compare.grid", key
        )
    places = [_items(draft, (*GRID, i, "values")) for i in range(len(axes))]
    for i, name in enumerate(names):  # each alone first, so that a fault is placed at its own axis
        try:
            _varied(assessor, draft, {name: places[i][0]}, (*GRID, i, "setting"))
        except InputError as error:
            if "no such setting" in error.problem:
                raise
    for combination in itertools.product(*places):
        changes = dict(zip(names, combination, strict=True))
        levels = _levels(draft, changes)
        yield Planned(
            Case(_described(levels), levels=levels), _varied(assessor, draft, changes, key)
        )


def planned(inputs: AnyInputs, assessor: Assessor) -> list[Planned]:
    """Every scenario, checked before any is run. Raises InputError, placed at the scenario."""
    return [*_listed(inputs, assessor), *_gridded(inputs, assessor)]


def run_scenarios(result: Result, assessor: Assessor) -> Task[tuple[Case, ...]]:
    """The base case and then the scenarios. Each snapshot has those so far."""
    plans, cases = planned(result.inputs, assessor), [Case(BASE, result)]
    for i, plan in enumerate(plans):
        text = f"Scenario {i + 1} of {len(plans)}: {plan.case.name}"
        task = keeping(as_part(assessor.fit(plan.inputs), i, len(plans), text), tuple(cases))
        try:
            cases.append(replace(plan.case, result=(yield from task)))
        except InputError as error:
            cases.append(replace(plan.case, problem=error.reason))
    return tuple(cases)
