"""Runs side by side: their eggs and trajectories overlaid, a tornado plot, and tables."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.scenarios import cases as differences
from sra_desktop.advice.scenarios.cases import Case, ConvergedRun, converged_runs
from sra_desktop.assessment.status import EGG_PARTS
from sra_desktop.assessment.status_panels import level_lines, span_bars, status_figure
from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import STATUS_KEYS, Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.status import StatusRule
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Remark, Table, listing
from sra_desktop.util.formatting import chance, figure_of, listed

Cases = Sequence[Case]
Runs = Sequence[ConvergedRun]

RUNS_ACROSS = 8
SIZES = ("unfished_spawning_biomass_t", "bmsy_t", "yield_at_target_t")
PARAMETERS = ("natural_mortality", "steepness")

MAX_EGGS, MAX_BARS, LONGEST_NAME = 8, 10, 36
LEAST_SPAN = np.array([0.8, 1.2])  # of a tornado's axis, so that a small effect looks small


def _settings(runs: Runs, assessor: Assessor) -> list[Table]:
    (first, _, base), rows = runs[0], []
    for number, case, result in runs[1:]:
        old, new = base.inputs.draft, result.inputs.draft
        changes = differences.changed_settings(old, new, assessor.spec)
        changes += [(text, "", "") for text in differences.changed_tables(old, new)]
        rows += [(f"{number}. {case.name}" * (not i), *row) for i, row in enumerate(changes)]
    header = ("Run", "What differs", f"In run {first}", "In this run")
    return [Table("Settings that differ", header, tuple(rows), wordy=True)] if rows else []


def _across(title: str, heading: str, columns: dict[int, dict[str, str]], note: str) -> list[Table]:
    """A table with a column for each run, if there is anything to put in it."""
    names = dict.fromkeys(name for cells in columns.values() for name in cells)
    header = (heading, *(f"Run {number}" for number in columns))
    rows = tuple((name, *(cells.get(name, "") for cells in columns.values())) for name in names)
    return [Table(title, header, rows, note=note, on_paper=(1, RUNS_ACROSS))] if rows else []


def _estimates(result: Result, assessor: Assessor) -> dict[str, str]:
    names = (*SIZES, *PARAMETERS, *assessor.spec.advice.parameters(result.inputs))
    known = {name: result.quantities[name] for name in names if name in result.quantities}
    return {assessor.label(name): figure_of(name, q.estimate) for name, q in known.items()}


def tables(cases: Cases, assessor: Assessor) -> list[Table]:
    """The tables for the runs that converged, numbered as in the table of runs."""
    runs = converged_runs(cases)
    if len(runs) < 2:
        return []
    found = _settings(runs, assessor)
    estimates = {number: _estimates(result, assessor) for number, _, result in runs}
    found += _across("Size and parameters", "Estimate", estimates, "")
    if misfit := assessor.spec.advice.misfit:
        nll = {n: {name: f"{value:z.1f}" for name, value in misfit(r).items()} for n, _, r in runs}
        note = (
            "Minus the log-likelihood: at the best fit, or the median over the draws. Lower is a "
            "closer fit. Compare only runs with the same data and the same trust in them."
        )
        found += _across("Fit by source of data", "Source", nll, note)
    return found


def _is_drawn_alike(result: Result, reference: ReferencePoints, assessor: Assessor) -> bool:
    """Whether the result's egg is on this status plot's axes."""
    own = assessor.reference_points(result)
    return bool(own and (own.basis, own.rule.holds) == (reference.basis, reference.rule.holds))


def _eggs(usable: Runs, reference: ReferencePoints, assessor: Assessor, caveat: str) -> Figure:
    """A status plot with the 80% region of each of the first few runs, and every run's centre."""
    layers: list[Layer] = []
    centres: list[Layer] = []
    right = top = 0.0
    for i, (number, case, result) in enumerate(usable):
        colour = plot.series_colour(i) if i < MAX_EGGS else "guide"
        x, y = result.quantities[reference.basis], result.quantities[reference.fishing]
        contour = result.arrays.get(EGG_PARTS[1])
        if contour is not None and i < MAX_EGGS and _is_drawn_alike(result, reference, assessor):
            across, up = contour.T
            layers.append(Line(across, up, colour, case.name, width=1.5 + (not i)))
        right, top = max(right, min(x.high, 2 * x.estimate)), max(top, min(y.high, 2 * y.estimate))
        place = floats(x.estimate), floats(y.estimate)
        centres.insert(0, Points(*place, colour, case.name, size=8))
        centres.append(plot.tag(*place, number))
    figure = status_figure(reference, [*layers, *centres], 1.05 * right, 1.05 * top, None, caveat)
    title = "80% regions, numbered as in the table" if layers else "Numbered as in the table"
    return Figure(title, figure.x, figure.y, figure.layers, caveat=caveat, verdict=True)


