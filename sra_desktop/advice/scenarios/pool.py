"""Scenarios pooled by their weights into one status, one egg and one decision table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections.decision_table import DecisionTable, decision_table
from sra_desktop.advice.projections.pooled import PooledProjector, shared_out
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.advice.projections.tables import pooled_table
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case, run_scenarios
from sra_desktop.assessment import status, status_panels
from sra_desktop.assessment.intervals import sampled_quantity
from sra_desktop.assessment.status_class import status_class
from sra_desktop.core.advice import Gear, Projector
from sra_desktop.core.advice_settings import Advised, Compare
from sra_desktop.core.call import CANNOT_TELL, Alternative, Doubt, Sensitivity
from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result, Series, summarised
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.layout import Remark
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed, percent

POOLED = "Pooled"
WEIGHTS = ("compare", "base_weight")


@dataclass(frozen=True)
class Member:
    name: str
    result: Result
    weight: float  # they sum to 1


@dataclass(frozen=True)
class Pool:
    members: tuple[Member, ...]
    result: Result  # its inputs are the first member's
    reference: ReferencePoints
    caveat: str
    decisions: DecisionTable

    @property
    def sentence(self) -> str:
        shares = listed((f"{m.name} ({percent(m.weight)})" for m in self.members), 12)
        return f"The pooled status weights {shares}."

    def to_dict(self) -> dict[str, Any]:
        weights = [{"name": member.name, "weight": member.weight} for member in self.members]
        return comparison.to_dicts([Case(POOLED, self.result)])[0] | {"weights": weights}


def is_pooled(asked: Compare) -> bool:
    return asked.base_weight is not None or any(s.weight is not None for s in asked.scenarios)


def weights_of(asked: Compare, count: int) -> list[float]:
    """The weights of the base case and of so many scenarios, before they are made to sum to 1."""
    given = [scenario.weight for scenario in asked.scenarios]
    others = 1.0 if all(weight is None for weight in given) else 0.0
    given += [None] * (count - len(given))
    weights = [others if weight is None else weight for weight in given[:count]]
    weights.insert(0, 1.0 if asked.base_weight is None else asked.base_weight)
    if not any(weights):
        raise InputError("every weight is zero", "Give some run a weight.", key=WEIGHTS)
    return weights


def _members(cases: Sequence[Case], asked: Compare, assessor: Assessor) -> tuple[Member, ...]:
    weights, members = weights_of(asked, len(cases) - 1), list[Member]()
    for case, weight in zip(cases, weights, strict=True):
        if not weight:
            continue
        result, why_not = case.result, ""
        if result is None or not result.converged:
            why_not = "it has no converged result"
        elif not (result.zones and result.p_below_limit is not None):
            why_not = "it gives no chances. Use a method that samples, such as MCMC"
        elif members and assessor.reference_points(result) != assessor.reference_points(
            members[0].result
        ):
            why_not = f"it is judged by another policy, measure or year than {members[0].name}"
        if result is None or why_not:
            cure = "Mend that, or give it a weight of 0."
            raise InputError(f"{case.name} cannot be pooled: {why_not}", cure, key=WEIGHTS)
        members.append(Member(case.name, result, weight / sum(weights)))
    return tuple(members)


def _extreme(members: Sequence[Member], name: str, end: Any) -> Alternative:
    """The pooled chances, had each member the lowest or highest under one doubt's priors."""

    def pooled(field: str) -> float:
        total = 0.0
        for member in members:
            doubts = [doubt for doubt in member.result.doubts or () if doubt.name == name]
            tried = [getattr(other, field) for doubt in doubts for other in doubt.alternatives]
            chances = [p for p in (getattr(member.result, field), *tried) if p is not None]
            total += member.weight * end(chances)
        return total

    prior = f"The {'lowest' if end is min else 'highest'} of each run's other priors"
    return Alternative(prior, pooled("p_overfished"), p_below_limit=pooled("p_below_limit"))


def _call(members: Sequence[Member], p_overfished: float) -> dict[str, Any]:
    """The pooled call, which must survive all that its members' calls had to."""
    if not any(member.result.call for member in members):
        return {}
    if any(member.result.doubts is None for member in members):
        return {"call": CANNOT_TELL}
    every = [doubt for member in members for doubt in member.result.doubts or ()]
    doubts: dict[str, Doubt] = {doubt.name: doubt for doubt in every if doubt.settled}
    for doubt in (doubt for doubt in every if not doubt.settled):
        ends = tuple(_extreme(members, doubt.name, end) for end in (min, max))
        doubts[doubt.name] = replace(doubt, alternatives=ends)
    pooled = tuple(doubts.values())
    return {"call": Sensitivity(p_overfished, pooled).call, "doubts": pooled}


