"""The parfile's [evaluation]: management procedures, and the closed loop that tests them."""

from typing import Literal

from sra_desktop.core.settings import Flag, Number, Section, Text, Whole, setting

MAX_PROCEDURES, MAX_LAG, MAX_INTERVAL = 50, 10, 10


# fmt: off
class Procedure(Section):
    name: Text = setting("Name", "As it should appear in tables.", "", empty="automatic")
    kind: Literal["constant_catch", "index_target", "index_slope", "assessment_rule"] = setting(
        "Kind", "A constant catch; a catch that follows the index's level, or its trend; or the "
        "policy's harvest rule, applied to an assessment.", "constant_catch")
    catch_t: Number | None = setting(
        "Catch", "The constant catch.", None, unit="t", least=0, most=1e12,
        when=("kind", "constant_catch"))
    target_index: Number | None = setting(
        "Target index", "The index at which the TAC is the target catch.", None,
        above=0, most=1e15, when=("kind", "index_target"))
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
        "Largest change", "From one TAC to the next, up or down.", None,
        unit="%", least=0, most=1000, empty="no cap")
    interval_years: Whole = setting(
        "Set every", "The TAC holds in between.", 1, unit="years", least=1, most=MAX_INTERVAL)
    lag_years: Whole = setting(
        "Data are late by", "With 0, the TAC for a year uses data up to the year before.", 0,
        unit="years", least=0, most=MAX_LAG)
    tune: Flag = setting(
        "Tune it", "Find the catch, target catch, gain or multiple that just meets the risk.",
        False)


class Evaluation(Section):
    years: Whole = setting("Years ahead", "How long the loop runs.", 30, least=1, most=100)
    draws: Whole = setting(
        "Futures", "How many of the result's draws go on; all of them, if it has fewer.", 1000,
        least=100, most=10_000)
    risk_percent: Number = setting(
        "Acceptable risk", "The chance of being below the limit must be under this in every year.",
        10.0, unit="%", above=0, below=100)
    risk_from_year: Whole | None = setting(
        "Risk judged from", "A later year gives a depleted stock time to rebuild.", None,
        least=1, most=9999, empty="the first")
    current_tac_t: Number | None = setting(
        "Current TAC", "That from which the first change is made.", None,
        unit="t", least=0, most=1e12, empty="the last catch")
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
# fmt: on
