"""What a Result holds: its quantities, its series, and the arrays that store its model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from sra_desktop.assessment.estimates import Estimates, Output, joined, series_key
from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.optimiser import Z_95
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.integrated import outcomes as rows
from sra_desktop.engine.integrated import posterior, stock
from sra_desktop.engine.integrated.fit import BestFit
from sra_desktop.engine.integrated.model import Model, region_arrays, tuned, tuning_of
from sra_desktop.engine.integrated.outcomes import RATE, YIELD, Outcomes, Pool, outcomes_of
from sra_desktop.engine.integrated.stock import EGGS, SPAWNING, VULNERABLE
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.samples import KINDS
from sra_desktop.models.yearly.data import Labels, qualified

RATIOS = {
    SPAWNING: "spawning_biomass_ratio",
    EGGS: "egg_ratio",
    VULNERABLE: "vulnerable_biomass_ratio",
}
LABELS = Labels(
    {
        "fmsy": "Fmsy (per year)",
        "stock_ratio_at_msy": "Stock at MSY / unfished",
        "yearly_stock_ratio": "Stock / unfished, not averaged",
        "stock_ratio_to_msy": "Stock / stock at MSY",
        "harvest_ratio": "Fishing / fishing at MSY",
        "dead_discards_t": "Dead discards (t)",
        "recruitment_sd": "Recruitment SD",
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
        "mode_per_mesh": "Gillnet mode",
        "variance_per_mesh": "Gillnet variance",
        "catchability": "Catchability",
        "extra_sd": "Extra SD of index",
        "catch_log_sd": "SD of log catch",
        "catch_sd_t": "SD of catch (t)",
    }
)
_BY_REGION = ("harvest_ratio", "spawning_biomass_t", "catch_t", "recruitment_anomaly")

CURVE_POINTS = 150
FIT_DRAWS = 400  # for the checks
CHUNK = 512  # draws at a time, to bound the memory


def _at_equilibrium(data: IntegratedData, pool: Pool) -> dict[str, Floats]:
    unfished = np.sum([region.unfished for region in pool.regions], axis=0)
    at_msy = [region.at_msy for region in pool.regions]
    msy = np.sum([point[YIELD] for point in at_msy], axis=0)
    vulnerable = unfished[VULNERABLE] * pool.share(VULNERABLE, [p[VULNERABLE] for p in at_msy])
    values = {"msy_t": msy, "umsy": msy / np.maximum(vulnerable, 1e-300)}
    if not data.model.regions[0].years.pulse:
        values["fmsy"] = pool.share(VULNERABLE, [point[RATE] for point in at_msy])
    today = [region.equilibrium_at(region.total_rate[-1]) for region in pool.regions]
    yield_t = sum(point[rows.YIELD_AT_R0] for point in today)
    return values | {
        "spr": pool.share(EGGS, [point[rows.SPR] for point in today]),
        "spr_at_msy": pool.share(EGGS, [point[rows.SPR] for point in at_msy]),
        "yield_per_recruit_kg": 1000 * yield_t / unfished[stock.RECRUITS],
        "stock_ratio_at_msy": pool.share(pool.basis, [point[pool.basis] for point in at_msy]),
        "bmsy_t": unfished[SPAWNING] * pool.share(SPAWNING, [point[SPAWNING] for point in at_msy]),
        "yield_at_target_t": np.sum([region.at_target[YIELD] for region in pool.regions], axis=0),
        "unfished_recruits": unfished[stock.RECRUITS],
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


def equilibrium_values(data: IntegratedData, outcomes: Outcomes) -> dict[str, Floats]:
    by_owner = ((owner, _at_equilibrium(data, pool)) for owner, pool in _pools(data, outcomes))
    return {qualified(n, owner): v for owner, values in by_owner for n, v in values.items()}


def quantity_values(data: IntegratedData, outcomes: Outcomes) -> dict[str, Floats]:
    """The last year's quantities of the whole stock and each region, and the free parameters."""
    quantities: dict[str, Floats] = {}
    for owner, pool in _pools(data, outcomes):
        last = {name: values[-1] for name, values in _by_year(data, pool).items()}
        equilibrium = _at_equilibrium(data, pool)
        at_msy = np.maximum(equilibrium["stock_ratio_at_msy"], 1e-12)
        last["stock_ratio_to_msy"] = pool.stock_ratio[-1] / at_msy
        for name in "recruitment_anomaly", "recruits", "catch_t":
            last.pop(name, None)
        first = {name: last[name] for name in (data.reference.basis, "harvest_ratio")}
        of_pool = first | equilibrium | ({} if owner else last)
        quantities |= {qualified(name, owner): values for name, values in of_pool.items()}
    free = data.model.parameters.free_slots
    quantities |= {data.quantities[slot]: outcomes.values[slot] for slot in free}
    biology = data.model.regions[0].biology.slots
    for name, place in ("steepness", stock.STEEPNESS), ("natural_mortality", stock.MORTALITY):
        if len({region.biology.slots[place] for region in data.model.regions}) == 1:
            quantities.setdefault(name, outcomes.values[biology[place]])
    if "fishing_mortality" not in quantities:  # fishing is a pulse
        quantities["fishing_mortality"] = -np.log1p(-np.minimum(outcomes.pool().rate[-1], 1 - 1e-9))
    return {name: np.array(values) for name, values in quantities.items()}


