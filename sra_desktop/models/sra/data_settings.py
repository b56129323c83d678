"""The settings that name an SRA's yearly tables, and say how to read them."""

from typing import Any

from sra_desktop.core.settings import Settings, Text, setting


# fmt: off
class DataSettings(Settings):
    effort_file: Text | None = setting(
        "Effort", "A table of effort by year. With the catch it gives a nominal catch rate, which "
        "is not standardised.", None, kind="file", more=True)
    index_file: Text | None = setting(
        "Indices", "A table of year and further indices, one to a column, under any names.", None,
        kind="file", more=True)
    index_error_file: Text | None = setting(
        "Their errors", "A table with the same headings: standard errors on the log scale.", None,
        kind="file", more=True)
    columns: dict[str, Any] = setting(
        "Columns", "Roles by heading, in place of the guesses. See the file formats.", {},
        kind="mapping", hidden=True)
    index_columns: dict[str, Any] = setting(
        "Columns of indices", "The same, for the table of further indices.", {},
        kind="mapping", hidden=True)
# fmt: on
