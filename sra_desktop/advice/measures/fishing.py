"""A stock's years under a package of measures: who hooks, keeps and kills which fish.

Each sector in each fleet hooks legal fish and illegal ones, by class. It keeps the legal fish that
it does not release by choice or for a bag limit. Every released fish may die.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.advice.projections.projections import Projections
from sra_desktop.core.advice import ClassProjector, Fishers
from sra_desktop.core.measure_settings import Measure
from sra_desktop.engine.arrays import Floats

GEAR = ("min_length_cm", "max_length_cm", "mesh_cm")
CAP_ROUNDS = 4  # one is exact where fishing is a pulse
TINY = 1e-300
Measures = Sequence[Measure]
Hooked = Callable[[int, float, float, float | None], Floats]  # as in `ClassProjector`


def binds(measure: Measure, fishers: Fishers) -> bool:
    return (measure.sector or fishers.sector).strip().lower() == fishers.sector.strip().lower()


def share_over(bags: Floats, limit: Floats) -> Floats:
    """The share of kept fish above a limit: the sum of anglers x max(0, kept - limit), over all.

    `bags` are the angler-days that kept 0, 1, 2 and more fish.
    """
    kept = np.arange(len(bags))
    over = np.maximum(kept - kept[:, None], 0) @ bags
    return np.asarray(np.interp(limit, kept, over / over[0]))


def _effort(measure: Measure, projector: ClassProjector) -> Floats:
    """The effort that is left, over today's, by class."""
    lost = (measure.closed_share or 0) * (1 - measure.effort_moved)
    left = np.full((1, 1), (1 - lost) * (1 - (measure.effort_cut or 0)))
    if measure.closed_months and projector.seasons:
        month, effort = projector.seasons
        is_closed = np.isin(np.arange(1, 13), measure.closed_months)
        moved = measure.effort_moved * effort[is_closed].sum() / max(effort[~is_closed].sum(), TINY)
        left = left * np.where(is_closed, 0, 1 + moved)[month, None]
    return np.asarray(1 + measure.compliance * (left - 1))


def _totals(schedules: Floats, fish: Floats) -> Floats:
    """The sum over classes of each schedule times the fish, by draw."""
    if schedules.shape[-1] == 1:
        return np.asarray(schedules[..., 0] @ fish)
    return np.asarray(np.einsum("...cd,cd->...d", schedules, fish))


def _by_class(schedules: Floats, weights: Floats) -> Floats:
    """The sum of the schedules times their weights, by class and draw."""
    if schedules.shape[-1] == 1:
        return np.asarray(np.tensordot(schedules[..., 0], weights, ([0, 1], [0, 1])))
    return np.asarray(np.einsum("pkcd,pkd->cd", schedules, weights))


class _Bound:
    """One sector in one fleet, under the measures that bind it."""

    def __init__(
        self, projector: ClassProjector, hooked: Hooked, who: Fishers, measures: Measures
    ) -> None:
        self.who = who
        measures = [measure for measure in measures if binds(measure, who)]
        geared = [m for m in measures if any(getattr(m, name) is not None for name in GEAR)]
        today: list[Any] = [who.min_cm, who.max_cm, who.mesh_cm]
        low, high, mesh = (
            next((getattr(m, name) for m in geared[::-1] if getattr(m, name) is not None), usual)
            for name, usual in zip(GEAR, today, strict=True)
        )
        obeying = min((measure.compliance for measure in geared), default=1.0)
        self.legal_today = hooked(who.fleet, who.min_cm, who.max_cm, who.mesh_cm)
        self.legal = obeying * hooked(who.fleet, low, high, mesh) + (1 - obeying) * self.legal_today
        every = obeying * hooked(who.fleet, who.smallest_cm, 0.0, mesh)
        every += (1 - obeying) * hooked(who.fleet, who.smallest_cm, 0.0, who.mesh_cm)
        # By legal and illegal, fish and tonnes, class, and draw.
        self.schedules = np.array([self.legal, np.maximum(every - self.legal, 0)])
        for measure in measures:
            self.schedules = self.schedules * _effort(measure, projector)
        limits = (m for m in measures if m.bag_limit is not None and who.bags is not None)
        self.bag = min(limits, key=lambda measure: measure.bag_limit or 0, default=None)

    def weights(self, fish: Floats, fish_today: Floats) -> Floats:
        """The legal fish kept, the legal fish killed, and the illegal fish killed, by draw.

        Bags grow in proportion to the legal fish that there are to hook.
        """
        who, fished_on = self.who, self.bag.keep_fishing if self.bag else 0.0
        over: Floats = np.zeros(fish.shape[-1])
        if self.bag and who.bags is not None:
            fullness = _totals(self.legal[0], fish) / _totals(self.legal_today[0], fish_today)
            limit = (self.bag.bag_limit or 0) / np.maximum(fullness, 1e-12)
            over = self.bag.compliance * share_over(who.bags, limit)
        dying, hooks = who.release_mortality or 0.0, 1 / (1 - who.released_share)
        released = hooks - 1 + over * fished_on
        killed = (1 - over) * (1 + who.dead_discards) + dying * released
        return np.multiply(who.share, [1 - over, killed, np.full_like(over, dying * hooks)])


