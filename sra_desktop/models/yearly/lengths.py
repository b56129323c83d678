"""SPR from lengths alone, for the length-only model and as a second line of evidence in the SRA."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sra_desktop.core.inputs import Sheet
from sra_desktop.core.settings import Number, Section, Whole, setting
from sra_desktop.datafile.samples import read_counts
from sra_desktop.engine import biology as curves
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.length_spr import CLASSES, LONGEST, Fish, Stock, sampled_stocks
from sra_desktop.engine.model_error import model_errors
from sra_desktop.engine.priors import Prior
from sra_desktop.models.yearly.priors import lognormal
from sra_desktop.models.yearly.settings import SimpleBiology
from sra_desktop.util.formatting import percent

FEWEST_FISH, FEW_FISH, MOST_BINS = 50, 200, 25
LEAST_MATURE = 0.01  # of the fish
F_OVER_M, SPREAD = lognormal(1.0, 1.2, 3.5), lognormal(0.2, 0.7, 3)
AT_LINF = {"unknown": Prior(0.1, 1.9), "none": Prior(1, 1), "likely": Prior(0.05, 0.8)}


# fmt: off
class LengthFit(Section):
    last_years: Whole = setting(
        "Years pooled", "Up to the latest that has fish; more, if they hold under 50.", 5,
        least=1, most=1000)
    dome: Literal["unknown", "none", "likely"] = setting(
        "Large fish escape", "If the gear misses large fish, the stock looks worse than it is. "
        "Unknown gives that even odds.", "unknown", labels=("I don't know", "No", "Likely"))
    linf_log_sd: Number = setting(
        "Doubt in L∞", "An SD on the log scale.", 0.05, least=0.001, most=0.15, more=True)
    m_over_k_log_sd: Number = setting(
        "Doubt in M / K", "The same, beyond any doubt in M.", 0.15, least=0.001, most=1, more=True)
    most_fish: Number = setting(
        "Most independent fish", "Fish caught together are alike, so a sample counts for no more.",
        150.0, least=10, most=2000, more=True)
    model_error: Number = setting(
        "Model error", "How far real stocks lie from this method's answer: an SD on the log odds "
        "of SPR, and on the log of F / M.", 1.4, least=0, most=3, more=True)
# fmt: on


@dataclass(frozen=True, eq=False)
class Lengths:
    """The pooled sample, and what is assumed in fitting it."""

    year: Integers
    lower_cm: Floats  # of bins of one width; the first and last also hold the tails
    count: Floats
    fish: Fish
    priors: list[Prior]  # in the order of a Stock
    options: LengthFit

    def sampled(self, seed: int) -> tuple[Stock, float]:
        count = self.count * min(self.options.most_fish / self.count.sum(), 1)
        rng = np.random.default_rng([seed, 12])
        return sampled_stocks(self.fish, self.priors, self.lower_cm[1:], count, rng)

    def errors(self, stock: Stock) -> Floats:
        """The model's own error in each draw, as a factor on the odds of SPR."""
        return np.exp(model_errors(self.options.model_error, len(stock.f_over_m)))

    def with_error(self, stock: Stock, spr: Floats) -> Floats:
        """These SPRs, by draw, with the model's own error."""
        odds = self.errors(stock)
        return np.asarray(spr * odds / (1 - spr + spr * odds))

    def spr(self, stock: Stock) -> Floats:
        selected = stock.selectivity(self.fish.length_cm)
        return self.with_error(stock, self.fish.per_recruit(stock, selected)[0])


def _fish(biology: SimpleBiology) -> Fish:
    linf = biology.growth_linf_cm
    edge_cm = np.linspace(0, LONGEST * linf, CLASSES + 1)
    length = (edge_cm[1:] + edge_cm[:-1]) / 2
    weight = (length / linf) ** biology.weight_exponent
    age = biology.growth_t0 - np.log(np.maximum(1 - length / linf, 1e-9)) / biology.growth_k
    mature = biology.ogive(age, length)
    at_maturity = (biology.maturity_length_cm / linf) ** biology.weight_exponent
    eggs = np.maximum(weight - at_maturity, 0) if mature is None else weight * mature
    at_age_1 = curves.length_at_age(np.ones(1), *biology.growth)
    mortality = linf / np.maximum(length, at_age_1) if biology.lorenzen else np.ones(CLASSES)
    return Fish(edge_cm, weight, eggs, mortality)


