"""The river-flow model's parfile, with Fitzroy barramundi as its defaults, and its stock."""

import math
from typing import Literal

import numpy as np

from sra_desktop.core.advice_settings import Checks, Compare, Projection, Report, advice_section
from sra_desktop.core.measure_settings import Package
from sra_desktop.core.settings import ChainSettings, Number, Section, Settings, Text, Whole, setting
from sra_desktop.core.uncertain import Uncertain
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import logistic, normal_cdf, weight_at_length_t
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.river import kernel as engine
from sra_desktop.engine.river.history import Stock, gillnet, share_within
from sra_desktop.models.life_history import LifeHistory, high_mortality_setting
from sra_desktop.util.errors import InputError, Key

# The settings that name tables.
DISCHARGE, SCENARIOS = ("river", "discharge_file"), ("future", "scenario_file")
SEASONS = ("summer", "spring")  # whose flows affect recruitment
SPAWNING = (0.2, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.1, 0.2, 0.2, 0.2)
EFFECT = Prior(-3.0, 3.0)
CLASSES = 10, 600
HARDLY_CAUGHT = 0.05
FLOOD = 8  # the ln(megalitres) of a wet month, above the threshold
IN_CM = "Check that both are in cm."


# fmt: off
class River(Section):
    discharge_file: Text | None = setting(
        "Discharge", "The baseline: what really reached the estuary, by day or by month.", None,
        kind="file", empty="a column of the datafile")
    summer_months: tuple[Whole, ...] = setting(
        "Summer months", "1 is January. Their discharge affects the next year's recruits.",
        (12, 1, 2), least=1, most=12, more=True)
    spring_months: tuple[Whole, ...] = setting(
        "Spring months", "As for summer.", (9, 10, 11), least=1, most=12, more=True)


class Samples(Section):
    length_file: Text | None = setting(
        "Lengths", "Of landed fish: year, month, length_cm, count. With no month, the year is a "
        "fishing year.", None, kind="file", empty="none")
    age_file: Text | None = setting(
        "Ages", "Of landed fish: year, month, age, count. With no month, the year is a fishing "
        "year.", None, kind="file", empty="none")
    birthday_month: Whole = setting(
        "Birthday month", "Ages go up on the first of this month; 1 is January. A wrong month "
        "can match year classes to the wrong year's flow.", 1, least=1, most=12)
    oldest_age: Whole = setting(
        "Oldest age", "Older fish are pooled with this age.", 32, least=2, most=60, more=True)
    most_fish: Number = setting(
        "Most fish in a sample", "A larger sample counts as this many, since fish that are caught "
        "together are alike.", 200.0, least=1, most=1e6, more=True)


class Recruitment(Section):
    steepness: Number = setting(
        "Steepness h", "The share of unfished recruitment that a fifth of the eggs gives. Try 0.5, "
        "0.7 and 0.9.", 0.7, least=0.21, most=0.99)
    unfished_recruits: Uncertain | None = setting(
        "Unfished recruits R0", "A year's fish of 12 months, at average flow. One number fixes it.",
        None, least=1, most=1e13, empty="fitted")
    summer_effect: Uncertain = setting(
        "Summer effect", "The change in log recruits for a summer one SD wetter than usual. One "
        "number fixes it.", EFFECT, least=-5, most=5)
    spring_effect: Uncertain = setting(
        "Spring effect", "The same, for spring.", EFFECT, least=-5, most=5)
    sd: Number = setting(
        "SD of log recruits", "The variation that flow does not explain.", 0.4, least=0, most=2)
    length_cm: Number = setting(
        "Length at 12 months", "The recruits' mean.", 35.0, unit="cm", least=1, most=300, more=True)
    length_sd_cm: Number = setting(
        "Its SD", "Their lengths are normal, cut off at the smallest class.", 4.0,
        unit="cm", least=0.1, most=50, more=True)
    by_month: tuple[Number, ...] = setting(
        "Recruits by month", "Twelve shares from January.", (), least=0, most=1e6,
        empty="a year after spawning", more=True)
    first_fitted_year: Whole | None = setting(
        "Fit errors from", "The first fishing year whose recruits get an error of their own.", None,
        least=1, most=9999, empty="the first that data inform", more=True)
    last_fitted_year: Whole | None = setting(
        "Fit errors to", "The last such year.", None,
        least=1, most=9999, empty="the last that data inform", more=True)


