"""The checks that fit the model again: retrospective, hindcast, profile and self-test."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sra_desktop.advice.assessor import Assessor, side_by_side
from sra_desktop.advice.checks.verdict import Check, judged, mase, mohn_rho, revision_z, too_few
from sra_desktop.core.advice import Peeling, Profiling
from sra_desktop.core.advice_settings import Checks
from sra_desktop.core.result import IndexFit, Quantity, Result, Task, as_part
from sra_desktop.core.settings import describe, flatten
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.differential_evolution import DROP_95
from sra_desktop.parfile.reader import parse_key
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Table
from sra_desktop.util.errors import InputError, dotted, suggestion
from sra_desktop.util.formatting import counted, listed, rounded

RHO_RANGE = (-0.15, 0.20)  # Hurtado-Ferro et al. (2015), for long-lived species
LARGE_Z = 2
MIN_PEELS = 3  # peels, or forecasts
YEARS_SHOWN = 15

MIN_VALUES = 4
PENALTIES = ("Recruitment", "Priors")  # sources by these names are not data
MAX_DELTA_SHOWN = 12.0

MIN_FITS, SPARE_FITS = 8, 2  # the spares stand in for any that do not converge
ALPHA = 0.01  # of each test, since there are several
LARGE_BIAS = 0.15
MAX_FAILING = 0.2
JUDGED_QUANTITIES = 3
Recovered = tuple[Mapping[str, float], Mapping[str, Quantity]]  # true, and estimated


class Peels(NamedTuple):
    full: Result  # by the same method as the peels
    fits: tuple[Result, ...]  # those that converged
    failed: int

    @property
    def failure_note(self) -> str:
        return f" {counted(self.failed, 'more peel')} did not converge." if self.failed else ""


def run_peels(result: Result, assessor: Assessor, peeling: Peeling, count: int) -> Task[Peels]:
    full, fits, failed = result, [], 0
    for years in range(1, count + 1):
        try:
            inputs = peeling.peel(result.inputs, years)
        except InputError:
            break
        if years == 1 and inputs.settings.run.method != result.inputs.settings.run.method:
            whole = assessor.fit(peeling.peel(result.inputs, 0))
            full = yield from as_part(whole, 0, math.inf, "Fitting all the years")
        text = f"Fitting peel {years} of {count}"
        fit = yield from as_part(assessor.attempt(inputs), years - 1, count, text)
        if fit and fit.converged:
            fits.append(fit)
        else:
            failed += 1
    return Peels(full, tuple(fits), failed)


def _ends(peels: Peels, name: str) -> tuple[Floats, Floats]:
    """The peels and the full fit in each peel's last year, in rows of estimate, low and high."""
    full, peeled_series = peels.full.series[name], [fit.series[name] for fit in peels.fits]
    places = [np.flatnonzero(full.year == series.year[-1])[0] for series in peeled_series]
    peeled = [(series.estimate[-1], series.low[-1], series.high[-1]) for series in peeled_series]
    return np.transpose(peeled), np.array([full.estimate, full.low, full.high])[:, places]


def _rho(peels: Peels, name: str) -> float:
    """Mohn's rho of a series, without the years in which the full fit has a zero."""
    peeled, full = (rows[0] for rows in _ends(peels, name))
    return mohn_rho(peeled[full > 0], full[full > 0]) if (full > 0).any() else 0.0


def _mean_z(peels: Peels, name: str) -> float:
    """The peels' mean revision in SDs; not a number where an interval is missing or unbounded."""
    peeled, full = _ends(peels, name)
    if not (np.isfinite([peeled, full]).all() and min(peeled.min(), full.min()) > 0):
        return math.nan
    return float(revision_z(peeled, full).mean()) if (peeled[2] > peeled[1]).all() else math.nan


def _peel_figure(peels: Peels, name: str, label: str) -> Figure:
    full = peels.full.series[name]
    layers: list[Layer] = [*plot.band_and_line(full, "estimate", "All years")]
    for i, series in enumerate(fit.series[name] for fit in peels.fits):
        colour, time = plot.series_colour(i + 1), series.time
        layers.append(Line(time, series.estimate, colour, f"To {series.year[-1]}", width=1.5))
        layers.append(Points(time[-1:], series.estimate[-1:], colour))
    tops = [np.minimum(full.high, 2 * full.estimate.max()), *(layer.y for layer in layers)]
    title, y = f"Rho {_rho(peels, name):+z.2f}", plot.axis_from_zero(label, tops)
    return Figure(title, plot.year_axis(full.year), y, tuple(layers), legend=True)


