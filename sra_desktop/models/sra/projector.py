"""An SRA's result, ready to go on under any policy."""

import functools

from sra_desktop.core.advice import Control, Gear, Paths
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.engine.sra.projection import Projection
from sra_desktop.models.sra import settings as schema
from sra_desktop.models.sra.inputs import SraInputs, prepare
from sra_desktop.models.sra.plot_data import stored_draws
from sra_desktop.util.errors import InputError


def _with_size_limit(now: schema.Vulnerability, year: int, gear: Gear) -> schema.Vulnerability:
    """The vulnerability with a policy's size limit from `year` on, through later changes too."""
    given = {"legal_length_cm": gear.legal_length_cm, "release_mortality": gear.release_mortality}
    limit = {name: value for name, value in given.items() if value is not None}
    if not limit:
        return now
    changes = {year: schema.GearChange(from_year=year)} | {c.from_year: c for c in now.changes}
    ordered = (c.model_copy(update=limit if y >= year else {}) for y, c in sorted(changes.items()))
    return now.model_copy(update={"changes": tuple(ordered)})


def looking_ahead(settings: schema.SraSettings, past: int, years: int) -> schema.SraSettings:
    """The settings with so many years after a history, and no catch in them."""
    future = schema.Future(tac_t=0.0, years_to_simulate=past + years)
    return settings.model_copy(update={"future": future})


def outcomes_with_future(inputs: SraInputs, draws: Draws) -> Outcomes:
    """The draws run through the history, and then under the policy of any [future]."""
    data, future = inputs.data, inputs.settings.future
    if not data.has_future:
        return data.trials.outcomes(draws)
    projection = Projection(data.trials, draws, data.years)
    if future.tac_t is not None:
        return projection.outcomes(projection.catch_policy(future.tac_t))
    assert future.harvest_rate is not None
    return projection.outcomes(projection.rate_policy(future.harvest_rate))


class SraProjector:
    def __init__(self, result: Result, years: int, gear: Gear) -> None:
        inputs: SraInputs = result.inputs
        history, settings = inputs.data.history, inputs.settings
        if gear.fleet_shares and len(gear.fleet_shares) > 1:
            raise InputError("this model has one fleet", "Remove them.", key=("fleet_shares",))
        limited = _with_size_limit(settings.vulnerability, int(history.year[-1]) + 1, gear)
        settings = settings.model_copy(update={"vulnerability": limited})
        data, _ = prepare(looking_ahead(settings, len(history.year), years), inputs.draft.tables)
        self._projection = Projection(data.trials, stored_draws(result), data.years)
        self.highest_rate = data.trials.stock.max_harvest_rate
        self.rate_holding = self._projection.rate_holding
        self.equilibrium = self._projection.equilibrium

    @functools.cached_property
    def past(self) -> Paths:
        outcomes = self._projection.past
        rate, biomass_t = outcomes.runs.work.harvest_rate, outcomes.runs.work.biomass_t
        return Paths(outcomes.ratio(outcomes.basis), rate / outcomes.umsy, rate, rate * biomass_t)

    @property
    def msy_rate(self) -> Floats:
        return self._projection.umsy

    def project(self, control: Control) -> Paths:
        if control.rate is None:
            assert control.catch_t is not None
            policy = self._projection.catch_policy(control.catch_t)
        else:
            policy = self._projection.rate_policy(
                control.rate, control.closed_below, control.full_from
            )
        stock_ratio, rate, catch_t = self._projection.run(policy)
        return Paths(stock_ratio, rate / self.msy_rate, rate, catch_t)
