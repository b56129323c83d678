"""The parfile's sections about the fish."""

from typing import Any, Literal

from sra_desktop.core.settings import Number, Section, Text, Whole, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.priors import Prior

MAX_AGES = 150
LengthType = Literal["fork", "total"]


def years_setting(label: str, help: str, empty: str, **about: Any) -> Any:
    return setting(label, help, (), least=1, most=9999, empty=empty, more=True, **about)


# fmt: off
class Growth(Section):
    """A growth curve. For males or a region, whatever is left out is as under [biology]."""

    growth_k: Uncertain | None = setting(
        "Growth K", "How quickly length nears its limit, in the von Bertalanffy curve.", None,
        unit="per year", least=0.005, most=5)
    growth_linf_cm: Uncertain | None = setting(
        "Growth L∞", "The mean length of very old fish; or, if an old age is given, at that age.",
        None, unit="cm", least=1, most=3000)
    growth_t0: Uncertain | None = setting(
        "Growth t0", "The age at which the growth curve gives a length of zero.", None,
        unit="years", least=-50, most=50, empty="0")
    young_length_cm: Uncertain | None = setting(
        "Young length", "In place of t0: the mean length at the young age.", None,
        unit="cm", least=0, most=3000, empty="use t0", more=True)
    length_cv: Uncertain | None = setting(
        "CV of length at age", "The spread of lengths, as a share of their mean.", None,
        least=0.01, most=1, empty="0.1", more=True)
    length_sd_young_cm: Uncertain | None = setting(
        "SD of young lengths", "With the next, replaces the CV. The SD runs in a line from this, "
        "at the young length, to that, at L∞.", None,
        unit="cm", least=0.1, most=500, empty="use the CV", more=True)
    length_sd_old_cm: Uncertain | None = setting(
        "SD of old lengths", "See the SD of young lengths.", None,
        unit="cm", least=0.1, most=500, empty="use the CV", more=True)


class _Mortality(Section):
    natural_mortality: Uncertain | None = setting(
        "Natural mortality M", "The same at every age, and in every region. Give this, or the "
        "oldest age seen.", None, unit="per year", least=0.005, most=5)
    oldest_age_seen: Number | None = setting(
        "Oldest age seen", "If M is left out, it is lognormal with a median of 5.4 / this age and "
        "an SD of 0.31 (Hamel and Cope 2022).", None, unit="years", least=3, most=250)


class Biology(Growth, _Mortality):
    weight_kg_at_100cm: Number = setting(
        "Weight at 100 cm", "From the length-weight curve, even for fish that never grow so long.",
        unit="kg", least=0.01, most=1000)
    weight_exponent: Number = setting(
        "Weight exponent", "Weight grows as length to this power.", 3.0, least=1, most=5, more=True)
    max_age: Whole = setting(
        "Oldest age", "Older fish are pooled here.", unit="years", least=2, most=MAX_AGES)
    maturity_by_age: tuple[Number, ...] = setting(
        "Mature by age", "The share mature at ages 0, 1, 2 and on. The last holds for older fish.",
        (), least=0, most=1, empty="by length")
    maturity_length50_cm: Number | None = setting(
        "Length 50% mature", "With the next, in place of the table by age.", None,
        unit="cm", above=0)
    maturity_length95_cm: Number | None = setting(
        "Length 95% mature", "See the length 50% mature.", None, unit="cm", above=0)
    young_age: Number = setting(
        "Young age", "The age that the young length is of.", 0.0,
        unit="years", least=0, most=MAX_AGES, more=True)
    old_age: Number | None = setting(
        "Old age", "Makes L∞ the mean length at this age instead.", None,
        unit="years", above=0, most=1000, empty="none", more=True)
    lengths_at: Literal["time_of_year", "mid_year", "whole_ages"] = setting(
        "Lengths are taken at", "Time of year: spawners at the year's start and caught fish at "
        "mid-year. Otherwise both are at mid-year, or both at their whole age.", "time_of_year",
        more=True)
    fecundity_per_cm: Number | None = setting(
        "Rise in fecundity", "A female's eggs go as exp(this x length), not as her weight.", None,
        unit="per cm", least=0, most=0.3, empty="as weight", more=True)
    fecundity_exponent: Number | None = setting(
        "Fecundity exponent", "A female's eggs go as her length to this power.", None,
        least=0, most=10, empty="as weight", more=True)
    female_by_age: tuple[Number, ...] = setting(
        "Female by age", "For a fish that changes from male to female: the share female at ages 0, "
        "1, 2 and on. Maturity is then that of males, and egg production is mature males times "
        "females' eggs.", (), least=0, most=1, empty="no sex change", more=True)
    length_bin_cm: Number | None = setting(
        "Length bins", "The width of the model's own bins, which start from zero. Left out, they "
        "are chosen to fit those of the samples.", None,
        unit="cm", least=0.01, most=100, empty="automatic", more=True)
    length_type: LengthType | None = setting(
        "Lengths are", "The measure of every length here, and of length samples.", None,
        empty="not stated", more=True)
    total_length_slope: Number | None = setting(
        "Total length slope", "Total length = intercept + slope x fork length. It converts a "
        "legal length given in the other measure.", None, least=0.5, most=2, more=True)
    total_length_intercept_cm: Number = setting(
        "Total length intercept", "See the slope.", 0.0, unit="cm", least=-100, most=100, more=True)


