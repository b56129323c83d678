"""The monthly model's settings."""

from typing import Literal

from sra_desktop.core.advice_settings import Checks, Compare, Projection, Report, advice_section
from sra_desktop.core.measure_settings import Months, Package, Tagging
from sra_desktop.core.settings import ChainSettings, Number, Section, Settings, Text, Whole, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.priors import Prior
from sra_desktop.models.crab.settings import Effort, LegalSizes, Weights
from sra_desktop.models.species import species_setting


# fmt: off
class Biology(Section):
    species: Text | None = species_setting()
    growth_k: Uncertain = setting(
        "Growth K", "How quickly width nears its limit. One number fixes it; a range is fitted.",
        Prior(0.8, 0.8), unit="per year", least=0.1, most=5)
    growth_linf_cm: Uncertain = setting(
        "Growth L∞", "The mean width of very old crabs. It trades against F.", Prior(16.0, 23.0),
        unit="cm", least=1, most=60)
    natural_mortality: Uncertain = setting(
        "Natural mortality M", "The instantaneous rate.", Prior(1.0, 1.0),
        unit="per year", least=0.01, most=10)
    width_cv: Number = setting(
        "CV of width at age", "The spread of widths about their mean.", 0.08, least=0.01, most=0.5)
    male_growth_k: Uncertain | None = setting(
        "Males' K", "If it differs from the females'.", None,
        unit="per year", least=0.1, most=5, empty="the same", more=True)
    male_growth_linf_cm: Uncertain | None = setting(
        "Males' L∞", "If it differs from the females'.", None,
        unit="cm", least=1, most=60, empty="the same", more=True)
    first_age_months: Whole = setting(
        "Age of recruits", "The youngest that are followed. Lower it for a prawn.", 12,
        unit="months", least=1, most=60, more=True)


class Recruitment(Section):
    peak_month: Uncertain | None = setting(
        "Peak month", "When most recruits arrive; 1 is January.", None,
        least=0, most=24, empty="fitted")
    concentration: Uncertain = setting(
        "Concentration κ", "0 spreads recruits evenly over the year, and 5 puts most in 3 months.",
        Prior(0.0, 20.0), least=0, most=50)
    yearly: tuple[Number, ...] = setting(
        "Yearly recruits", "Fixes them: one number for all years, or one for each September to "
        "August.", (), least=1, most=1e15, empty="fitted", more=True)
    steepness: Uncertain = setting(
        "Steepness", "In projections, the share of the recruits that a fifth of the unfished "
        "females would give. With 1, they do not depend on the females.", Prior(0.6, 1.0),
        least=0.25, most=1)


class Fishery(Effort):
    sexes: Literal["male", "female", "both"] | None = setting(
        "Sexes landed", "Left out, they are those that have harvests, widths or legal sizes.", None,
        empty="automatic", labels=("Males only", "Females only", "Both"))
    catchability: Number | None = setting(
        "Overall q", "Fixes the largest of the 24 catchabilities by sex and month.", None,
        least=1e-15, most=1e9, empty="fitted")
    female_seasonal_shape: tuple[Number, ...] = setting(
        "Females' seasonal shape", "Twelve values from January. With the males', fixes the shape.",
        (), least=1e-6, most=1, empty="fitted", more=True)
    male_seasonal_shape: tuple[Number, ...] = setting(
        "Males' seasonal shape", "See the females'.",
        (), least=1e-6, most=1, empty="fitted", more=True)
    width50_cm: Number = setting(
        "Width half vulnerable", "V = 1 / (1 + exp(-1.7 (width - this) / spread)).", 13.9,
        unit="cm", least=0, most=40, more=True)
    vulnerability_spread_cm: Number = setting(
        "Its spread", "See above.", 1.6, unit="cm", least=0.02, most=20, more=True)


class Fit(Section):
    harvest_log_sd: Number | None = setting(
        "SD of log harvest", "The error of a month's harvest. With no widths, it is by default "
        "the catch rates' own scatter.", None, least=0.001, most=10, empty="0.2")
    width_sd_cm: Number = setting(
        "SD of mean width", "The error of a month's mean width.", 0.3,
        unit="cm", least=0.001, most=10)
    recruitment_log_sd: Number = setting(
        "SD of log recruits", "Keeps each year's recruits near their mean.", 0.6,
        least=0.001, most=10, more=True)
    seasonal_sd: Number = setting(
        "SD of seasonal bends", "Of the second differences of log catchability round the year. A "
        "smaller one makes the seasons smoother.", 0.5, least=0.001, most=10, more=True)


