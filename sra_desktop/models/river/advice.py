"""What the river-flow model offers to the checks. Its projections are its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.advice import Advice, IndexFit, Peeling, Profiling
from sra_desktop.core.result import Result, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.river.fit import search
from sra_desktop.models.river.background import Job, in_background
from sra_desktop.models.river.inputs import RiverData, RiverInputs, prepare
from sra_desktop.models.river.labels import LABELS, WORST_RIVER
from sra_desktop.models.river.settings import Future

SOURCES = {"cpue": "Catch rates", "length": "Lengths", "age": "Ages", "errors": "Recruitment"}
SPREAD = np.linspace(-1, 1, 9)


def catch_rates(result: Result) -> list[IndexFit]:
    """They are judged by their stated SD, since the fit's own could never be found too small."""
    rates, stated = result.inputs.data.problem.seen.catch_rates, result.inputs.settings.fishery
    if rates is None:
        return []
    fit, log_sd = result.series["cpue"], np.full(len(rates.value), stated.cpue_log_sd)
    return [IndexFit("Catch rate", fit.time, rates.value, log_sd, fit.estimate[:, None])]


def peel(inputs: RiverInputs, years: int) -> RiverInputs:
    """The fit alone. The baseline river stays whole, so that R0 keeps its meaning."""
    settings, data = inputs.settings, inputs.data
    end = data.start + 12 * (data.shown.stop - years) if years else None
    last = data.calendar.year_of(end - 1) if end else 9999
    changes = tuple(year for year in settings.fishery.catchability_changes if year <= last)
    fitted = settings.recruitment.last_fitted_year
    updates = {
        "run": {"method": "fit", "starts": 1},
        "fishery": {"catchability_changes": changes},
        "recruitment": {"last_fitted_year": fitted and min(fitted, last)},
    }
    sections = {name: getattr(settings, name).model_copy(update=u) for name, u in updates.items()}
    settings = settings.model_copy(update=sections | {"future": Future()})
    tables = {key: sheet for key, sheet in inputs.draft.tables.items() if key[0] != "future"}
    return replace(inputs, settings=settings, data=prepare(settings, tables, end)[0])


def parameters(result: Result) -> Mapping[str, Floats]:
    size = result.quantities["unfished_recruits"]
    reach = np.clip(2 * np.log(size.high / size.estimate), 0.2, 1.5)
    mortality = result.inputs.settings.biology.natural_mortality
    return {
        "recruitment.unfished_recruits": size.estimate * np.exp(reach * SPREAD),
        "recruitment.steepness": 0.65 + 0.3 * SPREAD,
        "biology.natural_mortality": mortality * (1 + 0.4 * SPREAD),
    } | {
        f"recruitment.{name}": result.quantities[name].estimate + 0.4 * SPREAD
        for name in ("summer_effect", "spring_effect")
    }


def by_source(inputs: RiverInputs, near: Result) -> Task[Mapping[str, float]]:
    """The weights and the fitted years stay those of `near`, or the costs would not compare."""
    before: RiverData = near.inputs.data
    history = replace(before.problem.history, stock=inputs.data.problem.history.stock)
    scatter = {
        k: near.diagnostics[f"{k}_scatter"] for k in SOURCES if f"{k}_scatter" in near.diagnostics
    }
    problem = replace(
        before.problem, history=history, priors=inputs.data.problem.priors, scatter=scatter
    )

    def work(job: Job) -> Mapping[str, float]:
        fit = search(problem, near.arrays["point"], job.columns, lambda _: None)
        parts = problem.parts(fit.point)
        if parts.pop("shortfall").any() or not fit.converged:
            return {}
        return {SOURCES.get(name, "Priors"): float(r @ r / 2) for name, r in parts.items()}

    return in_background(work, 1)


ADVICE = Advice(
    key_quantities=("egg_ratio_now", WORST_RIVER, "baseline_msy_t", "unfished_recruits"),
    indices=catch_rates,
    peeling=Peeling(peel, {name: LABELS[name] for name in ("exploitable_biomass_t", "egg_ratio")}),
    profiling=Profiling(parameters, by_source),
)
