"""The quantities and series that the model reports, and their names for people."""

from collections.abc import Iterator, Mapping

import numpy as np

from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.equilibrium import RATE, YIELD
from sra_desktop.engine.integrated.outcomes import Outcomes, Pool
from sra_desktop.engine.integrated.stock import EGGS, MORTALITY, SPAWNING, STEEPNESS, VULNERABLE
from sra_desktop.engine.integrated.workspace import RECRUITS
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.parameter_registry import OWNER, qualified

RATIOS = {
    SPAWNING: "spawning_biomass_ratio",
    EGGS: "egg_ratio",
    VULNERABLE: "vulnerable_biomass_ratio",
}
_LABELS = {
    "msy_t": "MSY (t)",
    "umsy": "Umsy",
    "fmsy": "Fmsy (per year)",
    "stock_ratio_at_msy": "Stock at MSY / unfished",
    "yield_at_target_t": "Yield at the target (t)",
    "unfished_recruits": "Unfished recruits R0 (fish)",
    "unfished_spawning_biomass_t": "Unfished spawning biomass (t)",
    "unfished_biomass_t": "Unfished vulnerable biomass (t)",
    "spawning_biomass_ratio": "Spawning biomass / unfished",
    "egg_ratio": "Eggs / unfished",
    "vulnerable_biomass_ratio": "Vulnerable biomass / unfished",
    "yearly_stock_ratio": "Stock / unfished, not averaged",
    "stock_ratio_to_msy": "Stock / stock at MSY",
    "harvest_ratio": "Fishing / fishing at MSY",
    TO_TARGET: "Fishing / the rate that holds the target",
    TO_LIMIT: "Fishing / the rate that holds the limit",
    "bmsy_t": "Spawning biomass at MSY, Bmsy (t)",
    "harvest_rate": "Harvest rate U",
    "fishing_mortality": "Fishing mortality F (per year)",
    "spawning_biomass_t": "Spawning biomass (t)",
    "vulnerable_biomass_t": "Vulnerable biomass (t)",
    "catch_t": "Catch (t)",
    "dead_discards_t": "Dead discards (t)",
    "recruits": "Recruits (fish)",
    "recruitment_anomaly": "Recruitment anomaly (log)",
    "natural_mortality": "Natural mortality M (per year)",
    "steepness": "Steepness h",
    "recruitment_sd": "Recruitment SD",
    "covariate_effect": "Effect of the covariate",
    "growth_k": "Growth K (per year)",
    "growth_linf_cm": "Growth L∞ (cm)",
    "growth_t0": "Growth t0 (years)",
    "young_length_cm": "Young length (cm)",
    "length_cv": "CV of length at age",
    "length_sd_young_cm": "SD of young lengths (cm)",
    "length_sd_old_cm": "SD of old lengths (cm)",
    "length50_cm": "Length 50% caught (cm)",
    "width_cm": "From 50% to 95% caught (cm)",
    "fall_cm": "From the peak to 50% caught (cm)",
    "male_shift_cm": "Males' shift in selectivity (cm)",
    "initial_harvest_rate": "Earlier harvest rate",
    "mode_per_mesh": "Gillnet mode",
    "variance_per_mesh": "Gillnet variance",
    "catchability": "Catchability",
    "catchability_increase": "Catchability increase",
    "extra_sd": "Extra SD of index",
    "catch_log_sd": "SD of log catch",
    "catch_sd_t": "SD of catch (t)",
}
_BY_REGION = ("harvest_ratio", "spawning_biomass_t", "catch_t", "recruitment_anomaly")


class _Labels(Mapping[str, str]):
    """The quantities' labels, including those that end in a fleet's, index's or region's name."""

    def __getitem__(self, name: str) -> str:
        plain, _, owner = name.partition(OWNER)
        return f"{_LABELS[plain]}, {owner}" if owner else _LABELS[plain]

    def __iter__(self) -> Iterator[str]:
        return iter(_LABELS)

    def __len__(self) -> int:
        return len(_LABELS)


LABELS = _Labels()


