"""The parfile's sections about the fleets and their data."""

from typing import Literal

from sra_desktop.core.settings import Flag, Number, Section, Text, Whole, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated.biology_settings import LengthType, years_setting
from sra_desktop.models.yearly_tables import Counted, IndexKind


# fmt: off
class Gear(Section):
    """What a change of gear can change. What it leaves out stays as it was."""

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
    legal_length_cm: Number | None = setting(
        "Legal length", "Shorter fish are released. Zero means no limit.", None,
        unit="cm", least=0, most=3000)
    release_mortality: Number | None = setting(
        "Release mortality", "The share of released fish that die. A legal length needs it.", None,
        least=0, most=1)
    max_legal_length_cm: Number | None = setting(
        "Longest legal length", "Longer fish are released. Zero means no limit.", None,
        unit="cm", least=0, most=3000, more=True)
    mesh_cm: Number | None = setting(
        "Mesh", "The stretched mesh of a gillnet.", None, unit="cm", above=0, most=200,
        when=("selectivity", "gillnet"))
    by_age: tuple[Number, ...] | None = setting(
        "Table by age", "Selectivity at ages 0, 1, 2 and on. The last holds for older fish. It "
        "multiplies any selectivity in length.", None, least=0, most=1, more=True)


class _FleetName(Section):
    name: Text = setting("Name", "The fleet, as the samples and indices refer to it.")
    region: Text | None = setting(
        "Region", "Where it fishes, if there are several.", None, more=True)
    catch_column: Text | None = setting(
        "Catch column", "Its heading in the datafile. Left out, it is the catch that is named "
        "after the fleet; or every catch, if this is the only fleet.", None, empty="by name")
    selectivity: Literal["logistic", "dome", "gillnet", "by_age"] = setting(
        "Selectivity", "Logistic in length; a dome, which falls again for large fish; a gillnet's "
        "normal curve; or only the table by age.", "logistic")


class Fleet(Gear, _FleetName):
    same_selectivity_as: Text | None = setting(
        "Selectivity as", "An earlier fleet whose curve in length it shares.", None, more=True)
    block_years: tuple[Whole, ...] = years_setting(
        "Blocks from", "The length 50% caught is estimated afresh from each of these years.",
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


class _Dated(Section):
    from_year: Whole = setting("From year", "The first year of the change.", least=1, most=9999)
    fleet: Text | None = setting("Fleet", "The one that changes.", None, empty="all")


class GearChange(Gear, _Dated):
    pass


class IndexSettings(Section):
    column: Text = setting("Column", "The index's heading in the datafile.")
    fleet: Text | None = setting(
        "Fleet", "The index follows the fish that this fleet could land.", None, empty="by name")
    kind: IndexKind | None = setting(
        "Kind", "A fishery's catch rate, whose catchability may rise; a survey, whose does not; or "
        "a survey in tonnes, which also says how large the stock is.", None, empty="fishery")
    counts: Counted | None = setting(
        "Counts", "Vulnerable biomass, spawning biomass, vulnerable numbers, or fish of age 1.",
        None, empty="biomass")
    timing: Number | None = setting(
        "Timing", "The share of the year that has passed: 0 is its start, 0.5 mid-year.", None,
        least=0, most=1, empty="with the catch", more=True)
    extra_sd: Uncertain | None = setting(
        "Extra SD", "For this index alone.", None, least=0, most=3, empty="shared")
    catchability_increase: Uncertain | None = setting(
        "Catchability increase", "For this index alone.", None,
        unit="per year", least=-0.5, most=0.5, empty="shared")
    catchability: Uncertain | None = setting(
        "Catchability", "The index for each tonne, in its first year: 1 for an absolute estimate. "
        "A range is level on the log scale. For a survey in tonnes, it is lognormal about 1 with "
        "an SD of 1 if left out.", None,
        least=1e-15, most=1e15, empty="unknown", more=True)
    left_out: Flag = setting("Leave out", "Show this index, but do not fit it.", False, more=True)
    left_out_years: tuple[Whole, ...] = years_setting(
        "Years left out", "Points that are shown, but not fitted.", "none")


class Fit(Section):
    timing: Literal["continuous", "mid_year_pulse"] = setting(
        "Fishing is", "Continuous, at a rate F through the year; or a pulse that takes a share U "
        "at mid-year.", "continuous")
    index_extra_sd: Uncertain = setting(
        "Extra SD of indices", "On the log scale. Its square is added to that of the datafile's "
        "se. One value serves every index that has none of its own.", Prior(0.02, 1.0),
        least=0, most=3)
    catchability_increase: Uncertain = setting(
        "Catchability increase", "The yearly rise in the log catchability of every index that has "
        "none of its own: 0.02 is about 2% a year.", Prior(0.0, 0.0),
        unit="per year", least=-0.5, most=0.5)
    legal_length_type: LengthType | None = setting(
        "Legal lengths are", "Their measure, if that differs from the other lengths.", None,
        empty="as other lengths", more=True)
    max_harvest_rate: Number = setting(
        "Highest harvest rate", "No catch can take more. In continuous fishing it limits each "
        "fleet's F to -ln(1 - this).", 0.95, least=0.05, most=0.99, more=True)
    catch_years: tuple[Whole, ...] = years_setting(
        "Catches fitted", "The first and last year, for fleets that are driven by effort.", "all")
    last_year: Whole | None = setting(
        "Last year", "Later data of every kind are ignored.", None,
        least=1, most=9999, empty="the datafile's", more=True)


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
        "automatic")
    length_weight: Number | None = setting(
        "Weight of lengths", "For fixed weights: multiplies the counts.", None,
        least=0, most=1000, empty="1", more=True)
    age_weight: Number | None = setting(
        "Weight of ages", "The same, for ages and for ages at length.", None,
        least=0, most=1000, empty="1", more=True)
    effective_size: Number | None = setting(
        "Size of every sample", "For fixed weights: each sample counts as this many fish, whatever "
        "its own count.", None, unit="fish", above=0, most=1e5, empty="its count", more=True)
    years: tuple[Whole, ...] = years_setting("Years fitted", "The first and last.", "all")
    ages: tuple[Whole, ...] = setting(
        "Ages fitted", "The youngest and oldest.", (),
        least=0, empty="all", more=True)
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
    age_length_key_file: Text | None = setting(
        "Age-length key", "A table of length_cm, age, count, for fleets whose selectivity goes "
        "through the key. It is not fitted.", None, kind="file", more=True)
# fmt: on