def _not_made(name: str, peels: Peels, finding: str) -> Check:
    if not peels.failed:
        return too_few(name, finding)
    remedy = "The fit leans on its last years. Treat the result as unsteady."
    return Check(name, "caution", None, "peels failed", finding + peels.failure_note, remedy)


def retrospective(peels: Peels, peeling: Peeling) -> Check:
    if len(peels.fits) < MIN_PEELS:
        return _not_made("mohn_rho", peels, f"Fewer than {MIN_PEELS} peels could be fitted.")
    full = peels.full.series
    followed = [(name, text) for name, text in peeling.series.items() if full[name].estimate.any()]
    name, label = (followed or list(peeling.series.items()))[0]
    if not any(q.low < q.high for q in peels.full.quantities.values()):
        return too_few("mohn_rho", "Nothing is estimated, so no new year can move it.")
    rho = _rho(peels, name)
    moved = f"{abs(rho):.0%} {'higher' if rho > 0 else 'lower'} than"
    moved = moved if abs(rho) >= 0.005 else "about where"
    passed = RHO_RANGE[0] <= rho <= RHO_RANGE[1]
    what = label.split(" (")[0]
    finding = (
        f"Over {len(peels.fits)} peels, Mohn's rho is {rho:+z.2f}: {what[0].lower()}{what[1:]} was "
        f"first put {moved} it is now. From "
        f"{RHO_RANGE[0]:+.2f} to {RHO_RANGE[1]:+.2f} is acceptable.{peels.failure_note}"
    )
    remedy = "Nothing to do: new years of data have not kept moving the estimates one way."
    if not passed and abs(z := _mean_z(peels, name)) <= LARGE_Z:
        passed = True
        finding += (
            f" But the revisions average only {abs(z):.1f} SD of what new data alone should bring, "
            f"and up to {LARGE_Z} is chance."
        )
        remedy = "Nothing to do: the earlier data said less, and their intervals allowed for it."
    if not passed or peels.failed:
        remedy = (
            "The latest estimate is likely to be revised too. Allow for that in any catch limit. "
            "Look for a change in catchability, natural mortality or the reporting of catches."
        )
    figures = tuple(_peel_figure(peels, *pair) for pair in followed)
    verdict = judged(passed and not peels.failed)
    return Check("mohn_rho", verdict, rho, f"rho {rho:+z.2f}", finding, remedy, figures)


def _forecast_figure(index: IndexFit, places: list[int], forecasts: list[float]) -> Figure:
    first = max(min(len(index.time) - YEARS_SHOWN, min(places) - 1), 0)
    time, observed = floats(index.time), index.observed
    layers = (
        Line(time[first:], observed[first:], "guide", width=1),
        Points(time[first:], observed[first:], "data", "Observed", size=6),
        Points(time[places], floats(forecasts), "crashed", "Forecast a year before", size=9),
    )
    y = plot.axis_from_zero("Index units", [layer.y for layer in layers], 1.1)
    return Figure(index.name, plot.year_axis(time[first:]), y, layers, legend=True)


