"""The integrated model's parfile."""

from typing import Literal

from sra_desktop.core import settings as core
from sra_desktop.core.reference_points import StatusSettings
from sra_desktop.core.settings import Flag, Number, Section, Text, Whole, revised, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.priors import Prior
from sra_desktop.models.yearly import settings as shared

MAX_AGES = 150


# fmt: off
class Growth(shared.Growth):
    """A growth curve. For males or a region, whatever is left out is as under [biology]."""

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


class Males(Growth):
    natural_mortality: Uncertain | None = setting(
        "Natural mortality M", "If it differs from the females'.", None,
        unit="per year", least=0.005, most=5, empty="the same", more=True)


class Biology(Growth, shared.Biology):
    max_age: Whole = setting(
        "Oldest age", "Older fish are pooled here.", unit="years", least=2, most=MAX_AGES)
    maturity_by_age: tuple[Number, ...] = setting(
        "Mature by age", "The share mature at ages 0, 1, 2 and on. The last holds for older fish.",
        (), least=0, most=1, empty="by length")
    young_age: Number = setting(
        "Young age", "The age that the young length is of.", 0.0,
        unit="years", least=0, most=MAX_AGES, more=True)
    old_age: Number | None = setting(
        "Old age", "Makes L∞ the mean length at this age instead.", None,
        unit="years", above=0, most=1000, empty="none", more=True)
    lengths_at: Literal["time_of_year", "mid_year", "whole_ages", "over_the_year"] = setting(
        "Lengths are taken at", "Time of year: spawners at the year's start and caught fish at "
        "mid-year. Otherwise both are at mid-year, or both at their whole age. Over the year "
        "averages selectivity and eggs from each age to the next, with weights at whole ages.",
        "time_of_year", more=True,
        labels=("The time of year", "Mid-year", "Whole ages", "Over the year"))
    mortality_by_age: tuple[Number, ...] = setting(
        "M by age", "Multiples of M at ages 0, 1, 2 and on. The last holds for older fish.", (),
        least=0.05, most=20, empty="the same", more=True)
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


class _Size(Section):
    unfished_recruits: Uncertain | None = setting(
        "Unfished recruits R0", "A range is level on the log scale. Left out, with the next, the "
        "unfished spawning biomass may be from half the largest catch to 300 times it.", None,
        unit="fish", least=1, most=1e15, empty="automatic")
    unfished_spawning_biomass_t: Uncertain | None = setting(
        "or unfished spawning biomass", "In place of R0. A range is level on the log scale.", None,
        unit="t", least=1e-3, most=1e12, empty="automatic", more=True)


class Recruitment(_Size, shared.Recruitment):
    sd: Uncertain = setting(
        "Recruitment SD", "The spread of the yearly anomalies, on the log scale. Zero means none.",
        Prior(0.5, 0.5), least=0, most=2, usual=True)
    anomaly_years: tuple[Whole, ...] = shared.year_setting(
        "Years with anomalies", "The first and last, by the year of recruitment.", (), "all")
    bias_correction: Literal["automatic", "full", "none"] = setting(
        "Bias correction", "Full takes half the SD squared off log recruitment in the years with "
        "anomalies. Automatic does too under MCMC, but in a best fit only as far as the data "
        "tell of each anomaly.", "automatic", more=True)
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


class RegionSettings(Growth, _Size):
    order = ("name", ...)

    name: Text = setting("Name", "The region, as fleets refer to it.")


