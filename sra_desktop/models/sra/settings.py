"""The SRA's parfile."""

from typing import Any, Literal

from sra_desktop.core import settings as core
from sra_desktop.core.settings import Flag, Limits, Number, Section, Text, Whole, revised, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.models.yearly import settings as shared

MAX_INDICES = 100


# fmt: off
class Gear(shared.SizeLimit):
    """What a change of vulnerability can change. What it leaves out stays as it was."""

    order = ("from_year", "age50", "age95", ...)

    age50: Number | None = setting(
        "Age 50% caught", "The age at which fish are half as likely to be caught as older ones.",
        None, unit="years", least=-50, most=shared.MAX_AGES)
    age95: Number | None = setting(
        "Age 95% caught", "The age at which fish are 95% as likely to be caught as older ones.",
        None, unit="years", least=-50, most=shared.MAX_AGES)
    length50_cm: Number | None = setting(
        "Length 50% caught", "The length at first capture, in place of the two ages. It is applied "
        "to the mean length at each age.", None, unit="cm", above=0)
    length95_cm: Number | None = setting(
        "Length 95% caught", "See the length 50% caught.", None,
        unit="cm", above=0, empty="a tenth longer", more=True)
    by_age: tuple[Number, ...] | None = setting(
        "Table by age", "Vulnerability at ages 1, 2, 3 and on, in place of a curve. The last value "
        "holds for older fish.", None, least=0, most=1, more=True)
    decline_age: Number | None = setting(
        "Decline from age", "Beyond this age vulnerability falls, making a dome.", None,
        unit="years", least=0, most=shared.MAX_AGES, empty="0", more=True)
    decline_rate: Number | None = setting(
        "Rate of decline", "How fast vulnerability falls with age. Zero means no dome.", None,
        unit="per year", least=0, most=5, empty="0", more=True)


class GearChange(Gear, shared.Change):
    pass


class Vulnerability(Gear):
    legal_length_type: shared.LengthType | None = shared.measure_setting()
    changes: tuple[GearChange, ...] = setting(
        "Changes", "Later gear or size limits. MSY and Umsy are those of the last year's.", (),
        more=True)


class Recruitment(shared.Recruitment):
    steepness: Uncertain | None = revised(
        shared.Recruitment, "steepness", limits=Limits(above=0.2, below=1))
    sd: Number = setting(
        "Recruitment SD", "The spread of the yearly recruitment anomalies, on the log scale.", 0.5,
        least=0, most=2, usual=True, original="SD rec")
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


class Priors(shared.Priors):
    order = ("initial_harvest_rate", "msy_t", "umsy", "survival", ...)

    msy_t: Uncertain | None = setting(
        "MSY", "The maximum sustainable yield.", None,
        unit="t", least=1e-6, most=1e12, usual=True, original="MSY min, MSY max")
    umsy: Uncertain | None = setting(
        "Umsy", "In place of steepness: the share of the vulnerable biomass taken each year to "
        "give MSY.", None, least=0.001, below=1, original="Umsy min, Umsy max", more=True)
    survival: Uncertain | None = shared.survival_setting()
    depletion: Uncertain | None = revised(shared.Priors, "depletion", usual=False, more=True)
    typical_depletion: Uncertain | None = setting(
        "Typical depletion", "Where stocks like this one stand in their last year. It is weighed "
        "with what MSY and the catches imply, unless the depletion above is given.", None,
        least=0, most=2, usual=True, more=True)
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


class IndexSettings(shared.IndexSettings):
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
        "Variance", "For this index alone.", None, least=0, most=100, empty="as under Fit")
    catchability_increase: Number | None = setting(
        "Catchability increase", "For this index alone.", None,
        unit="per year", least=-0.5, most=0.5, empty="as under Fit")
    power: Number = setting(
        "Power", "The index follows biomass to this power. Below 1 it is hyperstable.", 1.0,
        least=0.05, most=5)


class Fit(shared.Fit):
    order = ("index_variance", ...)

    index_variance: Number = setting(
        "Index variance", "Of the log of each index point. The square of the datafile's se is "
        "added to it.", 0.04, least=0, most=100, original="Var of abundance index")
    max_harvest_rate: Number = setting(
        "Highest harvest rate", "A trial that needs more in any year crashes.", 0.95,
        least=0.01, most=1, more=True)
    biomass_estimate_t: Number | None = setting(
        "Biomass estimate", "Vulnerable biomass from a survey or tagging.", None,
        unit="t", above=0, most=1e13, original="Bhat", more=True)
    biomass_estimate_sd_t: Number | None = setting(
        "Its SD", "The standard deviation of the biomass estimate.", None,
        unit="t", least=1e-9, original="SD Bhat", more=True)
    biomass_estimate_year: Whole | None = shared.year_setting(
        "Its year", "The year of the biomass estimate.", None, "the last")
    harvest_rate_estimate: Number | None = setting(
        "Harvest rate estimate", "From tagging or a catch curve: the mean over the years below.",
        None, least=0, most=1, original="Uhat; Ubar", more=True)
    harvest_rate_estimate_sd: Number | None = setting(
        "Its SD", "The standard deviation of the harvest rate estimate.", None,
        least=1e-6, original="SD Uhat", more=True)
    harvest_rate_estimate_years: tuple[Whole, ...] = shared.year_setting(
        "Its years", "One year, or the first and last of a span.", (), "the last")
    flat_harvest_years: tuple[Whole, ...] = setting(
        "Flat harvest rate, years", "Two years, a and b. Catches after a, up to b, are unknown: "
        "the harvest rate stays as in year a, and the catch is predicted.", (),
        least=1, most=9999, original="Assume flat U for yrs a to b", more=True)


