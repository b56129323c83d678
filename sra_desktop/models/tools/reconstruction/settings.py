"""The catch reconstruction's parfile."""

from typing import Literal

from sra_desktop.core.settings import (
    Flag,
    Number,
    PlainRun,
    Section,
    Settings,
    Text,
    Whole,
    setting,
)

SCENARIOS = ("low", "middle", "high")
Kind = Literal[
    "recorded",
    "constant",
    "linear",
    "surveys",
    "proportional",
    "decay",
    "species_fraction",
    "numbers_to_weight",
    "processed_weight",
    "dead_discards",
    "scale",
    "calibrate",
    "months",
]
_BY_A_FACTOR = (
    "species_fraction",
    "numbers_to_weight",
    "processed_weight",
    "dead_discards",
    "scale",
)


# fmt: off
class Rule(Section):
    sector: Text = setting("Sector", "Any name, such as commercial or recreational.")
    rule: Kind = setting("Rule", "What it does. Rules apply in order.", "recorded")
    scenario: Literal["all", "low", "middle", "high"] = setting(
        "Scenario", "The scenario in which it applies.", "all")
    from_year: Whole | None = setting(
        "From year", "The first year that it may change.", None, least=1, most=9999)
    to_year: Whole | None = setting(
        "To year", "The last year that it may change.", None, least=1, most=9999)
    column: Text | None = setting(
        "Column", "The datafile's column of records, surveys, discards or yearly factors.", None,
        when=("rule", "recorded", "surveys", "calibrate", *_BY_A_FACTOR))
    proxy: Text | None = setting(
        "Proxy", "The datafile's column that the catch follows, such as population.", None,
        when=("rule", "surveys", "proportional"))
    proxy_sector: Text | None = setting(
        "Proxy sector", "Another sector for the catch to follow, as the rules above leave it.",
        None, more=True, when=("rule", "surveys", "proportional"))
    value: Number | None = setting(
        "Value", "The constant catch, the catch per unit of proxy, the share left by a decay, the "
        "species fraction, the weight of a fish in kg, the discards per unit kept, or the factor.",
        None, least=0, most=1e13,
        when=("rule", "constant", "proportional", "decay", *_BY_A_FACTOR))
    anchor_years: tuple[Whole, ...] = setting(
        "Anchor years", "The corners of a line, or the years whose catch sets the level.", (),
        least=1, most=9999,
        when=("rule", "constant", "linear", "proportional", "decay", "calibrate"))
    values: tuple[Number, ...] = setting(
        "Values", "The catch in each anchor year, or the shares of January to December.", (),
        least=0, most=1e13, when=("rule", "linear", "months"))
    unit: Literal["t", "kg", "lb", "fish"] | None = setting(
        "Unit", "Of the catches that this rule gives. Left out, it is the unit in the column's "
        "heading, or else tonnes.", None, empty="heading, or t", more=True,
        when=("rule", "recorded", "constant", "linear", "surveys", "proportional", "dead_discards",
              "calibrate"))
    mean_of: Whole = setting(
        "Ends are means of", "A line across a gap joins the means of this many known years on "
        "each side.", 1, unit="years", least=1, most=50, more=True, when=("rule", "linear"))
    from_zero: Flag = setting(
        "Start from zero", "Follow the proxy's rise since the first year, not the proxy itself.",
        False, more=True, when=("rule", "proportional"))
    mortality: Number | None = setting(
        "Discard mortality", "The share of discarded fish that die.", None,
        least=0, most=1, when=("rule", "dead_discards"))
    existing: Literal["keep", "add", "replace"] = setting(
        "Earlier values", "What to do in years that the rules above have given a catch.", "keep",
        more=True,
        when=("rule", "recorded", "constant", "linear", "surveys", "proportional", "decay"))


class History(Section):
    middle: Literal["by_its_rules", "mean_of_low_and_high"] = setting(
        "Middle scenario", "How the middle scenario is made.", "by_its_rules")
    send: Literal["low", "middle", "high"] = setting(
        "Scenario to send", "The one that the button puts into an assessment.", "middle")
    first_month: Whole = setting(
        "Years start in month", "For splitting years into months. With 7, the year 1990 runs from "
        "July 1989 to June 1990.", 1, least=1, most=12, more=True)
    rules: tuple[Rule, ...] = setting("Rules", "In order, each for one sector.", ())


class ReconstructionSettings(Settings):
    history: History = setting("Catch history")
    run: PlainRun = setting("Run")
# fmt: on
