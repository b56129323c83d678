"""The settings that both yearly models take. Each model's sections extend these."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from sra_desktop.core import advice_settings as advice
from sra_desktop.core.inputs import Sheet
from sra_desktop.core.measure_settings import Package, Plan, Sector, SweptArea, Tagging
from sra_desktop.core.reference_points import StatusSettings
from sra_desktop.core.settings import Flag, Number, Section, Settings, Text, Whole, revised, setting
from sra_desktop.core.uncertain import Uncertain, to_prior
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import length_at_age, logistic, weight_at_length_t
from sra_desktop.engine.priors import Prior
from sra_desktop.models.life_history import high_mortality_setting, weight_at_100cm
from sra_desktop.models.species import species_setting
from sra_desktop.util.errors import InputError, Key, suggestion

LengthType = Literal["fork", "total"]
INDICES, CREEP_KEY = ("indices",), ("fit", "catchability_increase")
MORTALITY_KEY, STEEPNESS_KEY = ("biology", "natural_mortality"), ("recruitment", "steepness")
DEPLETION_KEY, DEPLETION_YEAR_KEY = ("priors", "depletion"), ("priors", "depletion_year")
EARLIER_RATE_KEY = ("priors", "initial_harvest_rate")
MAX_AGES = 200
LENGTH95_PER_50 = 1.1  # where a curve is given by its 50% point alone
MEASURES = ("Fork length", "Total length")
FIRST_ROWS = (
    *("name", "datafile", "biology.species"),
    "biology.oldest_age_seen | biology.natural_mortality",
    "biology.growth_linf_cm biology.growth_k biology.growth_t0",
    "biology.weight_a biology.weight_exponent biology.weight_units | biology.weight_kg_at_100cm",
)
MATURITY_ROW = (
    "biology.maturity_length50_cm biology.maturity_length95_cm | "
    "biology.maturity_age50 biology.maturity_age95"
)
EARLIER_ANSWERS = (
    ("unknown", "I don't know"),
    ("none", "Hardly at all: the fishery was new"),
    ("moderate", "Moderately: over half the stock was left"),
    ("heavy", "Heavily: under half was left"),
)


def _to_earlier_fishing(value: Any) -> Prior | str:
    words = [word for word, _ in EARLIER_ANSWERS]
    if not isinstance(value, str):
        return to_prior(value)
    if value.strip().lower() not in words:
        cure = f"{suggestion(value, words)} A harvest rate is a number or a range, with no quotes."
        raise InputError(f"{value[:60]!r} is not a choice", cure)
    return value.strip().lower()


def year_setting(label: str, help: str, default: Any, empty: str, **about: Any) -> Any:
    """A seldom-used setting of a year, or of a list of years."""
    return setting(label, help, default, least=1, most=9999, empty=empty, more=True, **about)


def measure_setting() -> Any:
    """The measure of length that legal lengths are in."""
    label, about = "Legal lengths are", "Their measure, if that differs from the other lengths."
    return setting(label, about, None, empty="as other lengths", more=True, labels=MEASURES)


def survival_setting() -> Any:
    about = "In place of M: the share of fish that survive a year unfished, exp(-M)."
    original = "S min, S max"
    return setting("Survival", about, None, least=0.01, most=0.995, original=original, more=True)


def no_release_mortality(gear: Key) -> InputError:
    """The error for the gear at this key, which has a legal length and no release mortality."""
    problem = "it is missing, and a legal length needs it"
    cure = "Give the share of released fish that die. Zero would make a size limit look free."
    return InputError(problem, cure, key=(*gear, "release_mortality"))


# fmt: off
class Growth(Section):
    """A growth curve. The integrated model may estimate it, and the SRA takes plain numbers."""

    growth_k: Uncertain | None = setting(
        "Growth K", "How quickly length nears its limit, in the von Bertalanffy curve.", None,
        unit="per year", least=0.005, most=5)
    growth_linf_cm: Uncertain | None = setting(
        "Growth L∞", "The mean length of very old fish.", None, unit="cm", least=1, most=3000)
    growth_t0: Uncertain | None = setting(
        "Growth t0", "The age at which the growth curve gives a length of zero.", None,
        unit="years", least=-50, most=50, empty="0")


class Biology(Section):
    order = (
        "species", "natural_mortality", "oldest_age_seen", "growth_k", "growth_linf_cm",
        "growth_t0", ..., "length_type", "total_length_slope", "total_length_intercept_cm")
    needs_weight: ClassVar[bool] = True

    species: Text | None = species_setting()
    group: Literal["bony_fish", "shark_or_ray", "crustacean"] | None = setting(
        "Group", "A shark or a ray has few young, and is given a lower steepness.", None,
        empty="by its name", more=True, labels=("Bony fish", "Shark or ray", "Crustacean"))
    natural_mortality: Uncertain | None = setting(
        "Natural mortality M", "The instantaneous rate. Give this, or the oldest age seen.", None,
        unit="per year", least=0.005, most=5)
    oldest_age_seen: Number | None = setting(
        "Oldest age seen", "In place of M, which is then lognormal with a median of 5.4 / this age "
        "and an SD of 0.31 (Hamel and Cope 2022).", None, unit="years", least=3, most=250)
    high_mortality: Literal["meant"] | None = high_mortality_setting()
    weight_a: Number | None = setting(
        "Length-weight a", "In W = a L^b, as it is published.", None, above=0, most=1000)
    weight_exponent: Number = setting(
        "Length-weight b", "Weight grows as length to this power.", 3.0, least=1, most=5)
    weight_units: Literal["g_cm", "kg_cm", "g_mm", "kg_mm"] | None = setting(
        "Units of a and b", "Those of the weight and the length in W = a L^b.", None,
        labels=("g and cm", "kg and cm", "g and mm", "kg and mm"))
    weight_kg_at_100cm: Number = setting(
        "Weight at 100 cm", "In place of a and its units, even for fish that never grow so long.",
        None, unit="kg", least=0.01, most=1000, empty="from a and b", original="wt (kg) at 100 cm")
    maturity_length50_cm: Number | None = setting(
        "Length 50% mature", "The length at which half of the females are mature.", None,
        unit="cm", above=0)
    maturity_length95_cm: Number | None = setting(
        "Length 95% mature", "See the length 50% mature.", None,
        unit="cm", above=0, empty="a tenth longer")
    maturity_age50: Number | None = setting(
        "Age 50% mature", "The age at maturity, in place of the lengths.", None,
        unit="years", above=0, most=150)
    maturity_age95: Number | None = setting(
        "Age 95% mature", "See the age 50% mature.", None,
        unit="years", above=0, most=200, empty="a year older")
    length_type: LengthType | None = setting(
        "Lengths are", "The measure of every length here, and of length samples.", None,
        empty="not stated", more=True, labels=MEASURES)
    total_length_slope: Number | None = setting(
        "Total length slope", "Total length = intercept + slope x fork length. It converts a "
        "legal length given in the other measure.", None, least=0.5, most=2, more=True)
    total_length_intercept_cm: Number = setting(
        "Total length intercept", "See the slope.", 0.0, unit="cm", least=-100, most=100, more=True)

    @model_validator(mode="after")
    def _with_weight(self) -> Self:
        """The biology with its weight at 100 cm, whichever way that is given."""
        if "weight_kg_at_100cm" in self.model_fields_set:
            if self.weight_a or self.weight_units:
                problem = "a and its units say the same as biology.weight_kg_at_100cm"
                raise InputError(problem, "Keep one or the other.", key=("weight_kg_at_100cm",))
            return self
        if not (self.needs_weight or self.weight_a):
            return self
        for name in "weight_a", "weight_exponent", "weight_units":
            if name not in self.model_fields_set:
                cure = "Give a, b and their units, or else biology.weight_kg_at_100cm."
                raise InputError("it is missing", cure, key=(name,))
        linf = getattr(self, "growth_linf_cm", None) or 100
        length_cm = min(max(getattr(linf, "median", linf), 1), 3000)
        b = min(max(self.weight_exponent, 1), 5)  # its own limits are checked later
        weight = weight_at_100cm(self.weight_a or 0, b, self.weight_units or "", length_cm)
        return self.model_copy(update={"weight_kg_at_100cm": weight})

    def weight_t(self, length_cm: Floats) -> Floats:
        return weight_at_length_t(length_cm, self.weight_kg_at_100cm, self.weight_exponent)

    def ogive(self, age: Floats, length_cm: Floats) -> Floats | None:
        """The share mature at these ages and lengths; None if it has no 50% or 95% point."""
        by_length = self.maturity_length50_cm, self.maturity_length95_cm
        by_age = self.maturity_age50, self.maturity_age95
        if not any(by_length + by_age):
            return None
        name = "maturity_age{}" if any(by_age) else "maturity_length{}_cm"
        half, most = by_age if any(by_age) else by_length
        key = ("biology", name.format(50))
        if any(by_length) and any(by_age):
            raise InputError("maturity is also given by length", "Keep one or the other.", key=key)
        if half is None:
            raise InputError("it is missing", "Give it, or remove the 95% point.", key=key)
        most = most or (half + 1 if any(by_age) else LENGTH95_PER_50 * half)
        if most <= half:
            problem = f"{most:g} is not above the 50% point ({half:g})"
            raise InputError(problem, "Raise it.", key=("biology", name.format(95)))
        at_age, at_length = np.broadcast_arrays(age, length_cm)
        return np.asarray(logistic(at_age if any(by_age) else at_length, half, most))

    def refuse_other_measure(self, lengths: Sheet | None) -> None:
        """Refuse fish headed as by total length where growth is by fork, or the reverse."""
        headings, own = "|".join(lengths.header if lengths else ()).lower(), self.length_type
        said = [k for k in ("fork", "total") if re.search(rf"{k}.?len|\b{k[0]}l\b", headings)]
        if own and said and own not in said:
            problem = f"growth is by {own} length, and the fish are by {said[0]} length"
            cure = "Convert the fish, or give the growth in their measure and change this."
            raise InputError(problem, cure, key=("biology", "length_type"))

    def in_own_measure(self, legal_cm: float, measure: LengthType | None) -> float:
        """A legal length, given in this measure, in that of the other lengths. Zero is none."""
        if not legal_cm or measure in (None, self.length_type):
            return legal_cm
        slope, intercept = self.total_length_slope, self.total_length_intercept_cm
        if self.length_type is None or slope is None:
            name = "total_length_slope" if self.length_type else "length_type"
            problem = f"it is needed to convert legal lengths from {measure} length"
            cure = "Give it, or remove legal_length_type."
            raise InputError(problem, cure, key=("biology", name))
        if measure == "total":
            return (legal_cm - intercept) / slope
        return intercept + slope * legal_cm


class SimpleBiology(Biology):
    """A biology whose growth is given by plain numbers."""

    growth_k: Number = revised(Growth, "growth_k", default=..., original="growth von B K")
    growth_linf_cm: Number = revised(
        Growth, "growth_linf_cm", default=..., original="growth infinity (cm)")
    growth_t0: Number = revised(Growth, "growth_t0", default=0.0, original="growth tzero")
    maturity_length_cm: Number = setting(
        "Length at maturity", "In place of the 50% and 95% points. Eggs are then in proportion to "
        "weight above the weight at this length.", None, unit="cm", least=0, empty="the 50% point",
        original="length maturity (cm)")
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

    @property
    def growth(self) -> tuple[float, float, float]:
        return self.growth_linf_cm, self.growth_k, self.growth_t0

    @model_validator(mode="after")
    def _with_maturity(self) -> Self:
        """The biology with its length at maturity, whichever way that is given."""
        length, age = self.maturity_length50_cm, self.maturity_age50
        if "maturity_length_cm" in self.model_fields_set:
            if length or age or self.maturity_length95_cm or self.maturity_age95:
                problem, cure = "maturity is also given by a 50% or 95% point", "Keep one way."
                raise InputError(problem, cure, key=("maturity_length_cm",))
            return self
        if age and self.growth_k > 0:
            length = float(length_at_age(np.array(max(age, self.growth_t0)), *self.growth))
        if length is None:
            cure = "Give it, or biology.maturity_age50, or biology.maturity_length_cm."
            raise InputError("it is missing", cure, key=("maturity_length50_cm",))
        return self.model_copy(update={"maturity_length_cm": length})


class SizeLimit(Section):
    legal_length_cm: Number | None = setting(
        "Legal length", "Shorter fish are released. Zero means no limit.", None,
        unit="cm", least=0, most=3000, empty="none", original="Legal length")
    release_mortality: Number | None = setting(
        "Release mortality", "The share of undersized fish that die once they are released.", None,
        least=0, most=1)


class Change(Section):
    from_year: Whole = setting("From year", "The first year of the change.", least=1, most=9999)


class Recruitment(Section):
    order = ("steepness", "sd", ...)

    steepness: Uncertain | None = setting(
        "Steepness h", "The share of unfished recruitment that a fifth of the unfished eggs gives.",
        None, above=0.2, most=1, usual=True)
    autocorrelation: Number = setting(
        "Autocorrelation", "How much of a year's anomaly carries over to the next.", 0.0,
        above=-1, below=1, usual=True, original="Recruitment autocorrelation rho")


class Priors(Section):
    initial_harvest_rate: Annotated[Prior | str, PlainValidator(_to_earlier_fishing)] = setting(
        "Earlier fishing", "How hard the stock was fished before the first year of catches, which "
        "the data cannot show. Moderate is an F of 0.2 to 1 times M, and heavy 0.8 to 2.5. A "
        "number is the harvest rate that the stock starts in equilibrium with.", Prior(0.0, 0.0),
        least=0, below=1, usual=True, answers=EARLIER_ANSWERS,
        question="How hard was it fished before your catches begin?")
    depletion: Uncertain | None = setting(
        "Depletion", "The share of unfished, of the stock or of each region, before any data are "
        "fitted. It replaces what the stock's size and the catches imply. A range is level, so "
        "[0, 1] favours no status.", None, least=0, most=2, empty="as the size implies", usual=True)
    depletion_year: Whole | None = year_setting(
        "Its year", "The year at whose start that depletion holds.", None, "the last")


class IndexSettings(Section):
    order = ("column", "fleet", "kind", "counts", "timing", ..., "left_out", "left_out_years")

    column: Text = setting("Column", "The index's heading in the datafile.")
    kind: Literal["fishery", "survey", "survey_biomass"] = setting(
        "Kind", "A fishery's catch rate, whose catchability may rise; a survey, whose does not; or "
        "a survey in tonnes, which also says how large the stock is.", "fishery",
        labels=("A fishery's catch rate", "A survey", "A survey in tonnes"))
    counts: Literal["biomass", "spawners", "numbers", "recruits"] = setting(
        "Counts", "Vulnerable biomass, spawning biomass, vulnerable numbers, or fish of age 1.",
        "biomass", labels=("Vulnerable biomass", "Spawning biomass", "Numbers", "Recruits"))
    extra_sd: Uncertain | None = setting(
        "Extra SD", "For this index alone.", None, least=0, most=5, empty="as under Fit")
    catchability_steps: tuple[Whole, ...] = year_setting(
        "Catchability steps in", "For this index alone.", (), "as under Fit")
    left_out: Flag = setting("Leave out", "Show this index, but do not fit it.", False)
    left_out_years: tuple[Whole, ...] = year_setting(
        "Years left out", "Points that are shown, but not fitted.", (), "none")


class Fit(Section):
    extra_sd: Uncertain = setting(
        "Extra SD", "Each index's noise beyond its stated errors, on the log scale. Given a range "
        "or a distribution, it is estimated for each index.", Prior(0.0, 0.0),
        least=0, most=5, usual=True)
    catchability_increase: Uncertain = setting(
        "Catchability increase", "Of a fishery's catch rates that have none of their own: 0.02 "
        "means that fishing gets about 2% more effective each year.", Prior(0.0, 0.0),
        unit="per year", least=-0.5, most=0.5, usual=True)
    catchability_steps: tuple[Whole, ...] = year_setting(
        "Catchability steps in", "Years from which a fishery's catch rates are on a new scale, as "
        "when a quota or a zoning began. The change across a step then says nothing of the stock.",
        (), "no year")
    model_error: Number = setting(
        "Model error", "How far a real stock may lie from the model's: an SD on the square root of "
        "its share of unfished. With 0.1, a draw at 40% may truly be at 28% or 54%.", 0.0,
        least=0, most=0.5, usual=True, more=True)


class Settled(Section):
    """Reasons that close doubts. They are printed with the status, and change no number."""

    size: Text = setting(
        "The stock's size", "Why the priors on its size and depletion can be trusted.", "",
        empty="open")
    creep: Text = setting(
        "Rising catchability", "Why the catchability increase can be trusted.", "", empty="open")
    earlier_fishing: Text = setting(
        "Earlier fishing", "Why the earlier fishing can be trusted.", "", empty="open")
    samples: Text = setting(
        "The samples", "Why the age and length samples can be trusted.", "", empty="open")


class YearlySettings(Settings):
    order = (
        ..., "indices", "sectors", "tagging", "swept_area", "settled", "status",
        *advice.ADVICE_SECTIONS, "run", "display")

    assumptions: Literal["usual", "original"] = revised(
        Settings, "assumptions", hidden=False, more=True, labels=("Usual", "As the original"),
        help="Usual: what is left out takes a value that is safe for real stocks. Original: "
        "nothing is assumed beyond the parfile, as in the Northern Territory's program.")
    effort_file: Text | None = setting(
        "Effort", "A table of effort by year. With the catch it gives a nominal catch rate, which "
        "is not standardised. It drives no fleet.", None, kind="file", more=True)
    columns: dict[str, Any] = setting(
        "Columns", "Roles by heading, in place of the guesses. See the file formats.", {},
        kind="mapping", hidden=True)
    indices: tuple[IndexSettings, ...] = setting(
        "Indices", "Settings of single indices. Every index in the datafile is fitted, listed "
        "here or not.", ())
    sectors: tuple[Sector, ...] = setting(
        "Sectors", "Those who share the catch, with their bags and the fish that they release.", (),
        more=True)
    packages: tuple[Package, ...] = advice.advice_section("packages")
    tagging: Tagging = setting("Tagging", more=True)
    swept_area: SweptArea = setting("Swept-area survey", more=True)
    settled: Settled = setting("Doubts settled", more=True)
    status: StatusSettings = setting("Limit and target", more=True)
    projection: advice.Projection = advice.advice_section("projection")
    evaluation: advice.Evaluation = advice.advice_section("evaluation")
    adopted: advice.Adopted = advice.advice_section("adopted")
    plan: Plan = advice.advice_section("plan")
    checks: advice.Checks = advice.advice_section("checks")
    compare: advice.Compare = advice.advice_section("compare")
    report: advice.Report = advice.advice_section("report")
# fmt: on
