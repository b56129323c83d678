"""An SRA's catches and indices, from all of its yearly tables."""

from collections.abc import Collection, Mapping

from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.index_files import index_table, with_index_files
from sra_desktop.datafile.series import TimeSeries, read_series
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.util.errors import InputError, Key

INDEX_FILE, ERROR_FILE = ("index_file",), ("index_error_file",)
JOINED: tuple[Key, ...] = (INDEX_FILE, ERROR_FILE, EFFORT_FILE)


def joined_series(
    tables: Mapping[Key, Sheet],
    roles: Mapping[str, str],
    index_roles: Mapping[str, str],
    reading: ReadingSettings,
    fitted: Collection[str],
) -> TimeSeries:
    """The datafile's series, joined by year to those of any further tables."""
    further = tables.get(INDEX_FILE)
    elsewhere = {heading.lower() for heading in further.header} if further else set()
    in_datafile = [name for name in fitted if name.strip().lower() not in elsewhere]
    series = read_series(tables[DATAFILE], roles, reading, in_datafile, tables.get(EFFORT_FILE))
    if further:
        table = index_table(further, index_roles, reading, fitted)
        return with_index_files(series, table, tables.get(ERROR_FILE))
    if ERROR_FILE in tables:
        cure = "Name the table of indices too, or remove this."
        raise InputError("there is no index_file for these errors", cure, key=ERROR_FILE)
    return series


def time_series(settings: SraSettings, tables: Mapping[Key, Sheet]) -> TimeSeries:
    named: dict[Key, Sheet] = {
        key: tables[key] for key in (DATAFILE, *JOINED) if getattr(settings, str(key[0]))
    }
    fitted = [index.column for index in settings.fit.indices]
    return joined_series(named, settings.columns, settings.index_columns, settings.reading, fitted)
