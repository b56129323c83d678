"""An SRA's status in words."""

from sra_desktop.assessment import builder
from sra_desktop.assessment.intervals import with_interval
from sra_desktop.assessment.status import status_sentences
from sra_desktop.assessment.status_class import status_class
from sra_desktop.core.reference_points import MEASURES, ReferencePoints
from sra_desktop.core.result import Result, unreliable
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.quantities import LABELS
from sra_desktop.util.formatting import percent, rounded

BEST_FIT = (
    "the deterministic model",
    "It allows for no variation in recruitment, and gives no probabilities.",
)


def reference_points(inputs: SraInputs) -> ReferencePoints:
    data, basis = inputs.data, inputs.data.trials.basis
    return ReferencePoints(data.policy, basis, int(data.history.year[-1]), LABELS[basis])


def uninformed(result: Result) -> str:
    data = result.inputs.data
    is_so = data.trials.is_random and not (data.has_evidence and data.trials.weighted)
    return "Priors only: no data were fitted" if is_so else ""


def classify(result: Result) -> dict[str, str]:
    return status_class(reference_points(result.inputs), result, uninformed(result))


def caveat(result: Result) -> str:
    """What must be said wherever the result's status appears."""
    if uninformed(result) and not unreliable(result):
        return uninformed(result)
    if (
        result.converged
        and result.zones is None
        and reference_points(result.inputs).zone_is_open(result)
    ):
        return "Best fit only: its intervals reach other zones"
    return unreliable(result)


def _projection(inputs: SraInputs, result: Result) -> str:
    future, basis = inputs.settings.future, inputs.data.trials.basis
    policy = f"a harvest rate of {future.harvest_rate or 0:g}"
    if future.tac_t is not None:
        policy = f"a TAC of {future.tac_t:,.10g} t"
    npv = result.quantities["npv_t"]
    level = with_interval(result.quantities[f"projected_{basis}"], percent, " of unfished")
    year = inputs.data.all_years[-1]
    outlook = f"{MEASURES[basis]} at the start of {year} would be {level}, and "
    if year == inputs.data.history.year[-1] + 1:
        outlook = ""  # the policy has not yet touched the stock
    return (
        f"Under {policy}, {outlook}the mean NPV of the catch is "
        f"{rounded(npv.mean or npv.estimate)} t."
    )


def summary(result: Result) -> list[str]:
    """Sentences that can be pasted into a briefing."""
    inputs: SraInputs = result.inputs
    sentences = status_sentences(reference_points(inputs), result, BEST_FIT)
    if "npv_t" in result.quantities:
        sentences.append(_projection(inputs, result))
    return sentences


def status_line(result: Result) -> str:
    details = []
    if result.method != "deterministic":
        details.append(f"{result.impossible_fraction:.0%} impossible")
        details.append(f"{result.crashed_fraction:.0%} crashed")
    if npv := result.quantities.get("npv_t"):
        details.append(f"mean NPV {rounded(npv.mean or npv.estimate)} t")
    return builder.status_line(result, *details)
