"""Warnings about a result, in plain words."""

import math
from collections.abc import Mapping

import numpy as np

from sra_desktop.core.errors import dotted
from sra_desktop.core.result import Quantity
from sra_desktop.core.wording import listed, rounded
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import (
    MAX_PARETO_K,
    MAX_RHAT,
    MIN_ESS,
    Chains,
    Convergence,
    Sample,
)
from sra_desktop.models.sra.preparing import SraInputs

UNFINISHED = "The run is unfinished, so these numbers may still change a lot."
PILED = 0.2  # of the draws in the outermost tenth of a prior


def not_converged(inputs: SraInputs, convergence: Convergence, sample: Sample) -> str:
    reasons = []
    if convergence.ess < MIN_ESS:
        reasons.append(f"the effective draws number {convergence.ess:,.0f}, of {MIN_ESS} needed")
    if not convergence.mixed:
        rhat = convergence.rhat or math.inf
        shown = f" (R-hat {rhat:.3f}, which must be under {MAX_RHAT})" if rhat < math.inf else ""
        reasons.append(f"the chains disagree{shown}")
    if not convergence.tail_is_safe:
        k = convergence.pareto_k or math.inf
        shown = f" (Pareto k {k:.2f}, which must be under {MAX_PARETO_K})" if k < math.inf else ""
        reasons.append(f"a few trials carry too much of the weight{shown}")
    options = inputs.settings.run
    if options.trials:
        cure = "Leave the number of trials open, with the automatic method."
    elif isinstance(sample, Chains):
        cure = (
            "Check that the index does not contradict the catches and that its variance is not too "
            "small, and put any step multipliers back to 1."
        )
    elif options.method == "priors":
        cure = "Almost every trial crashes or is impossible: move the priors."
    else:
        cure = "Use the automatic method or MCMC, without individual survival if that is on."
    return f"The run has not converged, so do not use its numbers: {listed(reasons)}. {cure}"


def against_bounds(inputs: SraInputs, draws: Mapping[str, Floats]) -> list[str]:
    found, data = [], inputs.data
    if not (data.has_evidence and data.trials.weighted):
        return []
    for key, prior in zip(data.prior_keys, data.trials.priors, strict=True):
        low, high = prior.low + (prior.high - prior.low) * np.array([0.1, 0.9])
        ends = [("upper", prior.high, draws[key[1]] > high)]
        if prior.low > 0:  # nothing lies beyond zero
            ends.append(("lower", prior.low, draws[key[1]] < low))
        for side, bound, near in [] if prior.fixed else ends:
            # A prior that spans powers of ten has most of its meaning in its lowest tenth.
            closer = np.abs(draws[key[1]] - bound) < min(0.05 * (prior.high - prior.low), bound / 2)
            if near.mean() > PILED and closer.mean() > PILED / 2:
                found.append(
                    f"The result piles against the {side} bound of {dotted(key)} ({bound:g}), so "
                    "that bound is shaping the answer. Widen it, unless you are sure of it."
                )
    cap = data.trials.stock.max_compensation
    varies = not (data.trials.priors[1].fixed and data.trials.priors[2].fixed)
    if varies and (draws["compensation_ratio"] > cap**0.9).mean() > PILED:
        found.append(
            f"The result piles against the highest compensation ratio allowed ({cap:g}), so that "
            "bound is shaping the answer. Check the growth, survival and vulnerability."
        )
    return found


def of_best_fit(inputs: SraInputs, quantities: Mapping[str, Quantity], settled: bool) -> list[str]:
    found, data = [], inputs.data
    if not settled:
        found.append("The search for the best fit has not converged, so do not use its numbers.")
    at_bound, undetermined = [], []
    for key, prior in zip(data.prior_keys, data.trials.priors, strict=True):
        fit, margin = quantities[key[1]], 0.002 * (prior.high - prior.low)
        if min(fit.estimate - prior.low, prior.high - fit.estimate) < min(
            margin, fit.estimate / 100
        ):
            at_bound.append(dotted(key))
        if fit.high - fit.low > 0.95 * (prior.high - prior.low) and not prior.fixed:
            undetermined.append(dotted(key))
    cap = data.trials.stock.max_compensation
    if data.trials.is_random and quantities["compensation_ratio"].estimate > 0.99 * cap:
        at_bound.append("priors.max_compensation")
    if at_bound:
        found.append(f"The best fit is held by the bounds of {listed(at_bound)}, not by the data.")
    if undetermined:
        found.append(f"The data cannot tell {listed(undetermined)} within the range given.")
    if data.trials.natural and quantities["umsy"].estimate > data.projected.max_harvest_rate - 1e-6:
        found.append("Yield still rises at the highest harvest rate, so that stands in for Umsy.")
    if inputs.settings.run.trials:
        found.append("The number of trials does not apply to the deterministic method.")
    return found


def of_assumptions(inputs: SraInputs, quantities: Mapping[str, Quantity]) -> list[str]:
    found, data = [], inputs.data
    if not data.trials.is_random:
        found.append("Every parameter is fixed and recruitment is steady, so no uncertainty shows.")
    elif not (data.has_evidence and data.trials.weighted):
        why = (
            "No data are fitted in a run of the priors"
            if data.has_evidence
            else "There is no index"
        )
        found.append(f"{why}, so this is only the prior, less the trials that crashed.")
    first, msy = float(data.history.catch_t[0]), quantities["msy_t"].estimate
    large = first > 0.5 * min(msy, float(np.nanmean(data.history.catch_t)))
    if large and data.trials.priors[3].high == 0:
        found.append(
            f"The stock is assumed unfished before {data.history.year[0]}, yet its catch is "
            f"already {rounded(first)} t. If there was earlier fishing, the status is too hopeful: "
            "add those catches, or set priors.initial_harvest_rate."
        )
    if (short := quantities.get("shortfall_t")) and (mean := short.mean or short.estimate) > 0:
        found.append(
            f"The stock cannot always give the TAC: the projected catch falls short by "
            f"{rounded(mean)} t a year on average."
        )
    return found
