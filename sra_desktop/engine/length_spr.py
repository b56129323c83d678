"""Length-based spawning potential ratio (LBSPR), with growth-type groups (Hordyk et al. 2016).

Each group has its own Linf, so fishing thins out the fast growers. In equilibrium, the share of a
group that grows through a length class is ((Linf - upper) / (Linf - lower)) ^ (Z / K), where
Z = M + F x selectivity. Arrays are by draw, and then by length class.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Rng
from sra_desktop.engine.biology import logistic
from sra_desktop.engine.inference.importance import adapted_sample
from sra_desktop.engine.priors import Prior

CLASSES, LONGEST = 70, 1.5  # of Linf
GROUPS = np.linspace(-2.4, 2.4, 9)  # each one's Linf, in SDs from the mean
STRAY_SHARE = 1e-3  # of the fish, which may be of any length


class Stock(NamedTuple):
    """The parameters, each by draw."""

    f_over_m: Floats
    length50_cm: Floats
    spread: Floats  # from 50% to 95% selected, as a share of the former
    linf_cm: Floats
    m_over_k: Floats
    linf_cv: Floats  # between fish
    at_linf: Floats  # the selectivity there; from 1 up there is no dome

    def selectivity(self, length_cm: Floats) -> Floats:
        half, linf, at_linf = (p[:, None] for p in (self.length50_cm, self.linf_cm, self.at_linf))
        most = half * (1 + self.spread[:, None])
        past_peak = np.maximum(length_cm - most, 0) / np.maximum(linf - most, 0.2 * linf)
        return np.asarray(logistic(length_cm, half, most) * np.minimum(at_linf, 1) ** past_peak**2)


@dataclass(frozen=True, eq=False)
class Fish:
    """The schedules by length class, whose edges run evenly from zero."""

    edge_cm: Floats
    weight: Floats
    eggs: Floats
    mortality: Floats  # as a multiple of M

    @property
    def length_cm(self) -> Floats:
        return (self.edge_cm[1:] + self.edge_cm[:-1]) / 2

    def numbers(self, stock: Stock, fishing: Floats | float) -> Floats:
        """The standing numbers per recruit, times M, under this F / M by class."""
        linf = stock.linf_cm[:, None] * (1 + stock.linf_cv[:, None] * GROUPS)
        to_grow = np.log(np.maximum(linf[..., None] - self.edge_cm, 1e-30))
        deaths = np.broadcast_to(self.mortality + fishing, (len(linf), CLASSES))
        lost = (stock.m_over_k[:, None] * deaths)[:, None] * np.diff(to_grow)
        shares = np.exp(-(GROUPS**2) / 2)
        alive = shares / shares.sum() @ np.exp(np.maximum(lost.cumsum(axis=-1), -60))
        return np.asarray(-np.diff(alive, prepend=1) / deaths)

    def per_recruit(self, stock: Stock, selected: Floats) -> tuple[Floats, Floats]:
        """The SPR, and the yield per recruit in the unit of `weight`."""
        fishing = stock.f_over_m[:, None] * selected
        numbers = self.numbers(stock, fishing)
        unfished = self.numbers(stock, 0.0) @ self.eggs
        return numbers @ self.eggs / (unfished + 1e-300), (fishing * numbers) @ self.weight

    def shares(self, stock: Stock, inner_cm: Floats) -> Floats:
        """The catch's share in each bin, between these edges and beyond either end."""
        selected = stock.selectivity(self.length_cm)
        caught = selected * self.numbers(stock, stock.f_over_m[:, None] * selected) + 1e-300
        below = ((inner_cm[:, None] - self.edge_cm[:-1]) / self.edge_cm[1]).clip(0, 1)
        shares = np.diff(caught @ below.T / caught.sum(axis=1)[:, None], prepend=0, append=1)
        return np.asarray((shares + STRAY_SHARE / shares.shape[1]) / (1 + STRAY_SHARE))


def sampled_stocks(
    fish: Fish, priors: list[Prior], inner_cm: Floats, count: Floats, rng: Rng
) -> tuple[Stock, float]:
    """Draws of the posterior under a multinomial of these counts, and their effective number."""
    from scipy.special import ndtr

    def stock_of(normals: Floats) -> Stock:
        return Stock._make(p.quantile(ndtr(z)) for p, z in zip(priors, normals, strict=True))

    def log_likelihood(normals: Floats) -> Floats:
        return np.asarray(np.log(fish.shares(stock_of(normals), inner_cm)) @ count)

    normals, ess = adapted_sample(log_likelihood, len(priors), rng)
    return stock_of(normals), ess
