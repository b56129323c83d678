"""A setting that may be a number, a range, or a distribution."""

import math
from typing import Annotated, Any

from pydantic import PlainValidator

from sra_desktop.engine.priors import Prior
from sra_desktop.util.errors import InputError, suggestion

# Each distribution's keys for its centre and its spread.
DISTRIBUTIONS = {"normal": ("mean", "sd"), "lognormal": ("median", "log_sd")}
_FORMS = (
    "Write a number, a range such as [0.1, 0.5], or "
    '{ distribution = "normal", mean = 0.3, sd = 0.1, low = 0.1, high = 0.5 }.'
)


def _number(value: Any) -> float:
    if type(value) not in (int, float) and not isinstance(value, float):
        raise InputError(f"{value!r} is not a number", _FORMS)
    if not abs(value) < 1e300:
        raise InputError(f"{value} is not a usable number", _FORMS)
    return float(value)


def _range(low: Any, high: Any) -> tuple[float, float]:
    low, high = _number(low), _number(high)
    if low > high:
        raise InputError(f"the low end, {low:g}, is above the high end, {high:g}", "Swap them.")
    return low, high


def _distribution(table: dict[str, Any]) -> Prior:
    name = str(table.get("distribution"))
    if name not in DISTRIBUTIONS:
        raise InputError("the distribution is missing or unknown", suggestion(name, DISTRIBUTIONS))
    keys = ("distribution", *DISTRIBUTIONS[name], "low", "high")
    if set(table) != set(keys):
        wanted = ", ".join(keys[1:])
        raise InputError(f"a {name} prior takes exactly these: {wanted}", "Give each of them.")
    centre, spread = _number(table[keys[1]]), _number(table[keys[2]])
    low, high = _range(table["low"], table["high"])
    if spread < 1e-100:
        raise InputError(f"{keys[2]} is not above zero", "To fix a value, give just the number.")
    if not low <= centre <= high:
        problem = f"the {keys[1]}, {centre:g}, is outside {low:g} to {high:g}"
        raise InputError(problem, "Widen the range, or correct it.")
    if name == "lognormal" and low <= 0:
        raise InputError("a lognormal prior cannot reach zero", "Make the low end above zero.")
    log_scale = name == "lognormal"
    spread = min(spread, 1e6) if log_scale else spread  # level already, and safe to compute with
    return Prior(low, high, math.log(centre) if log_scale else centre, spread, log_scale)


def to_prior(value: Any) -> Prior:
    if isinstance(value, dict):
        return _distribution(value)
    if isinstance(value, list | tuple):
        if len(value) != 2:
            raise InputError(f"a range has two numbers, not {len(value)}", _FORMS)
        return Prior(*_range(*value))
    return Prior(*_range(value, value))


Uncertain = Annotated[Prior, PlainValidator(to_prior)]


def _figures(value: float) -> float:
    """The value to three significant figures."""
    value = float(f"{value:.3g}")
    return int(value) if value >= 100 else value


def written(prior: Prior) -> Any:
    """A prior as a parfile gives it, rounded."""
    low, high = _figures(prior.low), _figures(prior.high)
    if prior.uniform:
        return [low, high]
    if prior.on_log_scale:
        shape = {"median": _figures(math.exp(prior.centre)), "log_sd": prior.spread}
        return {"distribution": "lognormal", **shape, "low": low, "high": high}
    shape = {"mean": prior.centre, "sd": prior.spread}
    return {"distribution": "normal", **shape, "low": low, "high": high}
