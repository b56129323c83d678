"""A yearly model's verdict and doubts, and what both models offer the checks that test it."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sra_desktop.assessment.builder import ResultBuilder, sample_diagnostics
from sra_desktop.assessment.estimates import Estimates
from sra_desktop.assessment.status import chances, status_class, status_contours
from sra_desktop.core import call as calls
from sra_desktop.core.advice import Advice, Draws, Yearly
from sra_desktop.core.call import CANNOT_TELL, MODEL_ERROR, Alternative, Doubt, call_for
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import Result, caveats, unreliable
from sra_desktop.core.spec import AnyInputs
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import McmcState
from sra_desktop.engine.inference.sample import Convergence, Goal, Sample, is_constant
from sra_desktop.engine.model_error import chance_variance, model_errors
from sra_desktop.models.yearly.data import YearlyData, qualified
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import counted, listed, rounded

MIN_PEELED_YEARS = 5
NEAR_ERRORS = 2.5  # Monte Carlo errors: a chance so near a threshold is sampled further
_WORDS: dict[str, Callable[[float], str]] = {
    "msy_t": lambda value: f"{rounded(value)} t",
    "catchability_increase": "{:.1%} a year".format,
    MODEL_ERROR: lambda _: "",
}


# For the report. Each model adds its own.
ASSUMPTIONS = (
    "Each index follows what it is set to count, with a catchability that changes only as set.",
    "Growth, maturity and natural mortality do not change over the years.",
    "Recruitment follows a Beverton-Holt curve with lognormal anomalies, and will go on so.",
    "The ranges and priors hold the truth: nothing outside their bounds was tried.",
)
YIELD_STILL_RISING = (
    "The yield is still rising at the highest harvest rate allowed, so that rate stands in for the "
    "one at MSY, and overfishing is judged leniently. Check the steepness and the selectivity."
)


def _reference_points(inputs: AnyInputs) -> ReferencePoints | None:
    """The reference points; None for an equilibrium, which has no status."""
    return None if inputs.settings.run.method == "equilibrium" else inputs.data.reference


ADVICE = Advice(
    reference_points=_reference_points,
    has_classes=True,
    parameters=lambda inputs: list(inputs.data.estimated),
)


def peeled_series(labels: Mapping[str, str]) -> dict[str, str]:
    return {name: labels[name] for name in ("spawning_biomass_t", "harvest_ratio")}


def recorded_indices(inputs: AnyInputs) -> Yearly:
    """The indices and their errors, for a bridge."""
    records = inputs.data.records
    return dict(series for index in records.indices for series in index.yearly(records.year))


def blended_records(catches: YearlyData, indices: YearlyData) -> Any:
    """The records of one assessment with the indices of another, for a bridge."""
    own, other = catches.records, indices.records
    return replace(own, indices=tuple(i.in_years(other.year, own.year) for i in other.indices))


def years_left(history: Integers, peel: int) -> int:
    """How many years a peel leaves, if that is enough."""
    if len(history) - peel < MIN_PEELED_YEARS:
        raise InputError("too few years are left")
    return len(history) - peel


def for_a_check(inputs: AnyInputs, settings: Any, data: YearlyData) -> AnyInputs:
    """The inputs with other settings and data, for a refit that nobody sees."""
    return replace(inputs, settings=settings, data=replace(data, is_shown=False))


def only_draw(draws: Draws) -> dict[str, float]:
    """The value of each quantity, where there is one draw."""
    return {name: float(values[0]) for name, values in draws.items()}


def median_nll(by_draw: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The median over the draws of each source's negative log-likelihood."""
    return {name: float(np.median([nll[name] for nll in by_draw])) for name in by_draw[0]}