def _overlaid(usable: Runs, name: str, label: str, rule: StatusRule | None) -> Figure:
    layers: list[Layer] = []
    shown = [(number, case, r.series[name]) for number, case, r in usable[:MAX_EGGS]]
    for i, (number, case, series) in enumerate(shown):
        run_name = f"{number}. {_short(case.name)}"
        band, line = plot.band_and_line(series, plot.series_colour(i), run_name)
        layers = [replace(band, name="", opacity=0.12), *layers, replace(line, width=1.6)]
    x = plot.year_axis(np.concatenate([series.year for *_, series in shown]))
    top = max(series.estimate.max() for *_, series in shown)
    y = plot.axis_from_zero(label, [np.minimum(series.high, 1.5 * top) for *_, series in shown])
    legend = tuple(layer.name for layer in layers if layer.name)
    layers += level_lines(rule, x) if rule else []
    return Figure("With 95% intervals", x, y, tuple(layers), legend)


def trajectories(cases: Cases, assessor: Assessor) -> list[Figure]:
    """The stock through the years in the first few runs that converged."""
    if not (usable := converged_runs(cases)):
        return []
    reference, figures = assessor.reference_points(usable[-1].result), []
    for name in *([reference.basis] if reference else []), "spawning_biomass_t":
        having = [run for run in usable if name in run.result.series]
        having = [run for run in having if run.result.series[name].month is None]
        if len(having) > 1:
            rule = reference.rule if reference and name == reference.basis else None
            figures.append(_overlaid(having, name, assessor.label(name), rule))
    return figures


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"


def _spans(usable: Runs, name: str) -> dict[str, tuple[float, float]]:
    """The range over which each scenario or setting moves a quantity, for the widest few.

    It is from the first run to each other; for a grid, across each setting's mean at its values.
    """
    base, spans = usable[0].result.quantities[name].estimate, {}
    by_level: dict[str, dict[str, list[float]]] = {}
    for number, case, result in usable[1:]:
        value = result.quantities[name].estimate
        for setting, level in case.levels.items():
            by_level.setdefault(setting, {}).setdefault(level, []).append(value)
        if not case.levels:
            spans[f"{number}. {case.name}"] = (min(base, value), max(base, value))
    for setting, levels in by_level.items():
        means = [float(np.mean(values)) for values in levels.values()]
        spans[setting] = (min(means), max(means))
    return dict(sorted(spans.items(), key=lambda span: span[1][1] - span[1][0])[-MAX_BARS:])


def _tornado(usable: Runs, name: str, label: str) -> Figure:
    base, spans = usable[0].result.quantities[name].estimate, _spans(usable, name)
    layers = span_bars(spans, base, -1)
    x = plot.axis_around(label, [base, *spans.values(), base * LEAST_SPAN])
    y = Axis("", -0.7, len(spans) - 0.3, names=tuple(map(_short, spans)))
    line = plot.guide(base, [y.low, y.high], "data", usable[0].case.name)
    return Figure(f"What moves it from {usable[0].case.name.lower()}", x, y, (*layers, line))


def _cells(result: Result, results: Sequence[Result], assessor: Assessor) -> dict[str, str]:
    """A run's cells by heading. The first of the `results` that are compared sets the headings."""
    reference = assessor.reference_points(results[0])
    cells = {}
    if reference and any(each.p_overfished is not None for each in results):
        chances = {reference.say("Overfished"): result.p_overfished}
        chances["Overfishing"] = result.p_overfishing
        other = "target" if reference.class_follows_call else "limit"
        chances[f"Below {other}"] = getattr(result, f"p_below_{other}")
        cells = {text: "" if p is None else chance(p, brief=True) for text, p in chances.items()}
        if any(each.call for each in results):
            cells["Call"] = reference.say(result.call or "")
    short = {reference.fishing: reference.harvest_label} if reference else {}
    for name in assessor.key_quantities(results[0])[: 3 if reference else 4]:
        quantity = result.quantities.get(name)
        heading = short.get(name) or assessor.label(name)
        cells[heading] = figure_of(name, quantity.estimate) if quantity else ""
    return cells


