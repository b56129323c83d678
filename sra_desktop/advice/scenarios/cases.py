"""Scenarios, standard or the parfile's: their inputs, running them, and how two runs differ."""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.core.advice import Yearly
from sra_desktop.core.advice_settings import ADVICE_SECTIONS, Advised
from sra_desktop.core.inputs import DATAFILE, FILE_ANSWERS, Draft
from sra_desktop.core.result import Quantity, Result, Task, as_part
from sra_desktop.core.settings import describe, flatten
from sra_desktop.core.spec import AnyInputs, ModelSpec
from sra_desktop.engine.priors import Prior
from sra_desktop.parfile.reader import inline_text, parse_key
from sra_desktop.parfile.words import shown_setting
from sra_desktop.util.errors import InputError, Key, Question
from sra_desktop.util.formatting import listed, spans

MAX_SCENARIOS = 200
BASE = "Base case"
SCENARIOS, GRID = ("compare", "scenarios"), ("compare", "grid")
Changes = dict[str, Key]  # by a setting's dotted name, where the parfile has its new value

IDLE = ("name", "display", *ADVICE_SECTIONS)  # they bear on no number of the result
NOT_SET = "not set"
# By a setting's own name in any section, what a fixed value is multiplied by; or None for a rate
# of change, which is moved by CREEP_STEP. One with a prior is held at its 10% and 90% points,
# but within the result's 95% interval, since beyond that there may be no stock at all.
DOUBTS = {
    **dict.fromkeys(("natural_mortality", "oldest_age_seen", "umsy"), (0.8, 1.2)),
    "survival": (0.95, 1.03),
    "steepness": (0.85, 1.15),
    "catchability_increase": None,
}
CREEP_STEP = 0.02
EARLIER_FISHING = {"No earlier fishing": "none", "Heavy earlier fishing": "heavy"}


@dataclass(frozen=True)
class Case:
    """One of the runs that are compared."""

    name: str
    result: Result | None = None
    problem: str = ""  # why there is no result
    levels: Mapping[str, str] = field(default_factory=dict)  # in a grid, its value of each setting


class ConvergedRun(NamedTuple):
    number: int  # in the table of runs
    case: Case
    result: Result


def converged_runs(cases: Sequence[Case]) -> list[ConvergedRun]:
    numbered = enumerate(cases, 1)
    return [ConvergedRun(i, c, c.result) for i, c in numbered if c.result and c.result.converged]


class Planned(NamedTuple):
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


def _changes(draft: Draft, scenario: Key) -> Changes:
    settings = draft.get((*scenario, "settings"))
    return dict(_leaves(settings, (*scenario, "settings"))) if isinstance(settings, dict) else {}


def replacements(draft: Draft) -> dict[Key, Key]:
    """The setting that each of a scenario's values replaces. Nothing is checked."""
    replaced: dict[Key, Key] = {}
    for scenario in draft.items_at(SCENARIOS):
        replaced[(*scenario, *DATAFILE)] = DATAFILE
        replaced |= {key: parse_key(name) for name, key in _changes(draft, scenario).items()}
    for axis in draft.items_at(GRID):
        name = str(draft.get((*axis, "setting")))
        replaced |= dict.fromkeys(draft.items_at((*axis, "values")), parse_key(name))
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
    if not 0 < count <= MAX_SCENARIOS or len(set(map(parse_key, names))) < len(names):
        cure = f"List each setting once, with values that make 1 to {MAX_SCENARIOS} combinations."
        problem = f"the grid has {count:,} combinations"
        raise InputError(problem, cure, draft.label, "compare.grid", key)
    places = [draft.items_at((*GRID, i, "values")) for i in range(len(axes))]
    for i, name in enumerate(names):  # each alone first, so that a fault is placed at its own axis
        try:
            _varied(assessor, draft, {name: places[i][0]}, (*GRID, i, "setting"))
        except InputError as error:
            if "no such setting" in error.problem:
                raise
    for combination in itertools.product(*places):
        changes = dict(zip(names, combination, strict=True))
        levels = _levels(draft, changes)
        case = Case(_described(levels), levels=levels)
        yield Planned(case, _varied(assessor, draft, changes, key))


def planned(inputs: AnyInputs, assessor: Assessor) -> list[Planned]:
    """Every scenario, checked before any is run. Raises InputError, placed at the scenario."""
    return [*_listed(inputs, assessor), *_gridded(inputs, assessor)]


def run_scenarios(result: Result, assessor: Assessor) -> Task[tuple[Case, ...]]:
    """The base case and then the scenarios. Each snapshot has those so far."""
    plans, cases = planned(result.inputs, assessor), [Case(BASE, result)]
    for i, plan in enumerate(plans):
        text = f"Scenario {i + 1} of {len(plans)}: {plan.case.name}"
        task = as_part(assessor.fit(plan.inputs), i, len(plans), text, tuple(cases))
        try:
            cases.append(replace(plan.case, result=(yield from task)))
        except InputError as error:
            cases.append(replace(plan.case, problem=error.reason))
    return tuple(cases)