# fmt: off
def _usual_doubts(first_year: int) -> Iterator[tuple[str, str, Doubt]]:
    """Each doubt, after the quantity that it is about and what that is called."""
    yield "msy_t", "MSY", Doubt(
        "size", "the stock's size",
        "a survey in tonnes, or a harvest rate from tagging or a catch curve")
    yield "catchability_increase", "A rise", Doubt(
        "creep", "rising catchability",
        "a survey apart from the fishery, or records of how gear and skill have changed")
    yield "initial_harvest_rate", "A harvest rate", Doubt(
        "earlier_fishing", f"fishing before {first_year}",
        f"the catches before {first_year}, however rough")
    yield "steepness", "Steepness", Doubt(
        "steepness", "how well the stock bounces back",
        "an index of young fish, or the steepness of a close relative")
    yield "natural_mortality", "M", Doubt(
        "mortality", "natural mortality", "the ages of the oldest fish")
    yield MODEL_ERROR, "", Doubt(
        MODEL_ERROR, "what the model leaves out",
        "ages or lengths from each fleet, for a fuller assessment")
    yield "", "", Doubt(
        "samples", "the age and length samples",
        "a check of growth and vulnerability against the samples")
# fmt: on


def _ends(
    quantity: str, called: str, values: Floats, stock: Floats, reference: ReferencePoints
) -> Iterator[Alternative]:
    """The chances among the draws in the lowest third of a quantity, and in its highest."""
    low, high = np.quantile(values, [1 / 3, 2 / 3])
    words, rule = _WORDS.get(quantity, "{:.2g}".format), reference.rule
    labels = f"{called} under {words(low)}", f"{called} over {words(high)}"
    if quantity == MODEL_ERROR:
        labels = "The model flatters the stock", "The model is too gloomy"
    for label, third in zip(labels, (stock[values <= low], stock[values >= high]), strict=True):
        below_limit = float((third < rule.limit).mean())
        yield Alternative(label, float(rule.overfished(third).mean()), p_below_limit=below_limit)


def _doubts(result: Result, reference: ReferencePoints) -> Iterator[Doubt]:
    """Each doubt that a sample holds, with its ends or the user's reason."""
    stock, first_year = result.draws[reference.basis], int(result.series[reference.basis].year[0])
    errors = model_errors(result.inputs.settings.fit.model_error, len(stock))
    for quantity, called, doubt in _usual_doubts(first_year):
        values = errors if quantity == MODEL_ERROR else result.draws.get(quantity)
        if reason := " ".join(getattr(result.inputs.settings.settled, doubt.name, "").split()):
            yield replace(doubt, settled=reason)
        elif values is not None and not is_constant(values):
            ends = _ends(quantity, called, values, stock, reference)
            yield replace(doubt, alternatives=tuple(ends))


def _why_uninformed(result: Result) -> str:
    """Why the data tell nothing of the status; empty if they do."""
    if result.inputs.data.is_prior_only:
        return "Priors only: no data were fitted"
    if result.diagnostics.get("sizes_undetermined"):
        return "The data do not limit the stock's size"
    if result.diagnostics.get("sizes_likely_larger"):
        return "A much larger stock fits nearly as well"
    return ""


def verdict(result: Result) -> dict[str, Any]:
    """A result's call, its doubts and its class, all from its own chances."""
    data: YearlyData = result.inputs.data
    if result.method == "equilibrium" or not data.is_shown:
        return {}
    uninformed = _why_uninformed(result)
    fields: dict[str, Any] = status_class(data.reference, result, uninformed)
    if result.p_overfished is None or not result.converged or result.method == "priors":
        return fields | {"call": CANNOT_TELL if result.finished else None}
    call = CANNOT_TELL if uninformed else call_for(result.p_overfished)
    return fields | {"call": call, "doubts": tuple(_doubts(result, data.reference))}


