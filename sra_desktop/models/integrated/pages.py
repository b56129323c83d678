"""The Live, Fit, Yield and Estimates pages."""

import numpy as np

from sra_desktop.assessment.pages import estimate_rows, fit_rows, stacked
from sra_desktop.assessment.status_panels import chance_table, doubt_table
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Presentation, Slider
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated import yearly_figures as yearly
from sra_desktop.models.integrated.fits import composition_fits, index_fits
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.priors import mortality_prior, steepness_prior
from sra_desktop.models.integrated.quantities import LABELS
from sra_desktop.models.integrated.schedule_figures import (
    growth_figure,
    selectivity_figures,
    spawning_figures,
)
from sra_desktop.models.integrated.summary import caveat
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


def yield_page(inputs: IntegratedInputs, result: Result | None) -> Drawing:
    if result is None:
        return Message(
            "Press Run to see the yield curve, the phase plot, selectivity and the biology."
        )
    rows = []
    for r, region in enumerate(inputs.data.regions):
        phase = [yearly.phase_figure(inputs, result, region.name)] if result.series else []
        rows.append(row(yearly.yield_figure(inputs, result, r), *phase))
        rows.append(row(*selectivity_figures(inputs, result, r)))
        rows.append(row(growth_figure(inputs, result, r), *spawning_figures(inputs, result, r)))
    return column(*rows, scrolls=True)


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
