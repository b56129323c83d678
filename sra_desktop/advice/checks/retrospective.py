"""Fits without the last years: do the estimates hold, and can they forecast the index?"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.statistics import mase, mohn_rho, revision_z
from sra_desktop.advice.checks.verdict import Check, judged, too_few
from sra_desktop.core.advice import Peeling
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.progress import Task, as_part
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.plots.figure import (
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    band_and_line,
    floats,
    series_colour,
    year_axis,
)
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import counted

RHO_RANGE = (-0.15, 0.20)  # Hurtado-Ferro et al. (2015), for long-lived species
LARGE_Z = 2
MIN_PEELS = 3  # peels, or forecasts
YEARS_SHOWN = 15


@dataclass(frozen=True)
class Peels:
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
    layers: list[Layer] = [*band_and_line(full, "estimate", "All years")]
    for i, series in enumerate(fit.series[name] for fit in peels.fits):
        colour, time = series_colour(i + 1), series.time
        layers.append(Line(time, series.estimate, colour, f"To {series.year[-1]}", width=1.5))
        layers.append(Points(time[-1:], series.estimate[-1:], colour))
    tops = [np.minimum(full.high, 2 * full.estimate.max()), *(layer.y for layer in layers)]
    title, y = f"Rho {_rho(peels, name):+z.2f}", axis_from_zero(label, tops)
    return Figure(title, year_axis(full.year), y, tuple(layers), legend=True)


def _not_made(name: str, peels: Peels, finding: str) -> Check:
    if not peels.failed:
        return too_few(name, finding)
    remedy = "The fit leans on its last years. Treat the result as unsteady."
    return Check(name, "caution", None, "peels failed", finding + peels.failure_note, remedy)


def retrospective(peels: Peels, peeling: Peeling) -> Check:
    if len(peels.fits) < MIN_PEELS:
        return _not_made("mohn_rho", peels, f"Fewer than {MIN_PEELS} peels could be fitted.")
    name, label = next(iter(peeling.series.items()))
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
            "Expect the latest estimate to be revised too, and allow for that in any catch limit. "
            "Look for a change in catchability, natural mortality or the reporting of catches."
        )
    figures = tuple(_peel_figure(peels, *pair) for pair in peeling.series.items())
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
    y = axis_from_zero("Index units", [layer.y for layer in layers], 1.1)
    return Figure(index.name, year_axis(time[first:]), y, layers, legend=True)


def hindcast(peels: Peels, peeling: Peeling, indices: list[IndexFit]) -> Check:
    assert peeling.forecast
    tracked = next(iter(peeling.series))
    by_year = {int(fit.series[tracked].year[-1]) + 1: peeling.forecast(fit) for fit in peels.fits}
    triples, figures = [], []
    for index in indices:
        years = [int(time) for time in index.time]
        places = [i for i, year in enumerate(years) if i and index.name in by_year.get(year, ())]
        forecasts = [by_year[years[i]][index.name] for i in places]
        observed = index.observed
        triples += [
            (observed[i], forecast, observed[i - 1])
            for i, forecast in zip(places, forecasts, strict=True)
        ]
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
            "Lean less on the projections. So few forecasts can miss by chance, and a smooth index "
            "is hard to beat, so weigh this with the retrospective and the runs test."
        )
    brief = f"MASE {score:.2f}"
    return Check("mase", judged(score <= 1), score, brief, finding, remedy, tuple(figures))