class Gear(shared.SizeLimit):
    """What a change of gear can change. What it leaves out stays as it was."""

    order = (
        "from_year", "fleet", "name", "region", "catch_column", "selectivity", "length50_cm",
        "width_cm", "fall_cm", ...)

    length50_cm: Uncertain | None = setting(
        "Length 50% caught", "Of a logistic or a dome. Left out, it is estimated; but in a "
        "change of gear it stays as it was.", None, unit="cm", least=0, most=3000,
        when=("selectivity", "logistic", "dome"))
    width_cm: Uncertain | None = setting(
        "From 50% to 95%", "The further length at which 95% are caught. Left out, it is estimated.",
        None, unit="cm", least=0.01, most=3000, when=("selectivity", "logistic", "dome"))
    fall_cm: Uncertain | None = setting(
        "From the peak to 50%", "Of a dome: how far past its peak it is back at 50%. Left out, it "
        "is estimated.", None, unit="cm", least=0.01, most=10_000, when=("selectivity", "dome"))
    max_legal_length_cm: Number | None = setting(
        "Longest legal length", "Longer fish are released. Zero means no limit.", None,
        unit="cm", least=0, most=3000, more=True)
    mesh_cm: Number | None = setting(
        "Mesh", "The stretched mesh of a gillnet.", None, unit="cm", above=0, most=200,
        when=("selectivity", "gillnet"))
    by_age: tuple[Number, ...] | None = setting(
        "Table by age", "Selectivity at ages 0, 1, 2 and on. The last holds for older fish. It "
        "multiplies any selectivity in length.", None, least=0, most=1, more=True)
    dead_discards: Number | None = setting(
        "Dead discards", "The tonnes thrown back dead for each tonne landed, of the same sizes. "
        "Fish under a legal length come on top of these.", None,
        least=0, most=10, empty="none", more=True)


class Fleet(Gear):
    name: Text = setting("Name", "The fleet, as the samples and indices refer to it.")
    region: Text | None = setting(
        "Region", "Where it fishes, if there are several.", None, more=True)
    catch_column: Text | None = setting(
        "Catch column", "Its heading in the datafile. Left out, it is the catch that is named "
        "after the fleet; or every catch, if this is the only fleet.", None, empty="by name")
    selectivity: Literal["logistic", "dome", "gillnet", "by_age", "legal_size"] = setting(
        "Selectivity", "Logistic in length; a dome, which falls again for large fish; a gillnet's "
        "normal curve; only the table by age; or every fish of legal size, and no others.",
        "logistic", labels=("Rising with length", "Dome", "Gillnet", "By age", "Legal size alone"))
    same_selectivity_as: Text | None = setting(
        "Selectivity as", "An earlier fleet whose curve in length it shares.", None, more=True)
    block_years: tuple[Whole, ...] = shared.year_setting(
        "Blocks from", "The length 50% caught is estimated afresh from each of these years.", (),
        "one block", when=("selectivity", "logistic", "dome"))
    male_shift_cm: Uncertain | None = setting(
        "Males' shift", "How much longer males are when first caught. It needs males' own growth.",
        None, unit="cm", least=-1000, most=1000, empty="0", more=True,
        when=("selectivity", "logistic", "dome"))
    by_age_length_key: Flag = setting(
        "Through the key", "A fixed curve in length becomes one by age, through the observed "
        "age-length key under the samples, in place of the growth curve.", False, more=True)
    age_range: tuple[Whole, ...] = setting(
        "Ages caught", "The youngest and oldest. It catches no others.", (),
        least=0, empty="all", more=True)
    mode_per_mesh: Uncertain | None = setting(
        "Gillnet mode", "The length that is caught best, divided by the mesh.", None,
        least=0.1, most=100, when=("selectivity", "gillnet"))
    variance_per_mesh: Uncertain | None = setting(
        "Gillnet variance", "The variance of the curve, divided by the mesh squared.", None,
        least=1e-3, most=100, when=("selectivity", "gillnet"))
    retention_width_cm: Number = setting(
        "Retention width", "Half of the fish are kept at the legal length, and 95% at this much "
        "longer.", 2.0, unit="cm", least=0.01, most=100, more=True)
    survey: Flag = setting(
        "Survey", "It takes no catch, and only gives an index or samples.", False, more=True)
    effort_column: Text | None = setting(
        "Effort column", "Drives the fleet by this effort. Its catch is then fitted, not taken as "
        "known.", None, more=True)
    catchability: Uncertain | None = setting(
        "Catchability", "By effort: F for each unit of effort, in the first year. A range is level "
        "on the log scale.", None, least=1e-15, most=1e3, empty="estimated", more=True)
    catchability_increase: Uncertain | None = setting(
        "Its increase", "By effort: the yearly rise, as a share of the first year's catchability.",
        None, unit="per year", least=-0.01, most=1, empty="0", more=True)
    catch_log_sd: Uncertain | None = setting(
        "SD of log catch", "By effort: how far catches stray from the model's.", None,
        least=0.005, most=3, empty="estimated", more=True)
    catch_sd_t: Uncertain | None = setting(
        "or SD of catch", "By effort: the same in tonnes, for normal errors.", None,
        unit="t", least=1e-6, most=1e9, more=True)


