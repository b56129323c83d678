"""The parfile's sections for advice. They change no number of the result itself."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sra_desktop.core.measure_settings import NamedRecord, Package, Plan
from sra_desktop.core.settings import Flag, Number, Section, Text, Whole, revised, setting

MAX_PROCEDURES, MAX_LAG, MAX_INTERVAL = 50, 10, 10
MAX_YEARS_AHEAD = 100
MAX_COMMENTARY = 50_000  # letters
Commentary = Annotated[Text, Field(max_length=MAX_COMMENTARY)]
_PACKAGES_HELP = "Bag limits, sizes and closures, for the Measures page and the report."


def _commentary(heading: str, label: str = "") -> Any:
    words = f"Your own words, under the heading {heading}. Each line is a paragraph."
    return setting(label or f"Commentary on the {heading.lower()}", words, "", kind="paragraphs")


def _date_as_text(value: object) -> object:
    """A date or a year that a parfile has without quotes."""
    if isinstance(value, datetime.date):
        return f"{value.day} {value:%B %Y}"
    return str(value) if type(value) is int else value


# fmt: off
class Procedure(NamedRecord):
    kind: Literal["constant_catch", "index_target", "index_slope", "assessment_rule"] = setting(
        "Kind", "A constant catch; a catch that follows the index's level, or its trend; or the "
        "policy's harvest rule, applied to an assessment.", "constant_catch")
    catch_t: Number | None = setting(
        "Catch", "The constant catch.", None, unit="t", least=0, most=1e12,
        when=("kind", "constant_catch"))
    target_index: Number | None = setting(
        "Target index", "The index at which the TAC is the target catch.", None,
        least=1e-15, most=1e15, when=("kind", "index_target"))
    limit_index: Number | None = setting(
        "Limit index", "The index at which the TAC is zero. Left out, it is to the target index as "
        "the policy's limit is to its target.", None, least=0, most=1e15, more=True,
        when=("kind", "index_target"))
    target_catch_t: Number | None = setting(
        "Target catch", "The TAC at the target index.", None,
        unit="t", least=0, most=1e12, when=("kind", "index_target"))
    reference_years: tuple[Whole, ...] = setting(
        "Reference years", "The first and last of a span, whose means stand for a target index and "
        "a target catch that are left out.", (), least=1, most=9999, when=("kind", "index_target"))
    gain: Number | None = setting(
        "Gain", "With 2, an index that falls 5% a year cuts the TAC by 10%.", None,
        least=0, most=20, empty="1", when=("kind", "index_slope"))
    recent_years: Whole | None = setting(
        "Recent years", "How many give the index's mean or its trend.", None,
        least=1, most=30, empty="4, or 5 for a trend", more=True,
        when=("kind", "index_target", "index_slope"))
    estimate: Literal["noisy", "refit"] | None = setting(
        "Assessment", "Noisy: the truth, with an error as wide as this result's. Refit: a "
        "deterministic SRA, fitted again to the simulated data.", None, empty="noisy",
        when=("kind", "assessment_rule"))
    rate_multiple: Number | None = setting(
        "Multiple of the rule", "With 0.8, the TAC is 80% of the harvest rule's.", None,
        least=0, most=10, empty="1", when=("kind", "assessment_rule"))
    error_sd: Number | None = setting(
        "Its error", "The SD of the log of a noisy estimate of depletion.", None,
        least=0, most=2, empty="the result's", more=True, when=("kind", "assessment_rule"))
    error_autocorrelation: Number | None = setting(
        "Its autocorrelation", "How much of that error lasts to the next year.", None,
        least=0, most=1, empty="0.8", more=True, when=("kind", "assessment_rule"))
    max_catch_t: Number | None = setting(
        "Largest TAC", "The procedure never asks for more.", None,
        unit="t", least=0, most=1e12, empty="no limit", more=True)
    max_change_percent: Number | None = setting(
        "Largest change", "From one TAC to the next, up or down. It never delays a closure.", None,
        unit="%", least=0, most=1000, empty="no cap")
    interval_years: Whole = setting(
        "Set every", "The TAC holds in between.", 1, unit="years", least=1, most=MAX_INTERVAL)
    lag_years: Whole = setting(
        "Data are late by", "With 0, the TAC for a year uses data up to the year before.", 0,
        unit="years", least=0, most=MAX_LAG)
    tune: Flag = setting(
        "Tune it", "Find the catch, target catch, gain or multiple that just meets the risk.",
        False)


class Adopted(Procedure):
    first_year: Whole | None = setting(
        "In force from", "The year of its first TAC. Adopt, on the Strategies page, fills in this "
        "section.", None, least=1, most=9999, empty="no rule is adopted")
    tac_t: tuple[Number, ...] = setting(
        "TACs so far", "From that year on. Each update adds one.", (), unit="t", least=0, most=1e12)
    index: Text | None = setting("Index", "The one that it follows.", None, empty="the latest")
    tested_from: Whole | None = setting(
        "Tested from", "The first year of the next two lists.", None, least=1, most=9999, more=True)
    index_low: tuple[Number, ...] = setting(
        "Lowest index tested", "In 95% of the futures, by year.", (), least=0, more=True)
    index_high: tuple[Number, ...] = setting(
        "Highest index tested", "See the lowest.", (), least=0, more=True)


class Evaluation(Section):
    years: Whole = setting("Years ahead", "How long the loop runs.", 30, least=1, most=100)
    draws: Whole = setting(
        "Futures", "How many of the result's draws go on; all of them, if it has fewer.", 1000,
        least=100, most=10_000)
    risk_percent: Number = setting(
        "Acceptable risk", "It must hold in every year. Left out, it is that of the projections.",
        10.0, unit="%", above=0, below=100, empty="the projections'", more=True)
    risk_from_year: Whole | None = setting(
        "Risk judged from", "A later year gives a depleted stock time to rebuild.", None,
        least=1, most=9999, empty="the first")
    current_tac_t: Number | None = setting(
        "Current TAC", "That from which the first change is made.", None,
        unit="t", least=0, most=1e12, empty="the current catch")
    index: Text | None = setting(
        "Index", "The one that the procedures follow.", None, empty="the latest", more=True)
    index_power: Number = setting(
        "Index power", "Below 1, the future index falls more slowly than the stock.", 1.0,
        above=0, most=3, more=True)
    catchability_increase: Number = setting(
        "Unseen rise in catchability", "Beyond any that was fitted: 0.02 is 2% a year.", 0.0,
        least=-0.2, most=0.2, more=True)
    catch_overrun_percent: Number = setting(
        "Overrun", "By how much the catch passes the TAC, unreported.", 0.0,
        unit="%", above=-100, most=1000, more=True)
    procedures: tuple[Procedure, ...] = setting(
        "Procedures", "With none, one of each kind is made from the stock's own history.", ())


class Policy(NamedRecord):
    kind: Literal["catch", "harvest_rate", "cut_in_catch", "cut_in_rate", "rule"] = setting(
        "Kind", "A catch or a harvest rate that you give; a cut in the current one; or a rule that "
        "lowers the rate as the stock falls.", "catch")
    catch_t: tuple[Number, ...] = setting(
        "Catch", "One for all years, or a schedule from the first projected year. The last holds.",
        (), unit="t", least=0, most=1e12, when=("kind", "catch"))
    harvest_rate: tuple[Number, ...] = setting(
        "Harvest rate", "One for all years, or a schedule. For a rule, its highest rate.", (),
        least=0, most=10, when=("kind", "harvest_rate", "rule"))
    cut_percent: Number | None = setting(
        "Cut", "Of the current catch or harvest rate. Below zero it is a rise.", None,
        unit="%", least=-1000, most=100, when=("kind", "cut_in_catch", "cut_in_rate"))
    rule: Literal["40/10", "20:35:48", "20:60:60"] | None = setting(
        "Rule", "40/10: closed below 10% of unfished, rising to the rate for MSY at 40%. 20:60:60: "
        "closed below 20%, rising at 60% to the rate that holds 60%. 20:35:48: closed below 20%, "
        "rising at 35% to the rate that holds 48%.", None, empty="none", when=("kind", "rule"))
    closed_below: Number | None = setting(
        "Closed below", "Replaces the rule's lower level: 0.2 is 20% of unfished.", None,
        least=0, below=1, empty="by the rule", more=True, when=("kind", "rule"))
    full_rate_from: Number | None = setting(
        "Full rate from", "Replaces the rule's upper level.", None,
        above=0, most=1, empty="by the rule", more=True, when=("kind", "rule"))
    holds: Number | None = setting(
        "Full rate holds", "The rule's highest rate is the one that holds the stock at this share "
        "of unfished.", None, above=0, below=1, empty="by the rule", more=True,
        when=("kind", "rule"))
    legal_length_cm: Number | None = setting(
        "Legal length", "From the first projected year, in the same measure as today's.", None,
        unit="cm", least=0, empty="unchanged", more=True)
    release_mortality: Number | None = setting(
        "Release mortality", "The share of released fish that die, under that legal length.", None,
        least=0, most=1, empty="unchanged", more=True)
    fleet_shares: tuple[Number, ...] = setting(
        "Fleets' shares", "Of the catch, one for each fleet, in a model that has fleets.", (),
        least=0, empty="the current", more=True)


class Projection(Section):
    years: Whole = setting("Years ahead", "How far to project.", 20, least=1, most=MAX_YEARS_AHEAD)
    first_year: Whole | None = setting(
        "Advice starts in", "The first year of any new catch, rule or package.", None,
        least=1, most=9999, empty="the year after the data")
    interim_catch_t: tuple[Number, ...] = setting(
        "Catches until then", "From the year after the data. The last holds.", (),
        unit="t", least=0, most=1e12, empty="the current catch", more=True)
    tac_t: tuple[Number, ...] = setting(
        "Catches to try", "The rows of the decision table.", (),
        unit="t", least=0, most=1e12, empty="automatic")
    current_years: tuple[Whole, ...] = setting(
        "Current means", "One year, or the first and last of a span, whose mean catch and harvest "
        "rate count as today's.", (), least=1, most=9999, empty="the last 3")
    risk_percent: Number = setting(
        "Acceptable risk", "The chance that the recommended catch, and each harvest strategy, must "
        "stay under.", 10.0, unit="%", above=0, below=100)
    risk_of: Literal["overfished", "below_limit", "below_target"] = setting(
        "Risk of being", "The level that they are to keep the stock above.", "overfished",
        usual=True)
    by_year: Whole | None = setting(
        "By the year", "The year at whose start that risk is judged.", None,
        least=1, most=9999, empty="the last")
    discount_rate: Number | None = setting(
        "Discount rate", "What a tonne is worth against a tonne a year sooner. Left out, it is any "
        "that is given for the Status page, or 0.97.", None,
        least=0.5, most=1, empty="0.97", more=True)
    policies: tuple[Policy, ...] = setting(
        "Policies", "Shown beside the current catch and rate, and the two standard rules.", ())


class Checks(Section):
    peels: Whole = setting(
        "Peels", "How many last years the retrospective and the hindcast take off, one by one. "
        "Zero skips them.", 5, least=0, most=20)
    self_tests: Whole = setting(
        "Self-tests", "How many simulated data sets are fitted. Zero skips them, and from 1 to 7 "
        "counts as 8, the fewest that can be judged.", 20, least=0, most=1000)
    profile: Text | None = setting(
        "Profile", "The parameter to profile, by its name in the parfile.", None,
        empty="the stock's size")
    profile_values: tuple[Number, ...] = setting(
        "Its values", "Those at which it is held.", (), empty="automatic")


class Scenario(NamedRecord):
    settings: dict[str, Any] = setting(
        "Settings changed", "Settings by their names in the parfile, which each tooltip gives: "
        "recruitment.sd = 0.3, priors.msy_t = [100, 900].", {}, kind="changes")
    datafile: Text | None = setting("Datafile", "In place of the usual one.", None, kind="file")
    weight: Number | None = setting(
        "Weight", "Its share in the pool of all the runs. That never replaces the status.", None,
        least=0, most=1e6, empty="automatic")


class GridAxis(Section):
    setting_name: Text = setting(
        "Setting", "Its name in the parfile, such as fit.catchability_increase.", key="setting")
    values: tuple[Any, ...] = setting("Values", "Those that it takes in turn.", kind="values")


class Compare(Section):
    scenarios: tuple[Scenario, ...] = setting(
        "Scenarios", "Each is this parfile with a few settings changed, or with another datafile.",
        ())
    grid: tuple[GridAxis, ...] = setting(
        "Grid", "Every combination of these settings' values is a scenario too.", ())
    base_weight: Number | None = setting(
        "Base case's weight", "Its share in the pool. If no scenario has a weight of its "
        "own, giving this pools them all, with a weight of 1 each.", None,
        least=0, most=1e6, empty="1, if pooled")


class Report(Section):
    author: Text = setting("Author", "Who answers for the report.", "")
    agency: Text = setting("Agency", "", "")
    date: Annotated[Text, BeforeValidator(_date_as_text)] = setting(
        "Date", "As it should be printed.", "", empty="the day it is written")
    template: Text = setting(
        "Word template", "Your agency's .dotx or .docx, by its path from the parfile's folder. It "
        "gives the Word file its styles, page, header and footer.", "", empty="none")
    commentary: Commentary = _commentary("Summary", label="Commentary")
    data_commentary: Commentary = _commentary("Data")
    methods_commentary: Commentary = _commentary("Methods")
    results_commentary: Commentary = _commentary("Results")
    advice_commentary: Commentary = _commentary("Advice")
    uncertainties_commentary: Commentary = _commentary("Uncertainties")
    references: Commentary = setting(
        "Your references", "One to a line. They join the report's own.", "", kind="paragraphs")
    appendices: Flag = setting("With appendices", "Clear it to end at the references.", True)
    projections: Flag = setting("With projections", "Clear it to leave that section out.", True)
    strategies: Flag = setting("With strategies", "Where the stock can have them tested.", True)
    checks: Flag = setting("With checks", "The first page still gives their verdict.", True)
    scenarios: Flag = setting("With scenarios", "And any pinned runs.", True)
    changes: Flag = setting("With changes", "Since the earlier assessment, if there is one.", True)
    details: Flag = setting("With model details", "An appendix of estimates and samples.", True)
    inputs: Flag = setting("With inputs", "An appendix of the parfile and its tables.", True)
# fmt: on


class Advised(Section):
    """The sections for advice alone. A model's settings declare those that it can serve."""

    projection: Projection = setting("Advice page", default=Projection(), more=True)
    packages: tuple[Package, ...] = setting("Packages", _PACKAGES_HELP, (), more=True)
    evaluation: Evaluation = setting("Harvest strategies", default=Evaluation(), more=True)
    adopted: Adopted = setting("The rule in force", default=Adopted(), more=True)
    plan: Plan = setting("Studies to plan", default=Plan(), more=True)
    checks: Checks = setting("Checks", default=Checks(), more=True)
    compare: Compare = setting("Scenarios to compare", default=Compare(), more=True)
    report: Report = setting("Report", default=Report(), more=True)

    @classmethod
    def of(cls, settings: Section) -> "Advised":
        """A model's advice settings, with the defaults of any section that it lacks.

        A risk that is given for the projections or for the strategies holds for both.
        """
        advised = cls(**{name: part for name, part in settings if name in ADVICE_SECTIONS})
        sections = advised.projection, advised.evaluation
        given = [each.risk_percent for each in sections if "risk_percent" in each.model_fields_set]
        for name in ("projection", "evaluation") if len(given) == 1 else ():
            advised = advised.replacing(name, risk_percent=given[0])
        return advised

    @property
    def strategies_risk_of(self) -> str:
        """What a strategy's risk is of: the projections', or else being below the limit."""
        is_given = "risk_of" in self.projection.model_fields_set
        return self.projection.risk_of if is_given else "below_limit"


ADVICE_SECTIONS = tuple(Advised.model_fields)


def advice_section(name: str) -> Any:
    """The field for one of ADVICE_SECTIONS, in a model's settings."""
    return revised(Advised, name, default=() if name == "packages" else ...)