def table(cases: Cases, assessor: Assessor, what: str = "Run", years: bool = False) -> Table:
    """The table of runs. Its note says which have a caveat, or no result."""
    results = [case.result for case in cases if case.result]
    header = (what, *["Year"] * years, *_cells(results[0], results, assessor))
    rows = []
    caveats = {}  # by the run's number
    for i, case in enumerate(cases, 1):
        cells = {}
        if case.result is None:
            caveats[i] = [f"No result. {case.problem}"]
        else:
            cells = _cells(case.result, results, assessor)
            if reference := assessor.reference_points(case.result):
                cells["Year"] = str(reference.year)
            if caveat := assessor.spec.caveat(case.result):
                caveats[i] = caveat.split(". ")
        name = f"{i}. {case.name}{' *' if i in caveats else ''}"
        rows.append((name, *(cells.get(heading, "") for heading in header[1:])))
    marked = frozenset((i - 1, j) for i in caveats for j in range(len(header)))
    footnotes = []
    for caveat in dict.fromkeys(filter(None, itertools.chain(*caveats.values()))):
        which = listed((i for i, own in caveats.items() if caveat in own), 20)
        footnotes.append(f"* {which}: {caveat.rstrip('.')}.")
    return Table("Runs compared", header, tuple(rows), marked=marked, note=" ".join(footnotes))


def sentence(cases: Cases, assessor: Assessor) -> str:
    usable = converged_runs(cases)
    if len(usable) < 2:
        return "Fewer than two runs have converged, so there is nothing to compare."
    reference = assessor.reference_points(usable[0].result)
    what = f"the chance of being {reference.say('overfished') if reference else 'overfished'}"
    show: Callable[[float], str] = chance
    values = [(r.p_overfished, c.name) for _, c, r in usable if r.p_overfished is not None]
    if len(values) < len(usable):
        key = next(iter(assessor.key_quantities(usable[0].result)), "")
        values = [(r.quantities[key].estimate, c.name) for _, c, r in usable if key in r.quantities]
        what, show = assessor.label(key), functools.partial(figure_of, key)
    if not values:
        return "These runs have no estimates to compare."
    lowest, highest = min(values), max(values)
    low, high = show(lowest[0]), show(highest[0])
    span = f"ranges from {low} ({lowest[1]}) to {high} ({highest[1]})"
    span = f"is {low} in all" if low == high else span
    text = f"Across {len(usable)} runs compared, {what} {span}."
    if unusable := len(cases) - len(usable):
        text += f" {unusable} more gave no usable result."
    if unlike := [i for i, _, result in usable if assessor.reference_points(result) != reference]:
        text += f" Judged by another rule, measure or year: run {listed(unlike)}."
    return text


def page(cases: Cases, assessor: Assessor) -> Drawing:
    """The comparison of the runs that converged. The first case has a result."""
    usable = converged_runs(cases)
    figures = []
    if usable:
        first = usable[0].result
        if reference := assessor.reference_points(first):
            axes = {reference.basis, reference.fishing}
            judged = [run for run in usable if axes <= run.result.quantities.keys()]
            figures.append(_eggs(judged, reference, assessor, assessor.spec.caveat(first)))
        for name in assessor.key_quantities(first)[: 1 if reference else 2]:
            having = [run for run in usable if name in run.result.quantities]
            if len(having) > 1:
                figures.append(_tornado(having, name, assessor.label(name)))
    words = Remark("How sure?", (sentence(cases, assessor),))
    parts: list[Drawing] = [words, *figures, *trajectories(cases, assessor), table(cases, assessor)]
    return listing([*parts, *tables(cases, assessor)])


def to_dict(case: Case) -> dict[str, Any]:
    """A case's JSON: its status and estimates, or else why it has none."""
    if case.result is None:
        return {"name": case.name, "problem": case.problem}
    kept = ("converged", "warnings", *STATUS_KEYS, "quantities", *CALL_KEYS)
    return {"name": case.name} | {k: v for k, v in case.result.to_dict().items() if k in kept}
