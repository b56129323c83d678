"""Data as a point of the model would give them, where and when the real ones were gathered."""

from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.outcomes import expected_shares, outcomes_of
from sra_desktop.engine.integrated.stock import Samples


def _clumped(size: int, share: Floats, weight: float, rng: np.random.Generator) -> Floats:
    """Dirichlet-multinomial counts, worth `weight` independent fish each."""
    if 0 < weight < 1 and size > 1:
        concentration = max((size * weight - 1) / (1 - weight), 0.1)
        share = rng.dirichlet(concentration * share)
    return rng.multinomial(size, share / share.sum()).astype(float)


def _counts(samples: Samples, expected: Floats, rng: np.random.Generator) -> Floats:
    count = samples.count.copy()
    for group, weight in zip(samples.group, samples.weight, strict=True):
        cells = slice(group[stock.FIRST_CELL], group[stock.END_CELL])
        total = count[cells].sum()
        size = max(round(total), round(total * weight), 1)
        drawn = _clumped(size, expected[cells], weight * total / size, rng)
        count[cells] = drawn * total / size
    return count


def simulated(model: Model, point: Floats, rng: np.random.Generator) -> Model:
    """The model with its data replaced by a draw from this point."""
    outcomes, regions = outcomes_of(model, point[:, None]), []
    for i, expected in enumerate(expected_shares(model, point)):
        series, samples = model.regions[i].series, model.regions[i].samples
        observed = series.observed.copy()
        for s, kind in enumerate(series.kind):
            fitted = outcomes.fitted(i, s)[:, 0]
            noise = outcomes.error_sd(i, s)[:, 0] * rng.standard_normal(len(fitted))
            drawn = noise + (fitted if kind == stock.CATCH else np.log(fitted + 1e-300))
            observed[s] = np.where(np.isnan(observed[s]), np.nan, drawn)
        series = series._replace(observed=observed)
        samples = samples._replace(count=_counts(samples, expected, rng))
        regions.append(model.regions[i]._replace(series=series, samples=samples))
    return replace(model, regions=tuple(regions))
