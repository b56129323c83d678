"""What the monthly model reports, as functions of its parameters."""

from dataclasses import replace

import numpy as np

from sra_desktop.assessment.estimates import Estimates, Output, exact_series
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.management import (
    EffortResponse,
    Policy,
    by_year,
    project,
    whole_years,
)
from sra_desktop.models.crab.figures import RECENT_YEARS
from sra_desktop.models.crab.monthly.inputs import PARAMETERS, MonthlyInputs
from sra_desktop.models.crab.settings import SEXES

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


def calendar_years(fishery: model.Fishery) -> Integers:
    return np.asarray(fishery.plan.step[whole_years(fishery.plan.step)[:, 0]] // 12)


def parameters(inputs: MonthlyInputs, best: Floats, points: Floats) -> dict[str, Output]:
    """The parameters in use. The peak is moved by the whole years that put `best`'s in the year."""
    bounds = inputs.data.bounds
    named = {
        name: Output(points[row], logarithmic=False, limits=(bounds.low[row], bounds.high[row]))
        for row, (*_, name) in PARAMETERS.items()
        if bounds.high[row] or row >= model.PEAK
    }
    peak = (best[model.PEAK] - 0.5) % 12 + 0.5
    moved = points[model.PEAK] - best[model.PEAK] + peak
    return named | {"recruitment_peak_month": Output(moved, None, False, (peak - 6, peak + 6))}


def levels(fishery: model.Fishery, points: Floats) -> dict[str, Output]:
    """Recruitment, abundance, catchability and F."""
    yearly, recruits = by_year(fishery, points), np.exp(points[model.LOG_RECRUITS])
    year, overall = calendar_years(fishery), fishery.overall_catchability(points)
    named = {
        "recruits": Output(recruits, fishery.recruitment_years),
        "mean_recruits": Output(recruits.mean(axis=0)),
        "january_females": Output(yearly.january_females, year),
        "abundance": Output(yearly.abundance, year),
        "catchability": Output(overall),
        "recruitment_share": Output(model.recruitment_shares(points)),
    }
    for sex, rates, season in zip(SEXES, yearly[:2], model.catchability(points), strict=True):
        named[f"fishing_mortality_{sex}"] = Output(rates, year)
        named[f"mean_fishing_mortality_{sex}"] = Output(rates[-RECENT_YEARS:].mean(axis=0))
        named[f"seasonal_{sex}"] = Output(season / overall)
    return named


def policies(inputs: MonthlyInputs, response: EffortResponse) -> dict[str, Policy]:
    """The policy of no change, and that of the parfile's changes if it has any."""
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


def projections(
    inputs: MonthlyInputs, response: EffortResponse, points: Floats
) -> dict[str, Output]:
    """The future under each of the `policies`. What is undefined, with no harvest, is left out."""
    fishery, plans = inputs.data.fishery, policies(inputs, response)
    year = fishery.plan.step[-1] // 12 + 1 + np.arange(inputs.settings.future.years)
    futures = {name: project(fishery, policy, points)._asdict() for name, policy in plans.items()}
    named = {
        f"{name}_{part}": Output(futures[name][part], year) for name in plans for part in PROJECTED
    }
    if "changed" in futures:
        for part in PROJECTED:
            same, changed = (futures[name][part][-1] for name in ("unchanged", "changed"))
            named[f"{part}_with_change"] = Output(changed / np.where(same > 0, same, np.nan))
    return {name: output for name, output in named.items() if np.isfinite(output.values).all()}


def effort_response(inputs: MonthlyInputs, point: Floats) -> tuple[EffortResponse, Estimates]:
    """The response of effort to abundance at one point, with its curve and its data."""
    fishery = inputs.data.fishery
    yearly = by_year(fishery, point[:, None])
    abundance, effort = yearly.abundance[:, 0], yearly.effort[:, 0]
    used = calendar_years(fishery) >= (inputs.settings.future.response_from_year or 0)
    response = EffortResponse.fitted(
        abundance[used] / abundance.mean(), np.maximum(effort[used], 1e-300)
    )
    along = np.linspace(0, 1.1 * abundance.max(), 60)
    arrays = {
        "effort_response": np.array([along, response.effort(along / abundance.mean())]),
        "effort_by_abundance": np.array([abundance, effort, used]),
    }
    return response, Estimates(arrays=arrays)


def predictions(fishery: model.Fishery, point: Floats) -> Estimates:
    """The monthly series that one point predicts."""
    step, run = fishery.plan.step, fishery.history(point[:, None])
    values = {"monthly_recruits": model.monthly_recruits(point[:, None], step)}
    for i, sex in enumerate(SEXES):
        values |= {f"harvest_{sex}": run.harvest[i], f"width_{sex}_cm": run.width_cm[i]}
        values[f"vulnerable_{sex}"] = run.legal_vulnerable[i]
    series = {name: exact_series(step, v[:, 0], monthly=True) for name, v in values.items()}
    return Estimates(series=series, arrays={"point": point.copy()})