class Growth(Section):
    linf_cm: Number = setting(
        "Growth L∞", "Also the top of the last length class.", 183.0, unit="cm", least=5, most=300)
    k: Number = setting(
        "K at low flow", "How quickly length nears L∞.", 0.07, unit="per year", least=0.01, most=2)
    k_per_log_flow: Number = setting(
        "Rise in K", "For each unit of ln(the month's megalitres) above the threshold. 0 makes "
        "growth ignore the river.", 0.01, least=0, most=0.2)
    log_flow_threshold: Number = setting(
        "Threshold", "ln(megalitres a month). 6.92 is about 1,000 ML.", 6.92, least=0, most=25)
    seasonal_amplitude: Number = setting(
        "Seasonal amplitude", "0 is even growth, and 1 just halts it once a year.", 1.06,
        least=0, most=2, more=True)
    fastest_day: Number = setting(
        "Day of fastest growth", "Counted from 1 January.", 17.91, least=0, most=365, more=True)
    increment_cv: Number = setting(
        "CV of a month's growth", "The increments are gamma-distributed.", 0.5,
        least=0.05, most=2, more=True)
    smallest_cm: Number = setting(
        "Smallest length", "The foot of the first class.", 30.0,
        unit="cm", least=0, most=300, more=True)
    class_width_cm: Number = setting(
        "Width of a class", "Wider classes run faster, but blur growth.", 1.0,
        unit="cm", least=0.25, most=10, more=True)


class Biology(Section):
    natural_mortality: Number = setting(
        "Natural mortality M", "0.3 a year is 0.025 a month.", 0.3,
        unit="per year", least=0.05, most=3)
    high_mortality: Literal["meant"] | None = high_mortality_setting()
    weight_kg_at_100cm: Number = setting(
        "Weight at 100 cm", "Weight = this x (length / 100 cm) ^ exponent.", 14.415,
        unit="kg", least=0.01, most=200)
    weight_exponent: Number = setting("Its exponent", "See above.", 2.9526, least=2, most=4)
    maturity_length50_cm: Number = setting(
        "Half mature at", "A logistic curve.", 65.95, unit="cm", least=0, most=300)
    maturity_length95_cm: Number = setting(
        "95% mature at", "See above.", 80.67, unit="cm", least=0, most=400)
    female_length50_cm: Number = setting(
        "Half female at", "Males turn female along a logistic curve. For a fish that does not "
        "change sex, give 0 and 1.", 95.0, unit="cm", least=0, most=300)
    female_length95_cm: Number = setting(
        "95% female at", "See above.", 101.0, unit="cm", least=0, most=400)
    fecundity_per_cm: Number = setting(
        "Rise in fecundity", "Eggs go as exp(this x length).", 0.035,
        unit="per cm", least=0, most=0.5, more=True)
    spawning_by_month: tuple[Number, ...] = setting(
        "Spawning by month", "Twelve shares from January.", SPAWNING, least=0, most=1e6, more=True)


class Fishery(Section):
    legal_min_cm: Number = setting(
        "Smallest legal length", "0 means no limit.", 58.0, unit="cm", least=0, most=300)
    legal_max_cm: Number = setting(
        "Largest legal length", "L∞ or more means no limit.", 120.0, unit="cm", above=0, most=1000)
    release_mortality: Number = setting(
        "Release mortality", "The share of released fish that die.", 0.1, least=0, most=1)
    mesh_cm: Number = setting(
        "Mesh", "Used all year. 6 inches is 15.24 cm.", 15.24, unit="cm", least=1, most=60)
    large_mesh_cm: Number = setting(
        "Large mesh", "Used beside it for part of the year.", 20.32, unit="cm", least=1, most=60)
    large_mesh_months: tuple[Whole, ...] = setting(
        "Large mesh months", "1 is January.", (7, 8, 9, 10), least=1, most=12)
    catchability_changes: tuple[Whole, ...] = setting(
        "Catchability changes in", "Each fishing year that starts a new catchability.", (),
        least=1, most=9999, empty="never")
    cpue_log_sd: Number = setting(
        "SD of log catch rate", "A month's error. The fit raises it if the catch rates scatter "
        "more, or miss in streaks.", 0.2, least=0.01, most=10)
    selectivity_mode: Number = setting(
        "Best length / mesh", "k1: a net catches best at this times its mesh.", 5.203,
        least=0.5, most=30, more=True)
    selectivity_spread: Number = setting(
        "Variance / mesh²", "k2: of the net's normal curve.", 0.619,
        least=0.01, most=100, more=True)
    year_starts_month: Whole = setting(
        "Fishing year starts in", "7 is July. A fishing year is named by its end. Keep a spawning "
        "season within one.", 7, least=1, most=12, more=True)


class Altered(Section):
    name: Text = setting("Name", "Such as More abstraction.")
    share: Number = setting(
        "Share of flow", "Each month's discharge is multiplied by this.", 1.0, least=0, most=10)
    abstraction_ml: Number = setting(
        "Then take", "From each month, down to a dry river.", 0.0, unit="ML", least=0, most=1e12)