class SampleSettings(Section):
    age_file: Text | None = setting(
        "Age samples", "A table of year, age, count, from the kept catch.", None, kind="file")
    age_weight: Number = setting(
        "Weight of ages", "Multiplies the counts. Fish caught together are alike, so a sample is "
        "seldom worth more than 50 independent fish.", 1.0,
        least=0, most=1000, original="Age distn weight")
    min_age: Whole = setting(
        "Youngest age fitted", "Younger fish in the samples are ignored.", 1,
        unit="years", least=1, original="Min age fit")
    last_age: Literal["automatic", "plus_group", "exact"] = setting(
        "Last age in the samples", "A plus group holds all older fish too. Automatic: it is one if "
        "it is marked, as 20+ is, or if fish pile up in it.", "automatic", more=True,
        labels=("Automatic", "That age and older", "That age only"))
    length_file: Text | None = setting(
        "Length samples", "A table of year, length_cm (the bin's lower edge), count.", None,
        kind="file")
    length_weight: Number = setting(
        "Weight of lengths", "Multiplies the counts, as for ages.", 1.0,
        least=0, most=1000, original="Size distn weight")
    last_years: Whole | None = setting(
        "Latest years fitted", "Of each kind of sample, only so many of the latest are fitted.",
        None, least=1, most=1000, empty="all", usual=True)
    most_fish: Number | None = setting(
        "Most fish a year", "A year's samples together count for no more independent fish.", None,
        above=0, most=1e6, empty="no limit", usual=True)
    pooled_bins: Whole | None = setting(
        "Pool into", "Neighbouring bins are pooled into so many, with about as many fish in each. "
        "The tails, where a simple model fits worst, then count for little.", None,
        unit="bins", least=2, most=100, empty="no pooling", usual=True)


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


class Run(core.ChainSettings):
    method: Literal["auto", "priors", "sir", "mcmc", "deterministic"] = setting(
        "Method", "How the model is fitted.", "auto", hidden=True)
    target_ess: Whole = revised(core.ChainSettings, "target_ess", default=2000)
    trials: Whole | None = revised(core.ChainSettings, "trials", original="N trials to run")
    chains: Literal["automatic", "metropolis"] = setting(
        "Kind of chains", "Metropolis chains are slow, but share little with the usual Hamiltonian "
        "ones, and so can check them. Setting the trials or a step also chooses them.", "automatic",
        more=True, labels=("Automatic", "Metropolis"))
    parameter_step: Number = setting(
        "Parameter step", "Multiplies the self-tuned MCMC steps of the leading parameters.", 1.0,
        least=0.001, most=100, original="Par Step", more=True)
    anomaly_step: Number = setting(
        "Anomaly step", "Multiplies the self-tuned MCMC steps of the anomalies.", 1.0,
        least=0.001, most=100, original="Anom Step", more=True)

    @property
    def metropolis_steps(self) -> tuple[float, float] | None:
        """The step multipliers, if the settings ask for Metropolis chains like the original's."""
        steps = (self.parameter_step, self.anomaly_step)
        return steps if self.chains == "metropolis" or self.trials or steps != (1, 1) else None


class Display(Section):
    biomass_zoom: Number = setting(
        "Biomass zoom", "2 draws the biomass twice as tall.", 1.0,
        least=0.01, most=100, original="B scaler")


class SraSettings(shared.YearlySettings):
    first_form = (
        *shared.FIRST_ROWS[:3], f"{shared.FIRST_ROWS[3]} | priors.survival", *shared.FIRST_ROWS[4:],
        f"{shared.MATURITY_ROW} | biology.maturity_length_cm",
        "vulnerability.legal_length_cm",
        "vulnerability.length50_cm | vulnerability.age50 vulnerability.age95",
        "priors.initial_harvest_rate", "status.policy")

    index_file: Text | None = setting(
        "Indices", "A table of year and further indices, one to a column, under any names.", None,
        kind="file", more=True)
    index_error_file: Text | None = setting(
        "Their errors", "A table with the same headings: standard errors on the log scale.", None,
        kind="file", more=True)
    index_columns: dict[str, Any] = setting(
        "Columns of indices", "The same, for the table of further indices.", {},
        kind="mapping", hidden=True)
    indices: tuple[IndexSettings, ...] = revised(shared.YearlySettings, "indices", more=True)
    biology: shared.SimpleBiology = setting("Growth, maturity and M")
    vulnerability: Vulnerability = setting("Vulnerability")
    recruitment: Recruitment = setting("Recruitment")
    priors: Priors = setting("Uncertainty")
    fit: Fit = setting("Fit")
    future: Future = setting("A future on the Status page", more=True)
    samples: SampleSettings = setting("Age and length samples", more=True)
    bycatch: Bycatch = setting("Bycatch of young fish", more=True)
    deterministic: Deterministic = setting("Deterministic method", more=True)
    run: Run = setting("Run", more=True)
    display: Display = setting("Display", more=True)
# fmt: on
