"""An SRA's status in words."""

import numpy as np

from sra_desktop.core.result import Result, state_of, unreliable
from sra_desktop.core.summaries import with_interval
from sra_desktop.core.wording import chance, counted, rounded
from sra_desktop.engine.status import StatusRule
from sra_desktop.models.sra.preparing import SraInputs

MEASURES = {
    "egg_ratio": "egg production",
    "spawning_biomass_ratio": "spawning biomass",
    "vulnerable_biomass_ratio": "vulnerable biomass",
}
ZONES = {
    "A": "not overfished, with no overfishing",
    "B": "not overfished, but with overfishing",
    "C": "overfished, with overfishing",
    "D": "overfished, but with no overfishing",
}


def rule_name(rule: StatusRule) -> str:
    return f"{100 * rule.threshold:g}/{100 * rule.limit:g} rule"


def caveat(result: Result) -> str:
    """What must be said wherever the result's status appears."""
    data = result.inputs.data
    priors_only = data.trials.is_random and not (data.has_evidence and data.trials.weighted)
    if priors_only and not unreliable(result):
        return "Priors only: no data were fitted"
    if result.converged and result.zones is None and _zone_is_open(result):
        return "Best fit only: its intervals reach other zones"
    return unreliable(result)


def best_zone(result: Result) -> str:
    """The zone of the central estimates."""
    data = result.inputs.data
    point = (np.array(result.quantities[n].estimate) for n in (data.trials.basis, "harvest_ratio"))
    return str(next(name for name, inside in data.rule.zones(*point).items() if inside))


def _zone_is_open(result: Result) -> bool:
    """Whether the ends of the two ratios' intervals lie in different zones."""
    data = result.inputs.data
    x, y = result.quantities[data.trials.basis], result.quantities["harvest_ratio"]
    zones = data.rule.zones(np.array([x.low, x.high]), np.array([y.high, y.low]))
    return not any(inside.all() for inside in zones.values())


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.095 else f"{share:.0%}"


def _projection(inputs: SraInputs, result: Result) -> str:
    future, basis = inputs.settings.future, inputs.data.trials.basis
    policy = f"a harvest rate of {future.harvest_rate or 0:g}"
    if future.tac_t is not None:
        policy = f"a TAC of {future.tac_t:,.10g} t"
    npv = result.quantities["npv_t"]
    level = with_interval(result.quantities[f"projected_{basis}"], _percent, " of unfished")
    year = inputs.data.all_years[-1]
    outlook = f"{MEASURES[basis]} at the start of {year} would be {level}, and "
    if year == inputs.data.history.year[-1] + 1:
        outlook = ""  # the policy has not yet touched the stock
    return (
        f"Under {policy}, {outlook}the mean NPV of the catch is "
        f"{rounded(npv.mean or npv.estimate)} t."
    )


def summary(result: Result) -> list[str]:
    """Sentences that can be pasted into a briefing."""
    inputs: SraInputs = result.inputs
    data, quantities = inputs.data, result.quantities
    measure, year = MEASURES[data.trials.basis], data.history.year[-1]
    if result.p_overfished is None or result.p_overfishing is None:
        zone = best_zone(result)
        status = (
            f"the deterministic model puts the stock in zone {zone} of the {rule_name(data.rule)}: "
            f"{ZONES[zone]}. It allows for no variation in recruitment, and gives no probabilities."
        )
    else:
        status = (
            f"the chance that the stock was overfished ({measure} below "
            f"{100 * data.rule.threshold:g}% of unfished) is {chance(result.p_overfished)}, and "
            f"the chance of overfishing by the {rule_name(data.rule)} is "
            f"{chance(result.p_overfishing)}."
        )
    sentences = [
        f"{inputs.name}, {year}: {status}",
        f"{measure.capitalize()} was "
        f"{with_interval(quantities[data.trials.basis], _percent, ' of unfished')}, and the "
        f"harvest rate was "
        f"{with_interval(quantities['harvest_ratio'], '{:.2f}'.format, ' times Umsy')}.",
        f"MSY is {with_interval(quantities['msy_t'], rounded, ' t')}.",
    ]
    if "npv_t" in quantities:
        sentences.append(_projection(inputs, result))
    return sentences


def status_line(result: Result) -> str:
    """The run in a few figures."""
    names = {"sir": "SIR", "mcmc": "MCMC", "priors": "Priors", "deterministic": "Deterministic"}
    parts = [names[result.method], counted(result.trials or 0, "trial")]
    if result.method != "deterministic":
        parts.append(f"{result.impossible_fraction:.0%} impossible")
        parts.append(f"{result.crashed_fraction:.0%} crashed")
    if ess := result.diagnostics.get("ess"):
        parts.append(f"ESS {ess:,.0f}")
    parts.append(state_of(result))
    if npv := result.quantities.get("npv_t"):
        parts.append(f"mean NPV {rounded(npv.mean or npv.estimate)} t")
    return "  |  ".join([*parts, f"{result.seconds:.2f} s"])
