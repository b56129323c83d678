"""The pages that fitted models share, drawn from their fits to indices and samples."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sra_desktop.assessment import figures
from sra_desktop.core.fits import CompositionFit, IndexFit
from sra_desktop.core.result import Quantity, Result
from sra_desktop.core.spec import AnyInputs, Drawing, Page
from sra_desktop.engine.inference.sample import is_constant
from sra_desktop.engine.priors import Prior
from sra_desktop.plots.figure import Figure, axis_around
from sra_desktop.plots.layout import (
    Message,
    Reading,
    Remark,
    Split,
    column,
    quantity_table,
    row,
    rows_of,
)

WAITING = "Press Run to fit the model."
MAX_SAMPLES = 12  # of each source; the latest are drawn
MAX_HISTOGRAMS = 27


def result_page(
    title: str, draw: Callable[[Result], Drawing], waiting: str = WAITING, live: bool = False
) -> Page:
    """A page that needs a fitted history, and says `waiting` until there is one."""

    def drawn(_inputs: AnyInputs, result: Result | None) -> Drawing:
        return draw(result) if result and result.series else Message(waiting)

    return Page(title, drawn, live)


def stacked(parts: Sequence[Drawing], empty: str = "") -> Drawing:
    """A page that scrolls, where text takes only the room that it needs."""
    weights = [int(isinstance(part, Split | Figure)) for part in parts]
    return column(*parts, weights=weights, scrolls=True) if parts else Message(empty)


def fit_rows(indices: Sequence[IndexFit], compositions: Sequence[CompositionFit]) -> list[Drawing]:
    """Each source of data against the model, beside its residuals."""
    rows: list[Drawing] = []
    for fit in indices:
        figure = figures.index_figure(fit, fit.name if fit.normal_errors else f"Index: {fit.name}")
        rows.append(row(figure, figures.residual_figure(fit, figure.x), weights=(3, 2)))
    for source in compositions:
        pair = figures.composition_figure(source), figures.bubble_figure(source)
        rows.append(row(*pair, weights=(3, 2)))
    return rows


def sample_rows(compositions: Sequence[CompositionFit]) -> list[Drawing]:
    """Each year's samples against the model, source by source."""
    rows: list[Drawing] = []
    for source in compositions:
        years = np.unique(source.year)
        text = "Bars are the sample, and the line is the model. Its worth is its effective size."
        if len(years) > MAX_SAMPLES:
            text += f" The last {MAX_SAMPLES} of {len(years)} are shown."
        each = [figures.composition_figure(source, year) for year in years[-MAX_SAMPLES:]]
        rows += [Remark(source.title, (text,)), *rows_of(each, 3)]
    return rows


def samples_page(compositions: Callable[[Result], Sequence[CompositionFit]]) -> Page:
    return result_page(
        "Samples",
        lambda result: stacked(sample_rows(compositions(result)), "There are no samples."),
    )


def estimate_rows(
    result: Result, labels: Mapping[str, str], caveat: str, priors: Mapping[str, Prior | None]
) -> list[Drawing]:
    """The table of estimates, and then the draws of these parameters, if any, against any prior."""
    histograms = []
    for name, prior in list(priors.items())[:MAX_HISTOGRAMS]:
        draws = result.draws.get(name)
        if draws is not None and not is_constant(draws):
            x = axis_around(labels[name], [np.quantile(draws, [0.001, 0.995])])
            histograms.append(figures.posterior_figure(draws, x, prior))
    return [quantity_table(result, labels, caveat), *rows_of(histograms, 3)]


def reading(label: str, quantity: Quantity, show: Callable[[float], str]) -> Reading:
    """An estimate as a large number, over its interval if it has one."""
    interval = f"{show(quantity.low)} to {show(quantity.high)}"
    return Reading(label, show(quantity.estimate), interval if quantity.low < quantity.high else "")
