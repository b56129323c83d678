"""A fit in words: its summary, its status line and its warnings."""

from dataclasses import dataclass, field

import numpy as np

from sra_desktop.assessment import builder, estimates
from sra_desktop.assessment.status import status_sentences
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Z_95
from sra_desktop.engine.inference.sample import Convergence
from sra_desktop.engine.integrated.depletion import prior_stock_ratios
from sra_desktop.engine.integrated.fit import BestFit, size_rows
from sra_desktop.engine.integrated.outcomes import RATE, Outcomes
from sra_desktop.engine.integrated.stock import EGGS, STEEPNESS, Parameter
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.yearly import verdict
from sra_desktop.models.yearly.data import qualified
from sra_desktop.util.formatting import chance, counted, listed, percent, rounded

UNDETERMINED = 0.8  # of the prior's SD
EDGE, PILED = 0.05, 0.15  # this share of the draws within that share of the range
OPEN_ENDED = 0.02  # of the draws in the top tenth of the range of a stock's size
WIDEST_SIZE = 10.0  # the ratio of the ends of its interval
LARGER = 0.2  # the chance of a size beyond the top of its 95% interval
_EVEN = (np.arange(1000) + 0.5) / 1000


def _of_region(result: Result, name: str) -> str:
    data: IntegratedData = result.inputs.data
    ratio, msy = (result.quantities[qualified(n, name)] for n in (data.reference.basis, "msy_t"))
    level = estimates.with_interval(ratio, percent, " of unfished")
    text = f"In {name}, {data.reference.measure} was {level}"
    if (draws := result.draws.get(qualified(data.reference.basis, name))) is not None:
        risk = chance(float(data.reference.rule.overfished(draws).mean()))
        text += data.reference.say(f", the chance that it was overfished is {risk}")
    return f"{text}, and MSY is {estimates.with_interval(msy, rounded, ' t')}."


def summary(result: Result) -> list[str]:
    """Sentences that can be pasted into a briefing."""
    data: IntegratedData = result.inputs.data
    reference, quantities = data.reference, result.quantities
    at_target = (
        f"The steady yield with {reference.measure} at {percent(data.model.target)} of unfished is "
        f"{estimates.with_interval(quantities['yield_at_target_t'], rounded, ' t')}."
    )
    if result.method == "equilibrium":
        msy, level = (quantities[name].estimate for name in ("msy_t", "stock_ratio_at_msy"))
        return [
            f"{result.name}: MSY is {rounded(msy)} t, with {reference.measure} at "
            f"{percent(level)} of unfished.",
            at_target,
            "These follow from the fixed parameters alone, and say nothing of the stock's status.",
        ]
    sentences = status_sentences(reference, result, ("the best fit", "It gives no probabilities."))
    if (years := data.model.regions[0].years.basis_years) > 1:
        sentences.insert(2, f"That {reference.measure} is the mean of the last {years} years.")
    return [*sentences, at_target, *(_of_region(result, name) for name in data.region_names)]


def status_line(result: Result) -> str:
    if result.method == "equilibrium":
        return builder.status_line(result)
    return builder.status_line(result, counted(result.inputs.data.model.parameters.size, "unknown"))


@dataclass
class Findings:
    """Warnings, with counts for the diagnostics, where the caveat on the status reads them."""

    warnings: list[str] = field(default_factory=list)
    counts: dict[str, float] = field(default_factory=dict)

    def add(self, count: str, faults: list[str], sentence: str) -> None:
        """Count these faults, and warn of any in a sentence that has {} for them."""
        self.counts[count] = len(faults)
        if faults:
            self.warnings.append(sentence.format(listed(faults, 10)))


def _prior_coordinates(parameter: Parameter) -> Floats:
    return parameter.coordinate(parameter.effective_prior.quantile(_EVEN))


def _bound(parameter: Parameter, upper: bool) -> str:
    side, value = ("upper", parameter.prior.high) if upper else ("lower", parameter.prior.low)
    return verdict.bound_of(parameter.name, side, value)


def _of_parameters(
    data: IntegratedData, bounds: list[str], sd: Floats, open_ended: list[int]
) -> Findings:
    """The findings about the parameters, whose coordinates have these SDs."""
    free = data.model.parameters.free
    findings = Findings(verdict.of_bounds(bounds), {"parameters_at_bound": len(bounds)})
    pairs = zip(free, sd, strict=False)
    vague = [p for p, spread in pairs if spread > UNDETERMINED * _prior_coordinates(p).std()]
    findings.add(
        "parameters_undetermined",
        [p.name for p in vague if p.prior.uniform],  # a distribution states a belief
        "The data cannot determine {}: the result is about as wide as the range that was given, so "
        "it rests on that. Give a prior that you can defend, or add data that bear on it.",
    )
    findings.counts["parameters_undetermined"] = len(vague)
    findings.counts["sizes_undetermined"] = len(open_ended)
    tops = [_bound(free[i], upper=True) for i in open_ended]
    findings.warnings += verdict.of_open_size("a stock", tops)
    return findings


