"""An SRA's result in words: its summary, its status line and its warnings."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from sra_desktop.assessment import builder, status
from sra_desktop.assessment.estimates import with_interval
from sra_desktop.core.reference_points import MEASURES
from sra_desktop.core.result import Quantity, Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.sample import Convergence
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.sra.kernel import INITIAL_RATE
from sra_desktop.models.sra import observations, outputs
from sra_desktop.models.sra.inputs import SraData, SraInputs
from sra_desktop.models.yearly import verdict
from sra_desktop.util.errors import dotted
from sra_desktop.util.formatting import listed, percent, rounded

BEST_FIT = (
    "the deterministic model",
    "It allows for no variation in recruitment, and gives no probabilities.",
)

PILED = 0.2  # of the draws in the top tenth of the log of the compensation ratio
STEEPEST = 0.95
OPEN_ENDED = 0.03  # of the draws in the top tenth of the range of MSY


def _projection(inputs: SraInputs, result: Result) -> str:
    future, basis = inputs.settings.future, inputs.data.trials.basis
    policy = f"a harvest rate of {future.harvest_rate or 0:g}"
    if future.tac_t is not None:
        policy = f"a TAC of {future.tac_t:,.10g} t"
    level = with_interval(result.quantities[f"projected_{basis}"], percent, " of unfished")
    year = inputs.data.all_years[-1]
    outlook = f"{MEASURES[basis]} at the start of {year} would be {level}, and "
    if year == inputs.data.history.year[-1] + 1:
        outlook = ""  # the policy has not yet touched the stock
    npv = result.quantities["npv_t"]
    mean = rounded(npv.mean or npv.estimate)
    return f"Under {policy}, {outlook}the mean NPV of the catch is {mean} t."


def summary(result: Result) -> list[str]:
    """Sentences that can be pasted into a briefing."""
    inputs: SraInputs = result.inputs
    sentences = status.status_sentences(inputs.data.reference, result, BEST_FIT)
    if "npv_t" in result.quantities:
        sentences.append(_projection(inputs, result))
    return sentences + of_lengths_alone(result)


def of_lengths_alone(result: Result) -> list[str]:
    """The sentence that sets the SPR from the lengths alone beside this model's, if any."""
    if "spr_from_lengths" not in result.quantities:
        return []
    alone, own = (with_interval(result.quantities[n], percent) for n in ("spr_from_lengths", "spr"))
    compared = f"the SPR at {alone}, against {own} from this model"
    return [f"As a second and weaker line of evidence, the latest lengths alone put {compared}."]


def status_line(result: Result) -> str:
    details = []
    if result.method != "deterministic":
        details.append(f"{result.impossible_fraction:.0%} impossible")
        details.append(f"{result.crashed_fraction:.0%} crashed")
    if npv := result.quantities.get("npv_t"):
        details.append(f"mean NPV {rounded(npv.mean or npv.estimate)} t")
    return builder.status_line(result, *details)


def _piled_ends(prior: Prior, draws: Floats) -> list[tuple[str, float]]:
    """The bounds with a tenth of the draws right beside them, and twice the prior's own share.

    Beside a low bound means within a fifth of its value, too: a range that spans powers of ten
    may hold the whole answer in its lowest twentieth. Nothing lies beyond a bound of zero.
    """
    margin, grid = 0.05 * (prior.high - prior.low), prior.quantile((np.arange(1000) + 0.5) / 1000)
    beside: dict[tuple[str, float], Callable[[Floats], np.floating]] = {
        ("lower", prior.low): lambda x: np.mean(x < prior.low + min(margin, prior.low / 5)),
        ("upper", prior.high): lambda x: np.mean(x > prior.high - margin),
    }
    return [end for end, share in beside.items() if share(draws) > max(0.1, 2 * share(grid))]


def _against_bounds(data: SraData, draws: Mapping[str, Floats]) -> list[str]:
    if not (data.has_evidence and data.trials.weighted):
        return []  # the result is said to be the prior, bounds and all
    bounds = []
    for each in (each for each in data.leading if not each.prior.fixed):
        for side, bound in _piled_ends(each.prior, draws[each.quantity]):
            if each.quantity != "steepness" or bound < STEEPEST:  # the cap is judged below
                name = "the M that follows from " * (each.key[-1] == "oldest_age_seen")
                bounds.append(verdict.bound_of(name + dotted(each.key), side, bound))
    msy, productivity, mortality = data.trials.priors[:3]
    warnings = verdict.of_bounds(bounds)
    reaches_top = np.mean(draws["msy_t"] > 0.9 * msy.high + 0.1 * msy.low) > OPEN_ENDED
    if reaches_top and not msy.fixed and "upper" not in dict(_piled_ends(msy, draws["msy_t"])):
        top = verdict.bound_of("priors.msy_t", "upper", msy.high)
        warnings += verdict.of_open_size("an MSY", [top])
    cap = data.trials.stock.max_compensation
    varies = not (productivity.fixed and mortality.fixed)
    if varies and (draws["compensation_ratio"] > cap**0.9).mean() > PILED:
        warnings.append(
            f"The result piles against the highest compensation ratio allowed ({cap:g}), so that "
            "bound is shaping the answer. Check the growth, survival and vulnerability."
        )
    return warnings


