"""Runs side by side: their eggs overlaid, a table, and a tornado plot."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.scenarios.cases import Case
from sra_desktop.assessment.status import EGG_PARTS
from sra_desktop.assessment.status_panels import status_figure
from sra_desktop.core.call import CALL_KEYS
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing
from sra_desktop.plots.figure import (
    Area,
    Axis,
    Figure,
    Layer,
    Line,
    Note,
    Points,
    axis_around,
    floats,
    guide,
    series_colour,
)
from sra_desktop.plots.layout import Remark, Table, listing
from sra_desktop.util.formatting import chance, figure_of, listed

MAX_EGGS, MAX_BARS, LONGEST_NAME = 8, 10, 24
Usable = list[tuple[int, Case, Result]]  # with each one's number in the table


def _usable(cases: Sequence[Case]) -> Usable:
    return [(i, c, c.result) for i, c in enumerate(cases, 1) if c.result and c.result.converged]


def _eggs(usable: Usable, reference: ReferencePoints, caveat: str) -> Figure:
    """A status plot with the 80% region of each of the first few runs, and every run's centre."""
    layers: list[Layer] = []
    centres: list[Layer] = []
    right = top = 0.0
    for i, (number, case, result) in enumerate(usable):
        colour = series_colour(i) if i < MAX_EGGS else "guide"
        x, y = result.quantities[reference.basis], result.quantities["harvest_ratio"]
        contour = result.arrays.get(EGG_PARTS[1])
        if contour is not None and i < MAX_EGGS:
            layers.append(
                Line(contour[:, 0], contour[:, 1], colour, case.name, width=1.5 + (not i))
            )
        right, top = max(right, min(x.high, 2 * x.estimate)), max(top, min(y.high, 2 * y.estimate))
        place = floats(x.estimate), floats(y.estimate)
        centres.insert(0, Points(*place, colour, case.name, size=8))
        centres.append(Note(*place, "text", text=str(number), anchor=(0, 1)))
    figure = status_figure(reference, [*layers, *centres], 1.05 * right, 1.05 * top, None, caveat)
    title = "80% regions, numbered as in the table" if layers else "Numbered as in the table"
    return Figure(title, figure.x, figure.y, figure.layers, caveat=caveat, verdict=True)


def _spans(usable: Usable, name: str) -> dict[str, tuple[float, float]]:
    """The range over which each scenario or setting moves a quantity, for the widest few.

    It is from the first run to each other; for a grid, across each setting's mean at its values.
    """
    base, spans = usable[0][2].quantities[name].estimate, {}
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


def _tornado(usable: Usable, name: str, label: str) -> Figure:
    base, spans = usable[0][2].quantities[name].estimate, _spans(usable, name)
    layers: list[Layer] = []
    for i, (text, (low, high)) in enumerate(spans.items()):
        for left, right, colour in (
            (low, min(high, base), "crashed"),
            (max(low, base), high, "living"),
        ):
            if left < right:
                across, up = [left, right, right, left], i + 0.33 * np.array([-1, -1, 1, 1])
                layers.append(Area(floats(across), up, colour, text))
    names = tuple(n if len(n) <= LONGEST_NAME else f"{n[: LONGEST_NAME - 1]}…" for n in spans)
    x, y = (
        axis_around(label, [base, *spans.values()]),
        Axis("", -0.7, len(spans) - 0.3, names=names),
    )
    line = guide(base, [y.low, y.high], "data", usable[0][1].name)
    return Figure(f"What moves it from {usable[0][1].name.lower()}", x, y, (*layers, line))


def _row(case: Case, names: list[str], chances: bool, calls: bool) -> list[str]:
    result = case.result
    if result is None:
        return [""] * (2 * chances + calls + len(names))
    probabilities = [result.p_overfished, result.p_overfishing] if chances else []
    cells = ["" if p is None else chance(p, brief=True) for p in probabilities]
    if calls:
        cells.append(result.call or "")
    quantities = result.quantities
    return cells + [figure_of(n, quantities[n].estimate) if n in quantities else "" for n in names]


