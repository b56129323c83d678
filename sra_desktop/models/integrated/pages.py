"""The Live, Fit, Yield and Estimates pages."""

import numpy as np

from sra_desktop.assessment.pages import estimate_rows, fit_rows, stacked
from sra_desktop.assessment.status_panels import chance_table, doubt_table
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Presentation, Slider
from sra_desktop.engine.inference.laplace import Z_95
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated import yearly_figures as yearly
from sra_desktop.models.integrated.fits import composition_fits, index_fits
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.priors import mortality_prior, steepness_prior
from sra_desktop.models.integrated.quantities import LABELS
from sra_desktop.models.integrated.summary import caveat
from sra_desktop.plots.figure import (
    Axis,
    Band,
    Figure,
    Layer,
    Line,
    axis_from_zero,
    series_colour,
)
from sra_desktop.plots.layout import Message, column, quantity_table, row


def _equilibrium_page(inputs: IntegratedInputs, result: Result) -> Drawing:
    curves = (yearly.yield_figure(inputs, result, r) for r in range(len(inputs.data.regions)))
    return column(row(*curves), quantity_table(result, LABELS, ""), weights=(1, 0), scrolls=True)


def live_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result and not result.series:
        return _equilibrium_page(inputs, result)
    if not result and inputs.settings.run.method == "equilibrium":
        return Message("Press Run for MSY and the yield curve.")
    figures = (yearly.stock_figure, yearly.catch_figure, yearly.anomaly_figure, yearly.rate_figure)
    by_year = column(*(draw(inputs, result) for draw in figures), weights=(13, 8, 7, 9))
    return row(by_year, yearly.status_panels(inputs, result))


def _growth_figure(inputs: IntegratedInputs, result: Result, r: int) -> Figure:
    biology, layers = inputs.data.model.regions[r].biology, list[Layer]()
    mean, sd = result.arrays[f"growth_{r}"].reshape(2, len(biology.growth), -1)
    sexes = (("female", "Females"), ("male", "Males")) if len(mean) > 1 else (("estimate", "Mean"),)
    for length, spread, (colour, name) in zip(mean, Z_95 * sd, sexes, strict=True):
        low = np.maximum(length - spread, 0)
        layers.append(Band(biology.age, low, colour, opacity=0.15, high=length + spread))
        layers.append(Line(biology.age, length, colour, name))
    x = Axis("Age (years)", biology.age[0], biology.age[-1], whole=True)
    y = axis_from_zero("Length (cm)", [mean + 2 * sd])
    return Figure("Growth, with 95% of fish", x, y, tuple(layers), legend=len(mean) > 1)


def _selectivity_figures(inputs: IntegratedInputs, result: Result, r: int) -> list[Figure]:
    """The last year's gears, with what they catch dashed, and earlier ones thinly."""
    region, fleets = inputs.data.model.regions[r], inputs.data.regions[r].fleets
    age, length = region.biology.age, (region.biology.edge_cm[1:] + region.biology.edge_cm[:-1]) / 2
    caught, kept = result.arrays[f"selectivity_{r}"], result.arrays[f"kept_{r}"][:, : len(age)]
    by_length, by_age = list[Layer](), list[Layer]()
    for f, today in enumerate(region.years.reference_gear):
        colour, name = series_colour(fleets[f] + 1), inputs.settings.fleets[fleets[f]].name
        for g in np.unique(region.years.gear[:, f]):
            style = (colour, name, 1.0, 2.0) if g == today else (colour, "", 0.5, 1.0)
            by_length.append(Line(length, caught[g] * region.gears.keep[g], *style))
            by_age.append(Line(age, kept[g], *style))
        if region.gears.keep[today].min() < 0.5:
            by_length.append(Line(length, caught[today], colour, width=1, dashed=True))
    y = Axis("Share", 0, 1.05)
    mean, sd = result.arrays[f"growth_{r}"]
    x = Axis("Length (cm)", 0, min(length[-1], (mean + 3 * sd).max()))
    return [
        Figure("Kept by length", x, y, tuple(by_length), legend=True),
        Figure("Kept by age", Axis("Age (years)", age[0], age[-1], True), y, tuple(by_age), True),
    ]


def yield_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result is None:
        return Message("Press Run to see the yield curve, the phase plot, growth and selectivity.")
    rows = []
    for r, region in enumerate(inputs.data.regions):
        phase = [yearly.phase_figure(inputs, result, region.name)] if result.series else []
        rows.append(row(yearly.yield_figure(inputs, result, r), *phase))
        rows.append(
            row(_growth_figure(inputs, result, r), *_selectivity_figures(inputs, result, r))
        )
    return column(*rows, scrolls=len(rows) > 2)


def fit_page(result: Result) -> Drawing:
    rows = fit_rows(index_fits(result), composition_fits(result))
    return stacked(rows, "There is no index or sample to fit.")


def estimates_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result is None:
        return Message("Press Run to see the estimates.")
    parameters, names = inputs.data.model.parameters, inputs.data.quantities
    reference, warning = inputs.data.reference, caveat(result)
    status = ("msy_t", reference.basis, reference.fishing, "yield_at_target_t")
    priors: dict[str, Prior | None] = dict.fromkeys(status)
    priors |= {names[s]: parameters.listed[s].effective_prior for s in parameters.free_slots}
    rows = estimate_rows(result, LABELS, warning, priors)
    tables = (*chance_table(reference, result, warning), *doubt_table(reference, result, warning))
    return stacked([*rows, *tables])


def _for_a_room(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if inputs.settings.run.method == "equilibrium" or (result and not result.series):
        return live_page(inputs, result)
    return row(yearly.stock_figure(inputs, result), yearly.status_panels(inputs, result))


def _sliders(inputs: IntegratedInputs) -> tuple[Slider, ...]:
    """The presentation's sliders. That of an estimated parameter is off until it is moved."""
    settings, sliders = inputs.settings, []
    for name, prior, low, high in (
        ("biology.natural_mortality", mortality_prior(settings.biology), 0.05, 1.0),
        ("recruitment.steepness", steepness_prior(settings.recruitment), 0.4, 0.99),
        ("fit.catchability_increase", settings.fit.catchability_increase, 0.0, 0.08),
    )[: 3 if inputs.data.history.indices else 2]:
        value, label = float(prior.quantile(np.array(0.5))), LABELS[name.split(".")[1]]
        sliders.append(
            Slider(name, label, min(low, value), max(high, value), value, off=not prior.fixed)
        )
    return tuple(sliders)


PRESENTATION = Presentation(_for_a_room, _sliders)
