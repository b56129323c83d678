"""The arrays that a Result keeps: enough to draw its pages, and to take its model up again."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.approximation import with_weights
from sra_desktop.engine.integrated.equilibrium import YIELD
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.engine.integrated.stock import BY_CATCH, KIND
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.samples import KINDS

CURVE_POINTS = 150


def _schedules(evaluator: Evaluator, r: int) -> dict[str, Floats]:
    region, work = evaluator.model.regions[r], evaluator.work[r]
    length = (region.biology.edge_cm[1:] + region.biology.edge_cm[:-1]) / 2
    key = work.schedules.key[..., 0].reshape(-1, len(length))
    mean = key @ length
    return {
        "expected": work.scores.expected[:, 0].copy(),
        "selectivity": work.schedules.selectivity[:, 0, :, 0].copy(),
        "kept": work.schedules.kept[..., 0].reshape(-1, len(key)).copy(),
        "growth": np.array([mean, np.sqrt(np.maximum(key @ length**2 - mean**2, 0))]),
    }


def at_best_fit(data: IntegratedData, model: Model, point: Floats) -> dict[str, Floats]:
    """The arrays of a tuned model at its best fit. Their names end in the region's number."""
    evaluator, outcomes = Evaluator(model), outcomes_of(model, point[:, None], CURVE_POINTS)
    evaluator.log_posterior(point[:, None])
    arrays = {"best_point": point.copy()}
    for r, (region, outcome) in enumerate(zip(model.regions, outcomes.regions, strict=True)):
        of_region = _schedules(evaluator, r) | {
            "weight": region.samples.weight.copy(),
            "leverage": region.series.leverage.copy(),
            "bias": region.years.bias.copy(),
            "yield_curve": outcome.curve[:, [region.years.basis, YIELD], 0].T,
            "landed": outcome.landed_t[..., 0],
        }
        arrays |= {f"{name}_{r}": values for name, values in of_region.items()}
    for r, s, _ in data.series():
        arrays[f"error_sd_{r}_{s}"] = outcomes.error_sd(r, s)[:, 0]
    return arrays


def tuned_model(model: Model, arrays: Mapping[str, Floats]) -> Model:
    """The model with the weights, leverages and bias correction that a best fit stored."""
    regions = (
        region._replace(
            samples=region.samples._replace(weight=np.array(arrays[f"weight_{r}"])),
            series=region.series._replace(leverage=np.array(arrays[f"leverage_{r}"])),
            years=region.years._replace(bias=np.array(arrays[f"bias_{r}"])),
        )
        for r, region in enumerate(model.regions)
    )
    return replace(model.for_a_mode, regions=tuple(regions))


def model_of(result: Result) -> Model:
    """The model that the result's points are of."""
    model: Model = result.inputs.data.model
    tuned = tuned_model(model, result.arrays)
    return with_weights(model, tuned) if result.draws else tuned


def nll_by_source(data: IntegratedData, model: Model, point: Floats) -> dict[str, float]:
    """Minus the log-likelihood of each source of data, and minus the log priors."""
    evaluator, nll = Evaluator(model), dict[str, float]()
    evaluator.log_posterior(point[:, None])
    for named, (region, work) in zip(data.regions, evaluator.parts(), strict=True):
        scores, where = work.scores, f" in {named.name}" if named.name else ""
        nll |= {
            o.name: scores.series_nll[s, 0] for s, o in enumerate(named.observed) if o.used.any()
        }
        for kind in np.unique(region.samples.group[:, KIND]):
            nll[KINDS[kind].capitalize() + where] = scores.sample_nll[kind, 0]
        if (region.years.drive == BY_CATCH).any():
            nll["Catches"] = nll.get("Catches", 0) + scores.shortfall_nll[0, 0]
    parameters = model.parameters
    if parameters.anomalies:
        nll["Recruitment"] = 0.5 * float(np.sum(point[len(parameters.free) :] ** 2))
    z_scores = [
        p.z_score(u) for p, u in zip(parameters.free, point, strict=False) if not p.prior.uniform
    ]
    if z_scores:
        nll["Priors"] = 0.5 * float(np.sum(np.square(z_scores)))
    if model.depletion:
        nll["Priors"] = nll.get("Priors", 0) - model.depletion.log_weight(evaluator.stock_ratios)[0]
    return {name: float(value) for name, value in nll.items()}
