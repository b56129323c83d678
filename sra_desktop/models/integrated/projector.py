"""A result, ready to go on under a policy or in a closed loop.

Under a catch or a plain rate the fleets, and so the regions, keep their current shares. A rule is
followed by each region on its own: by its own stock ratio, and in proportion to its own Fmsy.
"""

import functools
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.estimates import evenly
from sra_desktop.assessment.projector import SteppingProjector
from sra_desktop.core.advice import Gear, LoopRequest, OperatingStock, Paths, Stepper, chosen_index
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import projection, stock
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import (
    GRID,
    RATE,
    YIELD,
    Pool,
    equilibria_of,
    mean_by_size,
    outcomes_of,
)
from sra_desktop.engine.integrated.projection import Future, IntegratedStepper
from sra_desktop.models.integrated.gears import fishers_of, kept_share
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs
from sra_desktop.models.integrated.outputs import CURVE_POINTS, FittedModel
from sra_desktop.models.yearly.settings import no_release_mortality
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import listed

TINY = 1e-300


def _with_gear(inputs: IntegratedInputs, model: Model, gear: Gear) -> Model:
    regions = []
    for named, region in zip(inputs.data.regions, model.regions, strict=True):
        fleets, keep = [inputs.data.periods[i][-1].fleet for i in named.fleets], None
        if gear.legal_length_cm is not None:
            unknown = any(f.release_mortality is None and not f.survey for f in fleets)
            if gear.legal_length_cm and unknown and gear.release_mortality is None:
                raise no_release_mortality(())
            limit = {"legal_length_cm": gear.legal_length_cm}
            limited = (fleet.model_copy(update=limit) for fleet in fleets)
            keep = np.array([kept_share(inputs.settings, f, region.biology) for f in limited])
        regions.append(projection.with_projection_gears(region, keep, gear.release_mortality))
    return replace(model, regions=tuple(regions))


def _given_shares(inputs: IntegratedInputs, shares: tuple[float, ...]) -> list[Floats]:
    """The given shares of the catch, by region and fleet."""
    fleets = inputs.settings.fleets
    fishing = [i for i, fleet in enumerate(fleets) if not fleet.survey]
    if len(shares) != len(fishing):
        names = [fleets[i].name for i in fishing]
        cure = f"Give one for each of {listed(names, 12)}, in that order."
        raise InputError(f"there are {len(shares)} of them", cure, key=("fleet_shares",))
    by_fleet = np.zeros(len(fleets))
    by_fleet[fishing] = shares
    return [by_fleet[named.fleets] for named in inputs.data.regions]


