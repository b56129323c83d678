"""The chapters Advice and Uncertainties. To add a part, write a function and list it at the end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sra_desktop.advice import bridge
from sra_desktop.advice.measures import page as measured
from sra_desktop.advice.projections import page as projected
from sra_desktop.advice.projections.projections import constant
from sra_desktop.advice.scenarios import comparison, pool
from sra_desktop.advice.strategies import page as tested
from sra_desktop.advice.strategies.evaluation import Strategies
from sra_desktop.assessment import status_panels
from sra_desktop.assessment.pages import posterior_figure
from sra_desktop.assessment.status import call_sentences
from sra_desktop.core.spec import Exhibit
from sra_desktop.plots.figure import Figure, axis_around
from sra_desktop.reports.blocks import Block, bullets, heading
from sra_desktop.reports.subject import Subject, for_a_reader, meaning_of
from sra_desktop.util.formatting import chance


def _catch(subject: Subject) -> Iterator[Block]:
    if not (subject.asked.projections and (decisions := subject.findings.decisions)):
        return
    projections, catch_t = decisions.projections, decisions.recommended_catch_t
    outcome = decisions.policies[0] if catch_t is None else projections.outcome(constant(catch_t))
    which = "the current catch" if catch_t is None else "the recommended catch"
    yield heading("Catch")
    yield " ".join(decisions.sentences)
    yield from [" ".join(map(for_a_reader, decisions.warnings))] * bool(decisions.warnings)
    table = projected.decision_tables(decisions)[0]
    yield Exhibit(f"{table.title}, under each constant catch", [table])
    stock = replace(projected.stock_figure(projections, outcome), title="Stock")
    yield Exhibit(
        f"The stock and the catch, in the past and projected to {decisions.year[-1]} under "
        f"{which}. Bands are 95% intervals",
        [stock, projected.catch_figure(projections, outcome)],
    )


def _measures(subject: Subject) -> Iterator[Block]:
    if not (found := subject.findings.packages):
        return
    yield heading("Bag limits, sizes and closures")
    yield " ".join(found.sentences)
    yield from bullets("The packages", measured.descriptions(found.outcomes))
    caption = "What each package of measures does for the stock, and who gives up what"
    yield Exhibit(caption, [measured.package_table(found.trial, found.outcomes)])
    shown = max(found.outcomes, key=lambda p: (p.is_enough, p.is_enough * p.mean_catch_t - p.risk))
    yield Exhibit(
        f"The first year's deaths under “{shown.name}”, against the cut that is needed; and the "
        "stock under that package, with its 95% interval",
        measured.figures(found.trial, shown),
    )


def _studies(subject: Subject) -> Iterator[Block]:
    if plan := subject.findings.plan:
        yield heading("What would settle it")
        yield " ".join(map(for_a_reader, [*plan.sentences, *plan.warnings]))
        caption = "The chance that each study would end in a call, from simulating it on the draws"
        yield Exhibit(caption, [plan.table])


def _strategies(subject: Subject) -> Iterator[Block]:
    if not (found := subject.findings.strategies):
        return
    yield heading("Harvest strategies")
    if not isinstance(found, Strategies):
        yield f"The procedures could not be tested. {found.reason}"
        return
    method = (
        "Each procedure was tested in a closed loop, where it set the total allowable catch (TAC) "
        "from simulated data. These TACs compare rules, and do not replace the recommended catch."
    )
    yield " ".join([method, *found.sentences, *map(for_a_reader, found.warnings)])
    year = found.loop.year
    caption = f"How each harvest strategy performs from {year[0]} to {year[-1]}"
    yield Exhibit(caption, [tested.performance_table(found)])


def _models_own(subject: Subject) -> Iterator[Block]:
    if subject.writeup and any(exhibit.panels for exhibit in subject.writeup.advice):
        yield heading("Other futures")
        yield from subject.writeup.advice


def _cautions(subject: Subject) -> Iterator[Block]:
    cautions = [*map(for_a_reader, subject.result.cautions), *subject.unstandardised]
    yield from bullets("Cautions", cautions)


def posteriors(subject: Subject, names: list[str]) -> list[Figure]:
    """The draws of those of these quantities that were sampled, against their priors."""
    figures = []
    for name in (name for name in names if name in subject.result.draws and name in subject.priors):
        draws, prior = subject.result.draws[name], subject.priors[name]
        ends = [np.quantile(draws, [0.001, 0.995]), np.quantile(prior, [0.05, 0.95])]
        x = axis_around(subject.assessor.label(name), ends)
        figures.append(posterior_figure(draws, x, prior))
    return figures


def _doubts(subject: Subject) -> Iterator[Block]:
    result, reference = subject.result, subject.reference
    if not (reference and result.sensitivity):
        return
    yield heading("What the status rests on")
    yield reference.say(" ".join(call_sentences(result)))
    low, high = map(chance, result.sensitivity.span)
    lead = f"Settling any one doubt could put the chance of being overfished from {low} to {high}"
    caption = (
        "The chance of being overfished among the draws in the lowest and in the highest third "
        "of each doubt. The dashed line is the chance from all the draws"
    )
    tornado = status_panels.tornado(reference, result, subject.caveat)
    yield Exhibit(reference.say(caption), tornado, reference.say(lead))
    yield Exhibit(
        f"What the data added: {reference.measure} and MSY as estimated (bars), against the "
        "priors of stocks that could have given the catches (dashed). Where they agree, the data "
        "said little",
        posteriors(subject, [reference.basis, "msy_t"]),
    )


def _scenarios(subject: Subject) -> Iterator[Block]:
    findings, assessor = subject.findings, subject.assessor
    if not (subject.asked.scenarios and len(cases := (*findings.cases, *findings.pinned)) > 1):
        return
    yield heading("Scenarios")
    caption = "The base case, and runs with other assumptions or data"
    lead = comparison.sentence(cases, assessor)
    yield Exhibit(caption, [comparison.table(cases, assessor)], lead)
    caption = "The stock through the years in the base case and the scenarios, with 95% intervals"
    yield Exhibit(caption, comparison.trajectories(cases, assessor)[:1])
    if findings.pool:
        yield heading("All runs together")
        caption = "The risk under each constant catch, with all the runs pooled by their weights"
        yield Exhibit(caption, pool.panels(findings.pool)[-1:], findings.pool.sentence)


def _changes(subject: Subject) -> Iterator[Block]:
    if found := subject.findings.bridge:
        yield heading("What has changed?")
        yield from [" ".join(found.details)] * bool(found.details)
        caption = "From the last assessment to this one, a change at a time"
        yield Exhibit(caption, [bridge.table(found, subject.assessor)])
        caption = "The stock through the years at each step from the last assessment to this one"
        yield Exhibit(caption, comparison.trajectories(found.steps, subject.assessor)[:1])


def _checks(subject: Subject) -> Iterator[Block]:
    checklist = subject.findings.checklist
    if not (subject.asked.checks and subject.writeup and checklist.made):
        return
    table, rows = checklist.overview(subject.caveat), []
    for check in checklist.made:
        words = [check.finding, meaning_of(check)]
        if check.name == "warnings" and check.verdict != "pass":
            words = ["The run's cautions are listed above."]
        rows.append((check.title, check.verdict.capitalize(), " ".join(words).strip()))
    header, missing = ("Check", "Verdict", "Finding"), table.rows[len(rows) :]
    caption = "The checks of the model, and what each found"
    if "mohn_rho" in (check.name for check in checklist.made):
        caption += (
            ". A peel is a refit without the last years of data, judged by rho (Mohn 1999) "
            "against the range of Hurtado-Ferro et al. (2015)"
        )
    yield heading("Checks")
    table = replace(table, title="Verdicts", header=header, rows=(*rows, *missing))
    yield Exhibit(caption, [table])


def _assumptions(subject: Subject) -> Iterator[Block]:
    yield from bullets("Assumptions", subject.assessor.spec.assumptions)


ADVICE = (_catch, _measures, _strategies, _models_own)
UNCERTAINTIES = (_cautions, _doubts, _studies, _scenarios, _changes, _checks, _assumptions)
