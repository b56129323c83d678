"""The status in words."""

from sra_desktop.assessment import builder
from sra_desktop.assessment.intervals import with_interval
from sra_desktop.assessment.status import status_sentences
from sra_desktop.assessment.status_class import status_class
from sra_desktop.core.result import Result, unreliable
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.parameter_registry import qualified
from sra_desktop.models.integrated.warnings import overfished_regions
from sra_desktop.util.formatting import chance, counted, listed, percent, rounded


def uninformed(result: Result) -> str:
    if not result.inputs.data.model.has_data:
        return "No data were fitted"
    if result.diagnostics.get("sizes_undetermined"):
        return "The data do not limit the stock's size"
    if result.diagnostics.get("sizes_likely_larger"):
        return "A much larger stock fits nearly as well"
    return ""


def classify(result: Result) -> dict[str, str]:
    if result.method == "equilibrium":
        return {}
    return status_class(result.inputs.data.reference, result, uninformed(result))


def caveat(result: Result) -> str:
    """What must be said wherever the result's status appears."""
    data: IntegratedData = result.inputs.data
    diagnostics = result.diagnostics
    if result.finished and diagnostics.get("years_short_of_catch"):
        return "Failed: the stock cannot give its catches, so do not use these numbers"
    if unreliable(result) or result.method == "equilibrium":
        return unreliable(result)
    reasons = list(filter(None, [uninformed(result)]))
    if count := int(diagnostics.get("parameters_at_bound", 0)):
        reasons.append(f"The fit has {counted(count, 'parameter')} on a bound")
    if result.zones is None and data.reference.zone_is_open(result):
        reasons.append("Best fit only: its intervals reach other zones")
    if low := overfished_regions(result):
        state = data.reference.say("are overfished" if low[1:] else "is overfished")
        reasons.append(f"Regions together: {listed(low, 3)} {state}")
    return ". ".join(reasons)


def _of_region(result: Result, name: str) -> str:
    data: IntegratedData = result.inputs.data
    ratio, msy = (result.quantities[qualified(n, name)] for n in (data.reference.basis, "msy_t"))
    text = (
        f"In {name}, {data.reference.measure} was {with_interval(ratio, percent, ' of unfished')}"
    )
    if (draws := result.draws.get(qualified(data.reference.basis, name))) is not None:
        risk = chance(float(data.reference.rule.overfished(draws).mean()))
        text += data.reference.say(f", the chance that it was overfished is {risk}")
    return f"{text}, and MSY is {with_interval(msy, rounded, ' t')}."


def summary(result: Result) -> list[str]:
    """Sentences that can be pasted into a briefing."""
    data: IntegratedData = result.inputs.data
    reference, quantities = data.reference, result.quantities
    at_target = (
        f"The steady yield with {reference.measure} at {percent(data.model.target)} of unfished is "
        f"{with_interval(quantities['yield_at_target_t'], rounded, ' t')}."
    )
    if result.method == "equilibrium":
        msy, level = (quantities[name].estimate for name in ("msy_t", "stock_ratio_at_msy"))
        return [
            f"{result.name}: MSY is {rounded(msy)} t, with {reference.measure} at "
            f"{percent(level)} of unfished.",
            at_target,
            "These follow from the fixed parameters alone, and say nothing of the stock's status.",
        ]
    sentences = status_sentences(reference, result, ("the best fit", "It gives no probabilities."))
    if (years := data.model.regions[0].years.basis_years) > 1:
        sentences.insert(2, f"That {reference.measure} is the mean of the last {years} years.")
    return [*sentences, at_target, *(_of_region(result, p.name) for p in data.regions if p.name)]


def status_line(result: Result) -> str:
    if result.method == "equilibrium":
        return builder.status_line(result)
    return builder.status_line(result, counted(result.inputs.data.model.parameters.size, "unknown"))
