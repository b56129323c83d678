"""The integrated model's parfile."""

from typing import Any, Literal

from sra_desktop.core.advice_settings import Checks, Compare, Projection, Report, advice_section
from sra_desktop.core.evaluation_settings import Evaluation
from sra_desktop.core.policy import StatusSettings
from sra_desktop.core.settings import ChainSettings, Number, Section, Settings, Text, Whole, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.priors import Prior
from sra_desktop.models.doubts import Settled
from sra_desktop.models.integrated.biology_settings import (
    Biology,
    Growth,
    Recruitment,
    RegionSettings,
)
from sra_desktop.models.integrated.fleet_settings import (
    Fit,
    Fleet,
    GearChange,
    IndexSettings,
    SampleSettings,
)


# fmt: off
class Status(StatusSettings):
    share_of: Literal["eggs", "spawning_biomass", "vulnerable_biomass"] = setting(
        "Share of", "What those percentages are of. Vulnerable (exploitable) biomass is what the "
        "last year's fleets could land.", "spawning_biomass")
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


class Priors(Section):
    depletion: Uncertain | None = setting(
        "Depletion", "Each region's share of unfished, before any data are fitted. A range is "
        "level, so [0, 1] favours no status.", None, least=0, most=2, empty="as the size implies")
    depletion_year: Whole | None = setting(
        "Its year", "The year at whose start that depletion holds.", None,
        least=1, most=9999, empty="the last", more=True)
    initial_harvest_rate: Uncertain = setting(
        "Earlier harvest rate", "The stock starts in equilibrium with it, under the first years' "
        "fleets. Zero is unfished.", Prior(0.0, 0.0), least=0, below=1)


class Run(ChainSettings):
    method: Literal["mcmc", "best_fit", "equilibrium"] = setting(
        "Method", "How the model is fitted.", "mcmc", hidden=True)
    starts: Whole = setting(
        "Starts", "The best fit is sought from this many starting points.", 5, least=1, most=100)


class IntegratedSettings(Settings):
    effort_file: Text | None = setting(
        "Effort", "A table of effort by year. With the catch it gives a nominal catch rate, which "
        "is not standardised. It drives no fleet.", None, kind="file", more=True)
    columns: dict[str, Any] = setting(
        "Columns", "Roles by heading, in place of the guesses. See the file formats.", {},
        kind="mapping", hidden=True)
    fleets: tuple[Fleet, ...] = setting(
        "Fleets", "Each has its own catch and selectivity. A survey is a fleet with no catch.", (),
        as_table=True)
    gear_changes: tuple[GearChange, ...] = setting(
        "Gear changes", "Later legal sizes, meshes or selectivities. MSY is that of the last "
        "year's.", (), as_table=True)
    indices: tuple[IndexSettings, ...] = setting(
        "Indices", "Settings of single indices. Every index in the datafile is fitted, listed "
        "here or not.", (), as_table=True)
    regions: tuple[RegionSettings, ...] = setting(
        "Regions", "Separate stocks in one fit. They share M and steepness, and any growth that "
        "they do not give. Each recruits only from its own spawners.", (), as_table=True)
    biology: Biology = setting("Growth, maturity and M", as_table=True)
    recruitment: Recruitment = setting("Recruitment", as_table=True)
    priors: Priors = setting("Depletion and earlier fishing", as_table=True)
    fit: Fit = setting("Fit", as_table=True)
    samples: SampleSettings = setting("Age and length samples")
    males: Growth = setting("Males' own growth", more=True, as_table=True)
    settled: Settled = setting("Doubts settled", more=True)
    status: Status = setting("Status rule", more=True)
    projection: Projection = advice_section("projection")
    evaluation: Evaluation = advice_section("evaluation")
    checks: Checks = advice_section("checks")
    compare: Compare = advice_section("compare")
    report: Report = advice_section("report")
    run: Run = setting("Run", more=True)
# fmt: on