class Future(Section):
    scenario_file: Text | None = setting(
        "Discharge scenarios", "By day or by month, with a column for each scenario.", None,
        kind="file", empty="none")
    altered: tuple[Altered, ...] = setting(
        "Altered rivers", "Scenarios made from the baseline.", ())
    years: Whole = setting("Years ahead", "How far to project.", 30, least=1, most=100)
    replicates: Whole = setting("Replicates", "Of each scenario.", 200, least=40, most=5000)
    fishing_multiplier: Number = setting(
        "Fishing, times recent", "1 keeps the recent harvest rates.", 1.0, least=0, most=20)
    scenario_years: Literal["auto", "resampled", "as dated"] = setting(
        "Scenario years", "Resampled: each replicate starts in a different year of the scenario. "
        "As dated: all follow its dates. Auto follows the dates of a table that is dated in the "
        "future.", "auto", more=True)
    compared_years: Whole = setting(
        "Years compared", "The last of the projection, which are averaged.", 10,
        least=1, most=100, more=True)
    recent_years: Whole = setting(
        "Recent years", "Each month's median harvest rate in them goes on.", 4,
        least=1, most=50, more=True)
    fishing_log_sd: Number | None = setting(
        "SD of log fishing", "Between replicates.", None, least=0, most=1,
        empty="that of the last catchability", more=True)


class Run(ChainSettings):
    method: Literal["auto", "fit", "mcmc"] = setting(
        "Method", "The fit and the futures, the fit alone, or both by MCMC.", "auto", hidden=True)
    starts: Whole = setting("Starts", "How many starting points to fit from.", 3, least=1, most=50)


class RiverSettings(Settings):
    river: River = setting("River")
    samples: Samples = setting("Samples")
    recruitment: Recruitment = setting("Recruitment")
    future: Future = setting("Future")
    growth: Growth = setting("Growth")
    fishery: Fishery = setting("Fishery")
    biology: Biology = setting("Mortality and spawning")
    projection: Projection = advice_section("projection")
    packages: tuple[Package, ...] = advice_section("packages")
    checks: Checks = advice_section("checks")
    compare: Compare = advice_section("compare")
    report: Report = advice_section("report")
    run: Run = setting("Run", more=True)
# fmt: on


def growth_of(growth: Growth) -> engine.Growth:
    return engine.Growth(**growth.model_dump(exclude={"smallest_cm", "class_width_cm"}))


def class_edges(growth: Growth) -> Floats:
    if growth.smallest_cm >= growth.linf_cm:
        raise InputError("it is not above growth.smallest_cm", IN_CM, key=("growth", "linf_cm"))
    count = math.ceil((growth.linf_cm - growth.smallest_cm) / growth.class_width_cm - 1e-9)
    if not CLASSES[0] <= count <= CLASSES[1]:
        problem = f"it makes {count} classes from growth.smallest_cm to growth.linf_cm"
        cure = f"Choose a width that makes {CLASSES[0]} to {CLASSES[1]}."
        raise InputError(problem, cure, key=("growth", "class_width_cm"))
    return growth.smallest_cm + growth.class_width_cm * np.arange(count + 1)


def in_months(months: tuple[int, ...], fishery: Fishery) -> Floats:
    """1 in these calendar months and 0 in the others, from the start of the fishing year."""
    return np.roll(np.isin(np.arange(1, 13), months), 1 - fishery.year_starts_month).astype(float)


def _shares(by_month: tuple[float, ...], fishery: Fishery, key: Key) -> Floats:
    if len(by_month) != 12 or not any(by_month):
        problem = f"it has {len(by_month)} values" if len(by_month) != 12 else "they are all 0"
        raise InputError(problem, "Give twelve shares, from January.", key=key)
    return np.roll(np.divide(by_month, sum(by_month)), 1 - fishery.year_starts_month)


def ogive(biology: Biology, name: str, length_cm: Floats) -> Floats:
    """The logistic share by length that is mature or female. `name` is "maturity" or "female"."""
    half, most = (getattr(biology, f"{name}_length{part}_cm") for part in (50, 95))
    if most <= half:
        problem = f"it is not above biology.{name}_length50_cm"
        raise InputError(problem, "Make it the larger.", key=("biology", f"{name}_length95_cm"))
    if half >= length_cm[-1]:
        key = ("biology", f"{name}_length50_cm")
        raise InputError("it is not below growth.linf_cm", IN_CM, key=key)
    return np.asarray(logistic(length_cm, half, most))


