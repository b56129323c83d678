"""An SRA's part in a bridge: its yearly data, and inputs that mix two assessments' data."""

from dataclasses import replace

from sra_desktop.core.advice import Bridging, Yearly
from sra_desktop.datafile.indices import by_year
from sra_desktop.datafile.series import TimeSeries
from sra_desktop.models.sra.inputs import SraInputs, prepare
from sra_desktop.models.sra.time_series import time_series


def _series(inputs: SraInputs) -> TimeSeries:
    return time_series(inputs.settings, inputs.draft.tables)


def _catches(inputs: SraInputs) -> Yearly:
    series = _series(inputs)
    further = {
        "Bycatch": series.bycatch,
        "Anomalies": series.anomaly,
        "Covariate": series.covariate,
    }
    columns = {"Catch": series.catch_t} | {n: v for n, v in further.items() if v is not None}
    return {name: by_year(series.year, values) for name, values in columns.items()}


def _indices(inputs: SraInputs) -> Yearly:
    series = _series(inputs)
    return {name: values for index in series.indices for name, values in index.yearly(series.year)}


def _blend(inputs: SraInputs, catches: SraInputs, indices: SraInputs) -> SraInputs:
    series, other = _series(catches), _series(indices)
    series = replace(
        series, indices=tuple(i.in_years(other.year, series.year) for i in other.indices)
    )
    data, _ = prepare(inputs.settings, inputs.draft.tables, series=series)
    return replace(inputs, data=data)


BRIDGING = Bridging(_catches, _indices, _blend)
