"""What fitted models use to write their part of a report: their methods, and figures by year."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.assessment.pages import series_figure
from sra_desktop.core.call import NOT_OVERFISHED_TO
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.plots.figure import Band, Figure, axis_from_zero
from sra_desktop.util.formatting import counted, listed, percent, rounded
from sra_desktop.util.resources import shipped

_BREAK = "\0"  # between paragraphs


@functools.cache
def _templates() -> Any:
    import jinja2

    def source(name: str) -> str:
        """A template with its blank lines marked, since a false condition leaves others."""
        text = (shipped("resources") / "methods" / name).read_text("utf-8")
        return text.replace("\n\n", f"\n{_BREAK}\n")

    loader = jinja2.FunctionLoader(source)
    templates = jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined)
    templates.globals |= {show.__name__: show for show in (counted, listed, percent, rounded)}
    templates.globals["NOT_OVERFISHED_TO"] = NOT_OVERFISHED_TO
    templates.filters["quoted"] = "“{}”".format
    return templates


def methods(name: str, result: Result, **facts: Any) -> list[str]:
    """The paragraphs of a template in resources/methods, filled in for this run."""
    facts |= {"result": result, "settings": result.inputs.settings, "data": result.inputs.data}
    text = _templates().get_template(f"{name}.txt").render(facts)
    return [" ".join(part.split()) for part in text.split(_BREAK) if part.strip()]


def with_whole_band(figure: Figure) -> Figure:
    """The figure on an axis that holds its interval, unless that would flatten its line."""
    tops = [np.minimum(k.high, 3 * figure.y.high) for k in figure.layers if isinstance(k, Band)]
    return replace(figure, y=axis_from_zero(figure.y.label, [*tops, *(k.y for k in figure.layers)]))


def yearly_figures(result: Result, labels: Mapping[str, tuple[str, str]]) -> list[Figure]:
    """Those of these series that the result has, each with its title and unit."""
    figures = (series_figure(*labels[n], result.series[n]) for n in labels if n in result.series)
    return list(map(with_whole_band, figures))


def yearly_totals(year: Integers, values: Floats) -> dict[int, float]:
    """The sums of monthly values, for the years that have any."""
    known = ~np.isnan(values)
    return {int(y): float(values[known & (year == y)].sum()) for y in np.unique(year[known])}
