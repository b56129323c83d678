"""From a policy in a parfile to the control of each projected year."""

import numpy as np

from sra_desktop.core.advice import Control, Gear, Projector
from sra_desktop.core.advice_settings import Policy
from sra_desktop.core.policy import HarvestPolicy
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

# Closed below, full rate from, and what the full rate holds; with None it is the rate for MSY.
RULES = {"40/10": (0.1, 0.4, None), "20:35:48": (0.2, 0.35, 0.48), "20:60:60": (0.2, 0.6, 0.6)}
STANDARD = (
    Policy(name="Current catch", kind="cut_in_catch", cut_percent=0.0),
    Policy(name="Current harvest rate", kind="cut_in_rate", cut_percent=0.0),
    *(Policy(kind="rule", rule=name) for name in ("40/10", "20:60:60")),
)
_SHAPE = ("rule", "closed_below", "full_rate_from", "holds")
# What each kind takes. It needs the first, unless it is a rule.
_TAKES = {
    "catch": ("catch_t",),
    "harvest_rate": ("harvest_rate",),
    "cut_in_catch": ("cut_percent",),
    "cut_in_rate": ("cut_percent",),
    "rule": (*_SHAPE, "harvest_rate"),
}


def constant(tac_t: float) -> Policy:
    return Policy(catch_t=(float(tac_t),))


def rule_name(policy: HarvestPolicy) -> str:
    """The name of a policy's harvest rule."""
    levels = policy.harvest_rule
    return f"{':'.join(f'{100 * level:g}' for level in levels)} rule" if levels else policy.title


def standard(policy: HarvestPolicy) -> tuple[Policy, ...]:
    """The policies that are always projected, and then any other rule that the status has."""
    if (levels := policy.harvest_rule) is None or levels == RULES["20:60:60"]:
        return STANDARD
    own = dict(zip(_SHAPE[1:], levels, strict=True))
    return (*STANDARD, Policy.model_validate({"name": rule_name(policy), "kind": "rule"} | own))


def _ramp(policy: Policy) -> tuple[float, float, float | None]:
    low, high, holds = RULES.get(policy.rule or "", (None, None, None))
    low = low if policy.closed_below is None else policy.closed_below
    high = policy.full_rate_from or high
    if low is None or high is None:
        cure = "Name a rule, or give both closed_below and full_rate_from."
        raise InputError("it is missing", cure, key=("rule",))
    if low >= high:
        problem = f"{low:g} is not below the level of the full rate, {high:g}"
        raise InputError(problem, "Change one of them.", key=("closed_below",))
    return low, high, policy.holds or holds


def refuse_faults(policy: Policy) -> None:
    """Refuse a policy that lacks a setting or has one that it ignores. The key is within it."""
    takes = _TAKES[policy.kind]
    given = [n for n in ("catch_t", "harvest_rate", "cut_percent", *_SHAPE) if n in policy.given]
    for name in (name for name in given if name not in takes):
        kinds = " or ".join(f'"{kind}"' for kind, names in _TAKES.items() if name in names)
        problem = f'a policy of the kind "{policy.kind}" does not use it'
        raise InputError(problem, f"Remove it, or set kind to {kinds}.", key=(name,))
    if policy.kind == "rule":
        _ramp(policy)
        if policy.holds and policy.harvest_rate:
            raise InputError("harvest_rate gives the full rate too", "Keep one.", key=("holds",))
    elif takes[0] not in given:
        raise InputError("it is missing", "Give a value.", key=(takes[0],))
    if policy.fleet_shares and not sum(policy.fleet_shares):
        raise InputError("they are all zero", "Give some fleet a share.", key=("fleet_shares",))


def name_of(policy: Policy) -> str:
    if policy.name:
        return policy.name
    amounts, cut = policy.catch_t or policy.harvest_rate, policy.cut_percent or 0
    span = " to ".join(f"{v:,.10g}" for v in dict.fromkeys(amounts[:1] + amounts[-1:]))
    change = f"{'cut by' if cut >= 0 else 'raised by'} {abs(cut):g}%"
    custom = policy.kind == "rule" and {*policy.given} & {*_SHAPE[1:], "harvest_rate"}
    levels = (
        "/".join(f"{100 * v:g}" for v in _ramp(policy)[1::-1] if v is not None) if custom else ""
    )
    names = {
        "catch": f"{span} t",
        "harvest_rate": f"Rate {span}",
        "cut_in_catch": f"Catch {change}",
        "cut_in_rate": f"Rate {change}",
        "rule": f"Own {levels} rule" if custom else f"{policy.rule} rule",
    }
    size = policy.legal_length_cm
    return names[policy.kind] + ("" if size is None else f", {size:g} cm limit")


def gear_of(policy: Policy, current_years: tuple[int, int]) -> Gear:
    shares = tuple(share / sum(policy.fleet_shares) for share in policy.fleet_shares) or None
    return Gear(current_years, policy.legal_length_cm, policy.release_mortality, shares)


def _schedule(values: tuple[float, ...], years: int) -> Floats:
    return np.array(values)[np.minimum(np.arange(years), len(values) - 1)]


def control_of(
    policy: Policy, projector: Projector, years: int, current: tuple[float, Floats]
) -> Control:
    """The policy's catches or rates by year. `current` is today's catch, and each draw's rate."""
    share = 1 - (policy.cut_percent or 0) / 100
    if max(policy.harvest_rate, default=0) > projector.highest_rate:
        problem = f"it is above the highest rate allowed, {projector.highest_rate:g}"
        raise InputError(problem, "Lower it: 0.2 is 20% a year.", key=("harvest_rate",))
    rate = _schedule(policy.harvest_rate, years)[:, None] if policy.harvest_rate else None
    match policy.kind:
        case "catch":
            return Control(catch_t=_schedule(policy.catch_t, years))
        case "cut_in_catch":
            return Control(catch_t=np.full(years, share * current[0]))
        case "cut_in_rate":
            return Control(rate=share * current[1])
        case "harvest_rate":
            return Control(rate=rate)
    low, high, holds = _ramp(policy)
    if rate is None:
        rate = projector.rate_holding(holds) if holds else projector.msy_rate
    return Control(rate=rate, closed_below=low, full_from=high)
