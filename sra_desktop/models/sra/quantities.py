"""The quantities and series that an SRA reports, and their names for people."""

import numpy as np

from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET, fishing_ratio_name
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import steepness_of
from sra_desktop.engine.sra.kernel import COMPENSATION, CREEP, INITIAL_RATE, R0, SURVIVAL
from sra_desktop.engine.sra.outcomes import BASES, Outcomes
from sra_desktop.models.sra.inputs import SraInputs

LABELS = {
    "msy_t": "MSY (t)",
    "umsy": "Umsy",
    "survival": "Survival",
    "natural_mortality": "Natural mortality M",
    "initial_harvest_rate": "Earlier harvest rate",
    "catchability_increase": "Catchability increase, per year",
    "steepness": "Steepness",
    "compensation_ratio": "Compensation ratio",
    "unfished_recruits": "Unfished recruits R0 (fish)",
    "unfished_biomass_t": "Unfished vulnerable biomass (t)",
    "egg_ratio": "Eggs / unfished",
    "spawning_biomass_ratio": "Spawning biomass / unfished",
    "vulnerable_biomass_ratio": "Vulnerable biomass / unfished",
    "harvest_ratio": "Harvest rate / Umsy",
    TO_TARGET: "Harvest rate / the rate that holds the target",
    TO_LIMIT: "Harvest rate / the rate that holds the limit",
    "yield_at_target_t": "Yield at the target (t)",
    "bmsy_t": "Spawning biomass at MSY, Bmsy (t)",
    "unfished_spawning_biomass_t": "Unfished spawning biomass (t)",
    "fishing_mortality": "Fishing mortality F (per year)",
    "vulnerable_biomass_t": "Vulnerable biomass (t)",
    "spawning_biomass_t": "Spawning biomass (t)",
    "harvest_rate": "Harvest rate U",
    "catch_t": "Catch (t)",
    "recruits": "Recruits (fish)",
    "recruitment_anomaly": "Recruitment anomaly (log)",
    "covariate_effect": "Effect of the covariate on log recruits, per SD",
    "npv_t": "Net present value of the catch (t)",
    "shortfall_t": "Mean yearly shortfall of the TAC (t)",
}
LABELS |= {f"projected_{name}": f"{label}, projected" for name, label in LABELS.items()}


def trajectories(outcomes: Outcomes) -> dict[str, Floats]:
    """Each reported series, by year and draw."""
    work = outcomes.runs.work
    return {
        "vulnerable_biomass_t": work.biomass_t,
        "spawning_biomass_t": work.spawning_biomass_t,
        **{basis: outcomes.ratio(basis) for basis in ("egg_ratio", outcomes.basis)},
        "harvest_rate": work.harvest_rate,
        "harvest_ratio": work.harvest_rate / outcomes.umsy,
        "catch_t": work.harvest_rate * work.biomass_t,
        "recruits": work.recruits,
        "recruitment_anomaly": work.anomaly,
    }


def series_draws(inputs: SraInputs, outcomes: Outcomes) -> dict[str, tuple[Integers, Floats]]:
    year, past = inputs.data.all_years, outcomes.stock.history
    series = {name: (year[:past], path) for name, path in trajectories(outcomes).items()}
    if (holds := inputs.data.rule.holds) is not None:
        ratio = outcomes.runs.work.harvest_rate / outcomes.rate_holding(holds)
        series[fishing_ratio_name(inputs.data.rule)] = year[:past], ratio
    if outcomes.projected:
        ahead = trajectories(outcomes.projected)
        series |= {f"projected_{name}": (year[past:], path) for name, path in ahead.items()}
    return series


def _of_projection(inputs: SraInputs, projected: Outcomes) -> dict[str, Floats]:
    future, rate = inputs.settings.future, projected.runs.work.harvest_rate
    catch = rate * projected.runs.work.biomass_t
    quantities = {
        "npv_t": future.discount_rate ** np.arange(len(catch)) @ catch,
        f"projected_{projected.basis}": projected.stock_ratio,
    }
    if future.tac_t is not None:
        capped = rate >= projected.stock.max_harvest_rate
        quantities["shortfall_t"] = np.where(capped, future.tac_t - catch, 0).mean(axis=0)
    return quantities


def quantity_draws(inputs: SraInputs, outcomes: Outcomes) -> dict[str, Floats]:
    """Each reported quantity, by draw.

    Those that change over time are of the last catch year, or the last projected one.
    """
    natural, rule, rate = outcomes.natural, inputs.data.rule, outcomes.runs.work.harvest_rate[-1]
    quantities = {
        "msy_t": outcomes.msy_t,
        "umsy": outcomes.umsy,
        "survival": natural[SURVIVAL],
        "natural_mortality": -np.log(natural[SURVIVAL]),
        "initial_harvest_rate": natural[INITIAL_RATE],
        "steepness": steepness_of(natural[COMPENSATION]),
        "compensation_ratio": natural[COMPENSATION],
        "unfished_recruits": natural[R0],
        "unfished_biomass_t": outcomes.unfished.vulnerable_biomass_t,
        **{basis: outcomes.ratio(basis)[-1] for basis in BASES},
        "harvest_ratio": outcomes.harvest_ratio,
        TO_TARGET: rate / outcomes.rate_holding(rule.target),
        TO_LIMIT: rate / outcomes.rate_holding(rule.limit),
        "harvest_rate": rate,
        "fishing_mortality": -np.log1p(-np.minimum(rate, 1 - 1e-9)),
        "vulnerable_biomass_t": outcomes.runs.work.biomass_t[-1],
        "spawning_biomass_t": outcomes.runs.work.spawning_biomass_t[-1],
        "unfished_spawning_biomass_t": outcomes.unfished.spawning_biomass_t,
        "bmsy_t": outcomes.at_rate(outcomes.umsy).spawning_biomass_t,
        "yield_at_target_t": outcomes.at_rate(outcomes.rate_holding(rule.target)).yield_t,
    }
    if not inputs.data.trials.priors[CREEP].fixed:
        quantities["catchability_increase"] = natural[CREEP]
    if inputs.data.years.covariate.any():
        quantities["covariate_effect"] = outcomes.covariate_effect.astype(float)
    if outcomes.projected:
        quantities |= _of_projection(inputs, outcomes.projected)
    return {name: np.array(values) for name, values in quantities.items()}
