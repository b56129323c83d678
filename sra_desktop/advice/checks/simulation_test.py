"""Data simulated from the fitted model and fitted again: how well is this stock's truth found?"""

import functools
from collections.abc import Mapping

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.statistics import binomial_cdf
from sra_desktop.advice.checks.verdict import Check, judged, too_few
from sra_desktop.advice.side_by_side import side_by_side
from sra_desktop.core.progress import Task, as_part
from sra_desktop.core.result import Quantity, Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.arrays import Floats
from sra_desktop.plots.figure import Figure, Line, Points, axis_from_zero, guide
from sra_desktop.plots.layout import Table
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed

MIN_FITS, SPARE_FITS = 8, 2  # the spares stand in for any that do not converge
ALPHA = 0.01  # of each test, since there are several
LARGE_BIAS = 0.15
MAX_FAILING = 0.2
JUDGED_QUANTITIES = 3
Recovered = tuple[Mapping[str, float], Mapping[str, Quantity]]  # true, and estimated


def _figure(label: str, estimates: Floats) -> Figure:
    truth, estimate, low, high = estimates
    axis = axis_from_zero(label, [truth, estimate], 1.25)
    covered = (low <= truth) & (truth <= high)
    layers = (
        guide([0, axis.high], [0, axis.high]),
        Line(np.repeat(truth, 3), np.array([low, high, np.nan * low]).T.ravel(), "living", width=1),
        Points(truth[covered], estimate[covered], name="Found", size=6),
        Points(truth[~covered], estimate[~covered], "rule", "Missed"),
    )
    x, y = (axis_from_zero(text, [0.99 * axis.high], 1) for text in ("True", "Estimated"))
    return Figure(label, x, y, layers, legend=True)


def _judge(estimates: Mapping[str, Floats], fits: int, failed: int) -> Check:
    """The verdict on bias and coverage. `estimates` has rows of truth, estimate, low and high."""
    rows, faults, coverages = [], [], []
    for label, (truth, estimate, low, high) in estimates.items():
        error = estimate / truth - 1
        bias, covered = float(np.median(error)), int(((low <= truth) & (truth <= high)).sum())
        one_sided = (
            2 * binomial_cdf(int(min((error > 0).sum(), (error < 0).sum())), fits, 0.5) < ALPHA
        )
        if binomial_cdf(covered, fits, 0.95) < ALPHA:
            faults.append(f"the intervals of {label} are too narrow")
        if abs(bias) > LARGE_BIAS and one_sided:
            faults.append(f"{label} is biased by {bias:+.0%}")
        coverages.append(covered / fits)
        rows.append(
            (label, f"{bias:+z.0%}", f"{np.median(abs(error)):.0%}", f"{covered} of {fits}")
        )
    if failed > MAX_FAILING * (fits + failed):
        faults.append("many fits fail")
    header = ("Quantity", "Bias (median)", "Typical error", "95% interval holds the truth")
    qualifier = "at least " if min(coverages) < max(coverages) else ""
    finding = (
        f"In {fits} fits to data simulated from this result, the 95% intervals held the truth "
        f"{qualifier}{min(coverages):.0%} of the time."
    )
    if failed:
        finding += f" {failed} more did not converge."
    remedy = (
        "The method works on data like these. This cannot show that the model's assumptions are "
        "true."
    )
    if faults:
        finding += f" But {listed(faults)}."
        remedy = "Trust the result less than its intervals say. Check the stated errors and priors."
    figures = [_figure(*pair) for pair in list(estimates.items())[::2]]
    panels: tuple[Drawing, ...] = (*figures, Table("Bias and coverage", header, tuple(rows)))
    lowest_coverage = min(coverages)
    verdict, brief = judged(not faults), f"coverage {lowest_coverage:.0%}"
    return Check("self_test", verdict, lowest_coverage, brief, finding, remedy, panels)


def _refitted(result: Result, count: int, assessor: Assessor, i: int) -> Task[Recovered | None]:
    """The truth and the estimates of one simulation; None if its fit does not converge."""
    simulate, text = assessor.spec.advice.simulate, f"Self-test {i + 1} of {max(count, i + 1)}"
    assert simulate
    inputs, truth = simulate(result, np.random.default_rng([result.seed, 7, i]))
    fit = yield from as_part(assessor.attempt(inputs), 0, 1, text)
    return (truth, fit.quantities) if fit and fit.converged else None


def self_test(result: Result, assessor: Assessor, count: int) -> Task[Check]:
    quantities = result.quantities
    names = [n for n in assessor.key_quantities(result) if quantities[n].low < quantities[n].high]
    if not names:
        return too_few("self_test", "Nothing is estimated.")
    count = max(count, MIN_FITS)
    try:
        refitted = functools.partial(_refitted, result, count)
        tried = yield from side_by_side(refitted, count, assessor)
        while sum(map(bool, tried)) < MIN_FITS and len(tried) < count + SPARE_FITS:
            tried.append((yield from as_part(refitted(assessor, len(tried)), 99, 100)))
    except InputError as error:
        return too_few("self_test", error.reason)
    estimates: dict[str, list[tuple[float, ...]]] = {}
    for truth, found in filter(None, tried):
        for name in [name for name in names if name in truth][:JUDGED_QUANTITIES]:
            q = found[name]
            estimates.setdefault(name, []).append((truth[name], q.estimate, q.low, q.high))
    fits, count = sum(map(bool, tried)), len(tried)
    if fits < MIN_FITS:
        problem = f"Only {fits} of {count} fits to simulated data converged; {MIN_FITS} are needed."
        remedy = "Data like these are hard to fit. Treat the result as unsteady."
        return Check("self_test", "caution", None, "fits failed", problem, remedy)
    if not estimates:
        return too_few("self_test", "Nothing is estimated.")
    labelled = {assessor.label(name): np.transpose(rows) for name, rows in estimates.items()}
    return _judge(labelled, fits, count - fits)
