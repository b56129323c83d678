"""The likelihood of each source of data along one parameter: do they agree on it?"""

from collections.abc import Mapping

import numpy as np

from sra_desktop.advice.assessor import Assessor
from sra_desktop.advice.checks.verdict import Check, judged, too_few
from sra_desktop.core.advice import Profiling
from sra_desktop.core.advice_settings import Checks
from sra_desktop.core.progress import Task, as_part
from sra_desktop.core.result import Result
from sra_desktop.core.settings import describe, flatten
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.differential_evolution import DROP_95
from sra_desktop.plots.figure import Axis, Figure, Line, floats, guide, round_up, series_colour
from sra_desktop.util.errors import InputError, suggestion
from sra_desktop.util.formatting import listed, rounded

MIN_VALUES = 4
PENALTIES = ("Recruitment", "Priors")  # sources by these names are not data
MAX_DELTA_SHOWN = 12.0


def chosen(result: Result, profiling: Profiling, settings: Checks) -> tuple[str, Floats] | None:
    """The parameter and its values. Raises InputError if it is not one that can be held."""
    parameters = profiling.parameters(result)
    name = settings.profile or next(iter(parameters), None)
    if name is None:
        return None
    if name not in parameters:
        problem, key = f"{name} cannot be profiled", ("checks", "profile")
        raise InputError(problem, suggestion(name, parameters), key=key).within(
            result.inputs.draft.label
        )
    return name, np.unique(settings.profile_values or parameters[name])


def _figure(name: str, x: Floats, delta_nll: Mapping[str, Floats], total: Floats) -> Figure:
    lines = [
        Line(x, y, series_colour(i), n, width=1.5) for i, (n, y) in enumerate(delta_nll.items())
    ]
    layers = (guide(x[[0, -1]], DROP_95), *lines, Line(x, total, "data", "Total", width=2.5))
    top = round_up(
        float(np.clip(max(layer.y.max() for layer in layers), 2.4, MAX_DELTA_SHOWN - 0.1))
    )
    y = Axis("Log-likelihood lost", 0, top)
    return Figure("", Axis(name, float(x[0]), float(x[-1])), y, layers, legend=True)


def _label(name: str, assessor: Assessor) -> str:
    """A setting's name as the form has it, and then as the parfile does."""
    setting = flatten(describe(assessor.spec.settings)).get(tuple(name.split(".")))
    return f"{setting.about.label} ({name})" if setting else name


def _judge(name: str, x: Floats, nll: Mapping[str, Floats], tried: Floats) -> Check:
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
        remedy = "The data hardly tell these values apart, so the prior or bounds decide. Say so."
    elif unbounded:
        remedy = (
            f"The data set no {unbounded[0]} limit on it, so the prior or bounds decide that side. "
            "Say so, and try another prior as a scenario."
        )
    brief = f"no {unbounded[0]} limit" if unbounded else f"best at {rounded(x[best])}"
    brief = "sources disagree" if conflict else "flat" if flat else brief
    panels = (_figure(name, x, delta_nll, total),)
    verdict = judged(not (conflict or flat or unbounded))
    return Check("profile", verdict, float(x[best]), brief, finding, remedy, panels)


def profile(
    result: Result, assessor: Assessor, profiling: Profiling, name: str, values: Floats
) -> Task[Check]:
    by_value: dict[float, Mapping[str, float]] = {}
    for i, value in enumerate(map(float, values)):
        try:
            inputs = assessor.vary(result.inputs.draft, {name: value})
            task = profiling.by_source(inputs, result)
            nll = yield from as_part(task, i, len(values), f"Profiling {name}")
        except InputError:
            continue
        if nll:
            by_value[value] = nll
    if len(by_value) < MIN_VALUES:
        return too_few(
            "profile", f"A stock could be fitted at only {len(by_value)} values of {name}."
        )
    sources = dict.fromkeys(source for nll in by_value.values() for source in nll)
    by_source = {s: floats([nll.get(s, 0.0) for nll in by_value.values()]) for s in sources}
    return _judge(_label(name, assessor), floats(list(by_value)), by_source, values)