class _Size(Section):
    unfished_recruits: Uncertain | None = setting(
        "Unfished recruits R0", "A range is level on the log scale. Left out, with the next, the "
        "unfished spawning biomass may be from half the largest catch to 300 times it.", None,
        unit="fish", least=1, most=1e15, empty="automatic")
    unfished_spawning_biomass_t: Uncertain | None = setting(
        "or unfished spawning biomass", "In place of R0. A range is level on the log scale.", None,
        unit="t", least=1e-3, most=1e12, empty="automatic", more=True)


class _Steepness(Section):
    steepness: Uncertain | None = setting(
        "Steepness h", "The share of unfished recruitment that a fifth of the eggs give. It is the "
        "same in every region.", None, above=0.2, most=1)


class Recruitment(_Size, _Steepness):
    sd: Uncertain = setting(
        "Recruitment SD", "The spread of the yearly anomalies, on the log scale. Zero means none.",
        Prior(0.5, 0.5), least=0, most=2)
    anomaly_years: tuple[Whole, ...] = years_setting(
        "Years with anomalies", "The first and last, by the year in which the fish recruit.", "all")
    bias_correction: Literal["automatic", "full", "none"] = setting(
        "Bias correction", "Full takes half the SD squared off log recruitment in the years with "
        "anomalies. Automatic does too under MCMC, but in a best fit only as far as the data "
        "tell of each anomaly.", "automatic", more=True)
    autocorrelation: Number = setting(
        "Autocorrelation", "How much of a year's anomaly carries over to the next.", 0.0,
        above=-1, below=1, more=True)
    age: Whole = setting(
        "Age at recruitment", "Fish enter the model at this age, with no deaths before it.", 0,
        unit="years", least=0, most=30, more=True)
    covariate_effect: Uncertain | None = setting(
        "Effect of the covariate", "On log recruitment, for each SD of a column of the datafile, "
        "such as river flow.", None, least=-3, most=3, empty="no covariate", more=True)
    covariate_column: Text | None = setting(
        "Its column", "The covariate's heading in the datafile.", None,
        empty="covariate", more=True)
    covariate_lag_years: Whole | None = setting(
        "Its lag", "How many years before fish recruit the covariate acts on them.", None,
        unit="years", least=0, most=30, empty="to their birth", more=True)


class _Named(Section):
    name: Text = setting("Name", "The region, as fleets refer to it.")


class RegionSettings(Growth, _Size, _Named):
    pass
# fmt: on