def _at_equilibrium(data: IntegratedData, pool: Pool) -> dict[str, Floats]:
    unfished = np.sum([region.unfished for region in pool.regions], axis=0)
    at_msy = [region.at_msy for region in pool.regions]
    msy = np.sum([point[YIELD] for point in at_msy], axis=0)
    vulnerable = unfished[VULNERABLE] * pool.share(VULNERABLE, [p[VULNERABLE] for p in at_msy])
    values = {"msy_t": msy, "umsy": msy / np.maximum(vulnerable, 1e-300)}
    if not data.model.regions[0].years.pulse:
        values["fmsy"] = pool.share(VULNERABLE, [point[RATE] for point in at_msy])
    return values | {
        "stock_ratio_at_msy": pool.share(pool.basis, [point[pool.basis] for point in at_msy]),
        "bmsy_t": unfished[SPAWNING] * pool.share(SPAWNING, [point[SPAWNING] for point in at_msy]),
        "yield_at_target_t": np.sum([region.at_target[YIELD] for region in pool.regions], axis=0),
        "unfished_recruits": unfished[RECRUITS],
        "unfished_spawning_biomass_t": unfished[SPAWNING],
        "unfished_biomass_t": unfished[VULNERABLE],
    }


def _by_year(data: IntegratedData, pool: Pool) -> dict[str, Floats]:
    years = data.model.regions[0].years
    values = {name: pool.ratio(measure) for measure, name in RATIOS.items()}
    spawners = sum(region.unfished[SPAWNING] for region in pool.regions) * values[RATIOS[SPAWNING]]
    if years.basis_years > 1:
        values["yearly_stock_ratio"] = values[data.reference.basis]
    values |= {data.reference.basis: pool.stock_ratio, "harvest_ratio": pool.harvest_ratio}
    values |= {name: pool.harvest_ratio_to(i) for i, name in enumerate((TO_TARGET, TO_LIMIT))}
    catch, vulnerable = pool.total("landed_t"), pool.total("vulnerable_t")
    if not years.pulse:
        values["fishing_mortality"] = pool.rate
    if len(pool.regions) == 1:
        values["recruitment_anomaly"] = pool.regions[0].anomaly
    return values | {
        "harvest_rate": catch / vulnerable,
        "spawning_biomass_t": spawners,
        "vulnerable_biomass_t": vulnerable,
        "catch_t": catch,
        "dead_discards_t": np.maximum(pool.total("discarded_t"), 0).round(12),
        "recruits": pool.total("recruits"),
    }


def _pools(data: IntegratedData, outcomes: Outcomes) -> Iterator[tuple[str, Pool]]:
    yield "", outcomes.pool()
    for r, region in enumerate(data.regions):
        if region.name:
            yield region.name, outcomes.pool(r)


def series_values(data: IntegratedData, outcomes: Outcomes) -> dict[str, Floats]:
    return {
        qualified(name, owner): values
        for owner, pool in _pools(data, outcomes)
        for name, values in _by_year(data, pool).items()
        if name in (data.reference.basis, data.reference.fishing, *_BY_REGION)
        or not (owner or name in (TO_TARGET, TO_LIMIT))
    }


def equilibrium_values(data: IntegratedData, outcomes: Outcomes) -> dict[str, Floats]:
    pools = _pools(data, outcomes)
    return {
        qualified(n, owner): v for owner, p in pools for n, v in _at_equilibrium(data, p).items()
    }


def quantity_values(data: IntegratedData, outcomes: Outcomes) -> dict[str, Floats]:
    """The quantities of the whole stock and of each region, and the free parameters.

    Those that change are of the last year.
    """
    quantities: dict[str, Floats] = {}
    for owner, pool in _pools(data, outcomes):
        last = {name: values[-1] for name, values in _by_year(data, pool).items()}
        equilibrium = _at_equilibrium(data, pool)
        last["stock_ratio_to_msy"] = pool.stock_ratio[-1] / np.maximum(
            equilibrium["stock_ratio_at_msy"], 1e-12
        )
        for name in "recruitment_anomaly", "recruits", "catch_t":
            last.pop(name, None)
        first = {name: last[name] for name in (data.reference.basis, "harvest_ratio")}
        of_pool = first | equilibrium | ({} if owner else last)
        quantities |= {qualified(name, owner): values for name, values in of_pool.items()}
    free = data.model.parameters.free_slots
    quantities |= {data.quantities[slot]: outcomes.values[slot] for slot in free}
    biology = data.model.regions[0].biology.slots
    for name, place in ("steepness", STEEPNESS), ("natural_mortality", MORTALITY):
        if len({region.biology.slots[place] for region in data.model.regions}) == 1:
            quantities.setdefault(name, outcomes.values[biology[place]])
    if "fishing_mortality" not in quantities:  # fishing is a pulse
        quantities["fishing_mortality"] = -np.log1p(-np.minimum(outcomes.pool().rate[-1], 1 - 1e-9))
    return {name: np.array(values) for name, values in quantities.items()}