class GearChange(Gear, shared.Change):
    fleet: Text | None = setting("Fleet", "The one that changes.", None, empty="all")


class IndexSettings(shared.IndexSettings):
    fleet: Text | None = setting(
        "Fleet", "The index follows the fish that this fleet could land.", None, empty="by name")
    timing: Number | None = setting(
        "Timing", "The share of the year that has passed: 0 is its start, 0.5 mid-year.", None,
        least=0, most=1, empty="with the catch", more=True)
    catchability_increase: Uncertain | None = setting(
        "Catchability increase", "For this index alone.", None,
        unit="per year", least=-0.5, most=0.5, empty="as under Fit")
    catchability: Uncertain | None = setting(
        "Catchability", "The index for each tonne, in its first year: 1 for an absolute estimate. "
        "A range is level on the log scale. For a survey in tonnes, it is lognormal about 1 with "
        "an SD of 1 if left out.", None, least=1e-15, most=1e15, empty="unknown", more=True)


class Fit(shared.Fit):
    order = ("timing", ...)

    timing: Literal["continuous", "mid_year_pulse"] = setting(
        "Fishing is", "Continuous, at a rate F through the year; or a pulse that takes a share U "
        "at mid-year.", "continuous", labels=("Continuous", "A mid-year pulse"))
    extra_sd: Uncertain = revised(
        shared.Fit, "extra_sd", default=Prior(0.02, 1.0), usual=False,
        help="On the log scale. Its square is added to that of the datafile's se. One value serves "
        "every index that has none of its own.")
    legal_length_type: shared.LengthType | None = shared.measure_setting()
    max_harvest_rate: Number = setting(
        "Highest harvest rate", "No catch can take more. In continuous fishing it limits each "
        "fleet's F to -ln(1 - this).", 0.95, least=0.05, most=0.99, more=True)
    catch_years: tuple[Whole, ...] = shared.year_setting(
        "Catches fitted", "The first and last year, for fleets driven by effort.", (), "all")
    last_year: Whole | None = shared.year_setting(
        "Last year", "Later data of every kind are ignored.", None, "the datafile's")

    @property
    def end_year(self) -> int:
        """The year after which data are ignored."""
        return self.last_year or 9999


class SampleSettings(Section):
    length_file: Text | None = setting(
        "Length samples", "A table of year, fleet, length_cm (the bin's lower edge), count, from "
        "the kept catch.", None, kind="file")
    age_file: Text | None = setting(
        "Age samples", "A table of year, fleet, age, count.", None, kind="file")
    age_at_length_file: Text | None = setting(
        "Ages at length", "A table of year, fleet, length_cm, age, count. The fish may have been "
        "picked for their length.", None, kind="file")
    weighting: Literal["automatic", "francis", "fixed"] = setting(
        "Weights", "Automatic: each sample's effective size comes from its own misfit. Francis: "
        "one weight for each fleet and kind, from the misfit of the means. Fixed: as given below.",
        "automatic", labels=("Automatic", "By the means (Francis)", "Fixed"))
    length_weight: Number | None = setting(
        "Weight of lengths", "For fixed weights: multiplies the counts.", None,
        least=0, most=1000, empty="1", more=True)
    age_weight: Number | None = setting(
        "Weight of ages", "The same, for ages and for ages at length.", None,
        least=0, most=1000, empty="1", more=True)
    effective_size: Number | None = setting(
        "Size of every sample", "For fixed weights: each sample counts as this many fish, whatever "
        "its own count.", None, unit="fish", above=0, most=1e5, empty="its count", more=True)
    years: tuple[Whole, ...] = shared.year_setting("Years fitted", "The first and last.", (), "all")
    ages: tuple[Whole, ...] = setting(
        "Ages fitted", "The youngest and oldest.", (), least=0, empty="all", more=True)
    pool_older: Flag = setting(
        "Pool older fish", "Fish past the oldest age fitted count at that age. Otherwise they are "
        "ignored.", True, more=True)
    pool_younger: Flag = setting(
        "Pool younger fish", "Fish short of the youngest age fitted count at that age.", False,
        more=True)
    ageing_cv: Number | None = setting(
        "Ageing error", "The SD of an age as read, as a share of the true age.", None,
        least=0, most=1, empty="none", more=True)
    ageing_sd_by_age: tuple[Number, ...] = setting(
        "or its SD by age", "In years, at true ages 0, 1, 2 and on. The last holds for older fish.",
        (), least=0, most=50, empty="none", more=True)
    ageing_bias_by_age: tuple[Number, ...] = setting(
        "Ageing bias", "The mean years by which fish of true ages 0, 1, 2 and on are read too old.",
        (), least=-100, most=100, empty="none", more=True)
    age_length_key_file: Text | None = setting(
        "Age-length key", "A table of length_cm, age, count, for fleets whose selectivity goes "
        "through the key. It is not fitted.", None, kind="file", more=True)


