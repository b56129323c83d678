"""The SRA's parfile."""

from typing import Any, Literal

from sra_desktop.core.advice_settings import Checks, Compare, Projection, Report, advice_section
from sra_desktop.core.evaluation_settings import Evaluation
from sra_desktop.core.policy import StatusSettings
from sra_desktop.core.settings import (
    Flag,
    Number,
    RunSettings,
    Section,
    Text,
    Whole,
    setting,
)
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.priors import Prior
from sra_desktop.models.doubts import Settled
from sra_desktop.models.sra.data_settings import DataSettings
from sra_desktop.models.sra.sample_settings import SampleFiles
from sra_desktop.models.yearly_tables import Counted, IndexKind

MAX_AGES = 200
MAX_INDICES = 100
LengthType = Literal["fork", "total"]


def _year(label: str, help: str, **about: Any) -> Any:
    return setting(label, help, about.pop("default", None), least=1, most=9999, **about)


# fmt: off
class Biology(Section):
    growth_k: Number = setting(
        "Growth K", "How quickly length nears its limit, in the von Bertalanffy curve.",
        unit="per year", least=0.005, most=5, original="growth von B K")
    growth_linf_cm: Number = setting(
        "Growth L∞", "The mean length of very old fish.",
        unit="cm", least=1, most=3000, original="growth infinity (cm)")
    growth_t0: Number = setting(
        "Growth t0", "The age at which the growth curve gives a length of zero.", 0.0,
        unit="years", least=-50, most=50, original="growth tzero")
    weight_kg_at_100cm: Number = setting(
        "Weight at 100 cm", "From the length-weight curve, even for fish that never grow so long.",
        unit="kg", least=0.01, most=1000, original="wt (kg) at 100 cm")
    maturity_length_cm: Number = setting(
        "Length at maturity", "Eggs are in proportion to weight above the weight at this length.",
        unit="cm", least=0, original="length maturity (cm)")
    weight_exponent: Number = setting(
        "Weight exponent", "Weight grows as length to this power.", 3.0,
        least=1, most=5, more=True)
    length_cv: Number = setting(
        "CV of length at age", "The spread of lengths, for legal sizes and length samples.", 0.09,
        least=0.001, most=1, original="CV length age", more=True)
    lorenzen: Flag = setting(
        "Lorenzen survival", "Small fish survive less well: S to the power L∞ / length.", False,
        more=True)
    max_age: Whole | None = setting(
        "Oldest age", "Older fish are pooled here. Left out, it is the age at 99% of L∞, and at "
        "least 5 years past maturity and full vulnerability.", None,
        unit="years", least=2, most=MAX_AGES, empty="automatic", more=True)
    spawning_age: Whole | None = setting(
        "First age of spawners", "Spawning biomass is the weight of fish from this age up. Left "
        "out, it is the first age past the length at maturity.", None,
        unit="years", least=1, empty="automatic", original="Age at maturity (for SSB)", more=True)
    length_type: LengthType | None = setting(
        "Lengths are", "The measure of every length here, and of length samples.", None,
        empty="not stated", more=True)
    total_length_slope: Number | None = setting(
        "Total length slope", "Total length = intercept + slope x fork length. It converts a "
        "legal length given in the other measure.", None, least=0.5, most=2, more=True)
    total_length_intercept_cm: Number = setting(
        "Total length intercept", "See the slope.", 0.0, unit="cm", least=-100, most=100, more=True)


class Gear(Section):
    """What a change of vulnerability can change. What it leaves out stays as it was."""

    age50: Number | None = setting(
        "Age 50% caught", "The age at which fish are half as likely to be caught as older ones.",
        None, unit="years", least=-50, most=MAX_AGES)
    age95: Number | None = setting(
        "Age 95% caught", "The age at which fish are 95% as likely to be caught as older ones.",
        None, unit="years", least=-50, most=MAX_AGES)
    legal_length_cm: Number | None = setting(
        "Legal length", "Shorter fish are released. Zero means no limit.", None,
        unit="cm", least=0, empty="none", original="Legal length")
    release_mortality: Number | None = setting(
        "Release mortality", "The share of released fish that die. A legal length needs it.", None,
        least=0, most=1)
    length50_cm: Number | None = setting(
        "Length 50% caught", "With the next, replaces the two ages. It is applied to the mean "
        "length at each age.", None, unit="cm", above=0, more=True)
    length95_cm: Number | None = setting(
        "Length 95% caught", "See the length 50% caught.", None, unit="cm", above=0, more=True)
    by_age: tuple[Number, ...] | None = setting(
        "Table by age", "Vulnerability at ages 1, 2, 3 and on, in place of a curve. The last value "
        "holds for older fish.", None, least=0, most=1, more=True)
    decline_age: Number | None = setting(
        "Decline from age", "Beyond this age vulnerability falls, making a dome.", None,
        unit="years", least=0, most=MAX_AGES, empty="0", more=True)
    decline_rate: Number | None = setting(
        "Rate of decline", "How fast vulnerability falls with age. Zero means no dome.", None,
        unit="per year", least=0, most=5, empty="0", more=True)


