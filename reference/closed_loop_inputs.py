"""A closed loop's inputs, in the form that its NumPy twin takes."""

from typing import Any

import numpy as np

from reference.closed_loop_numpy import Biology, Refit
from sra_desktop.advice.strategies.loop import ClosedLoop


def twin_inputs(loop: ClosedLoop) -> tuple[Any, ...]:
    """All the arguments of `catch_rate_rule` but the rule."""
    stock: Any = loop.stock
    projection = stock.start.args[0]
    work, count = projection.past.runs.work, loop.draws
    catchability = stock.last_index / work.biomass_t[-1] * np.exp(loop.errors.log_error)
    state = projection.past.natural[:3], work.numbers, work.harvest_rate[-1]
    future = projection.state.strength[:, :count], catchability
    return twin_refit(loop).fish, *state, *future, loop.history.index, loop.history.tac_t


def twin_refit(loop: ClosedLoop) -> Refit:
    refit: Any = loop.refit
    ages, known = refit.stock.ages, refit.known
    fish = Biology(ages.eggs, ages.kept_weight_t[0], ages.killed[0], refit.stock.max_harvest_rate)
    return Refit(fish, known.survival, known.precision, known.centre)
