"""An SRA's catches and indices, from all of its yearly tables."""

from collections.abc import Mapping

from sra_desktop.core.errors import InputError, Key
from sra_desktop.core.inputs import DATAFILE
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.series import TimeSeries, read_series, with_index_files
from sra_desktop.models.sra.data_settings import DataSettings


def time_series(settings: DataSettings, tables: Mapping[Key, Sheet]) -> TimeSeries:
    """The datafile's series, joined by year to those of any further tables."""
    series = read_series(tables[DATAFILE], settings.columns, settings.reading.stock)
    if settings.index_file:
        errors = tables["index_error_file",] if settings.index_error_file else None
        series = with_index_files(series, tables["index_file",], errors)
    elif settings.index_error_file:
        cure = "Name the table of indices too, or remove this."
        raise InputError("there is no index_file for these errors", cure, key=("index_error_file",))
    return series