def settings_of(draft: Draft, spec: ModelSpec, of_advice: bool) -> dict[Key, tuple[str, str]]:
    """The name and the value of each setting of the result, or else of its advice; files aside."""
    found = {}
    for key, item, within in draft.walk(describe(spec.settings)):
        is_wanted = key[0] in ("projection", "evaluation") if of_advice else key[0] not in IDLE
        if is_wanted and item.kind != "file":
            label = item.about.label
            name = f"{within}: {label}" if within and within != label else label
            value = item.default if draft.get(key) is None else draft.get(key)
            found[key] = name, shown_setting(item, value) or NOT_SET
    return found


def changed_settings(
    old: Draft, new: Draft, spec: ModelSpec, of_advice: bool = False
) -> list[tuple[str, str, str]]:
    """The name of each setting that differs, with its old value and its new."""
    before, after = settings_of(old, spec, of_advice), settings_of(new, spec, of_advice)
    rows = (
        (name, before.get(key, ("", NOT_SET))[1], after.get(key, ("", NOT_SET))[1])
        for key, (name, _) in (before | after).items()
    )
    return [row for row in rows if row[1] != row[2]]


def changed_series(old: Yearly, new: Yearly) -> list[str]:
    """A sentence for each yearly series that was added, dropped or changed."""
    sentences = [f"{name}: dropped." for name in old if name not in new]
    for name, after in new.items():
        before = old.get(name, {})
        revised = {y: after[y] - was for y, was in before.items() if after.get(y, was) != was}
        added = after.keys() - before
        kinds = {"added": added, "dropped": before.keys() - after, "revised": revised}
        parts = [f"{spans(sorted(years))} {kind}" for kind, years in kinds.items() if years]
        if shares := [abs(change / before[y]) for y, change in revised.items() if before[y]]:
            parts[-1] += f", by up to {100 * max(shares):.2g}%"
        if parts:
            sentences.append(f"{name}: {'; '.join(parts)}.")
    return sentences


def table_keys(old: Draft, new: Draft, at: Key) -> set[Key]:
    """The keys, within this one, of either draft's tables. Those of scenarios do not count."""
    return {k for k in (*old.tables, *new.tables) if k[0] != "compare" and k[: len(at)] == at}


def changed_tables(old: Draft, new: Draft, at: Key = ()) -> list[str]:
    """A sentence for each table within this key that was added, dropped or changed."""
    sentences = []
    for key in sorted(table_keys(old, new, at), key=str):
        before, after = old.tables.get(key), new.tables.get(key)
        name = str(key[-1]).removesuffix("_file").replace("_", " ").capitalize()
        name += " samples" if key[0] == "samples" else ""
        if before is None or after is None:
            sentences.append(f"{name}: {'added' if after else 'dropped'}.")
        elif before != after:
            gone, come = set(before.rows) - set(after.rows), set(after.rows) - set(before.rows)
            counts = {"new": len(come), "gone": len(gone)}
            parts = [f"{count:,} {kind}" for kind, count in counts.items() if count]
            sentences.append(f"{name}: rows {listed(parts) or 'rearranged'}.")
    return sentences


def _ends(name: str, value: Prior | float, found: Quantity | None) -> list[float]:
    if isinstance(value, Prior) and not value.fixed:
        ends = value.quantile(np.array([0.1, 0.9]))
        return list(ends.clip(found.low, found.high) if found else ends)
    centre = value.low if isinstance(value, Prior) else value
    factors = DOUBTS[name]
    return [centre * factor for factor in factors] if factors else [centre + CREEP_STEP]


def _candidates(result: Result, spec: ModelSpec) -> Iterator[tuple[str, str, Any]]:
    """Each one's name, the dotted key that it changes, and its value."""
    inputs = result.inputs
    for key, item in flatten(describe(spec.settings)).items():
        if key[-1] in DOUBTS and key[0] != "evaluation" and inputs.completed.get(key) is not None:
            given = functools.reduce(getattr, key, inputs.settings)
            for end in _ends(key[-1], given, result.quantities.get(key[-1])):
                value = float(f"{end:.2g}")
                yield f"{item.about.label} {value:g}", ".".join(key), value
        elif item.about.answers:
            for name, answer in EARLIER_FISHING.items():
                if inputs.draft.get(key) != answer:
                    yield name, ".".join(key), answer


def with_sensitivities(result: Result, assessor: Assessor) -> Draft:
    """The parfile with each standard sensitivity that it lacks, and can take, as a scenario."""
    draft = result.inputs.draft
    scenarios = list(draft.get(SCENARIOS) or ())
    for name, key, value in _candidates(result, assessor.spec):
        if all(scenario.get("name") != name for scenario in scenarios):
            with contextlib.suppress(InputError):  # such as a steepness above 1
                assessor.vary(draft, {key: value})
                scenarios.append({"name": name, "settings": {key: value}})
    return draft.with_value(SCENARIOS, scenarios or None)
