"""A result, ready to go on under any policy.

Under a catch or a plain rate the fleets, and so the regions, keep their current shares. A rule is
followed by each region on its own: by its own stock ratio, and in proportion to its own Fmsy.
"""

import functools
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.intervals import evenly
from sra_desktop.core.advice import Control, Gear, Paths
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.equilibrium import RATE, YIELD
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import Outcomes, Pool, equilibria_of, outcomes_of
from sra_desktop.engine.integrated.projection import Future, with_projection_gears
from sra_desktop.models.integrated.gears import kept_share
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.stored import CURVE_POINTS, model_of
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
                cure = "Give the share of released fish that die, from 0 to 1."
                raise InputError("a legal length needs it", cure, key=("release_mortality",))
            limit = {"legal_length_cm": gear.legal_length_cm}
            limited = (fleet.model_copy(update=limit) for fleet in fleets)
            keep = np.array([kept_share(inputs.settings, f, region.biology) for f in limited])
        regions.append(with_projection_gears(region, keep, gear.release_mortality))
    return replace(model, regions=tuple(regions))


def _given_shares(inputs: IntegratedInputs, shares: tuple[float, ...]) -> list[Floats]:
    """The given shares of the catch, by region and fleet."""
    fleets = inputs.settings.fleets
    fishing = [i for i, fleet in enumerate(fleets) if not fleet.survey]
    if len(shares) != len(fishing):
        cure = (
            f"Give one for each of {listed((fleets[i].name for i in fishing), 12)}, in that order."
        )
        raise InputError(f"there are {len(shares)} of them", cure, key=("fleet_shares",))
    by_fleet = np.zeros(len(fleets))
    by_fleet[fishing] = shares
    return [by_fleet[named.fleets] for named in inputs.data.regions]


def _paths(pool: Pool, years: slice) -> Paths:
    parts = pool.stock_ratio, pool.harvest_ratio, pool.rate, pool.total("landed_t")
    return Paths(*(part[years] for part in parts))


class IntegratedProjector:
    """Given `most`, only so many draws go on, each to the future that it has among them all."""

    def __init__(self, result: Result, years: int, gear: Gear, most: int | None = None) -> None:
        inputs: IntegratedInputs = result.inputs
        model, points = (
            _with_gear(inputs, model_of(result), gear),
            np.array(result.arrays["points"]),
        )
        rng = np.random.default_rng([result.seed, 0, 5])
        normals = rng.standard_normal((years, len(model.regions), points.shape[1])).swapaxes(0, 1)
        if most:
            places = evenly(points.shape[1], most)
            points, normals = points[:, places], normals[..., places]
        corrected = bool(result.draws) and inputs.settings.recruitment.bias_correction != "none"
        if not result.draws:  # a best fit is projected with mean recruitment
            normals = np.zeros_like(normals)
        self.future = Future(model, points, normals, float(corrected))
        self.history = outcomes_of(model, points)
        self.past = _paths(self.history.pool(), slice(None))
        self.highest_rate = model.regions[0].years.max_rate
        first, last = np.array(gear.current_years) - inputs.data.history.year[0]
        given = _given_shares(inputs, gear.fleet_shares) if gear.fleet_shares else None
        self._pattern, self.shares = self._fleets_today(slice(first, last + 1), given)
        self._mixes = [
            np.where(pattern.any(axis=0), pattern / (pattern.sum(axis=0) + TINY), region.mix)
            for pattern, region in zip(self._pattern, self.history.regions, strict=True)
        ]

    def _fleets_today(
        self, today: slice, shares: list[Floats] | None
    ) -> tuple[list[Floats], list[Floats]]:
        """Each fleet's rate when the whole stock's is 1, and its share of the catch, by region."""
        regions, pool = self.history.regions, self.history.pool()
        if shares is None and not self.past.rate[today].any():
            shares = [(r.mix * r.available_t[-1]).mean(axis=1) for r in regions]
        if shares is None:
            rates, overall_rate = (
                [r.rate[today].mean(axis=0) for r in regions],
                self.past.rate[today].mean(axis=0),
            )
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

    @functools.cached_property
    def _at_usual_target(self) -> Pool:
        return self._with_equilibria(self.future.model.target, CURVE_POINTS)

    @property
    def msy_rate(self) -> Floats:
        return np.asarray(self._at_usual_target.msy_rate[-1])

    def rate_holding(self, stock_ratio: float) -> Floats:
        usual = stock_ratio == self.future.model.target
        pool = self._at_usual_target if usual else self._with_equilibria(stock_ratio, 3)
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

    def under_a_rule(self, rate: Floats) -> list[Floats]:
        """Each region's rates by fleet, when a rule gives the whole stock this one."""
        pairs = zip(self._by_region(rate), self._mixes, strict=True)
        return [of_region[..., None, :] * mix for of_region, mix in pairs]

    def outcomes(self, control: Control) -> Outcomes:
        if control.rate is None:
            assert control.catch_t is not None
            return self.future.under_catches([np.outer(control.catch_t, s) for s in self.shares])
        rate = np.broadcast_to(control.rate, self.future.normals.shape[1:])
        rates: list[Floats] = [rate[:, None] * pattern for pattern in self._pattern]
        if control.full_from > 0:
            rates = self.under_a_rule(rate)
        rates = [np.minimum(of_region, self.highest_rate) for of_region in rates]
        return self.future.under_rates(rates, (control.closed_below, control.full_from))

    def project(self, control: Control) -> Paths:
        pairs = zip(self.outcomes(control).regions, self._at_usual_target.regions, strict=True)
        regions = [replace(region, equilibria=usual.equilibria) for region, usual in pairs]
        return _paths(
            replace(self._at_usual_target, regions=regions), slice(self.future.model.history, None)
        )
