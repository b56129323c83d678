"""A bridge from one assessment to the next: what changed, and what each change did in turn."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.scenarios import cases, comparison
from sra_desktop.advice.scenarios.cases import Case, converged_runs
from sra_desktop.core.result import Result, Task, as_part
from sra_desktop.core.spec import AnyInputs, Drawing, ModelSpec
from sra_desktop.plots.layout import Remark, Table, listing
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import chance, figure_of, listed

OLD, SAMPLES = "Old assessment", "samples"
PLAIN_STEP = 0.02  # of an estimate: a smaller step may be Monte Carlo error
ORDER_NOTE = (
    "Each step keeps the changes before it, so its effect depends on their order. New catches "
    "also bring the status forward to their last year. A step of a point or two in a chance may "
    "be Monte Carlo error."
)


class Change(NamedTuple):
    """One kind of change, and how to make the inputs that have it and all before it."""

    name: str
    details: tuple[str, ...]
    inputs: Callable[[], AnyInputs]


@dataclass(frozen=True)
class Bridge:
    changes: tuple[Change, ...]
    steps: tuple[Case, ...]  # the old assessment first, and the new one last
    besides: tuple[str, ...] = ()  # what has no step of its own

    @property
    def details(self) -> list[str]:
        return [detail for change in self.changes for detail in change.details] + list(self.besides)

    def to_dict(self) -> dict[str, Any]:
        changes = {change.name: list(change.details) for change in self.changes}
        return {"changes": changes, "steps": list(map(comparison.to_dict, self.steps))}


def refuse_unlike(old_model: str, new_model: str) -> None:
    if old_model != new_model:
        problem = (
            f"the old assessment is by the model {old_model} and the new one by {new_model}, so "
            "no steps lead from one to the other"
        )
        raise InputError(problem, "Give two assessments by the same model.")


def _with_samples(old: AnyInputs, new: AnyInputs) -> AnyInputs:
    """The old inputs with the new tables of samples. Their `data` are still the old."""
    keys = cases.table_keys(old.draft, new.draft, (SAMPLES,))
    draft, files = old.draft, {str(key[1]): new.draft.get(key) for key in keys}
    for key in keys:
        draft = draft.with_table(key, new.draft.tables.get(key))
    samples = old.settings.samples.model_copy(update=files)
    return replace(old, draft=draft, settings=old.settings.model_copy(update={SAMPLES: samples}))


def _of_data(old: AnyInputs, new: AnyInputs, assessor: Assessor) -> Iterator[Change]:
    if (bridging := assessor.spec.advice.bridging) is None:
        details = cases.changed_tables(old.draft, new.draft)
        draft = replace(old.draft, tables=new.draft.tables)
        yield Change("data", tuple(details), lambda: assessor.vary(draft, {}))
        return
    catches = cases.changed_series(bridging.catches(old), bridging.catches(new))
    yield Change("catches", tuple(catches), lambda: bridging.blend(old, new, old))
    indices = cases.changed_series(bridging.indices(old), bridging.indices(new))
    yield Change("indices", tuple(indices), lambda: bridging.blend(old, new, new))
    samples = cases.changed_tables(old.draft, new.draft, (SAMPLES,))
    yield Change(SAMPLES, tuple(samples), lambda: bridging.blend(_with_samples(old, new), new, new))


def changes_between(old: Result, new: Result, assessor: Assessor) -> tuple[Change, ...]:
    """The kinds of change that there are, in the order in which they are taken."""
    versions = (f"SRA Desktop: from {old.version} to {new.version}.",)
    rows = cases.changed_settings(old.inputs.draft, new.inputs.draft, assessor.spec)
    settings = tuple(f"{name}: from {before} to {after}." for name, before, after in rows)
    changes = (
        Change("program", versions * (old.version != new.version), lambda: old.inputs),
        *_of_data(old.inputs, new.inputs, assessor),
        Change("settings", settings, lambda: new.inputs),
    )
    return tuple(change for change in changes if change.details)


def _besides(old: AnyInputs, new: AnyInputs, spec: ModelSpec) -> Iterator[str]:
    """The tables that were not renewed, and the changes in what is assumed and in the advice."""
    before_tables, after_tables = old.draft.tables, new.draft.tables
    same = [t.title for t in spec.tables if before_tables.get(t.key, 0) == after_tables.get(t.key)]
    if same and cases.changed_tables(old.draft, new.draft):
        yield f"As before, with nothing new: {listed(same)}."
    given = cases.changed_settings(old.draft, new.draft, spec)
    for name, before, after in cases.changed_settings(old.completed, new.completed, spec):
        if all(name != other for other, *_ in given):
            yield f"{name}, which is assumed: from {before} to {after}."
    for name, before, after in cases.changed_settings(old.draft, new.draft, spec, of_advice=True):
        yield f"{name}: from {before} to {after}."


def run_bridge(old: Result, new: Result, assessor: Assessor) -> Task[Bridge]:
    """The steps between two results. A change that cannot be run alone joins the next."""
    refuse_unlike(old.model, new.model)
    changes, steps = changes_between(old, new, assessor), [Case(OLD, old)]
    names: list[str] = []
    for i, change in enumerate(changes[:-1]):
        names.append(change.name)
        try:
            run = assessor.fit(change.inputs())
            result = yield from as_part(run, i, len(changes) - 1, f"Bridging the {change.name}")
        except InputError:
            continue
        steps, names = [*steps, Case(f"New {listed(names)}", result)], []
    names += [change.name for change in changes[-1:]]
    last = Case(f"New {listed(names) or 'assessment'}", new)
    return Bridge(changes, (*steps, last), tuple(_besides(old.inputs, new.inputs, assessor.spec)))


def sentence(found: Bridge, assessor: Assessor) -> str:
    """How far the status has moved, and the step that moved it most."""
    old, new = found.steps[0].result, found.steps[-1].result
    assert old and new
    if not (old.converged and new.converged):
        return "The two assessments have not both converged, so the change cannot be judged."
    shared = [name for name in assessor.key_quantities(new) if name in old.quantities]
    if not shared:
        return "They share no estimate."
    if not found.changes:
        return "Nothing that bears on the result has changed."
    name, before, after = shared[0], assessor.reference_points(old), assessor.reference_points(new)
    first, last = (figure_of(name, each.quantities[name].estimate) for each in (old, new))
    text = f"{assessor.label(name)} has gone from {first} to {last}."
    if before and after:
        first, last = (f"{each.quantities[name].estimate:.0%}" for each in (old, new))
        text = (
            f"The old assessment had {after.measure} at {first} of unfished in {before.year}, and "
            f"the new one has {last} in {after.year}."
        )
        if old.p_overfished is not None and new.p_overfished is not None:
            first, last = chance(old.p_overfished), chance(new.p_overfished)
            moved = f"is still {last}" if first == last else f"has gone from {first} to {last}"
            text += f" The chance of being {after.say('overfished')} {moved}."
        if (before.rule, before.basis) != (after.rule, after.basis):
            text += " The two are judged by different reference points."
    usable = [(c.name, r.quantities[name].estimate) for _, c, r in converged_runs(found.steps)]
    moves = {step: abs(value - was) for (_, was), (step, value) in itertools.pairwise(usable)}
    if len(moves) > 1 and max(moves.values()) > PLAIN_STEP * abs(usable[0][1]):
        largest = max(moves, key=moves.__getitem__).lower()
        text += f" The largest step in the estimate comes with the {largest}."
    return text


def table(found: Bridge, assessor: Assessor) -> Table:
    steps = comparison.table(found.steps, assessor, "Step", years=True)
    return replace(steps, title="One change at a time", note=f"{steps.note} {ORDER_NOTE}".strip())


def page(found: Bridge, assessor: Assessor) -> Drawing:
    parts: list[Drawing] = [Remark("What has changed?", (sentence(found, assessor),))]
    if found.details:
        parts.append(Remark("The changes", tuple(found.details)))
    parts += comparison.trajectories(found.steps, assessor)
    return listing([*parts, table(found, assessor)])
