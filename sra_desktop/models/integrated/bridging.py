"""The integrated model's part in a bridge: its yearly data, and inputs of mixed data."""

from dataclasses import replace

from sra_desktop.core.advice import Bridging, Yearly
from sra_desktop.datafile.indices import by_year
from sra_desktop.models.integrated.inputs import IntegratedInputs, prepare
from sra_desktop.util.errors import InputError


def _catches(inputs: IntegratedInputs) -> Yearly:
    history, columns = inputs.data.history, {}
    for i, fleet in enumerate(inputs.settings.fleets):
        columns[f"Catch of {fleet.name}"] = by_year(history.year, history.catch_t[i])
        columns[f"Effort of {fleet.name}"] = by_year(history.year, history.effort[i])
    return {name: values for name, values in columns.items() if any(values.values())}


def _indices(inputs: IntegratedInputs) -> Yearly:
    history = inputs.data.history
    return {name: values for i in history.indices for name, values in i.yearly(history.year)}


def _layout(inputs: IntegratedInputs) -> tuple[object, object]:
    """What ties the settings to the order of the fleets, and to that of the indices."""
    fleets = [(f.name, bool(f.effort_column), f.survey) for f in inputs.settings.fleets]
    return fleets, [index.column.lower() for index in inputs.settings.indices]


def _blend(
    inputs: IntegratedInputs, catches: IntegratedInputs, indices: IntegratedInputs
) -> IntegratedInputs:
    if _layout(inputs)[0] != _layout(catches)[0] or _layout(inputs) != _layout(indices):
        raise InputError("the settings list other fleets or indices")
    history, other = catches.data.history, indices.data.history
    aligned = tuple(index.in_years(other.year, history.year) for index in other.indices)
    history = replace(history, indices=aligned, index_fleet=other.index_fleet)
    fit = inputs.settings.fit.model_copy(update={"last_year": catches.settings.fit.last_year})
    settings = inputs.settings.model_copy(update={"fit": fit})
    return replace(
        inputs, settings=settings, data=prepare(settings, inputs.draft.tables, history)[0]
    )


BRIDGING = Bridging(_catches, _indices, _blend)