class Status(StatusSettings):
    share_of: Literal["eggs", "spawning_biomass", "vulnerable_biomass"] = setting(
        "Share of", "What those percentages are of. Vulnerable (exploitable) biomass is what the "
        "last year's fleets could land.", "spawning_biomass",
        labels=("Eggs", "Spawning biomass", "Vulnerable biomass"))
    target: Number | None = setting(
        "Target", "Replaces the policy's. The equilibrium yield is reported there, or at 60% if "
        "neither a policy nor a target is given.", None,
        least=0.01, most=0.99, empty="by the policy")
    mean_of_years: Whole = setting(
        "Mean of", "The stock's share of unfished is averaged over this many years.", 1,
        unit="years", least=1, most=30, more=True)
    fleet_mix_years: Whole = setting(
        "Fleets as in the last", "For MSY, the fleets fish in the proportions of this many years "
        "with a catch, and with the last year's gear.", 3,
        unit="years", least=1, most=100, more=True)


class Run(core.ChainSettings):
    method: Literal["mcmc", "best_fit", "equilibrium"] = setting(
        "Method", "How the model is fitted.", "mcmc", hidden=True)
    starts: Whole = setting(
        "Starts", "The best fit is sought from this many starting points.", 5, least=1, most=100)


class IntegratedSettings(shared.YearlySettings):
    first_form = (
        *shared.FIRST_ROWS, f"{shared.MATURITY_ROW} | biology.maturity_by_age", "biology.max_age",
        "fleets", "samples.length_file", "samples.age_file", "priors.initial_harvest_rate",
        "status.policy")

    fleets: tuple[Fleet, ...] = setting(
        "Fleets", "Each has its own catch and selectivity. A survey is a fleet with no catch.", (),
        as_table=True)
    gear_changes: tuple[GearChange, ...] = setting(
        "Gear changes", "Later legal sizes, meshes or selectivities. MSY is that of the last "
        "year's.", (), as_table=True)
    indices: tuple[IndexSettings, ...] = revised(shared.YearlySettings, "indices", as_table=True)
    regions: tuple[RegionSettings, ...] = setting(
        "Regions", "Separate stocks in one fit. They share M and steepness, and any growth that "
        "they do not give. Each recruits only from its own spawners.", (), as_table=True)
    biology: Biology = setting("Growth, maturity and M", as_table=True)
    recruitment: Recruitment = setting("Recruitment", as_table=True)
    priors: shared.Priors = setting("Depletion and earlier fishing", as_table=True)
    fit: Fit = setting("Fit", as_table=True)
    samples: SampleSettings = setting("Age and length samples")
    males: Males = setting("Males' own growth and M", more=True, as_table=True)
    status: Status = revised(shared.YearlySettings, "status")
    run: Run = setting("Run", more=True)
# fmt: on