def of_best_fit(data: IntegratedData, fit: BestFit, larger: dict[int, float]) -> Findings:
    free, mode, sd = fit.model.parameters.free, fit.mode, fit.laplace.sd
    ends = [(p, u) for p, u in zip(free, mode.point, strict=False) if not 1e-4 < u < 1 - 1e-4]
    tops = {i: free[i].value(2 * Z_95 * sd[i]) for i in size_rows(data.model)}
    unsure = [i for i, top in tops.items() if top > WIDEST_SIZE * free[i].prior.low]
    bounds = [_bound(p, u > 0.5) for p, u in ends]
    if depletion := fit.model.depletion:
        ratios = prior_stock_ratios(fit.model, mode.point[:, None])[0]
        bounds += ["the bound of priors.depletion"] * depletion.is_pressed(ratios)
    findings = _of_parameters(data, bounds, sd, unsure)
    findings.add(
        "sizes_likely_larger",
        [free[i].name for i, chance in larger.items() if chance > LARGER and i not in unsure],
        "A much larger, more lightly fished stock fits nearly as well ({}), so these intervals are "
        "too narrow. Run MCMC" + ("." if fit.model.depletion else ", with a prior on depletion."),
    )
    if not fit.converged:
        reason = "the samples' weights or the recruitment SD did not settle"
        if not mode.converged:
            reason = f"the search stopped short, with a gradient of {mode.largest_gradient:.2g}"
        cure = "Fix some of the parameters, narrow their ranges, or use fixed weights."
        findings.warnings.insert(0, builder.unconverged_search(reason, cure))
    return findings


def of_sample(data: IntegratedData, points: Floats, convergence: Convergence) -> Findings:
    bounds = []
    for parameter, draws in zip(data.model.parameters.free, points, strict=False):
        for upper in False, True:
            posterior = np.mean(abs(draws - upper) < EDGE)
            prior = np.mean(abs(_prior_coordinates(parameter) - upper) < EDGE)
            # A wide range may hold the whole answer near its end, and yet clear of it.
            pressed = np.mean(abs(draws - upper) < EDGE / 5) > posterior / 8
            if posterior > max(PILED, 2 * prior) and pressed:
                bounds.append(_bound(parameter, upper))
    unsure = [i for i in size_rows(data.model) if np.mean(points[i] > 0.9) > OPEN_ENDED]
    findings = _of_parameters(data, bounds, points.std(axis=1), unsure)
    findings.warnings[:0] = builder.unconverged_sample(convergence)
    return findings


def of_equilibria(outcomes: Outcomes) -> list[str]:
    pairs = zip(outcomes.regions, outcomes.model.regions, strict=True)
    is_rising = any(np.mean(o.at_msy[RATE] > 0.999 * r.years.max_rate) > 0.25 for o, r in pairs)
    return [verdict.YIELD_STILL_RISING] if is_rising else []


def _of_history(data: IntegratedData, outcomes: Outcomes) -> list[str]:
    warnings, catch = [], np.nansum(data.history.catch_t, axis=0)
    if catch[0] > 0.5 * catch.max() and not data.model.regions[0].years.earlier_share.any():
        warnings.append(verdict.unfished_start(data.history.year[0], catch[0]))
    missed = []
    for r, s, observed in (triple for triple in data.series() if triple[2].used.sum() > 3):
        if (size := float(np.sqrt(np.mean(outcomes.residuals(r, s)[observed.used] ** 2)))) > 1.5:
            missed.append(f"{observed.name} ({size:.1f} times its SD)")
    warnings += verdict.of_misfit(missed)
    for region, outcome in zip(outcomes.model.regions, outcomes.regions, strict=True):
        steepness = outcomes.values[region.biology.slots[STEEPNESS]]
        brink = ((1 - steepness) / (5 * steepness - 1)) ** 2
        if region.biology.sex_change and np.mean(outcome.ratio[EGGS, -1] < 4 * brink) > 0.1:
            warnings.append(
                "Egg production is near the level from which a stock that changes sex cannot "
                f"recover even unfished, about {percent(float(np.median(brink)))} of unfished."
            )
    return warnings


def add_common(findings: Findings, data: IntegratedData, fit: BestFit, outcomes: Outcomes) -> None:
    """Add the findings of any method: about the stock's history and equilibria, and the search."""
    years = data.history.year[outcomes.crashed.mean(axis=1) > 0.5]
    findings.add(
        "years_short_of_catch",
        list(map(str, years)),
        "The fit has failed: the model's stock cannot give the catches of {}. Allow a larger "
        "stock, and check the selectivity, and that the catches are in tonnes.",
    )
    findings.warnings += of_equilibria(outcomes) + _of_history(data, outcomes)
    findings.warnings += builder.of_starts(fit.starts)
