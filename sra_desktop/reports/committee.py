"""A report's first page, for a committee: the status, the advice, and the main doubts."""

from collections.abc import Iterator

from sra_desktop.advice import bridge
from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.projections.decision_table import DecisionTable
from sra_desktop.advice.scenarios import comparison
from sra_desktop.assessment import status_panels
from sra_desktop.assessment.intervals import with_interval
from sra_desktop.assessment.status import call_sentences
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.plots.layout import Remark
from sra_desktop.reports.blocks import Block, Bullets, Feature
from sra_desktop.reports.findings import Findings
from sra_desktop.util.formatting import chance, counted, percent, rounded


def _status(reference: ReferencePoints, result: Result, runs: int) -> str:
    rule, level = reference.rule, result.quantities[reference.basis]
    text = (
        f"At the start of {reference.year}, {reference.measure} was "
        f"{with_interval(level, percent, ' of unfished')}."
    )
    if result.p_below_limit is None or result.p_below_target is None:
        text += (
            f" The limit is {percent(rule.limit)} and the target {percent(rule.target)}. This is "
            "a best fit, which gives no chances."
        )
    else:
        text += (
            f" The chance that it was below the limit of {percent(rule.limit)} is "
            f"{chance(result.p_below_limit)}, and below the target of {percent(rule.target)}, "
            f"{chance(result.p_below_target)}."
        )
    pooled = f" These figures pool {runs} runs." if runs > 1 else ""
    suggestion = " The class is a suggestion, for the scientist to weigh." * bool(
        result.status_class
    )
    return text + pooled + suggestion


def _advice(decisions: DecisionTable, is_cannot_tell: bool) -> Iterator[str]:
    yield decisions.safe_sentence
    yield decisions.current_sentence
    if rule := decisions.own_rule:
        catch = rule.catch_interval_t
        middle, low, high = (
            rounded(float(part[0])) for part in (catch.estimate, catch.low, catch.high)
        )
        interval = f" ({low} to {high})" if low != high else ""
        yield f"The {rule.name} would give a catch of {middle} t{interval} in {catch.year[0]}."
    if is_cannot_tell:
        yield "As the status is open, so is the safe catch: these hold only under the priors used."


def _doubts(findings: Findings, shown: Result, assessor: Assessor) -> Iterator[str]:
    reference = assessor.reference_points(shown)
    if reference and shown.call:
        yield reference.say(" ".join(call_sentences(shown)[:2])).replace(
            "that chance", f"the chance of being {reference.say('overfished')}"
        )
    if findings.cases[1:]:
        alone = " The figures above are of the base case alone." * (findings.pool is None)
        yield comparison.sentence(findings.cases, assessor) + alone
    yield findings.checklist.sentence
    if cautions := findings.result.cautions:
        yield f"The run has {counted(len(cautions), 'caution')}, on the next page."


def first_page(findings: Findings, assessor: Assessor) -> list[Block]:
    """The page for a model with a status; for any other, the summary and the advice."""
    pool = findings.pool
    shown, decisions = (
        (pool.result, pool.decisions) if pool else (findings.result, findings.decisions)
    )
    blocks: list[Block] = [shown.summary]
    if reference := assessor.reference_points(shown):
        figure = status_panels.history_figure(reference, shown.series[reference.basis], "")
        blocks = [
            status_panels.headline(reference, shown, "", bool(shown.call)),
            _status(reference, shown, len(pool.members) if pool else 1),
            Feature(figure, is_wide=True),
        ]
    if decisions and reference:
        blocks.append(Bullets("Advice", tuple(_advice(decisions, shown.call == CANNOT_TELL))))
    elif decisions:
        blocks.append(Bullets("Advice", tuple(decisions.sentences)))
    blocks.append(Bullets("The main doubts", tuple(_doubts(findings, shown, assessor))))
    if findings.bridge:
        moved = bridge.sentence(findings.bridge, assessor)
        alone = " These are the base cases, before pooling." * (pool is not None)
        blocks.append(Remark("Since the last assessment", (moved + alone,)))
    return blocks
