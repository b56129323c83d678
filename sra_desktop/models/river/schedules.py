"""The settings for the fish and the nets, checked and turned into the engine's stock."""

import math

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import logistic, normal_cdf, weight_at_length_t
from sra_desktop.engine.river import growth as engine
from sra_desktop.engine.river.history import Stock, gillnet, share_within
from sra_desktop.engine.river.kernel import Schedules
from sra_desktop.models.life_history import LifeHistory
from sra_desktop.models.river.settings import Biology, Fishery, Growth, Recruitment, RiverSettings
from sra_desktop.util.errors import InputError, Key

CLASSES = 10, 600
HARDLY_CAUGHT = 0.05
FLOOD = 8  # the ln(megalitres) of a wet month, above the threshold
IN_CM = "Check that both are in cm."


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
        raise InputError(
            "it is not below growth.linf_cm", IN_CM, key=("biology", f"{name}_length50_cm")
        )
    return np.asarray(logistic(length_cm, half, most))


def nets(fishery: Fishery, length_cm: Floats) -> Floats:
    """Selectivity with the one mesh, and with both."""
    if fishery.large_mesh_months and fishery.large_mesh_cm < fishery.mesh_cm:
        cure = "Swap them, or make them equal."
        raise InputError("it is below fishery.mesh_cm", cure, key=("fishery", "large_mesh_cm"))
    shape, small = (fishery.selectivity_mode, fishery.selectivity_spread), fishery.mesh_cm
    meshes = (small, small), (small, max(small, fishery.large_mesh_cm))
    return np.array([gillnet(length_cm, pair, *shape) for pair in meshes])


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
    life = LifeHistory(
        (growth.linf_cm, growth.linf_cm),
        (growth.k, growth.k + FLOOD * growth.k_per_log_flow),
        (biology.natural_mortality, biology.natural_mortality),
        biology.weight_kg_at_100cm,
        biology.weight_exponent,
        ("growth", "linf_cm"),
        ("growth", "k"),
        biology.maturity_length50_cm,
    )
    life.refuse_swap(biology.high_mortality)
    return [
        *life.maturity(biology.maturity_length50_cm, ("biology", "maturity_length50_cm")),
        *life.doubts(),
        *life.fished_length(settings.fishery.legal_min_cm, ("fishery", "legal_min_cm")),
    ]


def stock_of(growth: Growth, biology: Biology, recruitment: Recruitment, fishery: Fishery) -> Stock:
    edges = class_edges(growth)
    length = (edges[1:] + edges[:-1]) / 2
    selected = nets(fishery, length)[in_months(fishery.large_mesh_months, fishery).astype(int)]
    legal = _legal(fishery, edges, selected)
    spawning = _shares(biology.spawning_by_month, fishery, ("biology", "spawning_by_month"))
    recruiting = spawning
    if recruitment.by_month:
        recruiting = _shares(recruitment.by_month, fishery, ("recruitment", "by_month"))
    spawners = ogive(biology, "maturity", length) * ogive(biology, "female", length)
    fish = Schedules(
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
    return Stock(
        edges, fish, growth_of(growth), fishery.year_starts_month - 1, recruitment.steepness
    )