def _refuse_unfit(sheet: Sheet, length_cm: Floats, count: Floats, biology: SimpleBiology) -> None:
    linf, mature_cm = biology.growth_linf_cm, biology.maturity_length_cm
    if count.sum() < FEWEST_FISH:
        cure = f"Give at least {FEWEST_FISH}, and {FEW_FISH} or more if you can, as counts of fish."
        raise sheet.error(f"there are only {count.sum():.0f} fish, which is too few", cure)
    cure = "Check that the lengths and L∞ are both in cm, and of this species."
    if (share := count[length_cm > linf].sum() / count.sum()) > 0.5:
        raise sheet.error(f"{percent(share)} of the fish are longer than L∞, {linf:g} cm", cure)
    if (longest := length_cm[count > 0].max()) < 0.3 * linf:
        raise sheet.error(f"no fish is over {longest:g} cm, where L∞ is {linf:g} cm", cure)
    if longest > 2 * linf:
        raise sheet.error(
            f"a fish of about {longest:g} cm is over twice L∞", "Correct or remove it."
        )
    if np.count_nonzero(count) < 4:
        raise sheet.error("the fish are in under four length bins", "Give finer bins.")
    if count[length_cm + np.diff(length_cm).min() > mature_cm].sum() < LEAST_MATURE * count.sum():
        problem = f"hardly a fish has reached maturity, at {mature_cm:.3g} cm"
        raise sheet.error(problem, f"{cure} If they are, lengths cannot say what became of adults.")


def lengths_of(
    sheet: Sheet, biology: SimpleBiology, mortality: Floats, options: LengthFit
) -> tuple[Lengths, tuple[str, ...]]:
    """A table of lengths, ready to fit, and notices. `mortality` is equally likely values of M."""
    counts, linf = read_counts(sheet, "length_cm"), biology.growth_linf_cm
    if counts.shares_of:
        raise sheet.error("these are shares, and not fish", "Give the counts, or the sample size.")
    latest = np.flatnonzero(counts.count.sum(axis=1))[::-1]
    enough = 1 + np.searchsorted(counts.count[latest].sum(axis=1).cumsum(), FEWEST_FISH)
    recent = np.count_nonzero(counts.year[latest] > counts.year[latest[:1]] - options.last_years)
    pooled = latest[: max(int(recent), enough)][::-1]
    count = counts.count[pooled].sum(axis=0)
    _refuse_unfit(sheet, counts.bin, count, biology)
    held = slice(*np.flatnonzero(count)[[0, -1]] + [0, 1])
    length_cm, finest = counts.bin[held], np.diff(counts.bin).min()
    width = finest * np.ceil(np.ptp(length_cm) / finest / MOST_BINS)
    # An empty bin at each end says that no fish was shorter, or longer unless the last is open.
    count = np.bincount(((length_cm - length_cm[0]) / width + 1 + 1e-6).astype(int), count[held])
    if held.stop < len(counts.bin) and not counts.has_plus_group:
        count = np.append(count, 0)
    logs = np.log(mortality / biology.growth_k)
    priors = [
        F_OVER_M,
        Prior(0.05 * linf, 1.1 * linf),
        SPREAD,
        lognormal(linf, options.linf_log_sd, 3),
        lognormal(np.exp(logs.mean()), np.hypot(logs.std(), options.m_over_k_log_sd), 3),
        lognormal(float(np.clip(biology.length_cv, 0.03, 0.2)), 0.25, 2.5),
        AT_LINF[options.dome],
    ]
    lower_cm = length_cm[0] + width * (np.arange(len(count)) - 1)
    lengths = Lengths(counts.year[pooled], lower_cm, count, _fish(biology), priors, options)
    return lengths, (
        *counts.notices,
        *[f"The fit uses bins of {width:g} cm."] * int(width > finest),
    )