class _Dated(Section):
    from_year: Whole = _year("From year", "The first year of the change.", default=...)


class GearChange(Gear, _Dated):
    pass


class Vulnerability(Gear):
    legal_length_type: LengthType | None = setting(
        "Legal length is", "Its measure, if that differs from the other lengths.", None,
        empty="as other lengths", more=True)
    changes: tuple[GearChange, ...] = setting(
        "Changes", "Later gear or size limits. MSY and Umsy are those of the last year's.", (),
        more=True)


class Recruitment(Section):
    sd: Number = setting(
        "Recruitment SD", "The spread of the yearly recruitment anomalies, on the log scale.", 0.5,
        least=0, most=2)
    autocorrelation: Number = setting(
        "Autocorrelation", "How much of a year's anomaly carries over to the next.", 0.0,
        above=-1, below=1, original="Recruitment autocorrelation rho")
    use_historical_anomalies: Flag = setting(
        "Use historical anomalies", "Centre each year's anomaly on the datafile's anomaly column, "
        "by the year in which the fish are aged 1.", False,
        original="Use historical anomaly estimates", more=True)
    covariate_effect: Number | None = setting(
        "Effect of the covariate", "On log recruitment, for each SD of the datafile's covariate "
        "column, such as river flow. With an SD below, it is the mean of a normal prior.", None,
        least=-3, most=3, empty="no covariate", more=True)
    covariate_effect_sd: Number = setting(
        "SD of that effect", "Above zero, the effect is estimated. 0.5 about a mean of zero lets "
        "the data speak.", 0.0, least=0, most=2, more=True)
    covariate_lag_years: Whole = setting(
        "Lag of the covariate", "How many years before fish are aged 1 it acts on them. "
        "1 is the year of their birth.", 1, unit="years", least=0, most=10, more=True)
    individual_survival: Flag = setting(
        "Individual survival", "Each fish of a small cohort lives or dies by chance. It serves "
        "priors, SIR and projections, but not the history under MCMC or a best fit.", False,
        original="Sample individual survival for N < 1000", more=True)
    individual_survival_below: Whole = setting(
        "Small cohorts are below", "For individual survival.", 1000,
        unit="fish", least=1, most=1000, more=True)


class Priors(Section):
    natural_mortality: Uncertain | None = setting(
        "Natural mortality M", "Give this, the oldest age seen, or survival.", None,
        unit="per year", least=0.005, most=4.6)
    oldest_age_seen: Number | None = setting(
        "Oldest age seen", "In place of M, which is then lognormal with a median of 5.4 / this age "
        "and an SD of 0.31 (Hamel and Cope 2022).", None, unit="years", least=3, most=250)
    msy_t: Uncertain | None = setting(
        "MSY", "The maximum sustainable yield.", None,
        unit="t", least=1e-6, most=1e12, original="MSY min, MSY max")
    umsy: Uncertain | None = setting(
        "Umsy", "The share of the vulnerable biomass taken each year to give MSY.", None,
        least=0.001, below=1, original="Umsy min, Umsy max", more=True)
    steepness: Uncertain | None = setting(
        "Steepness", "In place of Umsy: the share of unfished recruitment that a fifth of the "
        "unfished eggs gives.", None, above=0.2, below=1)
    survival: Uncertain | None = setting(
        "Survival", "In place of M: the share of fish that survive a year unfished, exp(-M).", None,
        least=0.01, most=0.995, original="S min, S max", more=True)
    initial_harvest_rate: Uncertain = setting(
        "Earlier harvest rate", "The stock starts in equilibrium with it. Zero is unfished.",
        Prior(0.0, 0.0), least=0, below=1, more=True)
    depletion: Uncertain | None = setting(
        "Depletion", "The stock as a share of unfished, before any data are fitted. A stock with "
        "only catches needs it. A range is level, so [0, 1] favours no status.", None,
        least=0, most=2, empty="as MSY implies", more=True)
    depletion_year: Whole | None = _year(
        "Its year", "The year at whose start that depletion holds.", empty="the last", more=True)
    max_compensation: Number = setting(
        "Highest compensation ratio", "An MSY and Umsy that need more are impossible. This is a "
        "prior bound like any other.", 100.0, above=1, most=10_000, more=True)