def of_sample(result: Result, convergence: Convergence) -> list[str]:
    """The warnings on a finished sample: that bounds shape it, or that it has not converged."""
    options = result.inputs.settings.run
    if result.converged:
        return _against_bounds(result.inputs.data, result.draws)
    if options.trials:
        cure = "Leave the number of trials open, with the automatic method."
    elif result.method == "mcmc":
        cure = (
            "Check that the index does not contradict the catches and that its variance is not too "
            "small, and put any step multipliers back to 1."
        )
    elif options.method == "priors":
        cure = "Almost every trial crashes or is impossible: move the priors."
    else:
        cure = "Use the automatic method or MCMC, without individual survival if that is on."
    return builder.unconverged_sample(convergence, cure)


def _touches(value: float, prior: Prior) -> bool:
    gap = min(value - prior.low, prior.high - value)
    return gap < min(0.005 * (prior.high - prior.low), value / 100)


def of_best_fit(result: Result) -> list[str]:
    data: SraData = result.inputs.data
    quantities = result.quantities
    warnings = []
    if not result.converged:
        warnings.append("The search for the best fit has not converged, so do not use its numbers.")
    at_bound, cut_short = [], []
    for each in (each for each in data.leading if not each.prior.fixed):
        key, prior, fit = each.key, each.prior, quantities[each.quantity]
        if _touches(fit.estimate, prior):
            at_bound.append(dotted(key))
        elif _touches(fit.low, prior) or _touches(fit.high, prior):
            cut_short.append(dotted(key))
    compensation = quantities["compensation_ratio"]
    if compensation.low < compensation.estimate > 0.99 * data.trials.stock.max_compensation:
        at_bound.append("priors.max_compensation")
    max_rate = data.trials.stock.max_harvest_rate
    if data.trials.is_random and result.series["harvest_rate"].estimate.max() > 0.999 * max_rate:
        at_bound.append("fit.max_harvest_rate")
    warnings += builder.held_by_bounds(at_bound)
    if cut_short:
        warnings.append(f"The intervals are cut short by the bounds of {listed(cut_short)}.")
    if data.trials.natural and quantities["umsy"].estimate > max_rate - 1e-6:
        warnings.append(verdict.YIELD_STILL_RISING)
    if result.inputs.settings.run.trials:
        warnings.append("The number of trials does not apply to the deterministic method.")
    return warnings


def _chi_squared_999(df: int) -> float:
    """Wilson and Hilferty's approximation to the 99.9% point."""
    return float(df * (1 - 2 / (9 * df) + 3.09 * math.sqrt(2 / (9 * df))) ** 3)


def of_lack_of_fit(result: Result) -> list[str]:
    """The warning on data that the result is much further from than their errors allow."""
    trials = result.inputs.data.trials
    missed = []
    for each in outputs.index_estimates(result, fitted_only=True):
        residuals = each.fit.residuals
        if residuals @ residuals > _chi_squared_999(max(len(residuals) - 1, 1)):
            missed.append(each.index.name)
        mean, variance = each.index.log_q
        if variance and abs(math.log(each.catchability) - mean) > 3 * math.sqrt(variance):
            missed.append(f"the prior on the q of {each.index.name} (is it in tonnes?)")
    for label, _, estimate, fitted in observations.estimate_fits(result):
        if abs(fitted - estimate.value) * estimate.precision**0.5 > 3:
            missed.append(f"the estimate of {label}")
    return verdict.of_misfit(missed) if trials.weighted and trials.is_random else []


def of_assumptions(inputs: SraInputs, quantities: Mapping[str, Quantity]) -> list[str]:
    warnings, data = [], inputs.data
    if not data.trials.is_random:
        why = "Every parameter is fixed and recruitment is steady"
        warnings.append(f"{why}, so no uncertainty shows.")
    elif data.is_prior_only:
        why = "A run of the priors fits no data" if data.has_evidence else "There is no index"
        warnings.append(f"{why}, so this is only the prior, less the trials that crashed.")
    first, msy = float(data.history.catch_t[0]), quantities["msy_t"].estimate
    large = first > 0.5 * min(msy, float(np.nanmean(data.history.catch_t)))
    is_said = inputs.settings.priors.initial_harvest_rate == "none"
    if large and data.trials.priors[INITIAL_RATE].high == 0 and not is_said:
        warnings.append(verdict.unfished_start(data.history.year[0], first))
    if (short := quantities.get("shortfall_t")) and (mean := short.mean or short.estimate) > 0:
        lack = f"the projected catch falls short by {rounded(mean)} t a year on average"
        warnings.append(f"The stock cannot always give the TAC: {lack}.")
    return warnings
