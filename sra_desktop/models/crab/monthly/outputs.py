"""What the monthly model reports, as functions of its parameters, and their intervals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import (
    EffortResponse,
    Policy,
    by_year,
    project,
    whole_years,
)
from sra_desktop.engine.inference.least_squares import Fit
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.settings import SEXES

RECENT_YEARS = 10
SCENARIOS = {
    "linf_forced": "L∞ forced",
    "q_raised": "Overall q multiplied",
    "peak_earlier": "Peak earlier",
    "peak_later": "Peak later",
    "peak_spread": "Peak spread (κ halved)",
}
PROJECTED = {
    "yield_t": "Yield (t)",
    "width_cm": "Mean width (cm)",
    "january_females": "January females",
    "effort": "Effort",
}
LABELS = {
    "growth_linf_cm": "L∞ (cm)",
    "male_growth_linf_cm": "Males' L∞ (cm)",
    "growth_k": "Growth K",
    "male_growth_k": "Males' K",
    "natural_mortality": "Natural mortality M",
    "recruitment_peak_month": "Peak month of recruitment",
    "recruitment_concentration": "Concentration κ",
    "catchability": "Overall q",
    "mean_recruits": "Mean yearly recruits",
    **{f"mean_fishing_mortality_{sex}": f"Recent mean F, {sex}s" for sex in SEXES},
}
LABELS |= {
    f"{scenario}_mean_fishing_mortality_{sex}": f"{text}: F, {sex}s"
    for scenario, text in SCENARIOS.items()
    for sex in SEXES
}
LABELS |= {
    f"{name}_with_change": f"{text}, changed / unchanged" for name, text in PROJECTED.items()
}

Outputs = dict[str, Floats]  # each with a column for each point


def calendar_years(fishery: model.Fishery) -> Integers:
    return np.asarray(fishery.plan.step[whole_years(fishery.plan.step)[:, 0]] // 12)


def parameters(inputs: MonthlyInputs, points: Floats) -> Outputs:
    """Those in use. The peak is brought within the year by the last point's turns."""
    found = {
        name: points[row]
        for row, (*_, name) in PARAMETERS.items()
        if inputs.data.bounds.high[row] or row >= model.PEAK
    }
    peak = found["recruitment_peak_month"]
    return found | {"recruitment_peak_month": peak - 12 * np.floor((peak[-1] - 0.5) / 12)}


def levels(inputs: MonthlyInputs, points: Floats) -> Outputs:
    """What cannot be negative, so that its interval is found on the log scale."""
    fishery = inputs.data.fishery
    yearly, recruits = by_year(fishery, fishery.plan, points), np.exp(points[model.LOG_RECRUITS])
    found = {
        "recruits": recruits,
        "mean_recruits": recruits.mean(axis=0),
        "january_females": yearly.january_females,
    }
    found["abundance"], seasons = yearly.abundance, model.catchability(points)
    found["catchability"] = fishery.overall_catchability(points)
    found["recruitment_share"] = model.recruitment_shares(points)
    for sex, rates, season in zip(SEXES, yearly[:2], seasons, strict=True):
        found[f"fishing_mortality_{sex}"] = rates
        found[f"mean_fishing_mortality_{sex}"] = rates[-RECENT_YEARS:].mean(axis=0)
        found[f"seasonal_{sex}"] = season / found["catchability"]
    return found


def policies(inputs: MonthlyInputs, response: EffortResponse) -> dict[str, Policy]:
    """With no change, and with the parfile's changes if it has any."""
    future = inputs.settings.future
    same = Policy(
        future.years,
        future.recent_years,
        response=response if future.effort == "logistic" else None,
    )
    changed = replace(
        same,
        legal_cm=(future.legal_size_female_cm, future.legal_size_male_cm),
        closed_months=tuple(month - 1 for month in future.closed_months),
        effort_cap=np.inf if future.effort_cap is None else future.effort_cap,
    )
    return {"unchanged": same} | ({} if changed == same else {"changed": changed})


def projections(fishery: model.Fishery, plans: dict[str, Policy], points: Floats) -> Outputs:
    futures = {name: project(fishery, policy, points)._asdict() for name, policy in plans.items()}
    found = {
        f"{name}_{part}": future[part] for name, future in futures.items() for part in PROJECTED
    }
    for part in PROJECTED if "changed" in futures else ():
        same, changed = (futures[name][part][-1] for name in ("unchanged", "changed"))
        found[f"{part}_with_change"] = changed / np.where(same > 0, same, np.nan)
    return found


def with_intervals(
    outputs: Callable[[Floats], Outputs], fit: Fit, variance: float | None, logs: bool
) -> Outputs:
    """Each output as rows of estimate, low and high. With no variance they are all the estimate."""
    estimates = {name: values[..., 0] for name, values in outputs(fit.point[:, None]).items()}
    if variance is None:
        return {name: np.array([values] * 3) for name, values in estimates.items()}

    def stacked(points: Floats) -> Floats:
        values = np.vstack(list(outputs(points).values()))
        return np.log(np.maximum(values, 1e-300)) if logs else values

    ends = np.cumsum([values.size for values in estimates.values()])[:-1]
    errors = np.split(fit.standard_errors(stacked, variance), ends)
    found = {}
    for (name, values), error in zip(estimates.items(), errors, strict=True):
        reach = np.multiply.outer([0, -1.96, 1.96], error.reshape(values.shape))
        found[name] = values * np.exp(reach.clip(-30, 30)) if logs else values + reach
    return found