class Deterministic(Section):
    unfished_recruits: Uncertain | None = setting(
        "Unfished recruits R0", "With the compensation ratio, replaces MSY and Umsy in the "
        "deterministic method.", None, unit="fish", least=1, most=1e15, original="R0")
    compensation_ratio: Uncertain | None = setting(
        "Compensation ratio", "How many times better eggs survive in a very small stock than in an "
        "unfished one.", None, above=1)
    survival: Uncertain | None = setting(
        "Survival", "Replaces the prior on survival in the deterministic method.", None,
        least=0.01, most=0.995, empty="as the prior")


class IndexSettings(Section):
    column: Text = setting("Column", "The index's heading in the datafile.")
    kind: IndexKind = setting(
        "Kind", "A fishery's catch rate, whose catchability may rise; a survey, whose does not; or "
        "a survey in tonnes, which also says how large the stock is.", "fishery")
    counts: Counted = setting(
        "Counts", "Vulnerable biomass, spawning biomass, vulnerable numbers, or fish of age 1.",
        "biomass")
    timing: Number = setting(
        "Timing", "The share of the year's catch taken before it: 0 is the start, 0.5 mid-year.",
        0.0, least=0, most=1)
    catchability: Number | None = setting(
        "Catchability q", "For a survey in tonnes: the median of the lognormal prior on the share "
        "of the stock that it sees.", None, least=1e-6, most=1000, empty="1",
        when=("kind", "survey_biomass"))
    catchability_log_sd: Number | None = setting(
        "Its SD", "On the log scale.", None, least=0.01, most=100, empty="1",
        when=("kind", "survey_biomass"))
    variance: Number | None = setting(
        "Variance", "For this index alone.", None, least=0, most=100, empty="as above")
    extra_sd: Uncertain | None = setting(
        "Extra SD", "For this index alone.", None, least=0, most=5, empty="as above", more=True)
    catchability_increase: Number | None = setting(
        "Catchability increase", "For this index alone.", None,
        unit="per year", least=-0.5, most=0.5, empty="as above")
    power: Number = setting(
        "Power", "The index follows biomass to this power. Below 1 it is hyperstable.", 1.0,
        least=0.05, most=5)
    left_out: Flag = setting("Leave out", "Show this index, but do not fit it.", False)
    left_out_years: tuple[Whole, ...] = setting(
        "Years left out", "Points that are shown, but not fitted.", (), least=1, most=9999)


class Fit(Section):
    index_variance: Number = setting(
        "Index variance", "Of the log of each index point. The square of the datafile's se is "
        "added to it.", 0.04, least=0, most=100, original="Var of abundance index")
    extra_sd: Uncertain = setting(
        "Extra SD", "Each index's noise beyond that variance, on the log scale. Given a range or a "
        "distribution, it is estimated for each index.", Prior(0.0, 0.0), least=0, most=5)
    catchability_increase: Uncertain = setting(
        "Catchability increase", "Of a fishery's catch rates: 0.02 means that fishing gets about "
        "2% more effective each year.", Prior(0.0, 0.0), unit="per year", least=-0.5, most=0.5)
    max_harvest_rate: Number = setting(
        "Highest harvest rate", "A trial that needs more in any year crashes.", 0.95,
        least=0.01, most=1, more=True)
    biomass_estimate_t: Number | None = setting(
        "Biomass estimate", "Vulnerable biomass from a survey or tagging.", None,
        unit="t", above=0, most=1e13, original="Bhat", more=True)
    biomass_estimate_sd_t: Number | None = setting(
        "Its SD", "The standard deviation of the biomass estimate.", None,
        unit="t", least=1e-9, original="SD Bhat", more=True)
    biomass_estimate_year: Whole | None = _year(
        "Its year", "The year of the biomass estimate.", empty="the last", more=True)
    harvest_rate_estimate: Number | None = setting(
        "Harvest rate estimate", "From tagging or a catch curve: the mean over the years below.",
        None, least=0, most=1, original="Uhat; Ubar", more=True)
    harvest_rate_estimate_sd: Number | None = setting(
        "Its SD", "The standard deviation of the harvest rate estimate.", None,
        least=1e-6, original="SD Uhat", more=True)
    harvest_rate_estimate_years: tuple[Whole, ...] = setting(
        "Its years", "One year, or the first and last of a span.", (),
        least=1, most=9999, empty="the last", more=True)
    flat_harvest_years: tuple[Whole, ...] = setting(
        "Flat harvest rate, years", "Two years, a and b. Catches after a, up to b, are unknown: "
        "the harvest rate stays as in year a, and the catch is predicted.", (),
        least=1, most=9999, original="Assume flat U for yrs a to b", more=True)
    indices: tuple[IndexSettings, ...] = setting(
        "Indices", "Settings of single indices. One that is not listed takes those above.", (),
        more=True)


