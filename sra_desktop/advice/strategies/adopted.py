"""The rule in force: adopting a procedure, its TAC, and any exceptional circumstances."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.strategies import evaluation
from sra_desktop.advice.strategies.evaluation import PROCEDURES, Evaluator, Strategies, Strategy
from sra_desktop.advice.strategies.procedures import completed, control_of, name_of, rough
from sra_desktop.core.advice_settings import Adopted, Advised, Procedure
from sra_desktop.core.inputs import Draft
from sra_desktop.core.result import Result, Task
from sra_desktop.util.errors import InputError, errors_within
from sra_desktop.util.formatting import chance, listed, rounded
from sra_desktop.util.steps import finish

ADOPTED = ("adopted",)
TESTED_YEARS = 10
OVERRUN = 1.1  # times the TAC


def adopting(draft: Draft, found: Strategies, chosen: Strategy) -> Draft:
    """The draft with a procedure frozen as it was tested, and with its first TAC."""
    rule, loop = chosen.outcome.procedure, found.loop
    settled = {"tune", "reference_years"}
    values = rule.model_dump(mode="json", exclude_defaults=True, exclude=settled)
    index = loop.run([rule], found.conditions)[0].seen_index[:TESTED_YEARS]
    low, high = ([rough(x, 4) for x in ends] for ends in np.quantile(index, [0.025, 0.975], axis=1))
    values |= {"name": chosen.name, "kind": rule.kind, "index": loop.stock.index.name}
    values |= {"first_year": int(loop.year[0]), "tac_t": [rough(chosen.next_tac_t, 4)]}
    values |= {"tested_from": int(loop.history.year[-1]) + 1, "index_low": low, "index_high": high}
    return draft.with_value(ADOPTED, values)


class InForce(NamedTuple):
    """The adopted rule, on the latest data."""

    name: str
    first_year: int
    tac_t: tuple[float, ...]  # from then, up to the first year of advice
    exceptions: tuple[str, ...]

    @property
    def sentence(self) -> str:
        *earlier, tac_t = self.tac_t
        past = (f"{rounded(t)} t in {self.first_year + i}" for i, t in enumerate(earlier))
        gave = f", which gave {listed(past, 30)}" if earlier else ""
        return (
            f"The recommended catch is {tac_t:,.10g} t in {self.first_year + len(earlier)}. It is "
            f"the TAC of “{self.name}”, the rule in force since {self.first_year}{gave}."
        )

    @property
    def warnings(self) -> list[str]:
        words = f"Exceptional circumstances: {'; '.join(self.exceptions)}. Review the rule."
        return [words] * bool(self.exceptions)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"tac_t": list(self.tac_t), "exceptions": list(self.exceptions)}


def _exceptions(adopted: Adopted, evaluator: Evaluator, rule: Procedure) -> Iterator[str]:
    history, name = evaluator.loop.history, evaluator.loop.stock.index.name
    first_year, tested_from = adopted.first_year or 0, adopted.tested_from or 9999
    ranges = list(zip(adopted.index_low, adopted.index_high, strict=False))
    for year, index, catch_t in zip(history.year, history.index, history.catch_t, strict=True):
        if 0 <= year - tested_from < len(ranges):
            low, high = ranges[year - tested_from]
            if np.isnan(index):
                yield f"{name} has no point for {year}"
            elif not low <= index <= high:
                tested = f"the range in which it was tested, {rounded(low)} to {rounded(high)}"
                yield f"{name} was {rounded(index)} in {year}, outside {tested}"
        is_set = 0 <= year - first_year < len(adopted.tac_t)
        if is_set and catch_t > OVERRUN * adopted.tac_t[year - first_year]:
            yield f"the catch of {year} was over {OVERRUN - 1:.0%} above its TAC"
    if ranges and history.year[-1] >= tested_from + len(ranges):
        yield "it has outlasted the years for which it was tested"
    (outcome,) = finish(evaluator.outcomes([rule], evaluation.conditions_of(evaluator.asked)))
    if outcome.worst_risk >= evaluator.asked.risk_percent / 100:
        yield f"on this assessment its risk reaches {chance(outcome.worst_risk)}"


def in_force(result: Result, assessor: Assessor) -> InForce | None:
    """The adopted rule with its TACs so far; None if there is none, or it has yet to begin."""
    adopted = Advised.of(result.inputs.settings).adopted
    if not (adopted.first_year and result.converged and result.draws):
        return None
    with errors_within(result.inputs.draft.label):
        evaluator = Evaluator(result, assessor)
        if (place := int(evaluator.loop.year[0]) - adopted.first_year) < 0:
            return None
        try:
            own = Procedure(**adopted.model_dump(include=set(Procedure.model_fields)))
            if own.tune:
                raise InputError("an adopted rule is frozen", "Remove it.", key=("tune",))
            rule = completed(own, evaluator.loop.history)
        except InputError as error:
            raise InputError(error.problem, error.cure, key=(*ADOPTED, *error.key)) from None
    tac_t = list(adopted.tac_t[: place + 1])
    is_due = place - place % rule.interval_years >= len(tac_t)
    standing_t = evaluator.loop.history.tac_t
    tac_t += [standing_t] * (place + 1 - len(tac_t))  # a TAC holds until the next is set
    if is_due:
        tac_t[-1] = rough(evaluator.loop.real_tac_t(rule)[0], 4)
    exceptions = tuple(_exceptions(adopted, evaluator, rule))
    return InForce(name_of(rule), adopted.first_year, tuple(tac_t), exceptions)


def with_rules_kept(result: Result, assessor: Assessor) -> Task[Draft]:
    """The result's parfile, ready for new data.

    Each tuned procedure is fixed as it is now, and the rule in force has its latest TAC on record.
    """
    draft, asked = result.inputs.draft, Advised.of(result.inputs.settings).evaluation
    if any(procedure.tune for procedure in asked.procedures):
        for i, strategy in enumerate((yield from evaluation.evaluate(result, assessor)).strategies):
            if (rule := strategy.outcome.procedure).tune:
                control = control_of(rule)
                draft = draft.with_value((*PROCEDURES, i, control), getattr(rule, control))
                draft = draft.with_value((*PROCEDURES, i, "tune"), None)
    if adopted := in_force(result, assessor):
        draft = draft.with_value((*ADOPTED, "tac_t"), list(adopted.tac_t))
    return draft
