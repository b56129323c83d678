"""An SRA's draws as the operating model of a closed loop."""

import functools

import numpy as np

from sra_desktop.assessment.intervals import evenly
from sra_desktop.core.fits import IndexFit
from sra_desktop.core.operating import OperatingStock, Refitted, Wanted, chosen_index
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.sra import refit
from sra_desktop.engine.sra.kernel import COMPENSATION, CREEP, INITIAL_RATE, R0, SURVIVAL
from sra_desktop.engine.sra.projection import Projection
from sra_desktop.engine.sra.reference_points import rate_holding
from sra_desktop.engine.sra.stepping import Counted, SraFutures
from sra_desktop.engine.sra.stock import Stock
from sra_desktop.models.sra.inputs import SraInputs, prepare
from sra_desktop.models.sra.plot_data import stored_draws
from sra_desktop.models.sra.projector import looking_ahead


class SraRefit:
    """The deterministic SRA that a procedure fits. What it holds is at the result's medians."""

    def __init__(
        self, stock: Stock, known: refit.Estimator, creep: float, basis: str, holds: float | None
    ) -> None:
        self.stock, self.known, self.creep = stock, known, creep
        self._basis, self._holds = basis, holds

    def __call__(self, catch_t: Floats, index: Floats, start: Floats | None) -> Refitted:
        log_index = np.log(index) - self.creep * np.arange(len(index))[:, None]
        start = self.known.centre[:, None] if start is None else start
        fits, converged = refit.refit(self.stock, self.known, catch_t, log_index, start)
        point, rate = np.where(converged, fits[:2], self.known.centre[:, None]), fits[refit.UMSY]
        if self._holds:
            survival = np.full(len(rate), self.known.survival)
            natural = np.array([np.exp(point[0]), 1 + np.exp(point[1]), survival])
            then = self.stock._replace(years=self.stock.years.take(slice(len(catch_t) + 1)))
            rate = rate_holding(then, natural, self._basis, self._holds)
        return Refitted(point, fits[refit.RATIO], rate * fits[refit.BIOMASS_T], converged)


def operating_stock(result: Result, wanted: Wanted) -> OperatingStock:
    inputs: SraInputs = result.inputs
    year, draws = inputs.data.history.year, stored_draws(result)
    data, _ = prepare(looking_ahead(inputs.settings, len(year), wanted.years), inputs.draft.tables)
    fishable = [i for i in data.indices if i.counts != "recruits" and i.used.any()]
    indices = fishable if fishable and not wanted.index_name else data.indices
    index = chosen_index({i.name: (i, i.place[i.used]) for i in indices}, wanted.index_name)
    projection = Projection(data.trials, draws, data.years, evenly(len(draws), wanted.draws))
    past, place = projection.past, index.place[index.used]
    fit, work = index.fit(past), past.runs.work
    log_sd = index.log_sd(float(np.median(fit.extra_sd)))[index.used]
    creep = index.catchability_increase + index.uncertain_creep * past.natural[CREEP]
    full_rate = projection.rate_holding(wanted.holds) if wanted.holds else projection.umsy
    usual, stock = np.median(past.natural, axis=1), data.trials.stock._replace(years=data.years)
    known = refit.Estimator(
        Counted.of(stock, index.measure),
        projection.state.measure,
        float(usual[SURVIVAL]),
        float(usual[INITIAL_RATE]),
        float(index.power),
        float(1 / np.mean(log_sd**2)),
        np.log([usual[R0], usual[COMPENSATION] - 1]),
    )
    catch_t = np.median(work.harvest_rate * work.biomass_t, axis=1)
    return OperatingStock(
        year,
        np.array([float(f"{catch:.12g}") for catch in catch_t]),  # as typed, where it is known
        IndexFit(index.name, year[place], index.value[index.used], log_sd, fit.predicted[place]),
        fit.predicted[-1],
        index.power,
        creep,
        functools.partial(SraFutures, projection, index.measure, full_rate),
        SraRefit(stock, known, float(np.median(creep)), past.basis, wanted.holds),
    )