class Future(Section):
    legal_size_female_cm: Number | None = setting(
        "Females' legal size", "From the first projected January.", None,
        unit="cm", least=0, most=60, empty="as now")
    legal_size_male_cm: Number | None = setting(
        "Males' legal size", "From the first projected January.", None,
        unit="cm", least=0, most=60, empty="as now")
    closed_months: Months = setting(
        "Closed months", "1 is January. Their effort is lost, not moved to other months.", (),
        least=1, most=12, empty="none")
    effort_cap: Number | None = setting(
        "Yearly effort cap", "In the unit of the datafile's effort.", None, least=0, empty="none")
    effort: Literal["fixed", "logistic"] = setting(
        "Effort is", "Fixed at its recent level, or following its logistic response to abundance.",
        "fixed")
    years: Whole = setting("Years ahead", "How far to project.", 10, least=1, most=50, more=True)
    recent_years: Whole = setting(
        "Recent years", "Those that give the level and the seasonal pattern of effort.", 3,
        least=1, most=50, more=True)
    response_from_year: Whole | None = setting(
        "Fit the response from", "Leave out the years when the fishery was still growing.", None,
        least=1, most=9999, empty="the first", more=True)


class Covariate(Section):
    name: Text = setting("Name", "Such as sunshine, with its unit.", "Covariate")
    by_month: tuple[Number, ...] = setting(
        "By month", "Or twelve values from January, only to plot vulnerability against.", ())
    column: Text | None = setting(
        "Weather column", "A column of the datafile, such as rainfall.", None)
    effect_on: Literal["none", "recruitment", "catchability", "both"] = setting(
        "It acts on", "With both, the fit says whether it can tell which.", "none",
        labels=("Nothing: only plot it", "Recruitment", "Catchability", "Either or both"))
    lag_years: Whole = setting(
        "Lag", "From its September-to-August total to the recruits that follow it.", 1,
        unit="years", least=0, most=5)


class SweptArea(Section):
    usable_area_km2: Uncertain | None = setting(
        "Usable area", "Of the crabs' habitat. F is about the area swept by the pots, over it.",
        None, unit="km²", least=0.01, most=1e7, empty="not used")
    pot_lift_m2: Uncertain = setting(
        "Area of a pot-lift", "That from which one lift takes the legal crabs.", Prior(40.0, 180.0),
        unit="m²", least=0.1, most=1e6)


class Scenarios(Section):
    growth_linf_cm: Number = setting(
        "L∞ forced to", "The report tried 20.", 20.0, unit="cm", least=1, most=60)
    catchability_factor: Number = setting(
        "Overall q times", "With the seasonal shape left free.", 3.0, least=0.1, most=10)
    peak_shift_months: Number = setting(
        "Peak moved by", "Both earlier and later.", 2.0, unit="months", above=0, most=6)


class Run(ChainSettings):
    method: Literal["auto", "scenarios", "mcmc"] = setting(
        "Method", "The best fit alone, with the scenarios and the profile, or with MCMC.", "auto",
        hidden=True)
    starts: Whole = setting("Starts", "How many starting points to fit from.", 6, least=1, most=50)


class MonthlySettings(Settings):
    first_form = (
        "name", "datafile", "biology.species", "fishery.sexes", "fishery.effort_unit",
        "legal_size.cm | legal_size.female legal_size.male",
        "biology.natural_mortality biology.growth_linf_cm biology.growth_k",
        "covariate.column covariate.effect_on")

    biology: Biology = setting("Growth and mortality")
    legal_size: LegalSizes = setting("Legal sizes")
    recruitment: Recruitment = setting("Recruitment")
    fishery: Fishery = setting("Fishery")
    fit: Fit = setting("Fit")
    covariate: Covariate = setting("Weather")
    swept_area: SweptArea = setting("Swept area", more=True)
    tagging: Tagging = setting("Tags", more=True)
    future: Future = setting("Steady projection", more=True)
    scenarios: Scenarios = setting("The report's scenarios", more=True)
    projection: Projection = advice_section("projection")
    packages: tuple[Package, ...] = advice_section("packages")
    checks: Checks = advice_section("checks")
    compare: Compare = advice_section("compare")
    report: Report = advice_section("report")
    weight: Weights = setting("Weight at width", more=True)
    run: Run = setting("Run", more=True)
# fmt: on
