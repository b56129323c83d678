"""The weighted pool of some scenarios, and its projector. The status is always the base case's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections.decision_table import DecisionTable, decision_table
from sra_desktop.advice.projections.page import pooled_table
from sra_desktop.advice.projections.projections import Projections
from sra_desktop.advice.scenarios import comparison
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.assessment import status, status_panels
from sra_desktop.assessment.estimates import evenly, sampled_quantity
from sra_desktop.core.advice import Control, Gear, Paths, Projector
from sra_desktop.core.advice_settings import Advised, Compare
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result, Series, Snapshot, Task
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.plots.layout import Remark
from sra_desktop.util.errors import InputError, errors_within
from sra_desktop.util.formatting import chance, listed, percent

MAX_DRAWS = 10_000
POOLED = "Pooled"
WEIGHTS = ("compare", "base_weight")


def shared_out(counts: Sequence[int], weights: Sequence[float]) -> list[Integers]:
    """Which of each sample's draws to take, in proportion to weights that sum to 1."""
    total = min(MAX_DRAWS, *(count / weight for count, weight in zip(counts, weights, strict=True)))
    return [evenly(n, max(round(total * w), 1)) for n, w in zip(counts, weights, strict=True)]


class PooledProjector:
    def __init__(self, members: Sequence[Projector], weights: Sequence[float]) -> None:
        self._members, self._counts = members, [m.past.rate.shape[1] for m in members]
        self._taken = shared_out(self._counts, weights)
        years = min(len(member.past.rate) for member in members)
        self.past = self._paths(Paths._make(part[-years:] for part in m.past) for m in members)
        self.highest_rate = min(member.highest_rate for member in members)
        self.msy_rate = self._joined(member.msy_rate for member in members)

    def _joined(self, parts: Iterable[Floats]) -> Floats:
        pairs = zip(parts, self._taken, strict=True)
        return np.concatenate([part[..., taken] for part, taken in pairs], axis=-1)

    def _paths(self, paths: Iterable[Paths]) -> Paths:
        return Paths._make(map(self._joined, zip(*paths, strict=True)))

    def _split(self, rate: Floats) -> list[Floats]:
        """A rate for each of every member's draws: zero for those that are not taken."""
        if rate.shape[-1] == 1:
            return [rate] * len(self._members)
        parts = np.split(rate, np.cumsum([len(taken) for taken in self._taken[:-1]]), axis=-1)
        rates: list[Floats] = [np.zeros((*rate.shape[:-1], count)) for count in self._counts]
        for whole, taken, part in zip(rates, self._taken, parts, strict=True):
            whole[..., taken] = part
        return rates

    def rate_holding(self, stock_ratio: float) -> Floats:
        return self._joined(member.rate_holding(stock_ratio) for member in self._members)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        pairs = zip(self._members, self._split(rate), strict=True)
        yields, ratios = zip(*(member.equilibrium(part) for member, part in pairs), strict=True)
        return self._joined(yields), self._joined(ratios)

    def project(self, control: Control) -> Paths:
        rates = [None] * len(self._members) if control.rate is None else self._split(control.rate)
        pairs = zip(self._members, rates, strict=True)
        return self._paths(member.project(replace(control, rate=rate)) for member, rate in pairs)


class Member(NamedTuple):
    name: str
    result: Result
    weight: float  # they sum to 1


@dataclass(frozen=True)
class Pool:
    members: tuple[Member, ...]
    result: Result  # its inputs are the first member's
    decisions: DecisionTable

    @property
    def sentence(self) -> str:
        shares = listed((f"{m.name} ({percent(m.weight)})" for m in self.members), 12)
        p_overfished = chance(self.result.p_overfished or 0.0)
        return self.decisions.reference.say(
            f"Weighting {shares} gives a chance of being overfished of {p_overfished}. That shows "
            "what the scenarios do together; the status and the advice are the base case's."
        )

    def to_dict(self) -> dict[str, Any]:
        weights = [{"name": member.name, "weight": member.weight} for member in self.members]
        return comparison.to_dict(Case(POOLED, self.result)) | {"weights": weights}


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
    judged_by = assessor.reference_points
    for case, weight in zip(cases, weights, strict=True):
        if not weight / sum(weights):
            continue
        result, why_not = case.result, ""
        if result is None or not result.converged:
            why_not = "it has no converged result"
        elif not (result.zones and result.p_below_limit is not None):
            why_not = "it gives no chances. Use a method that samples, such as MCMC"
        elif members and judged_by(result) != judged_by(members[0].result):
            why_not = f"it is judged by another policy, measure or year than {members[0].name}"
        if result is None or why_not:
            cure = "Mend that, or give it a weight of 0."
            raise InputError(f"{case.name} cannot be pooled: {why_not}", cure, key=WEIGHTS)
        members.append(Member(case.name, result, weight / sum(weights)))
    return tuple(members)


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
        **status.status_fields(shares),
    )


def run_pool(cases: Sequence[Case], assessor: Assessor) -> Task[Pool | None]:
    """The pool that the base case's parfile asks for; None if it gives no weights.

    `cases` are the base case and the scenarios. Raises InputError if one cannot be pooled.
    """
    base = cases[0].result
    assert base
    asked = Advised.of(base.inputs.settings)
    if not is_pooled(asked.compare) or len(cases) < 2:
        return None
    yield Snapshot(0.0, "Pooling the scenarios")
    with errors_within(base.inputs.draft.label):
        members = _members(cases, asked.compare, assessor)
    reference = assessor.reference_points(members[0].result)
    assert reference
    shortest = max(members, key=lambda m: m.result.series[reference.basis].year[0]).result
    result = _result(members, reference, shortest.series[reference.basis])
    spec = assessor.spec

    def projector(_pooled: Result, years: int, gear: Gear) -> Projector:
        make = spec.advice.projector
        assert make
        projectors = [make(member.result, years, gear) for member in members]
        return PooledProjector(projectors, [member.weight for member in members])

    caveats = dict.fromkeys(spec.caveat(member.result) for member in members)
    caveat = ". ".join(filter(None, caveats))
    advice = replace(spec.advice, projector=projector)
    pooled = replace(spec, advice=advice, caveat=lambda _: caveat)  # the pool, as a model
    projections = Projections(result, replace(assessor, spec=pooled), asked.projection)
    projections.is_ruled = False  # a rule in force is judged on the base case
    result = replace(result, series={reference.basis: projections.history[0]})
    return Pool(members, result, (yield from decision_table(projections, asked.projection)))


def panels(found: Pool) -> list[Drawing]:
    """The pool in words, its egg, its history and its decision table."""
    result, reference, caveat = found.result, found.decisions.reference, found.decisions.caveat
    egg = status_panels.egg_figure(reference, result, caveat)
    history = status_panels.history_figure(reference, result.series[reference.basis], caveat)
    words = Remark("All runs together", (found.sentence,), caveat=caveat)
    egg = replace(egg, title="All runs together, weighted")
    return [words, egg, replace(history, title="Their stock"), pooled_table(found.decisions)]