def table(cases: Sequence[Case], assessor: Assessor) -> Table:
    """The table of runs. Its note says which have a caveat, or no result."""
    results = [case.result for case in cases if case.result]
    names = assessor.key_quantities(results[0])[:4]
    chances = any(result.p_overfished is not None for result in results)
    caveats = [
        assessor.spec.caveat(c.result) if c.result else f"No result. {c.problem}" for c in cases
    ]
    calls = chances and any(result.call for result in results)
    rows = tuple(
        (f"{i}. {case.name}{' *' if caveat else ''}", *_row(case, names, chances, calls))
        for i, (case, caveat) in enumerate(zip(cases, caveats, strict=True), 1)
    )
    status = ["Overfished", "Overfishing"] if chances else []
    if calls:
        status.append("Call")
    header = ("Run", *status, *map(assessor.label, names))
    marked = frozenset(
        (i, j) for i, caveat in enumerate(caveats) if caveat for j in range(len(header))
    )
    footnotes = []
    for caveat in dict.fromkeys(filter(None, caveats)):
        which = listed((i for i, other in enumerate(caveats, 1) if other == caveat), 20)
        footnotes.append(f"* {which}: {caveat.rstrip('.')}.")
    return Table("Runs compared", header, rows, marked=marked, note=" ".join(footnotes))


def sentence(cases: Sequence[Case], assessor: Assessor) -> str:
    usable = _usable(cases)
    if len(usable) < 2:
        return "Fewer than two runs have converged, so there is nothing to compare."
    what = "the chance of being overfished"
    show: Callable[[float], str] = chance
    values = [(r.p_overfished, c.name) for _, c, r in usable if r.p_overfished is not None]
    if len(values) < len(usable):
        key = next(iter(assessor.key_quantities(usable[0][2])), "")
        values = [(r.quantities[key].estimate, c.name) for _, c, r in usable if key in r.quantities]
        what, show = assessor.label(key), functools.partial(figure_of, key)
    if not values:
        return "These runs have no estimates to compare."
    lowest, highest = min(values), max(values)
    low, high = show(lowest[0]), show(highest[0])
    span = f"ranges from {low} ({lowest[1]}) to {high} ({highest[1]})"
    span = f"is {low} in all" if low == high else span
    n_unusable = len(cases) - len(usable)
    unusable = f" {n_unusable} more gave no usable result." if n_unusable else ""
    return (
        f"Across {len(usable)} runs compared, {what} {span}.{unusable}{_unlike(usable, assessor)}"
    )


def _unlike(usable: Usable, assessor: Assessor) -> str:
    first = assessor.reference_points(usable[0][2])
    unlike = [i for i, _, result in usable if assessor.reference_points(result) != first]
    return f" Judged by another rule, measure or year: run {listed(unlike)}." if unlike else ""


def page(cases: Sequence[Case], assessor: Assessor) -> Drawing:
    """The comparison of the runs that converged. The first case has a result."""
    usable = _usable(cases)
    figures = []
    if usable:
        first = usable[0][2]
        if reference := assessor.reference_points(first):
            judged = [entry for entry in usable if reference.basis in entry[2].quantities]
            figures.append(_eggs(judged, reference, assessor.spec.caveat(first)))
        for name in assessor.key_quantities(first)[: 1 if reference else 2]:
            having = [entry for entry in usable if name in entry[2].quantities]
            if len(having) > 1:
                figures.append(_tornado(having, name, assessor.label(name)))
    words = Remark("How sure?", (sentence(cases, assessor),))
    parts: list[Drawing] = [words, *figures, table(cases, assessor)]
    return listing(parts)


def to_dicts(cases: Sequence[Case]) -> list[dict[str, Any]]:
    kept = ("converged", "warnings", "p_overfished", "p_overfishing", "quantities", *CALL_KEYS)
    return [
        {"name": case.name}
        | (
            {key: value for key, value in case.result.to_dict().items() if key in kept}
            if case.result
            else {"problem": case.problem}
        )
        for case in cases
    ]