class IntegratedProjector(SteppingProjector):
    """Given `most`, only so many draws go on, each to the future that it has among them all."""

    def __init__(self, result: Result, years: int, gear: Gear, most: int | None = None) -> None:
        inputs: IntegratedInputs = result.inputs
        stored = FittedModel(result)
        model = _with_gear(inputs, stored.model, gear)
        points = np.array(stored.points)
        rng = np.random.default_rng([result.seed, 0, 5])
        normals = rng.standard_normal((years, len(model.regions), points.shape[1])).swapaxes(0, 1)
        errors = stored.model_errors
        if most:
            places = evenly(points.shape[1], most)
            points, normals, errors = points[:, places], normals[..., places], errors[places]
        corrected = bool(result.draws) and inputs.settings.recruitment.bias_correction != "none"
        if not result.draws:  # a best fit is projected with mean recruitment
            normals = np.zeros_like(normals)
        fitted = outcomes_of(model, points)
        factors = np.array([by_year[-1] for by_year in fitted.stock_factors(errors)])
        self.future = Future(model, points, normals, float(corrected), factors)
        self.history = fitted.corrected(errors)
        pool = self.history.pool()
        past = Paths(pool.stock_ratio, pool.harvest_ratio, pool.rate, pool.total("landed_t"))
        self.highest_rate = model.regions[0].years.max_rate
        first, last = np.array(gear.current_years) - inputs.data.history.year[0]
        given = _given_shares(inputs, gear.fleet_shares) if gear.fleet_shares else None
        self._pattern, self._shares = self._fleets_today(pool, slice(first, last + 1), given)
        self._mixes = [
            np.where(pattern.any(axis=0), pattern / (pattern.sum(axis=0) + TINY), region.mix)
            for pattern, region in zip(self._pattern, self.history.regions, strict=True)
        ]
        self._at_usual_target = self._with_equilibria(model.target, CURVE_POINTS)
        super().__init__(years, self._at_usual_target.msy_rate[-1], past)
        self._data = data = inputs.data
        fleets = (fishers_of(each[-1].fleet, i) for i, each in enumerate(data.periods))
        fishing = (who for who in fleets if not inputs.settings.fleets[who.fleet].survey)
        self.fishers = [part for who in fishing for part in data.sectors.within(who)]
        biologies = [region.biology for region in model.regions]
        self.longest_cm = round(max(each.edge_cm[-1] for each in biologies) / 1.3)
        self.age = np.concatenate([np.tile(each.age, len(each.growth)) for each in biologies])

    def hooked(self, fleet: int, min_cm: float, max_cm: float, mesh_cm: float | None) -> Floats:
        """Classes are by region, sex and age."""
        period, values = self._data.periods[fleet][-1], self.history.values
        changes = {"legal_length_cm": min_cm, "max_legal_length_cm": max_cm, "mesh_cm": mesh_cm}
        changed = period.fleet.model_copy(update=changes | {"release_mortality": 0.0})
        r = next(r for r, named in enumerate(self._data.regions) if fleet in named.fleets)
        biology = self.future.model.regions[r].biology
        gears = self._data.gears([replace(period, fleet=changed)], biology, biology.edge_cm[-1])
        rate = self._pattern[r][self._data.regions[r].fleets.index(fleet)]
        shares = np.zeros((2, len(self._pattern), *biology.output.shape[1:3], len(rate)))
        shares[:, r] = rate * projection.kept_by(biology, gears, values)
        return shares.reshape(2, -1, len(rate))

    def _fleets_today(
        self, pool: Pool, today: slice, shares: list[Floats] | None
    ) -> tuple[list[Floats], list[Floats]]:
        """Each fleet's rate when the whole stock's is 1, and its share of the catch, by region."""
        regions = self.history.regions
        if shares is None and not pool.rate[today].any():
            shares = [(r.mix * r.available_t[-1]).mean(axis=1) for r in regions]
        if shares is None:
            rates = [r.rate[today].mean(axis=0) for r in regions]
            overall_rate = pool.rate[today].mean(axis=0)
            shares = [r.landed_t[today].mean(axis=(0, 2)) for r in regions]
        else:
            rates = [s[:, None] / r.available_t[-1] for s, r in zip(shares, regions, strict=True)]
            overall_rate = pool.mean_rate([rate.sum(axis=0) for rate in rates])[-1]
        total = sum(share.sum() for share in shares)
        return [rate / overall_rate for rate in rates], [share / total for share in shares]

    def _with_equilibria(self, target: float, grid_size: int) -> Pool:
        """The history, with the equilibria of the projection's gear and fleets."""
        model = replace(self.future.model, target=target)
        equilibria = equilibria_of(model, self.future.points, self._mixes, grid_size)
        pairs = zip(self.history.regions, equilibria, strict=True)
        return replace(self.history.pool(), regions=[replace(r, equilibria=e) for r, e in pairs])

    def rate_holding(self, stock_ratio: float) -> Floats:
        usual = stock_ratio == self.future.model.target
        pool = self._at_usual_target if usual else self._with_equilibria(stock_ratio, GRID)
        return np.asarray(pool.mean_rate([region.at_target[RATE] for region in pool.regions])[-1])

    def _by_region(self, rate: Floats) -> list[Floats]:
        return [
            rate / self.msy_rate * region.at_msy[RATE] for region in self._at_usual_target.regions
        ]

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        pool = self._at_usual_target
        points = [
            r.equilibrium_at(of_region)
            for r, of_region in zip(pool.regions, self._by_region(rate), strict=True)
        ]
        ratio = pool.share(pool.basis, [point[pool.basis] for point in points])
        return np.sum([point[YIELD] for point in points], axis=0), ratio

    def _fleet_rates(self, rate: Floats, is_rule: bool) -> list[Floats]:
        """Each region's rates by fleet, when the whole stock has this one."""
        rates: list[Floats] = [rate * pattern for pattern in self._pattern]
        if is_rule:
            pairs = zip(self._by_region(rate), self._mixes, strict=True)
            rates = [of_region * mix for of_region, mix in pairs]
        return [np.minimum(of_region, self.highest_rate) for of_region in rates]

    def start(
        self,
        copies: int = 1,
        recruitment: Floats | None = None,
        watched: tuple[int, int, Floats] | None = None,
    ) -> IntegratedStepper:
        multiples = np.ones(self.years) if recruitment is None else recruitment
        fleets = self._shares, self._fleet_rates
        return IntegratedStepper(self.future, *fleets, watched, copies, multiples)

    def next_index(self, region: int, s: int) -> float:
        """The first draw's prediction of an index for the next year, if the last rates go on."""
        stepper, past = self.start(), self.history
        stepper.open_year(0)
        stepper.fish(self.past.rate[-1], None)
        change = stepper.ended[region]["abundance"][s, 0] / past.regions[region].abundance[s, -1, 0]
        increase = past.values[past.model.regions[region].series.slots[s, stock.INCREASE], 0]
        return float(past.fitted(region, s)[-1, 0] * change * np.exp(increase))

    def _msy_rates(self, stepped: Stepper) -> Floats:
        assert isinstance(stepped, IntegratedStepper)
        rates = [region.at_msy[RATE] for region in self._at_usual_target.regions]
        return np.vstack([mean_by_size(rates, sizes) for sizes in stepped.vulnerable_t])


def operating_stock(result: Result, wanted: LoopRequest) -> OperatingStock:
    data: IntegratedData = result.inputs.data
    year = data.history.year
    indices = {
        observed.name: ((r, s, observed), year[observed.used])
        for r, s, observed in data.series()
        if observed.kind == stock.INDEX
    }
    r, s, observed = chosen_index(indices, wanted.index_name)
    projector = IntegratedProjector(result, wanted.years, Gear(wanted.current_years), wanted.draws)
    past, series = projector.history, projector.future.model.regions[r].series
    full_rate = projector.rate_holding(wanted.holds) if wanted.holds else projector.msy_rate
    fitted, log_sd = past.fitted(r, s), np.median(past.error_sd(r, s), axis=1)
    catch_t = np.median(projector.past.catch_t, axis=1)
    last_t = past.regions[r].abundance[s, -1] * projector.future.factors[r]
    return OperatingStock(
        year,
        np.array([float(f"{catch:.6g}") for catch in catch_t]),  # as typed, where it is known
        observed.against(log_sd, fitted),
        fitted[-1],
        1.0,
        past.values[series.slots[s, stock.INCREASE]],
        full_rate,
        functools.partial(projector.start, watched=(r, s, last_t)),
    )