@dataclass(frozen=True, eq=False)
class RegionFit:
    """A region at the best fit. A Result stores its fields with the region's number."""

    expected: Floats  # each cell's share of its sample
    selectivity: Floats  # (gears, bins)
    kept: Floats  # (gears, sexes x ages)
    growth: Floats  # rows of the mean and SD of length, by sex and age
    yield_curve: Floats  # rows of the stock ratio and the equilibrium yield
    landed: Floats  # (years, fleets)
    weight: Floats  # this and the next two are what the fit tuned
    leverage: Floats
    bias: Floats


def at_best_fit(data: IntegratedData, model: Model, point: Floats) -> dict[str, Floats]:
    """The arrays that store a tuned model at its best fit."""
    found = region_arrays(model, point[:, None], "key", "expected", "selectivity", "kept")
    outcomes = outcomes_of(model, point[:, None], CURVE_POINTS)
    arrays = {"best_point": point.copy()}
    for r, (region, outcome) in enumerate(zip(model.regions, outcomes.regions, strict=True)):
        length = region.biology.middle_cm
        key = found[r]["key"].reshape(-1, len(length))
        mean = key @ length
        fit = RegionFit(
            expected=found[r]["expected"][:, 0],
            selectivity=found[r]["selectivity"][:, 0, :, 0],
            kept=found[r]["kept"].reshape(-1, len(key)),
            growth=np.array([mean, np.sqrt(np.maximum(key @ length**2 - mean**2, 0))]),
            yield_curve=outcome.curve[:, [region.years.basis, YIELD], 0].T,
            landed=outcome.landed_t[..., 0],
            **tuning_of(region),
        )
        arrays |= {f"{name}_{r}": values.copy() for name, values in vars(fit).items()}
    for r, s, _ in data.series():
        arrays[f"error_sd_{r}_{s}"] = outcomes.error_sd(r, s)[:, 0]
    return arrays


def region_fit(result: Result, r: int) -> RegionFit:
    stored = {each.name: result.arrays[f"{each.name}_{r}"] for each in fields(RegionFit)}
    return RegionFit(**{name: np.array(values) for name, values in stored.items()})


class FittedModel:
    """A Result's model and its points, which can be run again."""

    def __init__(self, result: Result) -> None:
        given: Model = result.inputs.data.model
        fits = [region_fit(result, r) for r in range(len(given.regions))]
        pairs = zip(given.regions, fits, strict=True)
        regions = tuple(tuned(region, fit.weight, fit.leverage, fit.bias) for region, fit in pairs)
        self.at_mode = replace(given.for_a_mode, regions=regions)
        self.best_point = result.arrays["best_point"]
        # The draws; or a best fit, and then points that span its intervals.
        self.points = result.arrays["points"]
        self.model = posterior.with_weights(given, self.at_mode) if result.draws else self.at_mode
        self.model_errors = result.arrays.get("model_errors", np.zeros(self.points.shape[1]))
        stride = 1 + self.points.shape[1] // FIT_DRAWS
        self.some_points = self.points[:, ::stride] if result.draws else self.points[:, :1]