def nets(fishery: Fishery, length_cm: Floats) -> Floats:
    """Selectivity with the one mesh, and with both."""
    if fishery.large_mesh_months and fishery.large_mesh_cm < fishery.mesh_cm:
        cure = "Swap them, or make them equal."
        raise InputError("it is below fishery.mesh_cm", cure, key=("fishery", "large_mesh_cm"))
    shape, small = (fishery.selectivity_mode, fishery.selectivity_spread), fishery.mesh_cm
    meshes = (small, small), (small, max(small, fishery.large_mesh_cm))
    return np.array([gillnet(length_cm, pair, *shape) for pair in meshes])


def selected_by_month(fishery: Fishery, length_cm: Floats) -> Floats:
    is_large = in_months(fishery.large_mesh_months, fishery)
    return np.asarray(nets(fishery, length_cm)[is_large.astype(int)])


def _legal(fishery: Fishery, edges: Floats, selected: Floats) -> Floats:
    if fishery.legal_max_cm <= fishery.legal_min_cm:
        problem = "it is not above fishery.legal_min_cm"
        raise InputError(problem, IN_CM, key=("fishery", "legal_max_cm"))
    legal = share_within(edges, fishery.legal_min_cm, fishery.legal_max_cm)
    if not legal.any():
        problem = f"the model's fish, of {edges[0]:g} to {edges[-1]:g} cm, are never legal"
        raise InputError(problem, "Check that all are in cm.", key=("fishery", "legal_min_cm"))
    if (selected * (legal > 0)).max(axis=1).min() < HARDLY_CAUGHT:
        best = fishery.selectivity_mode * fishery.mesh_cm
        problem = f"this mesh catches best at {best:.0f} cm, and hardly any legal fish"
        cure = "Check that the mesh and the legal lengths are in cm."
        raise InputError(problem, cure, key=("fishery", "mesh_cm"))
    return legal


def _entering(recruitment: Recruitment, fishery: Fishery, edges: Floats) -> Floats:
    key = ("recruitment", "length_cm")
    if not edges[0] <= recruitment.length_cm < edges[-1]:
        raise InputError("it is not between growth.smallest_cm and growth.linf_cm", IN_CM, key=key)
    if recruitment.length_cm >= fishery.legal_max_cm:
        raise InputError("it is not below fishery.legal_max_cm", IN_CM, key=key)
    shares = np.diff(normal_cdf((edges - recruitment.length_cm) / recruitment.length_sd_cm))
    return np.asarray(shares / shares.sum())


def biology_doubts(settings: RiverSettings) -> list[str]:
    """Cautions on settings that can hardly be what was meant."""
    growth, biology = settings.growth, settings.biology
    linf, k, m = growth.linf_cm, growth.k, biology.natural_mortality
    ranges = (linf, linf), (k, k + FLOOD * growth.k_per_log_flow), (m, m)
    weight = biology.weight_kg_at_100cm, biology.weight_exponent
    keys = ("growth", "linf_cm"), ("growth", "k")
    life = LifeHistory(*ranges, *weight, *keys, biology.maturity_length50_cm)
    life.refuse_swap(biology.high_mortality)
    mature = life.maturity(biology.maturity_length50_cm, ("biology", "maturity_length50_cm"))
    fished = life.fished_length(settings.fishery.legal_min_cm, ("fishery", "legal_min_cm"))
    return [*mature, *life.doubts(), *fished]


def stock_of(growth: Growth, biology: Biology, recruitment: Recruitment, fishery: Fishery) -> Stock:
    edges = class_edges(growth)
    length = (edges[1:] + edges[:-1]) / 2
    selected = selected_by_month(fishery, length)
    legal = _legal(fishery, edges, selected)
    spawning = _shares(biology.spawning_by_month, fishery, ("biology", "spawning_by_month"))
    recruiting = spawning
    if recruitment.by_month:
        recruiting = _shares(recruitment.by_month, fishery, ("recruitment", "by_month"))
    spawners = ogive(biology, "maturity", length) * ogive(biology, "female", length)
    fish = engine.Schedules(
        length_cm=length,
        weight_t=weight_at_length_t(length, biology.weight_kg_at_100cm, biology.weight_exponent),
        eggs=spawners * np.exp(biology.fecundity_per_cm * length),
        selected=selected,
        legal=legal,
        dying=legal + (1 - legal) * fishery.release_mortality,
        entering=_entering(recruitment, fishery, edges),
        to_grow=(growth.linf_cm - length).clip(0) / growth.class_width_cm,
        spawning=spawning,
        recruiting=recruiting,
        mortality=biology.natural_mortality / 12,
    )
    first_month = fishery.year_starts_month - 1
    return Stock(edges, fish, growth_of(growth), first_month, recruitment.steepness)
