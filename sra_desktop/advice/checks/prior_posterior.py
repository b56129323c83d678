"""What the data added to the prior, and to the prior less its crashes."""

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.statistics import overlap
from sra_desktop.advice.checks.verdict import Check, judged, too_few
from sra_desktop.assessment.intervals import median_and_95
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.plots.figure import Axis, Figure, axis_from_zero, histogram, outline
from sra_desktop.plots.layout import Table
from sra_desktop.util.formatting import chance, listed, rounded

# Two normals overlap by about this much when the data give half of the posterior's precision.
MOSTLY_PRIOR = 0.8
MIN_SURVIVORS, BINS = 100, 24
STAGES = ("Prior", "Prior, less crashes", "Result")


def _interval(draws: Floats) -> str:
    middle, low, high = (rounded(round(float(value), 4)) for value in median_and_95(draws))
    return f"{middle} ({low} to {high})"


def _figure(label: str, prior: Floats, surviving: Floats, posterior: Floats) -> Figure:
    extent = axis_from_zero(label, [np.quantile(posterior, 0.995), np.quantile(surviving, 0.95)])
    x = Axis(label, 0, extent.high)
    layers = (
        histogram(posterior, x, "living", STAGES[2], BINS, opacity=0.7),
        outline(prior, x, "guide", STAGES[0], BINS, dashed=True),
        outline(surviving, x, "crashed", STAGES[1], BINS),
    )
    return Figure("", x, axis_from_zero("% of draws", [k.y for k in layers]), layers, legend=True)


def data_added(result: Result, assessor: Assessor) -> Check | None:
    draw_prior, reference = assessor.spec.advice.prior, assessor.reference_points(result)
    if not (draw_prior and reference and result.draws) or is_constant(
        result.draws[reference.basis]
    ):
        return None
    prior, surviving = draw_prior(result)
    if len(surviving.get(reference.basis, ())) < MIN_SURVIVORS:
        return too_few("data_added", "Too few trials from the prior survive to compare with.")
    stages = {
        name: (prior[name], surviving[name], result.draws[name])
        for name in assessor.key_quantities(result)
        if name in surviving and not is_constant(result.draws[name])
    }
    rows = [
        (assessor.label(name), *map(_interval, draws), f"{overlap(*draws[1:]):.0%}")
        for name, draws in stages.items()
    ]
    chances = [chance(float(reference.rule.overfished(d).mean())) for d in stages[reference.basis]]
    table = Table(
        "Before and after the data",
        ("Median (95% interval)", *STAGES, "Overlap"),
        (*rows, (reference.say("Chance overfished"), *chances, "")),
        note="The overlap is of the last two. At 100% the data added nothing.",
    )
    shared = overlap(*stages[reference.basis][1:])
    ends = (median_and_95(draws)[1:] for draws in stages[reference.basis][1:])
    spans = [f"{low:.0%}–{high:.0%}" for low, high in ends]
    before, after = chances[1:]
    moved = f"stays {after}" if before == after else f"from {before} to {after}"
    finding = (
        f"The result for {reference.measure} overlaps the prior, less its crashes, by "
        f"{shared:.0%}. "
        f"The data move its 95% interval from {spans[0]} of unfished to {spans[1]}, and the "
        f"chance of being {reference.say('overfished')} {moved}."
    )
    remedy = "The data, more than the priors, decide the status."
    if shared > MOSTLY_PRIOR:
        remedy = (
            "The status is mostly the prior's. Say so with the result, defend the priors, and try "
            "others as scenarios."
        )
    sensitivity = result.sensitivity
    moving = sensitivity.moving if sensitivity else []
    if sensitivity and moving:
        subjects = listed(doubt.subject for doubt in moving)
        finding += f" Under other reasonable priors that chance {sensitivity.span_in_words}."
        remedy = (
            f"What is assumed about {subjects} decides the status as much as the data do. Say so "
            f"with the result, and seek {moving[0].evidence}."
        )
    figures = (
        _figure(assessor.label(n), *stages[n]) for n in (reference.basis, "msy_t") if n in stages
    )
    verdict, brief = judged(shared <= MOSTLY_PRIOR and not moving), f"overlap {shared:.0%}"
    if moving:
        brief += ", but other priors move it"
    return Check("data_added", verdict, shared, brief, finding, remedy, (*figures, table))