class Samples(SampleFiles):
    last_years: Whole | None = setting(
        "Latest years fitted", "Of each kind of sample, only so many of the latest are fitted.",
        None, least=1, most=1000, empty="all")
    most_fish: Number | None = setting(
        "Most fish a year", "A year's samples together count for no more independent fish.", None,
        above=0, most=1e6, empty="no limit")
    pooled_bins: Whole | None = setting(
        "Pool into", "Neighbouring bins are pooled into so many, with about as many fish in each. "
        "The tails, where a simple model fits worst, then count for little.", None,
        unit="bins", least=2, most=100, empty="no pooling")


class Bycatch(Section):
    survival_to_age_1: Number | None = setting(
        "Survival to age 1", "The recruits lost for each age-0 fish in the datafile's bycatch "
        "column. Zero ignores the column.", None, least=0, most=1, original="Szero")
    before_compensation: Flag = setting(
        "Before compensation", "The loss comes before density dependence, which softens it.", False,
        original="bycatch before compensation")
    future_harvest_rate: Number = setting(
        "Future bycatch rate", "The share of age-0 fish killed in each projected year.", 0.0,
        least=0, below=1, original="future bycatch U")


class Future(Section):
    tac_t: Number | None = setting(
        "Future TAC", "The catch asked for in each projected year. Give this or a harvest rate.",
        None, unit="t", least=0, most=1e12, also_in=("kg", 1000), original="Future TAC (kg)")
    harvest_rate: Number | None = setting(
        "or harvest rate", "The share of vulnerable biomass taken in each projected year.", None,
        least=0, most=1, original="Ufuture")
    years_to_simulate: Whole | None = setting(
        "Years to simulate", "The history and the projection together. Up to 100 can be projected.",
        None, least=1, empty="history + 20", original="Years to simulate (100 max)")
    discount_rate: Number = setting(
        "Discount rate", "What a tonne is worth against a tonne a year sooner, for the net present "
        "value (NPV) of the projected catch.", 0.97, least=0.5, most=1, original="Discount rate")


class Run(RunSettings):
    method: Literal["auto", "priors", "sir", "mcmc", "deterministic"] = setting(
        "Method", "How the model is fitted.", "auto", hidden=True)
    target_ess: Whole = setting(
        "Effective draws", "A run stops when it has this many (the ESS), and has converged.", 2000,
        least=400, most=10_000)
    trials: Whole | None = setting(
        "Trials", "Run exactly this many instead. For MCMC, they follow the warm-up.", None,
        least=1, most=10**11, empty="until converged")
    chains: Literal["automatic", "metropolis"] = setting(
        "Kind of chains", "Metropolis chains are slow, but share little with the usual Hamiltonian "
        "ones, and so can check them. Setting the trials or a step also chooses them.", "automatic",
        more=True)
    parameter_step: Number = setting(
        "Parameter step", "Multiplies the self-tuned MCMC steps of the leading parameters.", 1.0,
        least=0.001, most=100, original="Par Step", more=True)
    anomaly_step: Number = setting(
        "Anomaly step", "Multiplies the self-tuned MCMC steps of the anomalies.", 1.0,
        least=0.001, most=100, original="Anom Step", more=True)


class Display(Section):
    biomass_zoom: Number = setting(
        "Biomass zoom", "2 draws the biomass twice as tall.", 1.0,
        least=0.01, most=100, original="B scaler")


class SraSettings(DataSettings):
    biology: Biology = setting("Growth and maturity")
    vulnerability: Vulnerability = setting("Vulnerability")
    recruitment: Recruitment = setting("Recruitment")
    priors: Priors = setting("Uncertainty")
    fit: Fit = setting("Fit")
    settled: Settled = setting("Doubts settled", more=True)
    future: Future = setting("A future on the Live page", more=True)
    projection: Projection = advice_section("projection")
    evaluation: Evaluation = advice_section("evaluation")
    checks: Checks = advice_section("checks")
    compare: Compare = advice_section("compare")
    report: Report = advice_section("report")
    status: StatusSettings = setting("Limit and target", more=True)
    samples: Samples = setting("Age and length samples", more=True)
    bycatch: Bycatch = setting("Bycatch of young fish", more=True)
    deterministic: Deterministic = setting("Deterministic method", more=True)
    run: Run = setting("Run", more=True)
    display: Display = setting("Display", more=True)
# fmt: on
