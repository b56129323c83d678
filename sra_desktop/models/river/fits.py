"""The river-flow model's fits to its catch rates and samples."""

import numpy as np

from sra_desktop.assessment.figures import AGE_LABEL, LENGTH_LABEL
from sra_desktop.core.fits import CompositionFit, IndexFit
from sra_desktop.core.result import Result
from sra_desktop.models.river.inputs import RiverData


def index_fits(result: Result) -> list[IndexFit]:
    """The catch rates, with their stated SD, since the fit's own could never be found too small."""
    rates = result.inputs.data.fishery.observations.catch_rates
    if rates is None:
        return []
    fit, stated = result.series["cpue"], result.inputs.settings.fishery.cpue_log_sd
    log_sd = np.full(len(rates.value), stated)
    return [
        IndexFit("Catch rate", fit.time, rates.value, log_sd, fit.estimate[:, None], unit="CPUE")
    ]


def composition_fits(result: Result) -> list[CompositionFit]:
    """Each kind of sample, whose months are put together by fishing year."""
    data: RiverData = result.inputs.data
    fits = []
    for kind, samples in reversed(data.fishery.observations.samples.items()):
        share, fish = result.arrays[f"{kind}_fit"], samples.size[:, None]
        x = samples.bins if kind == "age" else samples.bins + np.diff(samples.bins).min() / 2
        year, weight = (
            data.year[samples.first // 12, None],
            result.diagnostics.get(f"{kind}_scatter", 1) ** -2,
        )
        cells = np.broadcast_arrays(year, x, fish * samples.share, fish * share, share, weight)
        label = AGE_LABEL if kind == "age" else LENGTH_LABEL
        fits.append(
            CompositionFit(f"{kind.title()}s", label, *(c.astype(float).ravel() for c in cells))
        )
    return fits