class PackagePaths(NamedTuple):
    """A stock under a package, from the first year of advice."""

    stock_ratio: Floats  # by year and draw
    catch_t: Floats  # kept
    first_exposed: Floats  # the fish that the first year's fishing acts on, by class and draw
    first_t: Floats  # its mean tonnes, by sector in fleet: kept, and then killed
    f_over_m: list[Floats | None]  # by year, where the model judges by it


def fish_under(
    projections: Projections, hooked: Hooked, measures: Measures, exposed_today: Floats | None
) -> PackagePaths:
    """Project today's effort under these measures.

    The first year's tonnes are of the fish that are `exposed_today`, so that a cut in them is the
    cut in fishing mortality.
    """
    projector = projections.usual
    assert isinstance(projector, ClassProjector)
    parts = [_Bound(projector, hooked, who, measures) for who in projector.fishers]
    numbers, tonnes = np.array([part.schedules for part in parts]).transpose(2, 0, 1, 3, 4).copy()
    capping = (measure for measure in measures if measure.catch_cap_t is not None)
    caps = [(cap, np.array([binds(cap, part.who) for part in parts])) for cap in capping]
    stepper, interim_t = projector.start_by_class(), projections.interim_t
    no_deaths = np.zeros((numbers.shape[2], len(projections.current_rate)))
    ratios, catches, f_over_m = list[Floats](), list[Floats](), []

    def kept_t(weights: Floats, exposed: Floats) -> Floats:
        return np.asarray(weights[:, 0] * _totals(tonnes[:, 0], exposed))

    for year in range(len(interim_t) + len(projections.year)):
        ratio = np.ravel(stepper.open_year(year))
        fish = stepper.exposed(no_deaths, False) if any(p.bag for p in parts) else no_deaths
        if not year:
            fish_today = fish.copy()
        if year < len(interim_t):
            stepper.take(np.full((1, len(ratio)), interim_t[year]))
            continue
        weights = projections.current_rate * np.array([p.weights(fish, fish_today) for p in parts])
        for measure, bound in caps:
            uncapped, effort = weights[bound], np.ones(len(ratio))
            for step in range(CAP_ROUNDS):
                tried = stepper.exposed(_by_class(numbers, weights[:, 1:]), False)
                taken_t = kept_t(weights, tried)[bound].sum(axis=0)
                if not step:
                    excess_t = np.maximum(taken_t - (measure.catch_cap_t or 0), 0)
                    allowed_t = taken_t - measure.compliance * excess_t
                effort = np.minimum(effort * allowed_t / (taken_t + TINY), 1)
                weights[bound] = uncapped * effort
        dead = _by_class(numbers, weights[:, 1:])
        exposed = stepper.exposed(dead, True)
        f_over_m.append(projector.f_over_m(dead, exposed))
        if not ratios:
            hooked_t = _totals(tonnes, exposed if exposed_today is None else exposed_today)
            kept, killed = weights[:, 0] * hooked_t[:, 0], (weights[:, 1:] * hooked_t).sum(axis=1)
            first_t = projections.counted(np.array([kept, killed])).mean(axis=-1).T
            first = exposed, first_t
        ratios.append(ratio)
        catches.append(kept_t(weights, exposed).sum(axis=0))
    return PackagePaths(np.array(ratios), np.array(catches), *first, f_over_m)
