"""A standardisation's labels, cautions, summary and status line."""

from sra_desktop.assessment.estimates import with_interval
from sra_desktop.core.result import Result, state_of, unreliable
from sra_desktop.models.tools.standardisation.inputs import StandardisationInputs
from sra_desktop.util.formatting import counted, listed

MAX_INFLATION = 5
LABELS = {
    "cpue": "Standardised CPUE (mean 1)",
    "annual_cpue": "Annual standardised CPUE (mean 1)",
    "se": "SE of the log index",
    "nominal": "Nominal CPUE (mean 1)",
    "log_effect": "Log effect, from the first period",
    "last_over_first": "Last index over first",
    "dispersion": "Dispersion",
    "shape": "Negative-binomial shape",
}


def step_names(inputs: StandardisationInputs) -> list[str]:
    return [inputs.settings.glm.index, *(term.name for term in inputs.data.terms)]


def caveat(result: Result) -> str:
    weak = result.diagnostics["se_inflation"] > MAX_INFLATION
    return unreliable(result) or ("Nearly confounded: the trend is poorly known" if weak else "")


def cautions(inputs: StandardisationInputs, converged: list[bool], inflation: float) -> list[str]:
    if not converged[-1]:
        return [
            "The GLM did not converge. Often some mix of levels has only zero catches: merge thin "
            "levels, remove a term, or give the shape if it was estimated."
        ]
    warnings = []
    if inflation > MAX_INFLATION:
        warnings.append(
            f"The terms are nearly confounded with abundance, and widen the index's error up to "
            f"{inflation:.0f} times. Few records link the years: see which term moves the index."
        )
    if failed := [name for name, ok in zip(step_names(inputs), converged, strict=True) if not ok]:
        warnings.append(f"The simpler models that end with {listed(failed)} did not converge.")
    return warnings


def sentences(result: Result) -> list[str]:
    year = result.series.get("annual_cpue", result.series["cpue"]).year
    ratio = with_interval(result.quantities["last_over_first"], lambda value: f"{value:.0%}")
    return [
        f"{result.name}, {year[0]} to {year[-1]}: a {result.inputs.settings.glm.family} GLM of "
        f"{counted(int(result.diagnostics['records']), 'record')} on "
        f"{listed(step_names(result.inputs), 12)}.",
        f"The index ends at {ratio} of its first value.",
    ]


def status_line(result: Result) -> str:
    records = counted(int(result.diagnostics["records"]), "record")
    return f"GLM {state_of(result)}  |  {records}  |  {result.seconds:.1f} s"
