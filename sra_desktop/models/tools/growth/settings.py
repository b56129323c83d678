"""The growth and mortality tool's parfile."""

from typing import Any, Literal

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

OLDEST_AGE = 200


def _heading(label: str, help: str) -> Any:
    return setting(label, f"The heading of {help}.", None, empty="by its heading", more=True)


def _fit(what: str) -> Any:
    return setting("Fit", f"Fit {what}, if the table has the columns.", True)


# fmt: off
class Columns(Section):
    length_unit: Literal["cm", "mm"] | None = setting(
        "Lengths are in", "For length columns whose headings have no unit.", None,
        empty="as headed")
    weight_unit: Literal["kg", "g"] | None = setting(
        "Weights are in", "For a weight column whose heading has no unit.", None, empty="as headed")
    age: Text | None = _heading("Age", "the ages, in years")
    length: Text | None = _heading("Length", "the lengths that the curves are fitted to")
    weight: Text | None = _heading("Weight", "the whole weights")
    mature: Text | None = _heading("Mature", "maturity: 1 or 0, yes or no, or the share mature")
    count: Text | None = _heading("Count", "the number of fish that each row stands for")


class Rows(Section):
    column: Text | None = setting(
        "Only where", "A column to choose rows by, such as sex or year.", None, empty="every row")
    equals: Text | None = setting(
        "is", "The value to keep, or several with commas between.", None)
    from_catch: Flag = setting(
        "A sample of the catch", "These fish were taken at random from the kept catch, so they go "
        "to an assessment as its samples, along with the biology. They need a year or a date.",
        False)


class GrowthCurve(Section):
    fit: Flag = _fit("the von Bertalanffy curve")
    t0: Number | None = setting(
        "Fix t0", "The age at which the curve gives a length of zero.", None,
        unit="years", least=-50, most=50, empty="estimated")
    l0_cm: Number | None = setting(
        "or fix L0", "The length at age zero, such as a shark's at birth.", None,
        unit="cm", least=0, most=3000, empty="estimated")


class LengthWeight(Section):
    fit: Flag = _fit("weight against length")
    mean_weight: Flag = setting(
        "Mean weight", "Correct the log-scale fit to give the mean weight, not the median.", True)


class Maturity(Section):
    by_length: Flag = setting("By length", "Fit maturity against length.", True)
    by_age: Flag = setting("By age", "Fit maturity against age.", True)


class Lengths(Section):
    convert_missing: Flag = setting(
        "Convert missing lengths", "A fish measured only in another way gets a converted length.",
        True)
    key_bin_cm: Number | None = setting(
        "Bin of the key", "The width of the age-length key's bins.", None,
        unit="cm", least=0.1, most=100, empty="automatic")


class CatchCurve(Section):
    fit: Flag = _fit("catch curves")
    first_age: Whole | None = setting(
        "First age", "The youngest fully vulnerable age. Left out, it is one past the commonest.",
        None, unit="years", least=0, most=OLDEST_AGE, empty="peak + 1")
    last_age: Whole | None = setting(
        "Last age", "Older fish are ignored.", None,
        unit="years", least=0, most=OLDEST_AGE, empty="the oldest")
    use_key: Flag = setting(
        "Use the key", "Share the fish that were only measured among ages, by the age-length key.",
        True, more=True)


class NaturalMortality(Section):
    max_age: Number | None = setting(
        "Longevity", "The greatest age known for the stock.", None,
        unit="years", least=0.5, most=500, empty="oldest here")
    basis: Literal["longevity", "growth"] = setting(
        "Prior from", "Which estimate of M gives the suggested prior on survival.", "longevity")
    log_sd: Number | None = setting(
        "SD of log M", "The prior's spread. Left out, it is 0.31 from longevity and 0.85 from "
        "growth.", None, above=0, most=2, empty="automatic", more=True)


class GrowthSettings(Settings):
    headings: Columns = setting("Columns")
    rows: Rows = setting("Rows")
    growth: GrowthCurve = setting("Growth")
    catch_curve: CatchCurve = setting("Catch curve")
    natural_mortality: NaturalMortality = setting("Natural mortality")
    length_weight: LengthWeight = setting("Length and weight", more=True)
    maturity: Maturity = setting("Maturity", more=True)
    lengths: Lengths = setting("Conversions and key", more=True)
    run: PlainRun = setting("Run")
# fmt: on