def _projector(members: Sequence[Member], assessor: Assessor, years: int, gear: Gear) -> Projector:
    make = assessor.spec.advice.projector
    assert make
    projectors = [make(member.result, years, gear) for member in members]
    return PooledProjector(projectors, [member.weight for member in members])


def _result(members: Sequence[Member], reference: ReferencePoints, stock: Series) -> Result:
    results, weights = [m.result for m in members], [m.weight for m in members]
    taken = shared_out([len(r.draws[reference.basis]) for r in results], weights)
    draws = {
        name: np.concatenate([r.draws[name][i] for r, i in zip(results, taken, strict=True)])
        for name in results[0].draws
        if all(name in result.draws for result in results)
    }
    events = [status.events_of(reference, result.draws) for result in results]
    shares = {name: float(np.dot(weights, [e[name].mean() for e in events])) for name in events[0]}
    first, warnings = results[0], [text for result in results for text in result.warnings]
    return Result(
        *(first.model, first.method, first.seed, True, first.inputs),
        warnings=tuple(dict.fromkeys(warnings)),
        quantities={name: sampled_quantity(values, None) for name, values in draws.items()},
        series={reference.basis: stock},
        draws=draws,
        arrays=status.status_contours(reference, draws),
        **status.status_fields(shares) | _call(members, shares["p_overfished"]),
    )


def pool(cases: Sequence[Case], assessor: Assessor) -> Task[Pool | None]:
    """The pool that the base case's parfile asks for; None if it gives no weights.

    `cases` are the base case and the scenarios. Raises InputError if one cannot be pooled.
    """
    base = cases[0].result
    assert base
    asked = Advised.of(base.inputs.settings)
    if not is_pooled(asked.compare) or len(cases) < 2:
        return None
    yield Snapshot(0.0, "Pooling the scenarios")
    try:
        members = _members(cases, asked.compare, assessor)
    except InputError as error:
        raise error.within(base.inputs.draft.label) from None
    reference = assessor.reference_points(members[0].result)
    assert reference
    shortest = max(members, key=lambda m: m.result.series[reference.basis].year[0]).result
    result = _result(members, reference, shortest.series[reference.basis])
    projections = Projections(
        result,
        assessor,
        asked.projection,
        (),
        lambda _, *rest: _projector(members, assessor, *rest),
    )
    result = replace(result, series={reference.basis: projections.history[0]})
    caveats = dict.fromkeys(assessor.spec.caveat(member.result) for member in members)
    caveat = ". ".join(filter(None, caveats))
    uninformed = [assessor.spec.advice.uninformed(member.result) for member in members]
    fields: dict[str, Any] = status_class(reference, result, next(filter(None, uninformed), ""))
    result = replace(result, **fields)
    result = summarised(result, status.status_sentences(reference, result, ("", "")), caveat)
    decisions = yield from decision_table(projections, asked.projection)
    return Pool(members, result, reference, caveat, decisions)


def pool_of(
    result: Result, assessor: Assessor, cases: Sequence[Case] | None = None
) -> Task[Pool | None]:
    """A converged result's pool, if it has weights. The scenarios are run unless they are given."""
    if not (result.converged and is_pooled(Advised.of(result.inputs.settings).compare)):
        return None
    return (yield from pool(cases or (yield from run_scenarios(result, assessor)), assessor))


def panels(found: Pool) -> list[Drawing]:
    """The pooled status, its egg and its decision table."""
    result, reference, caveat = found.result, found.reference, found.caveat
    egg = replace(status_panels.egg_figure(reference, result, caveat), title="Pooled status")
    history = status_panels.history_figure(reference, result.series[reference.basis], caveat)
    words = (found.sentence, result.summary, " ".join(found.decisions.sentences))
    return [
        Remark("All runs together", words, caveat=caveat),
        status_panels.headline(reference, result, caveat, bool(result.call)),
        egg,
        replace(history, title="Pooled stock"),
        pooled_table(found.decisions, caveat),
    ]