def hindcast(peels: Peels, peeling: Peeling, indices: list[IndexFit]) -> Check:
    assert peeling.forecast
    tracked = next(iter(peeling.series))
    by_year = {int(fit.series[tracked].year[-1]) + 1: peeling.forecast(fit) for fit in peels.fits}
    triples: list[tuple[float, float, float]] = []
    figures = []
    for index in indices:
        years = [int(time) for time in index.time]
        places = [i for i, year in enumerate(years) if i and index.name in by_year.get(year, ())]
        forecasts = [by_year[years[i]][index.name] for i in places]
        observed = index.observed
        triples += zip(observed[places], forecasts, observed[[i - 1 for i in places]], strict=True)
        if places:
            figures.append(_forecast_figure(index, places, forecasts))
    if len(triples) < MIN_PEELS:
        return _not_made("mase", peels, f"Fewer than {MIN_PEELS} index points could be forecast.")
    score = mase(*np.transpose(triples))
    if score == math.inf:
        return too_few("mase", "The index does not change in its last years.")
    finding = (
        f"Over {len(triples)} forecasts a year ahead, MASE is {score:.2f}: the model does "
        f"{'worse' if score > 1 else 'better'} than repeating the index's last point."
        + peels.failure_note
    )
    remedy = "Nothing to do: the model has some skill at looking ahead."
    if score > 1:
        remedy = (
            "The projections deserve less weight, though so few forecasts can miss by chance, and "
            "a smooth index is hard to beat. Weigh this with the retrospective and the runs test."
        )
    brief = f"MASE {score:.2f}"
    return Check("mase", judged(score <= 1), score, brief, finding, remedy, tuple(figures))


def peel_checks(
    result: Result, assessor: Assessor, peeling: Peeling, count: int
) -> Task[list[Check]]:
    """The retrospective of so many peels, and their hindcast if the model can forecast."""
    peels = yield from run_peels(result, assessor, peeling, count)
    checks = [retrospective(peels, peeling)]
    if peeling.forecast and (indices := peeling.observed or assessor.spec.advice.indices):
        checks.append(hindcast(peels, peeling, indices(result)))
    return checks


def chosen(result: Result, profiling: Profiling, settings: Checks) -> tuple[str, Floats] | None:
    """The parameter and its values. Raises InputError if it is not one that can be held."""
    parameters = profiling.parameters(result)
    name = dotted(parse_key(settings.profile or "")) or next(iter(parameters), None)
    if name is None:
        return None
    if name not in parameters:
        cure = suggestion(name, parameters)
        error = InputError(f"{name} cannot be profiled", cure, key=("checks", "profile"))
        raise error.within(result.inputs.draft.label)
    return name, np.unique(settings.profile_values or parameters[name])


def _profile_figure(name: str, x: Floats, delta_nll: Mapping[str, Floats], total: Floats) -> Figure:
    sources = enumerate(delta_nll.items())
    lines = [Line(x, y, plot.series_colour(i), source, width=1.5) for i, (source, y) in sources]
    layers = (plot.guide(x[[0, -1]], DROP_95), *lines, Line(x, total, "data", "Total", width=2.5))
    top = np.clip(max(layer.y.max() for layer in layers), 2.4, MAX_DELTA_SHOWN - 0.1)
    y = Axis("Log-likelihood lost", 0, plot.round_up(float(top)))
    return Figure("", Axis(name, float(x[0]), float(x[-1])), y, layers, legend=True)


def _label(name: str, assessor: Assessor) -> str:
    """A setting's name as the form has it, and then as the parfile does."""
    setting = flatten(describe(assessor.spec.settings)).get(tuple(name.split(".")))
    return f"{setting.about.label} ({name})" if setting else name


def _judge_profile(name: str, x: Floats, nll: Mapping[str, Floats], tried: Floats) -> Check:
    total = sum(nll.values(), np.zeros(len(x)))
    total, best = total - total.min(), int(total.argmin())
    delta_nll = {source: c - c.min() for source, c in nll.items() if np.ptp(c) > 1e-6}
    data = {source: delta for source, delta in delta_nll.items() if source not in PENALTIES}
    if not data:
        return too_few("profile", f"No data bear on {name}.")
    # A lone source always fits better where the penalties are stretched; that is no conflict.
    conflict = len(data) > 1 and np.max(list(data.values()), axis=0).min() > DROP_95
    inside, flat = x[total <= DROP_95], total.max() < DROP_95
    finding = (
        f"Of the values tried, {name} fits best at {rounded(x[best])}, and nearly as well from "
        f"{rounded(inside[0])} to {rounded(inside[-1])}. That is with all else at its best, "
        "so it need not match a median."
    )
    ends = (0, "lower"), (-1, "higher")
    unbounded = [side for end, side in ends if inside[end] == tried[end] and not flat]
    for side in unbounded:
        finding += f" No {side} value was tried, so the data may not rule one out."
    remedy = "Nothing to do: the data bear on it, and do not quarrel."
    if conflict:
        optima = (f"{source} {rounded(x[delta.argmin()])}" for source, delta in data.items())
        finding += f" No value suits every source. Each would choose: {listed(optima)}."
        remedy = (
            "The result is a compromise. Run each source alone as a scenario, and show them all."
        )
    elif flat:
        remedy = f"The data say little about {name}, so the prior or bounds decide."
    elif unbounded:
        remedy = (
            f"The data set no {unbounded[0]} limit on {name}, so the prior or bounds decide that "
            "side. Try another prior as a scenario."
        )
    brief = f"no {unbounded[0]} limit" if unbounded else f"best at {rounded(x[best])}"
    brief = "sources disagree" if conflict else "flat" if flat else brief
    panels = (_profile_figure(name, x, delta_nll, total),)
    verdict = judged(not (conflict or flat or unbounded))
    return Check("profile", verdict, float(x[best]), brief, finding, remedy, panels)