def caveat(result: Result) -> str:
    """What must be said wherever the result's status appears."""
    data: YearlyData = result.inputs.data
    reference = data.reference
    if result.finished and result.diagnostics.get("years_short_of_catch"):
        return "Failed: the stock cannot give its catches, so do not use these numbers"
    if result.method == "equilibrium":
        return unreliable(result)
    if unreliable(result):
        return caveats(result, unreliable(result))
    reasons = [_why_uninformed(result)]
    if count := int(result.diagnostics.get("parameters_at_bound", 0)):
        reasons.append(f"The fit has {counted(count, 'parameter')} on a bound")
    if result.zones is None and reference.zone_is_open(result):
        reasons.append("Best fit only: its intervals reach other zones")
    levels = {n: result.quantities[qualified(reference.basis, n)] for n in data.region_names}
    if low := [name for name, level in levels.items() if level.estimate < reference.rule.threshold]:
        state = reference.say("are overfished" if low[1:] else "is overfished")
        reasons.append(f"Regions together: {listed(low, 3)} {state}")
    return caveats(result, *reasons)


def unfished_start(year: int, catch_t: float) -> str:
    """The warning that a stock is taken as unfished before a first catch that is large."""
    return (
        f"The stock is assumed unfished before {year}, yet its catch is already "
        f"{rounded(catch_t)} t. If there was earlier fishing, the status is too hopeful: add those "
        "catches, or set priors.initial_harvest_rate."
    )


def bound_of(setting: str, side: str, value: float) -> str:
    """The upper or lower end of a setting's range, in words."""
    return f"the {side} bound of {setting} ({float(f'{value:.3g}'):,.10g})"


def of_bounds(bounds: Sequence[str]) -> list[str]:
    """The warning that the result piles against these bounds; none if there are none."""
    warning = (
        f"The result piles against {listed(bounds, 10)}. That bound is shaping the answer, and the "
        "intervals near it are too narrow. Widen it, unless you are sure of it."
    )
    return [warning] if bounds else []


def of_open_size(what: str, bounds: Sequence[str]) -> list[str]:
    """The warning that only these upper bounds limit the stock's size; none if there are none."""
    warning = (
        f"Nothing in the data rules out {what} as large as {listed(bounds, 10)}. A higher bound "
        "would give a larger MSY and a more hopeful status, so choose it with care."
    )
    return [warning] if bounds else []


def of_misfit(missed: Sequence[str]) -> list[str]:
    """The warning that the model is far from these data; none if there are none."""
    warning = (
        f"The model misses {listed(missed, 10)} by more than the errors allow, so the result is "
        "less sure than it looks. See the Fit page; look for data that disagree and for what the "
        "model lacks, or raise or estimate the errors."
    )
    return [warning] if missed else []


def _is_close_call(error_sd: float, threshold: float, ratio: Floats, ess: float) -> bool:
    """Whether another seed might well make another call, from the model's own stock ratios."""
    chance, variance = chance_variance(ratio, error_sd, threshold)
    gap = min(abs(chance - calls.OVERFISHED_FROM), abs(chance - calls.NOT_OVERFISHED_TO))
    return bool(gap < NEAR_ERRORS * (variance / ess) ** 0.5)


def sampling_goal(inputs: AnyInputs) -> Goal:
    """The run's goal. Under the usual assumptions it samples on where the call is close."""
    settings = inputs.settings
    goal = Goal(settings.run.target_ess, settings.run.trials)
    if not inputs.data.is_shown:
        return replace(goal, least_draws=0)
    threshold = inputs.data.reference.rule.threshold
    is_close = functools.partial(_is_close_call, settings.fit.model_error, threshold)
    return goal if inputs.is_original else replace(goal, wants_more=is_close)


def sampled_numbers(
    builder: ResultBuilder,
    method: str,
    estimates: Estimates,
    convergence: Convergence,
    sample: Sample | None,
    chains: McmcState | None,
) -> Result:
    """A sample's result with its chances, and no words yet. A finished one has its `sample`."""
    data: YearlyData = builder.inputs.data
    ess = min(convergence.ess, len(estimates.draws[data.reference.basis]))
    status, errors = chances(data.reference, estimates.draws, sample, ess)
    if data.is_shown:
        estimates |= Estimates(arrays=status_contours(data.reference, estimates.draws))
    diagnostics = sample_diagnostics(convergence, chains) | errors
    converged = convergence.reaches()
    return builder.numbers(method, estimates, diagnostics, converged=converged, **status)