def nll_by_source(data: IntegratedData, model: Model, point: Floats) -> dict[str, float]:
    """Minus the log-likelihood of each source of data, and minus the log priors."""
    found, nll = region_arrays(model, point[:, None], "nll", "stock_ratio"), dict[str, float]()
    for named, region, arrays in zip(data.regions, model.regions, found, strict=True):
        scores, where = arrays["nll"][:, 0], f" in {named.name}" if named.name else ""
        nll |= {o.name: scores[s] for s, o in enumerate(named.observed) if o.used.any()}
        for kind in np.unique(region.samples.group[:, stock.KIND]):
            nll[KINDS[kind].capitalize() + where] = scores[len(region.series.kind) + kind]
        if (region.years.drive == stock.BY_CATCH).any():
            nll["Catches"] = nll.get("Catches", 0) + scores[-1]
    parameters = model.parameters
    if parameters.anomalies:
        nll["Recruitment"] = 0.5 * float(np.sum(point[len(parameters.free) :] ** 2))
    free = zip(parameters.free, point, strict=False)
    if z_scores := [p.z_score(u) for p, u in free if not p.prior.uniform]:
        nll["Priors"] = 0.5 * float(np.sum(np.square(z_scores)))
    if model.depletion:
        ratios = np.array([arrays["stock_ratio"] for arrays in found])
        nll["Priors"] = nll.get("Priors", 0) - model.depletion.log_weight(ratios)[0]
    return {name: float(value) for name, value in nll.items()}


def outputs_of(data: IntegratedData, outcomes: Outcomes) -> dict[str, Output]:
    """The quantities, series and fitted indices. A parameter's interval ends at its bounds."""
    outputs = {}
    for name, values in quantity_values(data, outcomes).items():
        prior = data.estimated.get(name)
        limits = (prior.low, prior.high) if prior else (-math.inf, math.inf)
        outputs[name] = Output(values, None, not prior or prior.low > 0, limits)
    everywhere = (data.reference.basis, data.reference.fishing, *_BY_REGION)
    for owner, pool in _pools(data, outcomes):
        for name, values in _by_year(data, pool).items():
            if name in everywhere or not (owner or name in (TO_TARGET, TO_LIMIT)):
                output = Output(values, data.history.year, name != "recruitment_anomaly")
                outputs[series_key(qualified(name, owner))] = output
    return outputs | {f"fit_{r}_{s}": Output(outcomes.fitted(r, s)) for r, s, _ in data.series()}


def quantity_draws(
    data: IntegratedData, model: Model, points: Floats, errors: Floats, workers: Workers
) -> tuple[dict[str, Output], list[Floats]]:
    """The quantities at any number of points, with the model's own error.

    With them come those that must have converged, without it: its noise would hide slow chains.
    """

    def of_chunk(columns: Integers) -> tuple[dict[str, Output], list[Floats]]:
        outcomes = outcomes_of(model, points[:, columns])
        fitted = quantity_values(data, outcomes)
        true = quantity_values(data, outcomes.corrected(errors[columns]))
        return {name: Output(v) for name, v in true.items()}, [fitted[n] for n in data.monitored]

    count = points.shape[1]
    parts = workers.each(of_chunk, np.array_split(np.arange(count), -(-count // CHUNK)))
    return joined([part[0] for part in parts]), list(np.hstack([part[1] for part in parts]))


def spanning_points(data: IntegratedData, fit: BestFit, estimates: Estimates) -> Floats:
    """The best fit, and points at the ends of the intervals that matter to a projection.

    Each lies in the direction that moves its quantity most cheaply, as far as that interval's end.
    """
    laplace, point = fit.laplace, fit.mode.point[:, None]
    values, points = quantity_values(data, outcomes_of(fit.model, laplace.nudged)), [point]
    for name in data.reference.basis, "msy_t", "spawning_biomass_t":
        if not (sd := np.linalg.norm(slopes := laplace.slopes(values[name]))):
            continue
        steps = Z_95 * np.outer(laplace.axes @ slopes / sd, np.geomspace(0.02, 1.3, 32))
        for side, end in (-1, estimates.quantities[name].low), (1, estimates.quantities[name].high):
            tried = laplace.bounds.clip(point + side * steps)
            outcomes = outcomes_of(fit.model, tried)
            gap = np.abs(quantity_values(data, outcomes)[name] - end)
            gap[outcomes.crashed.any(axis=0) | np.isnan(gap)] = np.inf
            points.append(tried[:, [gap.argmin()]])
    return np.hstack(points)