def profile(
    result: Result, assessor: Assessor, profiling: Profiling, name: str, values: Floats
) -> Task[Check]:
    by_value: dict[float, Mapping[str, float]] = {}
    for i, value in enumerate(map(float, values)):
        try:
            task = profiling.by_source(assessor.vary(result.inputs.draft, {name: value}), result)
            nll = yield from as_part(task, i, len(values), f"Profiling {name}")
        except InputError:
            continue
        if nll:
            by_value[value] = nll
    if len(by_value) < MIN_VALUES:
        finding = f"A stock could be fitted at only {len(by_value)} values of {name}."
        return too_few("profile", finding)
    sources = dict.fromkeys(source for nll in by_value.values() for source in nll)
    by_source = {s: floats([nll.get(s, 0.0) for nll in by_value.values()]) for s in sources}
    return _judge_profile(_label(name, assessor), floats(list(by_value)), by_source, values)


def _recovery_figure(label: str, estimates: Floats) -> Figure:
    truth, estimate, low, high = estimates
    axis = plot.axis_from_zero(label, [truth, estimate], 1.25)
    covered = (low <= truth) & (truth <= high)
    layers = (
        plot.guide([0, axis.high], [0, axis.high]),
        Line(np.repeat(truth, 3), np.array([low, high, np.nan * low]).T.ravel(), "living", width=1),
        Points(truth[covered], estimate[covered], name="Found", size=6),
        Points(truth[~covered], estimate[~covered], "rule", "Missed"),
    )
    x, y = (plot.axis_from_zero(text, [0.99 * axis.high], 1) for text in ("True", "Estimated"))
    return Figure(label, x, y, layers, legend=True)


def _judge_recovery(estimates: Mapping[str, Floats], fits: int, failed: int) -> Check:
    """The verdict on bias and coverage. `estimates` has rows of truth, estimate, low and high."""
    from scipy.special import bdtr as binomial_cdf

    rows, faults, coverages = [], [], []
    for label, (truth, estimate, low, high) in estimates.items():
        error = estimate / truth - 1
        bias, covered = float(np.median(error)), int(((low <= truth) & (truth <= high)).sum())
        rarer_sign = int(min((error > 0).sum(), (error < 0).sum()))
        one_sided = 2 * binomial_cdf(rarer_sign, fits, 0.5) < ALPHA
        if binomial_cdf(covered, fits, 0.95) < ALPHA:
            faults.append(f"the intervals of {label} are too narrow")
        if abs(bias) > LARGE_BIAS and one_sided:
            faults.append(f"{label} is biased by {bias:+.0%}")
        coverages.append(covered / fits)
        typical_error = np.median(abs(error))
        rows.append((label, f"{bias:+z.0%}", f"{typical_error:.0%}", f"{covered} of {fits}"))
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
        remedy = "The result is less sure than its intervals say. Check the errors and priors."
    figures = [_recovery_figure(*pair) for pair in list(estimates.items())[::2]]
    panels = (*figures, Table("Bias and coverage", header, tuple(rows)))
    verdict, brief = judged(not faults), f"coverage {min(coverages):.0%}"
    return Check("self_test", verdict, min(coverages), brief, finding, remedy, panels)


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
    return _judge_recovery(labelled, fits, count - fits)
